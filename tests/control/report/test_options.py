"""What the bridge is offered, and what it is told first."""

import numpy as np
import pytest

from benchmarks.trials.voyages import STORM_FOLDER
from control.advise import advise, plan_voyage
from control.chart.check import RouteCheck
from control.chart.geodesy import wrap_deg
from control.order import Waypoint
from stream.inputs.forecasts import read_forecasts
from stream.shore.reports.plan_tables import rivals
from tests.control.seas import END, START, ask, hours_to, later, storm, weather
from twin.sea.sea import Sea

HEAD_SEAS = weather(certain=False, wave_height_m=storm(30, -39.9, 7.8, radius_nm=220))


def test_fair_weather_offers_no_options(bulker):
    assert advise(ask(bulker, weather(wave_height_m=2)))[0].options == ()


@pytest.mark.parametrize("fixed", [False, True])
def test_heavy_weather_offers_a_gentler_way_with_its_cost(bulker, fixed):
    sea = weather(certain=False, wave_height_m=storm(30, -40, 7.8, 150, peak_h=28, life_h=10))
    route = (Waypoint(*START), Waypoint(*END)) if fixed else ()
    planned = plan_voyage(ask(bulker, sea, hours=56, route=route))
    advice, option = planned.advice, planned.advice.options[0]
    assert option.name == "gentler"
    assert option.max_wave_height_m < planned.trajectory.highest_sea_m - 0.4
    assert option.extra_hours == pytest.approx(
        hours_to(option.eta) - hours_to(advice.eta.p50), abs=0.06
    )
    assert option.extra_fuel_t == pytest.approx(
        option.fuel_to_go_t - advice.fuel_to_go_t.p50, abs=0.01
    )
    assert any(reason.startswith("A gentler way meets") for reason in advice.reasons)


@pytest.mark.usefixtures("data")
def test_days_of_green_water_in_the_real_storm_come_with_a_gentler_way(bulker):
    sea = Sea(read_forecasts(sorted(STORM_FOLDER.glob("*.grb"))))
    advice, _ = advise(ask(bulker, sea, 78, (48, -7), (43, -22), known=False))
    assert "green water" in advice.reasons[0]
    assert advice.options[0].name == "gentler"
    assert advice.options[0].extra_hours > 0


def test_a_stored_gentler_way_that_the_chart_does_not_pass_is_not_offered(bulker, monkeypatch):
    request = ask(bulker, HEAD_SEAS, hours=58)
    advice, plan = advise(request)
    assert abs(wrap_deg(advice.options[0].heading_deg - advice.heading_deg)) > 2
    shoal = RouteCheck(("The route crosses a shoal.",), (), (), 0.0, ())
    monkeypatch.setattr("control.report.options.check_route", lambda *_: shoal)
    advice, _ = advise(later(request, plan, 0, *START))
    assert all(abs(wrap_deg(o.heading_deg - advice.heading_deg)) < 2 for o in advice.options)


def test_a_deadline_out_of_reach_offers_a_later_way_that_burns_less(bulker):
    advice, _ = advise(ask(bulker, weather(), hours=30))
    (option,) = advice.options
    assert (option.name, option.power_kw) == ("later", 3920)
    assert option.extra_hours > 0 > option.extra_fuel_t


@pytest.mark.parametrize("hours", [40, 62])
def test_the_first_reason_stays_the_same_while_its_cause_does(bulker, hours):
    request, plan, here, firsts = ask(bulker, HEAD_SEAS, hours), None, START, set()
    for hour in range(8):
        advice, plan = advise(later(request, plan, hour, *here))
        firsts.add(advice.reasons[0])
        times_h = [hours_to(point.time) for point in advice.route]
        columns = np.transpose([(point.lat, point.lon) for point in advice.route])
        here = [np.interp(hour + 0.98, times_h, column) for column in columns]
    assert len(firsts) == 1


def test_a_saving_too_small_to_act_on_goes_unsaid(bulker):
    advice, _ = advise(ask(bulker, weather(wave_height_m=storm(30, -39.8, 1.8))))
    assert not any("saves" in reason for reason in advice.reasons)


def test_a_narrow_peak_far_along_the_shortest_route_is_reported_at_its_height(bulker):
    sea = weather(wave_height_m=storm(34, -40, 10, radius_nm=30))
    shortest = rivals(plan_voyage(ask(bulker, sea, hours=60)))["Shortest route, steady power"]
    assert shortest.highest_sea_m == pytest.approx(10, abs=0.15)
    assert shortest.hours[shortest.utilisation > 1].sum() > 1
