"""Pulls a track through open water taut, as a string round the headlands."""

from itertools import pairwise

import numpy as np

from control.chart.geodesy import between, distance_nm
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

Point = tuple[float, float]


def shortened(lat: Floats, lon: Floats, waters: Waters) -> tuple[Floats, Floats]:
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
    while (here := kept[-1]) < len(lat) - 1:
        ahead = slice(here + 1, here + 1 + LOOK_AHEAD)
        in_sight = waters.clear(lat[here], lon[here], lat[ahead], lon[ahead], SPARE_NM)
        kept.append(here + 1 + int(np.flatnonzero(in_sight).max(initial=0)))
    return list(zip(lat[kept], lon[kept], strict=True))


def _cut(before: Point, corner: Point, after: Point, waters: Waters) -> list[Point]:
    """The none, one or two waypoints that best take the corner's place."""
    lat1, lon1 = between(*corner, *before, _SHARES[:, None])
    lat2, lon2 = between(*corner, *after, _SHARES)
    round_nm = _SHARES[:, None] * distance_nm(*corner, *before)
    round_nm = round_nm + _SHARES * distance_nm(*corner, *after)
    gain_nm = round_nm - distance_nm(lat1, lon1, lat2, lon2) - WAYPOINT_NM * _ADDED
    back, on = np.nonzero(gain_nm > WAYPOINT_NM / 5)
    clear = waters.clear(lat1[back, 0], lon1[back, 0], lat2[on], lon2[on], SPARE_NM)
    if not clear.any():
        return [corner]
    best = np.where(clear, gain_nm[back, on], 0).argmax()
    back, on = back[best], on[best]
    cuts = ((lat1[back, 0], lon1[back, 0], _SHARES[back]), (lat2[on], lon2[on], _SHARES[on]))
    return [(lat, lon) for lat, lon, share in cuts if share < 1]
