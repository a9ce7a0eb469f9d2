"""Shortens a path from the network: by string pulling in open water, and by cost elsewhere."""

from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from control.chart.conditions import eca_share
from control.chart.costs import leg_costs
from control.chart.geodesy import (
    Numbers,
    bearing_deg,
    between,
    densify,
    destination,
    distance_nm,
    legs_nm,
    subdivide,
)
from control.chart.schemes import scheme_cost_nm
from control.chart.waters import Waters
from twin.units import Floats

# A short cut keeps this much more than the clearance, so that a ship on it is not on the edge.
SPARE_NM = 0.15
WAYPOINT_NM = 0.25  # what one more waypoint must save
LOOK_AHEAD = 40
SWEEPS = 12
# A corner is cut between points at these shares of the way to the waypoints on either side.
_SHARES = np.array([0.0, 0.004, 0.015, 0.05, 0.15, 0.35, 0.65, 1.0])
_ADDED = (_SHARES < 1).astype(int)[:, None] + (_SHARES < 1) - 1

BOUNDARY_STEP_NM = 0.5  # how finely the ends of open and of navigable water are placed
ECA_SAMPLES = 200  # along a leg, to find where it leaves an emission control area
LONGEST_LEG_NM = 5400.0  # nearer to the antipodes, a great circle is ill defined
# Outside open water, a short cut skips up to this many nodes and miles, and is costed in pieces.
SKIP_NODES, SKIP_NM, PIECE_NM = 5, 150.0, 4.0
# A leg that comes too near is bent by the least of these that clears it, at a share of its length.
BENDS_NM, BEND_SHARES = (1.0, -1.0, 2.5, -2.5, 5.0, -5.0), (0.5, 0.25, 0.75)

Point = tuple[float, float]
Track = tuple[Floats, Floats]


def smoothed(track: Track, listed: NDArray[np.bool_], waters: Waters) -> Track:
    """The track, shortened. Its `listed` legs are kept, unless they are in open water.

    It has a waypoint wherever open water or pilotage water begins or ends.
    """
    track = _short_cuts(*_bent_clear(track, listed, waters), waters)
    lat, lon, is_open = _cut_at_boundaries(track, waters)
    parts, first = [(lat[:1], lon[:1])], 0
    for (clear, _), legs in groupby(is_open):
        last = first + len(list(legs))
        stretch = lat[first : last + 1], lon[first : last + 1]
        lats, lons = _pulled(*stretch, waters) if clear else _straightened(*stretch)
        parts.append((lats[1:], lons[1:]))
        first = last
    lat, lon = (np.concatenate(column) for column in zip(*parts, strict=True))
    return densify(lat, lon, LONGEST_LEG_NM)


def _bent_clear(
    track: Track, listed: NDArray[np.bool_], waters: Waters
) -> tuple[Track, NDArray[np.bool_]]:
    """The track with a bend in each leg that only just misses open water, and its listed legs."""
    lat, lon = track
    leg = np.flatnonzero(~listed & ~waters.clear(lat[:-1], lon[:-1], lat[1:], lon[1:], SPARE_NM))
    start, end = (lat[leg, None], lon[leg, None]), (lat[leg + 1, None], lon[leg + 1, None])
    aside_nm, share = (each.ravel() for each in np.meshgrid(BENDS_NM, BEND_SHARES, indexing="ij"))
    abeam = between(*start, *end, share)
    bend = destination(*abeam, bearing_deg(*abeam, *end) + 90, aside_nm)
    clear = waters.clear(*start, *bend, SPARE_NM) & waters.clear(*bend, *end, SPARE_NM)
    mended = np.flatnonzero(clear.any(axis=1))
    lats, lons = (axis[mended, clear.argmax(axis=1)[mended]] for axis in bend)
    at = leg[mended] + 1
    return (np.insert(lat, at, lats), np.insert(lon, at, lons)), np.insert(listed, at, False)


