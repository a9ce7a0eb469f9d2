"""Reads a ship's log, of whatever kind, as samples in time order."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace

from stream.inputs.decoding.diagnostics import Diagnostics, file_context
from stream.inputs.file_kinds import LOGS, FileKind, detect_kind
from stream.inputs.instruments.recordings import nmea_readings, recorded_samples, signalk_readings
from stream.inputs.mapping.log_map import LogMap, read_map
from stream.inputs.tables.header import find_table
from stream.inputs.tables.iso19848 import iso_table
from stream.inputs.tables.reader import TableReader
from stream.inputs.tables.ships import NEEDS_SHIP
from twin.errors import InputError
from twin.sample import Sample

if TYPE_CHECKING:
    import pandas as pd


def _counted(samples: Iterator[Sample], diagnostics: Diagnostics) -> Iterator[Sample]:
    for sample in samples:
        diagnostics.samples += 1
        yield sample


def open_log(
    path: Path, ship_id: str | None, log_map: LogMap, diagnostics: Diagnostics
) -> Iterator[Sample]:
    """The samples in a log. Any InputError is raised by this call, before the first sample."""
    kind = detect_kind(path)
    if kind not in LOGS:
        raise InputError(f"it is {kind.value}, and not a log")
    ship_id = ship_id or log_map.ship_id
    if kind in (FileKind.TABLE, FileKind.ISO):
        table = (iso_table if kind is FileKind.ISO else find_table)(path, log_map, diagnostics)
        return _counted(TableReader(table, ship_id, log_map, diagnostics).read(), diagnostics)
    if not (ship_id := ship_id or log_map.mmsi):
        raise InputError(NEEDS_SHIP)
    if kind is FileKind.NMEA and not log_map.mmsi and re.fullmatch("[2-7][0-9]{8}", ship_id):
        log_map = replace(log_map, mmsi=ship_id)
    readings = (nmea_readings if kind is FileKind.NMEA else signalk_readings)(
        path, log_map, diagnostics
    )
    return _counted(recorded_samples(readings, ship_id, diagnostics), diagnostics)


def read_log(
    path: Path | str,
    ship_id: str | None = None,
    map_path: Path | str | None = None,
    diagnostics: Diagnostics | None = None,
) -> Iterator[Sample]:
    """The samples in a log file, oldest first.

    Args:
        path: A table (CSV, XLSX or JSON Lines), or an NMEA 0183, Signal K or ISO 19848 log.
        ship_id: The id to give the samples. In a file of several ships, it picks one.
        map_path: A TOML map of the columns and their units, as `shiptwin map` drafts it.
        diagnostics: Collects what was skipped or assumed. Without it, that is logged.

    Raises:
        InputError: Before the first sample, if the file or the map is unusable or ambiguous.
    """
    log_map = read_map(map_path)
    with file_context(Path(path), diagnostics) as diagnostics:
        yield from open_log(Path(path), ship_id, log_map, diagnostics)


def read_frame(
    frame: "pd.DataFrame",
    ship_id: str | None = None,
    map_path: Path | str | None = None,
    diagnostics: Diagnostics | None = None,
) -> Iterator[Sample]:
    """The samples in a DataFrame, oldest first. The other arguments are those of `read_log`.

    Args:
        frame: A row for each sample, with a `time` column or a DatetimeIndex. Columns that are
            named as telemetry fields need no map. Times with no zone are taken as UTC.

    Raises:
        InputError: Before the first sample, if the frame or the map is unusable or ambiguous.
    """
    from stream.inputs.tables.frames import frame_table  # pandas is slow to import

    log_map = read_map(map_path)
    with file_context("the DataFrame", diagnostics) as diagnostics:
        reader = TableReader(frame_table(frame), ship_id or log_map.ship_id, log_map, diagnostics)
        yield from _counted(reader.read(), diagnostics)
