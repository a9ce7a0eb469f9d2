"""A local model of a trajectory, by finite differences, for the program to optimise.

The route is cut into *steps* of whole legs. A step's power is a factor on that of its legs, and
the waypoint between two steps may move sideways. Nothing here knows what the twin is made of.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from control.chart.geodesy import bearing_deg, destination, wrap_deg
from control.model.cost import RISK_PER_H
from control.model.problem import RECOURSE_H
from control.model.risk import exceedance
from control.model.route_plan import Integers, RoutePlan, WaypointKind
from control.model.scenarios import BIAS_SIGMA, ScenarioRuns, run_scenarios
from control.model.segments import Segments
from control.model.trajectory import Trajectory
from control.model.tree import ScenarioTree
from twin.units import Floats

# The probes are wide, to see past the kinks of gridded weather: in the logarithm of the power, as
# a share of the shorter leg at a waypoint (about 3° of course), and in time.
POWER_PROBE, SIDE_PROBE, DELAY_PROBE_H = 0.15, 0.05, 0.5


class ByScenario(NamedTuple):
    """The local model's hours by `[scenario, step]`, and their log's derivatives by power."""

    hours: Floats
    by_power: Floats
    by_power_twice: Floats


class ByBranch(NamedTuple):
    """The local model's delay and exceedance by `[branch, step]`, for the first branches."""

    lost_h: Floats  # against the central forecast
    exceedance: Floats  # at the step's worst segment


class ByStep(NamedTuple):
    """The local model's coefficients that all scenarios share, one for each step.

    `by_x` is a derivative, and sideways moves are in probes.
    """

    hours: Floats  # in the central forecast
    by_power: Floats  # these three are of the logarithm of the hours
    by_start: Floats
    by_end: Floats
    bend_start: Floats  # the roots of the second derivatives, and how the two ends are coupled
    bend_end: Floats
    coupling: Floats
    fuel_per_h: Floats  # its cost
    fuel_by_power: Floats  # of the logarithm
    fuel_by_power_twice: Floats
    delay_growth: Floats  # the factor on a delay over this step, as the ship meets other weather
    arrival_by_delay: Floats  # the effect of an hour lost in this step on the arrival
    cost_by_delay: Floats  # and on the cost of the later steps
    exposure_h: Floats  # the hours at the worst segment's exceedance that cost what the step does
    exceedance_by_power: Floats
    exceedance_by_start: Floats
    exceedance_by_end: Floats
    exceedance_by_delay: Floats
    worst_at: Floats  # how far through the step the worst segment is
    ramp: Floats  # the logarithm of the step's power over the one before
    turn_rad: Floats  # as the step begins
    ramp_counts: Floats  # 1 where these two have a price
    turn_counts: Floats
    course_by_start: Floats
    course_by_end: Floats


@dataclass(frozen=True, eq=False)
class Linearisation:
    """A local model of a trajectory's time, fuel and limits, for the program to optimise."""

    trajectory: Trajectory
    ends: Integers  # the waypoints that bound the steps
    probe_nm: Floats  # at each of those; 0 where it may not move
    starboard_deg: Floats
    power_room: Floats  # the least and the greatest logarithm of each step's factor
    fuel_factor: Floats  # each scenario's, on the fuel for an hour
    scenarios: ByScenario
    branches: ByBranch
    steps: ByStep

    def route(self, log_factors: Floats, probes: Floats) -> RoutePlan:
        """The route plan with these factors on the steps' powers, and their ends moved aside."""
        route = self.trajectory.route
        lat, lon = _moved(route, self.ends, self.starboard_deg, probes * self.probe_nm)
        power_kw = route.power_kw * np.repeat(np.exp(log_factors), np.diff(self.ends))
        return replace(route, lat=lat, lon=lon, power_kw=power_kw)


