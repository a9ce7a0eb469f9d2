"""When to search the voyage again, and whether to take what the search finds.

The five triggers and the cool-down are those of Marjanović (2026, 6.3.3). The thresholds are far
lower: a search takes a fraction of a second, and a voyage gains a few percent.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from control.model.problem import RECOURSE_H
from control.model.risk import AT_RISK
from control.model.scenarios import REACTION_H, evaluate
from control.model.trajectory import Trajectory, simulate, simulate_steady
from control.mpc.solve import COST_TOLERANCE, refine
from control.plan import Plan, Search
from control.routing.fixed_route import plan_powers
from control.routing.isochrones import weather_routes
from control.routing.progress import shortest, via_left
from twin.units import HOUR_S

# Changes in the fuel to go that call for a search: with a new forecast, and with none. The first is
# the search's own resolution, and the second about what a whole voyage can gain.
FORECAST_CHANGE, COST_CHANGE = 0.005, 0.03
# A new forecast may open a better way without touching this one, so every other is looked at.
FORECAST_REVIEW_H = 11.0
DEVIATION_NM = 5.0  # off the track: further than a ship strays in giving way to another


@dataclass(frozen=True)
class RouteChoice:
    """What a search chose, and what it was chosen over."""

    chosen: Trajectory
    steady: Trajectory  # the shortest route, or the order's, at one power
    others: tuple[Trajectory, ...] = ()


def triggers(present: Trajectory, previous: Plan, search: Search, off_track_nm: float) -> list[str]:
    """The names of the replanning triggers that fire. Any one calls for a new route search."""
    request = present.problem.request
    since_h = abs(request.fix.time_s - search.time_s) / HOUR_S
    foreseen_t = np.interp(present.route.length_nm, search.to_go_nm, search.fuel_to_go_t)
    change = present.fuel_kg / 1000 / max(foreseen_t, 1e-9) - 1
    new_forecast = request.sea.version != search.sea_version
    fired = {
        "weather": new_forecast and (abs(change) > FORECAST_CHANGE or since_h > FORECAST_REVIEW_H),
        "blockage": present.risk.max() > AT_RISK,
        "deviation": off_track_nm > DEVIATION_NM,
        "schedule": previous.late,
        "cost": change > COST_CHANGE,
    }
    urgent = fired["deviation"] or (new_forecast and fired["blockage"])
    return [name for name, on in fired.items() if on] if urgent or since_h >= REACTION_H else []


def record(trajectory: Trajectory, reason: str, reason_until_s: float) -> Search:
    """The `Search` record of this trajectory, which later triggers compare with."""
    request = trajectory.problem.request
    to_go_nm = np.linspace(0, trajectory.route.length_nm, 25)
    fuel_kg = np.interp(
        to_go_nm,
        np.append(0, np.cumsum(trajectory.segments.length_nm[::-1])),
        np.append(0, np.cumsum(trajectory.motion.fuel_kg[::-1])),
    )
    return Search(
        time_s=request.fix.time_s,
        sea_version=request.sea.version,
        to_go_nm=tuple(to_go_nm.tolist()),
        fuel_to_go_t=tuple((fuel_kg / 1000).tolist()),
        reason=reason,
        reason_until_s=reason_until_s,
    )


def search_afresh(steady: Trajectory) -> RouteChoice:
    """The route that costs least over the scenarios. `steady` is the one to start from."""
    found = _candidates(steady, 2)
    if len(found) > 1:
        found.sort(key=lambda trajectory: evaluate(trajectory).cost)
    return RouteChoice(found[0], steady, tuple(found[1:]))


def search_again(present: Trajectory) -> RouteChoice:
    """The present route, unless the search finds one that costs less over the scenarios."""
    problem, order = present.problem, present.problem.request.order
    route = present.route if order.route else shortest(problem, via_left(order, present.route))
    steady = simulate_steady(problem, route)
    (found,) = _candidates(steady, 1)
    if evaluate(found).cost < evaluate(present).cost - COST_TOLERANCE:
        return RouteChoice(found, steady, (present,))
    return RouteChoice(present, steady, (found,))


def limits_first(choice: RouteChoice, present: Trajectory | None = None) -> RouteChoice:
    """This choice, or if it breaks a limit, the best way at the limits' strict price.

    It is the update of an exact penalty. That price is not used throughout, since it makes the ship
    chase every error of the forecast. For the same reason, a ship that is on time on a `present`
    plan turns to it only for a breach beyond that error: one sigma now, and one more for each day.
    """
    plan, problem = choice.chosen, choice.chosen.problem
    over = plan.utilisation_with_cap - 1
    if present and plan.arrival_h <= problem.cost_model.deadline_h:
        over -= problem.height_sigma(plan.lead_h) * (1 + plan.lead_h / RECOURSE_H)
    if not (over > 0).any():
        return choice
    return search_again(present if present and present.problem.strict else plan.priced(strict=True))


def _candidates(steady: Trajectory, most: int) -> list[Trajectory]:
    problem = steady.problem
    if steady.arrival_h < REACTION_H:
        return [steady]
    if problem.request.order.route:
        return [plan_powers(steady)]
    return [refine(simulate(problem, route)) for route in weather_routes(steady)[:most]]
