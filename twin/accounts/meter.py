"""Integrates fuel and distance over time, to the same amounts in whatever order readings come.

Recent readings are kept as ten-minute bins, and period reports as they came, so that the amounts
can be worked out again after a correction. Older ones are *settled*: they are dropped, and their
time takes no more readings. What is kept depends on how much has come since, and not on its dates,
so a false date can't erase it.
"""

import math
from typing import Self

import numpy as np
from msgspec import Struct, field

from twin.accounts import integration
from twin.accounts.integration import BIN, COUNT, END_S, RATES, REACH, REPORT, START_S
from twin.signals.window import SensorSummary, Window
from twin.state import WINDOW_S
from twin.units import DAY_S, Floats

BinRange = tuple[int, int]  # the first and the last, counted from 1970

KEPT_REPORTS = 400  # over a year of noon reports
_SETTLED_AT_ONCE = 72  # bins or reports, which spreads the cost of settling
_MAX_SETTLED_RANGES = 32
_FUEL_FIELDS = "fuel_kg_h", "aux_fuel_kg_h", "boiler_fuel_kg_h"
_NO_READING = SensorSummary(math.nan, 0.0, 0.0, 0.0, 0)

# A report's state. Format 1 kept only the blend of its reports, which can't be taken apart.
FINAL, REPLACEABLE, BLENDED = range(3)


def bin_of(time_s: float) -> int:
    """The number of the ten-minute bin that holds a POSIX time."""
    return math.floor(time_s / WINDOW_S)


