"""`shiptwin command`."""

import sys
import uuid
from typing import Annotated

from typer import Argument, Option

from stream.bus.connection import Bus
from stream.bus.publish import publish
from stream.cli.options.arguments import moment
from stream.cli.options.connection import with_bus
from stream.core.command import Command
from stream.core.lines import to_line
from stream.core.message import message_for
from stream.inputs.decoding.config_files import convert


@with_bus
def command(
    name: Annotated[str, Argument(metavar="retract|reset|relearn|resume", show_default=False)],
    bus: Bus,
    ship: Annotated[str, Option(help="The ship's id.", show_default=False)],
    start: Annotated[str | None, Option("--from", help="The first time to retract.")] = None,
    end: Annotated[str | None, Option("--to", help="The time to retract up to.")] = None,
    command_id: Annotated[
        str | None, Option(help="Makes it safe to send again. By default, a new id.")
    ] = None,
    print_only: Annotated[
        bool, Option("--print", help="Write the message as a JSON line, with no broker.")
    ] = False,
) -> None:
    """Correct what the service holds of a ship.

    \b
    retract  Takes the samples of a span out of the totals, so that corrected ones count.
    reset    Forgets all but her ship file and order. Her log may then be sent again.
    relearn  Starts her learned models again from the ship file. The accounts stay.
    resume   Goes on with a voyage that was taken as arrived.
    """
    fields = {"ship_id": ship, "command": name, "command_id": command_id or uuid.uuid4().hex}
    span = {key: moment(text) for key, text in (("from", start), ("to", end)) if text}
    message = message_for(convert(fields | span, Command, "the command"))
    if print_only:
        sys.stdout.buffer.write(to_line(message))
        return
    publish(bus, [message])
    print(
        f"sent {name} as {fields['command_id']}. If it is refused, ship.rejected says why",
        file=sys.stderr,
    )
