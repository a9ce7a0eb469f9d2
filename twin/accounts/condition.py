"""The state of the hull and of the engine, and what each costs in fuel."""

import math
from typing import NamedTuple

from msgspec import Struct, field

from twin.accounts.ledger import NO_SHARES
from twin.learning import engine, hull
from twin.learning.learner import Learner
from twin.learning.observation import Observation
from twin.learning.operating_point import OperatingPoint, speed_from_log
from twin.learning.predictor import BAND_SIGMAS
from twin.physics.propeller import drive_power_w
from twin.prior import Prior
from twin.sample import Event
from twin.state import EngineCondition, HullCondition
from twin.stats.regression import Regression
from twin.units import DAY_S, Floats, utc

# ISO 19030's reference conditions.
REFERENCE_WIND_MS, REFERENCE_RUDDER_DEG = 7.9, 5.0
_PERFORMANCE_MEMORY_S = 7 * DAY_S
_LEAST_OBSERVATIONS, _SETTLED_UPDATES, _START_UPDATES = 3, 10, 150
_REPORT_UPDATES = 8  # the most that a noon report counts for, towards `_START_UPDATES`
_BEST_SFOC_A_DAY = 0.001  # the fastest that the engine's best falls: a meter's dip sets no record
# A level that moves faster than an engine wears is the meters' doing. The band takes in as much
# of that as comes and goes in this time.
_WANDER_DAYS = 20.0
_REFERENCE_UPDATES = 30  # of the hull's filter: a month of noon reports, or two days of windows


class Level(NamedTuple):
    """A change in power, resistance or SFOC: the mean and sigma of its logarithm."""

    mean: float
    sigma: float

    @property
    def low(self) -> float:
        """The lower edge of its 90% band."""
        return self.mean - BAND_SIGMAS * self.sigma

    @property
    def high(self) -> float:
        """The upper edge of its 90% band."""
        return self.mean + BAND_SIGMAS * self.sigma


class Baseline(Struct):
    """The best level that the hull or the engine has shown, which the alerts measure from."""

    best: float = 0.0
    level: Level = Level(0.0, 0.0)  # against the ship file's curve if it has one, else the best
    decline: Level = Level(0.0, 0.0)  # against the best
    settled: bool = False  # a new filter has yet to learn how noisy its sensors are

    def update(
        self, law: Regression, change: Level, usual: Floats | None, most_fall: float = math.inf
    ) -> None:
        """Takes the change since the start, and the usual features if the file has a curve.

        The best level falls by no more than `most_fall`.
        """
        self.best = min(self.best, max(change.mean + 3 * change.sigma, self.best - most_fall))
        self.settled = law.updates >= _SETTLED_UPDATES
        self.level = self.decline = Level(change.mean - self.best, change.sigma)
        if usual is not None:
            variance = float(usual @ law.covariance @ usual)
            self.level = Level(float(usual @ law.mean), math.sqrt(max(variance, 0.0)))


class ShapeDrift(Struct):
    """How far the SFOC curve's own shape has risen, at the loads where its start is known.

    At one load, the filter can't tell slow wear from a slow change of shape, and shares it out.
    """

    starts: dict[int, tuple[float, int]] = {}  # by tenths of MCR: the shape, and its updates
    risen: float = 0.0
    updates: int = 0
    time_s: float = 0.0

    def wear(self, law: Regression, load: float) -> Level:
        """The engine's wear at this share of MCR: its own term, plus the drift in shape."""
        tenths = round(10 * load)
        x = engine.lasting_features(tenths / 10)
        shape = float(x @ law.mean - law.mean[engine.WEAR] - law.mean[engine.GRADE])
        start, updates = self.starts.get(tenths, (0.0, 0))
        if updates < _START_UPDATES:
            new = law.updates - self.updates
            blocks = min(int((law.time_s - self.time_s) / engine.BLOCK_S), _REPORT_UPDATES * new)
            self.starts[tenths] = shape - self.risen, updates + max(new, blocks)
        else:
            self.risen = shape - start
        self.updates, self.time_s = law.updates, law.time_s
        # It is the difference of two levels, each known as well as this one.
        variance = min(law.covariance[engine.WEAR, engine.WEAR], 2 * x @ law.covariance @ x)
        variance += _WANDER_DAYS * max(law.drift(engine.WEAR) ** 2 - engine.WEAR_DRIFT**2, 0.0)
        return Level(float(law.mean[engine.WEAR]) + self.risen, math.sqrt(max(variance, 0.0)))


