"""Routes as GeoJSON and KML, and the formats that are refused by name."""

import json
import zipfile
from datetime import UTC, datetime

import pytest

from stream.inputs.messages import file_messages
from tests.logs import CASES
from twin.errors import InputError


def sent(path):
    (message,) = file_messages(path, "s", arrive_by=datetime(2030, 1, 1, tzinfo=UTC))
    return [(point["lat"], point["lon"]) for point in json.loads(message.value)["route"]]


def test_geojson_and_kml_have_the_longitude_first(tmp_path):
    assert sent(CASES / "route.geojson") == [(48, -7), (43.5, -22.25)]
    assert sent(CASES / "route.kml") == [(30, 179), (30, -179)]
    with zipfile.ZipFile(tmp_path / "route.kmz", "w") as archive:
        archive.write(CASES / "route.kml", "doc.kml")
    assert sent(tmp_path / "route.kmz") == [(30, 179), (30, -179)]


def point(lon):
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": [lon, 30, 0]}}


@pytest.mark.parametrize(
    "document",
    [
        {"type": "LineString", "coordinates": [[179, 30], [180, 30], [181, 30]]},
        {
            "type": "MultiLineString",
            "coordinates": [[[179, 30], [180, 30]], [[-180, 30], [-179, 30]]],
        },
        {"type": "FeatureCollection", "features": [point(179), point(180), point(-179)]},
    ],
)
def test_each_shape_of_geojson_crosses_the_date_line(tmp_path, document):
    (tmp_path / "route").write_text(json.dumps(document, indent=2), "utf-8-sig")
    assert sent(tmp_path / "route") == [(30, 179), (30, 180), (30, -179)]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"type": "LineString", "coordinates": [[30, 179], [30, 170]]}, "longitude comes first"),
        ({"type": "LineString", "coordinates": [[1, 1], None]}, "waypoint 2"),
        ({"type": "MultiLineString", "coordinates": [[[1, 1], [2, 2]], [[3, 3]]]}, "don't join"),
        ({"type": "Feature", "geometry": {"type": "Polygon"}}, "no route"),
    ],
)
def test_geojson_that_is_no_route_is_refused(tmp_path, document, cause):
    (tmp_path / "route").write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        sent(tmp_path / "route")


@pytest.mark.parametrize(
    ("name", "maker"),
    [("jrc_route.csv", "JRC"), ("eglobe_route.rte", "eGlobe"), ("route.rt3", "Transas")],
)
def test_a_chart_systems_own_format_is_named(name, maker):
    with pytest.raises(InputError, match=f"{maker}.*export it as RTZ or GPX"):
        sent(CASES / name)
