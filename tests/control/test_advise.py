from dataclasses import replace

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from control.advise import advise, fallback
from control.chart.geodesy import densify, destination, distance_nm
from control.chart.land import on_land
from control.model.problem import Problem
from control.model.route_plan import RoutePlan
from control.model.trajectory import resampled, simulate_steady
from control.mpc import program
from control.order import Position, Prices, Waypoint
from control.plan import Plan
from control.report.verify import verify
from tests.control.checks import assert_usable
from tests.control.seas import (
    END,
    NOW_S,
    START,
    ask,
    hours_to,
    later,
    powers,
    storm,
    track,
    weather,
    with_limits,
)
from twin.errors import InputError
from twin.performance import RpmLaw
from twin.sea.sea import Sea
from twin.units import DAY_S, HOUR_S, utc

CALM = weather()
SWELL = weather(certain=False, wave_height_m=2.5, wind_v_ms=-8)


def test_calm_certain_weather_gives_one_steady_power_at_the_analytic_optimum(bulker):
    # Fuel is convex in speed, so the optimum is the mean speed: 600 nm in 50 h is 12 kn.
    request = ask(bulker, CALM, hours=50)
    twin = request.performance
    optimum_t = twin.fuel_kg_h(twin.power_kw(12.0, CALM.at(*START, NOW_S), 0)) * 50 / 1000
    assert optimum_t == pytest.approx(2790 * 168e-6 * 50, rel=0.01)  # from the ship file
    advice, _ = advise(request)
    assert advice.status == "ok"
    assert len(set(powers(advice))) == 1
    assert advice.fuel_to_go_t.p50 == pytest.approx(optimum_t, rel=0.005)
    assert advice.distance_to_go_nm == pytest.approx(600, abs=0.1)
    assert advice.heading_deg == 0


@pytest.mark.parametrize("hours", [3, 12, 50])
def test_doubt_alone_does_not_vary_the_power_in_calm_weather(bulker, hours):
    end = (START[0] + hours * 12 / 60, START[1])
    advice, _ = advise(ask(bulker, weather(certain=False), hours, end=end, known=False))
    assert advice.status == "ok"
    assert len(set(powers(advice))) == 1


def test_a_ship_heads_up_into_a_cross_current(bulker):
    knot_ms = 1852 / 3600
    sea = weather(current_u_ms=2 * knot_ms, current_v_ms=0)
    advice, _ = advise(ask(bulker, sea, route=(Waypoint(*START), Waypoint(*END))))
    assert advice.heading_deg == pytest.approx(360 - np.degrees(np.arctan2(2, 600 / 55)), abs=0.2)
    assert advice.speed_kn == pytest.approx(np.hypot(2, 600 / 55), abs=0.05)


def test_an_impossible_deadline_gives_full_power_and_an_honest_eta(bulker):
    request = ask(bulker, CALM, hours=20)
    advice, _ = advise(request)
    assert_usable(advice, request)
    assert (advice.status, advice.power_kw, advice.on_time_probability) == ("late", 5600, 0)
    assert hours_to(advice.eta.p50) == pytest.approx(600 / 14.4, rel=0.01)


def test_minutes_lost_in_a_sea_between_two_coarse_samples_are_made_up(bulker):
    sea = weather(wave_height_m=storm(34.75, -40, 8, radius_nm=8))
    request = ask(bulker, sea, hours=60, route=(Waypoint(*START), Waypoint(*END)))
    problem = Problem.of(request)
    route = RoutePlan.through([25, 29, 32, 35], [-40] * 4)
    orders = simulate_steady(problem, route)
    assert orders.arrival_h < 60 < resampled(problem, orders.route, 60).arrival_h
    verified = verify(orders, was_late=False)
    assert "late" not in verified.statuses
    assert verified.plan.arrival_h < 60
    assert verified.plan.route.power_kw[0] == pytest.approx(orders.route.power_kw[0], abs=1)


def test_a_deadline_that_has_passed_still_gives_advice(bulker):
    request = ask(bulker, SWELL, hours=-5)
    advice, _ = advise(request)
    assert_usable(advice, request)
    assert (advice.status, advice.power_kw) == ("late", 5600)


