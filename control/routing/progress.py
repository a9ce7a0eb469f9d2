"""Where the ship is on her way, and what is left of it."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from control.chart import geodesy
from control.chart.check import check_route
from control.chart.sea_route import sea_route
from control.model.problem import Problem
from control.model.route_plan import SAME_PLACE_NM, RoutePlan, WaypointKind
from control.order import ARRIVED_NM, Order, Position
from control.plan import Plan
from control.request import Request
from control.routing.lattice import STAGE_H
from twin.errors import InputError
from twin.sample import Fix
from twin.units import HOUR_S, Floats

ON_TRACK_NM = 0.02  # a GPS fix's error
WHEEL_OVER_H = (
    0.3  # a waypoint of the planner's own is dropped about an advice before it is reached
)
# A ship regains her track within this many times her distance off it, which is at 14°. With
# nothing remembered, she is partway along a route if she is as much nearer to it than to its start.
JOIN_RATIO = 4.0
RHUMB_STEP_NM = 25.0  # a great circle this long is within 0.05 nm of the rhumb line, up to 60°


@dataclass(frozen=True)
class Progress:
    """The route that is left from the ship's position, and whether it is the last plan's."""

    route: RoutePlan
    remembered: bool  # whether it is what is left of the last plan
    off_track_nm: float = 0.0


def has_arrived(request: Request) -> bool:
    """Whether the ship is at the destination with the voyage behind her.

    A round trip starts at its destination, and any voyage may pass it on the way to a via point.
    """
    order, fix, previous = request.order, request.fix, request.previous
    if not order.arrived_at(fix.lat, fix.lon):
        return False
    if previous and previous.lat and previous.route_terms == route_terms(request):
        track = _route_of(previous)
        along_nm, _ = _place_on(track, fix, _reckoned_nm(previous, fix))
        # A free waypoint is only the planner's wish, so the way there need not have been sailed.
        owed = (track.along_nm > along_nm) & ((track.marks == WaypointKind.VIA) | bool(order.route))
        points = list(map(Position, track.lat[owed], track.lon[owed]))
    elif order.route:
        # With nothing remembered, only a route that also starts here is still to be sailed.
        round_trip = order.arrived_at(order.route[0].lat, order.route[0].lon)
        points = list(order.route) if round_trip else []
    else:
        points = list(distinct_via(order)[_via_passed(request) :])
    return all(order.arrived_at(point.lat, point.lon) for point in points)


def route_terms(request: Request) -> str:
    """A digest of the order's terms that decide where the ship may go."""
    order = request.order
    where = (order.destination, order.via, order.route, order.keep_out, order.canals)
    # Terms that an order leaves out add nothing, so a plan of release 0.1 keeps its digest.
    added = (
        (order.avoid, order.prices.eca_weight)
        if order.avoid or order.prices.eca_weight != 1
        else ()
    )
    return digest(order.voyage_id, where, order.clearance_nm, *added)


def chart_terms(problem: Problem) -> str:
    """A digest of the areas and passages that are closed to the ship."""
    return digest(problem.waters.shut_passages, tuple(problem.waters.closed_areas))


def _fits_the_chart(problem: Problem, plan: Plan) -> bool:
    """Whether a plan's track was made for these waters, or at least is safe in them."""
    if problem.request.order.route or not problem.may_search:
        return True
    if not plan.chart_terms:
        track = _route_of(plan)
        return not check_route(problem.waters, track.lat, track.lon, track.pilotage).hazards
    deeper_m = problem.waters.needed_depth_m - plan.needed_depth_m
    return plan.chart_terms == chart_terms(problem) and -1 < deeper_m < 0.3  # a gauge's scatter


def digest(*values: object) -> str:
    """A short, stable hash of these values."""
    return hashlib.sha256(msgspec.msgpack.encode(values, order="deterministic")).hexdigest()[:16]


def locate(problem: Problem) -> Progress:
    """The rest of the last plan from the ship's position, or else the ordered or shortest route."""
    request = problem.request
    previous = request.previous
    if previous and previous.lat and previous.route_terms == route_terms(request):
        progress = _resume(problem, previous) if _fits_the_chart(problem, previous) else None
        if progress is not None:
            return progress
    if request.order.route:
        return Progress(_join_ordered_route(problem), remembered=False)
    return Progress(shortest(problem, via_ahead(request)), remembered=False)


def shortest(problem: Problem, via: tuple[Position, ...]) -> RoutePlan:
    """The shortest sea route from the ship through these via points to the destination."""
    order = msgspec.structs.replace(problem.request.order, via=via)
    return _by_sea(problem, order)


def distinct_via(order: Order) -> tuple[Position, ...]:
    """The order's via points without repeats. An order with a fixed route has none."""
    if order.route or not order.via:
        return ()
    apart_nm = geodesy.legs_nm(*_coordinates(order.via))
    kept = np.append(apart_nm > 10 * SAME_PLACE_NM, True)
    return tuple(point for point, keep in zip(order.via, kept, strict=True) if keep)


