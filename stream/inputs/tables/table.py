"""A table with its header found: its columns' names and units, and its rows."""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from stream.inputs.decoding.diagnostics import quoted
from stream.inputs.mapping.log_map import MAPPABLE
from stream.inputs.mapping.units import is_unit
from stream.inputs.tables.sheets import Row, Sheet
from twin.errors import InputError

PREVIEW_ROWS = 500


def key(name: str) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def bracketed(name: str) -> str | None:
    """What stands in brackets at the end of a column's name."""
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]\s*$", unicodedata.normalize("NFKC", name[-40:]))
    return found[1] if found else None


@dataclass
class Table:
    """A sheet whose header has been found. A column's `place` is its index in `header`."""

    sheet: Sheet
    header: list[str]
    header_line: int
    preview: list[list[str]]  # the first rows under the header
    # Units that the file states apart from the names. Unlike those in a name, they must be known.
    listed_units: Sequence[str] = ()
    notes: Sequence[str] = ()  # each column's description, from an ISO 19848 channel list
    # Where the header has several rows: each column's name in the main one, which a map may use.
    short_names: Sequence[str] = ()

    @cached_property
    def keys(self) -> list[str]:
        """Each column's name without its letter case, spaces and punctuation."""
        return [key(name) for name in self.header]

    @cached_property
    def _short_keys(self) -> list[str]:
        return [key(name) for name in self.short_names]

    @cached_property
    def units_row(self) -> list[str]:
        """The cells of the row of units under the header. Empty if there is no such row."""
        first = self.preview[0] if self.preview else []
        numeric = any(re.match(r"\s*[-+]?\d+([.,:-]|\s*$)", cell) for cell in first)
        return first if not numeric and any(map(is_unit, first)) else []

    def rows(self) -> Iterator[Row]:
        """The rows of data, read afresh from the file."""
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
        """A column's cells in the preview, without the blank ones."""
        rows = islice(self.preview, bool(self.units_row), None)
        return [cell for row in rows if place < len(row) and (cell := row[place].strip())]

    def all_cells(self, place: int) -> Iterator[str]:
        """A column's cells in the whole file."""
        return (row[place] for _, row in self.rows() if place < len(row))

    def places(self, name: str) -> list[int]:
        """The indexes of the columns that `name` may mean. "#3" is the third column."""
        if exact := [i for i, own in enumerate(self.header) if own.strip() == name]:
            return exact
        if re.fullmatch("#[1-9][0-9]{0,4}", name):
            return [int(name[1:]) - 1] if int(name[1:]) <= len(self.header) else []
        for keys in (self.keys, self._short_keys):
            if found := [i for i, own in enumerate(keys) if own and own == key(name)]:
                return found
        return []

    def place(self, name: str) -> int:
        """The index of the column called `name`. Raises InputError for none, or several."""
        found = self.places(name)
        if len(found) > 1:
            raise InputError(
                f"columns {found[0] + 1} and {found[1] + 1} are both called {quoted(name)}: "
                f'rename one, or name it in a map as "#{found[0] + 1}" or "#{found[1] + 1}"'
            )
        if not found:
            close = difflib.get_close_matches(name, self.header, n=1)
            hint = f"did you mean {quoted(close[0])}?" if close else self.listing
            raise InputError(f"the map's column {quoted(name)} is not there: {hint}")
        return found[0]

    def names_of(self, place: int) -> list[str]:
        """A column's name, and its short one if the header has several rows."""
        return [self.header[place], *filter(None, self.short_names[place : place + 1])]

    def reference(self, place: int) -> str:
        """What a map calls this column: its name, or its number if the name is blank or shared."""
        name = self.header[place].strip()
        return name if name and self.places(name) == [place] else f"#{place + 1}"

    @property
    def listing(self) -> str:
        """The columns' names as one text, for an error message."""
        shown = [quoted(name) for name in self.header if name.strip()]
        return f"the columns are {', '.join(shown[:12])}" + ", ..." * (len(shown) > 12)

    def named(self, *keys: str) -> str | None:
        """The header of the column that matches the earliest of `keys` to match any, or None."""
        for own in (self.keys, self._short_keys):
            if found := [own.index(k) for k in keys if k in own]:
                return self.header[found[0]].strip()
        return None
