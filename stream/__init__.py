"""Files, Kafka, the service and the simulator. The names in `__all__` are public."""

from typing import TYPE_CHECKING

from twin.exports import lazy_exports

if TYPE_CHECKING:
    from stream.inputs.log import read_frame, read_log
    from stream.inputs.sea import read_sea
    from stream.inputs.ship_file import read_ship
    from stream.simulator.stepping import Simulator

__all__ = ["Simulator", "read_frame", "read_log", "read_sea", "read_ship"]

__getattr__ = lazy_exports(
    __name__,
    {
        "Simulator": "simulator.stepping",
        "read_frame": "inputs.log",
        "read_log": "inputs.log",
        "read_sea": "inputs.sea",
        "read_ship": "inputs.ship_file",
    },
)
