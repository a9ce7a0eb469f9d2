"""The parts of a twin that depend on the kind of ship, and the few places where it calls them."""

import math
from typing import Self

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.learning.learner import Learner, Load
from twin.learning.observation import Lesson
from twin.learning.waves import WAVES, Waves
from twin.performance import Modes, Splits
from twin.plants.crossings import Crossings
from twin.plants.ferry import SPLITS, Ferry
from twin.plants.hybrid import MODES, Hybrid
from twin.plants.unmetered import SPEEDS, Unmetered
from twin.prior import Laws, Prior
from twin.sample import Sample
from twin.ship import Ship
from twin.signals.window import Window
from twin.state import WINDOW_S
from twin.stats.dataset import Dataset, Fitted, Job
from twin.units import HOUR_S, Floats

METERS = ("shaft_power_kw", "fuel_kg_h", "bow_power_kw", "stern_power_kw")
NO_GENERATOR_FUEL = (
    "The generators' fuel is not reported as aux_fuel_kg_h, so the accounts lack what the motors "
    "and the hotel load burn."
)


class Kinds(Struct):
    waves: Waves = field(default_factory=Waves)
    ferry: Ferry | None = None
    hybrid: Hybrid | None = None
    unmetered: Unmetered | None = field(default_factory=Unmetered)  # until a meter reports

    @classmethod
    def of(cls, ship: Ship) -> Self:
        kinds = cls()
        kinds.correct(ship, same_physics=True)
        return kinds

    def correct(self, ship: Ship, same_physics: bool) -> None:
        """Takes a new ship file. What was measured against the old one's physics is set apart."""
        self.ferry = (self.ferry or Ferry()) if ship.kind == "double_ended" else None
        self.hybrid = (self.hybrid or Hybrid()) if ship.kind == "hybrid" else None
        if not same_physics:
            self.waves.data = self.waves.data.emptied()
        for part in (self.ferry, self.hybrid):
            if part and len(part.data.rows):
                part.data.new_rows = len(part.data.rows)  # the limits may be new
                part.data.rows = part.data.rows if same_physics else part.set_apart()

    # Samples and windows

    def read(
        self, ship: Ship, sample: Sample, time_s: float, current: bool, scales: np.ndarray
    ) -> Sample:
        """The sample as the rest of the twin should see it. `current` is false for a late one."""
        if self.hybrid:
            return self.hybrid.read(sample, time_s)
        if self.ferry and ship.propulsion:
            helm = self.ferry.helm if current else replace(self.ferry.helm)
            sample = helm.oriented(sample, ship.propulsion.bow_leads_on_deg)
            if current and (sample.period_h or 0) * HOUR_S < WINDOW_S - 5:
                self.ferry.crossings.read(sample, time_s, scales)
        return sample

    def engines_drive(self, prior: Prior, window: Window) -> bool:
        """Whether the main engines' fuel should answer to the power all through the window."""
        return self.hybrid is None or self.hybrid.mode_in(prior, window) == "mechanical"

    def learn(self, prior: Prior, learner: Learner, lesson: Lesson, load: Load) -> None:
        if self.unmetered and not lesson.window.means.keys().isdisjoint(METERS):
            self.unmetered = None
        if self.hybrid:
            self.hybrid.learn(prior, lesson, load)
        if load.resistance is not None:
            self.waves.learn(prior, learner.hull, lesson, load.resistance)

    def rewind(self, time_s: float) -> None:
        if self.ferry:
            self.ferry.crossings = Crossings()
        if self.hybrid:
            earlier = [change for change in self.hybrid.changes if change[0] < time_s]
            self.hybrid.changes = earlier + [(time_s, m) for _, m in self.hybrid.changes[-1:]]
        if self.unmetered and self.unmetered.time_s > time_s:
            self.unmetered.time_s = -math.inf

    # Fits

    def job(self, prior: Prior, learner: Learner) -> Job | None:
        plant = prior.ship.propulsion
        return (
            (self.ferry.job(plant) if self.ferry and plant else None)
            or (self.hybrid.job(prior) if self.hybrid else None)
            or (self.unmetered.job() if self.unmetered else None)
            or self.waves.job(learner.hull.law.mean)
        )

    def adopt(self, fitted: Fitted) -> None:
        habits, parts = (WAVES, SPLITS, MODES, SPEEDS), self._parts()
        for habit, data in zip(habits, parts, strict=True):
            if data and habit.name == fitted.name and fitted.edition <= data.edition:
                data.adopt(fitted)

    def _parts(self) -> list[Dataset | None]:
        parts = self.waves, self.ferry, self.hybrid, self.unmetered
        return [part.data if part else None for part in parts]

    # For the controller

    def choice(self, prior: Prior, fuel_per_kg: float) -> Splits | Modes | None:
        if self.ferry and prior.ship.propulsion:
            return self.ferry.choice(prior.ship.propulsion)
        return self.hybrid.choice(prior, fuel_per_kg) if self.hybrid else None

    def amended(self, choice: Splits | Modes | None, laws: Laws, hull_mean: Floats) -> Laws:
        """The laws of the ship as she will be advised to sail."""
        laws = self.waves.amended(laws, hull_mean)
        if self.hybrid and isinstance(choice, Modes):
            return self.hybrid.amended(laws, choice)
        return self.ferry.amended(laws) if self.ferry else laws

    @property
    def notes(self) -> tuple[str, ...]:
        blind = self.hybrid and self.hybrid.most_electric_kw and not self.hybrid.generators_metered
        return (NO_GENERATOR_FUEL,) if blind else ()
