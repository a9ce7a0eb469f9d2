import numpy as np
import pytest

from benchmarks.sea_routes import SPHERE, ashore, walked
from control.chart.check import ruled_out
from control.chart.conditions import leg_conditions
from control.chart.schemes import built_in_lanes
from tests.control.chart.ships import (
    BOXSHIP,
    CAPESIZE,
    COASTER,
    HANDY,
    VLCC,
    along,
    sail,
    waters_for,
)
from twin.errors import InputError

KIEL, PANAMA, SUEZ = ((53.9, 7), (54.6, 11)), ((13, -78), (5, -81)), ((34, 28), (22, 38))


@pytest.mark.parametrize(
    ("name", "ends", "fits", "too_large", "draught_m", "limit"),
    [
        ("kiel", KIEL, COASTER, CAPESIZE, 7.0, "length of 235 m, and hers is 283 m"),
        ("kiel", KIEL, COASTER, HANDY, 9.0, "draught of 8.67 m at her size"),
        ("panama", PANAMA, BOXSHIP, VLCC, 10.0, "beam of 51.25 m, and hers is 60 m"),
        ("suez", SUEZ, CAPESIZE, VLCC, 19.0, "draught of 16.8 m at her size"),
        ("torres", ((-10.5, 139), (-9.5, 145)), HANDY, CAPESIZE, None, "draught of 12.2 m"),
        ("malacca", ((6, 97), (4, 106)), CAPESIZE, VLCC, None, "draught of 20.5 m"),
    ],
)
def test_a_ship_that_is_too_large_goes_round_and_is_told_the_cost(
    name, ends, fits, too_large, draught_m, limit
):
    through, check = sail(fits, *ends)
    assert name in check.passages
    around, check = sail(too_large, *ends, draught_m=draught_m)
    assert name not in check.passages and check.hazards == ()

    waters = waters_for(too_large, *ends, draught_m=draught_m)
    reason = ruled_out(waters, list(waters.stops), around.length_nm)
    assert limit in reason
    told_nm = float(reason.split("about ")[1].split()[0].replace(",", ""))
    assert told_nm == pytest.approx(around.length_nm - through.length_nm, abs=40)


@pytest.mark.parametrize(
    ("name", "ends", "deepest_m"),
    [
        ("panama", ((13, -78), (-3, -82)), 15.2),
        ("suez", SUEZ, 20.0),
        ("great_belt", ((57.5, 8.5), (55.5, 16.5)), 15.0),
        ("bosporus", ((39, 25), (43, 32)), 20.0),
        ("singapore", ((6, 97), (4, 106)), 20.5),
        ("torres", ((-10.5, 137), (-10, 146.5)), 12.2),
        ("dover", ((49.5, -4), (52.5, 2.8)), 22.0),
    ],
)
def test_a_passage_has_no_hazard_at_any_draught_that_it_takes(name, ends, deepest_m):
    for draught_m in np.linspace(9, deepest_m, 3):
        for way in (ends, ends[::-1]):
            check = sail(CAPESIZE, *way, draught_m=draught_m)[1]
            assert name in check.passages and check.hazards == (), (draught_m, way)


def test_a_sea_that_she_fits_no_way_into_is_refused_with_the_limit():
    with pytest.raises(
        InputError, match=r"Great Belt takes a draught of 15 m, and hers is 21\.5"
    ) as no:
        sail(VLCC, "NLRTM", "PLGDN")
    assert "Bosporus" not in str(no.value)


def test_passages_are_named_in_order():
    named = ("dover", "gibraltar", "suez", "bab_el_mandeb", "malacca", "singapore")
    assert sail(BOXSHIP, "NLRTM", "CNYTN")[1].passages == named
    assert sail(BOXSHIP, "CNYTN", "NLRTM")[1].passages == named[::-1]


