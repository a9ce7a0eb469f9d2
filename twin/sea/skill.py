"""The weather.skill message: how good the forecasts have been."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from msgspec import Struct

from twin.sea import scores
from twin.sea.error_model import LEADS_H, QUANTITIES, WIND_ANGLE, ErrorModel
from twin.units import Floats
from twin.wire import Moment, Outgoing

Reference = Literal["analysis", "anemometer"]
SEA_STATES = ("0-2.5 m", "2.5-4 m", "4-6 m", "6+ m")


class Score(Struct, frozen=True, kw_only=True):
    """Errors are forecast minus truth, before any correction, in the variable's unit."""

    against: Reference
    variable: str
    lead_h: float
    sea_state: str  # the forecast wave height, or "all"
    pairs: int
    bias: float
    rmse: float
    mae: float  # circular, for a direction
    crps: float  # of the spread expected from this reference, as it stood before each case
    in_band_90: float  # the share that fell in that spread's 90% band
    agreement: float | None  # Willmott's index; none for a direction or "all"
    fss: float | None  # for wave height: the fractions skill score of reaching this sea state
    correction: float | None  # what the model now takes off; none for "all"
    spread: float | None  # the standard deviation that scenarios now have; none for "all"


class Growth(Struct, frozen=True, kw_only=True):
    """The slope of the RMSE against lead, and of its logarithm."""

    against: Reference
    variable: str
    linear_per_h: float
    exponential_per_h: float


class Skill(Outgoing, frozen=True, kw_only=True):
    as_of: Moment  # the issue time of the cycle that brought it up to date
    scores: list[Score]
    growth: list[Growth]


def scores_of(against: Reference, sums: Floats, model: ErrorModel) -> Iterator[Score]:
    """Yields the scores of each variable, lead and sea state for which `sums` has cases."""
    for quantity, lead in np.argwhere(sums[scores.PAIRS].any(axis=2)):
        by_state = sums[:, quantity, lead]
        for state, cell in enumerate([*by_state.T.tolist(), by_state.sum(axis=1).tolist()]):
            if not (pairs := cell[scores.PAIRS]):
                continue
            one = state < len(SEA_STATES)
            potential = cell[scores.POTENTIAL] if one and quantity < WIND_ANGLE else 0
            worst = cell[scores.FRACTION_WORST] if one else 0
            yield Score(
                against=against,
                variable=QUANTITIES[quantity],
                lead_h=float(LEADS_H[lead]),
                sea_state=SEA_STATES[state] if one else "all",
                pairs=int(pairs),
                bias=cell[scores.ERROR] / pairs,
                rmse=math.sqrt(cell[scores.SQUARE] / pairs),
                mae=cell[scores.ABSOLUTE] / pairs,
                crps=cell[scores.CRPS] / pairs,
                in_band_90=cell[scores.IN_BAND] / pairs,
                agreement=1 - cell[scores.SQUARE] / potential if potential else None,
                fss=1 - cell[scores.FRACTION_ERROR] / worst if worst else None,
                correction=float(model.bias[quantity, lead, state]) if one else None,
                spread=float(model.spread[quantity, lead, state]) if one else None,
            )


def growth_of(against: Reference, sums: Floats) -> Iterator[Growth]:
    """Yields the growth of the error with lead, for each variable scored at two leads or more."""
    totals = sums.sum(axis=3)
    for variable, pairs, squares in zip(
        QUANTITIES, totals[scores.PAIRS], totals[scores.SQUARE], strict=True
    ):
        if (seen := squares > 0).sum() > 1:
            rmse = np.sqrt(squares[seen] / pairs[seen])
            slopes = np.polyfit(LEADS_H[seen], np.c_[rmse, np.log(rmse)], 1)[0].tolist()
            yield Growth(
                against=against,
                variable=variable,
                linear_per_h=slopes[0],
                exponential_per_h=slopes[1],
            )
