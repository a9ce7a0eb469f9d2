from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

from control.advise import advise
from control.order import Order, Position
from control.request import Request
from stream.inputs.forecasts import read_forecasts
from twin.prior import prior_performance
from twin.sample import Fix
from twin.sea.scenarios import scenarios
from twin.sea.sea import Sea
from twin.units import DAY_S, utc

JANUARY_S, JULY_S = (datetime(2031, month, 16, tzinfo=UTC).timestamp() for month in (1, 7))


@pytest.mark.parametrize(
    ("lat", "lon", "time_s", "from_deg"),
    [
        pytest.param(50, -30, JANUARY_S, 250, id="westerlies"),
        pytest.param(15, -45, JANUARY_S, 65, id="north-east trades"),
        pytest.param(-15, 80, JULY_S, 120, id="south-east trades"),
        pytest.param(14, 60, JULY_S, 225, id="south-west monsoon"),
        pytest.param(14, 60, JANUARY_S, 45, id="north-east monsoon"),
    ],
)
def test_the_great_wind_belts_blow_as_the_sailing_directions_say(lat, lon, time_s, from_deg):
    found = Sea().at(lat, lon, time_s)
    assert np.degrees(np.arctan2(-found.wind_u_ms, -found.wind_v_ms)) % 360 == approx(
        from_deg, abs=25
    )
    assert found.wave_from_deg == approx(from_deg, abs=25) and found.cover == 0


def test_scenarios_have_the_mean_speed_that_ships_report():
    drawn = scenarios(Sea(), 51, -29, JANUARY_S + np.arange(48, 96) * 3600, JANUARY_S)
    assert np.hypot(drawn.wind_u_ms, drawn.wind_v_ms).mean() == approx(12.66, rel=0.1)  # COADS


def test_it_is_nearer_to_a_real_global_wave_analysis_than_any_constant(data):
    (cycle,) = read_forecasts([data / "weather/ww3_global_cycles_2017-06/t0_f0.grib2"])
    lat, lon = np.meshgrid(np.arange(-55.0, 61, 2), np.arange(-180.0, 180, 2))
    truth = Sea([cycle]).stated(lat, lon, cycle.issued_s)["wave_height_m"]
    at_sea = np.isfinite(truth)
    errors = (Sea().at(lat, lon, cycle.issued_s).wave_height_m - truth)[at_sea]
    print(f"bias {errors.mean():.2f} m, RMSE {np.sqrt((errors**2).mean()):.2f} m")
    print(f"a constant 2 m: RMSE {np.sqrt(((truth[at_sea] - 2) ** 2).mean()):.2f} m")
    assert np.sqrt((errors**2).mean()) < 0.85 * truth[at_sea].std()


def test_with_no_forecast_a_winter_crossing_westward_takes_the_most_fuel(bulker):
    def fuel_t(time_s, start, end):
        order = Order(
            ship_id=bulker.id,
            voyage_id="V",
            destination=Position(*end),
            arrive_by=utc(time_s + 10 * DAY_S),
        )
        fix = Fix(time_s=time_s, lat=start[0], lon=start[1])
        advice, _ = advise(Request(bulker, order, fix, prior_performance(bulker), Sea()))
        return advice.fuel_to_go_t.p50

    east, west = (49, -7), (40, -60)
    winter = fuel_t(JANUARY_S, east, west)
    summer, eastward = fuel_t(JULY_S, east, west), fuel_t(JANUARY_S, west, east)
    print(f"January westward {winter:.0f} t, July {summer:.0f} t, eastward {eastward:.0f} t")
    assert winter > 1.1 * max(summer, eastward)
