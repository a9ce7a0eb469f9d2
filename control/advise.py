"""The controller: from a ship's position, twin and forecast to one advice. Pure functions."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import msgspec
import numpy as np

from control.advice import Advice
from control.chart.check import ruled_out
from control.model import speed_bias
from control.model.cost import ORDER_PRICE
from control.model.pace import paced
from control.model.problem import Problem
from control.model.route_plan import RoutePlan
from control.model.scenarios import reaction_h
from control.model.trajectory import Trajectory, simulate, simulate_steady
from control.model.tree import ScenarioTree
from control.mpc.program import SolveError
from control.mpc.solve import COST_TOLERANCE, prepare, solve
from control.order import Order, Position
from control.plan import Plan, Search
from control.report import builder, options, propulsion, reasons
from control.report.rounding import as_orders
from control.report.verify import Verified, verify
from control.request import Request
from control.routing import progress, replanning
from control.routing.replanning import RouteChoice
from twin.prior import prior_performance
from twin.sample import Fix
from twin.sea.sea import Sea
from twin.ship import Ship
from twin.units import DAY_S, HOUR_S, utc

__all__ = ["PlanResult", "advise", "fallback", "plan_voyage", "warm_up"]


class PlanResult(NamedTuple):
    """An advice with its working, for a report."""

    advice: Advice
    plan: Plan
    trajectory: Trajectory | None = None  # None on arrival
    choice: RouteChoice | None = None  # None unless the voyage was searched
    deadline: datetime | None = None


class _Estimate(NamedTuple):
    """Where the voyage stands before anything is solved."""

    present: Trajectory  # the rest of the last plan timed anew, or else the route at one power
    previous: Plan | None  # unless it no longer applies
    place: progress.Progress
    bias: speed_bias.SpeedBias
    behind_h: float  # an ordered speed


def advise(request: Request) -> tuple[Advice, Plan]:
    """The advice for a ship, and the plan that her next request is to carry as `previous`.

    The same request always gives the same answer.

    Raises:
        InputError: Only for an order that can't be sailed, such as one to a place inland.
    """
    return plan_voyage(request)[:2]


def plan_voyage(request: Request) -> PlanResult:
    """The same as `advise`, with the plan's trajectory and the routes that it was chosen over."""
    if progress.has_arrived(request):
        return _arrival(request)
    estimate = _estimate(Problem.of(request))
    try:
        choice = _route(estimate)
        solved = _solve(estimate, choice)
    except SolveError as error:
        return _unsolved(estimate, f"the solver failed ({error})")
    verified = _verify(estimate, solved or estimate.present)
    return _report(estimate, verified, choice, solved is not None)


def fallback(request: Request, cause: str) -> tuple[Advice, Plan]:
    """Advice marked `degraded` for this `cause`, made quickly: no solver runs, and no search.

    It is the last plan timed anew. With none, it is the order's route or the straight way at one
    power. If that is not in open water, the advice is `unsafe` and has no heading.
    """
    if progress.has_arrived(request):
        return _arrival(request)[:2]
    estimate = _estimate(replace(Problem.of(request), may_search=False))
    advice, plan = _unsolved(estimate, cause.rstrip(". "))[:2]
    if estimate.place.remembered or request.order.route:
        return advice, plan
    if estimate.present.problem.locked(estimate.present.route).any():
        advice = builder.without_a_route(advice)
    # The next advice is not to take this way for a searched route.
    return advice, Plan(voyage_id=plan.voyage_id, via_passed=plan.via_passed)


def warm_up(scenarios: int = 30, chart: bool = True) -> None:
    """Builds the programs and compiles, by planning a voyage: with `chart`, one round a cape."""
    prepare(ScenarioTree.of(scenarios))
    ship = Ship(
        id="warm-up",
        type="other",
        length_m=100,
        beam_m=16,
        design_draught_m=6,
        deadweight_t=5000,
        service_speed_kn=13,
        mcr_kw=3000,
        fuel="MGO",
    )
    goal = Position(42.0, -9.2) if chart else Position(46.0, -9.0)
    order = Order(ship_id=ship.id, voyage_id="V", destination=goal, arrive_by=utc(DAY_S))
    fix = Fix(time_s=0.0, lat=44.2, lon=-7.5)
    advise(Request(ship, order, fix, prior_performance(ship), Sea(), scenarios=scenarios))


