"""`shiptwin gateway`."""

import asyncio
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Option

from stream.bus.connection import Bus
from stream.cli.options.arguments import address
from stream.cli.options.connection import secret, with_bus
from stream.cli.options.log_map import with_map
from stream.gateway.run import GatewayOptions, run_gateway
from stream.gateway.spool import Spool
from stream.inputs.mapping.log_map import LogMap
from stream.output.logs import start_logging
from stream.output.loopback import is_loopback
from twin.errors import InputError


@with_bus
@with_map
def command(
    bus: Bus,
    log_map: LogMap,
    ship: Annotated[str, Option(help="This ship's id.")],
    source: Annotated[
        list[str] | None,
        Option(
            help="tcp://HOST:PORT, udp://HOST:PORT to listen on, serial:DEVICE?baud=N, "
            "ws://HOST:PORT for Signal K, or a growing file. Repeatable. With none, the spool "
            "is only sent."
        ),
    ] = None,
    spool: Annotated[Path, Option(help="The folder for unsent samples.")] = Path("shiptwin-spool"),
    spool_mb: Annotated[float, Option(min=0.1, help="Past this, the oldest are dropped.")] = 200,
    average_s: Annotated[float, Option(min=0.1, max=3600, help="One sample covers this.")] = 60,
    send_every_s: Annotated[float, Option(min=0, help="The time between batches.")] = 300,
    advice: Annotated[bool, Option(help="Fetch the ship's advice, and print it.")] = True,
    http: Annotated[
        str, Option(help="HOST:PORT for the bridge's page, or `off`.")
    ] = "127.0.0.1:8082",
    page_password_file: Annotated[
        Path | None, Option(help="Needed off loopback. Or set SHIPTWIN_PAGE_PASSWORD.")
    ] = None,
) -> None:
    """Run on board: average the instruments, spool to disk, send to Kafka, and show the advice."""
    if not 0 < len(ship) <= 128:
        raise InputError("a ship's id has from 1 to 128 characters")
    start_logging()
    page = address(http) if advice and http != "off" else None
    password = secret("SHIPTWIN_PAGE_PASSWORD", page_password_file)
    if page and not password and not is_loopback(page[0]):
        raise InputError(f"{page[0]} is not loopback, so the page needs SHIPTWIN_PAGE_PASSWORD")
    options = GatewayOptions(
        ship, source or (), log_map, average_s, send_every_s, advice, page, password
    )
    with closing(Spool(spool, round(spool_mb * 1e6))) as opened:
        asyncio.run(run_gateway(bus, opened, options))
