"""Simulating a route plan through the twin and the central forecast."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from control.chart.geodesy import wrap_deg
from control.model.cost import RISK_PER_H, steadiness_price
from control.model.problem import Motion, Problem
from control.model.route_plan import Flags, RoutePlan, WaypointKind
from control.model.seakeeping import forecast_height_m
from control.model.segments import Segments
from twin.sea.conditions import Conditions
from twin.units import Floats

# The weather is sampled this often: near the ship, and at most. Between them a segment takes an
# hour for each day of lead, as the forecast blurs. A forecast's grid is one to three hours wide.
SEGMENT_H = (0.75, 6.0)
TIME_TOLERANCE_H, MAX_ITERATIONS = 0.003, 30  # ten seconds, which three or four rounds reach


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A route plan simulated in the central forecast: the sea and motion on each segment."""

    problem: Problem
    route: RoutePlan
    segments: Segments
    sea: Conditions
    motion: Motion

    def priced(self, strict: bool) -> Trajectory:
        """The same trajectory, costed with the limits at their usual price or their strict one."""
        if strict == self.problem.strict:
            return self
        return replace(self, problem=replace(self.problem, strict=strict))

    @property
    def hours(self) -> Floats:
        """The hours spent on each segment."""
        return self.motion.hours

    @cached_property
    def lead_h(self) -> Floats:
        """The hours from now at which the ship is at the middle of each segment."""
        return _middles_h(self.hours, self.segments)

    @cached_property
    def arrival_h(self) -> float:
        """The hours from now to the arrival."""
        return float(self.hours.sum())

    @cached_property
    def legs_h(self) -> Floats:
        """The hours spent on each leg."""
        return np.bincount(self.segments.leg, self.hours).astype(float)

    @cached_property
    def waypoints_h(self) -> Floats:
        """The hours from now at which the ship reaches each waypoint."""
        return np.append(0.0, np.cumsum(self.legs_h))

    @property
    def power_kw(self) -> Floats:
        """The power on each segment."""
        return self.route.power_kw[self.segments.leg]

    @property
    def fuel_kg(self) -> float:
        """The propulsion fuel for the whole route."""
        return float(self.motion.fuel_kg.sum())

    @property
    def is_forecast(self) -> bool:
        """Whether the route has any forecast weather, or any current."""
        return bool(
            self.sea.cover.any() or self.sea.current_u_ms.any() or self.sea.current_v_ms.any()
        )

    @property
    def highest_sea_m(self) -> float:
        """The greatest significant wave height on the way, among those that are forecast."""
        return float(forecast_height_m(self.sea).max())

    @cached_property
    def risk(self) -> Floats:
        """The `risk` of the limits on each segment."""
        return self.problem.risk(self.sea, self.motion, self.lead_h)

    @cached_property
    def utilisation(self) -> Floats:
        """The fraction of the nearest binding limit used on each segment: 1 is the limit."""
        motion = self.motion
        return self.problem.seakeeping.utilisation(self.sea, motion.heading_deg, motion.speed_kn)

    @property
    def utilisation_with_cap(self) -> Floats:
        """The same, with the bridge's cap on the waves as one more limit."""
        cap_m, until_h = self.problem.wave_cap
        return np.maximum(
            self.utilisation, (self.lead_h < until_h) * forecast_height_m(self.sea) / cap_m
        )

    def utilisation_of(self, criterion: str) -> Floats:
        """The fraction of this criterion's limit used on each segment."""
        going = self.sea, self.motion.heading_deg, self.motion.speed_kn
        return self.problem.seakeeping.utilisation_of(criterion, *going)

    @cached_property
    def fuel_price(self) -> Floats:
        """The cost of a kilogram of fuel on each segment."""
        return self.problem.cost_model.fuel_price(self.segments.local.eca_share)

    @cached_property
    def limit_cost(self) -> float:
        """The cost of the plan's nearness to the limits."""
        return float(RISK_PER_H * self.risk @ self.hours)

    @cached_property
    def turns_rad(self) -> Floats:
        """The alteration of course as each leg begins. Those that the chart dictates count as 0."""
        course_deg, held_deg = self.segments.course_deg, self.problem.held_course_deg
        turns_deg = wrap_deg(np.diff(course_deg, prepend=course_deg[0]))
        turns_deg = turns_deg[np.diff(self.segments.leg, prepend=-1) > 0]
        turns_deg *= self.route.marks[:-1] == WaypointKind.FREE
        if held_deg is not None:
            turns_deg[0] = wrap_deg(self.route.courses_deg[0] - held_deg)
        return np.radians(turns_deg)

    @cached_property
    def steadiness_cost(self) -> float:
        """The cost of the plan's steps in power and alterations of course."""
        power_kw = self.route.power_kw
        steps = np.diff(np.log(power_kw), prepend=np.log(self.problem.held_kw or power_kw[0]))
        return float(steadiness_price(steps, self.turns_rad))

    @cached_property
    def cost(self) -> float:
        """The whole cost, if the central forecast comes true."""
        model, fuel = self.problem.cost_model, (self.fuel_price * self.motion.fuel_kg).sum()
        timing = model.of_time(self.arrival_h) + model.of_lateness(self.arrival_h)
        return float(fuel + timing + self.limit_cost + self.steadiness_cost)


