"""Reads a table in two passes: its cells onto a timeline, then the timeline into samples.

Whatever makes the table unusable is found in the first, before any sample is given out.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import nan

import numpy as np

from stream.inputs.decoding.diagnostics import Diagnostics, quoted
from stream.inputs.mapping.log_map import FieldSource, LogMap
from stream.inputs.mapping.rows import BLOCK_ROWS, RowSorter
from stream.inputs.mapping.units import FIELD_UNITS
from stream.inputs.tables.columns import Column, NumberColumn, TextColumn
from stream.inputs.tables.fields import FIRST_VALUE, FieldBuilder
from stream.inputs.tables.header import Table, key, sources, time_columns
from stream.inputs.tables.periods import assign_periods
from stream.inputs.tables.sheets import Row
from stream.inputs.tables.times import TimeParser
from twin.errors import InputError
from twin.sample import Sample
from twin.units import Floats

NEEDS_SHIP = "it does not say which ship it is from: give --ship ID"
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
    def __init__(self, table: Table, log_map: LogMap, diagnostics: Diagnostics) -> None:
        self._table = table
        self._map = log_map
        self._diagnostics = diagnostics
        found = sources(table, log_map)
        self._time = [table.place(name) for name in time_columns(table, log_map)]
        if not 1 <= len(self._time) <= 2:
            raise InputError(f"no one column is known as the time: {table.listing}. {_NEEDS_MAP}")
        ship = found.pop("ship_id", None)
        if not found.keys() - {"period_h"}:
            raise InputError(f"no column has a telemetry name: {table.listing}. {_NEEDS_MAP}")
        self._ship = _columns(table, "ship_id", ship, log_map)[0] if ship else None
        self._columns = [c for f, s in found.items() for c in _columns(table, f, s, log_map)]
        self._fields = FieldBuilder(found, self._columns, diagnostics)
        self._has_period = "period_h" in found
        self._times = TimeParser(log_map.time, self._dates, diagnostics)
        self._sorter = RowSorter(FIRST_VALUE + len(self._columns) + 1)

    def _dates(self) -> Iterator[str]:
        place = self._time[0]
        return (row[place] for _, row in self._table.rows() if place < len(row))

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
            if place not in used and place not in self._time and key(name) not in known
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
        """A row with cells too many or too few has them under the wrong names, or cut short."""
        table = self._table
        width = max(place for place, name in enumerate(table.header) if name.strip()) + 1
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
        first, *second = self._time
        microseconds = self._times.microseconds
        for line, cells in rows:
            try:
                times.append(microseconds(cells[first], cells[second[0]] if second else None))
            except InputError:
                raise
            except (ValueError, OverflowError):
                self._skip_row("rows with no readable date and time", line, cells)
            else:
                lines.append(line)
                timed.append(cells)
        block = np.full((len(times), FIRST_VALUE + len(self._columns) + 1), nan)
        block[:, 0] = times
        block[:, 1] = self._read(self._ship, timed, lines) if self._ship else nan
        for place, column in enumerate(self._columns, FIRST_VALUE):
            block[:, place] = self._read(column, timed, lines)
        block[:, 1] = np.nan_to_num(block[:, 1], nan=-1)
        empty = np.isnan(block[:, FIRST_VALUE:]).all(axis=1)
        if empty.any():
            self._diagnostics.skip(
                "rows with no value", f"line {lines[empty.argmax()]}", int(empty.sum())
            )
        return block[~empty]

    def _read(self, column: Column, rows: list[list[str]], lines: Sequence[int]) -> Floats:
        first, *others = column.places
        cells = [row[first] for row in rows]
        for place in others:
            cells = [f"{cell} {row[place]}" for cell, row in zip(cells, rows, strict=True)]
        return column.read(cells, lines, self._diagnostics)

    def _ship_ids(self, ship_id: str | None) -> list[str]:
        """The id for each ship's rows, then for rows that name none. Empty leaves them out."""
        named = list(self._ship.words) if isinstance(self._ship, TextColumn) else []
        ours = self._map.mmsi if self._map.mmsi and self._is_ais else ship_id
        if not named and not ship_id:
            raise InputError(NEEDS_SHIP)
        if len(named) <= 1 and (ours == ship_id or ours in named or not named):
            if named and ship_id and ours not in named:
                self._diagnostics.notice(
                    f"the rows of {quoted(named[0])} were read as {quoted(ship_id)}"
                )
            return [ship_id or named[0]] * (len(named) + 1)
        if ours is None and not self._is_ais:
            return [*named, ""]
        if ours not in named:
            shown = ", ".join(map(quoted, named[:5])) + ", ..." * (len(named) > 5)
            flag = "--mmsi" if self._is_ais else "--ship"
            raise InputError(f"it holds the ships {shown}: pick one with {flag}")
        return [(ship_id or name) * (name == ours) for name in named] + [""]

    @property
    def _is_ais(self) -> bool:
        return self._ship is not None and key(self._ship.name) == "mmsi"

    def _own_rows(self, ship_ids: list[str]) -> Iterator[Floats]:
        wanted = np.array([bool(ship_id) for ship_id in ship_ids])
        for block in self._sorter.blocks():
            if len(set(ship_ids)) == 1:
                block[:, 1] = 0
            own = wanted[block[:, 1].astype(int)]
            self._diagnostics.skip("rows of another ship, or of none", count=int((~own).sum()))
            self._diagnostics.read += int(own.sum())
            yield self._fields.with_periods(block[own])

    def _samples(self, ship_ids: list[str]) -> Iterator[Sample]:
        blocks = self._own_rows(ship_ids)
        if self._fields.totals or (self._has_period and self._times.only_dates):
            dates = assign_periods(blocks, -1, self._diagnostics)
            blocks = map(np.concatenate, iter(lambda: list(islice(dates, BLOCK_ROWS)), []))
        for block in blocks:
            yield from self._fields.samples(block[block[:, 0].argsort(kind="stable")], ship_ids)

    def read(self, ship_id: str | None) -> Iterator[Sample]:
        if not ship_id and not self._ship:
            raise InputError(NEEDS_SHIP)
        self._note_assumptions()
        rows = self._whole_rows()
        size = min(BLOCK_ROWS, _BLOCK_CELLS // len(self._table.header) + 1)
        while some := list(islice(rows, size)):
            self._sorter.add(self._block(some))
        if not self._sorter.rows:
            raise self._diagnostics.nothing_read()
        return self._samples(self._ship_ids(ship_id))
