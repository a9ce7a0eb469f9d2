"""The searches against brute force, on cases small enough to try everything."""

from itertools import product

import numpy as np
import pytest

from control.advise import plan_voyage
from control.chart.geodesy import bearing_deg, between, distance_nm
from control.order import Waypoint
from control.routing.fixed_route import STATIONS, like_weather
from tests.control.seas import NOW_S, START, ask, storm, track, weather, with_limits
from twin.units import HOUR_S, KNOT_MS

END = (29.0, -40.0)  # 240 nm


def sail_all(request, lat, lon, power_kw, parts):
    """Hours, fuel and the highest sea of many ships. Arrays are `[ship, waypoint or leg]`."""
    twin = request.performance
    hours, fuel_kg, highest_m = np.zeros((3, len(power_kw)))
    for leg in range(power_kw.shape[1]):
        ends = lat[:, leg], lon[:, leg], lat[:, leg + 1], lon[:, leg + 1]
        part_nm = distance_nm(*ends) / parts
        taken_h = part_nm / 10
        for part in range(parts):
            here = between(*ends, (part + 0.5) / parts)
            course_deg = bearing_deg(*here, *ends[2:])
            sea = request.sea.at(*here, NOW_S + HOUR_S * (hours + taken_h / 2))
            current = (sea.current_v_ms + 1j * sea.current_u_ms) / KNOT_MS
            current = current * np.exp(-1j * np.radians(course_deg))
            speed_kn = twin.speed_kn(power_kw[:, leg], sea, course_deg)
            taken_h = part_nm / (np.sqrt(speed_kn**2 - current.imag**2) + current.real)
            hours = hours + taken_h
            fuel_kg = fuel_kg + taken_h * twin.fuel_kg_h(power_kw[:, leg])
            highest_m = np.maximum(highest_m, sea.wave_height_m)
    return hours, fuel_kg, highest_m


def least_fuel_kg(request, lat, lon, shapes, arrival_h, limit_m=np.inf):
    """Of every track with its shape of power, each scaled to arrive at that hour."""
    scale = np.full((len(shapes), 1), 2800.0)
    for _ in range(5):
        power_kw = (scale * shapes).clip(request.ship.min_power_kw, request.ship.max_power_kw)
        hours, fuel_kg, highest_m = sail_all(request, lat, lon, power_kw, parts=8)
        scale *= (hours[:, None] / arrival_h) ** 2.5
    on_time = np.abs(hours / arrival_h - 1) < 1e-3
    return (fuel_kg * (hours / arrival_h) ** 1.7)[on_time & (highest_m <= limit_m)].min()


def planned(request):
    """The advice, sailed by this file's own integrator."""
    advice = plan_voyage(request).advice
    power_kw = np.array([[point.power_kw for point in advice.route[:-1]]])
    return [each[0] for each in sail_all(request, *track(advice)[:, None], power_kw, parts=8)]


def meander(hours, lat, lon):
    return -1.2 * np.exp(-(((lon + 40.1) / 0.35) ** 2)) + 0 * (hours + lat)


@pytest.mark.parametrize(
    "laws",
    [
        {"wave_height_m": storm(27, -39.9, 6, radius_nm=35)},
        {"wave_height_m": storm(27.5, -40.1, 6, radius_nm=50, peak_h=14, life_h=6)},
        {"current_u_ms": 0, "current_v_ms": meander},
    ],
)
def test_the_weather_route_is_within_half_a_percent_of_brute_force(bulker, laws):
    request = ask(bulker, weather(hours=40, **laws), hours=24, end=END)
    hours, fuel_kg, _ = planned(request)

    aside, notches = np.linspace(-0.8, 0.8, 9), (0.8, 1.0, 1.25)
    choices = np.array(list(product(aside, aside, aside, notches, notches)))
    lon = -40 + np.pad(choices[:, :3], ((0, 0), (1, 1)))
    lat = np.broadcast_to(np.linspace(START[0], END[0], 5), lon.shape)
    shapes = np.column_stack([choices[:, 3], np.ones((len(choices), 2)), choices[:, 4]])
    best_kg = least_fuel_kg(request, lat, lon, shapes, hours)
    straight_kg = least_fuel_kg(request, lat[:1], np.full((1, 5), -40.0), np.ones((1, 4)), hours)
    assert hours <= 24.02
    assert fuel_kg <= 1.005 * best_kg
    assert best_kg < 0.99 * straight_kg  # so there was something to find


@pytest.mark.parametrize(
    ("height_m", "peak_h", "limit_m"), [(6, 15, 20.0), (6, 9, 20.0), (5.5, 14, 4.5)]
)
def test_the_fixed_route_is_within_half_a_percent_of_brute_force(bulker, height_m, peak_h, limit_m):
    sea = weather(hours=40, wave_height_m=storm(27, -40, height_m, 45, peak_h, life_h=5))
    ship = with_limits(bulker, max_wave_height_m=limit_m)
    request = ask(ship, sea, hours=23, end=END, route=(Waypoint(*START), Waypoint(*END)))
    hours, fuel_kg, highest_m = planned(request)

    shapes = np.array([(*rest, 1.0) for rest in product(np.geomspace(0.4, 2.5, 7), repeat=4)])
    lat = np.broadcast_to(np.linspace(START[0], END[0], 6), (len(shapes), 6))
    # The planner keeps 3% inside a limit, even on a perfect forecast.
    best_kg = least_fuel_kg(request, lat, np.full_like(lat, -40), shapes, hours, limit_m / 1.03)
    assert hours <= 23.02
    assert highest_m < limit_m
    assert fuel_kg <= 1.005 * best_kg


def test_legs_are_cut_where_the_weather_changes():
    scores = np.zeros((STATIONS, 2))
    scores[31:58, 0] = -0.2
    assert {0, 31, 58, STATIONS} <= set(like_weather(scores))
