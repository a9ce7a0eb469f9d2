import numpy as np
import pytest

from benchmarks.sea_routes import (
    KNOWN,
    PORTS,
    SPHERE,
    ashore,
    away_nm,
    groundings,
    random_points,
    route_between,
    walked,
)
from control.chart.depths import Depths
from control.chart.sea_route import SeaRoute, sea_route
from control.order import Order, Position
from twin.errors import InputError
from twin.units import utc


def box(south, north, west, east):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Polygon", "coordinates": [ring]}


def nearest_nm(route, point):
    return away_nm(*walked(route.lat, route.lon)[:2], point).min()


@pytest.mark.parametrize("coastal", [False, True])
def test_no_route_between_random_points_touches_land(coastal):
    points = random_points(7, coastal)
    for _ in range(15):
        start, end = next(points), next(points)
        route = route_between(start, end)
        assert groundings(route) == []
        assert (route.lat[[0, -1]], route.lon[[0, -1]]) == (
            pytest.approx([start[0], end[0]]),
            pytest.approx([start[1], end[1]]),
        )


@pytest.mark.parametrize("called_pilotage", [False, True])
def test_the_check_finds_a_route_over_land(called_pilotage):
    lat, lon = np.array([46.0, 38.0]), np.array([-9.0, 4.0])
    assert groundings(SeaRoute(lat, lon, np.array([called_pilotage]), np.zeros(2, bool)))


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: f"{known.start}-{known.length_nm}")
def test_lengths_are_close_to_published_distances(known):
    route = route_between(PORTS[known.start], PORTS[known.end], canals=known.canals)
    assert route.length_nm == pytest.approx(known.length_nm, rel=0.02)
    assert groundings(route) == []


@pytest.mark.parametrize(
    ("canal", "start", "end", "inside"),
    [
        ("suez", (34.0, 28.0), (22.0, 38.0), (30.58, 32.31)),
        ("panama", (13.0, -78.0), (5.0, -81.0), (9.11, -79.70)),
        ("kiel", (53.9, 7.0), (54.6, 11.0), (54.29, 9.66)),
    ],
)
def test_a_canal_is_used_unless_it_is_barred(canal, start, end, inside):
    others = tuple({"suez", "panama", "kiel"} - {canal})
    through, around = route_between(start, end), route_between(start, end, canals=others)
    assert nearest_nm(through, inside) < 1
    assert nearest_nm(around, inside) > 25
    assert groundings(through) == groundings(around) == []


@pytest.mark.parametrize(
    ("start", "end", "strait"),
    [
        ((36.0, -9.0), (37.0, 0.0), (35.97, -5.6)),  # Gibraltar
        ((39.0, 25.0), (43.0, 32.0), (41.1, 29.06)),  # Bosporus
        ((4.0, 99.5), (3.0, 105.5), (1.2, 103.8)),  # Singapore
        ((24.5, 58.5), (27.0, 51.5), (26.45, 56.5)),  # Hormuz
        ((12.5, 46.0), (16.0, 41.5), (12.6, 43.35)),  # Bab el Mandeb
        ((-10.5, 139.0), (-9.5, 145.0), (-10.3, 142.3)),  # Torres
        ((-17.0, 177.0), (-16.0, -178.0), (-16.5, 180.0)),  # Fiji, on the date line
    ],
)
def test_straits_are_open(start, end, strait):
    route = route_between(start, end)
    assert nearest_nm(route, strait) < 45
    assert groundings(route) == []


def test_in_open_water_the_route_is_the_great_circle():
    route = route_between((35.0, 150.0), (40.0, -140.0))
    assert route.length_nm == pytest.approx(SPHERE.inv(150, 35, -140, 40)[2])
    assert not route.pilotage.any()


def test_the_arctic_is_no_short_cut_but_can_be_sailed_to():
    assert walked(*_points(route_between((60.0, 0.0), (40.0, 145.0))))[0].max() < 66
    assert groundings(route_between((71.0, 25.0), (73.7, 80.0))) == []


def _points(route):
    return route.lat, route.lon


def test_via_points_are_passed_in_order():
    via = (Position(30.0, -40.0), Position(50.0, -30.0))
    route = route_between((45.0, -10.0), (40.0, -60.0), via=via)
    assert list(map(Position, route.lat[route.is_via], route.lon[route.is_via])) == list(via)


@pytest.mark.parametrize("middle", [-30.0, 180.0])
def test_a_keep_out_area_is_rounded_closely(middle):
    def east(degrees):
        return (middle + degrees + 180) % 360 - 180

    area = box(24.0, 26.0, east(-1), east(1))
    route = route_between((25.0, east(-5)), (25.0, east(5)), keep_out=(area,))
    lat, lon, _ = walked(route.lat, route.lon)
    assert not ((abs(lat - 25) < 1) & (abs((lon - middle + 180) % 360 - 180) < 1)).any()
    by_corners_nm = SPHERE.line_length([-5, -1, 1, 5], [25, 26, 26, 25])
    assert route.length_nm == pytest.approx(by_corners_nm, rel=0.005)


