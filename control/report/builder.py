"""A sailed plan, written up as advice for the bridge."""

from __future__ import annotations

from collections.abc import Sequence
from typing import get_args

import numpy as np

from control.advice import Advice, Band, LaterArrival, RoutePoint, Status, TimeBand
from control.chart.geodesy import wrap_deg
from control.model.evaluation import Evaluation, wanted_probability
from control.model.trajectory import Segments, Trajectory, simulate
from control.report import reasons
from control.request import Request
from twin.units import HOUR_S, utc

# The last heading stands while it is this near the right one, and will leave the ship in the open.
HOLD_HEADING_DEG = 1.5
# Waves alone give a cover of 0.5. The forecast must reach this far ahead, and not be older than:
LEAST_COVER, COVERED_H, STALE_H = 0.45, 3.0, 120.0
LATER_CHOICES_H, LATER_SHARE = (1, 2, 3, 6, 12), 0.1
_PERCENTILES = (5, 50, 95)


def arrived(request: Request) -> Advice:
    fix, order = request.fix, request.order
    now = utc(fix.time_s)
    return Advice(
        ship_id=request.ship.id,
        voyage_id=order.voyage_id,
        as_of=now,
        valid_until=utc(fix.time_s + request.valid_for_s),
        status="arrived",
        statuses=("arrived",),
        power_kw=None,
        heading_deg=None,
        speed_kn=None,
        eta=TimeBand(now, now, now),
        on_time_probability=float(now <= order.arrive_by),
        fuel_to_go_t=Band(0.0, 0.0, 0.0),
        reasons=("Arrived: the ship is within 2 nm of the destination.",),
        route=(
            RoutePoint(fix.lat, float(wrap_deg(fix.lon)), now, 0.0),
            RoutePoint(order.destination.lat, float(wrap_deg(order.destination.lon)), now, 0.0),
        ),
    )


def build_advice(
    trajectory: Trajectory,
    seen: Evaluation,
    held: tuple[float | None, float | None],
    why: str,
    fault: str,
) -> Advice:
    """`held` is the last power and heading, `why` the track's reason, `fault` a fallback's."""
    problem, route_plan = trajectory.problem, trajectory.route_plan
    request, performance = problem.request, problem.request.performance
    power_kw = float(route_plan.power_kw[0])
    here = _at_the_ship(trajectory)
    heading_deg = _heading_deg(trajectory, float(here.way.heading_deg[0]), held[1])
    speed_kn = float(performance.speed_kn(power_kw, here.sea, heading_deg)[0])
    rpm = performance.shaft_rpm(power_kw, speed_kn)

    standing = _standing(trajectory, here, seen, fault)
    statuses = tuple(status for status in get_args(Status) if status in standing) or ("ok",)
    steady = trajectory
    if np.ptp(route_plan.power_kw):
        steady = simulate(
            problem, route_plan.at_power(route_plan.power_kw.mean()), trajectory.arrival_h
        )
    later = None if {"late", "unsafe"} & set(statuses) else _later(trajectory)
    said = [
        *(standing[status] for status in statuses if status in standing),
        reasons.power(trajectory, steady, held=power_kw == held[0]),
        why,
        *reasons.next_alteration(trajectory, request.valid_for_s / HOUR_S),
        *reasons.early(trajectory),
        *reasons.warnings(trajectory),
        *_notes(trajectory, later, rpm is not None),
    ]
    return Advice(
        ship_id=request.ship.id,
        voyage_id=request.order.voyage_id,
        as_of=utc(request.fix.time_s),
        valid_until=utc(request.fix.time_s + request.valid_for_s),
        status=statuses[0],
        statuses=statuses,
        power_kw=power_kw,
        heading_deg=heading_deg,
        speed_kn=round(speed_kn, 2),
        shaft_rpm=None if rpm is None else round(float(rpm), 1),
        eta=TimeBand(
            *(utc(problem.time_s(h)) for h in np.percentile(seen.arrivals_h, _PERCENTILES))
        ),
        on_time_probability=round(seen.on_time_probability, 3),
        fuel_to_go_t=Band(*_tonnes(np.percentile(seen.fuels_kg, _PERCENTILES))),
        aux_fuel_to_go_t=round(performance.aux_fuel_kg_h * trajectory.arrival_h / 1000, 4),
        distance_to_go_nm=round(route_plan.length_nm, 1),
        later_arrival=later,
        reasons=tuple(filter(None, said)),
        route=route_points(trajectory),
    )


def route_points(trajectory: Trajectory) -> tuple[RoutePoint, ...]:
    route_plan = trajectory.route_plan
    return tuple(
        map(
            RoutePoint,
            route_plan.lat.round(6).tolist(),
            wrap_deg(route_plan.lon).round(6).tolist(),
            (utc(trajectory.problem.time_s(hours)) for hours in trajectory.waypoints_h),
            np.append(route_plan.power_kw, route_plan.power_kw[-1]).tolist(),
        )
    )


