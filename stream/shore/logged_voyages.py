"""Finds a log's port calls, and books the voyages between them, as orders would have."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from stream.core.port_calls import port_at
from twin.pipeline.samples import POSITION_HOLDS_S, STOPPED_KN
from twin.sample import Sample
from twin.sea.sea import Sea
from twin.twin import Twin
from twin.units import HOUR_S, utc

LEAST_CALL_S = 2 * HOUR_S  # a shorter stop is for a pilot or a lock


class PortCall(NamedTuple):
    """A stop near a listed port, between two POSIX times."""

    port: str  # UN/LOCODE
    since_s: float
    until_s: float


def port_calls(samples: Iterable[Sample]) -> list[PortCall]:
    """The calls in a log that is in time order. Stops in turn at one port are one call."""
    stops: list[PortCall] = []
    place, placed_s, lying = (0.0, 0.0), -float("inf"), False
    for sample in samples:
        time_s = sample.time.timestamp()
        since_s = time_s - (sample.period_h or 0.0) * HOUR_S
        if sample.lat is not None and sample.lon is not None:
            place, placed_s = (sample.lat, sample.lon), time_s
        speed_kn = sample.stw_kn if sample.sog_kn is None else sample.sog_kn
        if speed_kn is None:
            continue
        stopped = speed_kn < STOPPED_KN and placed_s >= since_s - POSITION_HOLDS_S
        port = port_at(*place) if stopped else None
        if port and lying:
            stops[-1] = stops[-1]._replace(until_s=time_s)
        elif port:
            stops.append(PortCall(port, since_s, time_s))
        lying = port is not None
    long = (stop for stop in stops if stop.until_s - stop.since_s >= LEAST_CALL_S)
    runs = (list(run) for _, run in groupby(long, lambda stop: stop.port))
    return [run[0]._replace(until_s=run[-1].until_s) for run in runs]


def learn_by_voyage(
    twin: Twin, samples: Iterable[Sample], calls: Sequence[PortCall], sea: Sea
) -> None:
    """Teaches the twin, with a voyage from the end of each call to the end of the next."""
    ends_s = [call.until_s for call in calls]
    for n, voyage in groupby(samples, lambda each: bisect_left(ends_s, each.time.timestamp())):
        if calls:
            name = f"{calls[n - 1].port} {utc(ends_s[n - 1]):%Y-%m-%d %H:%M}" if n else "first"
            twin.begin_voyage(name, None, calls[n].port if n < len(calls) else None)
        twin.learn(voyage, sea, port_at)
