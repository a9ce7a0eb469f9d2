"""How much faster or slower than foreseen the ship has lately gone: the controller's integrator.

It takes up what the twin can't know or has not yet learned: a current that no forecast holds, an
error of the present forecast, or a bridge that runs a little off the advised power.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from control.chart.geodesy import bearing_deg, between, distance_nm
from control.model.problem import Problem
from control.plan import Plan
from twin.units import HOUR_S

MEMORY_H = 3.0
LASTING_H = 24.0  # about as long as a weather system does
# In logarithms. Beyond the last two, the ship is taken not to be sailing on the advice.
MOST_SURPLUS, UNEXPLAINED_SPEED, OTHER_POWER = 0.15, 0.35, 0.25


class SpeedBias(NamedTuple):
    log_ratio: float = 0.0  # of the speed lately made good, to that foreseen
    watched_h: float = 0.0  # the hours of sailing on the advice that it rests on


def measured(problem: Problem, previous: Plan | None) -> SpeedBias:
    """The last plan's surplus, brought up to date with the run since."""
    if previous is None or not previous.advised_power_kw:
        return SpeedBias()
    fix, power_kw = problem.request.fix, previous.advised_power_kw
    hours = (fix.time_s - previous.time_s) / HOUR_S
    before = _rebased(problem, previous)
    if hours <= 0:
        return SpeedBias(before, previous.watched_h)
    run = previous.lat[0], previous.lon[0], fix.lat, fix.lon
    sea = problem.forecast(*between(*run, 0.5), -hours / 2)
    foreseen_kn = problem.way(np.array(power_kw), sea, bearing_deg(*run)).ground_kn
    seen = math.log(max(distance_nm(*run) / hours / float(foreseen_kn), 1e-9))
    heeded = fix.power_kw is None or abs(math.log(max(fix.power_kw, 1) / power_kw)) < OTHER_POWER
    kept = math.exp(-hours / MEMORY_H)
    if not heeded or previous.pilotage[0] or abs(seen) > UNEXPLAINED_SPEED:
        return SpeedBias(kept * before, kept * previous.watched_h)
    seen = min(max(seen, -MOST_SURPLUS), MOST_SURPLUS)
    return SpeedBias(seen + kept * (before - seen), previous.watched_h + hours)


def yardstick_kn(problem: Problem, plan: Plan) -> float:
    """The speed foreseen as the plan sets out, with no surplus."""
    assert plan.advised_power_kw is not None and plan.advised_heading_deg is not None
    ago_h = (plan.time_s - problem.request.fix.time_s) / HOUR_S
    sea = problem.forecast(plan.lat[0], plan.lon[0], ago_h)
    way = problem.way(np.array(plan.advised_power_kw), sea, np.array(plan.advised_heading_deg))
    return float(way.ground_kn) / problem.gain


def _rebased(problem: Problem, previous: Plan) -> float:
    """Less what the twin or a new forecast has since taken up, which would else count twice."""
    if not previous.yardstick_kn:
        return previous.surplus
    taken_up = math.log(yardstick_kn(problem, previous) / previous.yardstick_kn)
    surplus = previous.surplus + math.expm1(-previous.watched_h / MEMORY_H) * taken_up
    return min(max(surplus, -MOST_SURPLUS), MOST_SURPLUS)


def gain(surplus: float, hours_to_go: float) -> float:
    """The factor on the speed: the mean, over the rest of the voyage, of a surplus that fades."""
    spans = max(hours_to_go, 1e-3) / LASTING_H
    return math.exp(surplus * -math.expm1(-spans) / spans)
