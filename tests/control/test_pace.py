"""Orders whose pace is set by a speed, a fuel ceiling or the price of time."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest

from control.advise import advise, fallback
from control.order import Prices
from tests.control.seas import END, START, ask, hours_to, later, powers, storm, weather
from twin.errors import InputError
from twin.sea.sea import Sea

CALM = weather()
ROUGH = weather(certain=False, wave_height_m=storm(31, -40, 4, radius_nm=150))


def ordered(ship, sea, **terms):
    request = ask(ship, sea, **terms)
    return replace(request, order=msgspec.structs.replace(request.order, arrive_by=None))


@pytest.mark.parametrize("sea", [CALM, ROUGH, Sea()])
def test_an_ordered_speed_is_the_mean_over_the_ground(bulker, sea):
    request = ordered(bulker, sea, speed_kn=11)
    for advice, _ in (advise(request), fallback(request, "a test")):
        assert advice.distance_to_go_nm / hours_to(advice.eta.p50) == pytest.approx(11, abs=0.1)
        assert advice.on_time_probability == 1


def test_a_ship_that_runs_slow_still_makes_the_ordered_mean(bulker):
    request, plan, lat, hours = ordered(bulker, CALM, speed_kn=11), None, START[0], 0
    while lat < END[0] - 0.4:
        advice, plan = advise(later(request, plan, hours, lat, START[1]))
        lat, hours = lat + 2 * 0.95 * advice.speed_kn / 60, hours + 2
    assert 60 * (lat - START[0]) / hours == pytest.approx(11, abs=0.1)


def test_a_speed_out_of_reach_is_said_to_be_and_is_not_lateness(bulker):
    advice, _ = advise(ordered(bulker, CALM, speed_kn=18))
    assert (advice.status, advice.power_kw) == ("ok", 5600)
    assert "don't allow the ordered mean speed of 18 kn" in advice.reasons[0]


def test_a_fuel_ceiling_alone_sets_the_pace(bulker):
    request = ordered(bulker, ROUGH, max_fuel_t_day=14)
    burn_t_day = request.performance.fuel_kg_h(powers(advise(request)[0])) * 24 / 1000
    assert 13.7 < burn_t_day.min() <= burn_t_day.max() <= 14


def test_a_fuel_ceiling_comes_before_the_deadline(bulker):
    advice, _ = advise(ask(bulker, CALM, hours=45, max_fuel_t_day=11))
    assert advice.status == "late"
    assert advice.fuel_to_go_t.p50 / hours_to(advice.eta.p50) * 24 <= 11


def test_a_ceiling_under_the_least_power_is_said_to_be(bulker):
    advice, _ = advise(ordered(bulker, CALM, max_fuel_t_day=2))
    assert np.all(powers(advice) == 1500)
    assert "burns more than 2 t a day" in advice.reasons[0]


def test_with_a_price_on_time_a_deadline_that_does_not_press_may_be_left_out(bulker):
    prices = Prices(time_per_h=700)
    loose, _ = advise(ask(bulker, CALM, hours=100, prices=prices))
    free, _ = advise(ordered(bulker, CALM, prices=prices))
    assert free.power_kw == pytest.approx(loose.power_kw, rel=0.01)


def test_an_order_with_nothing_to_set_its_pace_is_refused(bulker):
    order = msgspec.to_builtins(ask(bulker, CALM).order)
    del order["arrive_by"]
    with pytest.raises((InputError, msgspec.ValidationError), match="needs a deadline"):
        msgspec.convert(order, type(ask(bulker, CALM).order))
