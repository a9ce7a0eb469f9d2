"""Everything that a ship has taught, and the order in which one window teaches it."""

import math
from typing import NamedTuple, Self

from msgspec import Struct, field

from twin.learning import engine, hull
from twin.learning.engine import RUNNING_LOAD, Engine
from twin.learning.hull import Hull
from twin.learning.observation import Lesson
from twin.learning.power_settings import Settings
from twin.learning.predictor import Beliefs, Predictor, Scores
from twin.learning.shaft import Shaft
from twin.learning.trees import Store, features
from twin.physics.propeller import drive_resistance_n
from twin.prior import Prior
from twin.sample import Event
from twin.stats.changes import ChangeWatch
from twin.units import HOUR_S

SCORED_AFTER_S = 12 * HOUR_S
_POLISH_STEP, _FUEL_STEP = 0.04, 0.03


class Load(NamedTuple):
    """What the engine did in a window. It is empty unless the engine was under load."""

    power_kw: float = 0.0
    metered: bool = False  # or else the power is worked out from the fuel
    fuel_kg_h: float | None = None
    resistance: float | None = None  # the logarithm of the newtons that the power overcame


class Expected(NamedTuple):
    """Fuel in kg/h."""

    from_speed: float | None = None
    from_power: float | None = None
    from_rpm: float | None = None


