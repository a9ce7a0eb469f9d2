"""Sequential convex programming: solve a local model, and keep what simulation bears out."""

from __future__ import annotations

import numpy as np

from control.model.cost import ORDER_PRICE, RAMP_PRICE
from control.model.route_plan import Flags, Integers
from control.model.scenarios import REACTION_H, reaction_h
from control.model.trajectory import Trajectory, simulate
from control.model.tree import ScenarioTree
from control.mpc.linearise import SIDE_PROBE, Linearisation, linearise
from control.mpc.program import Optimum, Program, program
from twin.units import Floats

# Twelve steps of a leg each reach nearly two days ahead. Two more stand for the rest of the voyage,
# whose track and shape of power stay as the search left them. A whole route is refined in more.
HORIZON_STEPS, TAIL_STEPS, REFINE_STEPS = 12, 2, 32
# The trust region of one pass: sideways as a share of a leg, and in the logarithm of the power.
# Further out, the finite differences mean little.
TRUST_ASIDE, TRUST_POWER = 0.2, 0.6
MAX_PASSES = 4  # more gain under 0.05% on the tuning trials, and slow the slowest advice
COST_TOLERANCE = 0.05  # three minutes at full power: a smaller difference in cost is noise
CENTRAL = ScenarioTree((1,))


def prepare(tree: ScenarioTree) -> None:
    """Builds the programs, which takes about a second."""
    program(tree, HORIZON_STEPS + TAIL_STEPS)
    program(CENTRAL, REFINE_STEPS)


def solve(trajectory: Trajectory) -> Trajectory:
    """One step of the MPC: the plan that is best over the scenario tree, near to this one.

    Its first power and heading are the tree's root, and the rest is the mean over the branches.
    The power in force stays unless a new order is worth its price.

    Raises:
        SolveError: If the program can't be solved.
    """
    tree = trajectory.problem.tree
    solver = program(tree, HORIZON_STEPS + TAIL_STEPS)
    trajectory, ends = _in_steps(trajectory)
    trust, model = 1.0, None
    for _ in range(MAX_PASSES - 1):
        model = model or linearise(trajectory, ends, tree)
        solution = _with_deadband(solver, model, trust)
        later = np.arange(len(trajectory.legs_h)) >= ends[1]
        trial = _line_search(model, solution, later)
        change = np.average(np.abs(solution.power.mean(axis=0)), weights=model.steps.hours)
        # A hedge may cost fuel in the central forecast. Nearing a limit for nothing is an error.
        dearer = min(trial.cost - trajectory.cost, trial.limit_cost - trajectory.limit_cost)
        if dearer > COST_TOLERANCE + 0.1 * trajectory.limit_cost:
            trust = min(trust, 2 * change / TRUST_POWER) / 3
            continue
        trajectory, model = trial, None
        if change < TRUST_POWER / 5:
            break
    return trajectory


def refine(trajectory: Trajectory, ends: Integers | None = None) -> Trajectory:
    """A whole route improved in the central forecast, in steps between these waypoints."""
    if ends is None:
        ends = _steps(trajectory.waypoints_h, trajectory.arrival_h / REFINE_STEPS, REFINE_STEPS)
    trust, model = 1.0, None
    for _ in range(MAX_PASSES):
        model = model or linearise(trajectory, ends, CENTRAL)
        bounds, reach = _trust_region(model, trust)
        trial = _line_search(model, program(CENTRAL, REFINE_STEPS).solve(model, bounds, 3 * reach))
        gain = trajectory.cost - trial.cost
        if gain > 0:
            trajectory, model = trial, None
        else:
            trust /= 3
        if abs(gain) < COST_TOLERANCE:
            break
    return trajectory


def _trust_region(model: Linearisation, trust: float) -> tuple[Floats, Floats]:
    """The bounds on the powers, and on the sideways moves."""
    bounds = np.clip(model.power_room, -trust * TRUST_POWER, trust * TRUST_POWER)
    return np.sort(bounds, axis=0), trust * TRUST_ASIDE / SIDE_PROBE * np.sign(model.probe_nm)


