"""All the models that a ship's data teaches, and the order in which one window updates them."""

import math
from typing import NamedTuple, Self

import numpy as np
from msgspec import Struct, field

from twin.learning import engine, hull
from twin.learning.engine import RUNNING_LOAD, SfocModel
from twin.learning.hull import ResistanceModel
from twin.learning.observation import Observation
from twin.learning.power_settings import PowerSettings
from twin.learning.predictor import POWER_BY_RESISTANCE, ErrorTrackers, Posteriors, Predictor
from twin.learning.shaft import PropellerLaw
from twin.learning.trees import Refit, ResidualStore, Trees, features
from twin.learning.waves import WAVES, WaveRecord
from twin.physics.propeller import drive_resistance_n
from twin.prior import Prior
from twin.sample import Event
from twin.stats.changes import DriftDetector
from twin.stats.dataset import FitJob, Fitted
from twin.stats.regression import Regression
from twin.units import DAY_S, HOUR_S

SCORED_AFTER_S = 12 * HOUR_S
_RESTORE_POINTS = 10  # days: more than the week in which samples can be retracted
_POLISH_STEP = 0.04
_LONG_REPORT_S = 3 * HOUR_S  # a shorter one is more likely a meter's mean than a clerk's


class EngineLoad(NamedTuple):
    """The power, fuel and resistance in one window. It is empty unless the engine was loaded."""

    power_kw: float = 0.0
    metered: bool = False  # or else the power is worked out from the fuel
    fuel_kg_h: float | None = None
    resistance: float | None = None  # the logarithm of the newtons that the power overcame
    by_fuel: float | None = None  # the same by the fuel, for a noon report with a metered power


class ExpectedFuel(NamedTuple):
    """The fuel in kg/h that was predicted for a window, in each of three ways."""

    from_speed: float | None = None
    from_power: float | None = None
    from_rpm: float | None = None


