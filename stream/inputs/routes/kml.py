"""Routes in KML. A tessellated line follows great circles, and any other rhumb lines."""

import re
from xml.etree.ElementTree import Element

from msgspec.structs import replace

from control.order import Waypoint
from stream.inputs.routes import markup
from stream.inputs.routes.route import ImportedRoute, waypoint_at


def _tuples(geometry: Element) -> list[list[str]]:
    """Longitude, latitude and height, from `coordinates` or from the `coord`s of a track."""
    text = re.sub(r"\s*,\s*", ",", geometry.findtext("coordinates") or "")
    tracked = [(coord.text or "").split() for coord in geometry.findall("coord")]
    return [point.split(",") for point in text.split()] or tracked


def read_kml(root: Element, file_stem: str) -> list[ImportedRoute]:
    """A route for each line in the document, or else one through its points in their order."""
    routes, points = [], list[Waypoint]()
    for placemark in root.iter("placemark"):
        name = markup.label(placemark.findtext("name"))
        for line in (*placemark.iter("linestring"), *placemark.iter("track")):
            waypoints = [waypoint_at(point, n) for n, point in enumerate(_tuples(line), 1)]
            if (line.findtext("tessellate") or "").strip() in ("1", "true"):
                waypoints = [replace(point, geometry="great_circle") for point in waypoints]
            routes.append(ImportedRoute(name or file_stem, tuple(waypoints)))
        for point in placemark.iter("point"):
            points += [waypoint_at(each, len(points) + 1, name) for each in _tuples(point)]
    return routes or [ImportedRoute(file_stem, tuple(points))] * bool(points)
