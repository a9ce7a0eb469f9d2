"""Predictions of fuel and power from frozen estimates, and the calibration of their bands."""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field

from twin.learning import engine, hull
from twin.learning.operating_point import OperatingPoint
from twin.learning.power_settings import likely_load
from twin.learning.trees import Trees, features
from twin.physics.propeller import drive_power_w
from twin.prior import Prior
from twin.stats.dataset import Model
from twin.stats.regression import Posterior
from twin.units import DAY_S

BAND_SIGMAS = 1.645  # holds 90% of a normal distribution
_MISSES = 0.1
_WIDTH_RANGE = (0.1, 5.0)
POWER_BY_RESISTANCE = 1.2  # the exponent, for a screw at its usual loading
_ERROR_MEMORY_S, _HULL_MEMORY_S = 3 * DAY_S, 21 * DAY_S
# The law's odds at equal errors, and the power of the errors' ratio by which they change.
_METER_BLEND, _REPORT_BLEND = (1.0, 8), (0.6, 4)
_LEAST_MEMORY = 15  # windows or reports
# Beyond this lead her latest powers say less, and the pull towards them falls to this share.
_SETTING_HOLDS_S, _FAR_PULL = 1.5 * DAY_S, 0.7  # chosen on the container fleet's first halves


class Estimate(NamedTuple):
    """A predicted value with its 90% band."""

    value: float
    spread: float  # the 90% band reaches this far on each side, in logarithms

    @property
    def low(self) -> float:
        """The band's lower edge."""
        return self.value * math.exp(-self.spread)

    @property
    def high(self) -> float:
        """The band's upper edge."""
        return self.value * math.exp(self.spread)


class ErrorTracker(Struct, gc=False):
    """One kind of prediction's recent error, and the factor that keeps its band at 90%."""

    error: float = 0.0
    weight: float = 0.0
    width: float = 1.0
    time_s: float = 0.0

    def update(self, estimate: Estimate, measured: float, time_s: float) -> None:
        """Takes one prediction and what was then measured."""
        passed = min(abs(time_s - self.time_s) / _ERROR_MEMORY_S, 1 / _LEAST_MEMORY)
        self.time_s, self.weight = time_s, self.weight * (1 - passed) + 1
        self.error += (min(abs(estimate.value / measured - 1), 10.0) - self.error) / self.weight
        # Adaptive conformal inference, after Gibbs and Candès (2021).
        missed = abs(math.log(measured / estimate.value)) > estimate.spread
        width = self.width * math.exp(min(3 * passed, 0.15) * (missed - _MISSES))
        self.width = min(max(width, _WIDTH_RANGE[0]), _WIDTH_RANGE[1])

    @property
    def error_pct(self) -> float | None:
        """The recent mean absolute percentage error, or None before the first."""
        return round(100 * self.error, 2) if self.weight else None


class Resistances(NamedTuple):
    """One figure for each resistance filter and for their blend: a log resistance or its error."""

    law: float
    slow: float
    both: float


class ErrorTrackers(Struct):
    """The recent errors of each kind of prediction."""

    fuel_from_speed: ErrorTracker = field(default_factory=ErrorTracker)
    fuel_from_power: ErrorTracker = field(default_factory=ErrorTracker)
    power_from_speed: ErrorTracker = field(default_factory=ErrorTracker)
    hull_errors: Resistances = Resistances(0.1, 0.1, 0.1)
    hull_weight: float = 1.0
    hull_s: float = 0.0

    def update_hull(self, predicted: Resistances, measured: float, time_s: float) -> None:
        """Takes the filters' predicted log resistances, and the measured one."""
        passed = min(abs(time_s - self.hull_s) / _HULL_MEMORY_S, 1 / _LEAST_MEMORY)
        self.hull_s, self.hull_weight = time_s, self.hull_weight * (1 - passed) + 1
        pairs = zip(self.hull_errors, predicted, strict=True)
        errors = [e + (min(abs(p - measured), 0.4) - e) / self.hull_weight for e, p in pairs]
        self.hull_errors = Resistances(*errors)


