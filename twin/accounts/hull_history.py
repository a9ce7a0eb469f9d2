"""A ship's days under way and her maintenance: the record that the hull report is made from."""

import math

import numpy as np
from msgspec import Struct, field

from twin.learning.learner import EngineLoad
from twin.learning.observation import Observation
from twin.prior import Prior
from twin.sample import Event
from twin.state import WINDOW_S
from twin.stats.dataset import day_of
from twin.units import DAY_S, HOUR_S, Floats

# A row's columns. Speed is in m/s and power in kW. Wind and waves are the formulas' resistance,
# over that in calm water. `LOG_GAP` is the operating point's. The two `BY_` are 1 where the log or
# the power meter was missing.
DAY, LOG_SPEED, DRAUGHT_M, WIND, WAVES, LOG_POWER, LOG_GAP, BY_GROUND, BY_FUEL, HOURS = range(10)
CAPACITY = 1200  # rows: about five years of trading
KEPT_FIRST = 100  # rows that are never thinned, since they hold the reference period
_LEAST_HOURS = 2.0  # of steady running, for a day to be kept
_MOST_EVENTS = 200


class HullHistory(Struct):
    """One row of means for each day's steady running. Nothing in it depends on what was learned."""

    rows: np.ndarray = field(default_factory=lambda: np.zeros((0, HOURS + 1), np.float32))
    open_day: int = 0  # counted from 1970
    sums: list[float] = []  # over the open day, weighted by hours
    events: list[tuple[float, Event]] = []  # in time order

    def add(self, prior: Prior, observation: Observation, load: EngineLoad) -> None:
        """Takes a window or a report, if the ship was under way and steady in it."""
        point, window = observation.operating_point, observation.window
        if point is None or not (observation.steady and load.power_kw):
            return
        start_s, end_s = window.period or (window.start_s, window.start_s + WINDOW_S)
        time_s, hours = (start_s + end_s) / 2, (end_s - start_s) / HOUR_S
        if time_s // DAY_S != self.open_day:
            self.rows, self.sums, self.open_day = self.table(), [], int(time_s // DAY_S)
        row = (
            day_of(time_s),
            math.log(point.speed_ms),
            prior.ship.design_draught_m * math.exp(point.log_draught),
            point.wind_n / point.calm_n,
            point.waves_n / point.calm_n,
            math.log(load.power_kw),
            point.log_gap,
            "stw_kn" not in window.means,
            not load.metered,
            1.0,
        )
        sums = self.sums or [0.0] * len(row)
        self.sums = [total + hours * value for total, value in zip(sums, row, strict=True)]

    def note(self, time_s: float, event: Event) -> None:
        """Takes a reported event. The same one again within a day is a repeat."""
        if not any(abs(time_s - at_s) < DAY_S and kind == event for at_s, kind in self.events):
            self.events = sorted([*self.events, (time_s, event)])[-_MOST_EVENTS:]

    def forget(self, start_s: float, end_s: float) -> None:
        """Drops the events between two times, and each day that overlaps them."""
        rows = self.table()
        overlaps = (rows[:, DAY] > day_of(start_s) - 0.5) & (rows[:, DAY] < day_of(end_s) + 0.5)
        self.rows, self.sums = rows[~overlaps], []
        self.events = [event for event in self.events if not start_s <= event[0] < end_s]

    def table(self) -> Floats:
        """All rows in time order, with the open day. When full, the older half is thinned."""
        rows = self.rows
        if not self.sums or self.sums[HOURS] < _LEAST_HOURS:
            return rows
        if len(rows) >= CAPACITY:
            rows = np.delete(rows, np.s_[KEPT_FIRST : CAPACITY // 2 : 2], axis=0)
        row = [total / self.sums[HOURS] for total in self.sums[:HOURS]] + self.sums[HOURS:]
        return np.insert(rows, np.searchsorted(rows[:, DAY], row[DAY]), row, axis=0)
