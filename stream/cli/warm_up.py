"""`shiptwin warm-up`."""

from stream.core.limits import Settings
from stream.output.logs import start_logging


def command() -> None:
    """Compile the numerical code and derive the chart now, so that the first real run is quick."""
    from stream.worker.jobs import warm_up
    from stream.worker.warm_up import compile_twin

    start_logging()
    compile_twin()
    warm_up(Settings.scenarios, chart=True)