def test_a_ship_inside_a_keep_out_area_leaves_it_by_a_short_way():
    route = route_between((25.8, -30.8), (25.0, -20.0), keep_out=(box(24, 26, -31, -25),))
    lat, lon, _ = walked(route.lat, route.lon)
    assert 0.2 * ((abs(lat - 25) < 1) & (abs(lon + 28) < 3)).sum() < 25


@pytest.mark.parametrize("clearance_nm", [1.0, 12.0])
def test_the_clearance_is_kept_round_a_cape_and_no_more(clearance_nm):
    route = route_between((-34.0, 17.0), (-34.6, 24.0), clearance_nm=clearance_nm)
    lat, lon, _ = walked(route.lat, route.lon)

    def land_at(off_nm):
        around = np.broadcast_arrays(lon, lat, np.arange(0.0, 360, 5)[:, None], off_nm)
        lons, lats, _ = SPHERE.fwd(*(each.ravel() for each in around))
        return ashore(lats, lons).any()

    assert not land_at(clearance_nm)
    assert land_at(1.15 * clearance_nm + 0.5)


def test_a_strait_narrower_than_the_clearance_is_passed_as_pilotage():
    route = route_between((36.0, -9.0), (37.0, 0.0), clearance_nm=10.0)
    assert route.length_nm < 460
    assert route.pilotage.any()
    assert groundings(route) == []


@pytest.mark.parametrize(("draught_m", "crosses"), [(6.0, True), (11.0, False)])
def test_a_bank_turns_a_deep_ship_and_not_a_shallow_one(draught_m, crosses):
    lat, lon = np.arange(23, 27, 0.05), np.arange(-33, -27, 0.05)
    bank = (abs(lat - 25)[:, None] < 0.5) & (abs(lon + 30) < 0.5)
    depths = Depths(lat, lon, np.where(bank, 12.0, 3000.0))
    order = Order(ship_id="S", voyage_id="V", destination=Position(25.0, -27.0), arrive_by=utc(0))
    route = sea_route((Position(25.0, -33.0), order.destination), order.waters(depths, draught_m))
    lat, lon, _ = walked(route.lat, route.lon)
    assert ((abs(lat - 25) < 0.47) & (abs(lon + 30) < 0.47)).any() == crosses
    assert route.length_nm < 340


@pytest.mark.parametrize(
    "berth",
    [
        pytest.param((51.90, 4.42), id="Rotterdam"),
        pytest.param((53.54, 9.95), id="Hamburg"),
        pytest.param((51.28, 4.33), id="Antwerp"),
        pytest.param((62.10, 7.20), id="Geiranger"),
        pytest.param((59.65, 6.35), id="Sauda"),
        pytest.param((59.32, 18.09), id="Stockholm"),
        pytest.param((29.93, -90.06), id="New Orleans"),
        pytest.param((31.36, 121.60), id="Shanghai"),
        pytest.param((-23.96, -46.30), id="Santos"),
        pytest.param((29.73, -95.27), id="Houston"),
        pytest.param((30.58, 32.305), id="Ismailia, in the canal"),
    ],
)
def test_a_berth_up_a_river_or_a_fjord_is_pilotage_both_ways(berth):
    out, home = route_between(berth, (45.0, -20.0)), route_between((45.0, -20.0), berth)
    assert out.pilotage[0] and home.pilotage[-1] and not out.pilotage[-1]
    assert groundings(out) == []
    assert out.length_nm == pytest.approx(home.length_nm, rel=0.02)  # by other lanes


def test_a_shift_from_berth_to_berth_stays_in_the_port():
    route = route_between((51.90, 4.42), (51.95, 4.15))
    assert route.pilotage.all()
    assert route.length_nm < 16


@pytest.mark.parametrize(
    ("end", "terms", "cause"),
    [
        ((48.85, 2.35), {}, r"the destination \(48.850, 2.350\) can't be reached by sea"),
        ((42.0, 50.5), {}, "on land or on a lake"),
        ((88.0, 0.0), {}, "polar ice"),
        ((40.0, -30.0), {"via": (Position(23.0, 10.0),)}, "via point 1"),
        ((25.0, -30.0), {"keep_out": (box(24, 26, -31, -29),)}, "inside a keep-out area"),
        (
            (37.0, 5.0),
            {"keep_out": (box(35, 37, -6, -5),), "canals": ()},
            "no way by sea .* the keep-out areas and the Suez Canal",
        ),
    ],
)
def test_what_cannot_be_sailed_is_refused_with_its_cause(end, terms, cause):
    with pytest.raises(InputError, match=cause):
        route_between((45.0, -20.0), end, **terms)