def via_left(order: Order, route: RoutePlan) -> tuple[Position, ...]:
    """The order's via points that this route has still to pass."""
    via = distinct_via(order)
    return via[len(via) - int((route.marks[1:] == WaypointKind.VIA).sum()) :]


def via_ahead(request: Request) -> tuple[Position, ...]:
    """The points to pass, less those that the ship was seen to pass, or is plainly leaving."""
    via, fix, previous = distinct_via(request.order), request.fix, request.previous
    if previous and previous.voyage_id == request.order.voyage_id:
        return via[_via_passed(request) :]
    if not via or fix.heading_deg is None or request.order.arrived_at(fix.lat, fix.lon):
        return via
    chain = RoutePlan.through(*_coordinates((*via, request.order.destination)))
    along_nm, off_nm = _abeam(chain, fix.lat, fix.lon)
    leg = int(np.argmin(off_nm))
    leaving = abs(geodesy.wrap_deg(fix.heading_deg - chain.courses_deg[leg])) < 60
    on_leg = off_nm[leg] < (along_nm[leg] - chain.along_nm[leg]) / (2 * JOIN_RATIO)
    return via[leg + 1 :] if leaving and on_leg else via


def rejoined(problem: Problem, track: RoutePlan, run_nm: float) -> RoutePlan | None:
    """The rest of a track from the ship, which has run about this far since it began.

    None if she can't steer straight for it.
    """
    return _rejoin(
        replace(problem, may_search=False), track, *_place_on(track, problem.request.fix, run_nm)
    )


def _via_passed(request: Request) -> int:
    """How many of the via points the ship was seen to pass, on this voyage."""
    previous, via = request.previous, distinct_via(request.order)
    if not previous or previous.voyage_id != request.order.voyage_id:
        return 0
    pairs = zip(via, previous.via_passed, strict=False)
    return sum(
        np.cumprod([(point.lat, point.lon) == tuple(seen) for point, seen in pairs], dtype=int)
    )


def _coordinates(points: tuple[Position, ...]) -> tuple[Floats, Floats]:
    lat, lon = np.array([(point.lat, point.lon) for point in points], float).T
    return lat, geodesy.wrap_deg(lon)


def _by_sea(problem: Problem, order: Order) -> RoutePlan:
    fix = problem.request.fix
    points = (Position(fix.lat, fix.lon), *order.via, order.destination)
    if not problem.may_search:
        kinds = np.pad([WaypointKind.VIA] * len(order.via), 1, constant_values=WaypointKind.FIXED)
        return RoutePlan.through(
            *_coordinates(points), kinds, False, problem.economic_kw
        ).without_repeats()
    found = sea_route(points, problem.waters)
    kinds = np.where(found.is_via, WaypointKind.VIA, WaypointKind.FIXED)
    route = RoutePlan.through(found.lat, found.lon, kinds, found.pilotage, problem.economic_kw)
    return route.without_repeats()


def _abeam(route: RoutePlan, lat: float, lon: float) -> tuple[Floats, Floats]:
    """For each leg, how far along the route it comes nearest to a position, and how near."""
    start = route.lat[:-1], route.lon[:-1]
    arc = geodesy.distance_nm(*start, lat, lon) / geodesy.EARTH_RADIUS_NM
    aside = np.radians(geodesy.bearing_deg(*start, lat, lon) - route.courses_deg)
    run_nm = geodesy.EARTH_RADIUS_NM * np.arctan2(np.sin(arc) * np.cos(aside), np.cos(arc))
    run_nm = np.clip(run_nm, 0, route.legs_nm)
    foot = geodesy.destination(*start, route.courses_deg, run_nm)
    return route.along_nm[:-1] + run_nm, geodesy.distance_nm(*foot, lat, lon)


def _route_of(plan: Plan) -> RoutePlan:
    return RoutePlan.through(plan.lat, plan.lon, plan.marks, plan.pilotage, plan.power_kw)


def _reckoned_nm(plan: Plan, fix: Fix) -> float:
    """The distance run since the plan, by dead reckoning, unless the ship is where she was."""
    moved_nm = float(geodesy.distance_nm(plan.lat[0], plan.lon[0], fix.lat, fix.lon))
    if moved_nm < ARRIVED_NM:
        return moved_nm
    return plan.advised_speed_kn * (fix.time_s - plan.time_s) / HOUR_S


def _place_on(track: RoutePlan, fix: Fix, run_nm: float) -> tuple[float, float]:
    """How far along a track the ship is, and how far off it.

    Where the track doubles back or crosses itself, the distance run says which part she is on.
    """
    along_nm, off_nm = _abeam(track, fix.lat, fix.lon)
    leg = int(np.argmin(off_nm + 0.1 * np.abs(along_nm - run_nm)))
    return float(along_nm[leg]), float(off_nm[leg])


def _resume(problem: Problem, plan: Plan) -> Progress | None:
    fix, track = problem.request.fix, _route_of(plan)
    along_nm, off_nm = _place_on(track, fix, _reckoned_nm(plan, fix))
    route = _rejoin(problem, track, along_nm, off_nm)
    return None if route is None else Progress(route, True, off_nm)


