import numpy as np
import pytest

from benchmarks.sea_routes import SPHERE, ashore, walked
from control.chart.conditions import leg_conditions
from control.chart.depths import Depths
from control.chart.relief import relief
from tests.control.chart.ships import (
    BOXSHIP,
    CAPESIZE,
    COASTER,
    along,
    miles_in,
    sail,
    waters_for,
)


@pytest.mark.parametrize(
    ("start", "end", "danger"),
    [
        pytest.param((42, -68.5), (40.45, -73.8), (40.8, 41.7, -70.8, -69.5), id="Nantucket"),
        pytest.param((3, 108), (14, 120), (8.5, 11.5, 113.8, 116), id="Spratlys"),
        pytest.param((-20, 155), (-9, 130), (-11, -9.2, 142, 144), id="Torres"),
        pytest.param((26, -75), (23, -81), (23.3, 25.3, -78.9, -77.8), id="Bahama Bank"),
        pytest.param((8.5, 78.5), (12, 81), (8.9, 10.2, 79, 80), id="Palk Strait"),
        pytest.param((4, 70), (4, 76), (2.5, 6.5, 72.8, 73.6), id="Maldives"),
    ],
)
def test_a_deep_ship_goes_round(start, end, danger):
    for ends in ((start, end), (end, start)):
        route, check = sail(BOXSHIP, *ends)
        assert miles_in(route, *danger) == 0
        assert check.hazards == ()


def test_the_florida_keys_are_passed_outside_the_area_to_be_avoided():
    lat, lon = along(sail(BOXSHIP, (27, -79.7), (26, -86))[0])
    # Its seaward side, from 15 CFR 922.
    side_lon, side_lat = [-81.720, -81.288, -80.788, -80.321], [24.372, 24.487, 24.632, 24.940]
    abreast = (lon > side_lon[0]) & (lon < side_lon[-1])
    assert (lat[abreast] < np.interp(lon[abreast], side_lon, side_lat)).all()


@pytest.mark.parametrize(("vessel", "least_nm", "most_nm"), [(COASTER, 1, 3), (CAPESIZE, 5, 7)])
def test_a_large_ship_keeps_further_off_a_headland(vessel, least_nm, most_nm):
    route = sail(vessel, (-24.0, 48.5), (-24.0, 42.5))[0]
    lat, lon = (axis[::5] for axis in along(route))

    def land_at(off_nm):
        around = np.broadcast_arrays(lon, lat, np.arange(0.0, 360, 10)[:, None], off_nm)
        lons, lats, _ = SPHERE.fwd(*(each.ravel() for each in around))
        return ashore(lats, lons).any()

    assert not land_at(least_nm) and land_at(most_nm)
    assert not route.pilotage.any()


def test_no_cell_is_stepped_over():
    random, chart = np.random.default_rng(3), relief(None)
    for lat0, lon0 in ((-5, 108), (-18, 179), (57, -5), (24, -79)):
        lat, lon = lat0 + random.uniform(-3, 3, (2, 40)), lon0 + random.uniform(-3, 3, (2, 40))
        found = chart.least_m((lat[0], lon[0], lat[1], lon[1]), 0.0, 40)
        walks = [chart.at(*walked(lat[:, n], lon[:, n])[:2]).min().clip(max=40) for n in range(40)]
        assert (found <= walks).all()
        assert np.mean(found == walks) > 0.9  # but for corners that the walk missed


def test_a_survey_replaces_the_relief_where_it_has_depths():
    ends, lat, lon = ((54.5, 1.0), (54.5, 3.5)), np.arange(53, 56, 0.05), np.arange(0, 5, 0.05)
    dredged = Depths(lat, lon, np.full((len(lat), len(lon)), 35.0))
    assert len(sail(CAPESIZE, *ends)[0].lat) > 2  # round the Dogger Bank
    assert sail(CAPESIZE, *ends, depths=dredged)[0].length_nm == pytest.approx(87.1, abs=0.1)


def test_legs_know_their_depth():
    waters = waters_for(CAPESIZE, (54, 4), (45, -20))
    legs = np.array([[54.2, 4.0, 54.4, 4.5], [45, -20, 46, -21]])
    southern_north_sea, ocean = leg_conditions(waters, *legs.T).depth_m
    assert 35 < southern_north_sea < 55 and ocean == np.inf