def test_a_voyage_longer_than_the_forecast_is_planned_to_its_end(bulker):
    request = ask(bulker, weather(hours=12, certain=False), hours=60)
    advice, _ = advise(request)
    assert_usable(advice, request)
    assert advice.status == "ok"
    assert any("forecast runs out" in text for text in advice.reasons)


@pytest.mark.parametrize(
    ("sea", "words"),
    [
        (Sea(), "there is no forecast"),
        (weather(hours=24, issued_s=NOW_S - 3 * DAY_S), "stale"),
        (weather(grid=(np.array([0.0, 1]), np.array([0.0, 1]))), "covers this place"),
    ],
)
def test_no_forecast_that_applies_gives_a_degraded_steady_plan(bulker, sea, words):
    request = ask(bulker, sea, hours=60)
    advice, _ = advise(request)
    assert_usable(advice, request)
    assert advice.status == "degraded"
    assert words in advice.reasons[0]
    assert len(set(powers(advice))) == 1
    assert 59 < hours_to(advice.eta.p50) <= 60


def test_a_failed_solve_falls_back_on_the_last_plan(bulker, monkeypatch):
    request = ask(bulker, weather(wave_height_m=storm(30, -39.8, 11)), hours=75)
    good, plan = advise(request)
    monkeypatch.setitem(program.IPOPT, "max_iter", 1)
    monkeypatch.setattr("control.mpc.solve.program", program.Program)
    stale = msgspec.structs.replace(plan, solved_s=NOW_S - 3 * HOUR_S)
    advice, _ = advise(replace(request, previous=stale))
    assert_usable(advice, request)
    assert advice.status == "degraded"
    assert "the solver failed" in advice.reasons[0]
    assert advice.distance_to_go_nm == good.distance_to_go_nm > 610


def test_the_fallback_names_its_cause(bulker):
    request = ask(bulker, SWELL)
    advice, _ = fallback(request, "the solver took too long")
    assert_usable(advice, request)
    assert advice.status == "degraded"
    assert "the solver took too long" in advice.reasons[0]


def test_the_fallback_runs_no_route_search(bulker, monkeypatch):
    request = ask(bulker, BISCAY, hours=45, start=(44.2, -5), end=(40, -9.6))  # round Finisterre
    good, plan = advise(request)
    monkeypatch.setattr("control.routing.progress.sea_route", None)
    kept, _ = fallback(replace(request, previous=plan), "the solver took too long")
    assert (kept.status, kept.distance_to_go_nm) == ("degraded", good.distance_to_go_nm)
    bare, plan = fallback(request, "the solver took too long")
    assert (bare.statuses[:2], bare.heading_deg) == (("unsafe", "degraded"), None)
    assert not plan.lat


def test_within_two_miles_the_ship_has_arrived(bulker):
    advice, _ = advise(ask(bulker, CALM, start=(34.97, -40)))
    assert (advice.status, advice.power_kw, advice.fuel_to_go_t.p95) == ("arrived", None, 0)
    assert advise(ask(bulker, CALM, start=(34.96, -40)))[0].status == "ok"


BISCAY = weather(grid=(np.arange(35.0, 55), np.arange(-20.0, 5)), wave_height_m=2)


def test_a_ship_in_port_gets_pilotage(bulker):
    request = ask(bulker, BISCAY, hours=30, start=(48.375, -4.47), end=(46, -9))  # Brest
    advice, _ = advise(request)
    assert_usable(advice, request)
    assert advice.status == "pilotage"


def test_the_route_keeps_off_land(bulker):
    advice, _ = advise(ask(bulker, BISCAY, hours=45, start=(44.2, -5), end=(40, -9.6)))
    assert advice.status == "ok"
    assert not on_land(*densify(*track(advice), 0.2)).any()


def test_a_destination_inland_is_the_orders_fault(bulker):
    with pytest.raises(InputError, match="can't be reached by sea"):
        advise(ask(bulker, BISCAY, start=(44.2, -5), end=(40.4, -3.7)))


