"""The steps that each sample goes through: the track, the sensor checks, and its window."""

import math
from collections.abc import Callable
from functools import partial

from twin.accounts.timelines import blends_of
from twin.errors import InputError
from twin.learning.operating_point import TabulatedPrior
from twin.physics.fuels import fuel_named
from twin.pipeline.memory import Memory
from twin.pipeline.windows import Reports, WindowPipeline
from twin.sample import Event, Sample
from twin.sea.sea import Sea
from twin.signals.gauges import sensor_limits, top_speed_kn
from twin.signals.window import Window, WindowAccumulator
from twin.state import WINDOW_S
from twin.units import HOUR_S

_NO_SEA = Sea()
_MIN_REPORT_S = WINDOW_S - 5  # a sample that covers less is one of a window's readings
STOPPED_KN = 0.5  # more than a ship swings at anchor
POSITION_HOLDS_S = HOUR_S  # an older one says nothing of which port she is in


class SamplePipeline:
    """Gathers samples into a twin's windows, and passes each closed one to `windows`."""

    def __init__(self, memory: Memory, physics: TabulatedPrior) -> None:
        self._memory, self._top_kn = memory, top_speed_kn(memory.ship)
        self.limits, self.windows = sensor_limits(memory.ship), WindowPipeline(memory, physics)

    def observe(self, sample: Sample, sea: Sea) -> Reports:
        """Takes one sample, and returns the states and alerts of any window that this closes."""
        memory, time_s = self._memory, sample.time.timestamp()
        index = math.floor(time_s / WINDOW_S)
        current = memory.now_s is None or index >= memory.now_s // WINDOW_S
        reports: Reports = ()
        if current and memory.live.index not in (None, index):
            reports = self.flush(sea)
        if memory.now_s is None or time_s > memory.now_s:
            memory.now_s = time_s
        memory.samples += 1
        self.read_position(sample, time_s)
        grade = self._note_grades(sample, time_s) if sample.fuel or sample.fuel_grades else None
        sample = memory.plants.model.read(memory.ship, sample, time_s, current, self.limits)

        if sample.period_h and sample.period_h * HOUR_S >= _MIN_REPORT_S:
            if grade:  # a report's fuel was of the grade that it names
                self._note_fuel(grade, time_s)
            window = WindowAccumulator.of_report(
                sample, time_s, sample.period_h * HOUR_S, self.limits
            )
            if current and memory.live.index is None:
                reports = [*reports, *self.windows.close(window, sea)]
            else:
                self.windows.take_late(window, sea)
        else:
            accumulator = memory.live if current else memory.late
            if accumulator.index not in (None, index):
                self.windows.take_late(accumulator.close(self.limits), sea)
            accumulator.index = index
            accumulator.read(sample, time_s, self.limits)
            if grade:
                self._note_fuel(grade, time_s)
        if sample.event:
            self._note_event(sample.event, time_s)
        return reports

    def read_position(self, sample: Sample, time_s: float) -> None:
        """Passes a sample's position, if it has one, to the track."""
        if sample.lat is not None and sample.lon is not None:
            self._memory.track.read(time_s, sample.lat, sample.lon, self._top_kn)

    def flush(self, sea: Sea, always: bool = False) -> Reports:
        """Closes the open window, and returns its state and alerts, as `Twin.flush` does."""
        memory = self._memory
        if memory.now_s is None or (memory.samples == memory.reported_samples and not always):
            return ()
        if memory.live.index is None:
            start_s, span = memory.now_s // WINDOW_S * WINDOW_S, (memory.now_s, memory.now_s)
            return self.windows.close(Window(start_s, {}, {}, span=span), sea)
        return self.windows.close(memory.live.close(self.limits), sea)

    def close_windows(self) -> None:
        """Books the open and the late window, and leaves their state for the next report."""
        for accumulator in (self._memory.late, self._memory.live):
            if accumulator.index is not None:
                self.windows.take_late(accumulator.close(self.limits), _NO_SEA)

    def note_port_calls(self, port_at: Callable[[float, float], str | None]) -> None:
        """Books the newest window as a stay in port, or as none, by her speed and `port_at`."""
        here, window = (
            self._memory.track.trusted,
            self.windows.observation and self.windows.observation.window,
        )
        if here is None or window is None or here.time_s < window.span[0] - POSITION_HOLDS_S:
            return
        speed_kn = window.means.get("sog_kn", window.speed_kn)
        stopped = speed_kn is not None and speed_kn < STOPPED_KN
        if speed_kn is not None or not self._memory.books.ledger.stays.at(window.span[1]):
            start_s = window.span[0] if window.period else window.start_s
            span, port = (start_s, window.span[1]), partial(port_at, here.lat, here.lon)
            self._memory.books.note_place(span, stopped, port)

    def _note_event(self, event: Event, time_s: float) -> None:
        memory = self._memory
        memory.learner.note(event)
        memory.condition.note(event, memory.learner)
        memory.hull_history.note(time_s, event)
        memory.assessment = None

    def _note_grades(self, sample: Sample, time_s: float) -> str | None:
        """Books the grades that a sample names, and returns the main engines' chief one."""
        memory = self._memory
        try:
            name = fuel_named(sample.fuel).name if sample.fuel else None
            blends = blends_of(sample.fuel_grades or {})
        except InputError:
            given = [grade for each in (sample.fuel_grades or {}).values() for grade in each]
            names = ", ".join(repr(each[:40]) for each in filter(None, [sample.fuel, *given][:5]))
            memory.faults["fuel"] = f"{names} is not one that is known"
            return None
        memory.faults.setdefault("fuel", "")
        if main := blends.get("main"):
            name = name or max(main, key=main.__getitem__)
        period_s = (sample.period_h or 0) * HOUR_S
        from_s = time_s - period_s if period_s >= _MIN_REPORT_S else time_s
        memory.books.report_grades((from_s, time_s), name, blends)
        return name

    def _note_fuel(self, name: str, time_s: float) -> None:
        """Tells the engine's model if the ship has changed over to this grade."""
        memory = self._memory
        former = memory.fuel_at(time_s).name
        if memory.books.report_fuel(time_s, name):
            if memory.fuel_at(math.inf).name == name:  # or else a later change stands
                memory.learner.engine.change_over(former, name)
            memory.assessment = None
