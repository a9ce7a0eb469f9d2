"""Traffic separation schemes: their one-way lanes, and what it costs to be anywhere else in one."""

import json
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from control.chart import layers, raster
from control.chart.cache import cached
from control.chart.depths import needed_depth_m
from control.chart.distance import DistanceIndex, Obstacle
from control.chart.geodesy import (
    EARTH_RADIUS_NM,
    bearing_deg,
    between,
    densify_line,
    destination,
    distance_nm,
    subdivide,
    unit_vectors,
    wrap_deg,
)
from control.chart.layers import Points
from control.chart.raster import Integers
from twin.compiled import compiled
from twin.units import Floats

# What a mile in a scheme costs beyond its length, in miles. Rule 10 of the COLREGs sets the order.
OFF_CENTRE_COST = 0.25  # with the flow of a lane, beside its track
CROSSING_COST = 0.5  # square across the flow
OBLIQUE_COST = 4.0  # on any other course, or along a separation or inshore zone
AGAINST_COST = 40.0
SKIRTING_COST, SKIRT_NM = 1.0, 9.0  # outside a scheme but this near to a lane: join it or keep off
ON_TRACK_NM = 1.5  # further from its track, a ship may be outside the real lane
WITH_FLOW_DEG, ACROSS_FLOW_DEG, AGAINST_FLOW_DEG = 25.0, 60.0, 120.0
HALF_WIDTH_RANGE_NM = (1.5, 5.0)
DOWNLOADED_HALF_WIDTH_NM = 1.5
SAME_SCHEME_NM = 3.0  # a downloaded lane this near to a built-in one takes its place
STEP_NM = 1.0


class Lane(NamedTuple):
    """A one-way traffic lane."""

    scheme: str
    track: Points  # in the direction of the traffic
    half_width_nm: float
    depth_m: float = 0.0  # the least that it is known to have


@cache
def built_in_lanes() -> tuple[Lane, ...]:
    """The lanes of the written schemes."""
    found = []
    for name, scheme in layers.table("schemes")["scheme"].items():
        if "axis" in scheme:
            axis = layers.points(scheme["axis"])
            ways = [_to_starboard(way, scheme["offset_nm"]) for way in (axis, axis[::-1])]
        else:
            ways = [layers.points(text) for text in scheme["lanes"]]
        half_width_nm = float(np.clip(scheme["offset_nm"], *HALF_WIDTH_RANGE_NM))
        depth_m = needed_depth_m(scheme["max_draught_m"]) if "max_draught_m" in scheme else 0.0
        found += [Lane(name, way, half_width_nm, depth_m) for way in ways]
    return tuple(found)


@cache
def lanes() -> tuple[Lane, ...]:
    """The lanes in use: those downloaded, and the built-in schemes that they don't cover."""
    if not (path := layers.downloaded("lanes")):
        return built_in_lanes()
    own = tuple(
        Lane("downloaded", tuple(map(tuple, track)), DOWNLOADED_HALF_WIDTH_NM)
        for track in json.loads(path.read_bytes())
    )
    points = _lane_points(own)[0]
    covered = {
        lane.scheme
        for lane in built_in_lanes()
        if np.median(_nearest(points, _lane_points((lane,))[0])[0]) < SAME_SCHEME_NM
    }
    return own + tuple(lane for lane in built_in_lanes() if lane.scheme not in covered)


@cache
def scheme_water() -> Obstacle:
    """The water that traffic separation schemes cover: lanes, separation and inshore zones."""

    def derive() -> tuple[np.ndarray, ...]:
        parts = [raster.corridor(lane.track, lane.half_width_nm) for lane in lanes()]
        for scheme in layers.table("schemes")["scheme"].values():
            if "axis" in scheme:
                reach_nm = scheme.get("reach_nm", scheme["offset_nm"])
                parts.append(raster.corridor(layers.points(scheme["axis"]), reach_nm))
            if "inshore" in scheme:
                parts.append(raster.filled([layers.ring(scheme["inshore"])]))
        region = raster.union(parts)
        return region, *DistanceIndex.of(region)

    region, *index = cached(f"schemes-{layers.edition()}", 3, derive)
    return Obstacle(region, DistanceIndex(*index))


def lane_depths() -> tuple[Integers, np.ndarray]:
    """The depths that lanes are known to have, as a `raster.labelled` map."""
    surveyed = [lane for lane in built_in_lanes() if lane.depth_m]
    corridors = [raster.corridor(lane.track, lane.half_width_nm) for lane in surveyed]
    starts, depth_m = raster.labelled(corridors, [lane.depth_m for lane in surveyed])
    return starts, depth_m.astype(np.uint8)