def _estimate(problem: Problem) -> _Estimate:
    """Finds the ship on her last plan, measures her speed bias, and times the rest anew."""
    request, place = problem.request, progress.locate(problem)
    last = request.previous
    same_voyage = last and last.voyage_id == request.order.voyage_id
    bias = speed_bias.updated(problem, last if same_voyage else None)
    problem = replace(problem, speed_bias=bias.log_ratio)
    if not (last and place.remembered and last.terms == _terms(request)):
        last = None
    problem, behind_h = paced(problem, place.route, last)
    present = (
        _retimed(problem, place.route, last) if last else simulate_steady(problem, place.route)
    )
    return _Estimate(present, last, place, bias, behind_h)


def _retimed(problem: Problem, route: RoutePlan, last: Plan) -> Trajectory:
    """The rest of the last plan. The order in force stands, and later legs keep the arrival."""
    held_kw = last.advised_power_kw
    held_h = max(problem.time_s(0) - last.changed_s, 0) / HOUR_S
    problem = replace(
        problem,
        held_kw=held_kw,
        held_h=held_h,
        held_course_deg=float(route.courses_deg[0]),
        strict=last.strict,
    )
    route = route.at_power(np.append(held_kw or route.power_kw[0], route.power_kw[1:]))
    later = route.after_first_order
    if not later.any():
        route = route.split(route.legs_nm / (route.length_nm / 2), problem.new_waypoint)
        later = route.along_nm[:-1] > route.length_nm / 3
    model = problem.cost_model
    planned_h = (last.arrival_s - problem.time_s(0)) / HOUR_S if last.arrival_s else np.inf
    arrival_h = planned_h if planned_h < model.deadline_h else model.latest_h
    if last.arrival_s > problem.time_s(model.deadline_h) or np.isinf(model.deadline_h):
        return simulate(problem, route)
    return simulate(problem, route, arrival_h, later)


def _route(estimate: _Estimate) -> RouteChoice | None:
    """Searches the route, at the start and when a trigger fires."""
    present, previous, place = estimate[:3]
    if not present.is_forecast:
        return None
    if not place.remembered:
        return replanning.limits_first(replanning.search_afresh(present))
    search = previous.search if previous else None
    if (
        previous
        and search
        and not replanning.triggers(present, previous, search, place.off_track_nm)
    ):
        return None
    choice = replanning.search_again(present.priced(strict=False))
    return replanning.limits_first(choice, present if previous else None)


def _solve(estimate: _Estimate, choice: RouteChoice | None) -> Trajectory | None:
    """Solves the scenario program, unless the last solution is fresh and has held."""
    present, previous = estimate.present, estimate.previous
    request = present.problem.request
    if not present.is_forecast:
        steady = simulate_steady(present.problem, present.route)
        return steady if steady.cost + ORDER_PRICE < present.cost else present
    if previous and not choice and request.sea.version == previous.sea_version:
        since_h = (request.fix.time_s - previous.solved_s) / HOUR_S
        retimed = abs(np.log(present.route.power_kw[-1] / previous.power_kw[-1]))
        slipped_s = abs(present.problem.time_s(present.arrival_h) - previous.arrival_s)
        if (
            0 <= since_h < reaction_h(present) / 2
            and retimed < reasons.NOTABLE_CHANGE
            and slipped_s < present.problem.cost_model.arrival_sigma_h * HOUR_S
            and present.limit_cost < 1.2 * previous.risk + COST_TOLERANCE
        ):
            return None
    return solve(choice.chosen if choice else present)


def _verify(estimate: _Estimate, solved: Trajectory, fault: str = "") -> Verified:
    """Rounds the plan to orders, and checks those."""
    return verify(as_orders(solved), bool(estimate.previous and estimate.previous.late), fault)


