"""Finds a table's header among its first rows, and the columns that a map means in it."""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from stream.inputs.decoding.diagnostics import Diagnostics, quoted
from stream.inputs.mapping.log_map import MAPPABLE, FieldSource, LogMap, names
from stream.inputs.mapping.units import is_unit
from stream.inputs.tables.sheets import Row, Sheet, sheets
from twin.errors import InputError

HEADER_WITHIN_ROWS = 100
PREVIEW_ROWS = 500

# Names that can mean only one thing, and so need no map either.
_ALIASES = {
    "lat": ("latitude", "latdeg", "latitudedeg"),
    "lon": ("longitude", "long", "lng", "londeg", "longitudedeg"),
    "draught_m": ("draftm",),
}
# In a table with an MMSI, these have AIS's own units, and its codes for "not available".
AIS_COLUMNS = {
    "lon": (("lon", "longitude"), 181),
    "sog_kn": (("sog",), 102.3),
    "cog_deg": (("cog",), 360),
    "heading_deg": (("heading", "trueheading"), 511),
    "draught_m": (("draught", "draft"), 0),
}
_TIMES = ("time", "timestamp", "datetime", "basedatetime", "date")


def key(name: str) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def bracketed(name: str) -> str | None:
    """What stands in brackets at the end of a column's name."""
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]\s*$", unicodedata.normalize("NFKC", name[-40:]))
    return found[1] if found else None


@dataclass
class Table:
    sheet: Sheet
    header: list[str]
    header_line: int
    preview: list[list[str]]  # the first rows under the header
    # From a channel list: each column's unit, which must then be understood, and what it is.
    listed_units: Sequence[str] = ()
    notes: Sequence[str] = ()

    @cached_property
    def keys(self) -> list[str]:
        return [key(name) for name in self.header]

    @cached_property
    def units_row(self) -> list[str]:
        first = self.preview[0] if self.preview else []
        numeric = any(re.match(r"\s*[-+]?\d+([.,:-]|\s*$)", cell) for cell in first)
        return first if not numeric and any(map(is_unit, first)) else []

    def rows(self) -> Iterator[Row]:
        below = (row for row in self.sheet.rows() if row[0] > self.header_line)
        return islice(below, bool(self.units_row), None)

    def repeats_name(self, place: int, unit: str) -> bool:
        """Whether `unit` is only the end of a field's own name, like the h of fuel_kg_h."""
        name = self.header[place].strip().lower()
        return name in MAPPABLE and name.endswith("_" + unit.strip(" ()[]").lower())

    def unit(self, place: int) -> str | None:
        """The unit that the table itself gives for a column."""
        if self.listed_units:
            return self.listed_units[place] or None
        below = self.units_row[place] if place < len(self.units_row) else ""
        below = "" if self.repeats_name(place, below) else below
        return next(filter(is_unit, (bracketed(self.header[place]) or "", below)), None)

    def cells(self, place: int) -> list[str]:
        rows = self.preview[bool(self.units_row) :]
        return [cell for row in rows if place < len(row) and (cell := row[place].strip())]

    def place(self, name: str) -> int:
        exact = [i for i, own in enumerate(self.header) if own.strip() == name]
        found = exact or [i for i, own in enumerate(self.keys) if own and own == key(name)]
        if len(found) > 1:
            raise InputError(
                f"columns {found[0] + 1} and {found[1] + 1} are both called {quoted(name)}: "
                "rename one"
            )
        if not found:
            close = difflib.get_close_matches(name, self.header, n=1)
            hint = f"did you mean {quoted(close[0])}?" if close else self.listing
            raise InputError(f"the map's column {quoted(name)} is not there: {hint}")
        return found[0]

    @property
    def listing(self) -> str:
        shown = [quoted(name) for name in self.header if name.strip()]
        return f"the columns are {', '.join(shown[:12])}" + ", ..." * (len(shown) > 12)

    def named(self, *keys: str) -> str | None:
        """The name of the first column that has one of these keys."""
        return next((self.header[self.keys.index(k)].strip() for k in keys if k in self.keys), None)


