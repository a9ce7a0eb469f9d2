"""One ship's twin: samples in, states and alerts out, and a `Performance` for the controller."""

import dataclasses
import math
from functools import partial
from typing import Self

from twin.errors import InputError
from twin.learning import curves
from twin.learning.observation import Lesson
from twin.learning.operating_point import Physics
from twin.learning.predictor import Predictor
from twin.learning.transfer import carry_over
from twin.learning.trees import Refit, Trees
from twin.performance import Performance
from twin.physics.fuels import FUELS, fuel_named
from twin.pipeline.memory import Memory
from twin.pipeline.windows import Reports, Windows
from twin.plants.kinds import METERS
from twin.prior import Prior
from twin.sample import Fix, Sample
from twin.sea.sea import Sea
from twin.ship import Ship
from twin.signals.gauges import scales, top_speed_kn
from twin.signals.window import Watch, Window
from twin.state import WINDOW_S
from twin.stats.dataset import Fitted, Job
from twin.units import DAY_S, HOUR_S

__all__ = ["Fitted", "Refit", "Reports", "SlowWork", "Trees", "Twin"]

SlowWork = Refit | Job
_NO_SEA = Sea()
_FIX_READINGS_S = HOUR_S  # older readings say nothing of how the ship is being sailed


class Twin:
    """Runs on the time in the samples. The same calls always give the same results."""

    def __init__(self, ship: Ship, max_age_s: float = 7 * DAY_S) -> None:
        """Samples up to `max_age_s` late still reach the totals."""
        prior = Prior(ship)
        self._start(Memory.of(prior, max_age_s), prior)

    def _start(self, memory: Memory, prior: Prior) -> None:
        self._memory, self._physics, self._scales = memory, Physics(prior), scales(memory.ship)
        self._top_kn = top_speed_kn(memory.ship)
        self._windows = Windows(memory, self._physics)

    def snapshot(self) -> bytes:
        return self._memory.encode()

    @classmethod
    def restore(cls, stored: bytes) -> Self:
        twin, memory = cls.__new__(cls), Memory.decode(stored)
        twin._start(memory, Prior(memory.ship))
        return twin

    # Samples

    def observe(self, sample: Sample, sea: Sea = _NO_SEA) -> Reports:
        """Takes a sample that is not a repeat. One that opens a window closes the last."""
        memory, time_s = self._memory, sample.time.timestamp()
        index = math.floor(time_s / WINDOW_S)
        current = memory.now_s is None or index >= memory.now_s // WINDOW_S
        reports: Reports = ()
        if current and memory.live.index not in (None, index):
            reports = self.flush(sea)
        if memory.now_s is None or time_s > memory.now_s:
            memory.now_s = time_s
        memory.samples += 1
        if sample.lat is not None and sample.lon is not None:
            memory.track.read(time_s, sample.lat, sample.lon, self._top_kn)
        if memory.ship.propulsion:
            sample = memory.kinds.read(memory.ship, sample, time_s, current, self._scales)

        if sample.period_h and sample.period_h * HOUR_S >= WINDOW_S - 5:
            window = Watch.of_report(sample, time_s, sample.period_h * HOUR_S, self._scales)
            if current and memory.live.index is None:
                reports = [*reports, *self._windows.close(window, sea)]
            else:
                self._windows.take_late(window, sea)
        else:
            watch = memory.live if current else memory.late
            if watch.index not in (None, index):
                self._windows.take_late(watch.close(self._scales), sea)
            watch.index = index
            watch.read(sample, time_s, self._scales)
        if sample.fuel or sample.event:
            self._note(sample, time_s)
        return reports

    def flush(self, sea: Sea = _NO_SEA) -> Reports:
        """Closes the open window, if any sample has come since the last state."""
        memory = self._memory
        if memory.now_s is None or memory.samples == memory.reported_samples:
            return ()
        if memory.live.index is None:
            start_s, span = memory.now_s // WINDOW_S * WINDOW_S, (memory.now_s, memory.now_s)
            return self._windows.close(Window(start_s, {}, {}, span=span), sea)
        return self._windows.close(memory.live.close(self._scales), sea)

    def _note(self, sample: Sample, time_s: float) -> None:
        memory = self._memory
        if sample.event:
            memory.learner.note(sample.event)
            memory.condition.note(sample.event)
            memory.findings = None
        if not sample.fuel:
            return
        try:
            name = fuel_named(sample.fuel).name
        except InputError:
            memory.faults["fuel"] = f"{sample.fuel[:40]!r} is not one that is known"
            return
        memory.faults.setdefault("fuel", "")
        if name != memory.ledger.fuel_at(time_s):
            memory.ledger.change_fuel(time_s, name)
            memory.learner.note(None)
            memory.condition.creep.starts.clear()
            memory.findings = None

    # What others ask

    @property
    def lesson(self) -> Lesson | None:
        """The one behind the newest state."""
        return self._windows.lesson

    @property
    def fix(self) -> Fix | None:
        here = self._memory.track.trusted
        if here is None:
            return None
        newest = partial(self._memory.live.newest, here.time_s - _FIX_READINGS_S)
        heading_deg = newest("heading_deg", "cog_deg")
        return Fix(
            time_s=here.time_s,
            lat=here.lat,
            lon=here.lon,
            heading_deg=heading_deg and heading_deg % 360,
            speed_kn=newest("stw_kn", "sog_kn"),
            power_kw=newest("shaft_power_kw"),
        )

    @property
    def measured_wind(self) -> tuple[float, float, float, float, float] | None:
        """Of the window just closed: latitude, longitude, time, and the wind's u and v."""
        return self._memory.measured_wind

    def performance(self) -> Performance:
        memory, aux_kg_h = self._memory, self._memory.aux_fuel_kg_h
        kinds, prior = memory.kinds, self._physics.prior
        choice = kinds.choice(prior, memory.fuel_per_kg(math.inf))
        if kinds.hybrid:  # whose generators may be feeding the motors too
            aux_kg_h = kinds.hybrid.hotel_kg_h
        learned = curves.performance(
            self._physics,
            memory.learner,
            memory.draught_m
            or memory.live.newest(-math.inf, "draught_m")
            or memory.sailing_draught_m,
            prior.aux_fuel_kg_h if aux_kg_h is None else aux_kg_h,
            FUELS[memory.ledger.fuel_at(math.inf)],
            memory.fuel_per_kg(math.inf),
            partial(kinds.amended, choice),
        )
        unmetered = kinds.unmetered and memory.live.newest(-math.inf, *METERS) is None
        return dataclasses.replace(
            learned, choice=choice, estimated=bool(unmetered and memory.samples)
        )

    def predictor(self) -> Predictor:
        """The twin's predictions as it stands now, to be scored later."""
        learner = self._memory.learner
        beliefs = learner.beliefs(self._memory.now_s or 0.0)
        return learner.predictor(self._physics.prior, beliefs, self._memory.fuel_per_kg(math.inf))

    # What others tell

    def refit_due(self) -> SlowWork | None:
        """One piece of slow work, to be `run` anywhere, and its result given to `adopt`."""
        memory = self._memory
        return memory.learner.store.refit_due() or memory.kinds.job(
            self._physics.prior, memory.learner
        )

    def adopt(self, result: Trees | Fitted) -> None:
        if isinstance(result, Trees):
            self._memory.learner.store.adopt(result)
        else:
            self._memory.kinds.adopt(result)

    def begin_voyage(self, voyage_id: str | None, eu_ets_share: float | None) -> None:
        """From the newest sample on. None ends the voyage in hand."""
        now_s = self._memory.now_s
        since_s = -math.inf if now_s is None else now_s
        self._memory.ledger.begin_voyage(voyage_id, eu_ets_share or 0.0, since_s)

    def correct(self, ship: Ship) -> None:
        """Takes a new ship file. What the data has shown stays, and the rest follows the file."""
        memory, prior = self._memory, Prior(ship)
        same = carry_over(memory.learner, self._physics, Physics(prior), memory.sailing_draught_m)
        memory.kinds.correct(ship, same)
        if not same:
            memory.condition.creep.starts.clear()
        memory.ship, memory.ledger.fuels[0] = ship, (-math.inf, ship.fuel)
        memory.findings = None
        self._start(memory, prior)

    def rewind(self, time_s: float) -> None:
        """The clock was misled, and the time is really `time_s`."""
        memory = self._memory
        for watch in (memory.late, memory.live):
            if watch.index is not None:
                self._windows.take_late(watch.close(self._scales), _NO_SEA)
            watch.rewind(time_s)
        memory.now_s = time_s
        memory.meter.rewind(math.floor(time_s / WINDOW_S))
        for part in (memory.track, memory.ledger, memory.learner, memory.kinds):
            part.rewind(time_s)
