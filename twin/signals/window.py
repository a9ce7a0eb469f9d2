"""Gathers samples into ten-minute windows."""

import math
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

import msgspec
import numpy as np

from twin.sample import Sample
from twin.signals import gauges
from twin.signals.gauges import FAULTS, FIELDS, GAUGE, OUT_OF_RANGE
from twin.state import WINDOW_S
from twin.units import HOUR_S

# ISO 19030's limits on a block's standard deviations, with one each for power and heading.
STEADY_RPM, STEADY_KN, STEADY_POWER_SHARE, STEADY_HEADING_DEG = 3.0, 0.5, 0.1, 10.0
MAX_RUDDER_DEG = 10.0
MAX_GAP_S = 5400.0
_values_of = attrgetter(*FIELDS)


class SensorSummary(NamedTuple):
    """One sensor's mean, standard deviation, time span and count over one window."""

    mean: float
    spread: float  # the standard deviation
    first_s: float
    last_s: float
    n: float


@dataclass(slots=True)
class Window:
    """What the sensors said over one window, or in one report. Keys are telemetry fields."""

    start_s: float
    readings: dict[str, SensorSummary]
    means: dict[str, float]  # the readings' means, and slower values that still hold
    faults: dict[str, str] = field(default_factory=dict)
    # For a report, such as a noon report: when the time that it covers begins and ends.
    period: tuple[float, float] | None = None
    span: tuple[float, float] = (0.0, 0.0)  # from its first sample to its last, or the period
    samples: int = 0
    # Readings that the ship file made implausible: the value out of range, or else NaN.
    discarded: dict[str, float] = field(default_factory=dict)

    @property
    def speed_kn(self) -> float | None:
        """The log's speed, or else the speed over the ground."""
        return self.means.get("stw_kn", self.means.get("sog_kn"))

    @property
    def steady_load(self) -> bool:
        """Whether power, or else fuel, and rpm stayed within the limits for a steady state."""
        load = self.readings.get("shaft_power_kw") or self.readings.get("fuel_kg_h")
        rpm = self.readings.get("shaft_rpm")
        return not (load and load.spread > STEADY_POWER_SHARE * load.mean) and not (
            rpm and rpm.spread > STEADY_RPM * max(rpm.mean / 100, 1)
        )

    @property
    def steady(self) -> bool:
        """Whether load, speed, heading and rudder all stayed within those limits."""
        speed = self.readings.get("stw_kn") or self.readings.get("sog_kn")
        heading = self.readings.get("heading_deg")
        rudder_deg = self.means.get("rudder_deg", 0.0)
        return (
            self.steady_load
            and not (speed and speed.spread > STEADY_KN)
            and not (heading and heading.spread > STEADY_HEADING_DEG)
            and min(rudder_deg, 360 - rudder_deg) <= MAX_RUDDER_DEG
        )

    def noise_scale(self, *names: str) -> float:
        """The noise of these fields' means, as a multiple of that in a fully sampled window."""
        if self.period is not None:
            return math.sqrt(24 * HOUR_S / (self.period[1] - self.period[0]))
        for name in names:
            if name in self.means and name not in self.readings:
                return 3.0
        return 1.0

    def drop(self, name: str, fault: str | None = None) -> None:
        """Removes a field from the window, and records the fault that is given."""
        self.readings.pop(name, None)
        self.means.pop(name, None)
        if fault:
            self.faults[name], self.discarded[name] = fault, math.nan


class WindowAccumulator(msgspec.Struct):
    """The sensor checks and running sums of one stream of samples, for its open window."""

    index: int | None = None  # of the open window, counted from 1970
    first_s: float = math.inf
    last_s: float = -math.inf
    gauges: np.ndarray = msgspec.field(default_factory=lambda: np.zeros(0, GAUGE))
    samples: int = 0  # in the open window

    def __post_init__(self) -> None:
        lacking = np.zeros(len(FIELDS) - len(self.gauges), GAUGE)
        self.gauges = np.concatenate([self.gauges.view(GAUGE), lacking]).view(GAUGE)

    @classmethod
    def of_report(
        cls, sample: Sample, time_s: float, period_s: float, limits: np.ndarray
    ) -> Window:
        """The window for one report of means over `period_s`, such as a noon report."""
        accumulator = cls(math.floor(time_s / WINDOW_S))
        accumulator.read(sample, time_s, limits)
        window = accumulator.close(limits)
        window.period = window.span = (time_s - period_s, time_s)
        return window

    def read(self, sample: Sample, time_s: float, limits: np.ndarray) -> None:
        """Checks a sample's fields, and adds the good ones to the open window."""
        self.samples += 1
        if time_s > self.last_s:
            self.last_s = time_s
        if time_s < self.first_s:
            self.first_s = time_s
        gauges.read(self.gauges, limits, np.array(_values_of(sample), float), time_s)  # None is NaN

    def close(self, limits: np.ndarray) -> Window:
        """Ends the open window and returns it."""
        assert self.index is not None
        span = self.first_s, self.last_s
        window = Window(self.index * WINDOW_S, {}, {}, span=span, samples=self.samples)
        self.index, self.first_s, self.last_s, self.samples = None, math.inf, -math.inf, 0
        for row in gauges.close(self.gauges, limits, window.start_s).tolist():
            name = FIELDS[int(row[0])]
            if row[1]:
                window.faults[name] = FAULTS[int(row[1])].format(row[2])
                if row[1] == OUT_OF_RANGE:
                    window.discarded[name] = row[2]
            if not math.isnan(row[3]):
                window.means[name] = row[3]
            if row[-1]:
                window.readings[name] = SensorSummary._make(row[3:])
        _add_thrusters(window)
        return window

    def newest(self, since_s: float, *names: str) -> float | None:
        """The newest good reading of the first of these fields that has had one since then."""
        for name in names:
            started, value, time_s, *_ = self.gauges.item(FIELDS.index(name))
            if started and time_s >= since_s:
                return value
        return None

    def rewind(self, time_s: float) -> None:
        """Sets the sensors' clocks back to `time_s`."""
        for name in ("time_s", "changed_s"):
            self.gauges[name] = np.minimum(self.gauges[name], time_s)


def _add_thrusters(window: Window) -> None:
    """Sets a double-ended ship's shaft power to the sum of her two ends."""
    bow, stern = window.readings.get("bow_power_kw"), window.readings.get("stern_power_kw")
    if bow and stern and "shaft_power_kw" not in window.readings:
        both = bow._replace(mean=bow.mean + stern.mean, spread=math.hypot(bow.spread, stern.spread))
        window.readings["shaft_power_kw"], window.means["shaft_power_kw"] = both, both.mean
