"""The risk of an hour in a seaway: the expected excess over a limit, in a sea that may differ.

It is the sum of two expectations. One is over the forecast's error, and buys the back-off from a
limit. The other is over the far smaller error of sampling the forecast along a route. That one is
steep, and keeps the plan itself inside the limit. Each is in units of its own error, and the errors
are logistic, for which the expected excess is a softplus.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.compiled import compiled, inlined
from twin.units import Floats

# The scales of the sampling error, in the utilisation and in the waves' direction: about what
# either changes by between two samples. The steep term sets in two scales inside the limit.
SAMPLING_SCALE, SAMPLING_VEER_DEG = 0.005, 1.5
FAR_INSIDE = -12.0  # scales of the forecast's error, at which the risk has reached its floor
AT_RISK = 0.3  # the risk at which a limit is exceeded about one time in four
ONE_SECTOR = np.zeros(0)


class ForecastError(NamedTuple):
    """How a forecast errs at some lead, and how far its own figures bind a plan there."""

    scale: Floats | float  # of the error in a load, as a share of it
    veer_deg: Floats | float  # and of the error in the waves' direction
    binding: Floats | float = 1.0  # the weight of the steep term


def risk(
    load: ArrayLike,
    limits: Floats,
    error: ForecastError,
    sector_ends_deg: Floats = ONE_SECTOR,
    off_bow_deg: ArrayLike = 0.0,
) -> Floats:
    """The risk of a load, such as a wave height, whose limit may differ by sector.

    Each sector's limit counts by the chance that the sea comes from it. The load, the angle and the
    error's fields broadcast.
    """
    given = load, off_bow_deg, *error
    rows = np.empty((len(given), *np.broadcast(*given).shape))
    for row, values in enumerate(given):
        rows[row] = values
    return _risks(rows.reshape(len(given), -1), limits, sector_ends_deg).reshape(rows.shape[1:])


def exceedance(risk: Floats) -> Floats:
    """The number whose softplus is this risk. It is nearly linear in the sea, so it is what the
    program linearises. Well inside a limit it is the log-odds of being over it.
    """
    return risk + np.log(-np.expm1(-risk))


@inlined
def _softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@inlined
def _expected_excess(
    load: float, limits: Floats, scale: float, ends_deg: Floats, angle_deg: float, veer_deg: float
) -> float:
    total, before = 0.0, 1.0
    for k in range(len(limits)):
        aft = 1 / (1 + math.exp((ends_deg[k] - angle_deg) / veer_deg)) if k < len(ends_deg) else 0.0
        over = (load / limits[k] - 1) / scale
        if over > FAR_INSIDE:
            total += (before - aft) * _softplus(over)
        before = aft
    return total


@compiled(error_model="numpy")
def _risks(rows: Floats, limits: Floats, ends_deg: Floats) -> Floats:
    found, lowest = np.empty(rows.shape[1]), np.inf
    for limit in limits:
        lowest = min(lowest, limit)
    for i in range(len(found)):
        load, angle_deg, scale, veer_deg = rows[0, i], rows[1, i], rows[2, i], rows[3, i]
        found[i] = math.exp(FAR_INSIDE)
        if load > lowest * (1 + FAR_INSIDE * scale):
            found[i] += _expected_excess(load, limits, scale, ends_deg, angle_deg, veer_deg)
        if load > lowest * (1 + FAR_INSIDE * SAMPLING_SCALE):
            load *= 1 + 2 * SAMPLING_SCALE
            found[i] += rows[4, i] * _expected_excess(
                load, limits, SAMPLING_SCALE, ends_deg, angle_deg, SAMPLING_VEER_DEG
            )
    return found
