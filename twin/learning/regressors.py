"""The twin's two online learners as river regressors, for pipelines and progressive validation.

Features carry the names and units of telemetry fields, and any others are ignored. `time` is a
datetime or POSIX seconds. Without it, each example is taken to come ten minutes after the last.
"""

import math
from datetime import UTC, datetime
from numbers import Real
from typing import Any

from river import base

from twin.errors import InputError
from twin.learning.learner import Learner
from twin.learning.observation import Observation
from twin.learning.operating_point import TabulatedPrior
from twin.learning.predictor import Estimate, Predictor
from twin.prior import Prior
from twin.sea.sea import Sea
from twin.ship import Ship
from twin.signals.gauges import FIELDS
from twin.signals.weather import WeatherEstimator
from twin.signals.window import SensorSummary, Window
from twin.state import WINDOW_S
from twin.units import HOUR_S

Features = dict[Any, Any]
_NO_SEA = Sea()


class _ShipRegressor(base.Regressor):
    """Predicts the main engines' fuel in kg/h, with the `Learner` that a twin has."""

    _needs: tuple[str, ...]  # the features, of which an example must have one
    _ignores: tuple[str, ...]

    def __init__(self, ship: Ship) -> None:
        self.ship = ship
        self._physics = TabulatedPrior(Prior(ship))
        self._learner = Learner.of(self._physics.prior)
        self._time_s = 0.0

    def learn_one(self, x: Features, y: float) -> None:
        """Learns from the means `x` of a steady window, in which she burned `y` kg/h."""
        prior, observation = self._physics.prior, self._observation(x | {"fuel_kg_h": y})
        load = self._learner.load(prior, observation)
        self._learner.score(prior, observation, load)
        self._learner.learn(prior, observation, load)
        self._time_s = observation.time_s

    def predict_one(self, x: Features) -> float:
        """The fuel in kg/h, which is zero for a ship that is not under way."""
        return self.estimate_one(x).value

    def estimate_one(self, x: Features) -> Estimate:
        """The fuel in kg/h as `value`, with a 90% band from `low` to `high`."""
        posteriors = self._learner.posteriors(self._time_s)
        predictor = self._learner.predictor(self._physics.prior, posteriors, fuel_per_kg=1.0)
        return self._estimate(predictor, self._observation(x)) or Estimate(0.0, 0.0)

    def _estimate(self, predictor: Predictor, observation: Observation) -> Estimate | None:
        raise NotImplementedError

    def _observation(self, x: Features) -> Observation:
        given = (name for name in FIELDS if name not in self._ignores)
        means = {name: float(x[name]) for name in given if _is_number(name, x.get(name))}
        if means.keys().isdisjoint(self._needs):
            raise InputError(f"{type(self).__name__} needs the feature {' or '.join(self._needs)}")
        time = x.get("time", self._time_s + WINDOW_S)
        if isinstance(time, datetime):
            time = time.replace(tzinfo=time.tzinfo or UTC).timestamp()
        readings = {name: SensorSummary(mean, 0.0, time, time, 1) for name, mean in means.items()}
        window = Window(time, readings, means, span=(time, time))
        if _is_number("period_h", x.get("period_h")) and x["period_h"] * HOUR_S > WINDOW_S:
            window.period = window.span = time - x["period_h"] * HOUR_S, time
        weather = WeatherEstimator(-math.inf).weather(window, _NO_SEA, None)
        draught_m = means.get("draught_m") or self.ship.design_draught_m
        point = self._physics.operating_point(window, weather, draught_m)
        return Observation.of(window, weather, point, fuel_per_kg=1.0)


class SfocRegressor(_ShipRegressor):
    """Fuel in kg/h from `shaft_power_kw`: the ship file's SFOC curve, corrected online.

    It also uses `shaft_rpm`, `period_h` and `time`. Raises `InputError` if the power is missing.

    Args:
        ship: Her ship file, which gives the prior.
    """

    _needs, _ignores = ("shaft_power_kw",), ("stw_kn", "sog_kn")

    def _estimate(self, predictor: Predictor, observation: Observation) -> Estimate | None:
        if (power_kw := observation.window.means["shaft_power_kw"]) <= 0:
            return None
        noise_scale = observation.engine_noise_scale
        return predictor.from_power(power_kw, observation.rpm, observation.time_s, noise_scale)


class FuelRegressor(_ShipRegressor):
    """Fuel in kg/h from `stw_kn` or `sog_kn`: the physics of resistance, corrected online.

    It also uses draught, heading, wind, waves, `period_h` and `time`, and never power or rpm.
    Raises `InputError` if both speeds are missing.

    Args:
        ship: Her ship file, which gives the prior.
    """

    _needs, _ignores = ("stw_kn", "sog_kn"), ("shaft_power_kw", "shaft_rpm")

    def _estimate(self, predictor: Predictor, observation: Observation) -> Estimate | None:
        if (point := observation.operating_point) is None:
            return None
        return predictor.from_speed(point, observation.time_s, observation.hull_noise_scale)[0]


def _is_number(name: str, value: object) -> bool:
    """False for a missing value, which is None or NaN. Raises `InputError` for text."""
    if value is not None and not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    return value is not None and math.isfinite(value)