class Learner(Struct):
    """The learned models of resistance, SFOC and the propeller, with their recent errors."""

    hull: ResistanceModel
    engine: SfocModel
    shaft: PropellerLaw | None = None
    hull_changes: DriftDetector = field(default_factory=DriftDetector)
    engine_changes: DriftDetector = field(default_factory=DriftDetector)
    settings: PowerSettings = field(default_factory=PowerSettings)
    store: ResidualStore = field(default_factory=ResidualStore)
    scores: ErrorTrackers = field(default_factory=ErrorTrackers)
    earlier: list[Posteriors] = []  # the last two that were set aside to be scored
    inferred_power: bool = False  # whether the hull last learned from fuel, with no power meter
    waves: WaveRecord = field(default_factory=WaveRecord)
    # A time, and then each of `_filters`' coefficients, once a day, for `forget` to go back to.
    restore_points: list[tuple[float, list[np.ndarray]]] = []

    @classmethod
    def of(cls, prior: Prior) -> Self:
        """Untaught models."""
        return cls(ResistanceModel.of(prior), SfocModel.of(prior))

    def posteriors(self, time_s: float) -> Posteriors:
        """A frozen copy of the filters' estimates, labelled with `time_s`."""
        return Posteriors(
            time_s,
            self.hull.law.posterior(),
            self.hull.slow.posterior(),
            self.scores.hull_errors,
            self.settings.chances(),
            self.engine.law.posterior(),
            self.engine.usual_torque,
            self.inferred_power and not self.engine.law.observations,
            self.hull.by_reports,
        )

    def predictor(self, prior: Prior, posteriors: Posteriors, fuel_per_kg: float) -> Predictor:
        """A `Predictor` from these estimates, with today's batch models and band widths."""
        scores = self.scores
        widths = (
            scores.fuel_from_speed.width,
            scores.fuel_from_power.width,
            scores.power_from_speed.width,
        )
        return Predictor(
            prior, posteriors, self.store.trees, fuel_per_kg, widths, self.waves.data.model
        )

    def score(self, prior: Prior, observation: Observation, load: EngineLoad) -> ExpectedFuel:
        """Predicts a window's fuel from estimates up to a day old, and records the errors."""
        time_s, point, scores = observation.time_s, observation.operating_point, self.scores
        predictor = self.predictor(prior, self._day_old(time_s), observation.fuel_per_kg)
        from_speed = from_power = from_rpm = None
        if point is not None:
            fuel, power, resistances = predictor.from_speed(
                point, time_s, observation.hull_noise_scale
            )
            from_speed = fuel.value
            if load.fuel_kg_h:
                scores.fuel_from_speed.update(fuel, load.fuel_kg_h, time_s)
            if load.metered:
                scores.power_from_speed.update(power, load.power_kw, time_s)
            if load.resistance is not None:
                scores.update_hull(resistances, load.by_fuel or load.resistance, time_s)
                if observation.steady and self.store.wants(time_s):
                    self.store.add(features(point), load.resistance - resistances.both, time_s)
        if load.metered:
            fuel = predictor.from_power(
                load.power_kw, observation.rpm, time_s, observation.engine_noise_scale
            )
            from_power = fuel.value
            if load.fuel_kg_h:
                scores.fuel_from_power.update(fuel, load.fuel_kg_h, time_s)
        elif self.shaft is not None and observation.rpm:
            power_kw = self.shaft.predict_one(observation.rpm, observation.speed_kn)
            from_rpm = predictor.from_power(power_kw, None, time_s, 1.0).value
        return ExpectedFuel(from_speed, from_power, from_rpm)

    def learn(self, prior: Prior, observation: Observation, load: EngineLoad) -> bool:
        """Learns from a window if it was steady, and says whether it was."""
        time_s, power_kw, rpm = observation.time_s, load.power_kw, observation.rpm
        if not power_kw or not observation.window.steady_load:
            return False
        if not self.restore_points or time_s - self.restore_points[-1][0] >= DAY_S:
            means = [law.mean.copy() for law in self._filters()]
            self.restore_points = [*self.restore_points, (time_s, means)][-_RESTORE_POINTS:]
        self.settings.learn_one(power_kw / prior.ship.mcr_kw, time_s)
        if observation.window.period and np.ptp(observation.window.period) >= _LONG_REPORT_S:
            self.hull.expect_reports()
        if load.metered and load.fuel_kg_h:
            self._learn_engine(prior, observation, power_kw, load.fuel_kg_h)
        if observation.steady and rpm:
            self.shaft = self.shaft or PropellerLaw.of(power_kw, rpm, observation.speed_kn)
            self.shaft.learn_one(
                power_kw, rpm, observation.speed_kn, time_s, observation.hull_noise_scale
            )
        if observation.steady and observation.operating_point and load.resistance is not None:
            point, noise_scale = observation.operating_point, observation.hull_noise_scale
            innovation = self.hull.learn_one(
                point,
                load.resistance,
                time_s,
                noise_scale,
                observation.weather.waves_known,
                load.by_fuel,
            )
            if innovation is not None and self.hull_changes.update(innovation, time_s):
                self.hull.law.drifted()
            self.inferred_power = not load.metered
            self.waves.add(prior, self.hull, observation, load.resistance)
        return True

    def _learn_engine(
        self, prior: Prior, observation: Observation, power_kw: float, fuel_kg_h: float
    ) -> None:
        law, time_s, heat_kg_h = (
            self.engine.law,
            observation.time_s,
            fuel_kg_h / observation.fuel_per_kg,
        )
        before = law.mean.copy()
        innovation = self.engine.learn_one(
            prior, power_kw, observation.rpm, heat_kg_h, time_s, observation.engine_noise_scale
        )
        if innovation is not None and self.engine_changes.update(innovation, time_s):
            law.drifted()
        if self.hull.by_reports:  # the slow filter's fuel for a speed stays as it was learned
            risen = engine.lasting_features(self.engine.usual_load) @ (law.mean - before)
            self.hull.slow.means[:, hull.OFFSET] -= risen / POWER_BY_RESISTANCE

    def job(self, prior: Prior) -> Refit | FitJob | None:
        """One batch fit that is now due, if any."""
        return self.store.refit_due() or self.waves.job(prior, self.hull.law.mean)

    def adopt(self, result: Trees | Fitted) -> None:
        """Takes the result of a fit, if it is from one of `job`'s."""
        if isinstance(result, Trees):
            self.store.adopt(result)
        else:
            self.waves.data.adopt(WAVES, result)

    def load(self, prior: Prior, observation: Observation) -> EngineLoad:
        """A window's engine load. With no power meter, the power is inferred from the fuel."""
        window, least_kw = observation.window, RUNNING_LOAD * prior.ship.mcr_kw
        fuel_kg_h, power_kw = window.means.get("fuel_kg_h"), window.means.get("shaft_power_kw")
        if fuel_kg_h is not None and fuel_kg_h < 0.5 * prior.fuel_kg_h(least_kw):
            fuel_kg_h = None
        metered, by_fuel_kw = power_kw is not None, None
        if fuel_kg_h and (self.hull.by_reports or not metered):
            heat_kg_h = fuel_kg_h / observation.fuel_per_kg
            by_fuel_kw = engine.power_for(self.engine.law.mean, prior, heat_kg_h)
        power_kw = power_kw if metered else by_fuel_kw
        fresh = "fuel_kg_h" in window.readings or "shaft_power_kw" in window.readings
        if not fresh or power_kw is None or power_kw < least_kw:
            return EngineLoad()
        if observation.operating_point is None:
            return EngineLoad(power_kw, metered, fuel_kg_h)
        speed_ms = observation.operating_point.speed_ms

        def resistance(kw: float) -> float:
            return math.log(drive_resistance_n(*prior.drive, speed_ms, 1000 * kw))

        by_fuel = resistance(by_fuel_kw) if metered and by_fuel_kw else None
        return EngineLoad(power_kw, metered, fuel_kg_h, resistance(power_kw), by_fuel)

    def _day_old(self, time_s: float) -> Posteriors:
        # A new twin learns fast, so what it believed half a day ago says little of it.
        observations = max(self.hull.law.observations, self.engine.law.observations)
        age_s = min(SCORED_AFTER_S, (1 + observations / 12) * HOUR_S)
        if not self.earlier or abs(time_s - self.earlier[-1].time_s) >= age_s:
            self.earlier = [*self.earlier[-1:], self.posteriors(time_s)]
            newest_s = max(self.hull.law.time_s, self.engine.law.time_s)
            if time_s - newest_s >= SCORED_AFTER_S:
                del self.earlier[:-1]
        return self.earlier[0]

    def note(self, event: Event) -> None:
        """Widens the uncertainty of what an event may have changed."""
        if event == "engine_overhauled":
            self.engine.law.fold(engine.WEAR, into=engine.OFFSET)
            self.engine.law.reopen(engine.OFFSET, engine.STEP)
        for law in (self.hull.law, self.hull.slow):
            if event == "hull_cleaned":
                law.reopen(hull.FOULING, hull.STEP)
            elif event == "propeller_polished":
                law.reopen(hull.FOULING, _POLISH_STEP)

    def forget(self, start_s: float, end_s: float) -> None:
        """Undoes what the samples between two times taught, as they were wrong.

        The filters go back to their last estimates from before that span, and are reopened.
        """
        self.restore_points = [point for point in self.restore_points if point[0] <= start_s]
        for law in self._filters():
            for term, sigma in enumerate(law.terms[:, 0]):
                law.reopen(term, sigma)
            law.changes = 0.0
        for _, means in self.restore_points[-1:]:
            for law, mean in zip(self._filters(), means, strict=False):
                law.means[:] = mean
        self.hull_changes, self.engine_changes = DriftDetector(), DriftDetector()
        self.waves.forget(start_s, end_s)
        self.store, self.earlier = self.store.emptied(), []

    def rewind(self, time_s: float) -> None:
        """Sets the filters' clocks back to `time_s`."""
        for law in self._filters():
            law.rewind(time_s)
        self.earlier = []
        self.restore_points = [point for point in self.restore_points if point[0] <= time_s]

    def _filters(self) -> list[Regression]:
        laws = [self.hull.law, self.hull.slow, self.engine.law]
        return [*laws, self.shaft.law] if self.shaft else laws
