import re
import tracemalloc
import zipfile
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod
from pytest import approx

from control.advice import RoutePoint
from stream.inputs.decoding.diagnostics import Diagnostics
from stream.inputs.routes import read_route
from stream.inputs.routes.export import exported
from stream.inputs.routes.route import AdvisedRoute
from twin.errors import InputError

START = datetime(2023, 3, 12, tzinfo=UTC)


def said(path):
    diagnostics = Diagnostics()
    try:
        read_route(path, diagnostics=diagnostics)
    except InputError as error:
        return str(error)
    return "\n".join(diagnostics.lines())


def test_every_real_route_has_the_positions_that_stand_in_its_text(data):
    paths = [p for p in (data / "routes").rglob("*.*") if "Errors" not in p.parts]
    for path in paths:
        texts = [path.read_bytes()]
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                names = [name for name in archive.namelist() if name.endswith(".rtz")]
                texts = [archive.read(name) for name in names]
        for text in texts:
            root = ElementTree.fromstring(text)
            name = root.find("{*}routeInfo").get("routeName") if texts[1:] else None
            points = root.findall("{*}waypoints/{*}waypoint/{*}position") or root.findall(
                ".//{*}rtept"
            )
            route = read_route(path, name, Diagnostics())
            assert [(w.lat, w.lon) for w in route.waypoints] == [
                (float(point.get("lat")), float(point.get("lon"))) for point in points
            ]
    assert len(paths) > 20


def test_a_leg_takes_from_the_default_what_it_does_not_state(data):
    route = read_route(data / "routes/rtz_conformance/DefaultWaypoint/DefaultWaypoint.rtz")
    legs = [(w.geometry, w.port_xtd_nm, w.starboard_xtd_nm) for w in route.waypoints[4:6]]
    assert legs == [("rhumb_line", 0.1, 0.2), ("great_circle", 4, 4)]


@pytest.mark.parametrize(
    ("name", "causes"),
    [
        ("EsotericRouteInfoError", ["starts after it stops", "outside an extensions"]),
        ("EsotericScheduleError", ["stay is not", "windDirection is '370'", "windSpeed is '-10'"]),
        ("DuplicateWaypointIdError", ["duplicate waypoint id '11'"]),
        ("GeometryTypeError", ["geometryType is 'GreatCircle'"]),
        ("NonsenseGeometryTypeError", ["geometryType is 'Nonsense'"]),
        ("MissingWaypointIdError", ["id is missing from waypoint 1"]),
        ("NegativeRevisionError", ["revision '-1'"]),
        ("RouteNameDoesNotMatchFilenameError", ["does not match the file's name"]),
        ("ScheduleError", ["departure comes after", "no waypoint with the id '43'", "2020-02-30"]),
        ("ScheduleWarnings", ["not in the waypoints' order", "leaves out a waypoint"]),
    ],
)
def test_a_route_that_breaks_a_rule_is_told_why(data, name, causes):
    text = said(next((data / "routes").rglob(f"{name}.rtz")))
    assert [cause for cause in causes if cause not in text] == []


def test_a_route_with_every_optional_part_draws_no_warning(data):
    assert said(next((data / "routes").rglob("RTZ1.2AllOptional*.rtz"))) == ""


def test_one_of_several_routes_is_never_picked_silently(data):
    assert re.search("OsloEast.*OsloWest.*--route-name", said(data / "routes/oslo_routes.rtz"))


def laughs(path):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    path.write_text(f'<!DOCTYPE route [<!ENTITY e0 "ha">{entities}]><route>&e10;</route>')


def swelling(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("a.rtz", "w") as file,
    ):
        for _ in range(64):
            file.write(b" " * (1 << 20))


@pytest.mark.parametrize(("write", "cause"), [(laughs, "entities"), (swelling, "unpack to 64 MB")])
def test_a_bomb_is_refused_before_it_swells(tmp_path, write, cause):
    write(tmp_path / "bomb")
    tracemalloc.start()
    try:
        assert cause in said(tmp_path / "bomb")
        assert tracemalloc.get_traced_memory()[1] < 20 << 20
    finally:
        tracemalloc.stop()


def passage(points):
    route = (RoutePoint(*p, START + timedelta(hours=9 * n), 3500) for n, p in enumerate(points))
    return AdvisedRoute("<V1> & \x01", tuple(route))


@given(
    st.lists(st.tuples(st.floats(-80, 80), st.floats(-180, 180)), min_size=2, max_size=8),
    st.sampled_from(["1.0", "1.1", "1.2"]),
)
def test_an_exported_rtz_breaks_no_rule_and_reads_back(tmp_path_factory, points, version):
    path = tmp_path_factory.mktemp("route") / "plan.rtz"
    path.write_bytes(exported(passage(points), "plan", "rtz", version))
    assert said(path) == ""
    waypoints = read_route(path).waypoints
    for waypoint, (lat, lon) in zip(waypoints, points, strict=True):
        assert -180 <= waypoint.lon < 180
        assert (waypoint.lat - lat, (waypoint.lon - lon + 180) % 360 - 180) == approx(
            (0, 0), abs=1e-8
        )
    assert {waypoint.geometry for waypoint in waypoints[1:]} == {"great_circle"}
    last = ElementTree.parse(path).find(".//{*}calculated")[-1]
    assert datetime.fromisoformat(last.get("eta")) == START + timedelta(hours=9 * (len(points) - 1))


def test_gpx_keeps_a_plotters_rhumb_lines_on_the_great_circle(tmp_path):
    (tmp_path / "plan").write_bytes(exported(passage([(50, 170), (50, -140)]), "plan", "gpx", ""))
    waypoints, sphere = read_route(tmp_path / "plan").waypoints, Geod(a=6371e3, f=0)
    legs_m = [sphere.inv(a.lon, a.lat, b.lon, b.lat)[2] for a, b in pairwise(waypoints)]
    assert sum(legs_m) == approx(sphere.inv(170, 50, -140, 50)[2])
    assert max(legs_m) < 80 * 1852
