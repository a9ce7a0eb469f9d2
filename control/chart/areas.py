"""Named areas: emission control, war and piracy risk, and those that an operator closes."""

import json
import os
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from control.chart import layers
from control.chart.keep_out import Polygon, keep_out_polygons
from twin.errors import InputError

VARIABLE = "SHIPTWIN_AREAS"
KINDS = ("risk", "eca", "closed")
NAME_PATTERN = "^[a-z][a-z0-9_]{0,63}$"


@dataclass(frozen=True)
class Area:
    """A named sea area: an emission control area, an area of risk, or one closed to all ships."""

    name: str  # as in an order's `avoid`
    title: str
    kind: str  # one of `KINDS`
    polygons: tuple[Polygon, ...]
    risk: str = ""  # such as "war" or "piracy"
    as_of: date | None = None  # when it was last known to be right
    since: date | None = None  # when it comes into force

    def in_force(self, time_s: float | None) -> bool:
        """Whether the area has come into force by this POSIX time. With None: if it is undated."""
        if self.since is None or time_s is None:
            return self.since is None
        return time_s >= datetime(*self.since.timetuple()[:3], tzinfo=UTC).timestamp()


def areas() -> dict[str, Area]:
    """The built-in areas by name, as changed by the file that `SHIPTWIN_AREAS` names.

    The file is read again when it changes. Raises `InputError` if it can't be used.
    """
    if not (name := os.environ.get(VARIABLE)):
        return _built_in()
    try:
        status = Path(name).stat()
        return _with_own(Path(name), (status.st_mtime_ns, status.st_size))
    except OSError as error:
        raise InputError(f"{VARIABLE}: {name}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{VARIABLE}: {name}: {error}") from None


def read_areas(text: str | bytes) -> dict[str, Area | None]:
    """The areas in a GeoJSON text. A feature with no geometry gives None: it removes one."""
    match json.loads(text):
        case {"type": "FeatureCollection", "features": [*features]}:
            pass
        case {"type": "Feature"} as feature:
            features = [feature]
        case _:
            raise InputError("expected a GeoJSON Feature or FeatureCollection")
    found: dict[str, Area | None] = {}
    for number, feature in enumerate(features):
        properties = feature.get("properties") if isinstance(feature, dict) else None
        # A GIS may write its columns in capitals.
        given = (
            {k.lower(): v for k, v in properties.items()} if isinstance(properties, dict) else {}
        )
        if not re.fullmatch(NAME_PATTERN, name := str(given.get("name") or "")):
            raise InputError(f"feature {number} needs a `name` property such as red_sea")
        if name in found:
            raise InputError(f"two features are named {name}: make them one MultiPolygon")
        found[name] = _area(name, given, feature)
    return found


def _area(name: str, given: dict[str, Any], feature: dict[str, Any]) -> Area | None:
    if feature.get("geometry", ...) is None:
        return None
    kind = given.get("kind", "risk")
    try:
        if kind not in KINDS:
            raise InputError(f"`kind` must be one of {', '.join(KINDS)}")
        as_of, since = (
            date.fromisoformat(str(given[key])) if given.get(key) else None
            for key in ("as_of", "from")
        )
        polygons = keep_out_polygons([feature])
    except ValueError as error:
        raise InputError(f"{name}: {str(error).removeprefix('keep_out[0]: ')}") from None
    title, risk = (_one_line(given.get(key) or "") for key in ("title", "risk"))
    return Area(name, title or name, kind, polygons, risk, as_of, since)


def _one_line(text: object) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(text)).split())[:100]


@cache
def _built_in() -> dict[str, Area]:
    derived = read_areas((layers.DATA / "north_american_eca.geojson").read_bytes())
    return {name: area for name, area in derived.items() if area} | {
        name: Area(
            name,
            entry["title"],
            entry["kind"],
            tuple((layers.ring(outline),) for outline in entry["outlines"]),
            entry.get("risk", ""),
            entry.get("as_of"),
            entry.get("from"),
        )
        for name, entry in layers.table("areas")["area"].items()
    }


@lru_cache(maxsize=1)
def _with_own(path: Path, version: tuple[int, int]) -> dict[str, Area]:
    merged = _built_in() | read_areas(path.read_bytes())
    return {name: area for name, area in merged.items() if area}
