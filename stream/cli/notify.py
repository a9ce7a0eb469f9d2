"""`shiptwin notify`."""

import asyncio
from pathlib import Path
from typing import Annotated

from typer import Option

from stream.bus.connection import Bus
from stream.cli.options.connection import secret, with_bus
from stream.output.logs import start_logging
from stream.shore.notices import Recipient, notify
from stream.shore.shutdown import run_until_signal
from twin.errors import InputError


@with_bus
def command(
    bus: Bus,
    recipients_file: Annotated[
        Path | None,
        Option(help="One [SEVERITY=]URL a line, for Apprise. Or set SHIPTWIN_RECIPIENTS."),
    ] = None,
    every_s: Annotated[float, Option(min=0, help="The least time between two notices.")] = 60,
    test: Annotated[bool, Option("--test", help="Send each a test notice, and exit.")] = False,
    log_level: Annotated[str, Option(help="debug, info, warning or error.")] = "info",
) -> None:
    """Send alerts by mail, webhook or chat, as they are raised and cleared."""
    lines = (secret("SHIPTWIN_RECIPIENTS", recipients_file) or "").splitlines()
    settings = [
        word for line in lines if not line.lstrip().startswith("#") for word in line.split()
    ]
    recipients = {each.id: each for each in map(Recipient, settings)}.values()
    if not recipients:
        raise InputError("name a recipient in SHIPTWIN_RECIPIENTS or --recipients-file")
    if len(recipients) < len(settings):
        raise InputError("a recipient is named twice: give each one its least severity, once")
    start_logging(log_level)
    if test:
        notice = ("Shiptwin: a test", "Alerts will be sent here.")
        if failed := [each.name for each in recipients if not each.send(*notice)]:
            raise InputError(f"the test notice was not taken by {', '.join(failed)}")
        return

    async def run() -> None:
        await asyncio.gather(*(notify(bus, each, every_s) for each in recipients))

    run_until_signal(run())
