"""The speed, draught and sea of one window, and the resistance that physics expects there."""

import math
from typing import NamedTuple

import numpy as np

from twin.learning import wave_response
from twin.physics.resistance import lackenby_speed_loss
from twin.physics.tables import pack, resistances_at
from twin.prior import Prior, ShipLaws
from twin.signals.weather import WindowWeather
from twin.signals.window import Window
from twin.units import KNOT_MS, Floats

UNDERWAY_SHARE = 0.3  # of the service speed
_DRAUGHT_STEP = 0.1  # of the design draught, between the draughts that are tabulated
_USUAL_SHARE, _SPEED_RATIO_RANGE = 0.85, (0.4, 1.5)
_ANY_ANGLE_DEG = (30.0, 90.0, 150.0)


class OperatingPoint(NamedTuple):
    """The inputs of the resistance model. None comes from the window's power, rpm or fuel."""

    speed_ms: float  # through the water, as it would be in deep water
    calm_n: float
    wind_n: float
    waves_n: float
    log_speed: float  # the logarithm of the speed, over a usual one
    log_draught: float  # the logarithm of the draught, over the design draught
    wave_basis: Floats  # `wave_response.basis` for this sea
    crosswind_n: float  # the head-wind drag that the wind's part from abeam would give
    log_gap: float  # the logarithm of the speed over the ground, over the log's speed
    sea_known: bool  # whether the waves' height and direction were measured or forecast


def log_speed_of(prior: Prior, speed_ms: Floats) -> Floats:
    """The logarithm of each speed over the ship's usual one, held within a range."""
    return np.log(np.clip(speed_ms / speed_from_log(prior, 0.0), *_SPEED_RATIO_RANGE))


def speed_from_log(prior: Prior, log_speed: float) -> float:
    """The speed in m/s that a `log_speed_of` stands for."""
    return _USUAL_SHARE * prior.service_ms * math.exp(log_speed)


class TabulatedPrior:
    """The ship file's physics at any draught, interpolated between cached tables."""

    def __init__(self, prior: Prior) -> None:
        self.prior = prior
        self._tables: dict[int, tuple[ShipLaws, Floats]] = {}

    def laws(self, draught_m: float) -> ShipLaws:
        """The prior's laws at this draught."""
        (low, _), (high, _), share = self._around(draught_m)
        return low._replace(
            calm_n=low.calm_n + share * (high.calm_n - low.calm_n),
            wind=(low.wind[0] + share * (high.wind[0] - low.wind[0]), low.wind[1]),
            waves_n_m2=low.waves_n_m2 + share * (high.waves_n_m2 - low.waves_n_m2),
        )

    def calm_n(self, draught_m: float) -> Floats:
        """The prior's calm-water resistance at this draught, at each of `SPEED_SHARES`."""
        (low, _), (high, _), share = self._around(draught_m)
        return low.calm_n + share * (high.calm_n - low.calm_n)

    def operating_point(
        self, window: Window, weather: WindowWeather, draught_m: float
    ) -> OperatingPoint | None:
        """The window's operating point, or None unless the ship is under way."""
        prior, means, speed_kn = self.prior, window.means, window.speed_kn
        if speed_kn is None or speed_kn * KNOT_MS < UNDERWAY_SHARE * prior.service_ms:
            return None
        speed_ms, log_gap = speed_kn * KNOT_MS, 0.0
        if "stw_kn" not in means:
            speed_ms = max(speed_ms - weather.fair_current_ms, 0.5 * speed_ms)
        elif "sog_kn" in means:
            ratio = (means["sog_kn"] * KNOT_MS - weather.fair_current_ms) / speed_ms
            log_gap = math.log(min(max(ratio, 0.8), 1.25))
        if (depth_m := means.get("water_depth_m", math.inf)) < 15 * draught_m:
            speed_ms /= 1 - lackenby_speed_loss(
                prior.particulars.hull(draught_m), speed_ms, depth_m
            )

        (light, low), (deep, high), share = self._around(draught_m)
        lighter = resistances_in(low, speed_ms, weather)
        deeper = resistances_in(high, speed_ms, weather) if share else lighter
        sea = (
            math.nan if weather.wave_deg is None else weather.wave_deg,
            weather.wave_height_m / prior.knee_m,
            weather.wave_period_s / wave_response.resonant_period_s(prior.ship.length_m),
        )
        abeam = 0.5 if weather.wind_deg is None else math.sin(math.radians(weather.wind_deg)) ** 2
        drag_kg_m = light.wind[0] + share * (deep.wind[0] - light.wind[0])
        log_speed = min(
            max(speed_ms / speed_from_log(prior, 0.0), _SPEED_RATIO_RANGE[0]), _SPEED_RATIO_RANGE[1]
        )
        calm_n, wind_n, waves_n = (
            a + share * (b - a) for a, b in zip(lighter, deeper, strict=True)
        )
        return OperatingPoint(
            speed_ms,
            calm_n,
            wind_n,
            waves_n,
            log_speed=math.log(log_speed),
            log_draught=math.log(draught_m / prior.ship.design_draught_m),
            wave_basis=wave_response.basis(*sea),
            crosswind_n=drag_kg_m * abeam * weather.wind_ms**2,
            log_gap=log_gap,
            sea_known=weather.waves_known and weather.wave_deg is not None,
        )

    def _around(
        self, draught_m: float
    ) -> tuple[tuple[ShipLaws, Floats], tuple[ShipLaws, Floats], float]:
        place = round(draught_m / self.prior.ship.design_draught_m / _DRAUGHT_STEP, 6)
        step = math.floor(place)
        return self._table(step), self._table(math.ceil(place)), place - step

    def _table(self, step: int) -> tuple[ShipLaws, Floats]:
        if step not in self._tables:
            laws = self.prior.laws(step * _DRAUGHT_STEP * self.prior.ship.design_draught_m)
            self._tables[step] = laws, pack(*laws)
        return self._tables[step]


def resistances_in(
    packed: Floats, speed_ms: float, weather: WindowWeather
) -> tuple[float, float, float]:
    """Newtons from calm water, wind and waves. An unknown direction is averaged over."""
    if weather.known and (weather.wind_deg is None or weather.wave_deg is None):
        rows = [
            resistances_in(packed, speed_ms, _filled(weather, angle_deg))
            for angle_deg in _ANY_ANGLE_DEG
        ]
        calm_n, wind_n, waves_n = (sum(column) / len(rows) for column in zip(*rows, strict=True))
        return calm_n, wind_n, waves_n
    wind_rad = math.radians(weather.wind_deg or 0.0)
    wind = -weather.wind_ms * math.sin(wind_rad), -weather.wind_ms * math.cos(wind_rad)
    waves = weather.wave_height_m, weather.wave_deg or 0.0, weather.wave_period_s
    return resistances_at(packed, speed_ms, 0.0, *wind, *waves)


def _filled(weather: WindowWeather, angle_deg: float) -> WindowWeather:
    wind_deg, wave_deg = weather.wind_deg, weather.wave_deg
    return weather._replace(
        wind_deg=angle_deg if wind_deg is None else wind_deg,
        wave_deg=angle_deg if wave_deg is None else wave_deg,
    )
