"""The twin and the weather as numbers: a local expansion about a sailed passage.

The passage is cut into *steps* of whole legs. A step's power is a factor on that of its legs, and
the waypoint between two steps may move sideways. Nothing here knows what the twin is made of.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from control.chart.geodesy import bearing_deg, destination, wrap_deg
from control.model.route_plan import Integers, RoutePlan, WaypointKind
from control.model.trajectory import Segments, Trajectory
from twin.units import Floats

# The probes of the finite differences. They are wide, to see past the kinks of gridded weather.
POWER_PROBE = 0.15  # in the logarithm
SIDE_PROBE = 0.05  # of the shorter leg at a waypoint: about 3° of course
DELAY_PROBE_H = 0.5
_POWERS = np.exp(POWER_PROBE * np.array([-1.0, 0.0, 1.0]))
# Just under 1, which leaves a slight pull towards the track as it is.
_CHORD_COUPLING = 0.998


class Scenarios(NamedTuple):
    """The hours of each step in each scenario, and two derivatives of their logarithm."""

    hours: Floats
    by_power: Floats
    by_power_twice: Floats


class Steps(NamedTuple):
    """What all scenarios share. `by_x` is a derivative, and sideways moves are in probes."""

    hours: Floats  # in the central forecast
    by_power: Floats  # these three are of the logarithm of the hours
    by_start: Floats
    by_end: Floats
    bend_start: Floats  # the roots of the second derivatives, and how the two ends are coupled
    bend_end: Floats
    coupling: Floats
    toll: Floats  # on the step's length, and the derivatives of the length's logarithm
    length_by_start: Floats
    length_by_end: Floats
    fuel_per_h: Floats  # its cost
    fuel_by_power: Floats  # of the logarithm
    fuel_by_power_twice: Floats
    growth: Floats  # of a delay, over this step, as the ship meets other weather
    carried: Floats  # what an hour lost in this step has grown to on arrival
    knock_on: Floats  # and what it costs besides
    utilisation: Floats  # at the worst piece
    strain_by_power: Floats
    strain_by_start: Floats
    strain_by_end: Floats
    strain_by_delay: Floats
    strain_at: Floats  # how far through the step that piece is
    exposure_h: Floats


@dataclass(frozen=True, eq=False)
class Linearisation:
    trajectory: Trajectory
    ends: Integers  # the waypoints that bound the steps
    probe_nm: Floats  # at each of those; 0 where it may not move
    starboard_deg: Floats
    power_kw: Floats  # each step's mean
    sfoc: Floats  # each scenario's factor
    scenarios: Scenarios
    steps: Steps

    def powered(self, log_factors: Floats) -> RoutePlan:
        route_plan = self.trajectory.route_plan
        factors = np.repeat(np.exp(log_factors), np.diff(self.ends))
        return route_plan.at_power(
            self.trajectory.problem.allowed_kw(route_plan.power_kw * factors)
        )

    def moved(self, route_plan: RoutePlan, probes: Floats) -> RoutePlan:
        lat, lon = _moved(route_plan, self.ends, self.starboard_deg, probes * self.probe_nm)
        return RoutePlan(lat, lon, route_plan.marks, route_plan.pilotage, route_plan.power_kw)


def linearise(trajectory: Trajectory, ends: Integers, uncertain: bool) -> Linearisation:
    """With `uncertain`, for each of the voyage's scenarios; else for the central forecast."""
    problem, segments, route_plan = trajectory.problem, trajectory.segments, trajectory.route_plan
    starts = np.searchsorted(segments.leg, ends[:-1])
    step = np.searchsorted(ends, segments.leg, side="right") - 1

    def total(values: Floats) -> Floats:
        return np.add.reduceat(values, starts, axis=-1)

    hours = total(trajectory.hours)
    worst = np.lexsort((-trajectory.utilisation, step))[starts]
    utilisation = trajectory.utilisation[worst]

    power_kw = _POWERS[:, None] * trajectory.power_kw
    way = problem.way(power_kw, trajectory.sea, segments.course_deg)
    by_power_h = total(segments.length_nm / way.ground_kn)
    strain_by_power = _slope(problem.utilisation(trajectory.sea, way)[:, worst], POWER_PROBE)
    fuel_kg_h = total(problem.fuel_kg_h(power_kw) * trajectory.hours) / hours
    fuel_per_h = problem.cost_model.per_kg * fuel_kg_h[1]

    probe_nm, starboard_deg = _freedom(route_plan, ends)
    aside_nm, aside_h, aside_strain = _probe_track(trajectory, ends, probe_nm, starboard_deg)
    aside_h, aside_strain = np.log(total(aside_h) / hours), aside_strain[..., worst]
    aside_nm = np.log(total(aside_nm))
    # Even waypoints move in the first variant and odd ones in the second: one end of each step.
    number = np.arange(len(hours))
    start, end = (slice(None), number % 2, number), (slice(None), 1 - number % 2, number)
    growth = np.clip(np.exp(_slope(aside_h[:, 2], DELAY_PROBE_H) * hours), 0.6, 1.6)
    carried, knock_on = _consequences(growth, fuel_per_h)

    def bend(side: tuple, probe: Floats, leg: Integers) -> Floats:
        of_length = probe**2 / (
            route_plan.legs_nm[leg] * np.diff(route_plan.along_nm[ends]) + 1e-12
        )
        return np.sqrt(np.clip(aside_h[side].sum(axis=0), 0.7 * of_length, 4 * of_length))

    if uncertain:
        weathers = problem.weathers(segments.lat, segments.lon, trajectory.lead_h)
        ways = problem.way(power_kw[:, None], weathers, segments.course_deg, problem.factors)
        drawn_h, sfoc = total(segments.length_nm / ways.ground_kn), problem.factors.sfoc[:, 0]
    else:
        drawn_h, sfoc = by_power_h[:, None], np.ones(1)
    slope = _slope(np.log(drawn_h), POWER_PROBE)
    curve = np.clip(_curvature(np.log(drawn_h)), 0.0, 0.3 * np.abs(slope))

    near_worst = trajectory.utilisation > utilisation[step] - 0.03
    steps = Steps(
        hours=hours,
        by_power=_slope(np.log(by_power_h), POWER_PROBE),
        by_start=_slope(aside_h[start], 1.0),
        by_end=_slope(aside_h[end], 1.0),
        bend_start=bend(start, probe_nm[:-1], ends[:-1]),
        bend_end=bend(end, probe_nm[1:], ends[1:] - 1),
        coupling=_CHORD_COUPLING * (np.diff(ends) == 1),
        toll=problem.toll_per_nm * total(segments.length_nm),
        length_by_start=_slope(aside_nm[start], 1.0),
        length_by_end=_slope(aside_nm[end], 1.0),
        fuel_per_h=fuel_per_h,
        fuel_by_power=_slope(np.log(fuel_kg_h), POWER_PROBE),
        fuel_by_power_twice=np.clip(_curvature(np.log(fuel_kg_h)), 0.0, 0.5),
        growth=growth,
        carried=carried,
        knock_on=knock_on
        + total(problem.risk_per_h(trajectory.utilisation) * trajectory.hours) / hours,
        utilisation=utilisation,
        strain_by_power=strain_by_power,
        strain_by_start=_slope(aside_strain[start], 1.0),
        strain_by_end=_slope(aside_strain[end], 1.0),
        strain_by_delay=_slope(aside_strain[:, 2], DELAY_PROBE_H),
        strain_at=(trajectory.lead_h[worst] - trajectory.waypoints_h[ends[:-1]]) / hours,
        exposure_h=total(trajectory.hours * near_worst),
    )
    mean_kw = total(trajectory.power_kw * trajectory.hours) / hours
    scenarios = Scenarios(drawn_h[1], slope, curve)
    return Linearisation(trajectory, ends, probe_nm, starboard_deg, mean_kw, sfoc, scenarios, steps)


