"""The protocol between the twin and the model of a propulsion plant."""

from typing import Any

import numpy as np
from msgspec import Struct

from twin.learning.learner import EngineLoad
from twin.learning.observation import Observation
from twin.learning.operating_point import OperatingPoint
from twin.performance import Modes, Splits
from twin.plants.crossings import CruiseRun
from twin.prior import Prior, ShipLaws
from twin.sample import Sample
from twin.ship import Ship
from twin.signals.window import Window
from twin.stats.dataset import FitJob, Fitted


class PlantModel(Struct):
    """The hooks that the twin calls for any plant, in the order in which a sample meets them.

    The defaults describe a conventional plant, whose engines always drive the shaft. Another
    kind overrides what differs. Its fields are stored with the twin.
    """

    def read(
        self, ship: Ship, sample: Sample, time_s: float, current: bool, limits: np.ndarray
    ) -> Sample:
        """The sample as the rest of the twin should see it. `current` is false for a late one."""
        return sample

    def operating_point(
        self, prior: Prior, window: Window, point: OperatingPoint
    ) -> OperatingPoint:
        """The window's operating point, corrected for how the plant was run."""
        return point

    def engines_drive(self, prior: Prior, window: Window) -> bool:
        """Whether the main engines drove the shaft all through the window."""
        return True

    def load(self, prior: Prior, observation: Observation, usual: EngineLoad) -> EngineLoad:
        """The engine load to learn from, given the one that a conventional plant would have."""
        return usual

    def learn(self, prior: Prior, observation: Observation, load: EngineLoad) -> None:
        """Updates the plant's own model from one window."""

    def runs(self, ship: Ship, window: Window, limits: np.ndarray) -> list[CruiseRun]:
        """Steady stretches within the closing window, for a ship that is seldom steady for long."""
        return []

    def learn_run(self, prior: Prior, observation: Observation, acceleration_ms2: float) -> None:
        """Updates the plant's own model from one of `runs`."""

    def state_fields(self, prior: Prior, observation: Observation) -> dict[str, Any]:
        """The fields of the published `TwinState` that this plant fills, by name."""
        return {}

    def notes(self) -> tuple[str, ...]:
        """Sentences on what the ship's sensors leave unknown about this plant."""
        return ()

    def job(self, prior: Prior) -> FitJob | None:
        """The batch fit that is now due, if any."""
        return None

    def adopt(self, fitted: Fitted) -> None:
        """Takes the result of a fit, if it is from one of this plant's jobs."""

    def choice(self, prior: Prior, fuel_per_kg: float) -> Splits | Modes | None:
        """What the plant lets the bridge choose besides the power, and what each choice costs."""
        return None

    def adjust_laws(self, laws: ShipLaws, choice: Splits | Modes | None) -> ShipLaws:
        """The ship's laws with the plant run as it will be advised."""
        return laws

    def aux_fuel_kg_h(self, reported_kg_h: float | None) -> float | None:
        """Non-propulsion fuel flow: the generators' as reported, or a hybrid's hotel flow."""
        return reported_kg_h

    def correct(self, same_physics: bool) -> None:
        """Prepares for a new ship file, whose resistance and fuel laws may differ."""

    def rewind(self, time_s: float) -> None:
        """Sets the model's clock back to `time_s`."""