def _report(
    estimate: _Estimate, verified: Verified, choice: RouteChoice | None, solved: bool
) -> PlanResult:
    """Writes the advice, and what the next one will need to know."""
    trajectory, last = verified.plan, estimate.previous or Plan()
    problem, route, request = trajectory.problem, trajectory.route, trajectory.problem.request
    now_s = request.fix.time_s
    search = _search_record(estimate, trajectory, choice) if choice else last.search
    why = search.reason if search and now_s <= search.reason_until_s else ""
    gentler, too_large = last.gentler, last.ruled_out
    via_left = progress.via_left(request.order, route)
    if problem.may_search and not request.order.route and (choice or not estimate.previous):
        stops = [Position(request.fix.lat, request.fix.lon), *via_left, request.order.destination]
        too_large = ruled_out(problem.waters, stops, route.length_nm)
    if problem.may_search:
        gentler = options.gentler_route(trajectory, estimate.previous, busy=solved)
    advice = builder.build_advice(verified, last.advised_heading_deg, why, too_large, gentler)
    advice = propulsion.completed(advice, request)

    made_for_m = last.needed_depth_m or problem.waters.needed_depth_m
    via = progress.distinct_via(request.order)
    passed = via[: len(via) - len(via_left)]
    plan = Plan(
        voyage_id=request.order.voyage_id,
        route_terms=progress.route_terms(request),
        terms=_terms(request),
        chart_terms=progress.chart_terms(problem),
        needed_depth_m=made_for_m,
        ruled_out=too_large,
        time_s=now_s,
        lat=tuple(route.lat.round(6).tolist()),
        lon=tuple(route.lon.round(6).tolist()),
        marks=tuple(route.marks.tolist()),
        pilotage=tuple(route.pilotage.tolist()),
        power_kw=tuple(route.power_kw.tolist()),
        arrival_s=problem.time_s(trajectory.arrival_h),
        behind_h=estimate.behind_h,
        via_passed=tuple((point.lat, point.lon) for point in passed),
        advised_power_kw=advice.power_kw,
        changed_s=last.changed_s if advice.power_kw == last.advised_power_kw else now_s,
        advised_heading_deg=advice.heading_deg,
        advised_speed_kn=float(trajectory.motion.ground_kn[0]),
        advised_mode=advice.mode,
        on_time_probability=advice.on_time_probability,
        late="late" in advice.statuses,
        solved_s=now_s if solved else last.solved_s,
        sea_version=request.sea.version if solved else last.sea_version,
        risk=trajectory.limit_cost if solved else last.risk,
        strict=problem.strict,
        surplus=estimate.bias.log_ratio,
        watched_h=estimate.bias.observed_h,
        search=search,
        gentler=gentler,
    )
    plan = msgspec.structs.replace(plan, yardstick_kn=speed_bias.predicted_kn(problem, plan))
    return PlanResult(advice, plan, trajectory, choice, request.order.arrive_by)


def _search_record(estimate: _Estimate, plan: Trajectory, choice: RouteChoice) -> Search:
    """The record of a search. A route that was kept also keeps its reason, while that lasts."""
    request, before = plan.problem.request, estimate.previous and estimate.previous.search
    kept = choice.chosen.route is estimate.present.route
    if before and kept and request.fix.time_s <= before.reason_until_s:
        return replanning.record(plan, before.reason, before.reason_until_s)
    why, until_h = ("", 0.0) if request.order.route else reasons.route(plan, choice.steady)
    return replanning.record(plan, why, plan.problem.time_s(until_h) if why else 0.0)


def _unsolved(estimate: _Estimate, cause: str) -> PlanResult:
    instead = "the last plan, timed anew" if estimate.previous else "a steady-power plan"
    present = replace(estimate.present, problem=replace(estimate.present.problem, may_search=False))
    verified = _verify(estimate, present, f"{cause}, so this is {instead}")
    result = _report(estimate, verified, None, solved=False)
    return result._replace(plan=msgspec.structs.replace(result.plan, sea_version=""))


def _arrival(request: Request) -> PlanResult:
    advice = propulsion.completed(builder.arrived(request), request)
    return PlanResult(advice, request.previous or Plan())


def _terms(request: Request) -> str:
    return progress.digest(request.order, request.ship, *request.caps)
