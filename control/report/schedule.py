"""From the solver's powers to orders for a bridge: few, held, and off a barred range."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import chain, islice

import numpy as np

from control.model.evaluation import Evaluation, evaluate, reaction_h, wanted_probability
from control.model.route_plan import Integers
from control.model.trajectory import Trajectory, simulate
from control.mpc.solve import TOLERATED_RISK
from twin.units import HOUR_S, Floats

# Power that is off its best by a share d wastes about d squared over 3, once the time is made
# good: 0.05% at the first of these, and 0.2% at the second.
LIKE_POWER = 0.04
HOLD_BAND = 0.08
SHORTEST_HOLD_H, STAGES = 2.0, 4
# An order that is fresh is held through a much wider band, which narrows over these hours.
FRESH_BAND, FRESH_H = 0.3, 4.0
# Nor is power eased for the sake of arriving this much less early.
IDLE_H, IDLE_SHARE = 0.1, 0.002
LAST_H, LAST_IDLE_H = 6.0, 0.25  # in the last hours a few minutes would take a large change
MOST_IDLE_SHARE = 0.015  # of the whole passage
STEADY_SHARE = 0.001  # of the cost: varying the power must save more than this
LEVELLING_STRAIN = 0.01  # what a steadier schedule may take of the caution
HURRY_FACTORS = (1.06, 1.15, 1.3)
LIKE_PROBABILITY = 0.05
BARRED_MARGIN = 0.015  # of the rpm


def settle(
    solved: Trajectory, steady: Trajectory, held_kw: float | None
) -> tuple[Trajectory, Evaluation]:
    """The steadiest schedule that is as safe as the solver's own, and punctual enough.

    `steady` is the same track at one power, and `held_kw` the power last advised.
    """
    raw, seen = _orderly(solved), cache(evaluate)
    wanted = wanted_probability(solved.problem)

    def safe(trajectory: Trajectory) -> bool:
        over = trajectory.bare_utilisation.max() > max(
            raw.bare_utilisation.max() + LEVELLING_STRAIN / 5, 1
        )
        risk = (
            trajectory.problem.risk_per_h(trajectory.utilisation - LEVELLING_STRAIN)
            @ trajectory.hours
        )
        return not over and float(risk) <= 1.01 * raw.risk + TOLERATED_RISK

    plans = list(islice(filter(safe, _levelled(solved, steady)), 1)) or [raw]
    if np.ptp(plans[0].route_plan.power_kw) and safe(flat := _orderly(steady)):
        trifle = STEADY_SHARE * solved.problem.cost_model.money(flat.fuel_kg, flat.arrival_h)
        if seen(flat).cost <= seen(plans[0]).cost + trifle:
            plans.insert(0, flat)
    holding = (held for plan in plans for held in _holding(plan, held_kw))

    tried = []
    for trajectory in filter(
        safe, chain(holding, plans, [raw], _hurried(plans[-1], HURRY_FACTORS))
    ):
        if seen(trajectory).on_time_probability >= wanted:
            return trajectory, seen(trajectory)
        tried.append(trajectory)
    # Full power is a dear way to win one scenario, and is kept for a real gain.
    worthwhile = max(seen(trajectory).on_time_probability for trajectory in tried) + 2 * (
        1 - wanted
    )
    for trajectory in filter(safe, _hurried(plans[-1], (np.inf,))):
        if seen(trajectory).on_time_probability > worthwhile:
            return trajectory, seen(trajectory)
    likeliest = max(seen(trajectory).on_time_probability for trajectory in tried)
    trajectory = next(
        s for s in tried if seen(s).on_time_probability >= likeliest - LIKE_PROBABILITY
    )
    return trajectory, seen(trajectory)


def unchanged(
    present: Trajectory, steady: Trajectory, held_kw: float | None
) -> tuple[Trajectory, Evaluation] | None:
    """What is left of the last plan, timed anew, if the power that it advised still serves."""
    problem, power_kw = present.problem, present.route_plan.power_kw
    later = ~np.logical_and.accumulate(power_kw == power_kw[0])
    aim_h = min(steady.arrival_h, problem.cost_model.latest_h)
    timely = aim_h - IDLE_H < present.arrival_h <= min(aim_h + IDLE_H, problem.cost_model.latest_h)
    if timely and power_kw[0] == held_kw and not problem.request.ship.limits.barred_rpm:
        kept: Trajectory | None = present
    else:
        timed = simulate(problem, present.route_plan, aim_h, later if later.any() else None)
        kept = next(_holding(_orderly(timed), held_kw), None)
    return (kept, evaluate(kept)) if kept else None


def in_stages(steady: Trajectory) -> Trajectory:
    """With its long legs cut, so that a power can be held now and made up for later."""
    longest_h = max(steady.arrival_h / STAGES, SHORTEST_HOLD_H)
    route_plan = steady.route_plan.split(steady.legs_h / longest_h, steady.problem.new_mark)
    return simulate(steady.problem, route_plan)


def _levelled(solved: Trajectory, steady: Trajectory) -> Iterator[Trajectory]:
    """The solver's powers as a few long stretches, each way timed to arrive."""
    problem, cost_model = solved.problem, solved.problem.cost_model
    stretch = _stretches(solved)
    mean_kw = np.bincount(stretch, solved.route_plan.power_kw * solved.legs_h) / np.bincount(
        stretch, solved.legs_h
    )
    levelled = solved.route_plan.at_power(mean_kw[stretch])
    later = stretch > 0 if stretch.any() else None
    # The steady plan shows when to arrive. Where a limit delays the ship, the solver knows better.
    aims_h = [min(steady.arrival_h, cost_model.latest_h)]
    if solved.utilisation.max() > 0.97:
        aims_h.append(solved.arrival_h)
    for aim_h in aims_h:
        timed = simulate(problem, levelled, aim_h, later)
        if later is not None and timed.arrival_h > aim_h + 0.01:
            # Time in hand for bad weather is kept, but none is lost.
            timed = simulate(problem, timed.route_plan, aim_h)
        yield _orderly(timed)


