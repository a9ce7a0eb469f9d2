"""How a plan fares over the scenarios, for a ship that makes up time when she falls behind."""

from __future__ import annotations

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from control.chart.geodesy import wrap_deg
from control.model.cost import LATE_PER_H, risk_averse_mean
from control.model.problem import LEAST_CAUTION, Problem
from control.model.trajectory import Trajectory
from twin.performance import Factors
from twin.sea.conditions import Conditions
from twin.units import Floats

# A ship learns that she is behind within this long. What she loses in her last hours stays lost.
REACTION_H = 3.0
LAST_STRETCH_H = 1.5
SHORT_STRETCH_H, STRETCH_SHARE = 0.5, 0.1  # for a short passage, and of the whole of it
# Errors last, so most of one has been felt by then. This share of its spread is still news.
UNFELT_SHARE = 0.4
# Of the speed: steering, tides and traffic, which no scenario holds. None if all else is certain.
LEAST_DOUBT = 0.04
# The reserve is this many standard deviations of that last loss, and a minute.
RESERVE_SIGMAS, LEAST_RESERVE_H = 3.0, 1 / 60
# The ship lets the reserve go as the doubt resolves: this much on average, and with this spread.
SPENT_SIGMAS, SPENT_SPREAD = 0.6, 1.2
# Thirty scenarios can't tell 99% from certainty.
SUREST = 0.99
# The limits are kept 9 times in 10 against the forecast's error at this lead. The rest of a
# longer forecast's error will be known in time to act on it.
CAUTION_SIGMAS, CAUTION_LEAD_H, MOST_CAUTION = 1.28, 12.0, 0.2
# A sea that veers into the next sector can lower the limit by a quarter at a stroke.
SPARE_SIGMAS, MOST_SPARE_DEG = 1.0, 15.0
# Of the time that fair weather gives, the ETA band lets the ship keep this share.
KEPT_SHARE = 0.25
# The toll on a mile, as a share of its cost, and the doubt and the loss of speed that call for it.
TOLL_SHARE, FULL_TOLL_DOUBT, FULL_TOLL_SLOWING = 1.0, 0.15, 0.1

_SCALES = np.array([1e3, 1.25, 1.0, 0.8, 1e-3])[:, None]
_AS_PLANNED = 2
_FASTER = np.array([1.0, 1.04, 1.1, 1.2, 1.35, 1.6])[:, None]
_POWER_LAW = 2.5  # about how power goes with speed in a seaway
_NORMAL_SCORES = np.array([NormalDist().inv_cdf((i + 0.5) / 20) for i in range(20)])


@dataclass(frozen=True)
class Evaluation:
    """Equally likely outcomes."""

    arrivals_h: Floats
    fuels_kg: Floats
    on_time_probability: float
    cost: float


def with_margins(trajectory: Trajectory) -> Problem:
    """The voyage, with the caution and the reserve that the scenarios along this track call for."""
    problem = trajectory.problem
    weathers = _weathers(trajectory)
    way = problem.way(
        trajectory.power_kw, weathers, trajectory.segments.course_deg, problem.factors
    )
    doubt = _last_stretch_doubt(trajectory, trajectory.segments.length_nm / way.ground_kn)
    stretch_h = _last_stretch_h(trajectory)
    cost_model = replace(
        problem.cost_model,
        reserve_h=LEAST_RESERVE_H + RESERVE_SIGMAS * doubt * stretch_h,
        released_h=RESERVE_SIGMAS * doubt * (_full_stretch_h(trajectory) - stretch_h),
    )

    heights_m = weathers.wave_height_m
    spread = heights_m.std(axis=0) / np.maximum(heights_m.mean(axis=0), 0.1)
    # Errors grow roughly with the root of the lead, from about half a day's worth at the start.
    near = np.sqrt(2 * CAUTION_LEAD_H / (CAUTION_LEAD_H + trajectory.lead_h)).clip(max=1)
    heavy = trajectory.hours * (trajectory.sea.wave_height_m * trajectory.sea.cover) ** 4 + 1e-9
    caution = CAUTION_SIGMAS * np.average(spread * near, weights=heavy)
    swing_deg = wrap_deg(weathers.wave_from_deg - trajectory.sea.wave_from_deg).std(axis=0)
    spare_deg = SPARE_SIGMAS * np.average(swing_deg * near, weights=heavy)
    return replace(
        problem,
        spare_deg=round(min(spare_deg, MOST_SPARE_DEG)),
        cost_model=cost_model,
        caution=float(np.clip(caution, LEAST_CAUTION, MOST_CAUTION)),
        toll_per_nm=_toll_per_nm(trajectory),
    )


def _toll_per_nm(trajectory: Trajectory) -> float:
    """Nothing where the ship's way in waves is known, or where the weather hardly slows her."""
    problem, cost_model = trajectory.problem, trajectory.problem.cost_model
    wave_doubt = float(Factors(*np.diag(problem.request.performance.covariance)).waves ** 0.5)
    lost = 1 - trajectory.way.speed_kn / problem.calm_speed_kn(trajectory.power_kw)
    slowed = float(np.average(np.abs(lost), weights=trajectory.hours))
    share = min(wave_doubt / FULL_TOLL_DOUBT, 1) * min(slowed / FULL_TOLL_SLOWING, 1)
    # With the arrival fixed, a voyage's fuel goes about as the cube of its length.
    return (
        TOLL_SHARE
        * share
        * 3
        * cost_model.per_kg
        * trajectory.fuel_kg
        / trajectory.route_plan.length_nm
    )


