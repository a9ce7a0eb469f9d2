"""Turns messages into InfluxDB points.

A point's tags and time come from its message alone, so that a repeat overwrites itself.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import get_args

import numpy as np
from influxdb_client import Point
from msgspec import Struct
from msgspec.structs import asdict

from control.advice import Advice, Status
from control.chart.geodesy import between, wrap_deg
from stream.core.health import Health
from stream.core.message import TELEMETRY, Message
from stream.core.outputs import Rejection
from stream.shore.decoded import ShipDirectory, accepted_samples, decode_output, late_h
from twin.alert import Alert
from twin.errors import InputError
from twin.sea.skill import Skill
from twin.state import TwinState

# Every plan has this many points, so that `ORDER BY time DESC LIMIT 48` is exactly the last one.
PLAN_POINTS = 48
# Ship ids with no ship file. Without a limit, a gateway that makes ids up would fill the index.
MAX_UNREGISTERED_SHIPS = 10_000

Fields = dict[str, float | str]
_EPOCH = datetime.fromtimestamp(0, UTC)
_NOT_FIELDS = {"schema_version", "message_id", "ship_id", "as_of", "time"}
# Line protocol has no way to write a line break, or some backslashes, in a tag. Grafana would take
# a dollar for one of its macros.
_UNSAFE_IN_TAG = re.compile(r"[\x00-\x1f\\%$]")


def tag_value(text: str) -> str:
    """`text` with the characters that a tag can't hold percent-encoded."""
    return _UNSAFE_IN_TAG.sub(lambda match: f"%{ord(match[0]):02X}", text)


def _fields(value: Struct, *without: str, prefix: str = "") -> Fields:
    """A struct's values as flat fields, without lists. All numbers are floats, to keep one type."""
    fields: Fields = {}
    for name, part in asdict(value).items():
        if part is None or name in without or (not prefix and name in _NOT_FIELDS):
            continue
        if isinstance(part, float | int):
            fields[prefix + name] = float(part)
        elif isinstance(part, str):
            fields[prefix + name] = part
        elif isinstance(part, datetime):
            fields[f"{prefix}{name}_ms"] = part.timestamp() * 1000
        elif isinstance(part, Struct):
            fields |= _fields(part, prefix=f"{prefix}{name}_")
    return fields


def _ns(time: datetime) -> int:
    return (time - _EPOCH) // timedelta(microseconds=1) * 1000


def _line(measurement: str, time_ns: int, fields: Fields, **tags: str) -> str:
    point = Point(measurement).time(time_ns)
    for name, text in tags.items():
        point.tag(name, tag_value(text))
    for name, value in fields.items():
        point.field(name, value)
    return point.to_line_protocol()


