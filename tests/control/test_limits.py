"""How the advice keeps a ship inside her limits in a storm."""

import numpy as np
import pytest

from control.advise import advise
from control.order import Waypoint
from tests.control.checks import assert_usable, highest_sea_m
from tests.control.seas import (
    END,
    NOW_S,
    START,
    ask,
    storm,
    track,
    weather,
    with_limits,
)


def test_the_route_goes_round_a_storm_and_says_why(bulker):
    sea = weather(wave_height_m=storm(30, -39.8, 11))
    request = ask(bulker, sea, hours=75)
    advice, _ = advise(request)
    assert_usable(advice, request)
    assert advice.status == "ok"
    assert highest_sea_m(advice, sea) < 8
    assert any("west of the shortest route to keep out of" in text for text in advice.reasons)


def test_a_fixed_route_is_kept_and_only_the_power_avoids_a_storm(bulker):
    sea = weather(wave_height_m=storm(30, -40, 10, peak_h=31, life_h=8))
    ship = with_limits(bulker, max_wave_height_m=6.0)
    advice, _ = advise(ask(ship, sea, hours=62, route=(Waypoint(*START), Waypoint(*END))))
    assert advice.status == "ok"
    assert np.abs(track(advice)[1] + 40).max() < 1e-4
    assert highest_sea_m(advice, sea) < 6
    assert any("which a steady power would meet" in text for text in advice.reasons)


def test_limits_come_before_the_deadline(bulker):
    sea = weather(wave_height_m=storm(30, -40, 7, radius_nm=150))
    hours = 55
    assert advise(ask(bulker, sea, hours))[0].status == "ok"
    advice, _ = advise(ask(with_limits(bulker, max_wave_height_m=1.6), sea, hours))
    assert advice.statuses == ("late",)
    assert highest_sea_m(advice, sea) < 1.6


@pytest.mark.parametrize("hours", [46, 52, 58])
@pytest.mark.parametrize(("peak_m", "life_h"), [(8, 8), (9.5, 12)])
def test_she_lets_a_storm_pass_though_that_makes_her_late(bulker, hours, peak_m, life_h):
    law = storm(30, -40, peak_m, radius_nm=150, peak_h=22, life_h=life_h)
    sea, ship = weather(certain=False, wave_height_m=law), with_limits(bulker, max_wave_height_m=6)
    advice, _ = advise(ask(ship, sea, hours, route=(Waypoint(*START), Waypoint(*END))))
    assert "unsafe" not in advice.statuses
    assert highest_sea_m(advice, sea) < 6


def test_a_ship_already_in_heavy_weather_gets_the_short_way_out(bulker):
    sea = weather(wave_height_m=storm(25.5, -40, 9))
    request = ask(with_limits(bulker, max_wave_height_m=5.0), sea, hours=90)
    advice, _ = advise(request)
    assert_usable(advice, request)
    assert advice.status == "unsafe"
    assert highest_sea_m(advice, sea) < float(sea.at(*START, NOW_S).wave_height_m) + 0.1
