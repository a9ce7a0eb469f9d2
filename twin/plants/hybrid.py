"""What a hybrid ship has taught about her two modes."""

import math
from functools import partial
from typing import Any

import numpy as np
from msgspec import field
from msgspec.structs import replace

from twin.learning.learner import EngineLoad
from twin.learning.observation import Observation
from twin.performance import Modes, Splits
from twin.physics.plant import MOTOR_SHARE, Plant
from twin.physics.propeller import drive_power_w, drive_resistance_n
from twin.physics.tables import LOADS
from twin.plants import modes
from twin.plants.base import PlantModel
from twin.prior import Prior, ShipLaws
from twin.sample import Mode, Sample
from twin.ship import Ship
from twin.signals.window import Window
from twin.state import HybridState, ModePoint
from twin.stats.dataset import Dataset, DatasetPolicy, FitJob, Fitted, day_of

MODES = DatasetPolicy("modes", 800, first_rows=6, new_rows=6, growth=0.15)
LEAST_LOAD = 0.005  # of MCR: motors are a small part of it
_STOPPED = 0.05  # of what the main engines would burn
_KEPT_CHANGES = 64
_HOTEL_WINDOWS = 18
NO_GENERATOR_FUEL = (
    "The generators' fuel is not reported as aux_fuel_kg_h, so the accounts lack what the motors "
    "and the hotel load burn."
)


