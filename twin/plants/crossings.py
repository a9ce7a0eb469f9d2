"""Makes sense of a double-ended ferry's samples: which end leads, and when she is cruising.

A crossing may be too short for one steady ten-minute window, so it is read by the minute.
"""

import math
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.sample import Sample
from twin.ship import Ship
from twin.signals.window import SensorSummary, Window, WindowAccumulator
from twin.state import WINDOW_S
from twin.units import KNOT_MS

MINUTE_S = 60.0
MAKING_WAY_KN = 2.0  # below which the course over the ground means little
CRUISING_SHARE = 0.45  # of the service speed
# From one minute to the next, and then from the first minute of a run to any other.
SPEED_CHANGE, POWER_CHANGE, SHARE_CHANGE, TURN_DEG = 0.04, 0.15, 0.04, 20.0
_NEIGHBOURS_S = 200.0  # across a longer gap, the speed gained says nothing of the moment
_SETTLED_MS2 = 0.05 * KNOT_MS / MINUTE_S
_MOVED_DEG = 0.001  # about 100 m


class Orientation(Struct):
    """Tracks which end of a double-ended ferry leads, and relabels her samples to match."""

    backwards: bool = False
    heading_deg: float | None = None
    course_deg: float | None = None
    mark: tuple[float, float] | None = None  # for the course, where none is reported

    def oriented(self, sample: Sample, bow_leads_on_deg: float | None) -> Sample:
        """The sample with its ends, heading and wind swapped if she is going stern first."""
        self._steer(sample)
        heading_back = _opposed(self.heading_deg, self.course_deg)
        if self.course_deg is not None:
            ahead_deg = self.heading_deg if bow_leads_on_deg is None else bow_leads_on_deg
            self.backwards = _opposed(ahead_deg, self.course_deg)
        bow, stern = sample.bow_power_kw, sample.stern_power_kw
        changes: dict[str, float | None] = {}
        if self.backwards:
            changes |= {"bow_power_kw": stern, "stern_power_kw": bow}
        if heading_back:
            for name in ("heading_deg", "apparent_wind_angle_deg"):
                if (angle_deg := getattr(sample, name)) is not None and abs(angle_deg) <= 360:
                    changes[name] = (angle_deg + 180) % 360
        if sample.stw_kn and sample.stw_kn < 0:
            changes["stw_kn"] = -sample.stw_kn
        if bow is not None and stern is not None and sample.shaft_power_kw is None:
            changes["shaft_power_kw"] = bow + stern
        return replace(sample, **changes) if changes else sample

    def _steer(self, sample: Sample) -> None:
        if sample.heading_deg is not None and abs(sample.heading_deg) <= 360:
            self.heading_deg = sample.heading_deg
        if sample.sog_kn is not None and sample.sog_kn < MAKING_WAY_KN:
            self.course_deg = self.mark = None
        elif sample.cog_deg is not None and abs(sample.cog_deg) <= 360:
            self.course_deg, self.mark = sample.cog_deg, None
        elif sample.lat is not None and sample.lon is not None and abs(sample.lat) <= 90:
            lat, lon = self.mark = self.mark or (sample.lat, sample.lon)
            east = ((sample.lon - lon + 180) % 360 - 180) * math.cos(math.radians(lat))
            if math.hypot(east, sample.lat - lat) > _MOVED_DEG:
                self.course_deg = math.degrees(math.atan2(east, sample.lat - lat))
                self.mark = sample.lat, sample.lon


class Minute(Struct, frozen=True):
    """The means of one minute's samples."""

    time_s: float
    means: dict[str, float]
    steady: bool

    @property
    def speed_kn(self) -> float:
        """The log's speed, or else the speed over the ground."""
        return self.means.get("stw_kn", self.means.get("sog_kn", 0.0))


class CruiseRun(NamedTuple):
    """A few minutes in which a ferry cruised at one power and one split between her ends."""

    window: Window
    acceleration_ms2: float = 0.0

    @property
    def settled(self) -> bool:
        """Whether it is long and steady enough to be learned from as a window."""
        start_s, end_s = self.window.span
        return end_s - start_s >= 2 * MINUTE_S and abs(self.acceleration_ms2) <= _SETTLED_MS2


