import pytest

from benchmarks import trades
from benchmarks.sea_routes import random_points
from control.chart.check import check_route
from control.chart.geodesy import densify
from control.chart.sea_route import SeaRoute
from stream.inputs.routes import read_route
from tests.control.chart.ships import (
    BOXSHIP,
    CAPESIZE,
    COASTER,
    HANDY,
    check_fixed,
    sail,
    waters_for,
)
from tests.needs import shared


@pytest.mark.parametrize(
    ("vessel", "points", "hazard"),
    [
        (HANDY, [(44.2, -5), (40, -9.6)], "crosses land for 2"),
        (HANDY, [(43.55, -5.69), (38.7, -9.15)], "crosses land"),  # from berth to berth
        (HANDY, [(-7.0, -14.37), (-9.0, -14.37)], "crosses land"),  # Ascension
        (BOXSHIP, [(42, -68.5), (41.45, -70.2), (41.2, -71.2)], "Nantucket Shoals"),
        (CAPESIZE, [(54.5, 0.5), (54.6, 4)], "too shallow for a draught of 18.2 m"),
        (HANDY, [(6, 110), (13, 119)], "Spratly"),
        (CAPESIZE, [(-10.7, 140.9), (-10.51, 142.22), (-10.48, 142.46)], "Torres Strait takes"),
    ],
)
def test_a_fixed_route_into_danger_is_a_hazard(vessel, points, hazard):
    assert hazard in " ".join(check_fixed(vessel, *points).hazards)


def test_the_same_bank_is_no_hazard_to_a_shallow_ship():
    assert check_fixed(COASTER, (54.5, 0.5), (54.6, 4)).hazards == ()


def test_a_hazard_stays_as_the_ship_nears_it():
    waters = waters_for(BOXSHIP, (41.2, -69.3), (41.0, -71.5))
    lat, lon = densify([41.2, 41.0], [-69.3, -71.5], 50)
    assert check_route(waters, lat, lon, [False] * (len(lat) - 1)).hazards


def test_the_wrong_lane_is_noted():
    check = check_fixed(HANDY, (42.7, -10.11), (43.25, -10.11))
    assert "against a traffic lane" in check.notes[0]


@pytest.mark.parametrize(
    "name",
    [
        "Ahus_IN.rtz",
        "NCA_7_5m_Flesa_Skudefj_20240322.rtz",
        "NCA_Stavanger_Feistein_Out_20240322.rtz",
        "NOSAU Sauda - USSEA Seattle.rtz",
    ],
)
def test_a_pilots_real_route_touches_no_land_or_shoal(name):
    waypoints = read_route(shared(f"routes/{name}")).waypoints
    hazards = check_fixed(COASTER, *((at.lat, at.lon) for at in waypoints)).hazards
    # The route to Seattle goes north of Siberia.
    assert ["ice of the Kara Sea" in each for each in hazards] == [True] * ("Seattle" in name)


@pytest.mark.parametrize("vessel", [COASTER, BOXSHIP])
def test_a_sea_route_between_random_points_passes_its_own_check_all_along(vessel):
    points = (point for point in random_points(11, coastal=True) if abs(point[0]) < 60)
    for _ in range(12):
        start, end = next(points), next(points)
        route, check = sail(vessel, start, end)
        assert check.hazards == (), (start, end)
        for leg in range(1, len(route.lat) - 1, 5):
            waters = waters_for(vessel, (route.lat[leg], route.lon[leg]), end)
            rest = check_route(waters, route.lat[leg:], route.lon[leg:], route.pilotage[leg:])
            assert rest.hazards == (), (start, end, leg)


@pytest.mark.parametrize("trade", ["CNSHA-NLRTM", "AUHPT-INVTZ", "RUPRI-ESALG", "SAYNB-TWKHH"])
def test_real_trades_keep_off_the_reefs_shoals_and_wrong_lanes_of_other_charts(trade):
    shared("chart/ne_10m_reefs.json")
    ports = trade.split("-")
    for ends in (ports, ports[::-1]):
        assert trades.faults(trades.sail(*ends, "container_ship")) == []


@pytest.mark.parametrize(
    ("lat", "lon", "fault"),
    [
        ((42, 44.5), (-10.11, -10.11), "against a lane"),
        ((4, 4), (71, 75), "on a reef"),
        ((24, 24.2), (-80, -76), "on a shoal"),
    ],
)
def test_the_other_charts_find_a_bad_route(lat, lon, fault):
    shared("chart/ne_10m_reefs.json")
    route = SeaRoute(*densify(lat, lon, 999), None, None)
    sailed = trades.sail("ESVLC", "ITGOA", "container_ship")._replace(route=route)
    assert fault in " ".join(trades.faults(sailed))


def test_lengths_are_within_3_percent_of_pub_151():
    shared("ships/container_ship.toml")
    for trade, published_nm in trades.PUBLISHED_NM.items():
        route = trades.sail(*trade.split("-"), "container_ship").route
        assert route.length_nm == pytest.approx(published_nm, rel=0.03), trade
    assert sail(COASTER, "PLGDN", "NLRTM")[0].length_nm == pytest.approx(667, rel=0.03)
