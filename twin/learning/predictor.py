"""The twin's predictions as they stood at one time, and the score that calibrates their bands."""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field

from twin.learning import engine, hull
from twin.learning.operating_point import Situation
from twin.learning.power_settings import likely_load
from twin.learning.trees import Trees, features
from twin.physics.propeller import drive_power_w
from twin.prior import Prior
from twin.stats.regression import Belief
from twin.units import DAY_S

BAND_SIGMAS = 1.645  # holds 90% of a normal distribution
_MISSES = 0.1
_WIDTH_RANGE = (0.1, 5.0)
POWER_BY_RESISTANCE = 1.2  # the exponent, for a screw at its usual loading
_ERROR_MEMORY_S, _HULL_MEMORY_S = 3 * DAY_S, 21 * DAY_S
_LEAST_MEMORY = 15  # windows or reports


class Estimate(NamedTuple):
    value: float
    spread: float  # the 90% band reaches this far on each side, in logarithms

    @property
    def low(self) -> float:
        return self.value * math.exp(-self.spread)

    @property
    def high(self) -> float:
        return self.value * math.exp(self.spread)


class Score(Struct, gc=False):
    """One kind of prediction's recent error, and the factor that keeps its band at 90%."""

    error: float = 0.0
    weight: float = 0.0
    width: float = 1.0
    time_s: float = 0.0

    def update(self, estimate: Estimate, measured: float, time_s: float) -> None:
        passed = min(abs(time_s - self.time_s) / _ERROR_MEMORY_S, 1 / _LEAST_MEMORY)
        self.time_s, self.weight = time_s, self.weight * (1 - passed) + 1
        self.error += (min(abs(estimate.value / measured - 1), 10.0) - self.error) / self.weight
        # Adaptive conformal inference, after Gibbs and Candès (2021).
        missed = abs(math.log(measured / estimate.value)) > estimate.spread
        width = self.width * math.exp(min(3 * passed, 0.15) * (missed - _MISSES))
        self.width = min(max(width, _WIDTH_RANGE[0]), _WIDTH_RANGE[1])

    @property
    def error_pct(self) -> float | None:
        return round(100 * self.error, 2) if self.weight else None


class Resistances(NamedTuple):
    """Logarithms of newtons, or else the errors that are usual in them."""

    law: float
    slow: float
    both: float


class Scores(Struct):
    fuel_from_speed: Score = field(default_factory=Score)
    fuel_from_power: Score = field(default_factory=Score)
    power_from_speed: Score = field(default_factory=Score)
    hull_errors: Resistances = Resistances(0.1, 0.1, 0.1)
    hull_weight: float = 1.0
    hull_s: float = 0.0

    def update_hull(self, predicted: Resistances, measured: float, time_s: float) -> None:
        passed = min(abs(time_s - self.hull_s) / _HULL_MEMORY_S, 1 / _LEAST_MEMORY)
        self.hull_s, self.hull_weight = time_s, self.hull_weight * (1 - passed) + 1
        pairs = zip(self.hull_errors, predicted, strict=True)
        errors = [e + (min(abs(p - measured), 0.4) - e) / self.hull_weight for e, p in pairs]
        self.hull_errors = Resistances(*errors)


class Beliefs(Struct, frozen=True):
    time_s: float
    hull_law: Belief
    hull_slow: Belief
    hull_errors: Resistances
    settings: np.ndarray
    engine: Belief
    usual_torque: float | None


class FromSpeed(NamedTuple):
    fuel_kg_h: Estimate
    power_kw: Estimate
    resistances: Resistances


class Predictor(NamedTuple):
    """Never changes. `doubt` is that of the window to be predicted."""

    prior: Prior
    beliefs: Beliefs
    trees: Trees | None
    fuel_per_kg: float  # of the fuel now burned, for the heat in a kg of the ship file's
    widths: tuple[float, float, float]  # in the order of `Scores`

    def from_speed(self, now: Situation, time_s: float, doubt: float) -> FromSpeed:
        beliefs, errors, mcr_kw = self.beliefs, self.beliefs.hull_errors, self.prior.ship.mcr_kw
        law, law_sigma = hull.predict_one(beliefs.hull_law, now, time_s, doubt)
        slow, slow_sigma = hull.predict_one(beliefs.hull_slow, now, time_s, doubt)
        # The one that has lately been the better takes nearly all the weight.
        share = 1 / (1 + ((errors.law + 1e-4) / (errors.slow + 1e-4)) ** 8)
        both = slow + share * (law - slow)
        sigma = POWER_BY_RESISTANCE * (slow_sigma + share * (law_sigma - slow_sigma))
        missed = self.trees.predict_one(features(now)) if self.trees else 0.0
        power_kw = drive_power_w(*self.prior.drive, now.speed_ms, math.exp(both + missed)) / 1000
        vagueness = POWER_BY_RESISTANCE * errors.both
        power_kw = mcr_kw * likely_load(beliefs.settings, power_kw / mcr_kw, vagueness)
        fuel_kg_h, engine_sigma = self._fuel(power_kw, 0.0, time_s, doubt)
        return FromSpeed(
            Estimate(fuel_kg_h, _spread(self.widths[0], math.hypot(sigma, engine_sigma))),
            Estimate(power_kw, _spread(self.widths[2], sigma)),
            Resistances(law, slow, both),
        )

    def from_power(
        self, power_kw: float, rpm: float | None, time_s: float, doubt: float
    ) -> Estimate:
        """The fuel in kg/h."""
        heavy = engine.heaviness(power_kw, rpm, self.beliefs.usual_torque)
        fuel_kg_h, sigma = self._fuel(power_kw, heavy, time_s, doubt)
        return Estimate(fuel_kg_h, _spread(self.widths[1], sigma))

    def _fuel(
        self, power_kw: float, heavy: float, time_s: float, doubt: float
    ) -> tuple[float, float]:
        load = power_kw / self.prior.ship.mcr_kw
        factor, sigma = engine.predict_one(self.beliefs.engine, load, heavy, time_s, doubt)
        return self.prior.fuel_kg_h(power_kw) * factor * self.fuel_per_kg, sigma


def _spread(width: float, sigma: float) -> float:
    return min(width * BAND_SIGMAS * sigma, 3.0)