def _tonnes(kg: Sequence[float] | np.ndarray) -> list[float]:
    return np.round(np.divide(kg, 1000), 4).tolist()


def _at_the_ship(trajectory: Trajectory) -> Trajectory:
    """The first piece, with the course and the weather of the ship's own position."""
    problem, route_plan = trajectory.problem, trajectory.route_plan
    segments = Segments(
        trajectory.segments.leg[:1], *(column[:1] for column in trajectory.segments[1:])
    )
    sea = problem.forecast(route_plan.lat[:1], route_plan.lon[:1], 0.0)
    way = problem.way(route_plan.power_kw[:1], sea, route_plan.courses_deg[:1])
    return Trajectory(problem, route_plan, segments, sea, way)


def _heading_deg(trajectory: Trajectory, right_deg: float, held_deg: float | None) -> float:
    problem, route_plan = trajectory.problem, trajectory.route_plan
    if held_deg is not None and abs(wrap_deg(held_deg - right_deg)) < HOLD_HEADING_DEG:
        run_nm = trajectory.way.ground_kn[0] * problem.request.valid_for_s / HOUR_S
        if problem.waters.sea_room_nm(route_plan.lat[0], route_plan.lon[0]) > min(run_nm, 3.0):
            return held_deg
    return round(right_deg, 1) % 360


def _standing(
    trajectory: Trajectory, here: Trajectory, seen: Evaluation, fault: str
) -> dict[Status, str]:
    """Each status that applies, with its reason."""
    problem, route_plan = trajectory.problem, trajectory.route_plan
    standing: dict[Status, str] = {}
    for part in (trajectory, here):
        if "unsafe" not in standing and (
            over := reasons.breaches(part, problem.seakeeping.enforced)
        ):
            standing["unsafe"] = reasons.unsafe(part, over)
    if seen.on_time_probability < wanted_probability(problem):
        standing["late"] = reasons.late(trajectory, seen)
    if faults := [text for text in (fault, _forecast_fault(trajectory)) if text]:
        standing["degraded"] = f"Degraded: {'; '.join(faults)}."
    if route_plan.pilotage[0] or problem.waters.confined(route_plan.lat[0], route_plan.lon[0]):
        standing["pilotage"] = (
            "Pilotage: the water is confined. The heading follows the route, and the speed is for "
            "the master and the pilot to set."
        )
    return standing


def _forecast_fault(trajectory: Trajectory) -> str:
    sea, now_s = trajectory.problem.request.sea, trajectory.problem.request.fix.time_s
    assumed = "so average weather is assumed"
    if sea.issued_s is None or sea.end_s is None:
        return f"there is no forecast, {assumed}"
    if sea.end_s < now_s - COVERED_H * HOUR_S:
        return (
            f"the forecast is stale: it ended {reasons.duration((now_s - sea.end_s) / HOUR_S)} ago"
        )
    soon = trajectory.lead_h <= max(COVERED_H, trajectory.lead_h[0])
    if trajectory.sea.cover[soon].mean() < LEAST_COVER:
        return f"no forecast of wind or waves covers this place and time, {assumed}"
    age_h = (now_s - sea.issued_s) / HOUR_S
    return f"the forecast is stale: it is {age_h / 24:.0f} days old" if age_h > STALE_H else ""


def _later(trajectory: Trajectory) -> LaterArrival | None:
    """What some more hours would save on this track, where the deadline is what presses."""
    problem = trajectory.problem
    fitting = [h for h in LATER_CHOICES_H if h <= max(LATER_SHARE * trajectory.arrival_h, 1)]
    if trajectory.arrival_h < max(0.98 * problem.cost_model.latest_h - 0.25, 2.0):
        return None
    slower = simulate(problem, trajectory.route_plan, trajectory.arrival_h + fitting[-1])
    saved_kg = trajectory.fuel_kg - slower.fuel_kg
    if saved_kg < reasons.NOTABLE_SHARE * trajectory.fuel_kg:
        return None
    return LaterArrival(round(slower.arrival_h - trajectory.arrival_h, 1), *_tonnes([saved_kg]))


def _notes(trajectory: Trajectory, later: LaterArrival | None, knows_rpm: bool) -> list[str]:
    problem, request = trajectory.problem, trajectory.problem.request
    notes = []
    if later:
        saved = reasons.tonnes(1000 * later.saves_fuel_t)
        notes.append(f"Arriving {later.hours:g} h later would save about {saved}.")
    if request.ship.limits.barred_rpm and not knows_rpm:
        notes.append("The barred rpm range can't be kept until the ship has reported her rpm.")
    covered = trajectory.sea.cover >= LEAST_COVER
    if covered[0] and not covered.all():
        until = reasons.clock(problem, trajectory.lead_h[covered.argmin()])
        notes.append(f"The forecast runs out by {until}. Average weather is assumed beyond it.")
    return [*notes, *request.sea.notes]
