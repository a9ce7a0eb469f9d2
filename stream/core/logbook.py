"""Feeds a ship's telemetry to her twin: each sample once, on a clock that can be believed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

import msgspec

from control.chart.geodesy import distance_nm
from stream.core.clock import LIVE_AFTER_S, ShipClock, Verdict
from stream.core.intake import decode_samples
from stream.core.message import Message
from stream.core.outputs import batch_reason, rejected
from stream.core.port_calls import port_at
from stream.core.sample_index import Match, SampleIndex, SampleKey
from stream.core.spans import TimeSpans
from twin.accounts.meter import bin_of
from twin.alert import Alert
from twin.sample import Sample
from twin.sea.sea import Sea
from twin.state import WINDOW_S, TwinState
from twin.twin import Twin
from twin.units import DAY_S, HOUR_S, utc

MAKING_WAY_KN = 5.0
MAX_FAR_AHEAD = 64  # one instant's reports from every sensor on board

# A twin's report, or the rejection of an input.
LogEntry = TwinState | Alert | Message


class WeatherSource(Protocol):
    """The forecasts in force, which also take the wind that ships measure."""

    sea: Sea

    def observe_wind(self, lat: float, lon: float, time_s: float, u: float, v: float) -> None: ...


class Resending(msgspec.Struct):
    """The times for which the log may be sent again, after a correction."""

    reopened: TimeSpans = msgspec.field(default_factory=TimeSpans)  # never too old
    # Windows that are taken anew: at any repeat, or at one with other values.
    spoiled: TimeSpans = msgspec.field(default_factory=TimeSpans)
    amendable: TimeSpans = msgspec.field(default_factory=TimeSpans)
    awaited_s: float | None = None  # the last spoiled sample, until it has come again


@dataclass
class Logbook:
    """One ship's twin, with the record of which samples it has had."""

    twin: Twin
    clock: ShipClock = field(default_factory=ShipClock)
    seen: SampleIndex = field(default_factory=SampleIndex)
    # Samples of one instant far ahead of the clock, each as a message of its own.
    far_ahead: list[Message] = field(default_factory=list)
    resending: Resending = field(default_factory=Resending)

    def enter(self, message: Message, weather: WeatherSource, max_age_s: float) -> list[LogEntry]:
        """Takes one telemetry message, and returns the twin's reports and any rejection."""
        samples = decode_samples(message.value or b"")
        if len(samples) > 1:
            samples.sort(key=lambda sample: sample.time)
        outputs: list[LogEntry] = []
        faults: list[str] = []
        for sample in samples:
            time_s = sample.time.timestamp()
            key = SampleKey.of(sample, time_s)
            if not self.far_ahead and self.clock.step_to(time_s, key.fields, sample.period_h):
                outputs += self._observe(sample, key, weather)  # as nearly every sample does
                continue
            match = self.seen.find(key)
            if match is not Match.NEW and not self._counts_again(time_s, match):
                if match is Match.CONFLICT:
                    self.twin.note_conflict(sample)
                    faults.append(_conflicting(sample))
                continue
            if self.far_ahead:
                outputs += self._settle_far_ahead(time_s, weather, max_age_s)
            verdict = self._judge(sample, time_s, key.fields, max_age_s)
            if verdict is Verdict.TOO_OLD:
                faults.append(self._too_old(sample, max_age_s))
            elif verdict is Verdict.FAR_AHEAD:
                self.far_ahead.append(message._replace(value=msgspec.json.encode(sample)))
            else:
                outputs += self._take(sample, time_s, key, weather)
        if faults:
            outputs.append(rejected(message, batch_reason(faults, len(samples))))
        return outputs

    def _counts_again(self, time_s: float, match: Match) -> bool:
        """Whether a repeat is to be taken, in place of the sample that it repeats."""
        clock, resending = self.clock, self.resending
        if clock.now_s is not None and time_s > clock.now_s:  # the clock was set back from there
            return match is Match.CONFLICT or not clock.leaps_to(time_s)
        amended = match is Match.CONFLICT and time_s in resending.amendable
        if not (amended or (resending.spoiled and time_s in resending.spoiled)):
            return False
        window = bin_of(time_s) * WINDOW_S, (bin_of(time_s) + 1) * WINDOW_S
        self.twin.replace_window(time_s)
        self.seen.forget(*window)
        resending.spoiled.remove(*window)
        resending.amendable.remove(*window)
        if resending.awaited_s is not None and resending.awaited_s < window[1]:
            resending.awaited_s = None
        return True

    def _judge(self, sample: Sample, time_s: float, feed: bytes, max_age_s: float) -> Verdict:
        clock = self.clock
        behind = clock.now_s is not None and time_s < clock.now_s
        if behind and self.twin.meter.is_settled(bin_of(time_s), bin_of(time_s)):
            return Verdict.TOO_OLD
        if behind and time_s in self.resending.reopened:
            return Verdict.TAKE
        if behind and clock.is_hastily_ahead_of(time_s) and self._stood_still(sample):
            clock.doubt()
        verdict = clock.judge(time_s, feed, max_age_s)
        if verdict is Verdict.SET_BACK:
            self.twin.rewind(time_s)
        return verdict

    def _too_old(self, sample: Sample, max_age_s: float) -> str:
        return (
            f"too old: {sample.time.isoformat()} is over {max_age_s / DAY_S:g} days "
            f"behind this ship's newest sample, of {self._now()}"
        )

    def _now(self) -> str:
        return utc(self.clock.now_s or 0.0).isoformat()

    def _take(
        self, sample: Sample, time_s: float, key: SampleKey, weather: WeatherSource
    ) -> Iterable[LogEntry]:
        contradicted = self.clock.leaps_to(time_s) and self._stood_still(sample)
        self.clock.advance(time_s, key.fields, sample.period_h, contradicted)
        return self._observe(sample, key, weather)

    def _observe(
        self, sample: Sample, key: SampleKey, weather: WeatherSource
    ) -> Iterable[LogEntry]:
        self.seen.add(key)
        if self.seen.full:
            for first, last in self.twin.meter.settled:
                self.seen.forget(first * WINDOW_S, (last + 1) * WINDOW_S)
            self.seen.compact()
        reports = self.twin.observe(sample, weather.sea)
        if reports:
            self.twin.note_port_calls(port_at)
        if reports and (wind := self.twin.measured_wind):
            weather.observe_wind(*wind)
        return reports

    def _stood_still(self, sample: Sample) -> bool:
        """Whether a ship under way is still where it was, after all the time that it claims."""
        fix = self.twin.fix
        if fix is None or sample.lat is None or sample.lon is None:
            return False
        speed_kn = min(fix.speed_kn or 0.0, sample.sog_kn or sample.stw_kn or 0.0)
        hours = abs(sample.time.timestamp() - fix.time_s) / HOUR_S
        moved_nm = float(distance_nm(fix.lat, fix.lon, sample.lat, sample.lon))
        # No movement at all is a frozen receiver, which says nothing of the time.
        return speed_kn >= MAKING_WAY_KN and 0 < moved_nm < speed_kn * min(0.1 * hours, 0.5)

    def _settle_far_ahead(
        self, time_s: float, weather: WeatherSource, max_age_s: float
    ) -> list[LogEntry]:
        """Takes or refuses the samples held as far ahead, now that one of `time_s` has come."""
        held = [decode_samples(message.value or b"")[0] for message in self.far_ahead]
        held_s = held[0].time.timestamp()
        now_s = self.clock.now_s or 0.0
        if (time_s == held_s and len(held) < MAX_FAR_AHEAD) or time_s <= now_s:
            return []
        # The ship was out of touch if it now goes on from there, and not from the old time.
        goes_on = time_s > held_s or held_s - time_s < min(max_age_s, time_s - now_s)
        if not goes_on:
            return [*self.refuse_far_ahead()]
        self.far_ahead = []
        outputs: list[LogEntry] = []
        for sample in held:
            key = SampleKey.of(sample, held_s)
            if held_s > (self.clock.now_s or 0.0) or self.seen.find(key) is Match.NEW:
                outputs += self._take(sample, held_s, key, weather)
        return outputs

    def refuse_far_ahead(self) -> list[Message]:
        """Drops the samples held for being dated far ahead, and returns their rejections."""
        held, self.far_ahead = self.far_ahead, []
        reason = f"dated far ahead of this ship's clock, {self._now()}, and nothing bore it out"
        return [rejected(message, reason) for message in held]

    def misdated_s(self, max_age_s: float) -> float | None:
        """The POSIX time of the too-old samples that have kept coming live, or else None."""
        run, now_s = self.clock.late_run, self.clock.now_s or 0.0
        stuck = run is not None and run.live_s >= LIVE_AFTER_S and now_s - run.last_s > max_age_s
        return run.last_s if run and stuck else None

    def retract(self, start_s: float, end_s: float) -> tuple[float, float]:
        """Takes a span's samples out, so that corrected ones count. Returns the span as widened.

        Raises `InputError`, and changes nothing, if it is too old.
        """
        start_s, end_s = self.twin.retract(start_s, end_s)
        self.seen.forget(start_s, end_s)
        self.resending.spoiled.remove(start_s, end_s)
        if start_s <= (self.resending.awaited_s or -math.inf) < end_s:
            self.resending.awaited_s = None
        clock = self.clock
        before_s, after_s = clock.leap or (clock.first_s, clock.first_s)
        if before_s < start_s <= after_s and (clock.now_s or 0.0) < end_s:
            clock.set_back(before_s)  # nothing is left of what it leapt to
            self.twin.rewind(before_s)
        self.resending.reopened.add(start_s, min(end_s, (clock.now_s or 0.0) + WINDOW_S))
        return start_s, end_s

    def expect_again(self, start_s: float, end_s: float) -> bool:
        """Reopens a span's whole windows, so that resent samples replace those counted.

        Returns False if part of the span is too old for that.
        """
        resending = self.resending
        for spans in (resending.spoiled, resending.reopened):
            spans.add(bin_of(start_s) * WINDOW_S, (bin_of(end_s) + 1) * WINDOW_S)
        settled = self.twin.meter.is_final(bin_of(start_s), bin_of(end_s))
        resending.awaited_s = math.inf if settled else max(end_s, resending.awaited_s or end_s)
        return not settled

    def allow_amendments(self, max_age_s: float) -> None:
        """Lets samples that are sent again with other values replace those counted so far."""
        if self.clock.now_s is not None:
            span = self.clock.now_s - max_age_s, self.clock.now_s + 1e-3
            self.resending.amendable = TimeSpans([span])


def _conflicting(sample: Sample) -> str:
    return (
        f"the sample of {sample.time.isoformat()} repeats one with other values, and the first "
        "stands. To correct it, retract its time and send it again"
    )
