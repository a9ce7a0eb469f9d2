"""The options of the commands that look back on voyages, from the bus or from files."""

import asyncio
from collections.abc import Collection, Iterator
from contextlib import aclosing
from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Argument, Option

from stream.bus.connection import Bus
from stream.bus.follow import EVERYTHING, follow
from stream.cli.options.groups import option_group
from stream.core.lines import from_line
from stream.core.message import Message
from stream.inputs.decoding.text import marked_encoding
from stream.inputs.forecasts import read_forecasts
from stream.shore.live_twin import read_live_twin
from stream.shore.savings.estimate import Saving, saving, unknown
from stream.shore.savings.evidence import TOPICS, Evidence
from stream.shore.voyage.record import VoyageRecord
from twin.errors import InputError
from twin.twin import Twin


class HistorySources(NamedTuple):
    """Where the messages, further forecasts and any saved twins come from."""

    files: list[Path]
    forecasts: list[Path]
    saved: dict[str, Twin]

    def read(self, bus: Bus, ships: Collection[str], topics: tuple[str, ...] = TOPICS) -> Evidence:
        """Collects these ships' past messages from the files, or with no files from the bus."""
        evidence = Evidence(ships, read_forecasts(self.forecasts) if self.forecasts else ())
        if not self.files:
            asyncio.run(_read_bus(bus, topics, evidence))
        for file in self.files:
            evidence.take(_messages_in(file))
        return evidence

    def saving(self, bus: Bus, evidence: Evidence, record: VoyageRecord) -> Saving:
        """The fuel that one voyage saved, computed with the best twin at hand.

        That is the ship's saved twin if one was given, or else her live twin or a new one that has
        learned from the telemetry in the files.
        """
        ship_id = record.ship_id
        try:
            if ship_id not in self.saved and self.files:
                self.saved[ship_id] = evidence.taught_twin(ship_id)
            elif ship_id not in self.saved:
                self.saved[ship_id] = asyncio.run(read_live_twin(bus, ship_id))
        except InputError as error:
            return unknown(record, error)
        return saving(record, self.saved[ship_id], evidence.forecasts.sea)


def _sources(
    files: Annotated[
        list[Path] | None,
        Argument(
            metavar="[FILE]...",
            help="The JSON Lines that `replay` read and wrote. With none, the bus is read.",
        ),
    ] = None,
    forecast: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Weather of that time that the bus no longer has. Repeatable."),
    ] = None,
    twin: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A saved twin to judge by. Repeatable.")
    ] = None,
) -> HistorySources:
    twins = {each.ship.id: each for each in map(Twin.load, twin or ())}
    return HistorySources(files or [], forecast or [], twins)


with_history = option_group("sources", _sources)
"""Decorates a command that takes `sources: HistorySources`, and gives it the options above."""


async def _read_bus(bus: Bus, topics: tuple[str, ...], evidence: Evidence) -> None:
    await bus.check()
    async with aclosing(follow(bus, topics, EVERYTHING)) as batches:
        async for messages, caught_up in batches:
            evidence.take(messages)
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