def test_via_points_are_passed_and_keep_out_areas_avoided(bulker):
    box = [[-39.5, 31], [-37, 31], [-37, 32], [-39.5, 32], [-39.5, 31]]
    area = {"type": "Polygon", "coordinates": [box]}
    advice, _ = advise(ask(bulker, SWELL, 70, via=(Position(28, -38),), keep_out=(area,)))
    lat, lon = densify(*track(advice), 0.2)
    assert distance_nm(lat, lon, 28, -38).min() < 0.2
    assert not ((lat > 31) & (lat < 32) & (lon > -39.5) & (lon < -37)).any()


def test_the_date_line_is_crossed_the_short_way(bulker):
    sea = weather(grid=(np.arange(25.0, 45), np.arange(165.0, 195)), wave_height_m=2)
    request = ask(bulker, sea, start=(35, 175), end=(35, 186))
    advice, _ = advise(request)
    assert_usable(advice, request)
    assert advice.distance_to_go_nm == pytest.approx(distance_nm(35, 175, 35, -174), rel=0.003)
    assert np.abs(track(advice)[1]).max() <= 180


def test_a_price_on_time_gives_the_speed_at_which_a_mile_costs_least(bulker):
    prices = Prices(fuel_per_t=600, co2_per_t=80, time_per_h=900)
    request = ask(bulker, CALM, hours=100, prices=prices)
    twin, power_kw = request.performance, np.linspace(1500, 5600, 500)
    speed_kn = twin.speed_kn(power_kw, CALM.at(*START, NOW_S), 0)
    per_h = 900 + (600 + 80 * 3.114) * (twin.fuel_kg_h(power_kw) + twin.aux_fuel_kg_h) / 1000
    advice, _ = advise(request)
    assert advice.speed_kn == pytest.approx(speed_kn[np.argmin(per_h / speed_kn)], abs=0.15)
    assert 1600 < advice.power_kw < 5500


def test_a_dear_hour_does_not_bring_the_ship_in_before_the_window(bulker):
    window = {"arrive_after": utc(NOW_S + 52 * HOUR_S), "prices": Prices(time_per_h=5000)}
    advice, _ = advise(ask(bulker, SWELL, hours=60, **window))
    assert 52 <= hours_to(advice.eta.p50) < 52.5


def test_a_wanted_probability_is_bought_with_power_only_where_little_is_in_hand(bulker):
    sea = weather(certain=False, wave_height_m=storm(34, -40, 4, radius_nm=150))

    def premium(hours):
        bold, sure = (
            advise(ask(bulker, sea, hours, known=False, on_time_probability=p))[0]
            for p in (0.5, 0.99)
        )
        assert sure.on_time_probability >= bold.on_time_probability >= 0.5
        return sure.power_kw / bold.power_kw

    assert premium(56) < 1.01 < premium(50)


def test_the_saving_of_a_later_arrival_is_that_of_a_later_order(bulker):
    advice, _ = advise(ask(bulker, CALM, hours=50))
    relaxed, _ = advise(ask(bulker, CALM, hours=50 + advice.later_arrival.hours))
    saved_t = advice.fuel_to_go_t.p50 - relaxed.fuel_to_go_t.p50
    assert advice.later_arrival.saves_fuel_t == pytest.approx(saved_t, rel=0.03)


def test_power_stays_out_of_a_barred_rpm_range(bulker):
    law = RpmLaw(scale=7.5, power_exponent=1 / 3, speed_exponent=0)

    def advised(ship):
        request = ask(ship, CALM, hours=50)
        return advise(replace(request, performance=replace(request.performance, rpm_law=law)))[0]

    assert 102 < advised(bulker).shaft_rpm < 109
    advice = advised(with_limits(bulker, barred_rpm=(102.0, 109.0)))
    rpm = 7.5 * powers(advice) ** (1 / 3)
    assert ((rpm < 102) | (rpm > 109)).all()
    assert advice.status == "ok"
    assert hours_to(advice.eta.p50) > 49


