"""The weather in a window: what the ship measured, filled in from a forecast corrected by it."""

import math
from typing import NamedTuple

from msgspec import Struct

from twin.physics.wind import true_wind
from twin.sea import wind_sea
from twin.sea.sea import Sea, conditions_at
from twin.signals.wind_residual import LIGHT_AIR_MS, WindResidual
from twin.signals.window import Window
from twin.state import WINDOW_S
from twin.units import HOUR_S, KNOT_MS

WIND_SEA_FOLLOWS_S = 6 * HOUR_S  # waves lag the wind that raises them
# The cover of any forecast, of one with wind, and of one that also has waves of its own.
_LEAST_COVER, _WIND_COVER, _WAVES_COVER = 0.45, 0.7, 0.9
_GROWN_SHARE = 0.8  # a wind seldom holds for long enough to raise its full sea


class WindowWeather(NamedTuple):
    """The wind, waves and current that the ship met in one window.

    `wind_deg` and `wave_deg` are off the bow, and None if the heading or direction is unknown.
    """

    wind_ms: float = 0.0
    wind_deg: float | None = None
    wave_height_m: float = 0.0
    wave_deg: float | None = None
    wave_period_s: float = wind_sea.SHORTEST_PERIOD_S
    fair_current_ms: float = 0.0
    wind_from_deg: float | None = None  # true
    known: bool = False
    waves_known: bool = False  # or else they are guessed from the wind


def heading_of(window: Window) -> float | None:
    """The window's heading in degrees, or else its course over the ground."""
    return window.means.get("heading_deg", window.means.get("cog_deg"))


def measured_wind(window: Window) -> tuple[float, float | None, float | None] | None:
    """The true wind in m/s, its direction and its angle off the bow, or None if unmeasured."""
    means, heading_deg = window.means, heading_of(window)
    ground_kn = means.get("sog_kn", means.get("stw_kn"))
    apparent_ms, angle_deg = (means.get(f"apparent_wind_{k}") for k in ("speed_ms", "angle_deg"))
    given = "wind_speed_ms" in window.readings and "wind_from_deg" in means
    if given or apparent_ms is None or angle_deg is None or ground_kn is None:
        if "wind_speed_ms" not in means:
            return None
        return means["wind_speed_ms"], means.get("wind_from_deg"), None
    bow_deg = heading_deg or 0.0
    course_deg = bow_deg if heading_deg is None else means.get("cog_deg", bow_deg)
    u, v = true_wind(apparent_ms, angle_deg, bow_deg, ground_kn * KNOT_MS, course_deg)
    from_deg = math.degrees(math.atan2(-u, -v)) % 360
    return math.hypot(u, v), None if heading_deg is None else from_deg, from_deg - bow_deg


class WeatherEstimator(Struct):
    """Combines measured weather with the forecast, using the last hours' error in the wind."""

    time_s: float = 0.0
    measured_ms: float = 0.0
    forecast_ms: float = 0.0
    residual: WindResidual = WindResidual()

    def weather(
        self, window: Window, sea: Sea, position: tuple[float, float] | None
    ) -> WindowWeather:
        """The window's weather: measured where it is, or else forecast for `position`."""
        means, heading_deg = window.means, heading_of(window)
        wind, forecast, fair_ms = measured_wind(window), None, 0.0
        # A forecast at one place and time says little about a whole day's report.
        if position is not None and sea.end_s is not None and window.period is None:
            found = conditions_at(sea.packed, *position, window.start_s + WINDOW_S / 2)
            forecast = found if found[7] > _LEAST_COVER else None
            if heading_deg is not None:
                course = math.radians(heading_deg)
                fair_ms = found[5] * math.sin(course) + found[6] * math.cos(course)
        forecast_ms = math.hypot(*forecast[:2]) if forecast else None

        gain = 1.0
        if wind is not None:
            self._remember(window.start_s, wind[0], forecast_ms)
            gain = (self.measured_ms + LIGHT_AIR_MS) / (self.forecast_ms + LIGHT_AIR_MS)
            if forecast and forecast[7] > _WIND_COVER:
                self.residual = self.residual.updated(window.start_s, *wind[:2], *forecast[:2])
        wind_ms, from_deg, wind_deg = wind or (forecast_ms or 0.0, None, None)
        if forecast and from_deg is None and wind_deg is None:
            from_deg = math.degrees(math.atan2(-forecast[0], -forecast[1])) % 360
        if from_deg is not None and heading_deg is not None:
            wind_deg = from_deg - heading_deg

        if forecast:
            # Only the wind sea answers to the local wind, so half of the error is carried over.
            height_m = forecast[2] * math.sqrt(min(max(gain, 0.5), 2.0))
        else:
            height_m = _wind_sea_m(self.measured_ms) if wind else 0.0
        height_m = means.get("wave_height_m", height_m)
        waves_from_deg = means.get("wave_from_deg", forecast[3] if forecast else None)
        wave_deg = wind_deg
        if waves_from_deg is not None and heading_deg is not None:
            wave_deg = waves_from_deg - heading_deg
        period_s = means.get("wave_period_s") or (
            forecast[4] if forecast else wind_sea.peak_period_s(height_m, wind_ms)
        )
        waves_known = bool(forecast and forecast[7] > _WAVES_COVER) or "wave_height_m" in means
        known = bool(wind or forecast) or waves_known
        return WindowWeather(
            wind_ms, wind_deg, height_m, wave_deg, period_s, fair_ms, from_deg, known, waves_known
        )

    def _remember(self, time_s: float, measured_ms: float, forecast_ms: float | None) -> None:
        share = 1 - math.exp(-abs(time_s - self.time_s) / WIND_SEA_FOLLOWS_S)
        expected_ms = measured_ms if forecast_ms is None else forecast_ms
        self.measured_ms += share * (measured_ms - self.measured_ms)
        self.forecast_ms += share * (expected_ms - self.forecast_ms)
        self.time_s = time_s


def _wind_sea_m(wind_ms: float) -> float:
    """The significant height of the sea that this wind raises, with no swell."""
    grown_m2 = wind_sea.wave_height_m(wind_ms) ** 2 - wind_sea.SWELL_M**2
    return _GROWN_SHARE * math.sqrt(max(grown_m2, 0.0))
