"""What binds a plan besides the weather: a bridge's caps, shallows, canals and fuel rules."""

from dataclasses import replace

import numpy as np
import pytest

from control.advice import Cap
from control.advise import advise, plan_voyage
from control.order import Prices
from tests.control.seas import NOW_S, ask, hours_to, powers, storm, weather
from twin.units import HOUR_S, utc

CALM = weather()
WORLD = weather(400, grid=(np.arange(-60.0, 70, 10), np.arange(-180.0, 180, 10)))


def capped(request, hours, **cap):
    return advise(replace(request, caps=(Cap(until=utc(NOW_S + hours * HOUR_S), **cap),)))[0]


@pytest.mark.parametrize("cap_kw", [2000, 1200])
def test_a_cap_on_power_binds_until_its_time_and_the_rest_makes_up_for_it(bulker, cap_kw):
    advice = capped(ask(bulker, CALM, hours=50), 12, max_power_kw=cap_kw)
    starts_h = np.array([hours_to(point.time) for point in advice.route])
    assert powers(advice)[starts_h < 12].max() == advice.power_kw == cap_kw
    assert powers(advice)[starts_h > 18].min() > 2790  # the steady power, from the ship file
    assert advice.status == "ok"
    assert "The bridge has capped the power" in advice.reasons[0]


def test_a_cap_on_the_waves_binds_until_its_time(bulker):
    request = ask(bulker, weather(wave_height_m=storm(28, -39.9, 4, radius_nm=60)), hours=58)

    def highest_m(advice):
        lat, lon = np.transpose([(point.lat, point.lon) for point in advice.route])
        return request.sea.at(lat, lon, NOW_S).wave_height_m.max()

    assert highest_m(capped(request, 40, max_wave_height_m=1.5)) < 1.5
    assert highest_m(capped(request, 3, max_wave_height_m=1.5)) > 2
    assert capped(request, 3, max_wave_height_m=0.5).status == "unsafe"


def test_a_canal_adds_its_wait_and_its_speed_limit_to_the_timetable(bulker):
    planned = plan_voyage(ask(bulker, WORLD, hours=60, start=(33, 30), end=(26.5, 35)))
    way, local = planned.trajectory, planned.trajectory.segments.local
    assert planned.advice.passages[0] == "suez"
    assert local.wait_h.sum() > 1
    assert (way.motion.ground_kn <= local.max_speed_kn + 1e-9).all()
    assert way.arrival_h == pytest.approx(
        (way.segments.length_nm / way.motion.ground_kn + local.wait_h).sum()
    )
    assert 58 < hours_to(planned.advice.eta.p50) <= 60


def test_a_ship_is_slower_in_the_southern_north_sea_than_in_deep_water(bulker):
    shallow, deep = (
        advise(ask(bulker, WORLD, hours=1, start=(lat, lon), end=(lat + 1, lon)))[0]
        for lat, lon in ((53.2, 3.3), (45, -30))
    )
    assert 0.9 < shallow.speed_kn / deep.speed_kn < 0.99


def test_dear_fuel_inside_an_emission_control_area_slows_the_ship_there(bulker):
    def first_kw(**prices):
        request = ask(bulker, WORLD, 42, (33, -74), (33, -64), prices=Prices(500, **prices))
        return advise(request)[0].power_kw

    assert first_kw(eca_fuel_per_t=1000) < 0.9 * first_kw()
