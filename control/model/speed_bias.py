"""The disturbance observer: the one estimate of how much faster than predicted the ship is going.

It takes up what the twin can't know or has not yet learned: a current that no forecast holds, an
error of the present forecast, or a bridge that runs a little off the advised power.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from control.model.problem import Problem
from control.model.route_plan import RoutePlan
from control.model.segments import Segments
from control.plan import Plan
from twin.units import HOUR_S

MEMORY_H = 2.0  # the filter's time constant. Chosen on the tuning trials
# In logarithms. No current or forecast errs by more than the first. Beyond the second, in speed or
# in power, the ship is taken not to be sailing on the advice.
MAX_BIAS, NOT_FOLLOWING = 0.15, 0.3


class SpeedBias(NamedTuple):
    """The estimate of how much faster than predicted the ship is going."""

    log_ratio: float = 0.0  # of the speed lately made good, to that predicted
    observed_h: float = 0.0  # the hours of sailing on the advice that it rests on


def updated(problem: Problem, previous: Plan | None) -> SpeedBias:
    """The speed bias, after filtering in the ship's run since the last plan.

    `problem` must have no bias applied yet.
    """
    if previous is None or not previous.advised_power_kw:
        return SpeedBias()
    fix, power_kw = problem.request.fix, previous.advised_power_kw
    hours = (fix.time_s - previous.time_s) / HOUR_S
    before = _less_what_is_now_explained(problem, previous)
    if hours <= 0:
        return SpeedBias(before, previous.watched_h)
    run = RoutePlan.through([previous.lat[0], fix.lat], [previous.lon[0], fix.lon])
    local = problem.leg_conditions(run)
    middle = Segments.of(run.lat, run.lon, np.ones(1, np.int64), local)
    predicted_kn = _ground_kn(problem, power_kw, middle, -hours / 2)
    seen = math.log(max(run.length_nm / hours / predicted_kn, 1e-9))
    off_power = 0.0 if fix.power_kw is None else math.log(max(fix.power_kw, 1) / power_kw)
    kept = math.exp(-hours / MEMORY_H)
    if previous.pilotage[0] or max(abs(seen), abs(off_power)) > NOT_FOLLOWING:
        return SpeedBias(kept * before, kept * previous.watched_h)
    seen = min(max(seen, -MAX_BIAS), MAX_BIAS)
    return SpeedBias(seen + kept * (before - seen), previous.watched_h + hours)


def predicted_kn(problem: Problem, plan: Plan) -> float:
    """The speed over the ground as `plan` sets out, by the twin and the forecast alone."""
    assert plan.advised_power_kw is not None and plan.advised_heading_deg is not None
    lat, lon, course_deg, length_nm = np.array(
        [[plan.lat[0]], [plan.lon[0]], [plan.advised_heading_deg], [1.0]]
    )
    start = Segments(np.zeros(1, np.int64), lat, lon, course_deg, length_nm)
    ago_h = (plan.time_s - problem.request.fix.time_s) / HOUR_S
    return _ground_kn(replace(problem, speed_bias=0.0), plan.advised_power_kw, start, ago_h)


def _ground_kn(problem: Problem, power_kw: float, segment: Segments, lead_h: float) -> float:
    sea = problem.forecast(segment.lat, segment.lon, lead_h)
    return float(problem.motion(np.array(power_kw), sea, segment, lead_h).ground_kn[0])


def _less_what_is_now_explained(problem: Problem, previous: Plan) -> float:
    """What the twin or a new forecast has since taken up would else count twice."""
    if not previous.yardstick_kn:
        return previous.surplus
    explained = math.log(predicted_kn(problem, previous) / previous.yardstick_kn)
    bias = previous.surplus + math.expm1(-previous.watched_h / MEMORY_H) * explained
    return min(max(bias, -MAX_BIAS), MAX_BIAS)