def scheme_cost_nm(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    """The penalty in miles on each leg for its way through traffic schemes.

    It has two rows: for the leg as given, and for the leg reversed.
    """
    cost_nm = np.zeros((2, len(lat1)))
    near = np.flatnonzero(~scheme_water().distances.clears((lat1, lon1, lat2, lon2), SKIRT_NM / 2))
    if not len(near):
        return cost_nm
    length_nm = distance_nm(lat1[near], lon1[near], lat2[near], lon2[near])
    counts = np.ceil(length_nm / STEP_NM).astype(np.int64) + 1
    item, part = subdivide(counts)
    leg, step_nm = near[item], (length_nm / counts)[item]
    lat, lon = between(lat1[leg], lon1[leg], lat2[leg], lon2[leg], (part + 0.5) / counts[item])
    close = ~scheme_water().distances.clears((lat, lon, lat, lon), SKIRT_NM)
    leg, step_nm, lat, lon = leg[close], step_nm[close], lat[close], lon[close]
    inside = raster.holds(scheme_water().region, raster.pixel_of(lat, lon))
    flow = lane_flow(lat, lon, bearing_deg(lat, lon, lat2[leg], lon2[leg]))
    across = (flow.angle_deg > ACROSS_FLOW_DEG) & (flow.angle_deg < AGAINST_FLOW_DEG)
    parallel = np.abs(flow.angle_deg - 90) > 90 - WITH_FLOW_DEG
    for row, angle_deg in enumerate((flow.angle_deg, 180 - flow.angle_deg)):
        cases = (
            (~inside, SKIRTING_COST * (parallel & flow.abeam & (flow.off_nm < SKIRT_NM))),
            (across, CROSSING_COST),
            (flow.in_lane & (angle_deg > AGAINST_FLOW_DEG), AGAINST_COST),
            ((flow.off_nm < ON_TRACK_NM) & (angle_deg < WITH_FLOW_DEG), OFF_CENTRE_COST),
        )
        price = np.select([case for case, _ in cases], [cost for _, cost in cases], OBLIQUE_COST)
        cost_nm[row] = np.bincount(leg, price * step_nm, len(lat1))
    return cost_nm


class Flow(NamedTuple):
    """For some ships, the distance from the nearest traffic lane and the angle to its direction."""

    off_nm: Floats  # from its track
    in_lane: NDArray[np.bool_]
    abeam: NDArray[np.bool_]  # beside the lane, and not beyond an end
    angle_deg: Floats  # between the course and the lane's direction


def lane_flow(lat: Floats, lon: Floats, course_deg: Floats) -> Flow:
    """Finds the nearest traffic lane to each point, and the course's angle to its direction."""
    points, flow_deg, half_width_nm, inner = _lane_points(lanes())
    off_nm, nearest = _nearest(points, unit_vectors(lat, lon))
    angle_deg = np.abs(wrap_deg(course_deg - flow_deg[nearest]))
    return Flow(off_nm, off_nm <= half_width_nm[nearest], inner[nearest] > 0, angle_deg)


@cache
def _lane_points(chosen: tuple[Lane, ...]) -> tuple[Floats, Floats, Floats, Floats]:
    """Points along these lanes from south to north: unit vector, flow, half-width, 0 at an end."""
    rows = []
    for lane in chosen:
        lat, lon = densify_line(lane.track, STEP_NM / 2)
        flow_deg = bearing_deg(lat[:-1], lon[:-1], lat[1:], lon[1:])
        inner = np.ones(len(flow_deg))
        inner[[0, -1]] = 0
        rows.append([lat[:-1], lon[:-1], flow_deg, np.full_like(inner, lane.half_width_nm), inner])
    table = np.hstack(rows)
    lat, lon, flow_deg, half_width_nm, inner = table[:, np.argsort(table[0], kind="stable")]
    return unit_vectors(lat, lon), flow_deg, half_width_nm, inner


def _nearest(points: Floats, places: Floats) -> tuple[Floats, Integers]:
    """For each of `places`, the miles to the nearest of `points`, and its index.

    Both are unit vectors, and `points` run from south to north.
    """
    squares, nearest = np.full(len(places), np.inf), np.searchsorted(points[:, 2], places[:, 2])
    _scan_outward(points, np.ascontiguousarray(places), squares, nearest)
    return np.sqrt(squares) * EARTH_RADIUS_NM, nearest


@compiled
def _scan_outward(points: Floats, places: Floats, squares: Floats, nearest: Integers) -> None:
    """Looks north and south from `nearest` until the latitude alone puts a point too far off."""
    for n in range(len(places)):
        first = nearest[n]
        for way in (1, -1):
            at = first if way > 0 else first - 1
            while 0 <= at < len(points):
                x, y = points[at, 0] - places[n, 0], points[at, 1] - places[n, 1]
                z = points[at, 2] - places[n, 2]
                if z * z >= squares[n]:
                    break
                if x * x + y * y + z * z < squares[n]:
                    squares[n], nearest[n] = x * x + y * y + z * z, at
                at += way


def _to_starboard(axis: Points, offset_nm: float) -> Points:
    lat, lon = np.transpose(axis)
    course_deg = bearing_deg(lat[:-1], lon[:-1], lat[1:], lon[1:])
    before, after = np.append(course_deg[0], course_deg), np.append(course_deg, course_deg[-1])
    half_turn = wrap_deg(after - before) / 2
    lat, lon = destination(
        lat, lon, before + half_turn + 90, offset_nm / np.cos(np.radians(half_turn))
    )
    return tuple(zip(lat.tolist(), lon.tolist(), strict=True))
