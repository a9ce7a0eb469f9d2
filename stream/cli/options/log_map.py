"""The options of the commands that read a ship's data."""

from datetime import date
from pathlib import Path
from typing import Annotated

from msgspec.structs import replace
from typer import Option

from stream.cli.options.groups import option_group
from stream.inputs.mapping.log_map import LogMap, read_map
from twin.errors import InputError


def _log_map(
    map_path: Annotated[
        Path | None, Option("--map", help="A TOML map of the log's columns and units.")
    ] = None,
    mmsi: Annotated[str | None, Option(help="Your own MMSI, to pick it from AIS.")] = None,
    pick: Annotated[
        str | None, Option(help="The ship to take from a table of several, as the table names her.")
    ] = None,
    first_day: Annotated[
        str | None, Option("--date", help="The first day of a log that has only times of day.")
    ] = None,
    density: Annotated[
        float | None, Option(min=300, max=1200, help="In kg/m3, where fuel comes by volume.")
    ] = None,
) -> LogMap:
    given = read_map(map_path)
    try:
        day = date.fromisoformat(first_day) if first_day else given.time.date
    except ValueError:
        raise InputError(f"{first_day!r} is not a date like 2023-03-12") from None
    return replace(
        given,
        mmsi=mmsi or given.mmsi,
        pick=pick or given.pick,
        density_kg_m3=density or given.density_kg_m3,
        time=replace(given.time, date=day),
    )


with_map = option_group("log_map", _log_map)
"""Decorates a command that takes `log_map: LogMap`, and gives it the options above instead."""
