"""A plan under uncertainty: how it goes in each scenario, and what that costs.

A scenario is a weather from the forecast's error, a ship from the twin's, a course of the speed
bias, and a wait at each canal.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from control.model import nowcast
from control.model.cost import MAX_PROBABILITY, CostModel, mean_with_cvar
from control.model.problem import BIAS_LASTS_H
from control.model.risk import AT_RISK
from control.model.trajectory import Trajectory
from control.model.tree import BRANCH_AFTER_H
from twin.sea.scenarios import scenarios
from twin.units import HOUR_S, Floats

# The standard deviation of the speed that neither the twin nor the forecast accounts for.
# Chosen so that the fuel band holds on the tuning trials.
BIAS_SIGMA = 0.015
# The share of the twin's standard deviations that a plan hedges against. She learns the rest on the
# way, in time to act on it. Chosen on the tuning trials.
HEDGED_SPREAD = 0.4
REACTION_H = 3.0  # an order is expected to stand this long, or for a third of a shorter passage
# Factors on the later powers, between which a scenario's recourse is interpolated.
RECOURSE_SCALES = np.array([1e3, 1.2, 1.0, 1e-3])[:, None]


class ScenarioRuns(NamedTuple):
    """Hours and fuel by `[power, scenario, segment]`, and wave height by `[scenario, segment]`."""

    hours: Floats
    fuel_kg: Floats
    wave_height_m: Floats


@dataclass(frozen=True)
class Evaluation:
    """A plan's arrival and fuel in each scenario, and its risk-averse cost over all of them."""

    arrivals_h: Floats
    fuels_kg: Floats
    fastest_h: Floats  # the arrival if she hurries as much as is safe
    cost: float


def run_scenarios(
    trajectory: Trajectory, power_kw: Floats, spread: float | None = None
) -> ScenarioRuns:
    """The hours and fuel of every scenario, for each row of `power_kw[power, segment]`.

    The weather is met on the trajectory's own timetable. `spread` scales the twin's uncertainty,
    and is by default the `hedged_spread`.
    """
    problem, segments, lead_h = trajectory.problem, trajectory.segments, trajectory.lead_h
    request, tree, local = problem.request, problem.tree, segments.local
    now_s = request.fix.time_s
    where = segments.lat, segments.lon, now_s + lead_h * HOUR_S
    seas = scenarios(request.sea, *where, now_s, tree.branching, BRANCH_AFTER_H)
    seas = nowcast.corrected(seas, request.fix, lead_h)
    spread = spread or hedged_spread(problem.cost_model)
    ships = request.performance.sample(tree.scenarios, spread).factors(seas, segments.course_deg)
    motion = problem.motion(power_kw[:, None], seas, segments, lead_h, ships)
    if tree.scenarios == 1:
        return ScenarioRuns(motion.hours, motion.fuel_kg, seas.wave_height_m)
    # Phases a golden angle apart are spread evenly, and unrelated to the tree's branches.
    phase = np.pi * (3 - 5**0.5) * np.arange(tree.scenarios)[:, None]
    noise = np.sqrt(2) * np.cos(phase + lead_h / BIAS_LASTS_H)
    slower = np.exp(BIAS_SIGMA * (noise - noise.mean(axis=0)))
    wait_h = np.maximum(local.wait_h + local.wait_sigma_h * np.sqrt(2) * np.sin(2 * phase), 0)
    hours = (motion.hours - local.wait_h) * slower + wait_h
    return ScenarioRuns(hours, motion.fuel_kg * slower, seas.wave_height_m)


def hedged_spread(model: CostModel) -> float:
    """The share of the twin's spread to plan for: all of it if the order wants a near certainty."""
    return float(np.interp(model.on_time_probability, [0.95, MAX_PROBABILITY], [HEDGED_SPREAD, 1]))


def reaction_h(trajectory: Trajectory) -> float:
    """The hours for which the first power order is expected to stand."""
    return min(REACTION_H, trajectory.arrival_h / 3)


def evaluate(trajectory: Trajectory, spread: float | None = None) -> Evaluation:
    """The plan's outcomes and its cost, when each scenario scales the later powers to keep time."""
    model, planned_h = trajectory.problem.cost_model, trajectory.arrival_h
    runs = run_scenarios(trajectory, _recourse_kw(trajectory), spread)
    times_h = runs.hours.sum(axis=-1)
    fastest_h, _, unchanged_h, slowest_h = times_h
    if planned_h > model.deadline_h:
        # The plan has already hurried as much as the engine and the limits allow.
        fastest_h = unchanged_h
    pressed = planned_h > model.latest_h - model.reserve_h
    soonest_h = min(planned_h, model.latest_h if pressed else model.earliest_h)
    latest_h = max(model.latest_h, min(planned_h, model.deadline_h))
    arrivals_h = np.clip(np.clip(unchanged_h, soonest_h, latest_h), fastest_h, slowest_h)

    def at_arrival(values: Floats) -> Floats:
        columns = zip(np.log(arrivals_h), np.log(times_h.T), np.log(values.T), strict=True)
        return np.exp([np.interp(*column) for column in columns])

    fuel_cost = at_arrival((runs.fuel_kg * trajectory.fuel_price).sum(axis=-1))
    cost = mean_with_cvar(fuel_cost + model.of_time(arrivals_h))
    cost += model.of_lateness(arrivals_h, model.late_prices(fastest_h)).mean()
    cost += trajectory.limit_cost + trajectory.steadiness_cost
    return Evaluation(arrivals_h, at_arrival(runs.fuel_kg.sum(axis=-1)), fastest_h, float(cost))


def _recourse_kw(trajectory: Trajectory) -> Floats:
    """The powers at each of `RECOURSE_SCALES`. None rises where speed would break a limit."""
    problem, planned_kw, lead_h = trajectory.problem, trajectory.power_kw, trajectory.lead_h
    sea = trajectory.sea
    flat_out = problem.motion(np.array(problem.max_kw), sea, trajectory.segments, lead_h)
    unsafe = problem.risk(sea, flat_out, lead_h) > 1.1 * np.maximum(trajectory.risk, AT_RISK)
    scales = np.where(unsafe, np.minimum(RECOURSE_SCALES, 1), RECOURSE_SCALES)
    # The first order may be changed halfway through its term, on average.
    later = (lead_h + trajectory.hours / 2 - reaction_h(trajectory) / 2) / trajectory.hours
    return planned_kw * (
        problem.allowed_kw(scales * planned_kw, lead_h) / planned_kw
    ) ** later.clip(0, 1)
