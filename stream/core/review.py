"""A cheap check of a new forecast against a plan, to say which ships to solve first, or at all."""

from typing import NamedTuple

import numpy as np

from control.advice import Advice
from twin.sea.conditions import Conditions
from twin.sea.error_model import HEIGHT, PERIOD, SPEED, WAVE_ANGLE, ErrorModel
from twin.sea.sea import Sea
from twin.units import HOUR_S, Floats

POINTS = 64  # along the plan, evenly in time
# A plan already allows for the forecast's error. A change is counted in sigmas of that error, and
# matters past either of these, in the root mean square or at one point. Both are our choices.
MEAN_SIGMAS, WORST_SIGMAS = 0.5, 2.0
CURRENT_SIGMA_MS, COVER_SIGMA, ICE_SIGMA = 0.1, 0.1, 0.03
WORSENING_WEIGHT = 100.0  # puts ships whose seas have risen before all others
_ERRORS = ErrorModel.published()


class PlannedWeather(NamedTuple):
    """The weather that a plan was made for, along its track."""

    points: Floats  # rows of latitude, longitude and time
    conditions: Conditions
    ice: Floats

    @classmethod
    def of(cls, advice: Advice, sea: Sea) -> "PlannedWeather | None":
        """The weather along an advice's route. None if it has none, or should be replanned."""
        if len(advice.route) < 2 or "unsafe" in advice.statuses:
            return None
        lat, lon, time_s = np.array([(p.lat, p.lon, p.time.timestamp()) for p in advice.route]).T
        times_s = np.linspace(time_s[0], time_s[-1], POINTS)
        track = (np.interp(times_s, time_s, axis) for axis in (lat, np.unwrap(lon, period=360)))
        return cls._at(np.array([*track, times_s]), sea)

    @classmethod
    def _at(cls, points: Floats, sea: Sea) -> "PlannedWeather":
        return cls(points, sea.at(*points), np.nan_to_num(sea.ice_cover(*points)))

    def impact(self, sea: Sea, length_m: float) -> float:
        """How much `sea` differs for this plan. Under 1, the plan can wait for its routine advice.

        A rise of the waves counts most, and more so for a short ship (`length_m`).
        """
        now = self._at(self.points, sea)
        old, new = self.conditions, now.conditions
        lead_h = (self.points[2] - self.points[2, 0]) / HOUR_S

        def sigma(quantity: int) -> Floats:
            return _ERRORS.spread_at(quantity, lead_h, old.wave_height_m)

        change = Conditions(*np.subtract(new, old))
        sigmas = np.abs(
            [
                np.hypot(change.wind_u_ms, change.wind_v_ms) / (np.sqrt(2) * sigma(SPEED)),
                change.wave_height_m / sigma(HEIGHT),
                change.wave_period_s / sigma(PERIOD),
                ((change.wave_from_deg + 180) % 360 - 180) / sigma(WAVE_ANGLE),
                np.hypot(change.current_u_ms, change.current_v_ms) / CURRENT_SIGMA_MS,
                change.cover / COVER_SIGMA,
                (now.ice - self.ice) / ICE_SIGMA,
            ]
        )
        mean = np.sqrt((sigmas**2).mean(axis=1)).max()
        impact = max(mean / MEAN_SIGMAS, sigmas.max() / WORST_SIGMAS)
        if impact < 1:
            return float(impact)
        energy_rise = max((new.wave_height_m**2 - old.wave_height_m**2).max(), 0) / length_m
        worsening = energy_rise + max((now.ice - self.ice).max(), 0)
        return float(2 - 1 / impact + WORSENING_WEIGHT * worsening)
