"""When to search the voyage again, and whether to take what the search finds.

The five triggers, the cool-down and the blend are those of Marjanović (2026, 6.3.3). The
thresholds are far lower: a search takes a fraction of a second, and a voyage gains a few percent.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from control.chart.geodesy import destination, wrap_deg
from control.model.evaluation import evaluate, wanted_probability
from control.model.route_plan import RoutePlan, WaypointKind
from control.model.trajectory import Trajectory, simulate, simulate_steady
from control.mpc.solve import TOLERATED_RISK, polish
from control.plan import Plan, Search
from control.routing.fixed_route import plan_powers
from control.routing.isochrones import weather_routes
from control.routing.progress import shortest, via_left
from twin.units import HOUR_S

COOL_DOWN_H = 3.0
FORECAST_CHANGE = 0.005  # of the fuel to go
# A new forecast may open a better way without touching this one, so it is looked at in any case.
FORECAST_REVIEW_H = 11.0
BLOCKED_STRAIN = 1.02  # of the wall
DEVIATION_NM = 5.0
SCHEDULE_SLIP = 0.1  # of probability
DEARER = 0.03
WORTHWHILE = 0.005  # of the cost to go
BLEND_H, BLEND_LEGS, ABRUPT_DEG = 2.0, 3, 15.0
SHORTEST_SEARCHED_H = 2.0


@dataclass(frozen=True)
class RouteChoice:
    chosen: Trajectory
    steady: Trajectory  # the shortest route, or the order's, at one power
    others: tuple[Trajectory, ...] = ()


def triggers(
    trajectory: Trajectory, previous: Plan, search: Search, off_track_nm: float
) -> list[str]:
    """The causes for a new search. `sailed` is what is left of the plan, timed to arrive."""
    problem = trajectory.problem
    since_h = abs(problem.request.fix.time_s - search.time_s) / HOUR_S
    foreseen_t = np.interp(trajectory.route_plan.length_nm, search.to_go_nm, search.fuel_to_go_t)
    change = trajectory.fuel_kg / 1000 / max(foreseen_t, 1e-9) - 1
    news = problem.request.sea.version != search.sea_version
    fired = {
        "weather": news and (abs(change) > FORECAST_CHANGE or since_h > FORECAST_REVIEW_H),
        "blockage": trajectory.utilisation.max() > BLOCKED_STRAIN * problem.wall,
        "deviation": off_track_nm > DEVIATION_NM,
        "schedule": previous.on_time_probability < wanted_probability(problem) - SCHEDULE_SLIP,
        "cost": change > DEARER,
    }
    urgent = fired["deviation"] or (news and fired["blockage"])
    return [name for name, on in fired.items() if on] if urgent or since_h >= COOL_DOWN_H else []


def is_cornered(solved: Trajectory, previous: Plan) -> bool:
    """Whether a solve has newly given up the deadline or a limit. It sees only the nearby ways."""
    late = (
        solved.arrival_h > solved.problem.cost_model.closes_h and previous.on_time_probability > 0.5
    )
    return late or (solved.bare_utilisation.max() > 1 and solved.risk > 2 * previous.risk)


def record(trajectory: Trajectory, reason: str, reason_until_s: float) -> Search:
    request = trajectory.problem.request
    to_go_nm = np.linspace(0, trajectory.route_plan.length_nm, 25)
    fuel_kg = np.interp(
        to_go_nm,
        np.append(0, np.cumsum(trajectory.segments.length_nm[::-1])),
        np.append(0, np.cumsum(trajectory.burned_kg[::-1])),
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
    """The best of the search's passages on the scenarios. `steady` is the route to start from."""
    found = sorted(_candidates(steady), key=lambda trajectory: evaluate(trajectory).cost)
    return RouteChoice(found[0], steady, tuple(found[1:]))


def search_again(present: Trajectory) -> RouteChoice:
    """Keeps the present track, refined, unless another is clearly better."""
    problem, order = present.problem, present.problem.request.order
    route = (
        present.route_plan
        if order.route
        else shortest(problem, via_left(order, present.route_plan))
    )
    steady = simulate_steady(problem, route)
    kept = polish(present)
    found = _candidates(steady)
    costs = [evaluate(trajectory).cost for trajectory in found]
    best = found.pop(int(np.argmin(costs)))
    worthwhile = WORTHWHILE * problem.cost_model.money(kept.fuel_kg, kept.arrival_h)
    chosen, other = (kept, best) if min(costs) > evaluate(kept).cost - worthwhile else (best, kept)
    return RouteChoice(
        chosen if order.route else _blended(present, chosen), steady, (other, *found)
    )


def _candidates(steady: Trajectory) -> list[Trajectory]:
    problem = steady.problem
    if steady.arrival_h < SHORTEST_SEARCHED_H:
        return [steady]
    if problem.request.order.route:
        return [plan_powers(steady)]
    return [polish(simulate(problem, route_plan)) for route_plan in weather_routes(steady)]


def _blended(old: Trajectory, new: Trajectory) -> Trajectory:
    """Comes round to the new track by a raised cosine, unless that is unsafe or needless."""
    problem, route_plan = new.problem, new.route_plan
    turn_deg = wrap_deg(route_plan.courses_deg[0] - old.route_plan.courses_deg[0])
    join = int(np.searchsorted(new.waypoints_h, 2 * BLEND_H))
    in_the_open = (
        join < len(route_plan.legs_nm) and (route_plan.marks[1:join] == WaypointKind.FREE).all()
    )
    if abs(turn_deg) < ABRUPT_DEG or not in_the_open:
        return new
    lat, lon = [route_plan.lat[0]], [route_plan.lon[0]]
    run_nm = new.way.ground_kn[0] * BLEND_H / (BLEND_LEGS + 1)
    for leg in range(1, BLEND_LEGS + 1):
        share = (1 - np.cos(np.pi * leg / (BLEND_LEGS + 1))) / 2
        point = destination(
            lat[-1], lon[-1], old.route_plan.courses_deg[0] + share * turn_deg, run_nm
        )
        lat.append(point[0])
        lon.append(point[1])
    turn = RoutePlan.through(
        [*lat, route_plan.lat[join]], [*lon, route_plan.lon[join]], power_kw=route_plan.power_kw[0]
    )
    if not problem.waters.clear(turn.lat[:-1], turn.lon[:-1], turn.lat[1:], turn.lon[1:]).all():
        return new
    blended = simulate(problem, turn.then(route_plan, join))
    return blended if blended.risk <= new.risk + TOLERATED_RISK else new
