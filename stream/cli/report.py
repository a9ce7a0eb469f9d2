"""`shiptwin report`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from stream.bus.connection import Bus
from stream.cli.options.connection import with_bus
from stream.cli.options.history import HistorySources, with_history
from stream.shore.voyage.record import TOPICS
from stream.shore.voyage.table import write_table
from twin.errors import InputError


@with_bus
@with_history
def command(
    bus: Bus,
    sources: HistorySources,
    ship: Annotated[str, Option(help="The ship's id.")],
    voyage: Annotated[str | None, Option(help="The voyage's id, or else the last one.")] = None,
    output: Annotated[
        Path, Option(help="An .html report, or a .csv table of its ten-minute windows.")
    ] = Path("shiptwin-voyage.html"),
) -> None:
    """Write the report of one voyage: what was advised, sailed and saved, carbon and arrival."""
    suffix = output.suffix.lower()
    if suffix not in (".html", ".csv") or not output.parent.is_dir():
        raise InputError(f"{output}: name an .html or .csv file in a folder that exists")
    if suffix == ".csv":
        write_table(output, sources.read(bus, [ship], TOPICS).voyage(ship, voyage))
    else:
        from stream.shore.reports.voyage_report import write_report  # slow to load

        evidence = sources.read(bus, [ship])
        record = evidence.voyage(ship, voyage)
        write_report(output, record, sources.saving(bus, evidence, record))
    print(f"Wrote {output}", file=sys.stderr)
