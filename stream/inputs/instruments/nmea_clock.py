"""Gives each NMEA sentence a time, since few carry one and fewer a date."""

from collections import deque
from datetime import date

from stream.inputs.decoding.diagnostics import Diagnostics
from stream.inputs.instruments.sentences import Sentence, day_s, midnight_s, time_of_day_s
from twin.units import DAY_S, HOUR_S

MAX_WAITING = 20_000
DATE_TIMEOUT_S = 12.0  # how long a live feed may take to give a date
_ZONE_STEP_S = 900

Timed = list[tuple[float, Sentence]]


def _nearest(time_of_day: float, near_s: float) -> float:
    return time_of_day + round((near_s - time_of_day) / DAY_S) * DAY_S


def _has_no_fix(sentence: Sentence) -> bool:
    place, mark = {"RMC": (2, "V"), "GGA": (6, "0"), "GLL": (6, "V")}.get(sentence.kind, (0, ""))
    return sentence.fields[place] == mark


class NmeaClock:
    """Gives each sentence a time: a logger's stamp, or else GNSS time, or else the system's."""

    def __init__(self, first_day: date | None, diagnostics: Diagnostics) -> None:
        self.waiting: deque[Sentence] = deque()  # for a date
        self._first_day = first_day
        self._diagnostics = diagnostics
        self._time_s: float | None = None
        self._told_at_s: float | None = None  # this computer's clock when `_time_s` was set
        self._zone_s = 0.0  # how far the logger's stamps are ahead of UTC
        self._own_clock = False

    def _stated_s(self, sentence: Sentence) -> float | None:
        """POSIX time from a sentence's own date and time, or from the user's first day."""
        clock = time_of_day_s(sentence)
        if self._first_day:
            first = clock is not None and self._time_s is None and not _has_no_fix(sentence)
            return midnight_s(self._first_day) + (clock or 0) if first else None
        return None if clock is None or (day := day_s(sentence)) is None else day + clock

    def _stamped(self, sentence: Sentence, stamp_s: float) -> float:
        if not sentence.stamp_has_zone and (stated_s := self._stated_s(sentence)) is not None:
            zone_s = round((stamp_s - stated_s) / _ZONE_STEP_S) * _ZONE_STEP_S
            if abs(zone_s) <= 14 * HOUR_S and zone_s != self._zone_s:
                self._zone_s = zone_s
                self._diagnostics.notice(
                    f"the logger's clock is at UTC{zone_s / HOUR_S:+g}: corrected"
                )
        return stamp_s if sentence.stamp_has_zone else stamp_s - self._zone_s

    def _advance(self, sentence: Sentence, now_s: float | None) -> float:
        assert self._time_s is not None
        silent_s = now_s - self._told_at_s if now_s and self._told_at_s else 0.0
        running_s = self._time_s + (silent_s if silent_s > 2 or self._own_clock else 0)
        if sentence.stamp_s is not None:
            told_s: float | None = self._stamped(sentence, sentence.stamp_s)
        elif (told_s := self._stated_s(sentence)) is None:
            clock = time_of_day_s(sentence)
            told_s = None if clock is None else _nearest(clock, running_s)
            # With no fix, a receiver's clock either runs on or starts again from zero.
            if told_s and _has_no_fix(sentence) and abs(told_s - running_s) > HOUR_S:
                told_s = None
        if told_s is None:
            return running_s
        self._time_s, self._told_at_s, self._own_clock = told_s, now_s, False
        return told_s

    def _release(self, near_s: float, now_s: float | None) -> Timed:
        """Dates the waiting sentences, back from the newest, which came at about `near_s`."""
        for sentence in reversed(self.waiting):
            if (clock := time_of_day_s(sentence)) is not None and not _has_no_fix(sentence):
                near_s = _nearest(clock, near_s)
        self._time_s, self._told_at_s = near_s, now_s
        timed = [(self._advance(sentence, now_s), sentence) for sentence in self.waiting]
        self.waiting.clear()
        return timed

    def add(self, sentence: Sentence, now_s: float | None = None) -> Timed:
        """Takes a sentence, and returns (POSIX time, sentence) pairs for all now timed.

        Sentences are buffered until the first date is known. `now_s` is the system's time, for a
        live feed.
        """
        if self._time_s is not None:
            return [(self._advance(sentence, now_s), sentence)]
        self.waiting.append(sentence)
        self._told_at_s = self._told_at_s or now_s
        stated_s = self._stated_s(sentence)
        if sentence.stamp_s is not None and (sentence.stamp_has_zone or stated_s is not None):
            return self._release(self._stamped(sentence, sentence.stamp_s), now_s)
        if stated_s is not None:
            return self._release(stated_s, now_s)
        if len(self.waiting) > MAX_WAITING and not (timed := self.give_up(None)):
            self.waiting.popleft()
            self._diagnostics.skip("sentences from before the first date")
        elif not self.waiting:
            return timed
        return self.give_up(now_s) if now_s else []

    def give_up(self, now_s: float | None) -> Timed:
        """Times the waiting sentences by the logger's or the system's clock, with no GNSS date."""
        if not self.waiting or (now_s and now_s - (self._told_at_s or now_s) < DATE_TIMEOUT_S):
            return []
        if (stamp_s := self.waiting[-1].stamp_s or self.waiting[0].stamp_s) is not None:
            self._diagnostics.notice("the logger's times have no zone, and were taken as UTC")
            return self._release(stamp_s, now_s)
        if now_s is None:
            return []
        self._diagnostics.notice("the feed gives no date, so this computer's is used")
        self._own_clock = True
        return self._release(now_s, now_s)