def _short_cuts(track: Track, listed: NDArray[np.bool_], waters: Waters) -> Track:
    """The cheapest way through the track's nodes, where it is not in open water."""
    lat, lon = track
    tight = ~waters.clear(lat[:-1], lon[:-1], lat[1:], lon[1:])
    along_nm, kept, tights = (np.append(0, np.cumsum(v)) for v in (legs_nm(*track), listed, tight))
    start, skipped = np.divmod(np.arange(len(lat) * SKIP_NODES), SKIP_NODES)
    end = start + skipped + 2
    start, end = start[end < len(lat)], end[end < len(lat)]
    worth = (kept[end] == kept[start]) & (tights[end] > tights[start])
    worth &= along_nm[end] - along_nm[start] < SKIP_NM
    start, end = start[worth], end[worth]
    for obstacle in (waters.high_latitudes, waters.gates, waters.closed, waters.own_shallows):
        if obstacle:
            free = obstacle.distances.clears((lat[start], lon[start], lat[end], lon[end]), SPARE_NM)
            start, end = start[free], end[free]
    if not len(start):
        return track
    item, part = subdivide(end - start)
    own = np.unique(start[item] + part)  # the legs that might be replaced
    costs = _piecewise_costs(track, np.append(start, own), np.append(end, own + 1), waters)
    step = np.zeros(len(lat) - 1)
    step[own] = np.minimum(costs[len(start) :], 1e9)
    so_far, before = np.zeros(len(lat)), np.arange(len(lat)) - 1
    for node in range(1, len(lat)):
        so_far[node] = so_far[node - 1] + step[node - 1] + WAYPOINT_NM
        for cut in np.flatnonzero(end == node):
            if (cost := so_far[start[cut]] + costs[cut] + WAYPOINT_NM) < so_far[node]:
                so_far[node], before[node] = cost, start[cut]
    path = [len(lat) - 1]
    while path[0]:
        path.insert(0, before[path[0]])
    return lat[path], lon[path]


def _piecewise_costs(track: Track, start: NDArray, end: NDArray, waters: Waters) -> Floats:
    lat, lon = track
    legs = lat[start], lon[start], lat[end], lon[end]
    counts = np.ceil(distance_nm(*legs) / PIECE_NM + 1e-9).astype(np.int64)
    leg, part = subdivide(counts)
    lat1, lon1, lat2, lon2 = (each[leg] for each in legs)
    lats, lons = between(lat1, lon1, lat2, lon2, (part + np.array([[0], [1]])) / counts[leg])
    from_end_nm = distance_nm(lats[0], lons[0], lat[[0, -1], None], lon[[0, -1], None]).min(axis=0)
    costs = leg_costs(waters, (lats[0], lons[0], lats[1], lons[1]), from_end_nm)
    return np.bincount(leg, costs) + scheme_cost_nm(*legs)[0]


def _cut_at_boundaries(track: Track, waters: Waters) -> tuple[Floats, Floats, list[list[bool]]]:
    """The track with more waypoints, and for each leg whether it is clear and is navigable."""
    lat, lon = track
    length_nm, whole = legs_nm(lat, lon), waters.clear(lat[:-1], lon[:-1], lat[1:], lon[1:])
    counts = np.ceil(length_nm / np.where(whole, LONGEST_LEG_NM, BOUNDARY_STEP_NM) + 1e-9)
    leg, part = subdivide(counts.astype(np.int64))
    lats, lons = between(lat[leg], lon[leg], lat[leg + 1], lon[leg + 1], part / counts[leg])
    lats = np.append(np.where(part == 0, lat[leg], lats), lat[-1])
    lons = np.append(np.where(part == 0, lon[leg], lons), lon[-1])
    cut = np.flatnonzero(~whole[leg])
    pieces = lats[cut], lons[cut], lats[cut + 1], lons[cut + 1]
    state = np.ones((len(leg), 2), bool)
    state[cut, 0] = waters.clear(*pieces, 2 * SPARE_NM)
    state[cut, 1] = waters.navigable(*pieces, SPARE_NM)
    kept = (part == 0) | whole[leg] | np.append(True, (state[1:] != state[:-1]).any(axis=1))
    return (
        np.append(lats[:-1][kept], lat[-1]),
        np.append(lons[:-1][kept], lon[-1]),
        state[kept].tolist(),
    )


