"""The steps that each closed window goes through: check, score, learn, book and report."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from twin.accounts.alerts import alert
from twin.alert import Alert
from twin.learning.learner import EngineLoad, ExpectedFuel
from twin.learning.observation import Observation
from twin.learning.operating_point import TabulatedPrior
from twin.pipeline.memory import Memory
from twin.pipeline.report import report, review
from twin.sea.sea import Sea
from twin.signals.gauges import sensor_limits
from twin.signals.plausibility import check_speed_log, cross_check
from twin.signals.weather import measured_wind
from twin.signals.window import Window
from twin.state import WINDOW_S, TwinState
from twin.units import HOUR_S

Reports = Sequence[TwinState | Alert]


class WindowPipeline:
    """Applies closed windows to a twin's memory."""

    def __init__(self, memory: Memory, physics: TabulatedPrior) -> None:
        self._memory, self._physics, self._limits = memory, physics, sensor_limits(memory.ship)
        self.observation: Observation | None = None  # behind the newest state

    def close(self, window: Window, sea: Sea) -> Reports:
        """Processes the newest window, and returns the state and any alerts that follow."""
        memory, prior = self._memory, self._physics.prior
        if memory.late.index is not None:
            self.take_late(memory.late.close(self._limits), sea)
        heard = memory.track.describe(window)
        heard |= {name for name, fault in memory.faults.items() if not fault}
        window.faults |= {name: fault for name, fault in memory.faults.items() if fault}
        memory.faults = {}

        observation, sound = self._observe(window, sea, live=True)
        load, plants = self._load(observation) if sound else EngineLoad(), memory.plants
        expected = ExpectedFuel()
        if plants.model.engines_drive(prior, window):
            expected = memory.learner.score(prior, observation, load)
        shares = self._learn_and_book(observation, load)
        self._learn_runs(observation, sea)
        memory.draught_m = window.means.get("draught_m", memory.draught_m)
        memory.aux_fuel_kg_h = window.means.get("aux_fuel_kg_h", memory.aux_fuel_kg_h)
        memory.boiler_fuel_kg_h = window.means.get("boiler_fuel_kg_h", memory.boiler_fuel_kg_h)
        memory.measured_wind = self._wind_of(window)
        memory.reported_samples, self.observation = memory.samples, observation

        heard.update(window.readings)
        window.faults |= memory.dropouts.update(window, heard)
        changes = memory.alerts.of_sensors(window, heard)
        changes += memory.alerts.of_rival_track(memory.track.rival_nm)
        if review(memory, self._physics, observation):
            changes += memory.alerts.of_condition(memory.condition)
        estimates = None
        if plants.unmetered:
            burned = memory.fuel_at(observation.time_s)
            estimates = plants.unmetered.estimates(
                self._physics, observation, memory.sailing_draught_m, burned
            )
        as_of_s = window.start_s + WINDOW_S
        state = report(memory, self._physics, as_of_s, observation, expected, shares, estimates)
        return [state, *(alert(state.ship_id, state.as_of, *change) for change in changes)]

    def take_late(self, window: Window, sea: Sea) -> None:
        """Books a window that came late, and learns from it unless its time has taught already."""
        memory = self._memory
        observation, sound = self._observe(window, sea, live=False)
        teaches = sound and not memory.books.meter.was_learned(window)
        self._learn_and_book(observation, self._load(observation) if teaches else EngineLoad())
        memory.dropouts.hear(window.readings, (memory.now_s or 0.0) // WINDOW_S * WINDOW_S)

    def _learn_runs(self, whole: Observation, sea: Sea) -> None:
        """Learns from the steady minutes within a window, where the plant's model finds any."""
        prior, plant, taught = self._physics.prior, self._memory.plants.model, whole.steady
        for run in plant.runs(prior.ship, whole.window, self._limits):
            observation, sound = self._observe(run.window, sea, live=False)
            if sound:
                plant.learn_run(prior, observation, run.acceleration_ms2)
            if sound and run.settled and not taught:
                taught = self._memory.learner.learn(prior, observation, self._load(observation))

    def _load(self, observation: Observation) -> EngineLoad:
        prior, memory = self._physics.prior, self._memory
        return memory.plants.model.load(prior, observation, memory.learner.load(prior, observation))

    def _observe(self, window: Window, sea: Sea, live: bool) -> tuple[Observation, bool]:
        """The window with its weather and physics, and whether its meters agree."""
        memory, trusted = self._memory, self._memory.track.trusted
        fuel_per_kg = memory.fuel_per_kg(window.span[1] if window.period else window.start_s)
        check_speed_log(window, memory.ship)
        near = trusted is not None and abs(trusted.time_s - window.start_s) <= 3 * HOUR_S
        position = (trusted.lat, trusted.lon) if trusted and near else None
        weather_estimator = memory.weather_estimator if live else replace(memory.weather_estimator)
        weather = weather_estimator.weather(window, sea, position)
        draught_m = window.means.get("draught_m", memory.sailing_draught_m)
        operating_point = self._physics.operating_point(window, weather, draught_m)
        prior, sound = self._physics.prior, True
        if operating_point:
            operating_point = memory.plants.model.operating_point(prior, window, operating_point)
        if memory.plants.model.engines_drive(prior, window):
            sound = cross_check(window, prior, fuel_per_kg)
        return Observation.of(window, weather, operating_point, fuel_per_kg), sound

    def _learn_and_book(self, observation: Observation, load: EngineLoad) -> tuple[float, ...]:
        """Updates the models and the accounts, and returns the fuel's shares by cause."""
        memory, prior, window = self._memory, self._physics.prior, observation.window
        if learned := memory.learner.learn(prior, observation, load):
            memory.condition.rate_speed(prior, memory.learner, observation, load.power_kw)
            memory.hull_history.add(prior, observation, load)
        if learned and observation.speed_kn:
            draught_m = window.means.get("draught_m", memory.sailing_draught_m)
            memory.envelope.add(observation, draught_m)
        memory.plants.learn(prior, observation, load)
        shares = memory.condition.split(prior, memory.learner, observation)
        memory.uncount(memory.books.enter(window, shares, learned))
        if window.discarded:
            memory.discards.add(window)
        return shares

    def _wind_of(self, window: Window) -> tuple[float, float, float, float, float] | None:
        here, wind = self._memory.track.trusted, measured_wind(window)
        fresh = "wind_speed_ms" in window.readings or "apparent_wind_speed_ms" in window.readings
        if not (here and wind and fresh) or wind[1] is None or window.period:
            return None
        if here.time_s < window.start_s:
            return None
        source = math.radians(wind[1])
        u, v = -wind[0] * math.sin(source), -wind[0] * math.cos(source)
        return here.lat, here.lon, here.time_s, u, v
