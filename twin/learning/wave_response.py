"""The basis functions in which a ship's response to waves is learned.

Her resistance in waves is the formula's, times `exp(basis @ coefficients)`. The basis is smooth
in the encounter angle, the height and the period. With independent normal priors on the
coefficients this is a reduced-rank Gaussian process, which a Kalman filter can update online.
"""

import math

import numpy as np

from twin.compiled import compiled
from twin.units import GRAVITY_MS2, Floats

# Each function's name, and the prior standard deviation of its coefficient. They are sized on the
# tuning ships, for what a twin taught in light seas predicts in storms. The height of the formula's
# resonance is doubted most, and a trend with the period least. Stored twins hold this order.
PRIOR_SIGMAS = {
    "level": 0.25,
    "astern": 0.5,
    "abeam": 0.35,
    "high": 0.3,
    "bow against quarter": 0.55,
    "oblique": 0.2,
    "high astern": 0.35,
    "high abeam": 0.25,
    "low": 0.4,
    "very high": 0.6,
    "long": 0.15,
    "long astern": 0.25,
    "long abeam": 0.25,
    "off resonance": 0.7,
}
SIZE = len(PRIOR_SIGMAS)
LEVEL, ASTERN, ABEAM, HIGH = range(4)
# The means of "astern" and "abeam" over all directions, weighted by the resistance.
_ANY_ASTERN, _ANY_ABEAM = 0.2, 0.5
_LOW, _VERY_HIGH = 1.4, 2.5  # knees
_LONGEST = 1.2  # in the logarithm of the wavelength over the ship's: where its effect levels off


@compiled
def basis(off_bow_deg: float, height: float, period: float) -> Floats:
    """The basis functions for one sea.

    `off_bow_deg` is NaN if the direction is unknown. `height` is the significant height over
    the formula's knee, and `period` the peak period over `resonant_period_s`.
    """
    astern, abeam, skew, oblique = _ANY_ASTERN, _ANY_ABEAM, 0.0, 0.0
    if not math.isnan(off_bow_deg):
        cosine = math.cos(math.radians(off_bow_deg))
        astern, abeam = ((1 - cosine) / 2) ** 2, 1 - cosine**2
        skew, oblique = abeam * cosine, 4 * abeam * cosine**2 - 0.5
    high = 0.25 * math.log1p(height**4)
    low = 1 / (1 + (height / _LOW) ** 3)  # so that light seas say little about storms
    very_high = 0.25 * math.log1p((height / _VERY_HIGH) ** 4)
    long = _LONGEST * math.tanh(2 * math.log(max(period, 0.01)) / _LONGEST)
    by_angle = (1.0, astern, abeam, high, skew, oblique)
    by_height = (high * astern, high * abeam, low, very_high)
    return np.array(by_angle + by_height + (long, long * astern, long * abeam, long**2))


@compiled
def basis_rows(seas: Floats) -> Floats:
    """`basis` for each row of `seas`, which holds its three arguments."""
    rows = np.empty((len(seas), SIZE))
    for i in range(len(seas)):
        rows[i] = basis(seas[i, 0], seas[i, 1], seas[i, 2])
    return rows


def resonant_period_s(length_m: float) -> float:
    """The period of deep-water waves as long as the ship."""
    return math.sqrt(2 * math.pi * length_m / GRAVITY_MS2)
