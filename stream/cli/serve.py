"""`shiptwin serve`."""

import asyncio
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Option

from stream.bus.connection import Bus
from stream.cli.options.arguments import address
from stream.cli.options.connection import with_bus
from stream.cli.options.influx import with_influx
from stream.cli.options.settings import with_settings
from stream.core.limits import Settings
from stream.inputs.depths import depths_in
from stream.output.logs import start_logging
from stream.shore.sink.influx import InfluxSettings
from stream.shore.sink.supervisor import supervised_sink
from stream.worker.options import WorkerOptions
from twin.cache import cache_folder


@with_bus
@with_settings
@with_influx
def command(
    bus: Bus,
    settings: Settings,
    influx: InfluxSettings | None,
    data: Annotated[
        Path | None, Option(help="A folder for scratch files. All state is in Kafka.")
    ] = None,
    http: Annotated[
        str, Option(help="HOST:PORT for /healthz, /readyz and /metrics.")
    ] = f"{WorkerOptions.host}:{WorkerOptions.port}",
    partitions: Annotated[
        int, Option(min=1, max=1024, help="For the ship topics, if none exists yet.")
    ] = WorkerOptions.partitions,
    solvers: Annotated[
        int, Option(min=1, max=64, help="Processes that plan.")
    ] = WorkerOptions.solvers,
    solve_timeout_s: Annotated[
        float, Option(min=0.001, help="Replace a solver that takes longer.")
    ] = WorkerOptions.solve_timeout_s,
    checkpoint_interval_s: Annotated[
        float, Option(min=0.1, help="At most this much is read again after a crash.")
    ] = WorkerOptions.checkpoint_interval_s,
    bathymetry: Annotated[
        Path | None, Option(help="A NetCDF grid of depths, for routes to keep to.")
    ] = None,
    log_level: Annotated[str, Option(help="debug, info, warning or error.")] = "info",
) -> None:
    """Run one worker, and create the topics that are missing."""
    from stream.worker.service import serve

    start_logging(log_level)
    depths_in(bathymetry)  # a bad file stops the worker here, and not each solve
    options = WorkerOptions(
        data or cache_folder() / "workers",
        *address(http),
        settings,
        partitions,
        solvers,
        solve_timeout_s,
        checkpoint_interval_s,
        bathymetry,
    )
    with supervised_sink(bus, influx, partitions, log_level) if influx else nullcontext():
        asyncio.run(serve(bus, options))
