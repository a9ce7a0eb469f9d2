"""The former home of `example_ship`."""

from stream.simulator.staging import example_ship

__all__ = ["example_ship"]