class Condition(Struct, rename={"shape_drift": "creep"}):
    """Fouling and engine wear, derived from the learned models."""

    fouling: Baseline
    wear: Baseline
    # The exponents of power in resistance and in speed, where the ship sails.
    by_resistance: float = 1.2
    by_speed: float = 3.0
    waves_known: float = 0.0  # the share of recent observations
    performance_value: float = 0.0
    performance_weight: float = 0.0
    performance_s: float = 0.0
    shape_drift: ShapeDrift = field(default_factory=ShapeDrift)
    cleaned_at: int | None = None  # the hull filter's count of updates at the last cleaning
    reference_s: tuple[float, float] | None = None  # her first days under way

    def review(self, prior: Prior, learner: Learner) -> None:
        """Recomputes both from the filters as they now stand."""
        ship, (log_speed, _) = prior.ship, learner.hull.usual
        usual = hull.calm_features(log_speed, 0.0) if ship.speed_power else None
        law, change = learner.hull.law, _since_the_start(learner.hull.law)
        if self.cleaned_at is not None and law.updates <= self.cleaned_at + _SETTLED_UPDATES:
            self.fouling.best = change.mean
        self.fouling.update(law, change, usual)
        if usual is None:  # she is never better than at her best
            self.fouling.level = Level(max(self.fouling.level.mean, 0.0), change.sigma)
        law, load = learner.engine.law, learner.engine.usual_load
        usual = engine.lasting_features(load) if ship.sfoc else None
        days = min(abs(law.time_s - self.shape_drift.time_s) / DAY_S, 1.0)
        self.wear.update(law, self.shape_drift.wear(law, load), usual, _BEST_SFOC_A_DAY * days)
        self.by_resistance, self.by_speed = prior.power_exponents(speed_from_log(prior, log_speed))

    def note(self, event: Event, learner: Learner) -> None:
        """Restarts the hull's or the engine's baseline after reported work on it."""
        if event == "engine_overhauled":
            self.wear, self.shape_drift = Baseline(), ShapeDrift(updates=self.shape_drift.updates)
        elif event == "hull_cleaned":
            self.fouling, self.performance_weight = Baseline(), 0.0
            self.cleaned_at = learner.hull.law.updates

    def forget(self) -> None:
        """Lets go of the best levels seen, which wrong samples may have set."""
        self.wear.best = max(self.wear.best, 0.0)
        if self.cleaned_at is None:
            self.fouling.best = 0.0

    def rate_speed(
        self, prior: Prior, learner: Learner, observation: Observation, power_kw: float
    ) -> None:
        """Updates ISO 19030's performance value: her speed over a clean hull's at this power."""
        if (point := observation.operating_point) is None or not observation.steady:
            return
        if learner.hull.law.updates <= _REFERENCE_UPDATES:
            times_s = (*(self.reference_s or ()), observation.time_s)
            self.reference_s = min(times_s), max(times_s)
        share = max(1 / max(learner.hull.law.observations, 1), 0.005)
        self.waves_known += share * (observation.weather.waves_known - self.waves_known)
        rudder_deg = observation.window.means.get("rudder_deg", 0.0)
        if observation.weather.wind_ms > REFERENCE_WIND_MS:
            return
        if min(rudder_deg, 360 - rudder_deg) > REFERENCE_RUDDER_DEG:
            return
        clean_kw = _power_kw(prior, point, sum(self._clean_n(learner, point)))
        value = (max(clean_kw, 1e-3) / power_kw) ** (1 / self.by_speed) - 1
        fade = math.exp(-abs(observation.time_s - self.performance_s) / _PERFORMANCE_MEMORY_S)
        self.performance_s, self.performance_weight = (
            observation.time_s,
            self.performance_weight * fade + 1,
        )
        self.performance_value += (value - self.performance_value) / self.performance_weight

    def _clean_n(self, learner: Learner, point: OperatingPoint) -> tuple[float, float, float]:
        mean = learner.hull.law.mean
        level = float(mean[hull.OFFSET] + mean[hull.FOULING]) - self.fouling.level.mean
        factor = math.exp(min(max(level, -3.0), 3.0))
        calm_n, wind_n, waves_n = hull.parts_n(mean, point)
        return factor * calm_n, factor * wind_n, factor * waves_n

    def split(self, prior: Prior, learner: Learner, observation: Observation) -> tuple[float, ...]:
        """The shares of the propulsion fuel that go to calm water, wind, waves, fouling and wear.

        Each is what the model adds as its cause is added, in that order, over the fuel measured.
        """
        point, fuel_kg_h = observation.operating_point, observation.window.means.get("fuel_kg_h")
        if point is None or not fuel_kg_h:
            return NO_SHARES
        calm_n, wind_n, waves_n = self._clean_n(learner, point)
        all_n = calm_n + wind_n + waves_n
        stages_n = calm_n, calm_n + wind_n, all_n, all_n * math.exp(self.fouling.level.mean)
        powers_kw = [_power_kw(prior, point, resistance_n) for resistance_n in stages_n]
        load = powers_kw[-1] / prior.ship.mcr_kw
        worn = float(engine.lasting_features(load) @ learner.engine.law.mean)
        scale = math.exp(min(max(worn - self.wear.level.mean, -2), 2)) * observation.fuel_per_kg
        calm, windy, rough, fouled = (prior.fuel_kg_h(kw) * scale for kw in powers_kw)
        wear = fouled * math.expm1(self.wear.level.mean)
        # A model far above the meter explains no more than was burned.
        over_kg_h = max(fuel_kg_h, (fouled + wear) / 2)
        parts = calm, windy - calm, rough - windy, fouled - rough, wear
        return tuple([part / over_kg_h for part in parts])

    def of_hull(self, prior: Prior, learner: Learner) -> HullCondition | None:
        """The fouling to publish, or None until there is enough data."""
        if learner.hull.law.observations < _LEAST_OBSERVATIONS:
            return None
        level, by, since, until = self.fouling.level, self.by_resistance, None, None
        if not prior.ship.speed_power:
            if learner.hull.law.updates <= _REFERENCE_UPDATES:
                return None
            level = _since_the_start(learner.hull.law)
            since, until = map(utc, self.reference_s) if self.reference_s else (None, None)
        return HullCondition(
            percent(by * level.mean),
            percent(by * level.low),
            percent(by * level.high),
            speed_loss_pct=0.0 - percent(-by * level.mean / self.by_speed),
            reference="ship_file" if prior.ship.speed_power else "baseline",
            performance_value_pct=round(100 * self.performance_value, 2)
            if self.performance_weight
            else None,
            reference_from=since,
            reference_until=until,
        )

    def of_engine(
        self, prior: Prior, learner: Learner, fuel_per_kg: float
    ) -> EngineCondition | None:
        """The wear to publish, or None until there is enough data."""
        law, load, level = learner.engine.law, learner.engine.usual_load, self.wear.level
        if law.observations < _LEAST_OBSERVATIONS:
            return None
        if not prior.ship.sfoc:  # against her start, since her best may be a meter's dip
            level = Level(level.mean + self.wear.best, level.sigma)
        power_kw, x = load * prior.ship.mcr_kw, engine.features(load, 0.0)
        x[engine.HOURS] = 0
        fuel_kg_h = prior.fuel_kg_h(power_kw) * math.exp(x @ law.mean) * fuel_per_kg
        return EngineCondition(
            percent(level.mean),
            percent(level.low),
            percent(level.high),
            sfoc_g_kwh=round(1000 * fuel_kg_h / power_kw, 2),
            reference="ship_file" if prior.ship.sfoc else "baseline",
        )


def _since_the_start(law: Regression) -> Level:
    term = hull.FOULING
    return Level(float(law.mean[term]), math.sqrt(max(law.covariance[term, term], 0.0)))


def percent(logarithm: float) -> float:
    """The change in percent that a natural logarithm stands for."""
    return round(100 * math.expm1(min(logarithm, 5.0)), 2)


def _power_kw(prior: Prior, point: OperatingPoint, resistance_n: float) -> float:
    return drive_power_w(*prior.drive, point.speed_ms, resistance_n) / 1000