class PointEncoder:
    """Turns messages into line protocol, with ships' names and deadlines from `directory`."""

    def __init__(self, directory: ShipDirectory) -> None:
        self._directory = directory
        self._unregistered: set[str] = set()

    def lines(self, message: Message, timestamp_ms: int) -> Iterator[str]:
        """A message's points in line protocol. Raises InputError if it can't be stored."""
        if message.topic == TELEMETRY:
            yield from self._telemetry(message)
            return
        match decode_output(message):
            case Advice() as advice:
                yield self._advice(advice)
                yield from _plan(advice)
            case TwinState() as state:
                yield from self._twin(state)
            case Alert() as alert:
                fields = _fields(alert, "kind") | self._name(alert.ship_id)
                fields["raised"] = float(alert.state == "raised")
                yield _line(
                    "alert", _ns(alert.as_of), fields, ship_id=alert.ship_id, kind=alert.kind
                )
            case Skill() as skill:
                yield from _skill(skill)
            case Health() as health:
                fields = _fields(health, "worker")
                yield _line("health", _ns(health.as_of), fields, worker=health.worker)
            case Rejection() as rejection:
                # It has no time of its own. The offset separates those of one millisecond.
                time_ns = timestamp_ms * 1_000_000 + message.offset % 1_000_000
                fields = _fields(rejection, "value_base64")
                yield _line("rejection", time_ns, fields, partition_id=str(message.partition))

    def _name(self, ship_id: str) -> Fields:
        return {"ship_name": self._directory.name(ship_id)}

    def _telemetry(self, message: Message) -> Iterator[str]:
        over_limit = False
        for sample in accepted_samples(message):
            if (
                sample.ship_id not in self._directory.ships
                and sample.ship_id not in self._unregistered
            ):
                if len(self._unregistered) >= MAX_UNREGISTERED_SHIPS:
                    over_limit = True
                    continue
                self._unregistered.add(sample.ship_id)
            if fields := _fields(sample):
                yield _line("telemetry", _ns(sample.time), fields, ship_id=sample.ship_id)
        if over_limit:
            raise InputError(f"over the limit of {MAX_UNREGISTERED_SHIPS} ships with no ship file")

    def _advice(self, advice: Advice) -> str:
        fields = _fields(advice) | self._name(advice.ship_id)
        fields["reasons"] = " ".join(advice.reasons)
        # As numbers too, which dashboards can add up and alert rules can compare.
        applying = {advice.status, *advice.statuses}
        fields |= {f"is_{status}": float(status in applying) for status in get_args(Status)}
        if advice.route:
            fields |= {"lat": advice.route[0].lat, "lon": advice.route[0].lon}
        if (order := self._directory.order_for(advice)) and order.arrive_by:
            names = ("late_p05_h", "late_p50_h", "late_p95_h")
            fields |= dict(zip(names, late_h(advice, order.arrive_by), strict=True))
        return _line("advice", _ns(advice.as_of), fields, ship_id=advice.ship_id)

    def _twin(self, state: TwinState) -> Iterator[str]:
        time_ns, ship_id = _ns(state.as_of), state.ship_id
        fields = _fields(state, "last_voyage", "last_year") | self._name(ship_id)
        yield _line("twin", time_ns, fields, ship_id=ship_id)
        # Curves move slowly, and each is a dozen points: an hour's last one overwrites the others.
        hour_ns = _ns(state.as_of.replace(minute=0, second=0, microsecond=0))
        for name in ("sfoc_curve", "speed_power_curve"):
            for number, point in enumerate(getattr(state, name)):
                yield _line(name, hour_ns, _fields(point), ship_id=ship_id, point=f"{number:02}")


def _plan(advice: Advice) -> Iterator[str]:
    """The route as `PLAN_POINTS` points, a nanosecond apart. A short route keeps its corners."""
    if not advice.route:
        return
    lat, lon, time_ms, power_kw = np.transpose(
        [(p.lat, p.lon, p.time.timestamp() * 1000, p.power_kw) for p in advice.route]
    )
    last = len(lat) - 1
    if last < PLAN_POINTS:
        extra = np.linspace(0, last, PLAN_POINTS - last + 1)[1:-1]
        places = np.sort(np.append(np.arange(last + 1), extra))
    else:
        places = np.linspace(0, last, PLAN_POINTS).round()
    start = places.astype(int)
    end, share = np.minimum(start + 1, last), places - start
    lats, lons = between(lat[start], lon[start], lat[end], lon[end], share)
    due_ms = time_ms[start] + share * (time_ms[end] - time_ms[start])
    rows = np.transpose([lats, wrap_deg(lons), due_ms, power_kw[start]]).tolist()
    for number, row in enumerate(rows):
        fields: Fields = dict(zip(("lat", "lon", "due_ms", "power_kw"), row, strict=True))
        yield _line("plan", _ns(advice.as_of) + number, fields, ship_id=advice.ship_id)


def _skill(skill: Skill) -> Iterator[str]:
    for score in skill.scores:
        tags = {name: getattr(score, name) for name in ("against", "variable", "sea_state")}
        lead = f"{score.lead_h:03.0f}h"
        yield _line("skill", _ns(skill.as_of), _fields(score, *tags), lead=lead, **tags)