def _with_deadband(solver: Program, model: Linearisation, trust: float) -> Optimum:
    """The optimum with the price of a new order, by branching on whether to give one.

    A power that is a little off wastes little in one step, but may do so step after step. So the
    order's price is spread over as many steps as the power has stood, as in the ski-rental rule.
    """
    price = 2 * ORDER_PRICE / (1 + model.trajectory.problem.held_h / REACTION_H)
    bounds, reach = _trust_region(model, trust)
    if model.trajectory.route.power_kw[0] != model.trajectory.problem.held_kw:
        return solver.solve(model, bounds, reach)
    pinned = bounds.copy()
    pinned[:, 0] = -1e-6, 1e-6
    held = solver.solve(model, pinned, reach)
    held.power[:, 0] = 0
    # A parabola with the least curvature that the cost can have bounds the gain from a change.
    slope, steps = held.first_power_slope, model.steps
    curvature = 2 / 3 * steps.fuel_per_h[0] * steps.hours[0] + 2 * RAMP_PRICE
    move = np.clip(-slope / curvature, *bounds[:, 0])
    if -move * (slope + curvature * move / 2) < price:
        return held
    changed = solver.solve(model, bounds, reach)
    return changed if changed.cost + price < held.cost else held


def _line_search(model: Linearisation, solution: Optimum, free: Flags | None = None) -> Trajectory:
    """The solution's powers, with all, half or none of its sideways moves: whichever costs least.

    The `free` legs are timed to arrive when the median scenario does, if that is on time.
    """
    problem = model.trajectory.problem
    power, aside = solution.power.mean(axis=0), _in_open_water(model, solution.aside.mean(axis=0))
    arrival_h: float | None = float(np.median(solution.arrivals_h))
    if np.median(solution.arrivals_h) > problem.cost_model.deadline_h:
        arrival_h = None

    def trial(share: float) -> Trajectory:
        return simulate(problem, model.route(power, share * aside), arrival_h, free)

    unmoved = trial(0)
    for share in (1, 0.5) if np.abs(aside).max() > 0.1 else ():
        if (moved := trial(share)).cost < unmoved.cost:
            return moved
    return unmoved


def _in_open_water(model: Linearisation, aside: Floats) -> Floats:
    """These moves, less any that would take a leg out of open water."""
    while aside.any():
        route, moved = model.route(np.zeros(len(aside) - 1), aside), model.ends[aside != 0]
        legs = np.intersect1d(
            np.flatnonzero(model.trajectory.problem.locked(route)), [moved - 1, moved]
        )
        if not len(legs):
            break
        aside = np.where(np.isin(model.ends, [legs, legs + 1]), 0.0, aside)
    return aside


def _in_steps(trajectory: Trajectory) -> tuple[Trajectory, Integers]:
    """The trajectory with its long legs cut and one power on the first step, and the steps' ends.

    Steps lengthen with the lead. They shorten near the end, or scenarios would share their
    decisions right up to it.
    """
    problem, first_h = trajectory.problem, max(reaction_h(trajectory), REACTION_H / 8)
    longest_h = np.maximum(1.5 * first_h, trajectory.waypoints_h[:-1] / 2)
    counts = np.maximum(np.ceil(trajectory.legs_h / longest_h), 1)
    route = trajectory.route.split(counts, problem.new_waypoint)
    times_h = np.interp(route.along_nm, trajectory.route.along_nm, trajectory.waypoints_h)
    ends = _steps(times_h, 2 / 3 * first_h, HORIZON_STEPS + 1)
    if len(ends) > HORIZON_STEPS + 1:
        tail_h = np.linspace(times_h[ends[-2]], times_h[-1], TAIL_STEPS + 1)[1:-1]
        ends = np.union1d(ends, np.searchsorted(times_h, tail_h))
    first = np.arange(len(route.power_kw)) < ends[1]
    first_kw = problem.held_kw or route.power_kw[0]
    route = route.at_power(np.where(first, first_kw, route.power_kw))
    if np.array_equal(route.power_kw, trajectory.route.power_kw):
        return trajectory, ends
    return simulate(problem, route), ends


def _steps(times_h: Floats, shortest_h: float, most: int) -> Integers:
    """Waypoints at least this far apart in time. The last step takes all that is left."""
    ends, last = [0], len(times_h) - 1
    while len(ends) < most:
        end = int(np.searchsorted(times_h, times_h[ends[-1]] + shortest_h))
        if end >= last:
            break
        ends.append(end)
    return np.array([*ends, last])