def simulate(
    problem: Problem,
    route: RoutePlan,
    arrival_h: float | None = None,
    free: Flags | None = None,
    segment_h: tuple[float, float] = SEGMENT_H,
) -> Trajectory:
    """The trajectory of a route plan.

    The times decide the weather and the weather the times, so both are iterated for the whole
    route at once. That always settles, as each segment depends only on those before it.

    Args:
        problem: The ship, the order and the forecast.
        route: The waypoints and powers. A power outside the engine's limits is clipped.
        arrival_h: If given, the powers are scaled by one factor to arrive then, as far as they can.
        free: The legs whose power may be scaled. By default, all.
        segment_h: The shortest and the longest time between two samples of the weather.
    """
    most_kw = problem.leg_max_kw(route)
    power_kw = np.clip(route.power_kw, problem.min_kw, most_kw)
    calm_kn = problem.calm_speed_kn(power_kw)
    calm_h = route.legs_nm / calm_kn
    longest_h = np.clip((np.cumsum(calm_h) - calm_h) / 24, *segment_h)
    counts = np.maximum(np.ceil(calm_h / longest_h), 1).astype(np.int64)
    segments = Segments.of(route.lat, route.lon, counts, problem.leg_conditions(route))
    hours = segments.length_nm / calm_kn[segments.leg] + segments.local.wait_h
    # A second row, at 1% more power, gives the slope for Newton's method.
    probes = np.exp([[0.0]] if arrival_h is None else [[0.0], [0.01]])
    for rounds_left in reversed(range(MAX_ITERATIONS)):
        lead_h = _middles_h(hours, segments)
        sea = problem.forecast(segments.lat, segments.lon, lead_h)
        motion = problem.motion(probes * power_kw[segments.leg], sea, segments, lead_h)
        before, hours = hours, motion.hours[0]
        drift_h, scaled_kw = np.abs(np.cumsum(hours - before)).max(), power_kw
        if arrival_h is not None:
            slope, behind_h = np.log(motion.hours[1] / hours) / 0.01, hours.sum() - arrival_h
            room = power_kw < most_kw if behind_h > 0 else power_kw > problem.min_kw
            room = room if free is None else room & free
            gain_h = -(hours * slope)[room[segments.leg]].sum()
            step = np.clip(behind_h / max(gain_h, 1e-9), -0.7, 0.7)
            scaled_kw = np.clip(power_kw * np.exp(step * room), problem.min_kw, most_kw)
            hours = hours * (scaled_kw / power_kw)[segments.leg] ** slope
            drift_h = max(drift_h, abs(hours.sum() - motion.hours[0].sum()))
        if drift_h < TIME_TOLERANCE_H or not rounds_left:
            break
        power_kw = scaled_kw
    planned = Motion(*(each[0] if each.ndim > 1 else each for each in motion))
    return Trajectory(problem, route.at_power(power_kw), segments, sea, planned)


def simulate_steady(problem: Problem, route: RoutePlan) -> Trajectory:
    """The route at the one power that costs least and keeps the arrival window, if any does."""
    model = problem.cost_model
    economic = simulate(problem, route.at_power(problem.economic_kw))
    wanted_h = min(max(economic.arrival_h, model.earliest_h), model.latest_h)
    if wanted_h == economic.arrival_h:
        return economic
    return simulate(problem, economic.route, wanted_h)


def resampled(problem: Problem, route: RoutePlan, about_h: float) -> Trajectory:
    """`simulate` with the weather sampled so finely that no peak is missed.

    That is every 15 minutes, or 800 times if the route takes `about_h` and that is fewer.
    """
    every_h = max(0.25, about_h / 800)
    return simulate(problem, route, segment_h=(every_h, every_h))


def _middles_h(hours: Floats, segments: Segments) -> Floats:
    return np.cumsum(hours) - (hours - segments.local.wait_h) / 2
