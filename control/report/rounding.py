"""From the solver's powers to orders for a bridge: few, in round figures, off a barred range."""

from __future__ import annotations

import numpy as np

from control.model.cost import ORDER_PRICE
from control.model.trajectory import Trajectory, simulate
from control.mpc.solve import COST_TOLERANCE
from twin.units import Floats

BARRED_MARGIN = 0.015  # of the rpm: about what it wanders by at one power


def as_orders(solved: Trajectory) -> Trajectory:
    """The plan rounded and unbarred. Like powers merge if it pays, keeping the arrival.

    A first power that is already in force stays as it is, unless it has become barred.
    """
    problem, route = solved.problem, solved.route
    held = route.power_kw[0] == problem.held_kw
    levelled = route.at_power(_levelled_kw(solved, held))
    later = levelled.after_first_order
    choices = [solved]
    if held and not later.any():
        choices.append(simulate(problem, levelled))
        later = solved.waypoints_h[:-1] > solved.arrival_h / 3
    free = later if held or later.any() else None
    choices.append(simulate(problem, levelled, solved.arrival_h, free))

    def cost(trajectory: Trajectory) -> float:
        orders = np.count_nonzero(np.diff(trajectory.route.power_kw))
        # The solver's own plan counts as one order a leg, and wins only by a clear margin.
        return trajectory.cost + ORDER_PRICE * orders + COST_TOLERANCE * (trajectory is solved)

    return _rounded(min(choices, key=cost))


def hastened(orders: Trajectory, hours: float) -> Trajectory:
    """These orders with the later powers raised, to arrive this much sooner if they can."""
    later = orders.route.after_first_order
    if not later.any():
        later = orders.waypoints_h[:-1] > orders.arrival_h / 3
    return _rounded(simulate(orders.problem, orders.route, orders.arrival_h - hours, later))


def _levelled_kw(solved: Trajectory, held: bool) -> Floats:
    """Each leg's power, after merging neighbours for as long as that wastes less than an order.

    This is Ward's clustering. A power that is off its best by d, in the logarithm, wastes d²/3 of
    its fuel once the time is made good.
    """
    power_kw = solved.route.power_kw
    starts = np.flatnonzero(np.diff(power_kw, prepend=0))
    fuel = np.bincount(solved.segments.leg, solved.motion.fuel_kg * solved.fuel_price)
    weight, level = np.add.reduceat(fuel, starts) + 1e-12, np.log(power_kw[starts])
    if held:
        weight[0] = 1e12
    while len(level) > 1:
        waste = np.diff(level) ** 2 / 3 / (1 / weight[:-1] + 1 / weight[1:])
        k = int(np.argmin(waste))
        if waste[k] > ORDER_PRICE:
            break
        level[k] = np.average(level[k : k + 2], weights=weight[k : k + 2])
        weight[k] += weight[k + 1]
        starts, weight, level = (
            np.delete(starts, k + 1),
            np.delete(weight, k + 1),
            np.delete(level, k + 1),
        )
    stretch_kw = np.exp(level)
    if held:
        stretch_kw[0] = power_kw[0]
    return np.repeat(stretch_kw, np.diff(starts, append=len(power_kw)))


def _rounded(trajectory: Trajectory) -> Trajectory:
    """Out of the barred range, and rounded up to four figures of the greatest power."""
    problem = trajectory.problem
    most_kw = problem.leg_max_kw(trajectory.route)
    places = 3 - int(np.log10(problem.max_kw))
    power_kw = np.ceil(_unbarred_kw(trajectory) * 10.0**places - 1e-6) / 10.0**places
    power_kw = np.clip(np.round(power_kw, places), problem.min_kw, most_kw)
    # An interior-point solver stops just short of a bound.
    for bound_kw in (np.full_like(most_kw, problem.min_kw), most_kw):
        near = (abs(power_kw / bound_kw - 1) < 0.005) & (power_kw != problem.held_kw)
        power_kw = np.where(near, bound_kw, power_kw)
    if np.array_equal(power_kw, trajectory.route.power_kw):
        return trajectory
    return simulate(problem, trajectory.route.at_power(power_kw))


def _unbarred_kw(trajectory: Trajectory) -> Floats:
    """The powers, with barred legs run partly above the range and partly below, to keep time.

    The side that the engine is already on comes first.
    """
    problem, route, power_kw = trajectory.problem, trajectory.route, trajectory.route.power_kw
    barred_rpm = problem.request.ship.limits.barred_rpm
    if barred_rpm is None:
        return power_kw
    grid_kw = np.geomspace(problem.min_kw, problem.max_kw, 80)[:, None]
    motion = problem.motion(grid_kw, trajectory.sea, trajectory.segments, trajectory.lead_h)
    rpm = problem.request.performance.shaft_rpm(grid_kw, motion.speed_kn)
    if rpm is None:
        return power_kw

    # The same power turns the shaft more slowly in a head sea, so the range is that of a stretch.
    stretch = np.append(0, np.cumsum(np.diff(power_kw) != 0))
    starts = np.searchsorted(stretch[trajectory.segments.leg], np.arange(stretch[-1] + 1))

    def edges_kw(margin: float) -> tuple[Floats, Floats]:
        below = np.maximum.reduceat(rpm, starts, axis=1) < min(barred_rpm) * (1 - margin)
        above = np.minimum.reduceat(rpm, starts, axis=1) > max(barred_rpm) * (1 + margin)
        return (
            np.where(below, grid_kw, -np.inf).max(axis=0)[stretch],
            np.where(above, grid_kw, np.inf).min(axis=0)[stretch],
        )

    # A power is moved further out than it needs to be, so that it can then be held.
    bare, held_kw = edges_kw(0.0), problem.held_kw or np.nan
    below_kw, above_kw = (
        np.where(np.isfinite(wide), wide, edge)
        for wide, edge in zip(edges_kw(BARRED_MARGIN), bare, strict=True)
    )
    below_kw = np.where((held_kw <= bare[0]) & (held_kw > 0.95 * below_kw), held_kw, below_kw)
    above_kw = np.where((held_kw >= bare[1]) & (0.95 * held_kw < above_kw), held_kw, above_kw)
    barred = (bare[0] < power_kw) & (power_kw < bare[1])
    barred &= np.isfinite(below_kw) | np.isfinite(above_kw)
    slow_kw = np.where(barred, np.where(np.isfinite(below_kw), below_kw, above_kw), power_kw)
    fast_kw = np.where(barred, np.where(np.isfinite(above_kw), above_kw, below_kw), power_kw)
    slow, fast = (simulate(problem, route.at_power(kw)) for kw in (slow_kw, fast_kw))
    if fast.limit_cost > slow.limit_cost + 10 * COST_TOLERANCE:
        return slow_kw
    order = slice(None, None, -1 if held_kw <= bare[0][0] else 1)
    gain_h = (slow.legs_h - fast.legs_h)[order]
    behind_h = slow.arrival_h - max(trajectory.arrival_h, problem.cost_model.latest_h)
    return np.where((np.cumsum(gain_h) - gain_h < behind_h)[order], fast_kw, slow_kw)
