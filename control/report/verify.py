"""The last check of a plan: its statuses, from a fine simulation and the chart."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, get_args

from control.advice import Status
from control.chart.check import RouteCheck, check_route
from control.model.scenarios import REACTION_H
from control.model.trajectory import Trajectory, resampled
from control.report import reasons
from control.report.bands import Bands, bands
from control.report.rounding import hastened
from twin.units import HOUR_S, utc

# A forecast counts where it has waves or wind, each of which gives a cover of 0.5. It must reach
# as far as the next order, and is stale at five days, when its skill is little over climate's.
MIN_COVER, STALE_H = 0.45, 120.0
# `late` is raised this far under the wanted probability, and cleared a third as far under it.
# That is three scenarios of thirty, and one.
LATE_HYSTERESIS = 0.1


class Verified(NamedTuple):
    """A plan with its bands, its chart check and the statuses that apply."""

    plan: Trajectory  # finely sampled
    here: Trajectory  # its first moment, with the course and the weather of the ship's position
    bands: Bands
    chart: RouteCheck
    statuses: dict[Status, list[str]]  # those that apply, the gravest first, with their reasons


def verify(orders: Trajectory, was_late: bool, fault: str = "") -> Verified:
    """Checks a plan against the limits, the deadline, the forecast and the chart.

    Args:
        orders: The plan as it will be published.
        was_late: Whether the last advice was `late`.
        fault: Why this is a fallback, if it is.
    """
    problem = orders.problem
    plan = resampled(problem, orders.route, orders.arrival_h)
    if orders.arrival_h <= problem.cost_model.due_h < plan.arrival_h:
        # The finer sampling has found a few more minutes of weather, which is no cause for `late`.
        orders = hastened(orders, plan.arrival_h - orders.arrival_h)
        plan = resampled(problem, orders.route, orders.arrival_h)
    route = orders.route
    here, figures = _at_the_ship(plan), bands(orders, plan)
    found: dict[Status, list[str]] = {}
    for part in (here, plan):
        if over := reasons.breaches(part, problem.seakeeping.enforced):
            found["unsafe"] = reasons.unsafe(part, over)
    chart = check_route(problem.waters, route.lat, route.lon, route.pilotage)
    hazards = [f"Unsafe: {hazard[0].lower()}{hazard[1:]}" for hazard in chart.hazards]
    if dangers := [*hazards, *found.get("unsafe", ()), *reasons.over_the_cap(plan)]:
        found["unsafe"] = dangers
    allowance = LATE_HYSTERESIS / 3 if was_late else LATE_HYSTERESIS
    unlikely = figures.on_time_probability < problem.cost_model.on_time_probability - allowance
    if unlikely or plan.arrival_h > problem.cost_model.due_h:
        found["late"] = reasons.late(plan, figures.on_time_probability)
    if faults := [text for text in (fault, _forecast_fault(plan)) if text]:
        found["degraded"] = [f"Degraded: {'; '.join(faults)}."]
    if route.pilotage[0] or problem.waters.confined(route.lat[0], route.lon[0]):
        found["pilotage"] = [
            "Pilotage: the water is confined. The heading follows the route, and the speed is for "
            "the master and the pilot to set."
        ]
    return Verified(
        plan, here, figures, chart, {s: found[s] for s in get_args(Status) if s in found}
    )


def _at_the_ship(plan: Trajectory) -> Trajectory:
    problem, route, segments = plan.problem, plan.route, plan.segments
    first = segments.at(slice(1))._replace(
        lat=route.lat[:1], lon=route.lon[:1], course_deg=route.courses_deg[:1]
    )
    sea = problem.forecast(first.lat, first.lon, 0.0)
    return replace(
        plan, segments=first, sea=sea, motion=problem.motion(route.power_kw[:1], sea, first, 0.0)
    )


def _forecast_fault(plan: Trajectory) -> str:
    sea, now_s = plan.problem.request.sea, plan.problem.request.fix.time_s
    assumed = "so average weather is assumed"
    if sea.issued_s is None or sea.end_s is None:
        return f"there is no forecast, {assumed}"
    if sea.end_s < now_s - REACTION_H * HOUR_S:
        return f"the forecast is stale: it ended at {utc(sea.end_s):%H:%M on %d %b}"
    soon = plan.lead_h <= max(REACTION_H, plan.lead_h[0])
    if plan.sea.cover[soon].mean() < MIN_COVER:
        return f"no forecast of wind or waves covers this place and time, {assumed}"
    age_h = (now_s - sea.issued_s) / HOUR_S
    return f"the forecast is stale: it is {age_h / 24:.0f} days old" if age_h > STALE_H else ""
