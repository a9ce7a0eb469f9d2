"""How wrong a forecast is, by quantity, lead time and sea state."""

from dataclasses import dataclass

import numpy as np

from twin.compiled import called, compiled, inlined
from twin.units import Floats

QUANTITIES = ("wind_speed_ms", "wave_height_m", "wave_period_s", "wind_from_deg", "wave_from_deg")
SPEED, HEIGHT, PERIOD, WIND_ANGLE, WAVE_ANGLE = range(5)

LEADS_H = np.array([0.0, 6, 12, 24, 36, 48, 72, 96, 120, 144, 168, 240])
# The sea states of Marjanović (2026), 4.2.3, by wave height: their bounds and their middles.
STATE_BOUNDS_M = np.array([2.5, 4.0, 6.0])
STATES_M = np.array([1.25, 3.25, 5.0, 7.5])

# The middles of the ranges in Marjanović (2026), 4.2.3, for seas of 2.5 to 4 m. Directions are
# given there as mean absolute errors, which for a normal error are sqrt(2 / pi) of the RMSE.
_RMSE_PER_MAE = np.sqrt(np.pi / 2)
RMSE_24_H = np.array([0.65, 0.085, 0.14, 4.2 * _RMSE_PER_MAE, 2.4 * _RMSE_PER_MAE])
RMSE_168_H = np.array([3.7, 0.84, 1.28, 42.2 * _RMSE_PER_MAE, 24.0 * _RMSE_PER_MAE])
# Those are errors against the analysis, which has its own: 0.2 to 0.3 m of wave height in the
# same section. The other four are our estimates.
ANALYSIS_RMSE = np.array([1.0, 0.25, 0.5, 10.0, 10.0])
# Errors go as wave height to these powers: our fit to the section's remarks on other sea states.
STATE_EXPONENT = np.array([0.6, 0.8, 0.0, -0.3, -0.2])

_BY_STATE = ((STATES_M / STATES_M[1]) ** STATE_EXPONENT[:, None])[:, None, :]
_FIRST_DAY = np.outer(RMSE_24_H, np.sqrt(LEADS_H / 24).clip(max=1))
_LATER_DAYS = np.outer(RMSE_168_H - RMSE_24_H, (LEADS_H - 24).clip(0) / (168 - 24))
# The two parts of the error: how far a forecast drifts from the analysis, and that from the truth.
PUBLISHED_DRIFT = (_FIRST_DAY + _LATER_DAYS)[:, :, None] * _BY_STATE
ANALYSIS_SPREAD = ANALYSIS_RMSE[:, None, None] * _BY_STATE


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """A forecast's bias and spread, as tables of `[quantity, lead, forecast sea state]`."""

    bias: Floats  # forecast minus truth
    spread: Floats  # the standard deviation that is left once the bias is removed

    @classmethod
    def published(cls) -> "ErrorModel":
        """The starting model: no bias, and the spreads of Marjanović (2026)."""
        return cls(np.zeros_like(PUBLISHED_DRIFT), np.hypot(PUBLISHED_DRIFT, ANALYSIS_SPREAD))

    @classmethod
    def certain(cls) -> "ErrorModel":
        """A model with no bias and no spread, for weather that is known."""
        nothing = np.zeros((len(QUANTITIES), LEADS_H.size, STATES_M.size))
        return cls(nothing, nothing)

    def spread_at(self, quantity: int, lead_h: Floats, wave_height_m: Floats) -> Floats:
        """The standard error of one of `QUANTITIES`, in its unit, for flat arrays of points."""
        return _read_many(self.spread, quantity, lead_h, wave_height_m)


@inlined
def _between(knots: Floats, value: float) -> tuple[int, float]:
    index = 0
    while index < knots.size - 2 and value > knots[index + 1]:
        index += 1
    share = (value - knots[index]) / (knots[index + 1] - knots[index])
    return index, min(max(share, 0.0), 1.0)


@called
def read_table(table: Floats, quantity: int, lead_h: float, wave_height_m: float) -> float:
    """A value of an `ErrorModel` table: bilinear between the knots, and level beyond them."""
    i, later = _between(LEADS_H, lead_h)
    j, rougher = _between(STATES_M, wave_height_m)
    early = table[quantity, i, j] * (1 - rougher) + table[quantity, i, j + 1] * rougher
    late = table[quantity, i + 1, j] * (1 - rougher) + table[quantity, i + 1, j + 1] * rougher
    return early * (1 - later) + late * later


@compiled
def _read_many(table: Floats, quantity: int, lead_h: Floats, wave_height_m: Floats) -> Floats:
    values = np.empty(lead_h.size)
    for i in range(lead_h.size):
        values[i] = read_table(table, quantity, lead_h[i], wave_height_m[i])
    return values
