"""What a table's numbers show about its columns: flags, counters and codes for missing values."""

from functools import cache
from itertools import islice
from math import nan

import numpy as np

from stream.inputs.tables import numbers
from stream.inputs.tables.table import Table
from twin.units import Floats

_MAX_CELLS = 2_000_000  # that are looked at, from the top of the table
_USUAL_CODES = (-9999, -999.9, -999, -99.99, -99.9, 8888, 9999, 99999)
_AIS_CODES = {"heading_deg": (511,), "sog_kn": (102.3,)}
# All of these are above zero while a ship is under way, and the last two always.
_PROPULSION = ("sog_kn", "stw_kn", "shaft_rpm", "shaft_power_kw", "fuel_kg_h")
_NEVER_ZERO = ("draught_m", "water_depth_m")
_MIN_FALSE_ZEROS = 0.02  # of the rows under way: fewer may be stops between two readings


def _number(cell: str) -> float:
    try:
        return numbers.number(numbers.tidy(cell), None)[0]
    except ValueError:
        return nan


class ColumnProfile:
    """The first rows of a table as numbers in its own units, from which a map is drafted."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._rows = [row for _, row in islice(table.rows(), _MAX_CELLS // len(table.header))]
        self.values = cache(self._values)

    def _cells(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for row in self._rows]

    def _values(self, place: int) -> Floats:
        return np.array(list(map(cache(_number), self._cells(place))))

    def _known(self, place: int) -> Floats:
        return self.values(place)[np.isfinite(self.values(place))]

    def is_filled(self, place: int) -> bool:
        """Whether any of the column's first cells is not blank."""
        return any(map(str.strip, self._cells(place)))

    def is_numeric(self, place: int) -> bool:
        """Whether any of the column's first cells holds a number."""
        return bool(self._known(place).size)

    def is_flag(self, place: int) -> bool:
        """Whether a column holds nothing but 0, 1 or text."""
        return bool(np.isin(self._known(place), (0, 1)).all())

    def keeps_rising(self, place: int) -> bool:
        """Whether a column runs like a counter."""
        values = self._known(place)
        return len(values) > 4 and (np.diff(values) >= 0).mean() > 0.95 and values[-1] != values[0]

    def codes(self, field: str, place: int) -> list[float]:
        """The common placeholders for a missing value, such as -999, that occur in a column."""
        usual = (*_USUAL_CODES, *_AIS_CODES.get(field, ()))
        return [code for code in usual if code in self.values(place)]

    def combined(self, places: list[int]) -> Floats:
        """The sum of several columns, which is NaN only where all are blank."""
        terms = np.array([self.values(place) for place in places])
        return np.where(np.isnan(terms).all(axis=0), nan, np.nansum(terms, axis=0))

    @staticmethod
    def false_zeros(field: str, own: Floats, fields: dict[str, Floats]) -> int:
        """The number of a field's values, `own`, that are 0 and probably mean "missing".

        For a propulsion field these are the zeros while the other `fields` show the ship under way,
        and they count only if they are frequent.
        """
        if field in _NEVER_ZERO:
            return int((own == 0).sum())
        others = [
            fields[f] for f in _PROPULSION if f != field and (fields.get(f, own[:0]) > 0).any()
        ]
        if field not in _PROPULSION or not others:
            return 0
        # Each other field votes, where it has a value: it is at over half of its usual level.
        votes = [np.sign(np.nan_to_num(v - np.median(v[v > 0]) / 2)) for v in others]
        under_way = np.sum(votes, axis=0) > 0
        count = int((under_way & (own == 0)).sum())
        return count if count > max(1, _MIN_FALSE_ZEROS * under_way.sum()) else 0
