"""Routes in GeoJSON (RFC 7946). Their legs are taken as rhumb lines."""

from typing import Any

from control.order import Waypoint
from stream.inputs.decoding.diagnostics import quoted
from stream.inputs.routes import markup
from stream.inputs.routes.route import ImportedRoute, waypoint_at
from twin.errors import InputError


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _name(feature: dict[str, Any]) -> str | None:
    about = feature.get("properties")
    named = about.get("name") or about.get("Name") if isinstance(about, dict) else None
    return markup.label(str(named)) if named else None


def _line(coordinates: Any) -> list[Waypoint]:
    points = enumerate(_listed(coordinates), 1)
    return [waypoint_at(_listed(point), number) for number, point in points]


def _joined(parts: list[list[Waypoint]]) -> list[Waypoint]:
    """The parts of a MultiLineString as one line. GeoJSON cuts a line at the date line."""
    line: list[Waypoint] = []
    for part in filter(None, parts):
        if line and (line[-1].lat != part[0].lat or (line[-1].lon - part[0].lon) % 360):
            raise InputError("the parts of its MultiLineString don't join into one route")
        line += part[bool(line) :]
    return line


def read_geojson(document: Any, file_stem: str) -> list[ImportedRoute]:
    """A route for each line in the document, or else one through its points in their order."""
    if not isinstance(document, dict):
        raise InputError("it is not a GeoJSON object")
    crs = str(document.get("crs") or "CRS84")
    if "CRS84" not in crs and "4326" not in crs:
        raise InputError(f"its coordinates are in {quoted(crs)}: save it in WGS 84")
    routes, points = [], list[Waypoint]()
    for feature in _listed(document.get("features", [document])):
        geometry = feature.get("geometry", feature) if isinstance(feature, dict) else None
        match geometry:
            case {"type": "Point", "coordinates": point}:
                points.append(waypoint_at(_listed(point), len(points) + 1, _name(feature)))
                continue
            case {"type": "LineString", "coordinates": line}:
                waypoints = _line(line)
            case {"type": "MultiLineString", "coordinates": lines}:
                waypoints = _joined([_line(line) for line in _listed(lines)])
            case _:
                continue
        routes.append(ImportedRoute(_name(feature) or file_stem, tuple(waypoints)))
    return routes or [ImportedRoute(file_stem, tuple(points))] * bool(points)