@pytest.mark.parametrize(("ends", "least_h", "most_h"), [(SUEZ, 11, 16), (PANAMA, 8, 10)])
def test_a_canal_takes_its_published_time_and_one_wait(ends, least_h, most_h):
    route, waters = sail(BOXSHIP, *ends)[0], waters_for(BOXSHIP, *ends)
    legs = route.lat[:-1], route.lon[:-1], route.lat[1:], route.lon[1:]
    found = leg_conditions(waters, *legs)
    hours = SPHERE.inv(legs[1], legs[0], legs[3], legs[2])[2] / found.max_speed_kn
    assert least_h <= hours[found.max_speed_kn < 10].sum() <= most_h
    assert np.count_nonzero(found.wait_h) == np.count_nonzero(found.wait_sigma_h) == 1


def test_a_ship_in_the_canal_has_done_her_waiting():
    ends = (31.0, 32.31), (28, 33.5)
    route, waters = sail(BOXSHIP, *ends)[0], waters_for(BOXSHIP, *ends)
    legs = route.lat[:-1], route.lon[:-1], route.lat[1:], route.lon[1:]
    assert not leg_conditions(waters, *legs).wait_h.any()


@pytest.mark.parametrize(
    ("start", "end", "middle", "within_nm"),
    [
        pytest.param((50, -1), (52.2, 3), (51.0, 1.45), 8, id="Dover"),
        pytest.param((49, -5.3), (50.3, -1), (49.95, -2.65), 8, id="Casquets"),
        pytest.param((46, -8), (49.6, -3.5), (48.8, -5.74), 8, id="Ushant"),
        pytest.param((41, -9.5), (45, -8.5), (43.1, -9.97), 12, id="Finisterre"),
        pytest.param((37.5, -9.3), (41, -9.5), (38.78, -10.0), 10, id="Roca"),
        pytest.param((36.2, -7.5), (38, -9.4), (36.75, -9.35), 10, id="St Vincent"),
        pytest.param((36, -8), (36, -3), (35.935, -5.68), 3, id="Gibraltar"),
        pytest.param((52.6, 3.7), (53.98, 8.1), (53.72, 5.95), 5, id="Terschelling"),
        pytest.param((57.5, 8.5), (57.2, 11.7), (57.835, 10.6), 3, id="Skagen"),
        pytest.param((29.7, 32.54), (26.5, 35), (28.67, 33.0), 3, id="Gulf of Suez"),
        pytest.param((15, 42), (12.3, 45), (12.9, 43.205), 3, id="Bab el Mandeb"),
        pytest.param((26.2, 53), (25, 57.5), (26.595, 56.53), 4, id="Hormuz"),
        pytest.param((4, 99.5), (2.5, 105), (1.79, 102.52), 3, id="Malacca"),
        pytest.param((40.5, -67), (40.45, -73.8), (40.49, -69.7), 7, id="New York"),
    ],
)
def test_each_way_leaves_the_middle_of_the_scheme_to_port(start, end, middle, within_nm):
    for ends in ((start, end), (end, start)):
        lat, lon = along(sail(BOXSHIP, *ends)[0])
        to_middle_deg, _, off_nm = SPHERE.inv(lon, lat, *np.full((len(lat), 2), middle[::-1]).T)
        at = off_nm.argmin()
        course_deg = SPHERE.inv(lon[at], lat[at], lon[at + 1], lat[at + 1])[0]
        assert 0.5 < off_nm[at] < within_nm
        assert np.sin(np.radians(to_middle_deg[at] - course_deg)) < -0.7


def test_no_leg_across_a_scheme_is_clear_and_none_along_a_lane_is_pilotage():
    waters = waters_for(BOXSHIP, (41, -9.5), (45, -8.5))
    assert not waters.clear(42.5, -9.6, 43.6, -10.3)
    assert waters.navigable(42.9, -9.79, 43.2, -9.79)


def test_no_lane_touches_land():
    for lane in built_in_lanes():
        assert not ashore(*walked(*np.transpose(lane.track))[:2]).any(), lane.scheme
