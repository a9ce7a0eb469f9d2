"""Brings a stored twin of format 1, decoded as plain data, to format 2."""

from itertools import groupby
from typing import Any

import numpy as np

from twin.accounts import carbon
from twin.accounts.integration import BIN, BOILER, CAUSES, COUNT, FLOW_SIZE, FLOWS, RATES, REPORT
from twin.accounts.meter import BLENDED, Meter, bin_of
from twin.learning.migration import migrate_learner
from twin.physics.fuels import FUELS
from twin.state import WINDOW_S
from twin.stats.arrays import array_from
from twin.units import Floats, utc

Stored = dict[str, Any]


def from_format_1(memory: Stored) -> Stored:
    """The same twin, with the same totals, in format 2."""
    migrate_learner(memory)
    ledger = memory.pop("ledger")
    accounts = [ledger["total"], *ledger["years"].values(), *(v["book"] for v in ledger["voyages"])]
    for totals in filter(None, accounts):
        _mark_assumed_fuel(totals, ledger["fuels"])
    memory["books"] = {"ledger": ledger, "meter": _meter(memory.pop("meter"), ledger["total"])}
    return memory


def _mark_assumed_fuel(totals: Stored, fuels: list[tuple[float, str]]) -> None:
    """Format 1 did not say which fuel was the file's. All of it was, before the first change."""
    if len(fuels) > 1 and fuels[1][0] < totals["until_s"]:
        return
    fuel, year = FUELS[fuels[0][1]], utc(totals["until_s"]).year
    if not np.isclose(totals["co2_t"], totals["fuel_t"] * fuel.co2_t_per_t):
        return
    totals["assumed_t"] = totals["fuel_t"]
    totals["assumed_matched_t"] = totals["matched_co2_t"] / fuel.co2_t_per_t
    if rate := carbon.allowances_t_per_t(fuel, year):
        totals["assumed_eu_ets_t"] = {year: totals["eu_ets_t"] / rate}


def _meter(stored: Stored, total: Stored | None) -> Meter:
    """Format 1 kept a ring of bins, with the blend of the period reports in two more columns."""
    ring, newest = array_from(stored["bins"]), stored["newest"]
    if newest is None or total is None:
        return Meter(len(ring))
    indices = np.arange(newest - len(ring) + 1, newest + 1)
    ring = np.insert(ring[indices % len(ring)], BOILER, 0, axis=1)
    *causes_t, _, other_t = total["split_t"]
    shares = np.divide(causes_t, sum(causes_t) + other_t or 1.0)

    bins = np.zeros((len(ring), BIN.size), np.float32)
    bins[:, : BIN.shares] = ring[:, :, :FLOW_SIZE].reshape(len(ring), -1)
    bins[:, BIN.shares : BIN.samples] = shares
    bins[:, BIN.samples], bins[:, BIN.learned] = ring[:, :, COUNT].max(axis=1), 1
    used = bins[:, BIN.samples] > 0
    reports = [row for flow in range(FLOWS) for row in _reports(ring, indices, flow, shares)]
    since = bin_of(total["since_s"])
    settled = [(since, int(indices[0]) - 1)] if since < indices[0] else []
    table = np.array(reports, float).reshape(-1, REPORT.size)
    return Meter(len(ring), indices[used], bins[used], table, newest, settled)


def _reports(ring: Floats, indices: np.ndarray, flow: int, shares: Floats) -> list[Floats]:
    """One report for each run of bins that hold the same reported rate of a flow."""
    rates, seconds = ring[:, flow, FLOW_SIZE], np.minimum(ring[:, flow, FLOW_SIZE + 1], WINDOW_S)
    reports = []
    for (rate, _), run in groupby(
        np.flatnonzero(seconds), lambda n: (rates[n], n - (seconds[:n] == WINDOW_S).sum())
    ):
        places, row = list(run), np.full(REPORT.size, np.nan)
        start_s = indices[places[0]] * WINDOW_S
        row[:RATES] = start_s, start_s + seconds[places].sum(dtype=float)
        row[RATES + flow], row[REPORT.state] = rate, BLENDED
        row[REPORT.shares : REPORT.shares + CAUSES] = shares
        reports.append(row)
    return reports
