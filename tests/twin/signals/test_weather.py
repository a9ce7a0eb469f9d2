import math

import numpy as np
import pytest

from tests.twin.examples import START_S, cruise, feed, sample
from twin.sea.field import Cycle, Field
from twin.sea.sea import Sea
from twin.twin import Twin
from twin.units import DAY_S, KNOT_MS


def forecast(**values):
    axes = START_S + np.array([0, 5 * DAY_S]), np.array([40.0, 50.0]), np.array([-20.0, 0.0])
    fields = [Field(name, *axes, np.full((2, 2, 2), value)) for name, value in values.items()]
    return Sea([Cycle(START_S, fields)])


WESTERLY = {"wind_u_ms": 8.0, "wind_v_ms": 0.0, "wave_height_m": 2.0, "wave_from_deg": 270.0}


def test_apparent_wind_becomes_true_wind(bulker):
    apparent = {
        "apparent_wind_speed_ms": 10,
        "apparent_wind_angle_deg": math.degrees(math.acos(0.6)),
    }
    heard = feed(Twin(bulker), [sample(0, heading_deg=90, sog_kn=6 / KNOT_MS, **apparent)])
    assert (heard.state.window.wind_speed_ms, heard.state.window.wind_from_deg) == (8, 180)


def test_the_forecast_fills_in_and_the_anemometer_corrects_it(bulker):
    def window(**measured):
        log = cruise(3, lat=45, lon=-10, **measured)
        return feed(Twin(bulker), log, sea=forecast(**WESTERLY)).state.window

    unmeasured, windier = window(), window(wind_speed_ms=14)
    assert (unmeasured.wind_speed_ms, unmeasured.wave_height_m) == pytest.approx((8, 2), abs=0.05)
    assert (windier.wind_speed_ms, windier.wind_from_deg) == pytest.approx((14, 270), abs=0.5)
    assert 2.2 < windier.wave_height_m < 2 * (14 / 8) ** 2
    assert window(wave_height_m=1.0).wave_height_m == 1


def test_a_foul_current_is_not_taken_for_fouling_on_a_ship_with_no_log(bulker):
    calm = dict.fromkeys(WESTERLY, 0.0)
    log = list(cruise(12, lat=45, lon=-10, stw_kn=None, sog_kn=lambda _, knots: knots - 1))
    told = feed(Twin(bulker), log, sea=forecast(**calm, current_u_ms=-KNOT_MS, current_v_ms=0.0))
    assert told.state.hull.fouling_pct == pytest.approx(0, abs=2)
    assert feed(Twin(bulker), log).state.hull.fouling_pct > 15


def test_shallow_water_and_a_deep_draught_each_take_more_fuel(bulker):
    def expected_kg_h(**fields):
        return feed(
            Twin(bulker), [sample(0, stw_kn=12, **fields)]
        ).state.window.fuel_from_speed_kg_h

    assert expected_kg_h(water_depth_m=3000) == expected_kg_h()
    assert expected_kg_h(water_depth_m=18) > 1.2 * expected_kg_h()
    assert expected_kg_h(draught_m=6) < 0.9 * expected_kg_h()
