"""The plain pilot: a rival with one forecast, no scenarios and the ship's true laws.

Every three hours it searches the rest of the voyage, as four offsets from the great circle and six
powers, for the least fuel plus penalties. The search is the cross-entropy method.
"""

import numpy as np

from control.chart.geodesy import bearing_deg, between, destination, distance_nm
from control.model.seakeeping import Seakeeping
from stream.simulator import laws
from stream.simulator.closed_loop import forecaster_for
from stream.simulator.voyage import SimulatedVoyage, VoyageLog
from twin.sea.sea import Sea
from twin.units import HOUR_S, Floats

OFFSETS, POWERS, SEGMENTS = 4, 6, 30
REPLAN_H, STEP_H = 3.0, 1 / 12
WAVE_MARGIN = 1.05
EARLY_H, EARLY_SHARE = 0.15, 0.01
LATE_PRICE, EXCESS_PRICE = 10.0, 200.0  # in hours at full power: of an hour, and of one 100% over
POPULATION, ELITE, GENERATIONS = 64, 8, 10


def plain_pilot(voyage: SimulatedVoyage) -> VoyageLog:
    """The voyage as the pilot sails it, on the forecasts that the service would be sent."""
    centre, goal = forecaster_for([voyage], voyage.depart_s), voyage.order.destination
    random, best = np.random.default_rng(voyage.seed), np.zeros(OFFSETS + POWERS)
    best[OFFSETS:] = np.log(0.6 * voyage.ship.mcr_kw)
    points, orders = [(voyage.depart_s, voyage.start.lat, voyage.start.lon)], []
    forecast, gain = Sea(), 1.0
    while distance_nm(*points[-1][1:], goal.lat, goal.lon) > 1e-6:
        for cycle in centre.due(points[-1][0]):
            forecast = Sea([cycle])
        spread = np.r_[np.full(OFFSETS, 0.04), np.full(POWERS, 0.12)]
        mean = best
        for _ in range(GENERATIONS):
            tried = np.vstack([best, mean + spread * random.normal(size=(POPULATION, len(mean)))])
            cost, tried, lat, lon = _sail(voyage, forecast, gain, points[-1], tried)
            elite = np.argsort(cost)[:ELITE]
            best, mean = tried[elite[0]], tried[elite].mean(axis=0)
            spread = (spread + tried[elite].std(axis=0)) / 2
        marks, ratios = list(zip(lat[elite[0], 1:], lon[elite[0], 1:], strict=True)), []
        while marks and len(ratios) < REPLAN_H / STEP_H:
            time_s, *here = points[-1]
            power_kw = np.exp(best[OFFSETS + (SEGMENTS - len(marks)) * POWERS // SEGMENTS])
            calm_kn, course_deg = laws.calm_kn(voyage.laws, power_kw), bearing_deg(*here, *marks[0])
            (speed_kn, heading_deg), (foreseen_kn, _) = (
                laws.along_course(voyage.laws, calm_kn, course_deg, sea.at(*here, time_s))
                for sea in (voyage.weather, forecast)
            )
            hours = min(STEP_H, distance_nm(*here, *marks[0]) / speed_kn)
            onward = destination(*here, course_deg, hours * speed_kn)
            points.append((time_s + hours * HOUR_S, *(marks.pop(0) if hours < STEP_H else onward)))
            orders.append((power_kw, heading_deg))
            ratios.append(speed_kn / foreseen_kn)
        # The next search starts from this plan. The run scales the speed, as far as it will last.
        gain = np.mean(ratios) ** min(24 * HOUR_S / max(voyage.deadline_s - time_s, 1.0), 1.0)
    return VoyageLog(*np.transpose(points), *np.transpose(orders))


def _sail(
    voyage: SimulatedVoyage, forecast: Sea, gain: float, now: tuple, plans: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each plan's cost, the plan with its powers scaled to arrive, and its track."""
    (time_s, *here), goal, ship, true = now, voyage.order.destination, voyage.ship, voyage.laws
    shares, knots = np.linspace(0, 1, SEGMENTS + 1), np.linspace(0, 1, OFFSETS + 2)
    hats = np.array([np.interp(shares, knots, row) for row in np.eye(OFFSETS + 2)[1:-1]])
    line, ahead = (between(*here, goal.lat, goal.lon, each) for each in (shares, shares + 0.01))
    offset_nm = plans[:, :OFFSETS] @ hats * distance_nm(*here, goal.lat, goal.lon)
    lat, lon = destination(*line, bearing_deg(*line, *ahead) + 90, offset_nm)
    legs = lat[:, :-1], lon[:, :-1], lat[:, 1:], lon[:, 1:]
    length_nm, course_deg, middle = distance_nm(*legs), bearing_deg(*legs), between(*legs, 0.5)
    aim_h = max((voyage.deadline_s - time_s) / HOUR_S * (1 - EARLY_SHARE) - EARLY_H, 0.01)
    power_kw, hours = np.exp(plans[:, OFFSETS:]), np.full_like(length_nm, aim_h / SEGMENTS)
    for _ in range(4):
        power_kw = power_kw * (hours.sum(axis=1, keepdims=True) / aim_h) ** 2.4
        power_kw = power_kw.clip(ship.min_power_kw, ship.max_power_kw)
        by_segment_kw = np.repeat(power_kw, SEGMENTS // POWERS, axis=1)
        sea = forecast.at(*middle, time_s + HOUR_S * (hours.cumsum(axis=1) - hours / 2))
        calm_kn = laws.calm_kn(true, by_segment_kw)
        speed_kn, heading_deg = laws.along_course(true, calm_kn, course_deg, sea)
        hours = length_nm / (gain * speed_kn)
    used = Seakeeping.of(ship, ship.design_draught_m).utilisation(sea, heading_deg, speed_kn)
    rate = laws.fuel_kg_h(true, by_segment_kw) / laws.fuel_kg_h(true, ship.max_power_kw)
    cost = (hours * (rate + EXCESS_PRICE * np.maximum(WAVE_MARGIN * used - 1, 0))).sum(axis=1)
    late_h = hours.sum(axis=1) - aim_h
    # The scaling leaves a plan a little early or late, which is worth about an hour's fuel an hour.
    cost += late_h + LATE_PRICE * np.maximum(late_h - 0.002 * aim_h, 0)
    return cost, np.hstack([plans[:, :OFFSETS], np.log(power_kw)]), lat, lon
