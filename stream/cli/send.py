"""`shiptwin send`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stream.bus.connection import Bus
from stream.bus.publish import publish
from stream.cli.options.arguments import moment
from stream.cli.options.connection import with_bus
from stream.cli.options.log_map import with_map
from stream.cli.options.selection import with_selection
from stream.core.lines import to_line
from stream.inputs.forecasts.selection import Selection
from stream.inputs.mapping.log_map import LogMap
from stream.inputs.messages import InputFiles


@with_bus
@with_map
@with_selection
def command(
    files: Annotated[list[Path], Argument(metavar="FILE...", show_default=False)],
    bus: Bus,
    log_map: LogMap,
    selection: Selection,
    ship: Annotated[
        str | None, Option(help="The ship of logs and routes. A ship file among them implies it.")
    ] = None,
    arrive_by: Annotated[str | None, Option(help="The deadline for a route.")] = None,
    route_name: Annotated[str | None, Option(help="Picks one of a file's routes.")] = None,
    print_only: Annotated[
        bool, Option("--print", help="Write the messages as JSON Lines, with no broker.")
    ] = False,
) -> None:
    """Publish ship files, orders, routes, logs and forecasts, each known by its content."""
    deadline = moment(arrive_by) if arrive_by else None
    inputs = InputFiles(files, ship, log_map, deadline, route_name, selection)
    if print_only:
        sys.stdout.buffer.writelines(map(to_line, inputs.messages()))
        sys.stdout.flush()
    else:
        count = publish(bus, inputs.messages())
        print(f"sent {count:,} message{'s' * (count != 1)} to {bus.broker}", file=sys.stderr)
    for line in inputs.report():
        print(line, file=sys.stderr)
