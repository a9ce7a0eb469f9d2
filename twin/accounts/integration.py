"""The meter's tables, and the compiled arithmetic on them.

A flow is its bin's mean between the bin's first and last readings, and the mean of two bins across
a gap of up to 90 minutes. A period report fills only the time that no sensor covers.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.compiled import compiled
from twin.signals.window import MAX_GAP_S
from twin.state import WINDOW_S
from twin.units import HOUR_S, Floats

REACH = math.ceil(MAX_GAP_S / WINDOW_S) + 1  # bins on each side whose amounts a reading can change
CAUSES = 5  # the parts of `FuelSplit` that the models attribute

FLOWS = 4
FUEL, AUX, BOILER, SPEED = range(FLOWS)  # the consumers come first
FLOW_SIZE = 4
FIRST_S, LAST_S, MEAN, COUNT = range(FLOW_SIZE)
START_S, END_S, RATES = range(3)


class BinColumns(NamedTuple):
    """The column numbers in a bin's row, after the four of each flow."""

    shares: int = FLOWS * FLOW_SIZE
    samples: int = shares + CAUSES
    learned: int = samples + 1
    size: int = learned + 1


class ReportColumns(NamedTuple):
    """The column numbers in a period report's row, after its times and its rates."""

    shares: int = RATES + FLOWS
    state: int = shares + CAUSES
    size: int = state + 1


class AmountColumns(NamedTuple):
    """The column numbers in a row of amounts, after each consumer's kg and the miles."""

    measured_s: int = FLOWS  # with the propulsion fuel known
    # Over the time in which both are known, so that a dead sensor does not bend their ratio.
    matched_kg: int = measured_s + 1  # one for each consumer
    matched_nm: int = matched_kg + SPEED
    causes_kg: int = matched_nm + 1
    size: int = causes_kg + CAUSES


BIN, REPORT, AMOUNT = BinColumns(), ReportColumns(), AmountColumns()


@compiled
def with_bin(
    indices: np.ndarray, bins: np.ndarray, place: int, index: int
) -> tuple[np.ndarray, np.ndarray]:
    """Copies of `indices` and `bins`, with an empty bin of this index put in at `place`."""
    empty = np.zeros((1, BIN.size), np.float32)
    return (
        np.concatenate((indices[:place], np.array([index]), indices[place:])),
        np.concatenate((bins[:place], empty, bins[place:])),
    )


@compiled
def add(row: np.ndarray, readings: Floats, shares: Floats, samples: int, learned: bool) -> int:
    """Merges each flow's `SensorSummary` into a bin, and returns how many samples it replaces."""
    for flow in range(FLOWS):
        mean, _, first_s, last_s, count = readings[flow]
        if not count:
            continue
        cell = row[flow * FLOW_SIZE : (flow + 1) * FLOW_SIZE]
        mean, held = abs(mean), max(cell[COUNT], 0.0)
        if held:
            first_s, last_s = min(first_s, cell[FIRST_S]), max(last_s, cell[LAST_S])
            mean = (mean * count + cell[MEAN] * held) / (count + held)
        cell[FIRST_S], cell[LAST_S], cell[MEAN], cell[COUNT] = first_s, last_s, mean, count + held
        if flow == FUEL:
            for cause in range(CAUSES):
                column = BIN.shares + cause
                row[column] += (shares[cause] - row[column]) * count / (count + held)
    replaced = max(-row[BIN.samples], 0.0)
    row[BIN.samples] += replaced + samples
    row[BIN.learned] = learned or row[BIN.learned] > 0
    return int(replaced)


@compiled
def amounts(
    indices: np.ndarray, bins: np.ndarray, reports: Floats, horizon: int, first: int, last: int
) -> Floats:
    """A row of `AMOUNT` for each bin of a range, from the readings dated up to `horizon`."""
    rows, known_s = np.zeros((last - first + 1, AMOUNT.size)), np.zeros((last - first + 1, FLOWS))
    begin = np.searchsorted(indices, first - REACH)
    end = np.searchsorted(indices, min(last + REACH, horizon) + 1)
    for flow in range(FLOWS):
        end_s, end_mean = -math.inf, 0.0
        for place in range(begin, end):
            cell = bins[place, flow * FLOW_SIZE : (flow + 1) * FLOW_SIZE]
            if not cell[COUNT]:
                continue
            origin_s, mean = (indices[place] - first) * WINDOW_S, np.float64(cell[MEAN])
            start_s, shares = origin_s + cell[FIRST_S], bins[place, BIN.shares : BIN.samples]
            if start_s - end_s <= MAX_GAP_S:
                _spread(rows, known_s, flow, end_s, start_s, (end_mean + mean) / 2, shares)
            end_s, end_mean = origin_s + cell[LAST_S], mean
            _spread(rows, known_s, flow, start_s, end_s, mean, shares)
    if len(reports):
        _fill_from_reports(rows, known_s, reports, horizon, first)

    for row in range(len(rows)):
        amount, fuel_s, speed_s = rows[row], known_s[row, FUEL], known_s[row, SPEED]
        amount[AMOUNT.measured_s], both_s = fuel_s, min(fuel_s, speed_s)
        if both_s > 0:
            for flow in range(SPEED):
                amount[AMOUNT.matched_kg + flow] = amount[flow] * both_s / fuel_s
            amount[AMOUNT.matched_nm] = amount[SPEED] * both_s / speed_s
    return rows


@compiled
def _fill_from_reports(
    rows: Floats, known_s: Floats, reports: Floats, horizon: int, first: int
) -> None:
    """Adds the reports' mean rate over the time in each bin that no sensor covers."""
    reported, reported_s = np.zeros_like(rows), np.zeros_like(known_s)
    for report in reports:
        start_s, end_s = report[START_S] - first * WINDOW_S, report[END_S] - first * WINDOW_S
        if end_s <= 0 or report[END_S] // WINDOW_S > horizon:
            continue
        for flow in range(FLOWS):
            rate, shares = report[RATES + flow], report[REPORT.shares : REPORT.state]
            if not math.isnan(rate):
                _spread(reported, reported_s, flow, start_s, end_s, rate, shares)
    for row in range(len(rows)):
        for flow in range(FLOWS):
            filled_s = min(reported_s[row, flow], WINDOW_S - known_s[row, flow])
            if filled_s <= 0:
                continue
            part = filled_s / reported_s[row, flow]
            known_s[row, flow] += filled_s
            rows[row, flow] += part * reported[row, flow]
            if flow == FUEL:
                for column in range(AMOUNT.causes_kg, AMOUNT.size):
                    rows[row, column] += part * reported[row, column]


@compiled
def _spread(
    rows: Floats,
    known_s: Floats,
    flow: int,
    start_s: float,
    end_s: float,
    rate: float,
    shares: np.ndarray,
) -> None:
    """Adds a steady hourly rate to the bins that it lasts through."""
    for row in range(max(int(start_s // WINDOW_S), 0), min(int(end_s // WINDOW_S) + 1, len(rows))):
        inside_s = min(end_s, (row + 1) * WINDOW_S) - max(start_s, row * WINDOW_S)
        amount = rate * inside_s / HOUR_S
        rows[row, flow] += amount
        known_s[row, flow] += inside_s
        if flow == FUEL:
            for cause in range(CAUSES):
                rows[row, AMOUNT.causes_kg + cause] += amount * shares[cause]
