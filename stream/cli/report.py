"""`shiptwin report`."""

import asyncio
import sys
from collections.abc import Iterator
from contextlib import aclosing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stream.bus.connection import Bus
from stream.bus.follow import EVERYTHING, follow
from stream.cli.options.connection import with_bus
from stream.core.lines import from_line
from stream.core.message import Message
from stream.inputs.decoding.text import marked_encoding
from stream.shore.voyage.record import TOPICS, VoyageCollector
from twin.errors import InputError


@with_bus
def command(
    bus: Bus,
    ship: Annotated[str, Option(help="The ship's id.")],
    files: Annotated[
        list[Path] | None,
        Argument(
            metavar="[FILE]...",
            help="The JSON Lines that `replay` read and wrote. With none, the bus is read.",
        ),
    ] = None,
    voyage: Annotated[str | None, Option(help="The voyage's id, or else the last one.")] = None,
    output: Annotated[
        Path, Option(help="An .html report, or a .csv table of its ten-minute windows.")
    ] = Path("shiptwin-voyage.html"),
) -> None:
    """Write the report of one voyage: what was advised and sailed, fuel, carbon and arrival."""
    suffix = output.suffix.lower()
    if suffix not in (".html", ".csv") or not output.parent.is_dir():
        raise InputError(f"{output}: name an .html or .csv file in a folder that exists")
    collector = VoyageCollector(ship)
    if not files:
        asyncio.run(_collect(bus, collector))
    for file in files or ():
        collector.take(_messages_in(file))
    record = collector.voyage(voyage)

    from stream.shore.voyage.report import write_report  # slow to load
    from stream.shore.voyage.table import write_table

    (write_report if suffix == ".html" else write_table)(output, record)
    print(f"Wrote {output}", file=sys.stderr)


async def _collect(bus: Bus, collector: VoyageCollector) -> None:
    await bus.check()
    async with aclosing(follow(bus, TOPICS, EVERYTHING)) as batches:
        async for messages, caught_up in batches:
            collector.take(messages)
            if caught_up:
                return


def _messages_in(file: Path) -> Iterator[Message]:
    with file.open("rb") as start:
        encoding = marked_encoding(start.read(4)) or "utf-8"
    with file.open(encoding=encoding, errors="surrogateescape") as lines:
        for number, line in enumerate(lines, start=1):
            try:
                if line.strip() and isinstance(message := from_line(line.encode()), Message):
                    yield message
            except UnicodeError:
                raise InputError(f"{file}, line {number}: it is not UTF-8") from None
            except InputError as error:
                raise InputError(f"{file}, line {number}: {error}") from None