def _hurried(plan: Trajectory, factors: tuple[float, ...]) -> Iterator[Trajectory]:
    """The plan with ever more power until the ship could react, which makes it surer."""
    problem, power_kw = plan.problem, plan.route_plan.power_kw
    first = plan.waypoints_h[:-1] < reaction_h(plan)
    first |= np.logical_and.accumulate(power_kw == power_kw[0]) & (
        plan.waypoints_h[1:] < plan.arrival_h / 4
    )
    for factor in factors:
        more_kw = problem.allowed_kw(np.where(first, factor * power_kw[0], power_kw))
        if more_kw[0] > power_kw[0]:
            yield _orderly(
                simulate(problem, plan.route_plan.at_power(more_kw), plan.arrival_h, ~first)
            )
        if more_kw[0] >= problem.max_kw:
            return


def _stretches(solved: Trajectory) -> Integers:
    """Numbers the runs of legs whose powers are within `LIKE_POWER` of a common one."""
    stretch, number, least, most = [], -1, np.inf, -np.inf
    for level in np.log(solved.route_plan.power_kw).tolist():
        least, most = min(least, level), max(most, level)
        if number < 0 or most - least > 2 * LIKE_POWER:
            number, least, most = number + 1, level, level
        stretch.append(number)
    return np.array(stretch)


def _holding(plan: Trajectory, held_kw: float | None) -> Iterator[Trajectory]:
    """The plan with the last power held for its first stretch, for half of it, and briefly."""
    problem, cost_model, power_kw = plan.problem, plan.problem.cost_model, plan.route_plan.power_kw
    if held_kw is None or held_kw != problem.allowed_kw(held_kw):
        return
    near = abs(np.log(held_kw / power_kw[0])) < _hold_band(plan)
    first = np.logical_and.accumulate(power_kw == power_kw[0])
    half = plan.waypoints_h[:-1] < plan.legs_h[first].sum() / 2
    one_leg = plan.waypoints_h[:-1] < min(SHORTEST_HOLD_H, plan.legs_h[first].sum() / 2)
    idle_h = LAST_IDLE_H if plan.arrival_h < LAST_H else IDLE_H + IDLE_SHARE * plan.arrival_h
    idle_h = min(idle_h, max(MOST_IDLE_SHARE * plan.whole_h, IDLE_H / 2))
    soonest_h = plan.arrival_h - idle_h - cost_model.released_h
    soonest_h = max(soonest_h, min(cost_model.opens_h, plan.arrival_h))
    latest_h = max(plan.arrival_h + 0.005, min(plan.arrival_h + IDLE_H, cost_model.latest_h))
    to_the_end = first | (plan.arrival_h < LAST_H)
    for held in {mask.sum(): mask for mask in (to_the_end, first, half, one_leg)}.values():
        if near or held.all():
            route_plan = plan.route_plan.at_power(np.where(held, held_kw, power_kw))
            trajectory = _orderly(simulate(problem, route_plan, plan.arrival_h, ~held))
            if (
                trajectory.route_plan.power_kw[0] == held_kw
                and soonest_h <= trajectory.arrival_h <= latest_h
            ):
                yield trajectory


