"""Where the ship is on her way, and what is left of it."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from control.chart import geodesy
from control.chart.sea_route import sea_route
from control.model.problem import Problem
from control.model.route_plan import SAME_PLACE_NM, RoutePlan, WaypointKind
from control.order import Order, Position
from control.plan import Plan
from control.request import Request
from twin.errors import InputError
from twin.units import HOUR_S, Floats

ON_TRACK_NM = 0.02
# A waypoint of the planner's own is dropped this long before the ship would reach it.
WHEEL_OVER_H = 0.3
ABEAM_NM = 2.0  # the furthest that any waypoint counts as reached from
JOIN_RATIO = 4.0  # a ship regains her track within this many times her distance off it
# With nothing remembered, a ship is taken to be partway along a route when she is this near it,
# or this much nearer to it than to its start.
MIDWAY_NM, MIDWAY_SHARE = 5.0, 0.3
# A great circle this long stays within 0.05 nm of the rhumb line, up to 60° of latitude.
RHUMB_STEP_NM, MOST_RHUMB_POINTS = 25.0, 400
LONGEST_LEG_SHARE = 1 / 100  # of a fixed route, unless that is under the next figure
LONGEST_LEG_H = 3.5


@dataclass(frozen=True)
class Progress:
    route_plan: RoutePlan
    remembered: bool  # whether the passage is what is left of the last plan
    off_track_nm: float = 0.0


def route_terms(request: Request) -> str:
    """Changes with whatever decides where the ship may go."""
    order = request.order
    where = (order.destination, order.via, order.route, order.keep_out, order.canals)
    return digest(order.voyage_id, where, order.clearance_nm)


def digest(*values: object) -> str:
    return hashlib.sha256(msgspec.msgpack.encode(values, order="deterministic")).hexdigest()[:16]


def take_stock(problem: Problem) -> Progress:
    """What is left of the last plan. Failing that, the order's route or the shortest one."""
    request = problem.request
    previous = request.previous
    if previous and previous.lat and previous.route_terms == route_terms(request):
        progress = _resume(problem, previous)
        if progress is not None:
            return progress
    if request.order.route:
        return Progress(_join_ordered_route(problem), remembered=False)
    return Progress(shortest(problem, via_ahead(request)), remembered=False)


def shortest(problem: Problem, via: tuple[Position, ...]) -> RoutePlan:
    order = msgspec.structs.replace(problem.request.order, via=via)
    return _by_sea(problem, order)


def distinct_via(order: Order) -> tuple[Position, ...]:
    """A fixed route says all there is to say about where to go, so it has none."""
    if order.route or not order.via:
        return ()
    apart_nm = geodesy.legs_nm(*_coordinates(order.via))
    kept = np.append(apart_nm > 10 * SAME_PLACE_NM, True)
    return tuple(point for point, keep in zip(order.via, kept, strict=True) if keep)


def via_left(order: Order, route_plan: RoutePlan) -> tuple[Position, ...]:
    via = distinct_via(order)
    return via[len(via) - int((route_plan.marks[1:] == WaypointKind.VIA).sum()) :]


def via_ahead(request: Request) -> tuple[Position, ...]:
    """The points to pass, less those that the ship was seen to pass, or is plainly leaving."""
    via, fix, previous = distinct_via(request.order), request.fix, request.previous
    if previous and previous.voyage_id == request.order.voyage_id:
        passed = 0
        for point, seen in zip(via, previous.via_passed, strict=False):
            if (point.lat, point.lon) != tuple(seen):
                break
            passed += 1
        return via[passed:]
    if not via or fix.heading_deg is None:
        return via
    chain = RoutePlan.through(*_coordinates((*via, request.order.destination)))
    along_nm, off_nm = _abeam(chain, fix.lat, fix.lon)
    leg = int(np.argmin(off_nm))
    leaving = abs(geodesy.wrap_deg(fix.heading_deg - chain.courses_deg[leg])) < 60
    on_leg = off_nm[leg] < MIDWAY_SHARE / 2 * (along_nm[leg] - chain.along_nm[leg])
    return via[leg + 1 :] if leaving and on_leg else via


def _coordinates(points: tuple[Position, ...]) -> tuple[Floats, Floats]:
    lat, lon = np.array([(point.lat, point.lon) for point in points], float).T
    return lat, geodesy.wrap_deg(lon)


