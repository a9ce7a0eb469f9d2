"""A ship's own time, and when to set it back.

A sample from behind the clock is usually a backlog or a feed that lags, and must not move the
ship. But if the clock itself was misled by a false date, every true sample looks like that. So it
is set back only into time that it skipped: the gap of its last leap, or the time before its first
sample. There, the older dates must have more samples behind them than the newer ones, and

- the leap was implausible, or the ship's position contradicted it; or
- they keep coming from the same feed at the pace of real time, and none comes on the clock; or
- they are too old to be a backlog, and have outlasted the newer ones.
"""

import math
from enum import Enum, auto

from msgspec import Struct

from twin.units import DAY_S, HOUR_S

LEAP_S = HOUR_S
_LEAST_LEAP_S = 0.9 * LEAP_S  # a clock that slips an hour may lose a few minutes in it
FAR_AHEAD_S = 2 * DAY_S
IMPLAUSIBLE_LEAP_S = 180 * DAY_S
LEAST_SAMPLES = 3  # on which a clock is established, or overturned
LIVE_AFTER_S, ANY_FEED_AFTER_S = 600.0, 3 * HOUR_S


class Verdict(Enum):
    """Whether to take a sample, set the clock back to it, drop it as old, or hold it."""

    TAKE = auto()
    SET_BACK = auto()  # take it: the clock now stands at its time
    TOO_OLD = auto()
    FAR_AHEAD = auto()  # hold it until the next sample confirms it, or doesn't


class LateRun(Struct):
    """An unbroken run of samples, in rising order, from well behind the clock."""

    first_s: float
    last_s: float
    count: int = 1
    real_time_s: float = 0.0

    @property
    def live_s(self) -> float:
        """The seconds for which the run has kept pace with real time, or 0 if it is faster."""
        span_s = self.last_s - self.first_s
        return min(span_s, self.real_time_s) if span_s <= 2 * self.real_time_s else 0.0


class ShipClock(Struct, rename={"leap": "doubted_leap", "late_run": "strays"}):
    """The newest time that is believed of one ship."""

    now_s: float | None = None
    steps: int = 0  # how often it has moved
    first_s: float = -math.inf
    feed: bytes = b""  # the set of fields of the sample that last moved it
    leap: tuple[float, float] | None = None  # the largest recent one: from when, to when
    leap_doubted: bool = True
    steps_before_leap: int = 1 << 30
    late_run: LateRun | None = None
    last_step_s: float = 0.0
    cadence_s: float = 0.0  # the shorter of its last two steps, or the newest report's period

    def judge(self, time_s: float, feed: bytes, max_age_s: float) -> Verdict:
        """Judges a sample's date and tracks late runs. `SET_BACK` moves the clock to it.

        `feed` is the sample's set of fields. A sample that is taken goes on to `advance`.
        """
        if self.now_s is None:
            return Verdict.TAKE
        behind_s = self.now_s - time_s
        if behind_s < min(LEAP_S / 2, max_age_s):
            self.late_run = None
            return Verdict.FAR_AHEAD if -behind_s > max(max_age_s, FAR_AHEAD_S) else Verdict.TAKE
        run, too_old = self._extend_late_run(time_s), behind_s > max_age_s
        same_feed = too_old or feed == self.feed
        live = run.live_s >= (LIVE_AFTER_S if same_feed else ANY_FEED_AFTER_S)
        before_s, after_s = self.leap or (0.0, 0.0)
        if before_s < time_s < after_s:
            earlier = min(self.steps_before_leap, self.steps)
            later = self.steps - earlier
            resumes = self.leap_doubted and (too_old or self.now_s - after_s < behind_s)
            outlasts = too_old and run.count > max(later, LEAST_SAMPLES - 1)
            misled = earlier + run.count > later and (resumes or live or outlasts)
        else:
            earlier, unfounded = 0, too_old and self.steps < LEAST_SAMPLES <= run.count
            misled = unfounded or (time_s < self.first_s and live and run.count > self.steps)
        if not misled:
            return Verdict.TOO_OLD if too_old else Verdict.TAKE
        self.steps = earlier + run.count
        self.set_back(time_s)
        return Verdict.SET_BACK

    def set_back(self, time_s: float) -> None:
        """Moves the clock back to this POSIX time, and forgets its last leap."""
        self.now_s, self.first_s = time_s, min(self.first_s, time_s)
        self.leap = self.late_run = None

    def _extend_late_run(self, time_s: float) -> LateRun:
        if self.late_run is None or time_s < self.late_run.last_s - LEAP_S:
            self.late_run = LateRun(time_s, time_s)
        elif time_s > self.late_run.last_s:
            self.late_run.last_s = time_s
            self.late_run.count += 1
        return self.late_run

    def is_hastily_ahead_of(self, time_s: float) -> bool:
        """Whether the clock is an hour or more past this time, after under three steps."""
        established = self.steps >= LEAST_SAMPLES
        return not established and self.now_s is not None and self.now_s - time_s >= LEAP_S

    def doubt(self) -> None:
        """Lets the next sample from behind the clock set it back."""
        self.leap, self.leap_doubted = (-math.inf, self.now_s or 0.0), True
        self.steps_before_leap = self.steps

    def leaps_to(self, time_s: float) -> bool:
        """Whether this POSIX time is about an hour or more ahead of the clock."""
        return self.now_s is not None and time_s - self.now_s >= _LEAST_LEAP_S

    def step_to(self, time_s: float, feed: bytes, period_h: float | None) -> bool:
        """Advances to a time under about an hour ahead. For any other, only returns False."""
        if self.now_s is None or not 0 < (step_s := time_s - self.now_s) < _LEAST_LEAP_S:
            return False
        self.late_run = None
        self._move(time_s, step_s, feed, period_h)
        return True

    def advance(
        self, time_s: float, feed: bytes, period_h: float | None, contradicted: bool
    ) -> None:
        """Advances to a later time, noting a leap, which is doubted if `contradicted`."""
        if self.now_s is None:
            self.first_s = time_s
        elif time_s <= self.now_s:
            return
        elif self.leaps_to(time_s):
            before_s, after_s = self.leap or (0.0, 0.0)
            # An older leap matters less, and for a ship that reports seldom every step is one.
            size_s, older_s = time_s - self.now_s, after_s - before_s - (self.now_s - after_s)
            if contradicted or self.leap is None or size_s >= min(older_s / 2, FAR_AHEAD_S):
                self.leap, self.steps_before_leap = (self.now_s, time_s), self.steps
                self.leap_doubted = contradicted or size_s > IMPLAUSIBLE_LEAP_S
        self._move(time_s, time_s - (self.now_s or time_s), feed, period_h)

    def _move(self, time_s: float, step_s: float, feed: bytes, period_h: float | None) -> None:
        self.cadence_s = period_h * HOUR_S if period_h else min(step_s, self.last_step_s)
        self.now_s, self.feed, self.last_step_s = time_s, feed, step_s
        self.steps += 1

    def tick(self, elapsed_s: float) -> None:
        """Adds real seconds to the run of late samples, if one is going on."""
        if self.late_run is not None:
            self.late_run.real_time_s += elapsed_s