class Learner(Struct):
    hull: Hull
    engine: Engine
    shaft: Shaft | None = None
    hull_changes: ChangeWatch = field(default_factory=ChangeWatch)
    engine_changes: ChangeWatch = field(default_factory=ChangeWatch)
    settings: Settings = field(default_factory=Settings)
    store: Store = field(default_factory=Store)
    scores: Scores = field(default_factory=Scores)
    earlier: list[Beliefs] = []  # the last two that were set aside to be scored

    @classmethod
    def of(cls, prior: Prior) -> Self:
        return cls(Hull.of(prior), Engine.of(prior))

    def beliefs(self, time_s: float) -> Beliefs:
        return Beliefs(
            time_s,
            self.hull.law.belief(),
            self.hull.slow.belief(),
            self.scores.hull_errors,
            self.settings.chances(),
            self.engine.law.belief(),
            self.engine.usual_torque,
        )

    def predictor(self, prior: Prior, beliefs: Beliefs, fuel_per_kg: float) -> Predictor:
        scores = self.scores
        widths = (
            scores.fuel_from_speed.width,
            scores.fuel_from_power.width,
            scores.power_from_speed.width,
        )
        return Predictor(prior, beliefs, self.store.trees, fuel_per_kg, widths)

    def score(self, prior: Prior, lesson: Lesson, load: Load) -> Expected:
        """Predicts the window as the twin stood up to a day before, and notes the errors."""
        time_s, now, scores = lesson.time_s, lesson.situation, self.scores
        predictor = self.predictor(prior, self._day_old(time_s), lesson.fuel_per_kg)
        from_speed = from_power = from_rpm = None
        if now is not None:
            fuel, power, resistances = predictor.from_speed(now, time_s, lesson.hull_doubt)
            from_speed = fuel.value
            if load.fuel_kg_h:
                scores.fuel_from_speed.update(fuel, load.fuel_kg_h, time_s)
            if load.metered:
                scores.power_from_speed.update(power, load.power_kw, time_s)
            if load.resistance is not None:
                scores.update_hull(resistances, load.resistance, time_s)
                if lesson.steady and self.store.wants(time_s):
                    self.store.add(features(now), load.resistance - resistances.both, time_s)
        if load.metered:
            fuel = predictor.from_power(load.power_kw, lesson.rpm, time_s, lesson.engine_doubt)
            from_power = fuel.value
            if load.fuel_kg_h:
                scores.fuel_from_power.update(fuel, load.fuel_kg_h, time_s)
        elif self.shaft is not None and lesson.rpm:
            power_kw = self.shaft.predict_one(lesson.rpm, lesson.speed_kn)
            from_rpm = predictor.from_power(power_kw, None, time_s, 1.0).value
        return Expected(from_speed, from_power, from_rpm)

    def learn(self, prior: Prior, lesson: Lesson, load: Load) -> bool:
        """Learns from a window if it was steady, and says whether it was."""
        time_s, power_kw, rpm = lesson.time_s, load.power_kw, lesson.rpm
        if not power_kw or not lesson.window.steady_load:
            return False
        self.settings.learn_one(power_kw / prior.ship.mcr_kw, time_s)
        if load.metered and load.fuel_kg_h:
            heat_kg_h, doubt = load.fuel_kg_h / lesson.fuel_per_kg, lesson.engine_doubt
            surprise = self.engine.learn_one(prior, power_kw, rpm, heat_kg_h, time_s, doubt)
            if surprise is not None and self.engine_changes.update(surprise, time_s):
                self.engine.law.drifted()
        if lesson.steady and rpm:
            self.shaft = self.shaft or Shaft.of(power_kw, rpm, lesson.speed_kn)
            self.shaft.learn_one(power_kw, rpm, lesson.speed_kn, time_s, lesson.hull_doubt)
        if lesson.steady and lesson.situation and load.resistance is not None:
            now, doubt = lesson.situation, lesson.hull_doubt
            surprise = self.hull.learn_one(
                now, load.resistance, time_s, doubt, lesson.weather.waves_known
            )
            if surprise is not None and self.hull_changes.update(surprise, time_s):
                self.hull.law.drifted()
        return True

    def load(self, prior: Prior, lesson: Lesson) -> Load:
        window, least_kw = lesson.window, RUNNING_LOAD * prior.ship.mcr_kw
        fuel_kg_h, power_kw = window.means.get("fuel_kg_h"), window.means.get("shaft_power_kw")
        if fuel_kg_h is not None and fuel_kg_h < 0.5 * prior.fuel_kg_h(least_kw):
            fuel_kg_h = None
        metered = power_kw is not None
        if not metered and fuel_kg_h:
            power_kw = engine.power_for(self.engine.law.mean, prior, fuel_kg_h / lesson.fuel_per_kg)
        fresh = "fuel_kg_h" in window.readings or "shaft_power_kw" in window.readings
        if not fresh or power_kw is None or power_kw < least_kw:
            return Load()
        if lesson.situation is None:
            return Load(power_kw, metered, fuel_kg_h)
        resistance_n = drive_resistance_n(*prior.drive, lesson.situation.speed_ms, 1000 * power_kw)
        return Load(power_kw, metered, fuel_kg_h, math.log(resistance_n))

    def _day_old(self, time_s: float) -> Beliefs:
        # A new twin learns fast, so what it believed half a day ago says little of it.
        lessons = max(self.hull.law.lessons, self.engine.law.lessons)
        age_s = min(SCORED_AFTER_S, (1 + lessons / 12) * HOUR_S)
        if not self.earlier or abs(time_s - self.earlier[-1].time_s) >= age_s:
            self.earlier = [*self.earlier[-1:], self.beliefs(time_s)]
            newest_s = max(self.hull.law.time_s, self.engine.law.time_s)
            if time_s - newest_s >= SCORED_AFTER_S:
                del self.earlier[:-1]
        return self.earlier[0]

    def note(self, event: Event | None) -> None:
        """Reopens what a reported event may have changed. None is a change of fuel."""
        if event is None:
            self.engine.law.reopen(engine.OFFSET, _FUEL_STEP)
        elif event == "engine_overhauled":
            self.engine.law.fold(engine.WEAR, into=engine.OFFSET)
            self.engine.law.reopen(engine.OFFSET, engine.STEP)
        for law in (self.hull.law, self.hull.slow):
            if event == "hull_cleaned":
                law.fold(hull.FOULING, into=hull.OFFSET)
                law.reopen(hull.OFFSET, hull.STEP)
            elif event == "propeller_polished":
                law.reopen(hull.FOULING, _POLISH_STEP)

    def rewind(self, time_s: float) -> None:
        laws = [self.hull.law, self.hull.slow, self.engine.law]
        for law in [*laws, self.shaft.law] if self.shaft else laws:
            law.rewind(time_s)
        self.earlier = []
