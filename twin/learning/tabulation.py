"""Power, speed and fuel with 90% bands, for each row of a table of conditions."""

import math

import numpy as np
import pandas as pd

from twin.errors import InputError
from twin.learning.predictor import BAND_SIGMAS
from twin.performance import Performance
from twin.sea.conditions import Conditions
from twin.sea.wind_sea import peak_period_s
from twin.units import Floats

_GIVEN = ("speed_kn", "power_kw")
_WEATHER = ("wind_speed_ms", "wind_from_deg", "wave_height_m", "wave_from_deg", "wave_period_s")
_COLUMNS = (*_GIVEN, "heading_deg", *_WEATHER)
# The twin's covariance is of the curve's level. Its few terms can't follow every bend of the true
# curve, which leaves this much error in the log power at any one speed. A judgement, not a fit.
_CURVE_SIGMA = 0.01
_STEP = 1.01  # on the power, for a slope by finite difference
_SLOPE_RANGE = (0.15, 1.0)  # of log speed on log power: the cube law gives a third


def predict(performance: Performance, table: pd.DataFrame, mcr_kw: float) -> pd.DataFrame:
    """The result of `Twin.predict`, which describes the columns."""
    columns = _checked(table)
    sea, heading_deg = _conditions(columns, len(table)), columns.get("heading_deg", 0.0)
    by_speed = "speed_kn" in columns
    if by_speed:
        speed_kn = columns["speed_kn"]
        power_kw = performance.power_kw(speed_kn, sea, heading_deg)
    else:
        power_kw = columns["power_kw"]
        speed_kn = performance.speed_kn(power_kw, sea, heading_deg)
    # Past MCR the engine has no curve, so the slope and the SFOC at MCR stand in.
    rated_kw = np.clip(power_kw, 1e-3 * mcr_kw, mcr_kw)
    speed_sigma, power_sigma = performance.speed_sigma(rated_kw, sea, heading_deg), 0 * rated_kw
    slow, fast = (performance.speed_kn(rated_kw * by, sea, heading_deg) for by in (1, _STEP))
    slope = np.clip(np.log(fast / slow) / math.log(_STEP), *_SLOPE_RANGE)
    speed_sigma = np.hypot(speed_sigma, slope * _CURVE_SIGMA)
    if by_speed:
        speed_sigma, power_sigma = 0 * speed_sigma, speed_sigma / slope
    fuel_kg_h = performance.fuel_kg_h(rated_kw) * power_kw / rated_kw
    fuel_sigma = np.hypot(power_sigma, math.sqrt(performance.covariance[3, 3]))
    result = {}
    for name, unit, value, sigma in (
        ("speed", "kn", speed_kn, speed_sigma),
        ("power", "kw", power_kw, power_sigma),
        ("fuel", "kg_h", fuel_kg_h, fuel_sigma),
    ):
        spread = np.exp(BAND_SIGMAS * sigma)
        result[f"{name}_{unit}"] = value
        result[f"{name}_low_{unit}"], result[f"{name}_high_{unit}"] = value / spread, value * spread
    return pd.DataFrame(result, index=table.index)


def _checked(table: pd.DataFrame) -> dict[str, Floats]:
    if unknown := [str(name) for name in table if name not in _COLUMNS]:
        raise InputError(f"unknown column {unknown[0]!r}: the columns are {', '.join(_COLUMNS)}")
    if sum(name in table for name in _GIVEN) != 1:
        raise InputError("give either a speed_kn or a power_kw column")
    columns = {}
    for name in map(str, table):
        values = columns[name] = pd.to_numeric(table[name], errors="coerce").to_numpy(float)
        if (bad := ~np.isfinite(values) | ((values < 0) & (not name.endswith("_deg")))).any():
            raise InputError(f"{name} is missing or negative in row {table.index[bad][0]}")
    return columns


def _conditions(columns: dict[str, Floats], rows: int) -> Conditions:
    """What is left out is calm. Wind with no direction is from ahead, and waves go with it."""
    zeros = np.zeros(rows)
    wind_ms, height_m = columns.get("wind_speed_ms", zeros), columns.get("wave_height_m", zeros)
    wind_from_deg = columns.get("wind_from_deg", columns.get("heading_deg", zeros))
    period_s = columns.get("wave_period_s", np.array(list(map(peak_period_s, height_m, wind_ms))))
    source = np.radians(wind_from_deg)
    wind = -wind_ms * np.sin(source), -wind_ms * np.cos(source)
    waves = height_m, columns.get("wave_from_deg", wind_from_deg), period_s
    return Conditions(*wind, *waves, zeros, zeros, zeros + 1)
