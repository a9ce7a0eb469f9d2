"""`shiptwin feed`."""

import logging
import signal
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stream.bus.connection import Bus, Unreachable
from stream.bus.publish import publish
from stream.cli.options.connection import with_bus
from stream.cli.options.selection import with_selection
from stream.core.tiles import cycle_messages
from stream.inputs.forecasts.folder import FolderWatcher, deliver_in_subprocess
from stream.inputs.forecasts.selection import Selection
from stream.output.logs import start_logging
from twin.errors import InputError
from twin.sea.field import Cycle
from twin.units import utc

log = logging.getLogger(__name__)

POLL_EVERY_S = 1.0
RETRY_S = 30.0


def _publish(bus: Bus, cycle: Cycle) -> None:
    count = publish(bus, cycle_messages(cycle))
    issued = f"{utc(cycle.issued_s):%Y-%m-%dT%H:%MZ}"
    log.info("published the cycle of %s from %r in %d messages", issued, cycle.source, count)


@with_bus
@with_selection
def command(
    folder: Annotated[Path, Argument(help="Where GRIB and NetCDF files are downloaded to.")],
    bus: Bus,
    selection: Selection,
    settle_s: Annotated[
        float, Option(min=0, help="A file is read once it has stood unchanged for this long.")
    ] = 10,
    once: Annotated[bool, Option("--once", help="Publish what is there now, and exit.")] = False,
) -> None:
    """Watch a folder, and publish each forecast file once it is complete."""
    start_logging()
    watched = FolderWatcher(
        folder, settle_s, partial(deliver_in_subprocess, partial(_publish, bus), selection)
    )
    if once:
        watched.poll(0)
        time.sleep(settle_s)
        watched.poll(settle_s)
        if watched.refused:
            raise InputError(f"refused {', '.join(map(str, sorted(watched.refused)))}")
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    log.info("watching %s", folder)
    with suppress(KeyboardInterrupt):
        while True:
            try:
                watched.poll(time.monotonic())
            except Unreachable as error:
                log.warning("%s. Trying again in %g s", error, RETRY_S)
                time.sleep(RETRY_S)
            time.sleep(POLL_EVERY_S)
