"""Fuel that is logged as an amount: counters that run on and reset, and totals of reports.

A block's columns are the time, the ship, and then the table's values.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from math import isnan, nan

import numpy as np

from stream.inputs.decoding.diagnostics import Diagnostics
from stream.inputs.mapping.rows import HOUR_US
from twin.units import Floats

MAX_PERIOD_H = 168.0  # the most that a sample may cover
BRIDGED_H = 1.5  # the service bridges no longer gap, unless a period covers it
_COARSE_WAIT_US = HOUR_US / 6
_MIN_LEFT_OVER_H = 0.25


class FuelCounter:
    """Turns a running counter's readings into the mean rate between each two."""

    def __init__(self, name: str, diagnostics: Diagnostics) -> None:
        self._name = name
        self._diagnostics = diagnostics
        self._last: dict[float, tuple[float, float]] = {}  # by ship: a time and its reading
        self._before_fall: dict[float, tuple[float, float]] = {}

    def rates(self, block: Floats, place: int) -> tuple[Floats, Floats]:
        """Two arrays: the counter's rise per hour at each row, and the hours since its last.

        The counter is column `place` of `block`. Both are NaN where no rate can be had.
        """
        steps = np.diff(block[:, place])
        # A counter that moves less often than it is logged would give 0, 0 and a spike.
        coarse = ((steps[:-1] == 0) & (steps[1:] > 0)).sum() > max(3, len(steps) / 10)
        rates, spans = np.full((2, len(block)), nan)
        for index, (time_us, ship, reading) in enumerate(block[:, [0, 1, place]].tolist()):
            if isnan(reading):
                continue
            then_us, before = self._last.setdefault(ship, (time_us, reading))
            if time_us == then_us:
                continue
            fallen_from = self._before_fall.pop(ship, None)
            if fallen_from and reading >= fallen_from[1]:  # one bad reading, and no reset
                then_us, before = fallen_from
            if coarse and reading == before and time_us - then_us < _COARSE_WAIT_US:
                continue
            self._last[ship] = time_us, reading
            hours = (time_us - then_us) / HOUR_US
            if reading < before:
                self._before_fall[ship] = then_us, before
                self._diagnostics.skip(f"intervals in which the counter {self._name} was reset")
            elif hours > MAX_PERIOD_H:
                self._diagnostics.skip(f"intervals of over a week in the counter {self._name}")
            else:
                rates[index], spans[index] = (reading - before) / hours, hours
        return rates, spans


def _one_date(rows: Floats, period: int, since_h: float) -> Floats:
    """Reports with the same time, moved so that their periods follow on and end at that time."""
    hours = rows[:, period]
    untimed = ~(hours > 0)
    left_over = since_h - hours[~untimed].sum()
    enough = left_over >= _MIN_LEFT_OVER_H or (untimed.all() and left_over > 0)
    hours[untimed] = left_over / max(1, untimed.sum()) if enough else nan
    lengths = np.nan_to_num(hours)
    # Where the hours don't fit, the times are drawn together so that none is used twice.
    squeeze = min(1, since_h / lengths.sum()) if lengths.any() and since_h > 0 else 1
    rows[:, 0] -= np.round((lengths.sum() - lengths.cumsum()) * squeeze * 3600) * 1e6
    return rows


def assign_periods(
    blocks: Iterable[Floats], period: int, diagnostics: Diagnostics
) -> Iterator[Floats]:
    """Yields noon reports' rows with distinct times, and their hours in the column `period`.

    A report that states no hours, such as a day in port, covers the rest since the last one.
    """
    previous_us: dict[float, float] = {}
    for time_us, same_time in groupby((row for block in blocks for row in block), lambda r: r[0]):
        by_ship: dict[float, dict[bytes, Floats]] = {}
        for row in same_time:
            distinct = by_ship.setdefault(row[1], {})
            diagnostics.skip("rows that repeat another", count=row.tobytes() in distinct)
            distinct[row.tobytes()] = row
        for ship, distinct in by_ship.items():
            since_h = (time_us - previous_us.get(ship, nan)) / HOUR_US
            previous_us[ship] = time_us
            rows = np.array(list(distinct.values()))
            yield _one_date(rows, period, since_h if since_h <= MAX_PERIOD_H else nan)
