"""Reads a table in two passes: its cells into sorted rows, then those into samples.

Whatever makes the table unusable is found in the first, before any sample is given out.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from math import nan

import numpy as np
from msgspec.structs import replace

from stream.inputs.decoding.diagnostics import Diagnostics, quoted
from stream.inputs.mapping.log_map import FieldSource, LogMap, names
from stream.inputs.mapping.rows import BLOCK_ROWS, RowSorter
from stream.inputs.mapping.units import FIELD_UNITS
from stream.inputs.tables.columns import Column, NumberColumn, TextColumn
from stream.inputs.tables.fields import FIRST_VALUE, FieldBuilder
from stream.inputs.tables.periods import assign_periods
from stream.inputs.tables.sheets import Row
from stream.inputs.tables.ships import NEEDS_SHIP, ship_ids
from stream.inputs.tables.sources import field_sources
from stream.inputs.tables.table import Table, key
from stream.inputs.tables.tagged import pivoted, tag_columns
from stream.inputs.tables.time_columns import time_source
from stream.inputs.tables.times import TimeParser, row_zone
from twin.errors import InputError
from twin.sample import Sample
from twin.units import Floats

_NEEDS_MAP = "`shiptwin map FILE` drafts a map to give with --map"
_BLOCK_CELLS = 100_000


def _columns(table: Table, field: str, source: FieldSource, log_map: LogMap) -> list[Column]:
    kind = NumberColumn if field in FIELD_UNITS else TextColumn
    if kind is TextColumn and not source.column:
        raise InputError(f"{field} is text, and comes from one column")
    return [
        kind(table, [table.place(name) for name in term], field, source, log_map)
        for term in source.terms
    ]


class TableReader:
    """Turns one table into samples.

    Args:
        ship_id: The id to give the samples. Without it, the table must name its ships.

    Raises:
        InputError: If the table and the map don't give a time and at least one field.
    """

    def __init__(
        self, table: Table, ship_id: str | None, log_map: LogMap, diagnostics: Diagnostics
    ) -> None:
        log_map = replace(log_map, time=time_source(table, log_map.time))
        if not 1 <= len(names(log_map.time.column)) <= 2:
            raise InputError(f"no one column is known as the time: {table.listing}. {_NEEDS_MAP}")
        if tagged := tag_columns(table, log_map):
            table = pivoted(table, tagged, log_map, diagnostics)
            log_map = replace(log_map, readings=None)
        self._table = table
        self._ship_id = ship_id
        self._map = log_map
        self._diagnostics = diagnostics
        self._time = [table.place(name) for name in names(log_map.time.column)]
        self._zone = table.place(log_map.time.zone_column) if log_map.time.zone_column else None
        found = field_sources(table, log_map, log_map.pick or log_map.mmsi or ship_id)
        ship = found.pop("ship_id", None)
        if not found.keys() - {"period_h"}:
            raise InputError(f"no column has a telemetry name: {table.listing}. {_NEEDS_MAP}")
        if log_map.pick and not ship:
            raise InputError("no column is known to name the ships: map one as `ship_id`")
        self._ship = _columns(table, "ship_id", ship, log_map)[0] if ship else None
        self._columns = [c for f, s in found.items() for c in _columns(table, f, s, log_map)]
        self._fields = FieldBuilder(found, self._columns, diagnostics)
        self._has_period = "period_h" in found
        time = log_map.time
        if not time.zone and not time.zone_column and key(names(time.column)[-1]).endswith("utc"):
            time = replace(time, zone="UTC")
        self._times = TimeParser(time, partial(table.all_cells, self._time[0]), diagnostics)
        self._sorter = RowSorter(FIRST_VALUE + len(self._columns) + 1)

    def _note_assumptions(self) -> None:
        for column in self._columns:
            if column.unknown_unit:
                self._diagnostics.notice(
                    f"{quoted(column.unknown_unit)} in {column.name} is no known unit, so "
                    f"{FIELD_UNITS[column.field]} was assumed: a map can give the unit"
                )
        used = {place for c in (*self._columns, self._ship) if c for place in c.places}
        known = {"", "schemaversion", *map(key, self._map.ignore)}
        unused = [
            quoted(name)
            for place, name in enumerate(self._table.header)
            if place not in used
            and place not in (*self._time, self._zone)
            and key(name) not in known
        ]
        if unused and not self._map.columns:
            more = f" and {len(unused) - 12} more" * (len(unused) > 12)
            self._diagnostics.notice(
                f"columns not read: {', '.join(unused[:12])}{more}. {_NEEDS_MAP}"
            )

    def _skip_row(self, cause: str, line: int, cells: list[str]) -> None:
        text = (self._table.sheet.separator or ",").join(cells)
        if cells and not "".join(cells).strip():
            return
        keys, own = [key(cell[:200]) for cell in cells], self._table.keys
        if own[self._time[0]] in filter(None, keys) and len(set(keys) & set(own) - {""}) > 1:
            if keys[: len(own)] != own[: len(keys)]:
                raise InputError(f"line {line} starts a table with other columns: split the file")
            cause = "repeats of the header"
        self._diagnostics.skip(cause, f"line {line}" + f", {quoted(text)}" * bool(cells))

    def _whole_rows(self) -> Iterator[Row]:
        """The rows whose cells line up with the header. Others are skipped, and counted."""
        table = self._table
        used = [place for column in self._columns for place in column.places]
        width = max(*used, *(place for place, name in enumerate(table.header) if name.strip())) + 1
        widest = len(table.header)
        short = sum(1 < len(row) < width for row in table.preview)
        ragged = not table.sheet.separator or short > max(1, len(table.preview) / 5)
        for line, cells in table.rows():
            if width <= len(cells) <= widest:
                yield line, cells
            elif not cells:
                self._skip_row("lines that can't be read", line, cells)
            elif len(cells) < width and ragged:
                yield line, cells + [""] * (width - len(cells))
            elif len(cells) < width:
                self._skip_row("rows with too few cells", line, cells)
            elif table.sheet.separator and "".join(cells[widest:]).strip():
                self._skip_row("rows with too many cells", line, cells)
            else:
                yield line, cells

    def _block(self, rows: list[Row]) -> Floats:
        times, lines, timed = [], [], []
        (first, *second), zone = self._time, self._zone
        microseconds = self._times.microseconds
        for line, cells in rows:
            try:
                clock = cells[second[0]] if second else None
                times.append(
                    microseconds(cells[first], clock, None if zone is None else cells[zone])
                )
            except InputError:
                raise
            except (ValueError, OverflowError):
                self._skip_row("rows with no readable date and time", line, cells)
            else:
                lines.append(line)
                timed.append(cells)
        block = np.full((len(times), FIRST_VALUE + len(self._columns) + 1), nan)
        block[:, 0] = times
        block[:, 1] = (
            self._ship.read(self._ship.cells_of(timed), lines, self._diagnostics)
            if self._ship
            else nan
        )
        for place, column in enumerate(self._columns, FIRST_VALUE):
            block[:, place] = column.read(column.cells_of(timed), lines, self._diagnostics)
        self._check_zone_sign(timed, block)
        block[:, 1] = np.nan_to_num(block[:, 1], nan=-1)
        empty = np.isnan(block[:, FIRST_VALUE:]).all(axis=1)
        if empty.any():
            self._diagnostics.skip(
                "rows with no value", f"line {lines[empty.argmax()]}", int(empty.sum())
            )
        return block[~empty]

    def _check_zone_sign(self, rows: list[list[str]], block: Floats) -> None:
        """Refuses zones whose sign is against the longitude's: they may be zone descriptions."""
        lons = [p for p, column in enumerate(self._columns, FIRST_VALUE) if column.field == "lon"]
        if self._zone is None or self._map.time.zone_sign or not lons:
            return
        agreement = 0.0
        for row, lon in zip(rows, (block[:, lons[0]] + 180) % 360 - 180, strict=True):
            with suppress(ValueError):
                offset = row_zone(row[self._zone]).utcoffset(None)
                # Near Greenwich and the date line, either sign is in use.
                if offset and 30 < abs(lon) < 150:
                    agreement += np.sign(offset.total_seconds() * lon)
        if agreement < 0:
            raise InputError(
                f"the zones in {quoted(self._map.time.zone_column)} are positive in the west, as "
                'zone descriptions are. Put zone_sign = "west_positive" under [time] in a map, or '
                '"east_positive" if they are offsets from UTC'
            )

    def _ship_ids(self) -> list[str]:
        if not isinstance(self._ship, TextColumn):
            return ship_ids([], "", self._ship_id, None, self._diagnostics)
        is_ais = "mmsi" in key(self._ship.name)
        pick = self._map.pick or (self._map.mmsi if is_ais else None)
        named = list(self._ship.words)
        return ship_ids(named, self._ship.name, self._ship_id, pick, self._diagnostics)

    def _own_rows(self, ids: list[str]) -> Iterator[Floats]:
        wanted = np.array([bool(ship_id) for ship_id in ids])
        for block in self._sorter.blocks():
            if len(set(ids)) == 1:
                block[:, 1] = 0
            own = wanted[block[:, 1].astype(int)]
            self._diagnostics.skip("rows of another ship, or of none", count=int((~own).sum()))
            self._diagnostics.read += int(own.sum())
            yield self._fields.with_periods(block[own])

    def _samples(self, ids: list[str]) -> Iterator[Sample]:
        blocks = self._own_rows(ids)
        if self._fields.totals or (self._has_period and self._times.only_dates):
            dates = assign_periods(blocks, -1, self._diagnostics)
            blocks = map(np.concatenate, iter(lambda: list(islice(dates, BLOCK_ROWS)), []))
        for block in blocks:
            yield from self._fields.samples(block[block[:, 0].argsort(kind="stable")], ids)

    def read(self) -> Iterator[Sample]:
        """The samples, oldest first. Any InputError is raised by this call, before the first."""
        if not self._ship_id and not self._ship:
            raise InputError(NEEDS_SHIP)
        self._note_assumptions()
        rows = self._whole_rows()
        size = min(BLOCK_ROWS, _BLOCK_CELLS // len(self._table.header) + 1)
        while some := list(islice(rows, size)):
            self._sorter.add(self._block(some))
        if not self._sorter.rows:
            raise self._diagnostics.nothing_read()
        return self._samples(self._ship_ids())
