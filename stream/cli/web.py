"""`shiptwin web`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from stream.bus.connection import Bus
from stream.cli.options.arguments import address
from stream.cli.options.connection import secret, with_bus
from stream.output.logs import start_logging
from stream.shore.shutdown import run_until_signal


@with_bus
def command(
    bus: Bus,
    http: Annotated[str, Option(help="HOST:PORT for the page.")] = "127.0.0.1:8080",
    token_file: Annotated[
        Path | None,
        Option(help="Holds the token that readers need off loopback. Or set SHIPTWIN_TOKEN."),
    ] = None,
    operator_token_file: Annotated[
        Path | None,
        Option(help="Holds the token that writing needs. Or set SHIPTWIN_OPERATOR_TOKEN."),
    ] = None,
    log_level: Annotated[str, Option(help="debug, info, warning or error.")] = "info",
) -> None:
    """Serve the fleet page and its JSON API. With no operator's token, both only read."""
    from stream.shore.desk.backend import KafkaBackend
    from stream.shore.web.consumer import serve_from_kafka
    from stream.shore.web.server import FleetServer

    start_logging(log_level)
    tokens = (
        secret("SHIPTWIN_TOKEN", token_file),
        secret("SHIPTWIN_OPERATOR_TOKEN", operator_token_file),
    )
    site = FleetServer(*address(http), KafkaBackend(bus), *tokens)
    run_until_signal(serve_from_kafka(site, bus))
