"""Sailing a passage through the twin and the central forecast."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from control.chart.geodesy import bearing_deg, between, distance_nm, subdivide
from control.model.problem import Motion, Problem
from control.model.route_plan import Flags, Integers, RoutePlan
from twin.sea.conditions import Conditions
from twin.units import Floats

# The weather is sampled every 45 minutes near the ship, and less often as the forecast blurs.
PIECE_H, PIECE_SHARE_OF_LEAD, LONGEST_PIECE_H = 0.75, 1 / 24, 6.0
SETTLED_H = 0.003
MOST_ROUNDS = 30
_NUDGE = 1.02


class Segments(NamedTuple):
    """The stretches of a passage that each have one weather, taken at their middle."""

    leg: Integers
    share: Floats  # of the way along its leg
    lat: Floats
    lon: Floats
    course_deg: Floats
    length_nm: Floats

    @classmethod
    def of(cls, lat: Floats, lon: Floats, counts: Integers) -> Segments:
        """The waypoints' last axis runs along the track, and any other holds variants of it."""
        leg, part = subdivide(counts)
        share = (part + 0.5) / counts[leg]
        start, end = (lat[..., leg], lon[..., leg]), (lat[..., leg + 1], lon[..., leg + 1])
        middle = between(*start, *end, share)
        length_nm = np.maximum(distance_nm(*start, *end), 1e-6) / counts[leg]
        return cls(leg, share, *middle, bearing_deg(*middle, *end), length_nm)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A passage as it would go. The arrays have a value for each piece."""

    problem: Problem
    route_plan: RoutePlan
    segments: Segments
    sea: Conditions
    way: Motion

    @cached_property
    def hours(self) -> Floats:
        return self.segments.length_nm / self.way.ground_kn

    @cached_property
    def lead_h(self) -> Floats:
        """When the ship is at the middle of each piece."""
        return np.cumsum(self.hours) - self.hours / 2

    @cached_property
    def arrival_h(self) -> float:
        return float(self.hours.sum())

    @property
    def whole_h(self) -> float:
        """With the hours already sailed on advice."""
        return self.problem.watched_h + self.arrival_h

    @cached_property
    def legs_h(self) -> Floats:
        return np.bincount(self.segments.leg, self.hours).astype(float)

    @cached_property
    def waypoints_h(self) -> Floats:
        return np.append(0.0, np.cumsum(self.legs_h))

    @property
    def power_kw(self) -> Floats:
        return self.route_plan.power_kw[self.segments.leg]

    @cached_property
    def burned_kg(self) -> Floats:
        return self.problem.fuel_kg_h(self.power_kw) * self.hours

    @property
    def fuel_kg(self) -> float:
        return float(self.burned_kg.sum())

    @cached_property
    def utilisation(self) -> Floats:
        return self.problem.utilisation(self.sea, self.way)

    @cached_property
    def risk(self) -> float:
        return float(self.problem.risk_per_h(self.utilisation) @ self.hours)

    @property
    def penalty(self) -> float:
        """All that a plan is charged besides money."""
        return self.risk + self.problem.toll_per_nm * self.route_plan.length_nm

    @cached_property
    def bare_utilisation(self) -> Floats:
        """Against the limits that bind, as they are written."""
        return self.problem.seakeeping.utilisation(
            self.sea, self.way.heading_deg, self.way.speed_kn
        )

    def utilisation_of(self, name: str) -> Floats:
        """Against one limit as it is written, with no caution."""
        way = self.way
        return self.problem.seakeeping.utilisation_of(name, self.sea, way.heading_deg, way.speed_kn)


def simulate(
    problem: Problem,
    route_plan: RoutePlan,
    arrival_h: float | None = None,
    free: Flags | None = None,
) -> Trajectory:
    """Sails it at its powers, or scales those of the `free` legs to arrive at `arrival_h`.

    The times decide the weather and the weather the times, so both are iterated for the whole
    track at once. That always settles, as each piece depends only on those before it.
    """
    power_kw = problem.allowed_kw(route_plan.power_kw)
    calm_kn = problem.calm_speed_kn(power_kw)
    calm_h = route_plan.legs_nm / calm_kn
    piece_h = np.clip(np.cumsum(calm_h) * PIECE_SHARE_OF_LEAD, PIECE_H, LONGEST_PIECE_H)
    counts = np.maximum(np.ceil(calm_h / piece_h), 1).astype(np.int64)
    segments = Segments.of(route_plan.lat, route_plan.lon, counts)
    hours = segments.length_nm / calm_kn[segments.leg]
    for rounds_left in reversed(range(MOST_ROUNDS)):
        sea = problem.forecast(segments.lat, segments.lon, np.cumsum(hours) - hours / 2)
        way = problem.way(power_kw[segments.leg], sea, segments.course_deg)
        before, hours = hours, segments.length_nm / way.ground_kn
        drift_h, scaled_kw = np.abs(np.cumsum(hours - before)).max(), power_kw
        if arrival_h is not None:
            nudged = problem.way(_NUDGE * power_kw[segments.leg], sea, segments.course_deg)
            slope = np.log(way.ground_kn / nudged.ground_kn) / np.log(_NUDGE)
            gain_h = -np.bincount(segments.leg, hours * slope).astype(float)
            scaled_kw = _scaled(problem, power_kw, free, gain_h, hours.sum() - arrival_h)
            hours = hours * (scaled_kw / power_kw)[segments.leg] ** slope
            drift_h = max(drift_h, abs(hours.sum() - before.sum()))
        settled = drift_h < SETTLED_H and np.abs(scaled_kw / power_kw - 1).max() < 1e-3
        if settled or not rounds_left:
            break
        power_kw = scaled_kw
    return Trajectory(problem, route_plan.at_power(power_kw), segments, sea, way)


def _scaled(
    problem: Problem, power_kw: Floats, free: Flags | None, gain_h: Floats, behind_h: float
) -> Floats:
    """One Newton step on a common factor, for the legs that have room."""
    room = power_kw < problem.max_kw if behind_h > 0 else power_kw > problem.min_kw
    if free is not None:
        room &= free
    step = np.clip(behind_h / max(gain_h[room].sum(), 1e-9), -0.7, 0.7)
    return problem.allowed_kw(power_kw * np.exp(step * room))


def simulate_steady(problem: Problem, route_plan: RoutePlan) -> Trajectory:
    """At the one power that costs least and keeps the arrival window, as far as any does."""
    cost_model = problem.cost_model
    trajectory = simulate(problem, route_plan.at_power(problem.economic_kw))
    wanted_h = min(max(trajectory.arrival_h, cost_model.earliest_h), cost_model.latest_h)
    return (
        trajectory
        if wanted_h == trajectory.arrival_h
        else simulate(problem, trajectory.route_plan, wanted_h)
    )
