"""Reads and writes GPX. Its legs are taken as rhumb lines, as chart plotters draw them."""

from collections.abc import Iterator
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement

from control.advice import RoutePoint
from control.chart.geodesy import between, distance_nm, rhumb_between
from control.order import Waypoint
from stream.inputs.routes import markup
from stream.inputs.routes.route import AdvisedRoute, ImportedRoute

MAX_STRAY_NM = 0.25  # a quarter of the clearance that a plan keeps from land


def _route(name: str, points: list[Element]) -> ImportedRoute:
    waypoints = (
        Waypoint(
            *markup.position(point, f"waypoint {number}"),
            name=markup.label(point.findtext("name")),
            geometry="rhumb_line",
        )
        for number, point in enumerate(points, 1)
    )
    return ImportedRoute(name, tuple(waypoints))


def read_gpx(root: Element, file_stem: str) -> list[ImportedRoute]:
    """The file's routes. Failing those its tracks, and failing those its loose waypoints."""
    for line, point in (("rte", "rtept"), ("trk", "trkseg/trkpt"), (".", "wpt")):
        routes = [
            _route(markup.label(element.findtext("name")) or file_stem, points)
            for element in root.findall(line)
            if (points := element.findall(point))
        ]
        if routes:
            return routes
    return []


def _as_rhumb_lines(start: RoutePoint, end: RoutePoint, depth: int = 0) -> Iterator[RoutePoint]:
    """The points after `start`, with as many added as keep rhumb lines on the great circle."""
    leg = start.lat, start.lon, end.lat, end.lon
    lat, lon = between(*leg, 0.5)
    if depth > 8 or distance_nm(lat, lon, *rhumb_between(*leg, 0.5)) <= MAX_STRAY_NM:
        yield end
        return
    middle = RoutePoint(lat, lon, start.time + (end.time - start.time) / 2, start.power_kw)
    yield from _as_rhumb_lines(start, middle, depth + 1)
    yield from _as_rhumb_lines(middle, end, depth + 1)


def write_gpx(advice: AdvisedRoute, name: str) -> bytes:
    """A GPX route, with enough extra points for rhumb lines to follow the great circles."""
    root = Element(
        "gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1", creator="Shiptwin"
    )
    route = SubElement(root, "rte")
    SubElement(route, "name").text = name
    SubElement(route, "desc").text = "Advisory. Not checked against nautical charts"
    later = (point for leg in pairwise(advice.route) for point in _as_rhumb_lines(*leg))
    for number, point in enumerate((advice.route[0], *later), 1):
        element = SubElement(route, "rtept", markup.coordinates(point.lat, point.lon))
        SubElement(element, "time").text = markup.stamp(point.time)
        SubElement(element, "name").text = f"WP {number}"
        SubElement(element, "desc").text = f"{point.power_kw:.0f} kW from here"
    return markup.document(root)