def linearise(trajectory: Trajectory, ends: Integers, tree: ScenarioTree) -> Linearisation:
    """The local model of a trajectory, in steps between the waypoints with indices `ends`.

    `tree` is the problem's own, or one of a single scenario for the central forecast.
    """
    problem, segments, route = trajectory.problem, trajectory.segments, trajectory.route
    starts = np.searchsorted(segments.leg, ends[:-1])
    step = np.searchsorted(ends, segments.leg, side="right") - 1

    def total(values: Floats) -> Floats:
        return np.add.reduceat(values, starts, axis=-1)

    def mean(values: Floats, weights: Floats = trajectory.hours) -> Floats:
        return total(values * weights) / total(weights)

    hours, lead_h, risk = total(trajectory.hours), trajectory.lead_h, trajectory.risk
    worst, risk_h = np.lexsort((-risk, step))[starts], total(risk * trajectory.hours)
    # The exceedance's derivatives are weighted by what each segment's would cost.
    at_stake = -np.expm1(-risk) * trajectory.hours

    power_kw = np.exp(POWER_PROBE * np.array([[-1], [0], [1]])) * trajectory.power_kw
    powered = problem.motion(power_kw, trajectory.sea, segments, lead_h)
    fuel_per_h = total(powered.fuel_kg * trajectory.fuel_price) / total(powered.hours)
    powered_exceedance = mean(exceedance(problem.risk(trajectory.sea, powered, lead_h)), at_stake)

    probe_nm, starboard_deg = _freedom(trajectory, ends)
    aside_h, aside_exceedance = _probe_track(trajectory, ends, probe_nm, starboard_deg)
    aside_h, aside_exceedance = np.log(total(aside_h) / hours), mean(aside_exceedance, at_stake)
    # Even waypoints move in the first variant and odd ones in the second: one end of each step.
    number = np.arange(len(hours))
    start, end = (slice(None), number % 2, number), (slice(None), 1 - number % 2, number)
    growth = np.exp(np.clip(_slope(aside_h[:, 2], DELAY_PROBE_H) * hours, -0.5, 0.5))
    arrival_by_delay, cost_by_delay = _adjoint(growth, fuel_per_h[1])
    length_nm = np.maximum(np.diff(route.along_nm[ends]), 1e-6)

    def bend(side: tuple, probe: Floats, leg: Integers) -> Floats:
        """Kept near what geometry alone gives, so that the program stays convex."""
        of_length = probe**2 / (route.legs_nm[leg] * length_nm + 1e-12)
        return np.sqrt(np.clip(aside_h[side].sum(axis=0), 0.7 * of_length, 4 * of_length))

    if tree.scenarios > 1:
        runs = run_scenarios(trajectory, power_kw)
        fuel_factor = (runs.fuel_kg[1] / runs.hours[1] @ trajectory.hours) / trajectory.fuel_kg
        log_h = np.log(total(runs.hours))
        log_h = log_h - _soon_learned(log_h[1])
        shift = tree.branch_means(_resolved_exceedance(trajectory, runs))[:, worst]
    else:
        fuel_factor, log_h, shift = np.ones(1), np.log(total(powered.hours))[:, None], np.zeros(1)
    slope = _slope(log_h, POWER_PROBE)
    scenarios = ByScenario(
        np.exp(log_h[1]), slope, np.clip(_curvature(log_h), 0, np.abs(slope) / 3)
    )
    lost_h = tree.branch_means(scenarios.hours - hours)
    branches = ByBranch(lost_h, exceedance(risk[worst]) + shift + 0 * lost_h)

    log_kw = mean(np.log(trajectory.power_kw))
    turn_counts = np.sign(probe_nm[:-1])
    turn_counts[0] = problem.held_course_deg is not None
    steps = ByStep(
        hours=hours,
        by_power=_slope(np.log(total(powered.hours)), POWER_PROBE),
        by_start=_slope(aside_h[start], 1.0),
        by_end=_slope(aside_h[end], 1.0),
        bend_start=bend(start, probe_nm[:-1], ends[:-1]),
        bend_end=bend(end, probe_nm[1:], ends[1:] - 1),
        coupling=np.diff(ends) == 1,
        fuel_per_h=fuel_per_h[1],
        fuel_by_power=_slope(np.log(fuel_per_h), POWER_PROBE),
        fuel_by_power_twice=np.clip(_curvature(np.log(fuel_per_h)), 0.0, 0.5),
        delay_growth=growth,
        arrival_by_delay=arrival_by_delay,
        cost_by_delay=cost_by_delay + RISK_PER_H * risk_h / hours,
        exposure_h=risk_h / risk[worst],
        exceedance_by_power=_slope(powered_exceedance, POWER_PROBE),
        exceedance_by_start=_slope(aside_exceedance[start], 1.0),
        exceedance_by_end=_slope(aside_exceedance[end], 1.0),
        exceedance_by_delay=_slope(aside_exceedance[:, 2], DELAY_PROBE_H),
        worst_at=(lead_h[worst] - trajectory.waypoints_h[ends[:-1]]) / hours,
        ramp=np.diff(log_kw, prepend=np.log(problem.held_kw) if problem.held_kw else log_kw[0]),
        turn_rad=trajectory.turns_rad[ends[:-1]],
        ramp_counts=np.where(number > 0, 1.0, problem.held_kw is not None),
        turn_counts=turn_counts,
        course_by_start=-probe_nm[:-1] / length_nm,
        course_by_end=probe_nm[1:] / length_nm,
    )
    most_kw = problem.leg_max_kw(route)[segments.leg]
    room = np.array([np.log(problem.min_kw) - log_kw, mean(np.log(most_kw)) - log_kw])
    return Linearisation(
        trajectory, ends, probe_nm, starboard_deg, room, fuel_factor, scenarios, branches, steps
    )


