"""From the errors seen so far to an error model, starting at the published one."""

import numpy as np
from numpy.typing import NDArray

from twin.sea.error_model import (
    ANALYSIS_SPREAD,
    LEADS_H,
    PUBLISHED_DRIFT,
    WIND_ANGLE,
    ErrorModel,
)
from twin.sea.scores import EVIDENCE
from twin.units import Floats

# What the starting figures are worth, in independent cases. A bias must show for longer than a
# spread before it is believed, since one storm in the wrong place looks like one.
SPREAD_PRIOR = 4.0
BIAS_PRIOR = 40.0
MAX_ANEMOMETER_EVIDENCE = 2 * SPREAD_PRIOR  # so that bad instruments can't take the model over
_LEAST_DRIFT = 0.01  # of the analysis error; keeps logarithms finite


def drift_model(against_cycles: Floats) -> ErrorModel:
    """The bias and spread of forecasts against later analyses, from the sums of `scores`."""
    evidence, errors, squares = against_cycles[EVIDENCE:]
    seen = evidence.sum(axis=2) > 0
    pooled = _across_leads(errors.sum(axis=2) / (evidence.sum(axis=2) + BIAS_PRIOR), seen)
    bias = (errors + BIAS_PRIOR * pooled) / (evidence + BIAS_PRIOR)
    bias[WIND_ANGLE:] = 0  # directions are not corrected

    # A sea state that is seldom seen borrows from the others at its lead.
    least = _LEAST_DRIFT * ANALYSIS_SPREAD
    published = np.maximum(PUBLISHED_DRIFT, least)
    variance = (squares - 2 * bias * errors) / evidence.clip(1e-12) + bias**2
    weighed = evidence * np.log(np.maximum(variance, least**2) / published**2) / 2
    pooled = _across_leads(weighed.sum(axis=2) / (evidence.sum(axis=2) + SPREAD_PRIOR), seen)
    drift = PUBLISHED_DRIFT * np.exp((weighed + SPREAD_PRIOR * pooled) / (evidence + SPREAD_PRIOR))
    # Past the longest lead seen, the published figures stand, plus any excess found at that lead.
    for quantity, known in enumerate(seen):
        last = np.flatnonzero(known).max(initial=0)
        excess = (drift - PUBLISHED_DRIFT)[quantity, last].clip(0)
        drift[quantity, last + 1 :] = PUBLISHED_DRIFT[quantity, last + 1 :] + excess
    return ErrorModel(bias, np.maximum(drift, least))


def calibrated(from_analysis: ErrorModel, against_ships: Floats) -> ErrorModel:
    """The bias and spread of forecasts against the truth: their drift, and the analysis's error.

    Anemometers see both, and teach the whole spread. They teach no bias, as theirs is mostly the
    mast's.
    """
    bias, drift = from_analysis.bias, from_analysis.spread
    spread = np.hypot(drift, ANALYSIS_SPREAD)
    evidence, errors, squares = against_ships[EVIDENCE:]
    variance = (squares - errors**2 / evidence.clip(1e-12)) / evidence.clip(1e-12)
    measured = np.sqrt(np.maximum(variance, drift**2 + (ANALYSIS_SPREAD / 2) ** 2))
    share = evidence.clip(max=MAX_ANEMOMETER_EVIDENCE)
    spread *= (measured / spread) ** (share / (share + SPREAD_PRIOR))
    return ErrorModel(bias, np.maximum.accumulate(spread, axis=1))


def _across_leads(values: Floats, seen: NDArray[np.bool_]) -> Floats:
    """`[quantity, lead, 1]`, with the leads never seen filled in from their neighbours."""
    filled = [
        np.interp(LEADS_H, np.r_[0, LEADS_H[known]], np.r_[0, row[known]])
        for row, known in zip(values, seen, strict=True)
    ]
    return np.array(filled)[:, :, None]
