import msgspec
import numpy as np
import pytest

from control.advise import advise, plan_voyage
from control.chart.geodesy import densify, distance_nm
from control.order import Position, Waypoint
from control.routing.replanning import triggers
from tests.control.seas import END, START, ask, later, storm, track, weather

CALM = weather()


@pytest.fixture(scope="module")
def begun(bulker):
    request = ask(bulker, CALM, hours=60)
    return request, advise(request)[1]


def searched(begun, hours, sea=CALM, lon=-40.0, speed_kn=10.0):
    request, plan = begun
    now = later(request, plan, hours, START[0] + hours * speed_kn / 60, lon, sea=sea)
    return plan_voyage(now).choice is not None


def test_a_ship_on_her_plan_is_not_searched_for_again(begun):
    assert not searched(begun, 20)


def test_a_changed_forecast_waits_for_the_cool_down(begun):
    rougher = weather(wave_height_m=2.5)
    assert not searched(begun, 1, rougher)
    assert searched(begun, 4, rougher)


def test_a_storm_on_the_track_does_not_wait(begun):
    assert searched(begun, 1, weather(wave_height_m=storm(30, -40, 11)))


def test_a_ship_far_off_her_track_does_not_wait(begun):
    assert not searched(begun, 1, lon=-40.05)
    assert searched(begun, 1, lon=-40.15)


def test_a_voyage_that_has_become_dearer_is_searched_again(begun):
    assert searched(begun, 12, speed_kn=6)


def test_a_slipping_schedule_is_a_trigger(begun):
    request, plan = begun
    trajectory = plan_voyage(later(request, plan, 6, 26, -40)).trajectory
    slipping = msgspec.structs.replace(plan, late=True)
    assert triggers(trajectory, slipping, plan.search, 0.0) == ["schedule"]


def test_a_new_storm_on_the_track_is_rounded(begun):
    request, plan = begun
    sea = weather(wave_height_m=storm(28, -39.8, 12, radius_nm=80))
    advice, _ = advise(later(request, plan, 1, START[0] + 1 / 6, -40, sea=sea))
    _, lon = track(advice)
    assert advice.status == "ok"
    assert np.abs(lon + 40).max() > 0.5


def test_a_via_point_once_passed_is_not_returned_to(bulker):
    request = ask(bulker, CALM, hours=62, via=(Position(26, -39.5),))
    _, plan = advise(request)
    _, plan = advise(later(request, plan, 8, 26.2, -39.51))
    advice, _ = advise(later(request, plan, 12, 26.9, -39.2))  # well off the track
    assert track(advice)[0].min() >= 26.9


def test_a_ship_partway_along_a_fixed_route_joins_it_ahead(bulker):
    route = (Waypoint(*START), Waypoint(28, -40), Waypoint(31, -38), Waypoint(*END))
    advice, _ = advise(ask(bulker, CALM, hours=45, start=(29, -39.3), route=route))
    lat, lon = densify(*track(advice), 0.2)
    assert lat.min() >= 29
    assert distance_nm(lat, lon, 31, -38).min() < 0.2


def test_a_rhumb_line_leg_keeps_its_parallel(bulker):
    route = (Waypoint(40, -50), Waypoint(40, -35, geometry="rhumb_line"))
    advice, _ = advise(ask(bulker, CALM, hours=65, start=(40, -50), end=(40, -35), route=route))
    assert np.abs(densify(*track(advice), 5.0)[0] - 40).max() < 0.1 / 60
