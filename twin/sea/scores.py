"""Running sums of forecast errors, and the scores of Marjanović (2026), 4.2.1, that they give."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from twin.sea.error_model import (
    ANALYSIS_SPREAD,
    LEADS_H,
    QUANTITIES,
    STATE_BOUNDS_M,
    STATES_M,
    WIND_ANGLE,
    ErrorModel,
)
from twin.units import Floats

BAND_90 = 1.6449  # standard deviations either side
MAX_DEVIATIONS = 6.0  # a broken sensor or file counts for no more than this in the model
MAX_EVIDENCE = 2000.0  # independent cases; beyond it, old ones are forgotten, as seasons change
NEIGHBOURHOOD = 5  # nodes each way, for the fractions skill score

# What is summed. The scores keep everything. The model's three are weighted and forgotten.
(PAIRS, ERROR, ABSOLUTE, SQUARE, TRUTH, POTENTIAL, CRPS, IN_BAND) = range(8)
(FRACTION_ERROR, FRACTION_WORST, EVIDENCE, WEIGHED_ERROR, WEIGHED_SQUARE) = range(8, 13)
SHAPE = (13, len(QUANTITIES), LEADS_H.size, STATES_M.size)


class Pairs(NamedTuple):
    """Forecasts of one quantity at one lead, and what came. NaN in either leaves a pair out."""

    quantity: int
    lead_h: float
    forecast: Floats
    truth: Floats
    state_m: Floats  # the forecast wave height
    evidence: Floats  # each pair's share of an independent case


def lead_index(lead_h: float) -> int:
    """The index of the nearest of `LEADS_H`."""
    return int(np.abs(LEADS_H - lead_h).argmin())


def add(sums: Floats, pairs: Pairs, model: ErrorModel) -> int:
    """Adds the pairs' errors into `sums`, judged against `model`. Returns how many counted."""
    known = np.isfinite(pairs.forecast + pairs.truth)
    forecast, truth, state_m, evidence = (array[known] for array in pairs[2:])
    quantity, lead = pairs.quantity, lead_index(pairs.lead_h)
    cell, state = sums[:, quantity, lead], np.searchsorted(STATE_BOUNDS_M, state_m, side="right")

    def count(row: int, values: Floats | None) -> None:
        cell[row] += np.bincount(state, values, STATES_M.size)

    error = forecast - truth
    if quantity >= WIND_ANGLE:
        error = (error + 180) % 360 - 180
    count(PAIRS, None)
    count(ERROR, error)
    count(ABSOLUTE, np.abs(error))
    count(SQUARE, error**2)
    count(TRUTH, truth)
    usual = (cell[TRUTH] / cell[PAIRS].clip(1))[state]
    count(POTENTIAL, (np.abs(forecast - usual) + np.abs(truth - usual)) ** 2)

    spread = np.interp(state_m, STATES_M, model.spread[quantity, lead])
    z = (error - np.interp(state_m, STATES_M, model.bias[quantity, lead])) / spread
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    count(CRPS, spread * (z * (2 * ndtr(z) - 1) + 2 * density - 1 / np.sqrt(np.pi)))
    count(IN_BAND, (np.abs(z) <= BAND_90).astype(float))

    own = np.interp(state_m, STATES_M, ANALYSIS_SPREAD[quantity, 0])
    most = MAX_DEVIATIONS * np.maximum(spread, own)
    error = error.clip(-most, most)
    count(EVIDENCE, evidence)
    count(WEIGHED_ERROR, evidence * error)
    count(WEIGHED_SQUARE, evidence * error**2)
    cell[EVIDENCE:] *= MAX_EVIDENCE / cell[EVIDENCE].clip(MAX_EVIDENCE)
    return error.size


def add_fractions(sums: Floats, pairs: Pairs) -> None:
    """Adds two maps of wave height into the sums of the fractions skill score."""
    from scipy.ndimage import uniform_filter

    known = np.isfinite(pairs.forecast + pairs.truth)
    cell = sums[:, pairs.quantity, lead_index(pairs.lead_h)]
    for state, bound_m in enumerate(STATE_BOUNDS_M, start=1):
        events = np.array([pairs.forecast >= bound_m, pairs.truth >= bound_m]) & known
        if events.any():
            size = (1, NEIGHBOURHOOD, NEIGHBOURHOOD)
            forecast, truth = uniform_filter(events.astype(float), size, mode="constant")
            cell[FRACTION_ERROR, state] += ((forecast - truth) ** 2).sum()
            cell[FRACTION_WORST, state] += (forecast**2 + truth**2).sum()