def _hold_band(plan: Trajectory) -> float:
    request = plan.problem.request
    since_h = (request.fix.time_s - request.previous.changed_s) / HOUR_S if request.previous else 0
    return float(np.interp(since_h, [0, FRESH_H], [FRESH_BAND, HOLD_BAND]))


def _orderly(trajectory: Trajectory) -> Trajectory:
    """Out of the barred range, and rounded up to four figures of the greatest power."""
    problem = trajectory.problem
    places = 3 - int(np.log10(problem.max_kw))
    power_kw = np.ceil(_unbarred_kw(trajectory) * 10.0**places - 1e-6) / 10.0**places
    power_kw = problem.allowed_kw(np.round(power_kw, places))
    if np.array_equal(power_kw, trajectory.route_plan.power_kw):
        return trajectory
    return simulate(problem, trajectory.route_plan.at_power(power_kw))


def _unbarred_kw(trajectory: Trajectory) -> Floats:
    """Legs in the barred range run above it until time is in hand, and below it from then on."""
    problem, power_kw = trajectory.problem, trajectory.route_plan.power_kw
    barred_rpm = problem.request.ship.limits.barred_rpm
    if barred_rpm is None:
        return power_kw
    grid_kw = np.geomspace(problem.min_kw, problem.max_kw, 80)
    way = problem.way(grid_kw[:, None], trajectory.sea, trajectory.segments.course_deg)
    rpm = problem.request.performance.shaft_rpm(grid_kw[:, None], way.speed_kn)
    if rpm is None:
        return power_kw

    # The same power turns the shaft more slowly in a head sea, so the range is that of a stretch.
    stretch = np.append(0, np.cumsum(np.diff(power_kw) != 0))
    starts = np.searchsorted(stretch[trajectory.segments.leg], np.arange(stretch[-1] + 1))

    def edges_kw(margin: float) -> tuple[Floats, Floats]:
        below = np.maximum.reduceat(rpm, starts, axis=1) < min(barred_rpm) * (1 - margin)
        above = np.minimum.reduceat(rpm, starts, axis=1) > max(barred_rpm) * (1 + margin)
        return (
            np.where(below, grid_kw[:, None], -np.inf).max(axis=0)[stretch],
            np.where(above, grid_kw[:, None], np.inf).min(axis=0)[stretch],
        )

    # A power is moved further out than it needs to be, so that it can then be held.
    below_kw, above_kw = edges_kw(0.0)
    barred = (below_kw < power_kw) & (power_kw < above_kw)
    below_kw, above_kw = (
        np.where(np.isfinite(wide), wide, bare)
        for wide, bare in zip(edges_kw(BARRED_MARGIN), (below_kw, above_kw), strict=True)
    )
    barred &= np.isfinite(below_kw) | np.isfinite(above_kw)
    slow_kw = np.where(barred, np.where(np.isfinite(below_kw), below_kw, above_kw), power_kw)
    fast_kw = np.where(barred, np.where(np.isfinite(above_kw), above_kw, below_kw), power_kw)
    slow, fast = (
        simulate(problem, trajectory.route_plan.at_power(kw)) for kw in (slow_kw, fast_kw)
    )
    if fast.risk > slow.risk + TOLERATED_RISK:
        return slow_kw
    gain_h = slow.legs_h - fast.legs_h
    behind_h = slow.arrival_h - max(trajectory.arrival_h, problem.cost_model.latest_h)
    return np.where(np.cumsum(gain_h) - gain_h < behind_h, fast_kw, slow_kw)