def _soon_learned(log_h: Floats) -> Floats:
    """The part of each scenario's hours that the speed on the first step will give away.

    It is one ensemble Kalman update. What will be known within hours needs no hedge.
    """
    deviations = log_h - log_h.mean(axis=0)
    first = deviations[:, :1]
    return first * (first * deviations).mean(axis=0) / (first.var() + BIAS_SIGMA**2)


def _resolved_exceedance(trajectory: Trajectory, runs: ScenarioRuns) -> Floats:
    """By how much later forecasts will move each scenario's exceedance, within about a day.

    The error that will never be known is left out, as the back-off already covers it.
    """
    problem, lead_h, heights_m = trajectory.problem, trajectory.lead_h, runs.wave_height_m
    errors = heights_m / np.maximum(heights_m.mean(axis=0), 1e-9) - 1
    errors -= errors.mean(axis=0)
    known = np.sqrt(
        np.maximum(1 - problem.height_sigma(0.0) ** 2 / (errors.var(axis=0) + 1e-12), 0)
    )
    higher = trajectory.sea._replace(wave_height_m=1.01 * trajectory.sea.wave_height_m)
    raised = problem.risk(higher, trajectory.motion, lead_h)
    slope = (exceedance(raised) - exceedance(trajectory.risk)) / 0.01
    return errors * known * slope * np.clip(2 - lead_h / RECOURSE_H, 0, 1)


def _slope(values: Floats, probe: float) -> Floats:
    return (values[-1] - values[0]) / (2 * probe)


def _curvature(values: Floats) -> Floats:
    return (values[0] - 2 * values[1] + values[2]) / POWER_PROBE**2


def _freedom(trajectory: Trajectory, ends: Integers) -> tuple[Floats, Floats]:
    """The sideways probe at each end of a step, and its direction."""
    route, inner = trajectory.route, ends[1:-1]
    here = route.lat[inner], route.lon[inner]
    inward_deg = bearing_deg(*here, route.lat[inner - 1], route.lon[inner - 1]) + 180
    mean_deg = inward_deg + wrap_deg(route.courses_deg[inner] - inward_deg) / 2
    free = route.marks[inner] == WaypointKind.FREE
    if free.any():
        locked = trajectory.problem.locked(route)
        free &= ~locked[inner - 1] & ~locked[inner]
    shorter_nm = np.minimum(route.legs_nm[inner - 1], route.legs_nm[inner])
    return np.pad(SIDE_PROBE * shorter_nm * free, 1), np.pad(mean_deg + 90, 1)


def _moved(
    route: RoutePlan, ends: Integers, starboard_deg: Floats, moves_nm: Floats
) -> tuple[Floats, Floats]:
    shape = (*moves_nm.shape[:-1], 1)
    lat, lon = np.tile(route.lat, shape), np.tile(route.lon, shape)
    lats, lons = destination(route.lat[ends], route.lon[ends], starboard_deg, moves_nm)
    lat[..., ends] = np.where(moves_nm == 0, route.lat[ends], lats)
    lon[..., ends] = np.where(moves_nm == 0, route.lon[ends], lons)
    return lat, lon


def _probe_track(
    trajectory: Trajectory, ends: Integers, probe_nm: Floats, starboard_deg: Floats
) -> tuple[Floats, Floats]:
    """Each segment's hours and exceedance, as `[less or more, even or odd ends or delay]`."""
    problem, route, even = trajectory.problem, trajectory.route, np.arange(len(ends)) % 2 == 0
    signs = np.array([-1.0, 1.0])[:, None, None]
    moves_nm = signs * np.array([even, ~even, 0 * even]) * probe_nm
    lead_h = trajectory.lead_h + signs * np.array([[0], [0], [DELAY_PROBE_H]])
    track = _moved(route, ends, starboard_deg, moves_nm)
    counts = np.bincount(trajectory.segments.leg)
    segments = Segments.of(*track, counts, problem.leg_conditions(route))
    sea = problem.forecast(segments.lat, segments.lon, lead_h)
    motion = problem.motion(trajectory.power_kw, sea, segments, trajectory.lead_h)
    return motion.hours, exceedance(problem.risk(sea, motion, trajectory.lead_h))


def _adjoint(growth: Floats, fuel_per_h: Floats) -> tuple[Floats, Floats]:
    """What an hour lost at each step does to the arrival, and to the cost of the later fuel."""
    arrival, cost = np.ones_like(growth), np.zeros_like(growth)
    for k in reversed(range(1, len(growth))):
        arrival[k - 1] = growth[k] * arrival[k]
        cost[k - 1] = (growth[k] - 1) * fuel_per_h[k] + growth[k] * cost[k]
    return arrival, cost