class Crossings(Struct, rename={"accumulator": "watch"}):
    """Gathers a ferry's samples by the minute, to find where she was cruising."""

    accumulator: WindowAccumulator = field(default_factory=WindowAccumulator)
    minutes: list[Minute] = []  # of the open window
    before: Minute | None = None

    def read(self, sample: Sample, time_s: float, limits: np.ndarray) -> None:
        """Adds a sample to the open minute, after closing the one before if it is over."""
        if (
            self.accumulator.index is not None
            and time_s // MINUTE_S > self.accumulator.last_s // MINUTE_S
        ):
            self._close_minute(limits)
        self.accumulator.index = math.floor(time_s / WINDOW_S)
        self.accumulator.read(sample, time_s, limits)

    def close(self, ship: Ship, limits: np.ndarray) -> list[CruiseRun]:
        """The stretches of steady cruising in the window that is closing."""
        if self.accumulator.index is not None:
            self._close_minute(limits)
        minutes, self.minutes = self.minutes, []
        pairs = list(zip([self.before, *minutes], minutes, strict=False))
        self.before = minutes[-1] if minutes else self.before
        return [_run(steps) for steps in _cruising(pairs, CRUISING_SHARE * ship.service_speed_kn)]

    def _close_minute(self, limits: np.ndarray) -> None:
        window = self.accumulator.close(limits)
        # A gauge holds back a sudden step. One end's old power beside the other's new is no split.
        steady = window.steady and not self.accumulator.gauges["suspicious"].any()
        self.minutes.append(Minute(fmean(window.span), window.means, steady))


def stern_share(means: dict[str, float]) -> float | None:
    """The trailing end's share of the power, or None if an end is missing or reversing."""
    bow, stern = means.get("bow_power_kw"), means.get("stern_power_kw")
    if bow is None or stern is None or bow + stern <= 0 or min(bow, stern) < -0.02 * (bow + stern):
        return None
    return min(max(stern / (bow + stern), 0.0), 1.0)


_Step = tuple[Minute | None, Minute]  # a minute, and the one before it


def _cruising(pairs: list[_Step], least_kn: float) -> Iterator[list[_Step]]:
    run: list[_Step] = []
    for before, minute in pairs:
        if before and not 0 < minute.time_s - before.time_s <= _NEIGHBOURS_S:
            before = None
        cruising = minute.steady and minute.speed_kn >= least_kn and _holds(before, minute)
        if run and not (cruising and _alike(run[0][1], minute)):
            yield run
            run = []
        if cruising:
            run.append((before, minute))
    if run:
        yield run


def _holds(before: Minute | None, minute: Minute) -> bool:
    if stern_share(minute.means) is None:
        return False
    if before is None:
        return True
    same_speed = abs(before.speed_kn / minute.speed_kn - 1) <= SPEED_CHANGE
    return same_speed and abs(_power_kw(before) / _power_kw(minute) - 1) <= POWER_CHANGE


def _alike(first: Minute, minute: Minute) -> bool:
    was, now = first.means, minute.means
    turn_deg = (now.get("heading_deg", 0.0) - was.get("heading_deg", 0.0) + 180) % 360 - 180
    return (
        abs((stern_share(now) or 0.0) - (stern_share(was) or 0.0)) <= SHARE_CHANGE
        and abs(_power_kw(minute) / _power_kw(first) - 1) <= POWER_CHANGE
        and abs(turn_deg) <= TURN_DEG
    )


def _power_kw(minute: Minute) -> float:
    return minute.means.get("bow_power_kw", 0.0) + minute.means.get("stern_power_kw", 0.0)


def _run(steps: list[_Step]) -> CruiseRun:
    first, last, means = steps[0][1], steps[-1][1], {}
    for name in last.means:
        values = [minute.means[name] for _, minute in steps if name in minute.means]
        if name.endswith("_deg"):
            values = [values[0] + (value - values[0] + 180) % 360 - 180 for value in values]
        means[name] = fmean(values) % 360 if name.endswith("_deg") else fmean(values)
    means["shaft_power_kw"] = means["bow_power_kw"] + means["stern_power_kw"]
    span, start = (first.time_s, last.time_s), steps[0][0] or first
    readings = {name: SensorSummary(mean, 0.0, *span, len(steps)) for name, mean in means.items()}
    gained_ms = (last.speed_kn - start.speed_kn) * KNOT_MS
    window = Window(first.time_s // WINDOW_S * WINDOW_S, readings, means, span=span)
    return CruiseRun(window, gained_ms / max(last.time_s - start.time_s, MINUTE_S))


def _opposed(one_deg: float | None, other_deg: float | None) -> bool:
    if one_deg is None or other_deg is None:
        return False
    return abs((one_deg - other_deg + 180) % 360 - 180) > 90
