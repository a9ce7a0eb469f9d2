"""Reads a ship's log, of whatever kind, as samples in time order."""

import re
from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from stream.inputs.decoding.diagnostics import Diagnostics, file_context
from stream.inputs.file_kinds import LOGS, FileKind, detect_kind
from stream.inputs.instruments.recordings import nmea_readings, recorded_samples, signalk_readings
from stream.inputs.mapping.log_map import LogMap, read_map
from stream.inputs.tables.header import find_table
from stream.inputs.tables.iso19848 import iso_table
from stream.inputs.tables.reader import NEEDS_SHIP, TableReader
from twin.errors import InputError
from twin.sample import Sample


def _counted(samples: Iterator[Sample], diagnostics: Diagnostics) -> Iterator[Sample]:
    for sample in samples:
        diagnostics.samples += 1
        yield sample


def open_log(
    path: Path, ship_id: str | None, log_map: LogMap, diagnostics: Diagnostics
) -> Iterator[Sample]:
    """Checks the whole log at once, so that taking its samples raises no InputError."""
    kind = detect_kind(path)
    if kind not in LOGS:
        raise InputError(f"it is {kind.value}, and not a log")
    ship_id = ship_id or log_map.ship_id
    if kind in (FileKind.TABLE, FileKind.ISO):
        table = (iso_table if kind is FileKind.ISO else find_table)(path, log_map, diagnostics)
        return _counted(TableReader(table, log_map, diagnostics).read(ship_id), diagnostics)
    if not (ship_id := ship_id or log_map.mmsi):
        raise InputError(NEEDS_SHIP)
    if kind is FileKind.NMEA and not log_map.mmsi and re.fullmatch("[2-7][0-9]{8}", ship_id):
        log_map = replace(log_map, mmsi=ship_id)
    readings = (nmea_readings if kind is FileKind.NMEA else signalk_readings)(
        path, log_map, diagnostics
    )
    return _counted(recorded_samples(readings, ship_id, diagnostics), diagnostics)


def read_log(
    path: Path,
    ship_id: str | None,
    map_path: Path | None = None,
    diagnostics: Diagnostics | None = None,
) -> Iterator[Sample]:
    log_map = read_map(map_path)
    with file_context(path, diagnostics) as diagnostics:
        yield from open_log(Path(path), ship_id, log_map, diagnostics)
