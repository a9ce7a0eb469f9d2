"""Signal K deltas for our own vessel. Their units are SI: metres, radians, hertz, watts."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from math import degrees, isfinite, tau
from typing import Any

from stream.inputs.decoding.diagnostics import Diagnostics, quoted
from stream.inputs.instruments.selection import InstrumentSelector, Reading
from stream.inputs.instruments.sentences import FIRST_YEAR
from stream.inputs.mapping.log_map import LogMap
from twin.errors import InputError
from twin.units import KNOT_MS

Delta = dict[str, Any]

_RADIAN = degrees(1)
_PATHS = {
    "navigation.speedOverGround": ("sog_kn", 1 / KNOT_MS),
    "navigation.speedThroughWater": ("stw_kn", 1 / KNOT_MS),
    "navigation.courseOverGroundTrue": ("cog_deg", _RADIAN),
    "navigation.headingTrue": ("heading_deg", _RADIAN),
    "steering.rudderAngle": ("rudder_deg", _RADIAN),
    "design.draft.current": ("draught_m", 1.0),
    "environment.depth.belowSurface": ("water_depth_m", 1.0),
    "environment.wind.speedApparent": ("apparent_wind_speed_ms", 1.0),
    "environment.wind.angleApparent": ("apparent_wind_angle_deg", _RADIAN),
    "environment.wind.speedOverGround": ("wind_speed_ms", 1.0),
    "environment.wind.directionTrue": ("wind_from_deg", _RADIAN),
}
_MAGNETIC = {
    "navigation.headingMagnetic": "heading_deg",
    "navigation.courseOverGroundMagnetic": "cog_deg",
    "environment.wind.directionMagnetic": "wind_from_deg",
}
_VARIATION = "navigation.magneticVariation"
_ANGLES_OFF_BOW = ("environment.wind.angleTrueGround", "environment.wind.angleTrueWater")
_ANGLES = {_VARIATION, *_MAGNETIC, *_ANGLES_OFF_BOW}.union(
    path for path, (_, factor) in _PATHS.items() if factor == _RADIAN
)
_ENGINE = re.compile(r"propulsion\.([^.]+)\.(revolutions|fuel\.rate|power)")
_AIS_PGNS = (129038, 129039, 129040, 129041, 129794, 129809, 129810)


def _items(holder: Delta, name: str) -> list[Delta]:
    items = holder.get(name)
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _context(text: object) -> tuple[str, str]:
    """The vessel, and the start of the paths where an early server put that in the context."""
    group, _, rest = str(text or "vessels.self").partition(".")
    if group != "vessels":
        return str(text), ""
    vessel, _, prefix = rest.partition(".")
    return vessel, prefix + "." * bool(prefix)


def _named_self(hello: Delta) -> str | None:
    return str(hello["self"]).removeprefix("vessels.") if "self" in hello else None


def _heard_by_ais(update: Delta) -> bool:
    source = update.get("source")
    return isinstance(source, dict) and (
        source.get("sentence") == "VDM" or source.get("pgn") in _AIS_PGNS
    )


def own_vessel(deltas: Iterable[Delta | None], diagnostics: Diagnostics) -> str:
    """The id of the own ship in a recording: `self`, or the only vessel not heard by AIS."""
    vessels: dict[str, None] = {}
    for delta in filter(None, deltas):
        if named := _named_self(delta):
            return named
        vessel, _ = _context(delta.get("context"))
        direct = not all(map(_heard_by_ais, _items(delta, "updates")))
        if direct and "." not in vessel and len(vessels) < 10:
            vessels[vessel] = None
        if direct and vessel == "self":
            return vessel
    if len(vessels) > 1:
        listed = ", ".join(map(quoted, vessels))
        raise InputError(f"it holds the vessels {listed}: name your own with --mmsi")
    for vessel in vessels:
        diagnostics.notice(f"its only vessel, {quoted(vessel)}, was taken as your own")
    return next(iter(vessels), "self")


def _leaves(update: Delta, prefix: str) -> Iterator[tuple[str, Any]]:
    for item in _items(update, "values"):
        path, value = f"{prefix}{item.get('path')}", item.get("value")
        if isinstance(value, dict):
            yield from ((f"{path}.{name}", inner) for name, inner in value.items())
        else:
            yield path, value


def _time_s(text: object) -> float | None:
    try:
        time = datetime.fromisoformat(str(text))
    except ValueError:
        return None
    likely = FIRST_YEAR <= time.year < 2200
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp() if likely else None


class SignalKParser:
    """Turns the own ship's Signal K deltas into readings."""

    def __init__(self, log_map: LogMap, diagnostics: Diagnostics, vessel: str = "self") -> None:
        self._own = {"self", vessel}
        self._mmsi = log_map.mmsi
        self._diagnostics = diagnostics
        self._instruments = InstrumentSelector(log_map, diagnostics)
        self._variation: float | None = None
        self._time_s = 0.0

    def _numbers(self, leaves: dict[str, Any]) -> dict[str, float]:
        numbers = {}
        for path, value in leaves.items():
            if isinstance(value, str):  # some plug-ins quote their numbers
                with suppress(ValueError):
                    value = float(value)
            if type(value) not in (int, float) or abs(value) > 1e12 or not isfinite(value):
                continue
            if path in _ANGLES and abs(value) > tau + 0.01:
                self._diagnostics.skip("angles that are not in radians", f"{path}, {value:g}")
            else:
                numbers[path] = float(value)
        return numbers

    def _navigation(self, source: str, numbers: dict[str, float]) -> None:
        self._variation = numbers.get(_VARIATION, self._variation)
        values = {f: numbers[path] * k for path, (f, k) in _PATHS.items() if path in numbers}
        lat, lon = (
            numbers.get(f"navigation.position.{name}") for name in ("latitude", "longitude")
        )
        if lat is not None and lon is not None and abs(lat) <= 90 and abs(lon) <= 180:
            values |= {"lat": lat, "lon": lon}
        for field in ("cog_deg", "heading_deg", "apparent_wind_angle_deg", "wind_from_deg"):
            if field in values:
                values[field] %= 360
        self._instruments.report(self._time_s, source, 0, values)
        for path in _MAGNETIC.keys() & numbers.keys():
            if self._variation is None:
                self._diagnostics.skip("magnetic bearings with no known variation")
            else:
                true = degrees(numbers[path] + self._variation) % 360
                self._instruments.report(self._time_s, source, 1, {_MAGNETIC[path]: true})

    def _environment(self, source: str, numbers: dict[str, float]) -> None:
        time_s, instruments = self._time_s, self._instruments
        if (speed := numbers.get("environment.wind.speedTrue")) is not None:
            instruments.report(time_s, source, 1, {"wind_speed_ms": speed})
        heading = instruments.fresh("heading_deg", time_s)
        for rank, path in enumerate(_ANGLES_OFF_BOW, 2):
            if path in numbers and heading is not None:
                direction = (heading + degrees(numbers[path])) % 360
                instruments.report(time_s, source, rank, {"wind_from_deg": direction})
        for rank, path in enumerate(("belowTransducer", "belowKeel"), 1):
            if depth := numbers.get(f"environment.depth.{path}"):
                instruments.report_sounding(time_s, source, rank, depth)

    def _engines(self, numbers: dict[str, float]) -> None:
        for path, value in numbers.items():
            if not (found := _ENGINE.fullmatch(path)):
                continue
            if found[2] == "fuel.rate":
                self._instruments.report_fuel_flow(self._time_s, found[1], value)
            elif found[2] == "power":
                self._instruments.report_engine(
                    self._time_s, "shaft_power_kw", found[1], value / 1e3
                )
            else:
                self._instruments.report_engine(self._time_s, "engine_rpm", found[1], value * 60)

    def feed(self, delta: Delta | None, now_s: float | None = None) -> list[Reading]:
        """Parses a delta into readings. `now_s` stands in for a live feed's missing timestamp."""
        if delta is None:
            self._diagnostics.skip("lines that are not a Signal K delta")
            return []
        if named := _named_self(delta):
            self._own = {"self", named}
        vessel, prefix = _context(delta.get("context"))
        updates = _items(delta, "updates")
        if vessel not in self._own and vessel.rpartition(":")[2] != self._mmsi:
            self._diagnostics.skip("updates of other vessels", quoted(vessel), len(updates))
            return []
        for update in updates:
            leaves = dict(_leaves(update, prefix))
            stamp = update.get("timestamp") or leaves.get("navigation.position.timestamp")
            if (time_s := _time_s(stamp) or now_s) is None:
                self._diagnostics.skip("updates with no timestamp")
                continue
            self._time_s = time_s
            origin = update.get("source")
            if isinstance(origin, dict):
                origin = origin.get("label"), origin.get("src"), origin.get("talker")
            source, numbers = str(origin or update.get("$source")), self._numbers(leaves)
            self._navigation(source, numbers)
            self._environment(source, numbers)
            self._engines(numbers)
            self._diagnostics.read += 1
        return self._instruments.take(self._time_s)

    def finish(self) -> list[Reading]:
        """Returns the totals over engines that are still buffered, for when the feed has ended."""
        return self._instruments.take()