def time_columns(table: Table, log_map: LogMap) -> tuple[str, ...]:
    if log_map.time.column:
        return names(log_map.time.column)
    time = table.named(*(name for k in _TIMES for name in (k + "utc", "utc" + k, k)), "utc")
    date = table.named("dateutc", "utcdate", "date")
    if time is None:
        return ()
    first = table.cells(table.place(time))[:20]
    has_date = any(re.search(r"\d[-/ ]\w+[-/ ]\d|\d\.\d+\.\d{4}|\d{8}", cell) for cell in first)
    return (date, time) if date and date != time and not has_date else (time,)


def _with_hemisphere(table: Table, name: str) -> tuple[str, ...]:
    beside = table.place(name) + 1
    letters = {cell.upper() for cell in table.cells(beside)}
    if letters and letters <= set("NSEW") and beside < len(table.header):
        return name, table.header[beside].strip()
    return (name,)


def sources(table: Table, log_map: LogMap) -> dict[str, FieldSource]:
    """The map's sources, and the other columns that carry a field's own name."""
    found = log_map.sources
    taken = set(map(key, (*log_map.column_names, *log_map.ignore)))
    for field in MAPPABLE:
        name = table.named(*(k for k in (key(field), *_ALIASES.get(field, ())) if k not in taken))
        if name and field not in found:
            column = _with_hemisphere(table, name) if field in ("lat", "lon") else name
            found[field] = FieldSource(column=column)
    if "mmsi" not in taken and (mmsi := table.named("mmsi")):
        found.setdefault("ship_id", FieldSource(column=mmsi))
        for field, (keys, code) in AIS_COLUMNS.items():
            name = table.named(*(k for k in keys if k not in taken))
            if name and field not in log_map.columns:
                found[field] = FieldSource(column=name, missing=(code,))
    return {field: found[field] for field in MAPPABLE if field in found}


def _table_in(sheet: Sheet, wanted: set[str]) -> tuple[tuple[bool, int, float], Table] | None:
    """The row that looks most like a header, and how much it does."""
    first = islice(sheet.rows(), HEADER_WITHIN_ROWS + PREVIEW_ROWS)
    rows = [(number, cells) for number, cells in first if "".join(cells).strip()]
    best = None
    for index, (number, cells) in enumerate(rows[:HEADER_WITHIN_ROWS]):
        keys = {key(cell[:200]) for cell in cells}
        words = sum(k[:1].isalpha() for k in keys)
        below = [row for _, row in rows[index + 1 : index + 4]]
        # Cut at spaces, any line of prose has many words.
        score = (words > 1, len(keys & wanted), words if sheet.separator != " " else 0.5)
        numbers_below = any(re.search(r"\d", cell) for row in below for cell in row)
        if (numbers_below or keys & wanted) and (best is None or score > best[0]):
            header = [cell.strip("\ufeff") for cell in cells]
            best = score, Table(sheet, header, number, [row for _, row in rows[index + 1 :]])
    return best


def find_table(path: Path, log_map: LogMap, diagnostics: Diagnostics) -> Table:
    """The table in `path` whose header has most of the names that the map or telemetry uses."""
    wanted = set(map(key, (*log_map.column_names, *MAPPABLE, *_TIMES)))
    found = [scored for sheet in sheets(path, log_map) if (scored := _table_in(sheet, wanted))]
    if not found:
        raise InputError("it is no ship file, order, route, log or forecast that can be read")
    best, table = max(found, key=lambda scored: scored[0])
    others = [t.sheet.name for score, t in found if t is not table and score[:2] == best[:2]]
    if table.sheet.name and others:
        diagnostics.notice(
            f"only the sheet {quoted(table.sheet.name)} was read, and not "
            f"{', '.join(map(quoted, others))}: `sheet` in the map picks another"
        )
    return table
