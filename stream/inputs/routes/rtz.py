"""Reads and writes RTZ 1.0 to 1.2, in which a waypoint holds the leg that ends at it."""

from typing import Literal
from xml.etree.ElementTree import Element, SubElement

from control.chart.geodesy import distance_nm
from control.order import Waypoint
from stream.inputs.decoding.diagnostics import quoted
from stream.inputs.routes import markup
from stream.inputs.routes.route import AdvisedRoute, ImportedRoute
from twin.errors import InputError
from twin.units import HOUR_S

VERSIONS = ("1.0", "1.1", "1.2")
_GEOMETRIES: dict[str, Literal["rhumb_line", "great_circle"]] = {
    "loxodrome": "rhumb_line",  # the standard's default
    "orthodrome": "great_circle",
}
_MAX_XTD_NM = 1000  # the standard stops at 10, and chart systems don't


def _waypoint(element: Element, default_leg: dict[str, str], where: str) -> Waypoint:
    position, own_leg = element.find("position"), element.find("leg")
    if position is None:
        raise InputError(f"{where} has no position")
    stated = {} if own_leg is None else own_leg.attrib
    leg = Element(
        "leg", {name: text for name, text in (*default_leg.items(), *stated.items()) if text}
    )
    geometry = leg.get("geometrytype", "Loxodrome")
    if geometry.lower() not in _GEOMETRIES:
        raise InputError(
            f"{where}: geometryType is {quoted(geometry)}, and must be Loxodrome or Orthodrome"
        )
    port, starboard = (
        markup.number(leg, name, 0, _MAX_XTD_NM, where) if name.lower() in leg.attrib else None
        for name in ("portsideXTD", "starboardXTD")
    )
    return Waypoint(
        *markup.position(position, where),
        name=markup.label(element.get("name")),
        geometry=_GEOMETRIES[geometry.lower()],
        port_xtd_nm=port,
        starboard_xtd_nm=starboard,
    )


def route_name(root: Element) -> str | None:
    """The `routeName` of a parsed RTZ document, or None if it has none."""
    info = root.find("routeinfo")
    return None if info is None else markup.label(info.get("routename"))


def read_rtz(root: Element, name: str) -> ImportedRoute:
    """The route in a parsed RTZ document. Raises InputError if its course is in doubt."""
    default = root.find("waypoints/defaultwaypoint/leg")
    waypoints = (
        _waypoint(element, {} if default is None else default.attrib, f"waypoint {number}")
        for number, element in enumerate(root.findall("waypoints/waypoint"), 1)
    )
    return ImportedRoute(name, tuple(waypoints))


def write_rtz(advice: AdvisedRoute, name: str, version: str) -> bytes:
    """An RTZ document with the route and its schedule."""
    namespace = "http://www.cirm.org/RTZ/" + version.replace(".", "/")
    root = Element("route", xmlns=namespace, version=version)
    SubElement(
        root,
        "routeInfo",
        routeName=name,
        routeAuthor="Shiptwin",
        routeStatus="Advisory. Not checked against nautical charts",
        vesselVoyage=advice.voyage_id,
    )
    waypoints = SubElement(root, "waypoints")
    schedule = SubElement(SubElement(root, "schedules"), "schedule", id="1", name="Shiptwin")
    calculated = SubElement(schedule, "calculated")
    entry_tag = "sheduleElement" if version == "1.0" else "scheduleElement"  # so in its schema
    for number, (before, point) in enumerate(zip((None, *advice.route), advice.route), 1):  # noqa: B905
        waypoint = SubElement(
            waypoints, "waypoint", id=str(number), revision="0", name=f"WP {number}"
        )
        SubElement(waypoint, "position", markup.coordinates(point.lat, point.lon))
        entry = SubElement(calculated, entry_tag, waypointId=str(number))
        entry.set("eta" if before else "etd", markup.stamp(point.time))
        if before:
            SubElement(waypoint, "leg", geometryType="Orthodrome")
            if (hours := (point.time - before.time).total_seconds() / HOUR_S) > 0:
                length_nm = distance_nm(before.lat, before.lon, point.lat, point.lon)
                entry.set("speed", f"{length_nm / hours:.2f}")
            entry.set("Note", f"{before.power_kw:.0f} kW on the leg to here")
    return markup.document(root)
