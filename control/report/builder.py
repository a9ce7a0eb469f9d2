"""A verified plan, written up as advice for the bridge."""

from __future__ import annotations

import numpy as np
from msgspec.structs import replace

from control.advice import Advice, Band, LaterArrival, RoutePoint, TimeBand
from control.chart.geodesy import wrap_deg
from control.model.trajectory import Trajectory
from control.plan import Alternative
from control.report import options, reasons
from control.report.verify import MIN_COVER, Verified
from control.request import Request
from twin.units import HOUR_S, utc

HEADING_DEADBAND_DEG = 1.5  # about what an autopilot yaws by in a seaway


def arrived(request: Request) -> Advice:
    """The advice with status `arrived`, which ends a voyage."""
    fix, order = request.fix, request.order
    now = utc(fix.time_s)
    return Advice(
        ship_id=request.ship.id,
        voyage_id=order.voyage_id,
        order_id=order.order_id,
        as_of=now,
        valid_until=utc(fix.time_s + request.valid_for_s),
        status="arrived",
        statuses=("arrived",),
        power_kw=None,
        heading_deg=None,
        speed_kn=None,
        eta=TimeBand(now, now, now),
        on_time_probability=float(now <= (order.arrive_by or now)),
        fuel_to_go_t=Band(0.0, 0.0, 0.0),
        reasons=("Arrived: the ship is within 2 nm of the destination.",),
        route=(
            RoutePoint(fix.lat, float(wrap_deg(fix.lon)), now, 0.0),
            RoutePoint(order.destination.lat, float(wrap_deg(order.destination.lon)), now, 0.0),
        ),
    )


def without_a_route(advice: Advice) -> Advice:
    """The advice marked `unsafe`, with no heading, and reasons rewritten to say no route."""
    why = (
        "Unsafe: no route was found in time, and the straight way shown is not in open water. "
        "No heading is advised. The power and the ETA are those of that way, which is too short."
    )
    statuses = ("unsafe", *(status for status in advice.statuses if status != "unsafe"))
    degraded = [reason for reason in advice.reasons if reason.startswith("Degraded")]
    return replace(
        advice, status="unsafe", statuses=statuses, heading_deg=None, reasons=(why, *degraded)
    )


def build_advice(
    verified: Verified,
    held_deg: float | None,
    route_reason: str,
    ruled_out: str,
    gentler: Alternative | None,
) -> Advice:
    """The advice for a plan.

    Args:
        verified: The plan, with its bands and statuses.
        held_deg: The heading last advised, which stands while it is near enough.
        route_reason: Why the track leaves the shortest route, if that is worth saying.
        ruled_out: What a passage that the ship is too large for costs her, if any does.
        gentler: A route through lower seas, which is offered if it still is gentler.
    """
    plan, here, bands, chart, found = verified
    problem, route, request = plan.problem, plan.route, plan.problem.request
    power_kw = float(route.power_kw[0])
    heading_deg = _heading_deg(here, held_deg)
    speed_kn = float(here.motion.speed_kn[0])
    rpm = request.performance.shaft_rpm(power_kw, speed_kn)
    statuses = tuple(found) or ("ok",)
    later = None if {"late", "unsafe"} & set(found) else options.later_arrival(plan)
    others = options.options(plan, gentler, "late" in found)
    said = [
        *(reason for status in found.values() for reason in status),
        *reasons.warnings(plan),
        *reasons.caps(problem),
        *reasons.pace(plan),
        route_reason,
        *reasons.power(plan),
        *reasons.next_alteration(plan, request.valid_for_s / HOUR_S),
        *(reasons.option(name, way, plan) for name, way in others.items()),
        "No gentler way was found." if gentler and "gentler" not in others else "",
        *reasons.early(plan),
        ruled_out,
        *chart.notes,
        *_notes(plan, later, rpm is not None),
    ]
    return Advice(
        ship_id=request.ship.id,
        voyage_id=request.order.voyage_id,
        order_id=request.order.order_id,
        as_of=utc(request.fix.time_s),
        valid_until=utc(request.fix.time_s + request.valid_for_s),
        status=statuses[0],
        statuses=statuses,
        power_kw=power_kw,
        heading_deg=heading_deg,
        speed_kn=round(speed_kn, 2),
        shaft_rpm=None if rpm is None else round(float(rpm), 1),
        eta=TimeBand(*(utc(problem.time_s(hours)) for hours in bands.arrival_h)),
        on_time_probability=bands.on_time_probability,
        fuel_to_go_t=Band(*np.round(bands.fuel_kg / 1000, 4).tolist()),
        aux_fuel_to_go_t=round(request.performance.aux_fuel_kg_h * plan.arrival_h / 1000, 4),
        distance_to_go_nm=round(route.length_nm, 1),
        passages=chart.passages,
        eca_nm=round(chart.eca_nm, 1),
        unchecked=chart.unchecked,
        later_arrival=later,
        options=tuple(options.as_option(name, way, plan) for name, way in others.items()),
        reasons=tuple(filter(None, said)),
        route=_route_points(plan),
    )


def _route_points(plan: Trajectory) -> tuple[RoutePoint, ...]:
    route = plan.route
    times_h = np.append(plan.waypoints_h[:-1], plan.arrival_h)
    return tuple(
        map(
            RoutePoint,
            route.lat.round(6).tolist(),
            wrap_deg(route.lon).round(6).tolist(),
            (utc(plan.problem.time_s(hours)) for hours in times_h),
            np.append(route.power_kw, route.power_kw[-1]).tolist(),
        )
    )


def _heading_deg(here: Trajectory, held_deg: float | None) -> float:
    """The last heading, if it is near the right one and will leave the ship in open water."""
    problem, right_deg = here.problem, float(here.motion.heading_deg[0])
    if held_deg is not None and abs(wrap_deg(held_deg - right_deg)) < HEADING_DEADBAND_DEG:
        run_nm = here.motion.ground_kn[0] * problem.request.valid_for_s / HOUR_S
        if problem.waters.sea_room_nm(here.route.lat[0], here.route.lon[0]) > min(run_nm, 3.0):
            return held_deg
    return round(right_deg, 1) % 360


def _notes(plan: Trajectory, later: LaterArrival | None, knows_rpm: bool) -> list[str]:
    request, notes = plan.problem.request, []
    if later:
        saved = reasons.tonnes(1000 * later.saves_fuel_t)
        notes.append(f"Arriving {later.hours:g} h later would save about {saved}.")
    if request.ship.limits.barred_rpm and not knows_rpm:
        notes.append("The barred rpm range can't be kept until the ship has reported her rpm.")
    notes += reasons.nowcast(plan)
    covered = plan.sea.cover >= MIN_COVER
    if covered[0] and not covered.all():
        until = reasons.clock(plan.problem, plan.lead_h[covered.argmin()])
        notes.append(f"The forecast runs out by {until}. Average weather is assumed beyond it.")
    return [*notes, *request.sea.notes]
