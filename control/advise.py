"""The controller: from a ship's position, twin and forecast to one advice. Pure functions."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import msgspec

from control.advice import Advice
from control.model import speed_bias
from control.model.evaluation import Evaluation, wanted_probability, with_margins
from control.model.problem import Problem
from control.model.trajectory import Trajectory, simulate, simulate_steady
from control.model.tree import ScenarioTree
from control.mpc.program import SolveError
from control.mpc.solve import TOLERATED_RISK, prepare, steer
from control.order import Order, Position
from control.plan import Plan, Search
from control.report import builder, propulsion, reasons
from control.report.schedule import LIKE_PROBABILITY, in_stages, settle, unchanged
from control.request import Request
from control.routing import progress, replanning
from twin.prior import prior_performance
from twin.sample import Fix
from twin.sea.sea import Sea
from twin.ship import Ship
from twin.units import DAY_S, HOUR_S, utc

# While the forecast is the same and the last plan checks out, the program is solved this often.
SOLVE_EVERY_H = 0.95


class PlanResult(NamedTuple):
    """An advice with its working, for a report."""

    advice: Advice
    plan: Plan
    trajectory: Trajectory | None = None  # None on arrival
    choice: replanning.RouteChoice | None = None  # None unless the voyage was searched


class _Stock(NamedTuple):
    """Where the voyage stands before anything is solved."""

    present: Trajectory  # what is left of the last plan, or else the bare route at one power
    previous: Plan | None  # unless it no longer applies
    remembered: bool  # whether the track is the last plan's, even if its powers are not
    off_track_nm: float
    surplus: speed_bias.SpeedBias

    @property
    def held_kw(self) -> float | None:
        return self.previous.advised_power_kw if self.previous else None


def advise(request: Request) -> tuple[Advice, Plan]:
    """Raises `InputError` only for an order that can't be sailed."""
    return plan_voyage(request)[:2]


def plan_voyage(request: Request) -> PlanResult:
    if request.order.arrived_at(request.fix.lat, request.fix.lon):
        return _arrival(request)
    stock = _take_stock(request)
    try:
        return _solve(stock)
    except SolveError as error:
        return _unsolved(stock, f"the solver failed ({error})")


def fallback(request: Request, cause: str) -> tuple[Advice, Plan]:
    """The last plan, or the shortest route at one power, marked `degraded`. It needs no solver."""
    if request.order.arrived_at(request.fix.lat, request.fix.lon):
        return _arrival(request)[:2]
    return _unsolved(_take_stock(request), cause.rstrip(". "))[:2]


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


def _arrival(request: Request) -> PlanResult:
    advice = propulsion.completed(builder.arrived(request), request)
    return PlanResult(advice, request.previous or Plan())


def _terms(request: Request) -> str:
    return progress.digest(request.order, request.ship)


def _take_stock(request: Request) -> _Stock:
    problem = Problem.of(request)
    left = progress.take_stock(problem)
    same_voyage = request.previous and request.previous.voyage_id == request.order.voyage_id
    made = speed_bias.measured(problem, request.previous if same_voyage else None)
    to_go_h = (left.route_plan.legs_nm / problem.calm_speed_kn(left.route_plan.power_kw)).sum()
    problem = replace(
        problem, gain=speed_bias.gain(made.log_ratio, to_go_h), watched_h=made.watched_h
    )

    previous = request.previous if left.remembered else None
    if previous and previous.terms != _terms(request):
        previous = None
    present = (simulate if previous else simulate_steady)(problem, left.route_plan)
    problem = with_margins(present)
    present = (
        replace(present, problem=problem) if previous else simulate_steady(problem, left.route_plan)
    )
    return _Stock(present, previous, left.remembered, left.off_track_nm, made)


