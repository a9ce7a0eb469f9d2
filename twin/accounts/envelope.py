"""The operating envelope: the speeds, draughts and winds in which a ship has been measured."""

import math
from typing import Literal

import numpy as np
from msgspec import Struct

from twin.learning.observation import Observation
from twin.state import WINDOW_S
from twin.units import HOUR_S, Floats

Gap = Literal["speed", "draught", "weather"]

NO_WIND_DATA = -1  # in place of a Beaufort force
MIN_HOURS = 12.0  # near a point, for it to count as inside the data
_DRAUGHT_STEP_M = 0.25
_SHAPE = (100, 200, 14)  # knots, steps of draught, and forces from `NO_WIND_DATA` to 12
_NEAR_KN, _NEAR_DRAUGHT = 1.0, 0.08  # the second as a fraction of the draught
_LIGHT_FORCE = 3  # up to here, wind and waves cost so little that the forces count as one
_MIN_LOAD_RANGE = 0.15  # of the design draught, for a ship to have two loading conditions
_WMO_MS = 0.836  # the wind at 10 m is this times the Beaufort force to the power 1.5


def beaufort_wind_ms(force: Floats) -> Floats:
    """The mean wind speed at each Beaufort force."""
    return _WMO_MS * force**1.5


class Envelope(Struct):
    """Hours of data by speed in whole knots, draught in steps of 0.25 m, and Beaufort force."""

    hours: dict[int, float] = {}  # by the cell's flat index in an array of `_SHAPE`

    def add(self, observation: Observation, draught_m: float) -> None:
        """Counts a window or a report that the twin has learned from."""
        weather, (start_s, end_s) = observation.weather, observation.window.period or (0, WINDOW_S)
        force = round(math.cbrt(weather.wind_ms / _WMO_MS) ** 2) if weather.known else NO_WIND_DATA
        place = round(observation.speed_kn or 0), round(draught_m / _DRAUGHT_STEP_M), force + 1
        cell = int(np.ravel_multi_index(place, _SHAPE, mode="clip"))
        self.hours[cell] = self.hours.get(cell, 0.0) + (end_s - start_s) / HOUR_S

    def columns(self) -> Floats:
        """Four rows, with a column for each cell: its knots, draught in metres, force and hours."""
        knots, steps, forces = np.unravel_index(np.array(list(self.hours), int), _SHAPE)
        return np.array([knots, steps * _DRAUGHT_STEP_M, forces - 1, list(self.hours.values())])

    def loading_draughts_m(self, design_m: float) -> tuple[float, ...]:
        """The ship's usual deep and light draughts, her only one, or none with no data."""
        _, draughts_m, _, hours = self.columns()
        if not hours.sum():
            return ()

        def quantile(share: float, among: Floats) -> float:
            return float(np.quantile(draughts_m, share, weights=among, method="inverted_cdf"))

        light_m, deep_m = quantile(0.05, hours), quantile(0.95, hours)
        if deep_m - light_m < _MIN_LOAD_RANGE * design_m:
            return (quantile(0.5, hours),)
        laden = draughts_m > (light_m + deep_m) / 2
        return quantile(0.5, hours * laden), quantile(0.5, hours * ~laden)


def support(
    cells: Floats, speed_kn: float, draught_m: float, force: int
) -> tuple[float, Gap | None]:
    """The hours of data near a point, and what first takes it outside the data, if anything does.

    Args:
        cells: From `Envelope.columns`.
    """
    speeds_kn, draughts_m, forces, hours = cells
    light = (forces <= _LIGHT_FORCE) & (force <= _LIGHT_FORCE)
    near: dict[Gap, Floats] = {
        "speed": abs(speeds_kn - speed_kn) <= _NEAR_KN,
        "draught": abs(draughts_m - draught_m) <= max(_NEAR_DRAUGHT * draught_m, _DRAUGHT_STEP_M),
        "weather": (forces != NO_WIND_DATA) & (light | (forces == force)),
    }
    gap = None
    for name, close in near.items():
        hours = hours * close
        gap = gap or (name if hours.sum() < MIN_HOURS else None)
    return float(hours.sum()), gap
