"""What becomes of a closed window: it is studied, learned from, booked and reported."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from twin.accounts.alerts import alert
from twin.alert import Alert
from twin.learning.learner import Expected, Load
from twin.learning.observation import Lesson
from twin.learning.operating_point import Physics
from twin.physics.fuels import FUELS
from twin.pipeline.memory import Memory
from twin.pipeline.report import report, review
from twin.plants.ferry import Ferry
from twin.sea.sea import Sea
from twin.signals.gauges import scales
from twin.signals.plausibility import cross_check
from twin.signals.weather import measured_wind
from twin.signals.window import Window
from twin.state import WINDOW_S, TwinState
from twin.units import HOUR_S

Reports = Sequence[TwinState | Alert]


class Windows:
    def __init__(self, memory: Memory, physics: Physics) -> None:
        self._memory, self._physics, self._scales = memory, physics, scales(memory.ship)
        self.lesson: Lesson | None = None  # behind the newest state

    def close(self, window: Window, sea: Sea) -> Reports:
        memory, prior = self._memory, self._physics.prior
        if memory.late.index is not None:
            self.take_late(memory.late.close(self._scales), sea)
        heard = memory.track.describe(window)
        heard |= {name for name, fault in memory.faults.items() if not fault}
        window.faults |= {name: fault for name, fault in memory.faults.items() if fault}
        memory.faults = {}

        lesson, sound = self._study(window, sea, live=True)
        load, kinds = self._load(lesson) if sound else Load(), memory.kinds
        expected = Expected()
        if kinds.engines_drive(prior, window):
            expected = memory.learner.score(prior, lesson, load)
        shares = self._learn_and_book(lesson, load)
        if kinds.ferry:
            self._learn_crossing(kinds.ferry, lesson, sea)
        memory.draught_m = window.means.get("draught_m", memory.draught_m)
        memory.aux_fuel_kg_h = window.means.get("aux_fuel_kg_h", memory.aux_fuel_kg_h)
        memory.measured_wind = self._wind_of(window)
        memory.reported_samples, self.lesson = memory.samples, lesson

        changes = memory.alerts.of_sensors(window, heard.union(window.readings))
        if review(memory, self._physics, lesson):
            changes += memory.alerts.of_condition(memory.condition)
        estimates = None
        if kinds.unmetered:
            burned = FUELS[memory.ledger.fuel_at(lesson.time_s)]
            estimates = kinds.unmetered.estimates(
                self._physics, lesson, memory.sailing_draught_m, burned
            )
        as_of_s = window.start_s + WINDOW_S
        state = report(memory, self._physics, as_of_s, lesson, expected, shares, estimates)
        return [state, *(alert(state.ship_id, state.as_of, *change) for change in changes)]

    def take_late(self, window: Window, sea: Sea) -> None:
        """It always reaches the totals, and teaches unless its time has taught already."""
        taught = self._memory.meter.holds(round(window.start_s / WINDOW_S))
        lesson, sound = self._study(window, sea, live=False)
        self._learn_and_book(lesson, self._load(lesson) if sound and not taught else Load())

    def _learn_crossing(self, ferry: Ferry, whole: Lesson, sea: Sea) -> None:
        """From a ferry's minutes of cruising, which stand in for a window that was not steady."""
        prior, taught = self._physics.prior, whole.steady
        for run in ferry.runs(prior.ship, whole.window, self._scales):
            lesson, sound = self._study(run.window, sea, live=False)
            if sound:
                ferry.learn(prior, lesson, run.gaining_ms2)
            if sound and run.settled and not taught:
                taught = self._memory.learner.learn(prior, lesson, self._load(lesson))

    def _load(self, lesson: Lesson) -> Load:
        prior, hybrid = self._physics.prior, self._memory.kinds.hybrid
        load = self._memory.learner.load(prior, lesson)
        return hybrid.load(prior, lesson, load) if hybrid else load

    def _study(self, window: Window, sea: Sea, live: bool) -> tuple[Lesson, bool]:
        """The window in its weather, and whether it can be believed."""
        memory, trusted = self._memory, self._memory.track.trusted
        fuel_per_kg = memory.fuel_per_kg(window.start_s)
        near = trusted is not None and abs(trusted.time_s - window.start_s) <= 3 * HOUR_S
        position = (trusted.lat, trusted.lon) if trusted and near else None
        lookout = memory.lookout if live else replace(memory.lookout)
        weather = lookout.weather(window, sea, position)
        draught_m = window.means.get("draught_m", memory.sailing_draught_m)
        situation = self._physics.situation(window, weather, draught_m)
        prior, sound = self._physics.prior, True
        if memory.kinds.ferry and situation:
            situation = memory.kinds.ferry.at_split(prior, window, situation)
        if memory.kinds.engines_drive(prior, window):
            sound = cross_check(window, prior, fuel_per_kg)
        return Lesson.of(window, weather, situation, fuel_per_kg), sound

    def _learn_and_book(self, lesson: Lesson, load: Load) -> tuple[float, ...]:
        memory, prior, window = self._memory, self._physics.prior, lesson.window
        if memory.learner.learn(prior, lesson, load):
            memory.condition.rate_speed(prior, memory.learner, lesson, load.power_kw)
        memory.kinds.learn(prior, memory.learner, lesson, load)
        shares = memory.condition.split(prior, memory.learner, lesson)
        memory.ledger.post(*window.span, memory.meter.enter(window), shares)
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
