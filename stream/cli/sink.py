"""`shiptwin sink`."""

from typing import Annotated

from typer import Option

from stream.bus.connection import Bus
from stream.cli.options.arguments import address
from stream.cli.options.connection import with_bus
from stream.cli.options.influx import with_influx
from stream.output.logs import start_logging
from stream.shore.shutdown import run_until_signal
from stream.shore.sink.influx import InfluxSettings
from twin.errors import InputError


@with_bus
@with_influx
def command(
    bus: Bus,
    influx: InfluxSettings | None,
    http: Annotated[
        str | None, Option(help="HOST:PORT for /healthz, /readyz and /metrics.")
    ] = None,
    log_level: Annotated[str, Option(help="debug, info, warning or error.")] = "info",
) -> None:
    """Store telemetry, twin states, advice, plans, alerts and forecast skill in InfluxDB."""
    if influx is None:
        raise InputError("give --influx-url, like http://127.0.0.1:8086")
    from stream.shore.sink.sink import Sink
    from stream.worker.probes import serve_probes

    start_logging(log_level)
    sink = Sink(bus, influx)

    async def probed(host: str, port: int) -> None:
        async with serve_probes(host, port, sink.registry, sink.not_ready):
            await sink.run()

    run_until_signal(probed(*address(http)) if http else sink.run())
