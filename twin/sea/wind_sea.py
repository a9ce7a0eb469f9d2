"""Waves estimated from the wind, for files that lack them."""

import math

from twin.compiled import compiled
from twin.units import GRAVITY_MS2

# Pierson and Moskowitz (1964), for 10 m wind: a fully grown sea has Hs = 0.0246 U^2.
FULLY_GROWN_S2_M = 0.0246
# JONSWAP (Hasselmann et al., 1973), with X = g fetch / U^2: g Hs / U^2 = 0.0016 X^(1/2) and
# g Tp / U = 0.286 X^(1/3). Both sources are cited at second hand.
HEIGHT_GROWTH = 0.0016
PERIOD_GROWTH = 0.286
# Our choices: a gale seldom blows one way for further, and the open sea is seldom flat.
FETCH_M = 500e3
SWELL_M = 0.7
SHORTEST_PERIOD_S = 2.0


@compiled
def wave_height_m(wind_ms: float) -> float:
    """The significant height that a 10 m wind raises over `FETCH_M`, with some swell."""
    fetch_limited_m = HEIGHT_GROWTH * wind_ms * math.sqrt(FETCH_M / GRAVITY_MS2)
    wind_sea_m = min(FULLY_GROWN_S2_M * wind_ms**2, fetch_limited_m)
    return math.sqrt(wind_sea_m**2 + SWELL_M**2)


@compiled
def peak_period_s(height_m: float, wind_ms: float) -> float:
    """The period at which this wind has raised this height: a young sea is short and steep."""
    # Waves far too high for the wind are swell, and the law would lengthen them without end.
    wind_ms = max(wind_ms, 0.5 * math.sqrt(height_m / FULLY_GROWN_S2_M), 0.1)
    root_fetch = GRAVITY_MS2 * height_m / (HEIGHT_GROWTH * wind_ms**2)
    return max(PERIOD_GROWTH * wind_ms / GRAVITY_MS2 * root_fetch ** (2 / 3), SHORTEST_PERIOD_S)
