from datetime import UTC, datetime

import numpy as np
import pytest
import xarray as xr

from control.chart.ice import closed_seas, high_latitudes
from control.chart.land import on_land
from control.chart.waters import obstacle_of
from tests.control.chart.ships import CAPESIZE, HANDY, along, check_fixed, miles_in, sail, ship
from tests.needs import shared
from twin.sea.field import Cycle, Field
from twin.sea.sea import Sea

BELLE_ISLE = (51.2, 51.8, -57.2, -55.8)


def test_a_port_in_the_ice_opens_only_the_shortest_way_out():
    route, check = sail(CAPESIZE, (72.7, -78.0), "JPYOK", month=1)
    lat, lon = along(route)
    assert not ((lat > 66) & (lon < -79)).any()
    assert check.hazards == ()
    assert "ice of Baffin Bay" in check.notes[0] and "shortest way" in check.notes[0]
    assert route.pilotage[0]


@pytest.mark.parametrize(
    ("month", "ice_class", "north_about"), [(9, None, True), (3, None, False), (3, "1A", True)]
)
def test_belle_isle_is_for_the_summer_or_for_an_ice_class(month, ice_class, north_about):
    vessel = ship(185, 32.2, 11.0, ice_class=ice_class)
    route = sail(vessel, (49.5, -60.0), (58.0, -20.0), month=month)[0]
    assert (miles_in(route, *BELLE_ISLE) > 0) == north_about


@pytest.mark.parametrize(
    ("month", "ice_class", "arctic"), [(8, None, 0), (8, "1A", 1), (2, "1A", 0)]
)
def test_the_northern_sea_route_needs_the_class_and_the_season(month, ice_class, arctic):
    route = sail(ship(185, 32.2, 9.0, ice_class=ice_class), (71, 25), (40, 145), month=month)[0]
    assert (along(route)[0].max() > 73) == arctic


def test_the_southern_ocean_is_entered_only_for_a_point_in_it():
    assert along(sail(CAPESIZE, (-35.5, 19.0), (-40.0, 143.0))[0])[0].min() > -47
    route, check = sail(HANDY, (-35.5, 19.0), (-50.5, 70.0))
    assert not route.pilotage.any() and check.hazards == ()


def test_a_fixed_route_through_closed_ice_is_a_hazard_in_its_season():
    points = (45.0, -58.0), (47.2, -59.8), (48.5, -62.0), (47.3, -59.7), (45.0, -57.0)
    assert "ice of the Gulf of St Lawrence" in check_fixed(HANDY, *points, month=2).hazards[0]
    assert check_fixed(HANDY, *points, month=8).hazards == ()


def test_the_forecasts_ice_is_gone_round():
    now_s = datetime(2026, 6, 2, tzinfo=UTC).timestamp()
    lat, lon = np.arange(40.0, 50.1, 0.5), np.arange(-50.0, -35.0, 0.5)
    cover = (abs(lat - 45)[:, None] <= 1) & (abs(lon + 43) <= 1)
    times_s = now_s + np.array([0.0, 86400.0])
    field = Field("ice_fraction", times_s, lat, lon, np.stack([cover, cover]).astype(np.float32))
    ends, floe = ((45, -48), (45, -38)), (44, 46, -44, -42)
    assert miles_in(sail(HANDY, *ends)[0], *floe) > 50
    assert miles_in(sail(HANDY, *ends, sea=Sea([Cycle(now_s, [field])]))[0], *floe) == 0


def test_the_seasons_cover_the_ice_of_a_climatology():
    cover = xr.open_dataset(shared("chart/sea_ice_monthly_t63.nc")).icec.transpose("time", ...)
    lon, lat = np.meshgrid(cover.lon, cover.lat, indexing="ij")
    for month in range(1, 13):
        polygons = (high_latitudes("polar_pack"), *(s.polygon for s in closed_seas([month], None)))
        icy = (cover[month - 1].to_numpy() > 0.5) & ~on_land(lat, lon) & (lat > 0)
        assert obstacle_of(polygons).holds(lat[icy], lon[icy]).mean() > 0.98, month
