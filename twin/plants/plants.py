"""Chooses a ship's plant model from her file, and stores it."""

import math
from typing import Self

from msgspec import Struct, field

from twin.learning.learner import EngineLoad
from twin.learning.observation import Observation
from twin.plants.base import PlantModel
from twin.plants.ferry import Ferry
from twin.plants.hybrid import Hybrid
from twin.plants.unmetered import SPEEDS, Unmetered
from twin.prior import Prior
from twin.ship import Ship
from twin.stats.dataset import FitJob, Fitted

METERS = ("shaft_power_kw", "fuel_kg_h", "bow_power_kw", "stern_power_kw")
_CONVENTIONAL = PlantModel()


class Plants(Struct):
    """A ship's plant model, and the estimates that stand in until any of `METERS` reports."""

    ferry: Ferry | None = None
    hybrid: Hybrid | None = None
    unmetered: Unmetered | None = field(default_factory=Unmetered)

    @classmethod
    def of(cls, ship: Ship) -> Self:
        """Untaught models for this ship."""
        plants = cls()
        plants.correct(ship, same_physics=True)
        return plants

    @property
    def model(self) -> PlantModel:
        """The ferry's or the hybrid's model if she is one, or else the conventional plant's."""
        return self.ferry or self.hybrid or _CONVENTIONAL

    def correct(self, ship: Ship, same_physics: bool) -> None:
        """Takes a new ship file, which may name another kind of plant."""
        self.ferry = (self.ferry or Ferry()) if ship.kind == "double_ended" else None
        self.hybrid = (self.hybrid or Hybrid()) if ship.kind == "hybrid" else None
        self.model.correct(same_physics)

    def learn(self, prior: Prior, observation: Observation, load: EngineLoad) -> None:
        """Updates the models from one window."""
        if self.unmetered and not observation.window.means.keys().isdisjoint(METERS):
            self.unmetered = None
        self.model.learn(prior, observation, load)

    def rewind(self, time_s: float) -> None:
        """Sets the models' clocks back to `time_s`."""
        self.model.rewind(time_s)
        if self.unmetered and self.unmetered.time_s > time_s:
            self.unmetered.time_s = -math.inf

    def job(self, prior: Prior) -> FitJob | None:
        """One batch fit that is now due, if any."""
        return self.model.job(prior) or (self.unmetered.job() if self.unmetered else None)

    def adopt(self, fitted: Fitted) -> None:
        """Hands the result of a fit to the model that asked for it."""
        self.model.adopt(fitted)
        if self.unmetered:
            self.unmetered.data.adopt(SPEEDS, fitted)