class Meter(Struct):
    """The recent fuel and speed readings, as ten-minute bins and as period reports.

    A negative count in a bin marks readings that the next ones replace.
    """

    capacity: int  # bins
    indices: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    bins: np.ndarray = field(default_factory=lambda: np.zeros((0, BIN.size), np.float32))
    reports: np.ndarray = field(default_factory=lambda: np.zeros((0, REPORT.size)))
    # The bin of the ship's clock. Later readings are kept, and count once the clock is there.
    horizon: int = -(2**40)
    settled: list[BinRange] = []

    @classmethod
    def of(cls, max_age_s: float) -> Self:
        """A meter that keeps enough for a day's report that comes `max_age_s` late."""
        return cls(math.ceil((max_age_s + 1.1 * DAY_S) / WINDOW_S) + 2 * REACH)

    def amounts(self, first: int, last: int) -> Floats:
        """The fuel, miles and measured seconds in each bin of a range, as rows of `AMOUNT`."""
        tables = self.indices, self.bins, self.reports
        return integration.amounts(*tables, self.horizon, first, last)

    def is_settled(self, first: int, last: int) -> bool:
        """Whether these bins are within 100 minutes of time whose readings were dropped."""
        return any(first - REACH <= end and start <= last + REACH for start, end in self.settled)

    def is_final(self, first: int, last: int) -> bool:
        """Whether these bins can't be retracted: settled, or holding format 1's reports."""
        reports = self.reports[self._reports_in(first, last)]
        first = min([first, *map(bin_of, reports[:, START_S])])
        blended = self.reports[self.reports[:, REPORT.state] == BLENDED]
        overlaps = (blended[:, END_S] >= first * WINDOW_S) & (blended[:, START_S] < last * WINDOW_S)
        return self.is_settled(first, last) or bool(overlaps.any())

    def was_learned(self, window: Window) -> bool:
        """Whether this window's bin is marked as learned, or a report of its time is kept."""
        if window.period is not None:
            return bool((self.reports[:, END_S] == window.period[1]).any())
        index = bin_of(window.start_s)
        return bool(self.bins[self._bins_in(index, index), BIN.learned].any())

    def extent_s(self) -> tuple[float, float] | None:
        """The first and last POSIX time of the readings that are kept, or None with none."""
        edges = [*(self.indices[[0, -1]] * WINDOW_S + (0, WINDOW_S) if self.indices.size else ())]
        if self.reports.size:
            edges += [self.reports[:, START_S].min(), self.reports[:, END_S].max()]
        return (float(min(edges)), float(max(edges))) if edges else None

    def affected_by(self, first: int, last: int) -> list[BinRange]:
        """The separate ranges whose amounts depend on the readings dated in these bins."""
        indices = self.indices[self._bins_in(first, last)]
        periods = self.reports[self._reports_in(first, last), :RATES] // WINDOW_S
        starts = np.concatenate([indices - REACH, periods[:, START_S]]).astype(np.int64)
        ends = np.concatenate([indices + REACH, periods[:, END_S]]).astype(np.int64)
        if not starts.size:
            return []
        starts, ends = np.sort(starts), np.sort(ends)
        apart = starts[1:] > ends[:-1] + 1
        firsts, lasts = starts[np.r_[True, apart]], ends[np.r_[apart, True]]
        return list(zip(firsts.tolist(), lasts.tolist(), strict=True))

    def add(self, window: Window, shares: tuple[float, ...], learned: bool) -> int:
        """Takes a window's readings, and returns how many samples they replace."""
        readings = window.readings
        speed = readings.get("sog_kn") or readings.get("stw_kn")
        flows = *map(readings.get, _FUEL_FIELDS), speed
        rows = np.array([x for flow in flows for x in flow or _NO_READING], float)
        rows = rows.reshape(len(flows), -1)
        if window.period is not None:
            return self._add_report(window.period, np.abs(rows[:, 0]), shares)
        index = bin_of(window.start_s)
        place = int(self.indices.searchsorted(index))
        if place == len(self.indices) or self.indices[place] != index:
            self.indices, self.bins = integration.with_bin(self.indices, self.bins, place, index)
        rows[:, 2:4] -= index * WINDOW_S
        return integration.add(self.bins[place], rows, np.array(shares), window.samples, learned)

    def _add_report(
        self, period: tuple[float, float], rates: Floats, shares: tuple[float, ...]
    ) -> int:
        reports, (start_s, end_s) = self.reports, period
        for first, last in self.settled:
            if first * WINDOW_S < end_s:
                start_s = max(start_s, (last + 1 + REACH) * WINDOW_S)
        kept_rates = ~np.isnan(reports[:, RATES : REPORT.shares]) & np.isnan(rates)
        same = (reports[:, END_S] == end_s) & (reports[:, REPORT.state] == REPLACEABLE)
        replaced = same & ~kept_rates.any(axis=1)
        row = [min(start_s, end_s), end_s, *rates, *shares, FINAL]
        self.reports = np.vstack([reports[~replaced], row])
        return int(replaced.sum())

    def remove(self, first: int, last: int) -> int:
        """Drops the readings dated in these bins, and returns how many samples they came from."""
        bins, reports = self._bins_in(first, last), self._reports_in(first, last)
        samples = np.abs(self.bins[bins, BIN.samples]).sum(dtype=float) + reports.sum()
        self.indices, self.bins = np.delete(self.indices, bins), np.delete(self.bins, bins, axis=0)
        self.reports = self.reports[~reports]
        return int(samples)

    def make_replaceable(self, first: int, last: int) -> None:
        """Lets the next readings for each of these bins replace, and not join, the present ones."""
        bins = self.bins[self._bins_in(first, last)]
        for counts in (bins[:, COUNT : BIN.shares : integration.FLOW_SIZE], bins[:, BIN.samples]):
            counts[:] = -np.abs(counts)
        final = self._reports_in(first, last) & (self.reports[:, REPORT.state] == FINAL)
        self.reports[final, REPORT.state] = REPLACEABLE

    def settle(self) -> bool:
        """Drops the oldest readings if too many are kept, and closes their time. True if so."""
        spare_reports = len(self.reports) - KEPT_REPORTS
        if max(len(self.indices) - self.capacity, spare_reports) < _SETTLED_AT_ONCE:
            return False
        ahead = self.indices[self.indices > self.horizon]
        if len(ahead) > self.capacity:  # they never counted, so nothing is settled by this
            self.remove(int(ahead[self.capacity]), int(ahead[-1]))
        counted = self.indices[: len(self.indices) - min(len(ahead), self.capacity)]
        ends = np.sort(self.reports[:, END_S] // WINDOW_S)
        ends = ends[ends <= self.horizon][:-KEPT_REPORTS]
        ends = ends[ends < self.horizon - self.capacity]
        spare = np.concatenate([counted[: -self.capacity], ends])
        if len(spare) < _SETTLED_AT_ONCE:
            return False
        last = int(spare.max())
        self._mark_settled([(a, min(b, last)) for a, b in self.affected_by(-(2**40), last)])
        self.remove(-(2**40), last)
        return True

    def _mark_settled(self, ranges: list[BinRange]) -> None:
        """Ranges stay apart only across long silences, where a true clock may yet return."""
        merged: list[BinRange] = []
        for first, last in sorted([*self.settled, *ranges]):
            if merged and first - merged[-1][1] <= self.capacity:
                first, before = merged.pop()
                last = max(before, last)
            merged.append((first, last))
        joined = merged[:-_MAX_SETTLED_RANGES]
        self.settled = [(joined[0][0], joined[-1][1])] if joined else []
        self.settled += merged[-_MAX_SETTLED_RANGES:]

    def _bins_in(self, first: int, last: int) -> slice:
        return slice(*self.indices.searchsorted((first, last + 1)))

    def _reports_in(self, first: int, last: int) -> np.ndarray:
        ends_s = self.reports[:, END_S]
        return (ends_s >= first * WINDOW_S) & (ends_s < (last + 1) * WINDOW_S)
