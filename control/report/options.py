"""Other ways to sail, for a bridge that has a real choice, and what a later deadline would save."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from control.advice import LaterArrival, Option
from control.chart.check import check_route
from control.model.problem import Problem
from control.model.route_plan import RoutePlan
from control.model.scenarios import REACTION_H
from control.model.trajectory import Trajectory, resampled, simulate, simulate_steady
from control.mpc.program import SolveError
from control.mpc.solve import refine
from control.plan import Alternative, Plan
from control.report import reasons
from control.routing.fixed_route import plan_powers
from control.routing.isochrones import weather_routes
from control.routing.progress import rejoined, shortest, via_left
from twin.errors import InputError
from twin.units import HOUR_S, utc

HEAVY_UTILISATION = 0.8  # of a limit: heavy weather, as three sigmas of forecast error reach it
CHOICE_H = 72.0  # weather further ahead is too uncertain to choose on yet
GENTLER_SHARE = 0.8  # a gentler way aims for this share of the highest sea: one sea state less
GENTLER_GAIN = 0.07  # and is offered if they are this much lower: half a metre in seven
RESOLUTION = 0.5  # of its search, which takes a quarter of the time: it is only shown
EASY_LOAD = 0.7  # of the greatest power: an ordinary cruising load, and the most that options use


def gentler_route(plan: Trajectory, previous: Plan | None, busy: bool) -> Alternative | None:
    """A route through lower seas that gives up the deadline, if heavy weather lies ahead.

    It is searched once for each forecast. If this advice is `busy`, that waits for the next,
    unless advice is too rare to wait for.
    """
    problem, request = plan.problem, plan.problem.request
    heavy = plan.utilisation >= HEAVY_UTILISATION
    for criterion in problem.seakeeping.watched:
        heavy |= plan.utilisation_of(criterion) > 1
    if not heavy[plan.lead_h < CHOICE_H].any():
        return None
    kept = previous.gentler if previous else None
    if kept and kept.sea_version == request.sea.version:
        return kept
    if previous and busy and request.fix.time_s - previous.time_s < REACTION_H / 4 * HOUR_S:
        return kept
    # An hour is priced so that she would cruise at the easy load, or at the plan's if that is less.
    power_kw = min(EASY_LOAD * problem.max_kw, np.average(plan.power_kw, weights=plan.hours))
    per_h = 2 * problem.cost_model.per_kg * float(request.performance.fuel_kg_h(power_kw))
    gentle = replace(
        problem,
        preferred=problem.seakeeping.stricter(max(GENTLER_SHARE * plan.highest_sea_m, 0.1)),
        cost_model=replace(problem.cost_model, deadline_h=np.inf, per_h=per_h),
        max_kw=max(EASY_LOAD * problem.max_kw, problem.min_kw * 1.001),
    )
    route = _searched(gentle, plan)
    return Alternative(
        sea_version=request.sea.version,
        time_s=request.fix.time_s,
        lat=tuple(route.lat.round(6).tolist()),
        lon=tuple(route.lon.round(6).tolist()),
        marks=tuple(route.marks.tolist()),
        power_kw=tuple(route.power_kw.round().tolist()),
        pilotage=tuple(route.pilotage.tolist()),
    )


def options(plan: Trajectory, gentler: Alternative | None, late: bool) -> dict[str, Trajectory]:
    """The `gentler` and `later` trajectories that are worth offering beside the plan, by name."""
    problem, found = plan.problem, {}
    easy_kw = max(EASY_LOAD * problem.max_kw, problem.min_kw)
    eased = plan.route.at_power(np.minimum(plan.route.power_kw, easy_kw))
    if gentler:
        legs = gentler.pilotage or False, gentler.power_kw
        stored = RoutePlan.through(gentler.lat, gentler.lon, gentler.marks, *legs)
        hours = (problem.request.fix.time_s - gentler.time_s) / HOUR_S
        joined = rejoined(problem, stored, hours * plan.motion.ground_kn[0])
        if joined and check_route(problem.waters, joined.lat, joined.lon, joined.pilotage).hazards:
            joined = None
        # Where no route is gentler, the same one more slowly may be.
        slow = plan.route.at_power(np.minimum(plan.route.power_kw, (easy_kw + problem.min_kw) / 2))
        for route in filter(None, (joined, slow)):
            if _is_gentler(way := resampled(problem, route, plan.arrival_h), plan):
                found["gentler"] = way
                break
    if late and plan.route.power_kw.max() > easy_kw:
        way = resampled(problem, eased, plan.arrival_h)
        if reasons.is_notable(plan.fuel_kg - way.fuel_kg, plan) and _no_worse(way, plan):
            found["later"] = way
    return found


def as_option(name: str, way: Trajectory, plan: Trajectory) -> Option:
    """An alternative trajectory as the advice's `Option`, with its extra hours and fuel."""
    return Option(
        name=name,
        power_kw=float(way.problem.allowed_kw(round(way.route.power_kw[0]), 0.0)),
        heading_deg=round(float(way.motion.heading_deg[0]), 1) % 360,
        eta=utc(way.problem.time_s(way.arrival_h)),
        fuel_to_go_t=round(way.fuel_kg / 1000, 4),
        max_wave_height_m=round(way.highest_sea_m, 1),
        extra_hours=round(way.arrival_h - plan.arrival_h, 1),
        extra_fuel_t=round((way.fuel_kg - plan.fuel_kg) / 1000, 2),
    )


