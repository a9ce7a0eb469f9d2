"""`shiptwin savings`."""

import sys
from pathlib import Path
from typing import Annotated

import msgspec
from typer import Option

from stream.bus.connection import Bus
from stream.cli.options.connection import with_bus
from stream.cli.options.history import HistorySources, with_history
from stream.shore.savings import wording
from stream.shore.savings.estimate import FleetSaving
from twin.errors import InputError


@with_bus
@with_history
def command(
    bus: Bus,
    sources: HistorySources,
    ship: Annotated[list[str] | None, Option(help="Only this ship. Repeatable.")] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write a row for each voyage.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Say what the advice saved on each voyage and in all, against a master who holds his speed."""
    if csv and (csv.suffix.lower() != ".csv" or not csv.parent.is_dir()):
        raise InputError(f"{csv}: name a .csv file in a folder that exists")
    evidence = sources.read(bus, ship or ())
    fleet = FleetSaving.of([sources.saving(bus, evidence, each) for each in evidence.voyages()])
    if not fleet.voyages:
        raise InputError("there is no advice among the messages")
    print(msgspec.json.encode(fleet).decode() if as_json else wording.as_text(fleet))
    if csv:
        csv.write_bytes(wording.as_csv(fleet))
        print(f"Wrote {csv}", file=sys.stderr)