def _slope(values: Floats, probe: float) -> Floats:
    return (values[-1] - values[0]) / (2 * probe)


def _curvature(values: Floats) -> Floats:
    return (values[0] - 2 * values[1] + values[2]) / POWER_PROBE**2


def _freedom(route_plan: RoutePlan, ends: Integers) -> tuple[Floats, Floats]:
    """The sideways probe at each end of a step, and its direction."""
    inner = ends[1:-1]
    here = route_plan.lat[inner], route_plan.lon[inner]
    inward_deg = bearing_deg(*here, route_plan.lat[inner - 1], route_plan.lon[inner - 1]) + 180
    mean_deg = inward_deg + wrap_deg(route_plan.courses_deg[inner] - inward_deg) / 2
    shorter_nm = np.minimum(route_plan.legs_nm[inner - 1], route_plan.legs_nm[inner])
    probe_nm = SIDE_PROBE * shorter_nm * (route_plan.marks[inner] == WaypointKind.FREE)
    return np.pad(probe_nm, 1), np.pad(mean_deg + 90, 1)


def _moved(
    route_plan: RoutePlan, ends: Integers, starboard_deg: Floats, moves_nm: Floats
) -> tuple[Floats, Floats]:
    shape = (*moves_nm.shape[:-1], 1)
    lat, lon = np.tile(route_plan.lat, shape), np.tile(route_plan.lon, shape)
    lats, lons = destination(route_plan.lat[ends], route_plan.lon[ends], starboard_deg, moves_nm)
    lat[..., ends] = np.where(moves_nm == 0, route_plan.lat[ends], lats)
    lon[..., ends] = np.where(moves_nm == 0, route_plan.lon[ends], lons)
    return lat, lon


def _probe_track(
    trajectory: Trajectory, ends: Integers, probe_nm: Floats, starboard_deg: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each piece's length, hours and strain, as `[less or more, even or odd ends or delay]`."""
    problem, even = trajectory.problem, np.arange(len(ends)) % 2 == 0
    signs = np.array([-1.0, 1.0])[:, None, None]
    moves_nm = signs * np.array([even, ~even, 0 * even]) * probe_nm
    delay_h = signs * np.array([[0], [0], [DELAY_PROBE_H]])
    track = _moved(trajectory.route_plan, ends, starboard_deg, moves_nm)
    segments = Segments.of(*track, np.bincount(trajectory.segments.leg))
    sea = problem.forecast(segments.lat, segments.lon, trajectory.lead_h + delay_h)
    way = problem.way(trajectory.power_kw, sea, segments.course_deg)
    return segments.length_nm, segments.length_nm / way.ground_kn, problem.utilisation(sea, way)


def _consequences(growth: Floats, fuel_per_h: Floats) -> tuple[Floats, Floats]:
    """The adjoint of time. It takes the clock out of the program, which then has no states."""
    carried, knock_on = np.ones_like(growth), np.zeros_like(growth)
    for k in reversed(range(1, len(growth))):
        carried[k - 1] = growth[k] * carried[k]
        knock_on[k - 1] = (growth[k] - 1) * fuel_per_h[k] + growth[k] * knock_on[k]
    return carried, knock_on