def _straightened(lat: Floats, lon: Floats) -> Track:
    """Without the waypoints at which the course doesn't change."""
    legs = legs_nm(lat, lon)
    detour_nm = legs[:-1] + legs[1:] - distance_nm(lat[:-2], lon[:-2], lat[2:], lon[2:])
    kept = np.concatenate([[True], detour_nm > 1e-6, [True]])
    return lat[kept], lon[kept]


def _weighted_nm(
    waters: Waters, lat1: Numbers, lon1: Numbers, lat2: Numbers, lon2: Numbers
) -> Floats:
    """The length of each leg, with its miles in emission control areas at their price."""
    legs = lat1, lon1, lat2, lon2
    if waters.eca_weight == 1:
        return distance_nm(*legs)
    return distance_nm(*legs) * (
        1 + (waters.eca_weight - 1) * eca_share(waters, *legs, ECA_SAMPLES)
    )


def _pulled(lat: Floats, lon: Floats, waters: Waters) -> tuple[Floats, Floats]:
    """A track between the same ends that is no longer, and clear if this one is."""
    track = _skipping(lat, lon, waters)
    settled: set[tuple[Point, ...]] = set()
    for _ in range(SWEEPS):
        pulled = track[:1]
        for corner, after in pairwise(track[1:]):
            bend = (pulled[-1], corner, after)
            cut = [corner] if bend in settled else _cut(*bend, waters)
            if cut == [corner]:
                settled.add(bend)
            pulled += cut
        pulled.append(track[-1])
        if pulled == track:
            break
        track = pulled
    lats, lons = np.transpose(track)
    return lats, lons


def _skipping(lat: Floats, lon: Floats, waters: Waters) -> list[Point]:
    """From each waypoint, straight to the furthest one in sight."""
    kept = [0]
    along_nm = np.append(0, np.cumsum(_weighted_nm(waters, lat[:-1], lon[:-1], lat[1:], lon[1:])))
    while (here := kept[-1]) < len(lat) - 1:
        ahead = slice(here + 1, here + 1 + LOOK_AHEAD)
        in_sight = waters.clear(lat[here], lon[here], lat[ahead], lon[ahead], SPARE_NM)
        if waters.eca_weight != 1:
            direct_nm = _weighted_nm(waters, lat[here], lon[here], lat[ahead], lon[ahead])
            in_sight &= direct_nm <= along_nm[ahead] - along_nm[here]
        kept.append(here + 1 + int(np.flatnonzero(in_sight).max(initial=0)))
    return list(zip(lat[kept], lon[kept], strict=True))


def _cut(before: Point, corner: Point, after: Point, waters: Waters) -> list[Point]:
    """The none, one or two waypoints that best take the corner's place."""
    lat1, lon1 = between(*corner, *before, _SHARES[:, None])
    lat2, lon2 = between(*corner, *after, _SHARES)
    round_nm = _weighted_nm(waters, *corner, lat1, lon1) + _weighted_nm(waters, *corner, lat2, lon2)
    gain_nm = round_nm - _weighted_nm(waters, lat1, lon1, lat2, lon2) - WAYPOINT_NM * _ADDED
    back, on = np.nonzero(gain_nm > WAYPOINT_NM / 5)
    clear = waters.clear(lat1[back, 0], lon1[back, 0], lat2[on], lon2[on], SPARE_NM)
    if not clear.any():
        return [corner]
    best = np.where(clear, gain_nm[back, on], 0).argmax()
    back, on = back[best], on[best]
    cuts = ((lat1[back, 0], lon1[back, 0], _SHARES[back]), (lat2[on], lon2[on], _SHARES[on]))
    return [(lat, lon) for lat, lon, share in cuts if share < 1]
