import json

import msgspec
import numpy as np
import pandas as pd
import pytest

from benchmarks.sea_routes import SPHERE
from control.chart.areas import areas
from control.chart.land import on_land
from control.chart.ports import find_port
from control.chart.waters import obstacle_of
from control.order import Order, Prices
from tests.control.chart.ships import BOXSHIP, HANDY, miles_in, sail
from tests.needs import shared
from twin.errors import InputError


def test_the_north_american_area_is_within_15_nm_of_the_treatys_points():
    treaty = pd.read_csv(shared("chart/eca_marpol_appendix_vii.csv"))
    treaty = treaty[~on_land(treaty.lat, treaty.lon)]
    eca = obstacle_of(areas()["north_american_eca"].polygons + areas()["us_caribbean_eca"].polygons)
    ring = np.broadcast_arrays(treaty.lon, treaty.lat, np.arange(0.0, 360, 10)[:, None], 15.0)
    lon, lat, _ = SPHERE.fwd(*ring)
    inside = eca.holds(lat, lon)
    assert treaty[inside.all(axis=0) | ~inside.any(axis=0)].to_numpy().tolist() == []


def test_dear_fuel_trades_miles_inside_for_miles_outside():
    ends = (33.3, -118.3), (48.4, -125.3)
    plain, before = sail(BOXSHIP, *ends)
    dear, after = sail(BOXSHIP, *ends, prices=Prices(fuel_per_t=300, eca_fuel_per_t=3000))
    assert before.eca_nm == pytest.approx(plain.length_nm)
    assert after.eca_nm < 0.75 * before.eca_nm
    weight = 10 ** (1 / 3)
    assert dear.length_nm + (weight - 1) * after.eca_nm < weight * plain.length_nm


def test_an_area_of_risk_is_mentioned_with_its_date_and_can_be_avoided():
    through, check = sail(BOXSHIP, "NLRTM", "SGSIN")
    assert any("red_sea: war risk, as of June 2025" in note for note in check.notes)
    for name in ("red_sea", "suez"):
        around, check = sail(BOXSHIP, "NLRTM", "SGSIN", avoid=(name,))
        assert "suez" not in check.passages and around.length_nm > through.length_nm + 3000


@pytest.mark.parametrize(
    ("end", "name", "cause"),
    [("SGSIN", "redsea", "use red_sea"), ((15, 42), "red_sea", "inside the southern Red Sea")],
)
def test_what_cannot_be_avoided_is_refused(end, name, cause):
    with pytest.raises(InputError, match=cause):
        sail(BOXSHIP, "NLRTM", end, avoid=(name,))


def feature(name, box=(24, 26, -31, -29), **properties):
    south, north, west, east = box or (0,) * 4
    ring = [[west, south], [east, south], [east, north], [west, north]]
    geometry = box and {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": {"name": name, **properties}, "geometry": geometry}


@pytest.fixture
def operator_areas(tmp_path, monkeypatch):
    def write(*features):
        path = tmp_path / "areas.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        monkeypatch.setenv("SHIPTWIN_AREAS", str(path))

    return write


def test_an_operator_adds_replaces_and_removes_areas(operator_areas):
    ends, box = ((25, -35), (25, -25)), (24, 26, -31, -29)
    operator_areas(feature("red_sea", title="a moved sea", risk="war"), feature("black_sea", None))
    assert "a moved sea" in sail(HANDY, *ends)[1].notes[0]
    assert miles_in(sail(HANDY, *ends, avoid=("red_sea",))[0], *box) == 0
    assert "black_sea" not in areas()

    operator_areas(feature("range", kind="closed"))
    assert miles_in(sail(HANDY, *ends)[0], *box) == 0
    operator_areas(feature("own_eca", KIND="eca"))
    assert sail(HANDY, *ends)[1].eca_nm == pytest.approx(109, abs=6)


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        ([feature("Red Sea")], "needs a `name`"),
        ([feature("a", kind="war")], "a: `kind` must be"),
        ([feature("a", as_of="June")], "a: Invalid isoformat"),
        ([feature("a", (24, 126, 0, 1))], "a: a corner is off the globe"),
        ([feature("a"), feature("a")], "two features are named a"),
    ],
)
def test_a_bad_file_of_areas_is_refused_with_its_cause(operator_areas, features, cause):
    operator_areas(*features)
    with pytest.raises(InputError, match=f"SHIPTWIN_AREAS: .*{cause}"):
        areas()


@pytest.mark.parametrize(
    ("text", "code"),
    [
        *[(text, "NLRTM") for text in ("NLRTM", "nlrtm", "NL RTM", " rotterdam ")],
        ("Göteborg", "SEGOT"),
        ("Genoa", "ITGOA"),
        ("Newcastle, Australia", "AUNTL"),
        ("Vancouver, CA", "CAVAN"),
        ("New York", "USNYC"),
    ],
)
def test_a_port_is_found_by_code_or_name(text, code):
    assert find_port(text).code == code


@pytest.mark.parametrize(
    ("text", "candidates"), [("Portland", "several.*AUPTJ.*USPDX"), ("Roterdam", "no port.*NLRTM")]
)
def test_a_name_that_fits_several_ports_or_none_gets_the_candidates(text, candidates):
    with pytest.raises(InputError, match=candidates):
        find_port(text)


def test_an_order_keeps_the_position_of_its_port():
    given = {"ship_id": "S", "voyage_id": "V", "arrive_by": "2026-01-01T00:00:00Z"}
    order = msgspec.convert(given | {"destination": {"port": "Rotterdam"}}, Order)
    assert order.destination.port == "NLRTM"
    assert (order.destination.lat, order.destination.lon) == pytest.approx((51.9, 4.4), abs=0.1)
    assert msgspec.json.decode(msgspec.json.encode(order), type=Order) == order
    with pytest.raises(msgspec.ValidationError, match="lacks `lon`"):
        msgspec.convert(given | {"destination": {"lat": 5, "port": "NLRTM"}}, Order)