def test_the_same_request_gives_the_same_answer_whatever_came_between(bulker, capfd):
    request = ask(bulker, weather(certain=False, wave_height_m=storm(30, -40, 8)), 70, known=False)
    first = advise(request)
    advise(ask(bulker, SWELL))
    assert advise(request) == first
    assert capfd.readouterr().out == ""


def test_a_plan_is_small_and_survives_a_checkpoint(bulker):
    _, plan = advise(ask(bulker, SWELL))
    packed = msgspec.msgpack.encode(plan)
    assert len(packed) < 4000
    assert msgspec.msgpack.decode(packed, type=Plan) == plan


def test_a_plan_for_another_destination_is_ignored(bulker):
    _, plan = advise(ask(bulker, SWELL))
    request = ask(bulker, SWELL, end=(25, -50))
    assert advise(replace(request, previous=plan))[0] == advise(request)[0]


def test_power_is_held_until_a_change_pays(bulker):
    request = ask(bulker, SWELL)
    advice, plan = advise(request)
    run_deg = advice.speed_kn / 60
    slightly, far = (
        advise(later(request, plan, 6, START[0] + share * 6 * run_deg, START[1]))[0]
        for share in (0.98, 0.3)
    )
    assert slightly.power_kw == advice.power_kw
    assert far.power_kw > 1.1 * advice.power_kw


@pytest.mark.parametrize(("power_share", "yaw_deg"), [(1.0, 0.0), (0.85, 4.0), (1.15, -4.0)])
def test_a_ship_that_follows_loosely_arrives_on_time_with_few_changes(bulker, power_share, yaw_deg):
    end = (START[0] + 3, START[1])
    request = ask(bulker, SWELL, hours=17, end=end, known=False)
    plan, hours, (lat, lon), advised_kw = None, 0.0, START, []
    while True:
        advice, plan = advise(later(request, plan, hours, lat, lon))
        if advice.status == "arrived" or hours > 20:
            break
        advised_kw.append(advice.power_kw)
        heading_deg = advice.heading_deg + yaw_deg
        sea = SWELL.at(lat, lon, NOW_S + hours * HOUR_S)
        speed_kn = request.performance.speed_kn(power_share * advice.power_kw, sea, heading_deg)
        step_h = 0.5 if hours < 15 else 0.25
        lat, lon = destination(lat, lon, heading_deg, step_h * speed_kn)
        hours += step_h
    assert 16.25 <= hours <= 17
    assert np.count_nonzero(np.diff(advised_kw)) <= (1 if power_share == 1 else 6)


@settings(max_examples=15)
@given(
    length_nm=st.floats(2.5, 500),
    course_deg=st.floats(0, 360),
    speed_kn=st.floats(2, 20),
    height_m=st.floats(1, 14),
    scale=st.sampled_from([0.25, 1.0, 2.2]),
)
def test_any_ship_on_any_passage_gets_usable_advice(
    bulker, length_nm, course_deg, speed_kn, height_m, scale
):
    ship = type(bulker)(
        id="1",
        type="other",
        length_m=160 * scale,
        beam_m=27 * scale,
        design_draught_m=9 * scale,
        deadweight_t=28000 * scale**3,
        service_speed_kn=14 * scale**0.3,
        mcr_kw=6000 * scale**2.7,
        fuel="MGO",
    )
    sea = weather(certain=False, wave_height_m=storm(31, -41, height_m, 150, peak_h=15))
    end = tuple(map(float, destination(30, -40, course_deg, length_nm)))
    request = ask(ship, sea, length_nm / speed_kn, (30, -40), end, known=False)
    advice, _ = advise(request)
    assert_usable(advice, request)
    assert "degraded" not in advice.statuses


def test_with_no_forecast_the_power_is_not_changed_for_a_trifle(bulker):
    request = ask(bulker, Sea(), hours=50)
    (advice, plan), lat, advised = advise(request), START[0], set()
    for hours in range(1, 13):
        lat += 0.99 * advice.speed_kn / 60
        advice, plan = advise(later(request, plan, hours, lat, START[1]))
        advised.add(advice.power_kw)
    assert len(advised) == 1
    assert hours_to(advice.eta.p95) <= 50