def evaluate(trajectory: Trajectory) -> Evaluation:
    problem, cost_model = trajectory.problem, trajectory.problem.cost_model
    hours, burned_kg = _recourse(trajectory)
    times_h, burned_kg = hours.sum(axis=-1), burned_kg.sum(axis=-1)

    # A ship that is pressed for time aims at the deadline. One that isn't holds her power.
    pressed = trajectory.arrival_h > cost_model.latest_h - cost_model.reserve_h
    soonest_h = min(cost_model.latest_h if pressed else cost_model.earliest_h, trajectory.arrival_h)
    latest_h = (
        max(cost_model.latest_h, trajectory.arrival_h)
        if _held_back(trajectory)
        else cost_model.latest_h
    )
    held_h = times_h[_AS_PLANNED]
    arrival_h = np.clip(np.clip(held_h, soonest_h, latest_h), times_h[0], times_h[-1])
    fuel_kg = np.exp(
        [
            np.interp(*values)
            for values in zip(
                np.log(arrival_h), np.log(times_h.T), np.log(burned_kg.T), strict=True
            )
        ]
    )

    kept_h = KEPT_SHARE * np.maximum(arrival_h - held_h, 0)
    earliest_h = np.minimum(arrival_h, cost_model.earliest_h)
    doubt_h = _last_stretch_doubt(trajectory, hours[_AS_PLANNED]) * _last_stretch_h(trajectory)
    slips_h = doubt_h * (SPENT_SPREAD * _NORMAL_SCORES + SPENT_SIGMAS)
    arrivals_h = np.maximum(arrival_h - kept_h, earliest_h)[:, None] + slips_h
    late_h = np.quantile(cost_model.late_h(arrival_h), wanted_probability(problem), method="lower")
    lateness = LATE_PER_H * (late_h + cost_model.late_h(arrival_h).mean()) / 2
    return Evaluation(
        arrivals_h=arrivals_h.ravel(),
        fuels_kg=fuel_kg,
        on_time_probability=min(float((arrivals_h <= cost_model.closes_h).mean()), SUREST),
        cost=risk_averse_mean(cost_model.money(fuel_kg, arrival_h)) + lateness + trajectory.penalty,
    )


def wanted_probability(problem: Problem) -> float:
    return min(problem.request.order.on_time_probability, SUREST)


def _held_back(trajectory: Trajectory) -> bool:
    """Whether the plan is late by choice, since hurrying would take the ship into danger."""
    late = trajectory.arrival_h > trajectory.problem.cost_model.closes_h
    return late and trajectory.utilisation.max() > 0.98 * trajectory.problem.wall


def _recourse(trajectory: Trajectory) -> tuple[Floats, Floats]:
    """Hours and fuel as `[scale, scenario, piece]`, with the powers scaled from full to least.

    The scale applies once the ship can react, and only up to the speed that is safe.
    """
    problem = trajectory.problem
    known = trajectory.lead_h > reaction_h(trajectory)
    power_kw = np.where(
        known, problem.allowed_kw(_SCALES * trajectory.power_kw), trajectory.power_kw
    )
    way = problem.way(
        power_kw[:, None], _weathers(trajectory), trajectory.segments.course_deg, problem.factors
    )
    safe_kn = np.maximum(_safe_speed_kn(trajectory), way.speed_kn[_AS_PLANNED])
    eased = np.minimum(safe_kn / way.speed_kn, 1)
    ground_kn = np.maximum(way.ground_kn - (1 - eased) * way.speed_kn, way.ground_kn * eased / 2)
    hours = trajectory.segments.length_nm / ground_kn
    fuel_kg_h = problem.fuel_kg_h(power_kw)[:, None] * eased**_POWER_LAW
    return hours, hours * fuel_kg_h * problem.factors.sfoc


def reaction_h(trajectory: Trajectory) -> float:
    return min(REACTION_H, trajectory.arrival_h / 3)


def _safe_speed_kn(trajectory: Trajectory) -> Floats:
    """How far each piece's speed can be raised before it breaks a limit, or breaks it further."""
    way = trajectory.way
    speeds_kn = _FASTER * way.speed_kn
    utilisation = trajectory.problem.utilisation(trajectory.sea, way._replace(speed_kn=speeds_kn))
    unsafe = utilisation > np.maximum(trajectory.utilisation + 0.01, trajectory.problem.wall)
    return np.where(unsafe[1:], speeds_kn[:-1], np.inf).min(axis=0)


def _weathers(trajectory: Trajectory) -> Conditions:
    return trajectory.problem.weathers(
        trajectory.segments.lat, trajectory.segments.lon, trajectory.lead_h
    )


def _full_stretch_h(trajectory: Trajectory) -> float:
    return min(max(STRETCH_SHARE * trajectory.whole_h, SHORT_STRETCH_H), LAST_STRETCH_H)


def _last_stretch_h(trajectory: Trajectory) -> float:
    return min(_full_stretch_h(trajectory), trajectory.arrival_h / 2)


def _last_stretch_doubt(trajectory: Trajectory, hours: Floats) -> float:
    """The spread of the speed over the last stretch, as it will be known when that begins."""
    last = trajectory.lead_h >= min(trajectory.arrival_h - LAST_STRETCH_H, trajectory.lead_h[-1])
    last_h = hours[:, last].sum(axis=1)
    request = trajectory.problem.request
    certain = not (request.sea.errors.spread.any() or request.performance.covariance.any())
    spread = UNFELT_SHARE * last_h.std() / last_h.mean()
    return float(np.hypot(spread, 0.0 if certain else LEAST_DOUBT))
