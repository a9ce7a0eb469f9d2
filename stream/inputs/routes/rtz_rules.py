"""Checks the rules of RTZ whose breach is only a warning, since the course stays clear."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from math import inf
from xml.etree.ElementTree import Element

from stream.inputs.decoding.diagnostics import quoted
from stream.inputs.routes import markup
from stream.inputs.routes.rtz import VERSIONS, route_name
from twin.errors import InputError

_SCHEDULE_RANGES = {
    "speed": inf,
    "windSpeed": inf,
    "currentSpeed": inf,
    "windDirection": 360,
    "currentDirection": 360,
}
_STAY = re.compile(r"P(?:(\d{1,6})D)?T?(?:(\d{1,6})H)?(?:(\d{1,9})M)?(?:(\d{1,9})S)?")


def _times(element: Element, names: tuple[str, str], faults: list[str]) -> list[datetime]:
    times = []
    for name in names:
        if text := element.get(name.lower()):
            try:
                time = datetime.fromisoformat(text)
                times.append(time if time.tzinfo else time.replace(tzinfo=UTC))
            except ValueError:
                faults.append(f"{name} {quoted(text)} is not a valid date and time")
    return times


def _route_faults(root: Element, file_stem: str) -> list[str]:
    faults = []
    if root.get("version") not in VERSIONS:
        faults.append(f"its version is {quoted(root.get('version', ''))}, not 1.0, 1.1 or 1.2")
    name = route_name(root)
    if not name:
        faults.append("it has no routeName")
    elif name.casefold() != file_stem.casefold():
        faults.append(f"its routeName {quoted(name)} does not match the file's name")
    for info in root.findall("routeinfo"):
        validity = _times(info, ("validityPeriodStart", "validityPeriodStop"), faults)
        if validity != sorted(validity):
            faults.append("its validity period starts after it stops")
    if any(e.tag != "extensions" and e.find("extension") is not None for e in root.iter()):
        faults.append("an extension stands outside an extensions element")
    return faults


def _waypoint_faults(waypoints: list[Element]) -> Iterator[str]:
    ids = [waypoint.get("id") for waypoint in waypoints]
    if None in ids:
        yield f"the id is missing from waypoint {ids.index(None) + 1} ({ids.count(None)} in all)"
    for own, count in Counter(filter(None, ids)).items():
        if count > 1:
            yield f"duplicate waypoint id {quoted(own)}"
    for number, waypoint in enumerate(waypoints, 1):
        for name in ("id", "revision"):
            if not (text := waypoint.get(name, "0")).isdecimal():
                yield f"waypoint {number}: {name} {quoted(text)} is negative or not a whole number"


def _entry_faults(entry: Element, times: list[datetime], where: str) -> Iterator[str]:
    for name, most in _SCHEDULE_RANGES.items():
        try:
            if entry.get(name.lower()):
                markup.number(entry, name, 0, most, where)
        except InputError as error:
            yield str(error)
    if len(times) == 2 and entry.get("stay") and (stay := _STAY.fullmatch(entry.get("stay", ""))):
        days, hours, minutes, seconds = map(int, stay.groups("0"))
        stay_s = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        if abs((times[1] - times[0]).total_seconds() - stay_s) > 60:
            yield f"{where}: the stay is not the time from eta to etd"


def _schedule_faults(part: Element, ids: list[str | None]) -> list[str]:
    faults: list[str] = []
    places = {own: place for place, own in enumerate(ids)}
    timed: dict[int, list[datetime]] = {}
    for entry in part.findall("scheduleelement") + part.findall("sheduleelement"):  # sic, in 1.0
        own = entry.get("waypointid", "")
        times = _times(entry, ("eta", "etd"), faults)
        faults += _entry_faults(entry, times, f"waypoint id {quoted(own)}")
        if own in places:
            timed[places[own]] = times
        else:
            faults.append(f"there is no waypoint with the id {quoted(own)}")
    if list(timed) != sorted(timed):
        faults.append("its entries are not in the waypoints' order")
    if part.tag == "calculated" and 0 < len(timed) < len(places):
        faults.append("it leaves out a waypoint")
    along_route = [time for place in sorted(timed) for time in timed[place]]
    if along_route != sorted(along_route):
        faults.append("a departure comes after a later arrival")
    return faults


def broken_rules(root: Element, file_stem: str) -> list[str]:
    """A line of text for each rule of the RTZ standard that a parsed document breaks."""
    waypoints = root.findall("waypoints/waypoint")
    faults = [*_route_faults(root, file_stem), *_waypoint_faults(waypoints)]
    ids = [waypoint.get("id") for waypoint in waypoints]
    for schedule in root.findall("schedules/schedule")[:20]:
        for part in (*schedule.findall("manual")[:1], *schedule.findall("calculated")[:1]):
            where = f"{part.tag} schedule {quoted(schedule.get('id', ''))}"
            faults += [f"{where}: {fault}" for fault in _schedule_faults(part, ids)]
    return faults
