"""Integrates fuel and distance over time, to the same totals in whatever order readings come.

The last days are kept as ten-minute bins. A flow is its bin's mean between the bin's first and
last readings, and the mean of two bins across a gap of up to 90 minutes. A report fills only the
time that no meter covers. Each entry returns how much it changed the totals.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from msgspec import Struct
from numba import njit

from twin.signals.window import MAX_GAP_S, SensorSummary, Window
from twin.state import WINDOW_S
from twin.units import DAY_S, HOUR_S, Floats

FUEL, AUX, SPEED = range(3)
_REACH = math.ceil(MAX_GAP_S / WINDOW_S) + 1  # bins on each side that a reading can change
_FIRST_S, _LAST_S, _MEAN, _COUNT, _REPORTED_MEAN, _REPORTED_S = range(6)
_NOTHING = SensorSummary(0.0, 0.0, 0.0, 0.0, 0)


class Amounts(NamedTuple):
    fuel_kg: float = 0.0  # propulsion
    aux_kg: float = 0.0
    distance_nm: float = 0.0
    measured_s: float = 0.0  # with the propulsion fuel known
    # Over the time in which both are known, so that a dead sensor does not bend their ratio.
    matched_kg: float = 0.0
    matched_nm: float = 0.0


class Meter(Struct):
    bins: np.ndarray  # [bin, flow, column], as a ring
    newest: int | None = None

    @classmethod
    def of(cls, max_age_s: float) -> Self:
        """Long enough for a day's report that comes `max_age_s` late."""
        size = math.ceil((max_age_s + 1.1 * DAY_S) / WINDOW_S) + 2 * _REACH
        return cls(np.zeros((size, 3, 6), np.float32))

    def holds(self, index: int) -> bool:
        """Whether a meter has given any fuel or speed for that bin."""
        return self._kept(index) and bool(self.bins[index % len(self.bins), :, _COUNT].any())

    def enter(self, window: Window) -> Amounts:
        readings, index = window.readings, round(window.start_s / WINDOW_S)
        speed = readings.get("sog_kn") or readings.get("stw_kn")
        flows = readings.get("fuel_kg_h"), readings.get("aux_fuel_kg_h"), speed
        newest = self._advance(index)
        if not self._kept(index - _REACH):
            return Amounts()
        rows = np.array([x for flow in flows for x in flow or _NOTHING], float).reshape(3, -1)
        if window.period is None:
            return Amounts(*_enter(self.bins, newest, index, rows).tolist())
        oldest_s = (newest - len(self.bins) + _REACH + 1) * WINDOW_S
        start_s, end_s = (max(time_s, oldest_s) for time_s in window.period)
        return Amounts(*_report(self.bins, newest, start_s, end_s, rows).tolist())

    def rewind(self, index: int) -> None:
        """Forgets the bins after `index`. What they added to the totals stays there."""
        if self.newest is not None and index < self.newest:
            self._clear(index + 1, self.newest)
            self.newest = index

    def _kept(self, index: int) -> bool:
        return self.newest is not None and 0 <= self.newest - index < len(self.bins)

    def _advance(self, index: int) -> int:
        if self.newest is None or index > self.newest:
            self._clear(index if self.newest is None else self.newest + 1, index)
            self.newest = index
        return self.newest

    def _clear(self, first: int, last: int) -> None:
        size = len(self.bins)
        if first == last:
            self.bins[first % size] = 0
        else:
            self.bins[np.arange(max(first, last - size + 1), last + 1) % size] = 0


@njit(cache=True)
def _enter(bins: Floats, newest: int, index: int, rows: Floats) -> Floats:
    before = _amounts(bins, newest, index - _REACH, index + _REACH)
    for flow in range(3):
        mean, _, first_s, last_s, count = rows[flow]
        mean, first_s, last_s = abs(mean), first_s - index * WINDOW_S, last_s - index * WINDOW_S
        cell = bins[index % len(bins), flow]
        if count and cell[_COUNT]:
            first_s, last_s = min(first_s, cell[_FIRST_S]), max(last_s, cell[_LAST_S])
            mean = (mean * count + cell[_MEAN] * cell[_COUNT]) / (count + cell[_COUNT])
        if count:
            cell[_FIRST_S], cell[_LAST_S], cell[_MEAN] = first_s, last_s, mean
            cell[_COUNT] += count
    return _amounts(bins, newest, index - _REACH, index + _REACH) - before


@njit(cache=True)
def _report(bins: Floats, newest: int, start_s: float, end_s: float, rows: Floats) -> Floats:
    first, last = math.floor(start_s / WINDOW_S), math.floor(end_s / WINDOW_S)
    before = _amounts(bins, newest, first, last)
    for index in range(first, last + 1):
        seconds = min(end_s, (index + 1) * WINDOW_S) - max(start_s, index * WINDOW_S)
        for flow in range(3):
            cell = bins[index % len(bins), flow]
            if seconds > 0 and rows[flow, -1]:
                cell[_REPORTED_S] += seconds
                share = seconds / cell[_REPORTED_S]
                cell[_REPORTED_MEAN] += share * (abs(rows[flow, 0]) - cell[_REPORTED_MEAN])
    return _amounts(bins, newest, first, last) - before


@njit(cache=True)
def _amounts(bins: Floats, newest: int, first: int, last: int) -> Floats:
    """The fields of `Amounts`, over the bins from `first` to `last`."""
    last = min(last, newest)
    amounts, seconds = np.zeros((last - first + 1, 3)), np.zeros((last - first + 1, 3))
    for flow in range(3):
        end_s, end_mean = -math.inf, 0.0
        for index in range(max(first - _REACH, newest - len(bins) + 1), last + _REACH + 1):
            cell = bins[index % len(bins), flow]
            if index > newest or not cell[_COUNT]:
                continue
            start_s, mean = (index - first) * WINDOW_S + cell[_FIRST_S], np.float64(cell[_MEAN])
            if start_s - end_s <= MAX_GAP_S:
                _spread(amounts[:, flow], seconds[:, flow], end_s, start_s, (end_mean + mean) / 2)
            end_s, end_mean = (index - first) * WINDOW_S + cell[_LAST_S], mean
            _spread(amounts[:, flow], seconds[:, flow], start_s, end_s, mean)

    totals = np.zeros(6)
    for row in range(len(amounts)):
        amount, known_s = amounts[row], seconds[row]
        for flow in range(3):
            cell = bins[(first + row) % len(bins), flow]
            filled_s = max(min(cell[_REPORTED_S], WINDOW_S - known_s[flow]), 0.0)
            amount[flow] += cell[_REPORTED_MEAN] * filled_s / HOUR_S
            known_s[flow] += filled_s
            totals[flow] += amount[flow]
        totals[3] += known_s[FUEL]
        both_s = min(known_s[FUEL], known_s[SPEED])
        if both_s > 0:
            totals[4] += (amount[FUEL] + amount[AUX]) * both_s / known_s[FUEL]
            totals[5] += amount[SPEED] * both_s / known_s[SPEED]
    return totals


@njit(cache=True)
def _spread(amounts: Floats, seconds: Floats, start_s: float, end_s: float, rate: float) -> None:
    """Adds a steady hourly rate to the bins that it lasts through."""
    for row in range(
        max(int(start_s // WINDOW_S), 0), min(int(end_s // WINDOW_S) + 1, len(amounts))
    ):
        inside_s = min(end_s, (row + 1) * WINDOW_S) - max(start_s, row * WINDOW_S)
        amounts[row] += rate * inside_s / HOUR_S
        seconds[row] += inside_s