class Posteriors(Struct, frozen=True):
    """A frozen copy of all the online estimates at one time."""

    time_s: float
    hull_law: Posterior
    hull_slow: Posterior
    hull_errors: Resistances
    settings: np.ndarray
    engine: Posterior
    usual_torque: float | None
    by_fuel: bool = False  # whether all the power that the hull learned from was inferred from fuel
    by_reports: bool = False

    @property
    def law_share(self) -> float:
        """The law's weight in the blend of the two hull filters, by their recent errors.

        The better one takes nearly all. Noon reports give too few errors to be sure, so there
        the two are mixed, with odds that favour the slow one.
        """
        ratio = (self.hull_errors.law + 1e-4) / (self.hull_errors.slow + 1e-4)
        odds, sharpness = _REPORT_BLEND if self.by_reports else _METER_BLEND
        return odds / (odds + ratio**sharpness)


class FromSpeed(NamedTuple):
    """What is predicted from a speed."""

    fuel_kg_h: Estimate
    power_kw: Estimate
    resistances: Resistances


class Predictor(NamedTuple):
    """Predicts fuel and power from frozen estimates. `noise_scale` is the window's own."""

    prior: Prior
    posteriors: Posteriors
    trees: Trees | None
    fuel_per_kg: float  # of the fuel now burned, for the heat in a kg of the ship file's
    widths: tuple[float, float, float]  # in the order of `ErrorTrackers`
    wave_model: Model  # the batch Gaussian process, which only the controller's tables use

    def from_speed(self, point: OperatingPoint, time_s: float, noise_scale: float) -> FromSpeed:
        """The fuel and the power behind a logged speed, drawn towards her usual powers."""
        posteriors, errors, mcr_kw = (
            self.posteriors,
            self.posteriors.hull_errors,
            self.prior.ship.mcr_kw,
        )
        law, law_sigma = hull.predict_one(posteriors.hull_law, point, time_s, noise_scale)
        slow, slow_sigma = hull.predict_one(posteriors.hull_slow, point, time_s, noise_scale)
        share = posteriors.law_share
        terms = hull.blend(
            posteriors.hull_law.mean_at(time_s), posteriors.hull_slow.mean_at(time_s), share
        )
        both = min(max(hull.linearise(terms, point, point.log_speed)[2], 0.0), 25.0)
        sigma = POWER_BY_RESISTANCE * (slow_sigma + share * (law_sigma - slow_sigma))
        missed = self.trees.predict_one(features(point)) if self.trees else 0.0
        power_kw = drive_power_w(*self.prior.drive, point.speed_ms, math.exp(both + missed)) / 1000
        held = _SETTING_HOLDS_S / max(time_s - posteriors.time_s, _SETTING_HOLDS_S)
        usual_error = POWER_BY_RESISTANCE * errors.both * (_FAR_PULL + (1 - _FAR_PULL) * held)
        power_kw = mcr_kw * likely_load(posteriors.settings, power_kw / mcr_kw, usual_error)
        fuel_kg_h, engine_sigma = self._fuel(power_kw, 0.0, time_s, noise_scale)
        return FromSpeed(
            Estimate(fuel_kg_h, _spread(self.widths[0], math.hypot(sigma, engine_sigma))),
            Estimate(power_kw, _spread(self.widths[2], sigma)),
            Resistances(law, slow, both),
        )

    def from_power(
        self, power_kw: float, rpm: float | None, time_s: float, noise_scale: float
    ) -> Estimate:
        """The fuel in kg/h for a shaft power."""
        excess_torque = engine.torque_excess(power_kw, rpm, self.posteriors.usual_torque)
        fuel_kg_h, sigma = self._fuel(power_kw, excess_torque, time_s, noise_scale)
        return Estimate(fuel_kg_h, _spread(self.widths[1], sigma))

    def _fuel(
        self, power_kw: float, excess_torque: float, time_s: float, noise_scale: float
    ) -> tuple[float, float]:
        load = power_kw / self.prior.ship.mcr_kw
        factor, sigma = engine.predict_one(
            self.posteriors.engine, load, excess_torque, time_s, noise_scale
        )
        return self.prior.fuel_kg_h(power_kw) * factor * self.fuel_per_kg, sigma


def _spread(width: float, sigma: float) -> float:
    return min(width * BAND_SIGMAS * sigma, 3.0)