def _solve(stock: _Stock) -> PlanResult:
    trajectory, previous = stock.present, stock.previous
    problem, search, choice = trajectory.problem, previous.search if previous else None, None
    steady = simulate_steady(problem, trajectory.route_plan)
    if _is_blind(trajectory):
        steady = in_stages(steady) if previous else steady
        return _publish(stock, *settle(steady, steady, stock.held_kw), search=None)
    if previous and search:
        timed = simulate(problem, trajectory.route_plan, steady.arrival_h)
        if replanning.triggers(timed, previous, search, stock.off_track_nm):
            choice = replanning.search_again(trajectory)
        elif kept := _still_good(trajectory, steady, previous):
            same = _publish(stock, *kept, search)
            since = {"solved_s": previous.solved_s, "risk": previous.risk}
            return same._replace(plan=msgspec.structs.replace(same.plan, **since))
    elif stock.remembered:
        choice = replanning.search_again(trajectory)
    else:
        choice = replanning.search_afresh(trajectory)

    solved = steer(choice.chosen if choice else trajectory)
    if previous and not choice and replanning.is_cornered(solved, previous):
        choice = replanning.search_again(trajectory)
        solved = steer(choice.chosen)
    steady = simulate_steady(problem, solved.route_plan)
    if choice:
        timed = simulate(problem, solved.route_plan, steady.arrival_h)
        fixed = problem.request.order.route
        why, until_h = ("", 0.0) if fixed else reasons.route(timed, choice.steady)
        search = replanning.record(timed, why, problem.time_s(until_h))
    return _publish(stock, *settle(solved, steady, stock.held_kw), search)._replace(choice=choice)


def _is_blind(trajectory: Trajectory) -> bool:
    """Whether no forecast touches the passage, which leaves nothing to optimise."""
    sea = trajectory.sea
    return not (sea.cover.any() or sea.current_u_ms.any() or sea.current_v_ms.any())


def _still_good(
    present: Trajectory, steady: Trajectory, previous: Plan
) -> tuple[Trajectory, Evaluation] | None:
    """The last plan, if it is fresh, and as safe and as punctual on the scenarios as it was."""
    request = present.problem.request
    fresh = 0 <= request.fix.time_s - previous.solved_s < SOLVE_EVERY_H * HOUR_S
    if not fresh or request.sea.version != previous.sea_version:
        return None
    kept = unchanged(present, steady, previous.advised_power_kw)
    if kept is None or kept[0].risk > 1.1 * previous.risk + TOLERATED_RISK:
        return None
    wanted, had = wanted_probability(present.problem), previous.on_time_probability
    enough = wanted if had >= wanted else had - LIKE_PROBABILITY
    return kept if kept[1].on_time_probability >= enough else None


def _unsolved(stock: _Stock, cause: str) -> PlanResult:
    present, previous = stock.present, stock.previous
    instead = "this is the last plan, timed anew" if previous else "this is a steady-power plan"
    settled = settle(present, simulate_steady(present.problem, present.route_plan), stock.held_kw)
    told = _publish(
        stock, *settled, previous.search if previous else None, f"{cause}, so {instead}"
    )
    return told._replace(plan=msgspec.structs.replace(told.plan, sea_version=""))


def _publish(
    stock: _Stock, trajectory: Trajectory, seen: Evaluation, search: Search | None, fault: str = ""
) -> PlanResult:
    request, route_plan = trajectory.problem.request, trajectory.route_plan
    last = stock.previous or Plan()
    held = last.advised_power_kw, last.advised_heading_deg
    why = search.reason if search and request.fix.time_s <= search.reason_until_s else ""
    advice = propulsion.completed(builder.build_advice(trajectory, seen, held, why, fault), request)

    via = progress.distinct_via(request.order)
    passed = via[: len(via) - len(progress.via_left(request.order, route_plan))]
    plan = Plan(
        voyage_id=request.order.voyage_id,
        route_terms=progress.route_terms(request),
        terms=_terms(request),
        time_s=request.fix.time_s,
        lat=tuple(route_plan.lat.round(6).tolist()),
        lon=tuple(route_plan.lon.round(6).tolist()),
        marks=tuple(route_plan.marks.tolist()),
        pilotage=tuple(route_plan.pilotage.tolist()),
        power_kw=tuple(route_plan.power_kw.tolist()),
        via_passed=tuple((point.lat, point.lon) for point in passed),
        advised_power_kw=advice.power_kw,
        changed_s=last.changed_s if advice.power_kw == stock.held_kw else request.fix.time_s,
        advised_heading_deg=advice.heading_deg,
        advised_speed_kn=float(trajectory.way.ground_kn[0]),
        advised_mode=advice.mode,
        on_time_probability=advice.on_time_probability,
        solved_s=request.fix.time_s,
        sea_version=request.sea.version,
        risk=trajectory.risk,
        surplus=stock.surplus.log_ratio,
        watched_h=stock.surplus.watched_h,
        search=search,
    )
    yardstick_kn = speed_bias.yardstick_kn(trajectory.problem, plan)
    return PlanResult(advice, msgspec.structs.replace(plan, yardstick_kn=yardstick_kn), trajectory)