class Hybrid(PlantModel):
    """The plant model of a hybrid ship: what her main engines and her motors burn."""

    changes: list[tuple[float, Mode]] = field(default_factory=list)  # in time order
    hotel_kg_h: float | None = None  # the generators' flow, at sea on the main engines
    most_electric_kw: float = 0.0  # at the shafts, over a steady window
    generators_metered: bool = False
    data: Dataset = field(default_factory=Dataset)

    def read(
        self, ship: Ship, sample: Sample, time_s: float, current: bool, limits: np.ndarray
    ) -> Sample:
        """Records a sample's mode, and returns it with zero main-engine fuel if that is implied."""
        if sample.mode is None:
            return sample
        if sample.mode != self._mode_at(time_s):
            self.changes = sorted([*self.changes, (time_s, sample.mode)])[-_KEPT_CHANGES:]
        metered = sample.aux_fuel_kg_h is not None
        if sample.mode == "electric" and metered and sample.fuel_kg_h is None:
            return replace(sample, fuel_kg_h=0.0)  # stopped engines may well fall silent
        return sample

    def engines_drive(self, prior: Prior, window: Window) -> bool:
        """Whether the ship was in mechanical mode all through the window."""
        return self.mode_in(prior, window) == "mechanical"

    def mode_in(self, prior: Prior, window: Window) -> Mode | None:
        """ "mechanical" or "electric" for the whole window, or None if she switched within it.

        Where no sample reports the mode, main engines that burn nothing mean electric.
        """
        start_s, end_s = window.span
        if any(start_s < time_s <= end_s for time_s, _ in self.changes[1:]):
            return None
        if reported := self._mode_at(end_s):
            return reported
        power_kw = window.means.get("shaft_power_kw", 0.0)
        stopped = window.means.get("fuel_kg_h", math.inf) < _STOPPED * prior.fuel_kg_h(power_kw)
        return "electric" if stopped and power_kw <= 1.2 * self._motor_kw(prior) else "mechanical"

    def _mode_at(self, time_s: float) -> Mode | None:
        return next((mode for since_s, mode in reversed(self.changes) if since_s <= time_s), None)

    def load(self, prior: Prior, observation: Observation, usual: EngineLoad) -> EngineLoad:
        """The load in either mode, with a fuel flow only if the main engines drove her."""
        window, point = observation.window, observation.operating_point
        if usual.power_kw and self.mode_in(prior, window) == "mechanical":
            return usual
        power = window.readings.get("shaft_power_kw")
        if power is None or power.mean < LEAST_LOAD * prior.ship.mcr_kw:
            return EngineLoad()
        if point is None:
            return EngineLoad(power.mean, True)
        resistance_n = drive_resistance_n(*prior.drive, point.speed_ms, 1000 * power.mean)
        return EngineLoad(power.mean, True, None, math.log(resistance_n))

    def learn(self, prior: Prior, observation: Observation, load: EngineLoad) -> None:
        """Updates the hotel load and the motors' range, and stores a row for the next fit."""
        window, point, mode = (
            observation.window,
            observation.operating_point,
            self.mode_in(prior, observation.window),
        )
        main, aux = (window.means.get(name, math.nan) for name in ("fuel_kg_h", "aux_fuel_kg_h"))
        self.generators_metered |= math.isfinite(aux) or (mode == "electric" and main > 0)
        if mode is None or not (load.metered and window.steady_load):
            return
        if mode == "electric":
            self.most_electric_kw = max(self.most_electric_kw, load.power_kw)
        elif math.isfinite(aux):
            before = aux if self.hotel_kg_h is None else self.hotel_kg_h
            self.hotel_kg_h = before + (aux - before) / _HOTEL_WINDOWS
        drawn = math.nan
        if point is not None and observation.steady:
            all_n = max(point.calm_n + point.wind_n + point.waves_n, 0.3 * point.calm_n)
            drawn = math.log(
                1000 * load.power_kw / drive_power_w(*prior.drive, point.speed_ms, all_n)
            )
        # Far above the motors' range, a window adds nothing to the choice but the hotel load.
        far_above = load.power_kw > 2 * self._motor_kw(prior)
        if not far_above or abs(observation.time_s - self.data.row_s) >= 3600:
            flows = main / observation.fuel_per_kg, aux / observation.fuel_per_kg
            row = (mode == "electric", load.power_kw, day_of(observation.time_s), *flows, drawn)
            self.data.add(MODES, row, observation.time_s)

    def correct(self, same_physics: bool) -> None:
        """Asks for a refit after a new ship file, and blanks what rested on the old physics."""
        self.data.new_rows = len(self.data.rows)  # the motors' limits may be new
        if len(self.data.rows) and not same_physics:
            self.data.rows = self.data.rows.copy()
            self.data.rows[:, modes.DRAWN] = np.nan

    def rewind(self, time_s: float) -> None:
        """Drops the changes of mode after `time_s`, but keeps the newest mode in force."""
        earlier = [change for change in self.changes if change[0] < time_s]
        self.changes = earlier + [(time_s, mode) for _, mode in self.changes[-1:]]

    def job(self, prior: Prior) -> FitJob | None:
        """The refit of the two modes' fuel curves, if enough rows are new."""
        if not self.data.due(MODES):
            return None
        fit = partial(modes.fit, self.data.rows, _plant(prior), self._motor_kw(prior))
        return self.data.job(MODES, fit)

    def adopt(self, fitted: Fitted) -> None:
        """Puts a finished fit of the modes' fuel curves into use, and ignores any other."""
        self.data.adopt(MODES, fitted)

    def choice(self, prior: Prior, fuel_per_kg: float) -> Modes:
        """The fuel flow in each mode, from zero to the most power that the motors can give."""
        plant, motor_kw = _plant(prior), self._motor_kw(prior)
        rated = prior.ship.propulsion and prior.ship.propulsion.motor_kw
        limit_kw = plant.electric_limit_kw(motor_kw)
        if seen_kw := self.most_electric_kw:
            limit_kw = max(limit_kw, min(seen_kw, rated)) if rated else seen_kw
        power_kw = np.linspace(0, limit_kw, 25)
        flows = modes.fuels_kg_h(self.data.model, plant, motor_kw, power_kw)
        in_use = self._mode_at(math.inf)
        return Modes(power_kw, flows[0] * fuel_per_kg, flows[1] * fuel_per_kg, in_use)

    def adjust_laws(self, laws: ShipLaws, choice: Splits | Modes | None) -> ShipLaws:
        """The laws with the cheaper mode's fuel flow at each power that the motors can give."""
        assert isinstance(choice, Modes)
        power_kw = LOADS * laws.mcr_kw
        cheaper = np.minimum(choice.mechanical_kg_h, choice.electric_kg_h)
        within = np.interp(power_kw, choice.power_kw, cheaper)
        return laws._replace(
            fuel_kg_h=np.where(power_kw <= choice.limit_kw, within, laws.fuel_kg_h)
        )

    def state_fields(self, prior: Prior, observation: Observation) -> dict[str, Any]:
        """The published state's `hybrid` field: the mode in use, and each mode's fuel curve."""
        choice = self.choice(prior, observation.fuel_per_kg)
        curves = np.transpose([choice.power_kw, choice.mechanical_kg_h, choice.electric_kg_h])
        state = HybridState(
            mode=self.mode_in(prior, observation.window) or choice.in_use,
            electric_limit_kw=round(choice.limit_kw, 1),
            hotel_fuel_kg_h=round(self.hotel_fuel_kg_h(prior), 2),
            mode_curve=tuple(ModePoint(*row) for row in curves[3::3].round(2).tolist()),
        )
        return {"hybrid": state}

    def notes(self) -> tuple[str, ...]:
        """A warning if she has run on her motors without reporting the generators' fuel."""
        unseen = self.most_electric_kw and not self.generators_metered
        return (NO_GENERATOR_FUEL,) if unseen else ()

    def aux_fuel_kg_h(self, reported_kg_h: float | None) -> float | None:
        """The hotel load's flow alone, since the generators may be feeding the motors too."""
        return self.hotel_kg_h

    def hotel_fuel_kg_h(self, prior: Prior) -> float:
        """The generators' flow for the hotel load, as measured or else as in the file."""
        return prior.aux_fuel_kg_h if self.hotel_kg_h is None else self.hotel_kg_h

    def _motor_kw(self, prior: Prior) -> float:
        rated = prior.ship.propulsion and prior.ship.propulsion.motor_kw
        return rated or max(MOTOR_SHARE * prior.ship.mcr_kw, 1.15 * self.most_electric_kw)


def _plant(prior: Prior) -> Plant:
    assert prior.plant is not None
    return prior.plant
