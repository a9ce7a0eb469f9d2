"""Solving the program about a passage, and keeping only what sailing it bears out."""

from __future__ import annotations

import numpy as np

from control.model.evaluation import REACTION_H, wanted_probability
from control.model.route_plan import Flags, Integers, RoutePlan
from control.model.trajectory import Trajectory, simulate
from control.model.tree import ScenarioTree
from control.mpc.linearise import SIDE_PROBE, Linearisation, linearise
from control.mpc.program import program
from twin.units import Floats

# The horizon is 14 steps of a leg each: two days, with legs of 3.5 hours. Two more steps stand for
# the rest of the voyage, whose track and shape of power stay as the voyage layer left them.
HORIZON_STEPS, TAIL_STEPS = 14, 2
SHORTEST_STEP_H = 1.5
FEWEST_STEPS, SHORTEST_SPLIT_H = 9, 0.7
POLISH_STEPS = 40
CENTRAL = ScenarioTree((1,))

# Trust regions: sideways as a share of a leg, and for power in its logarithm.
STEER_REACH, POLISH_REACH, POLISH_POWER = 0.15, 0.6, 0.4
STEER_PASSES, POLISH_PASSES = 3, 8
RENEW_AFTER = 0.1  # a mean change of power beyond this calls for a new expansion
# Costs, in hours at full power. The track stays as it is unless moving it gains the first.
ALTERATION_COST = 0.02
TOLERATED_RISK = 0.5
POLISHED_SHARE = 2e-4  # of the cost: a pass that gains less is the last


def prepare(tree: ScenarioTree) -> None:
    program(tree, HORIZON_STEPS + TAIL_STEPS)
    program(CENTRAL, POLISH_STEPS)


def steer(trajectory: Trajectory) -> Trajectory:
    """One step of the MPC. The powers returned are the mean over the tree, the first one exact."""
    problem = trajectory.problem
    solver = program(problem.tree, HORIZON_STEPS + TAIL_STEPS)
    sure, most_power = wanted_probability(problem), np.inf
    trajectory = _with_short_first_legs(trajectory)
    for _ in range(STEER_PASSES):
        linearisation = linearise(trajectory, _horizon(trajectory), uncertain=True)
        reach = np.where(linearisation.probe_nm > 0, STEER_REACH / SIDE_PROBE, 0.0)
        answer = solver.solve(linearisation, reach, most_power, sure)
        trial = simulate(problem, linearisation.powered(answer.power.mean(axis=0)))
        if np.abs(answer.aside).max() > 0.05:
            moved = simulate(problem, linearisation.moved(trial.route_plan, answer.aside))
            gain = _merit(trial, answer.hour_price) - _merit(moved, answer.hour_price)
            if gain > ALTERATION_COST and not _fouled(linearisation, moved.route_plan).any():
                trial = moved
            elif abs(moved.arrival_h - trial.arrival_h) > 0.05 or trial.risk > moved.risk + 0.1:
                answer = solver.solve(linearisation, 0 * reach, most_power, sure)
                trial = simulate(problem, linearisation.powered(answer.power.mean(axis=0)))
        change = np.average(np.abs(answer.power.mean(axis=0)), weights=linearisation.steps.hours)
        worse = _merit(trial, answer.hour_price) > _merit(trajectory, answer.hour_price)
        if worse and trial.risk > trajectory.risk + TOLERATED_RISK:
            most_power = change / 2
            continue
        trajectory = trial
        if change < RENEW_AFTER:
            break
    return trajectory


def polish(trajectory: Trajectory, ends: Integers | None = None) -> Trajectory:
    """Refines a whole passage in the central forecast, in steps between these waypoints."""
    problem, solver = trajectory.problem, program(CENTRAL, POLISH_STEPS)
    if ends is None:
        ends = _steps(trajectory.waypoints_h, trajectory.arrival_h / POLISH_STEPS, POLISH_STEPS)
    trust, room = 1.0, np.ones(len(ends))
    linearisation = None
    for _ in range(POLISH_PASSES):
        linearisation = linearisation or linearise(trajectory, ends, uncertain=False)
        reach = trust * room * POLISH_REACH / SIDE_PROBE * (linearisation.probe_nm > 0)
        answer = solver.solve(linearisation, reach, trust * POLISH_POWER)
        route_plan = linearisation.moved(linearisation.powered(answer.power[0]), answer.aside)
        fouled = _fouled(linearisation, route_plan)
        if fouled.any():
            room = np.where(fouled, np.where(room < 1, 0, 0.2), room)
            continue
        trial = simulate(problem, route_plan)
        gain = _merit(trajectory, answer.hour_price) - _merit(trial, answer.hour_price)
        if gain > 0:
            trajectory, linearisation = trial, None
        else:
            trust /= 3
        if abs(gain) < POLISHED_SHARE * problem.cost_model.money(
            trajectory.fuel_kg, trajectory.arrival_h
        ):
            break
    return trajectory


def _merit(trajectory: Trajectory, hour_price: float) -> float:
    """The Lagrangian, by which passages that arrive at different times can be compared."""
    fuel = trajectory.problem.cost_model.per_kg * trajectory.fuel_kg
    return fuel + trajectory.penalty + hour_price * trajectory.arrival_h


def _fouled(linearisation: Linearisation, route_plan: RoutePlan) -> Flags:
    """For each end of a step, whether moving it has put one of its legs out of open water."""
    old = linearisation.trajectory.route_plan
    moved = (route_plan.lat != old.lat) | (route_plan.lon != old.lon)
    legs = np.flatnonzero(moved[:-1] | moved[1:])
    lat, lon = route_plan.lat, route_plan.lon
    foul = legs[
        ~linearisation.trajectory.problem.waters.clear(
            lat[legs], lon[legs], lat[legs + 1], lon[legs + 1]
        )
    ]
    return np.isin(linearisation.ends, np.append(foul, foul + 1))


def _with_short_first_legs(trajectory: Trajectory) -> Trajectory:
    """Steps lengthen with the lead, and the first ends before the ship could have reacted."""
    longest_h = np.maximum(1.5 * REACTION_H, trajectory.waypoints_h[:-1] / 2)
    # Near the end the steps shorten, or scenarios would share their decisions right up to it.
    longest_h = np.minimum(longest_h, max(trajectory.arrival_h / FEWEST_STEPS, SHORTEST_SPLIT_H))
    counts = trajectory.legs_h / longest_h
    if counts.max() <= 1:
        return trajectory
    return simulate(
        trajectory.problem, trajectory.route_plan.split(counts, trajectory.problem.new_mark)
    )


def _horizon(trajectory: Trajectory) -> Integers:
    times_h = trajectory.waypoints_h
    near = _steps(
        times_h, min(SHORTEST_STEP_H, trajectory.arrival_h / (2 * FEWEST_STEPS)), HORIZON_STEPS + 1
    )
    if len(near) <= HORIZON_STEPS + 1:
        return near
    tail_h = np.linspace(times_h[near[-2]], times_h[-1], TAIL_STEPS + 1)[1:-1]
    return np.union1d(near, np.searchsorted(times_h, tail_h))


def _steps(times_h: Floats, shortest_h: float, most: int) -> Integers:
    """Waypoints at least this far apart in time. The last step takes all that is left."""
    ends, last = [0], len(times_h) - 1
    while len(ends) < most:
        end = int(np.searchsorted(times_h, times_h[ends[-1]] + shortest_h))
        if end >= last:
            break
        ends.append(end)
    return np.array([*ends, last])