def _by_sea(problem: Problem, order: Order) -> RoutePlan:
    fix = problem.request.fix
    route = sea_route((Position(fix.lat, fix.lon), *order.via, order.destination), problem.waters)
    marks = np.where(route.is_via, WaypointKind.VIA, WaypointKind.FIXED)
    route_plan = RoutePlan.through(route.lat, route.lon, marks, route.pilotage, problem.economic_kw)
    return route_plan.without_repeats()


def _abeam(route_plan: RoutePlan, lat: float, lon: float) -> tuple[Floats, Floats]:
    """For each leg, how far along the passage it comes nearest to a position, and how near."""
    start = route_plan.lat[:-1], route_plan.lon[:-1]
    arc = geodesy.distance_nm(*start, lat, lon) / geodesy.EARTH_RADIUS_NM
    aside = np.radians(geodesy.bearing_deg(*start, lat, lon) - route_plan.courses_deg)
    run_nm = geodesy.EARTH_RADIUS_NM * np.arctan2(np.sin(arc) * np.cos(aside), np.cos(arc))
    run_nm = np.clip(run_nm, 0, route_plan.legs_nm)
    foot = geodesy.destination(*start, route_plan.courses_deg, run_nm)
    return route_plan.along_nm[:-1] + run_nm, geodesy.distance_nm(*foot, lat, lon)


def _resume(problem: Problem, plan: Plan) -> Progress | None:
    fix = problem.request.fix
    old = RoutePlan.through(plan.lat, plan.lon, plan.marks, plan.pilotage, plan.power_kw)
    along_nm, off_nm = _abeam(old, fix.lat, fix.lon)
    # Where a track doubles back or crosses itself, the distance run says which part she is on.
    run_nm = plan.advised_speed_kn * (fix.time_s - plan.time_s) / HOUR_S
    leg = int(np.argmin(off_nm + 0.1 * np.abs(along_nm - run_nm)))
    route_plan = _rejoin(problem, old, along_nm[leg], off_nm[leg])
    return None if route_plan is None else Progress(route_plan, True, float(off_nm[leg]))


def _rejoin(problem: Problem, track: RoutePlan, along_nm: float, off_nm: float) -> RoutePlan | None:
    """From the ship on to a track that she is `off_nm` from. None if a new route is called for."""
    fix, waters, order = problem.request.fix, problem.waters, problem.request.order
    last = len(track.lat) - 1
    reached_nm = along_nm + np.clip(2 * off_nm, ON_TRACK_NM, ABEAM_NM)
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
    afloat = replace(waters, clearance_nm=0.0).clear(fix.lat, fix.lon, join.lat, join.lon)
    if not order.route:
        keeps_to_it = afloat and off_nm < waters.clearance_nm
        return track.onward(fix.lat, fix.lon, ahead) if keeps_to_it else None
    return _approach(problem, track, ahead, direct=bool(afloat) or off_nm < ABEAM_NM / 2)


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
        misfit_nm += ABEAM_NM * (np.abs(geodesy.wrap_deg(route.courses_deg - fix.heading_deg)) > 90)
    leg = int(np.argmin(misfit_nm))
    start = route.lat[0], route.lon[0]
    start_nm = geodesy.distance_nm(fix.lat, fix.lon, *start)
    partway = along_nm[leg] > 0 and off_nm[leg] < max(MIDWAY_NM, MIDWAY_SHARE * start_nm)
    if partway or start_nm < ABEAM_NM:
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
    step_nm = max(RHUMB_STEP_NM, rhumb_nm.sum() / MOST_RHUMB_POINTS)
    counts = np.maximum(np.ceil(rhumb_nm / step_nm), 1).astype(np.int64)
    leg, part = geodesy.subdivide(counts)
    lats, lons = geodesy.rhumb_between(
        lat[leg], lon[leg], lat[leg + 1], lon[leg + 1], part / counts[leg]
    )
    route = RoutePlan.through(
        np.append(lats, lat[-1]), np.append(lons, lon[-1]), power_kw=problem.economic_kw
    ).without_repeats()
    cruising_kn = float(problem.calm_speed_kn(0.6 * problem.max_kw))
    longest_nm = max(LONGEST_LEG_H * cruising_kn, LONGEST_LEG_SHARE * route.length_nm)
    return route.split(route.legs_nm / longest_nm, WaypointKind.FIXED)
