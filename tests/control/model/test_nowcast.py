"""From the wind that a ship measures to the seas that her plan expects."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest

from control.advise import advise
from control.model.problem import Problem
from tests.control.seas import NOW_S, START, ask, weather
from twin.sample import Sample
from twin.signals.wind_residual import WindResidual
from twin.state import WINDOW_S
from twin.twin import Twin
from twin.units import DAY_S, utc

GALE = weather(120, False, wind_u_ms=17, wave_height_m=5, wave_from_deg=270)


def fix_after(ship, *spells):
    """Her fix after lying in the gale for spells of (hours, wind in m/s, its direction)."""
    twin, time_s = Twin(ship), NOW_S
    for hours, wind_ms, from_deg in spells:
        for n in range(6 * hours):
            time_s += WINDOW_S
            wind = {"wind_speed_ms": wind_ms + (-1) ** n / 10, "wind_from_deg": from_deg + n % 2}
            place = {"lat": START[0], "lon": START[1]}
            sample = Sample(ship_id=ship.id, time=utc(time_s), **place, **wind if wind_ms else {})
            twin.observe(sample, GALE)
    return twin.fix


def test_a_wind_that_is_stronger_and_has_veered_is_noticed_within_hours(bulker):
    fix = fix_after(bulker, (5, 19, 280))
    assert fix.wind_ratio == pytest.approx(19 / 17, abs=0.035)
    assert fix.wind_veer_deg == pytest.approx(10, abs=2)


def test_an_anemometer_that_always_reads_low_stops_lowering_the_seas():
    residual, ratios = WindResidual(), []
    for time_s in np.arange(0, 20 * DAY_S, WINDOW_S):
        residual = residual.updated(time_s, 15.0, 270.0, 17.0, 0.0)
        ratios.append(residual.at(time_s)[0])
    assert min(ratios) < 0.92
    assert ratios[-1] == pytest.approx(1, abs=0.02)


def test_a_wind_far_off_the_forecast_moves_it_only_by_what_forecasts_err(bulker):
    fix = fix_after(bulker, (5, 4, 100))
    assert 0.85 < fix.wind_ratio < 0.9
    assert abs(fix.wind_veer_deg) <= 20


def test_the_correction_dies_away_once_the_readings_stop(bulker):
    fix = fix_after(bulker, (5, 19, 280), (12, 0, 0))
    assert (fix.wind_ratio, fix.wind_veer_deg) == pytest.approx((1, 0), abs=0.01)


def test_near_seas_follow_her_wind_and_far_ones_the_forecast(bulker):
    request = ask(bulker, GALE)
    fix = msgspec.structs.replace(request.fix, wind_ratio=1.12, wind_veer_deg=10.0)
    request = replace(request, fix=fix)
    sea = Problem.of(request).forecast(*START, np.array([0.0, 120.0]))
    assert np.hypot(sea.wind_u_ms, sea.wind_v_ms) == pytest.approx([17 * 1.12, 17], abs=0.05)
    assert np.degrees(np.arctan2(-sea.wind_u_ms, -sea.wind_v_ms)) == pytest.approx([-80, -90], 1e-3)
    assert 5.2 < sea.wave_height_m[0] < 5.6 and 273 < sea.wave_from_deg[0] < 280
    assert (sea.wave_height_m[1], sea.wave_from_deg[1]) == pytest.approx((5, 270), abs=0.01)
    assert any("higher than forecast" in reason for reason in advise(request)[0].reasons)