def _rejoin(problem: Problem, track: RoutePlan, along_nm: float, off_nm: float) -> RoutePlan | None:
    """From the ship on to a track that she is `off_nm` from. None if a new route is called for."""
    fix, waters, order = problem.request.fix, problem.waters, problem.request.order
    last = len(track.lat) - 1
    reached_nm = along_nm + np.clip(2 * off_nm, ON_TRACK_NM, ARRIVED_NM)
    ahead = int(track.leg_at(reached_nm)) + 1
    speed_kn = float(problem.calm_speed_kn(track.power_kw[ahead - 1]))

    def open_to(waypoint: int) -> bool:
        return bool(waters.clear(fix.lat, fix.lon, track.lat[waypoint], track.lon[waypoint]))

    near = track.along_nm[ahead] - along_nm < WHEEL_OVER_H * speed_kn
    if ahead < last and track.marks[ahead] == WaypointKind.FREE and near and open_to(ahead + 1):
        return track.onward(fix.lat, fix.lon, ahead + 1)
    if off_nm <= ON_TRACK_NM or (not order.route and open_to(ahead)):
        return track.onward(fix.lat, fix.lon, ahead)

    join_nm = along_nm + max(JOIN_RATIO * off_nm, speed_kn)
    if join_nm < track.along_nm[ahead] - speed_kn / 2:
        lat, lon = map(float, track.position_at(join_nm))
        track, ahead = track.onward(lat, lon, ahead), 0
    join = Position(float(track.lat[ahead]), float(track.lon[ahead]))
    afloat = waters.afloat(fix.lat, fix.lon, join.lat, join.lon)
    if not order.route:
        keeps_to_it = afloat and off_nm < waters.offing_nm
        return track.onward(fix.lat, fix.lon, ahead) if keeps_to_it else None
    return _approach(problem, track, ahead, direct=bool(afloat) or off_nm < ARRIVED_NM / 2)


def _approach(problem: Problem, route: RoutePlan, waypoint: int, direct: bool) -> RoutePlan:
    """The way to a waypoint of the order's route, and the route from there."""
    fix = problem.request.fix
    if not direct:
        join = Position(float(route.lat[waypoint]), float(route.lon[waypoint]))
        order = msgspec.structs.replace(problem.request.order, destination=join, via=(), route=())
        try:
            lead_in = _by_sea(problem, order).at_power(route.power_kw[max(waypoint - 1, 0)])
            return lead_in.then(route, waypoint)
        except InputError:
            pass  # up a river that the chart lacks: the master's route knows better
    return route.onward(fix.lat, fix.lon, waypoint).without_repeats()


def _join_ordered_route(problem: Problem) -> RoutePlan:
    fix, route = problem.request.fix, _ordered_route(problem)
    along_nm, off_nm = _abeam(route, fix.lat, fix.lon)
    misfit_nm = off_nm + 1e-3 * np.sqrt(along_nm)  # of two legs as near, the earlier
    if fix.heading_deg is not None:
        misfit_nm += ARRIVED_NM * (
            np.abs(geodesy.wrap_deg(route.courses_deg - fix.heading_deg)) > 90
        )
    # At the start of a round trip she is on its last leg too, whatever way she lies.
    at_start = geodesy.distance_nm(fix.lat, fix.lon, route.lat[0], route.lon[0]) < ARRIVED_NM
    misfit_nm += np.where(at_start & (along_nm > 2 * ARRIVED_NM), np.inf, 0)
    leg = int(np.argmin(misfit_nm))
    start = route.lat[0], route.lon[0]
    start_nm = geodesy.distance_nm(fix.lat, fix.lon, *start)
    partway = along_nm[leg] > 0 and off_nm[leg] < max(2.5 * ARRIVED_NM, start_nm / JOIN_RATIO)
    if partway or at_start:
        joined = _rejoin(problem, route, along_nm[leg], off_nm[leg])
        assert joined is not None  # a fixed route is never given up
        return joined
    return _approach(problem, route, 0, direct=bool(problem.waters.clear(fix.lat, fix.lon, *start)))


def _ordered_route(problem: Problem) -> RoutePlan:
    """The order's waypoints and its destination, with rhumb lines as short great circles."""
    order = problem.request.order
    lat, lon = _coordinates((*order.route, order.destination))
    rhumb = np.array([point.geometry == "rhumb_line" for point in order.route[1:]] + [False])
    rhumb_nm = rhumb * geodesy.legs_nm(lat, lon)
    step_nm = max(RHUMB_STEP_NM, rhumb_nm.sum() / 400)
    counts = np.maximum(np.ceil(rhumb_nm / step_nm), 1).astype(np.int64)
    leg, part = geodesy.subdivide(counts)
    lats, lons = geodesy.rhumb_between(
        lat[leg], lon[leg], lat[leg + 1], lon[leg + 1], part / counts[leg]
    )
    route = RoutePlan.through(
        np.append(lats, lat[-1]), np.append(lons, lon[-1]), power_kw=problem.economic_kw
    ).without_repeats()
    longest_nm = max(STAGE_H * problem.request.ship.service_speed_kn, route.length_nm / 100)
    return route.split(route.legs_nm / longest_nm, WaypointKind.FIXED)