def later_arrival(plan: Trajectory) -> LaterArrival | None:
    """The fuel saved by up to a tenth more time on this track. None if it is too little."""
    if (
        not (reasons.is_pressed(plan) and plan.problem.request.order.arrive_by)
        or plan.arrival_h < 2
    ):
        return None
    hours = max(h for h in (1, 2, 3, 6, 12) if h <= max(plan.arrival_h / 10, 1))
    slower = simulate(plan.problem, plan.route, plan.arrival_h + hours)
    saved_kg = plan.fuel_kg - slower.fuel_kg
    if not reasons.is_notable(saved_kg, plan):
        return None
    return LaterArrival(round(slower.arrival_h - plan.arrival_h, 1), round(saved_kg / 1000, 4))


def _searched(gentle: Problem, plan: Trajectory) -> RoutePlan:
    """The best route of the gentler problem. A search that fails must not cost the advice."""
    order = gentle.request.order
    if plan.arrival_h >= REACTION_H:
        with suppress(SolveError, InputError):
            if order.route:
                return plan_powers(simulate_steady(gentle, plan.route), RESOLUTION).route
            direct = shortest(gentle, via_left(order, plan.route))
            found = weather_routes(simulate_steady(gentle, direct), RESOLUTION)[0]
            # The search looks ahead on the steady timetable, which a slow way leaves far behind.
            powers_kw = (found.power_kw, *np.linspace(gentle.min_kw, gentle.max_kw, 6))
            ways = (simulate(gentle, found.at_power(power_kw)) for power_kw in powers_kw)
            return refine(min(ways, key=lambda way: way.cost)).route
    return simulate_steady(gentle, plan.route).route


def _hours_over(way: Trajectory, criteria: tuple[str, ...]) -> float:
    return sum(breach.hours for breach in reasons.breaches(way, criteria))


def _no_worse(way: Trajectory, plan: Trajectory) -> bool:
    enforced = plan.problem.seakeeping.enforced
    return _hours_over(way, enforced) <= _hours_over(plan, enforced)


def _is_gentler(way: Trajectory, plan: Trajectory) -> bool:
    """Whether it meets lower seas, eases the motions, or halves the time over a criterion."""
    limits = plan.problem.seakeeping
    criteria = (*limits.enforced, *limits.watched)
    lower = way.highest_sea_m < (1 - GENTLER_GAIN) * plan.highest_sea_m
    calmer = _hours_over(way, criteria) < _hours_over(plan, criteria) / 2
    if limits.watched:
        motions = (
            max(each.utilisation_of(name).max() for name in limits.watched) for each in (way, plan)
        )
        calmer |= next(motions) < (1 - GENTLER_GAIN) * next(motions)
    return (lower or calmer) and _no_worse(way, plan)
