"""The shortest way by sea from a position, through via points, to its destination."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from control.chart import atlas, raster
from control.chart.geodesy import densify, distance_nm, legs_nm, unit_vectors, wrap_deg
from control.chart.harbour import DOCK_REACH_NM, RIVER_REACH_NM, SHORE_COST, HarbourSearch
from control.chart.keep_out import Polygon
from control.chart.land import on_land
from control.chart.position import Position
from control.chart.roadmap import OPEN, Roadmap, cost_per_nm, roadmap
from control.chart.smoothing import SPARE_NM, shortened
from control.chart.waters import MARGIN_NM, Waters, area_of, coast
from twin.errors import InputError
from twin.units import Floats

PILOT_REACHES_NM = (12.0, 40.0, 130.0)  # tried in turn
SHORT_PASSAGE_NM = 30.0  # between two berths this near, the way may never reach open water
IN_PASSAGE_NM = 2.0  # a ship this near to a canal's line, and on the mask's land, is in the canal
NODES_IN_SIGHT = 48
PILOTAGE_STEP_NM = 0.5  # how finely the ends of confined water are placed
LONGEST_LEG_NM = 5400.0  # nearer to the antipodes, a great circle is ill defined

Track = tuple[Floats, Floats]


@dataclass(frozen=True)
class SeaRoute:
    """Waypoints joined by great circles. Each leg that is not `pilotage` is `Waters.clear`."""

    lat: Floats
    lon: Floats
    pilotage: NDArray[np.bool_]  # for each leg
    is_via: NDArray[np.bool_]  # for each point

    @property
    def length_nm(self) -> float:
        return float(legs_nm(self.lat, self.lon).sum())


class _Access(NamedTuple):
    """The nodes at which a position joins the roadmap, at what cost and by which way."""

    costs: dict[int, float]
    way_to: Callable[[float, float], Track]


def sea_route(stops: Sequence[Position], waters: Waters) -> SeaRoute:
    """The shortest route through `waters` from the first stop, by the others in turn, to the last.

    Raises `InputError`, which names the stop and the cause, if there is none.
    """
    stops = [Position(stop.lat, wrap_deg(stop.lon)) for stop in stops]
    start = stops[0]
    names = ["the start", *(f"via point {n}" for n in range(1, len(stops) - 1)), "the destination"]
    names = [
        f"{name} ({stop.lat:.3f}, {stop.lon:.3f})" for name, stop in zip(names, stops, strict=True)
    ]
    usable = waters.open_at(start.lat, start.lon)
    for number, (stop, name) in enumerate(zip(stops, names, strict=True)):
        _check(stop, name, usable, may_leave=number == 0)

    lat, lon, is_via = np.array([stops[0].lat]), np.array([stops[0].lon]), np.array([False])
    for ends, end_names in zip(pairwise(stops), pairwise(names), strict=True):
        lats, lons = _pulled(_stage(ends, end_names, usable), usable)
        lat, lon = np.append(lat, lats[1:]), np.append(lon, lons[1:])
        is_via = np.append(is_via, np.arange(1, len(lats)) == len(lats) - 1)
    is_via[-1] = False
    return SeaRoute(lat, lon, ~waters.clear(lat[:-1], lon[:-1], lat[1:], lon[1:]), is_via)


def _check(stop: Position, name: str, waters: Waters, may_leave: bool) -> None:
    if raster.holds(waters.ice_area.region, raster.pixel_of(stop.lat, stop.lon)):
        raise InputError(f"{name} is in the polar ice, north of {atlas.PACK_ICE[0][1]}°N")
    if waters.keep_out_area and not may_leave:
        around = np.array([-1, 0, 1]) / raster.PER_DEG
        pixels = raster.pixel_of(stop.lat + around[:, None], stop.lon + around)
        if raster.holds(waters.keep_out_area.region, pixels).all():
            raise InputError(f"{name} is inside a keep-out area")


def _stage(ends: tuple[Position, Position], names: tuple[str, str], waters: Waters) -> Track:
    """A way from one stop to the next, not yet pulled taut."""
    start, end = ends
    straight = np.array([start.lat, end.lat]), np.array([start.lon, end.lon])
    direct_nm = legs_nm(*straight)[0]
    if direct_nm < raster.PIXEL_NM or waters.clear(start.lat, start.lon, end.lat, end.lon):
        return straight

    leaving = _areas_at(straight, waters)
    waters = replace(waters, keep_out=tuple(p for p in waters.keep_out if p not in leaving))
    ways = []
    if direct_nm < SHORT_PASSAGE_NM and waters.confined(*straight).any():
        pilot = HarbourSearch(start, direct_nm + PILOT_REACHES_NM[0], waters, other=end)
        if np.isfinite(pilot.cost_to(*straight)[1]) and not leaving:
            ways.append(pilot.way_to(end.lat, end.lon))
    try:
        ways.append(_by_roadmap(ends, names, waters, roadmap(waters, leaving)))
    except InputError:
        if not ways or on_land(*densify(*ways[0], raster.PIXEL_NM)).all():
            raise
    return min(ways, key=_burden_nm)


def _areas_at(points: Track, waters: Waters) -> tuple[Polygon, ...]:
    """The keep-out areas that a point is in, or at the very edge of."""

    def reached(polygons: tuple[Polygon, ...]) -> bool:
        return (
            bool(polygons)
            and area_of(polygons).distances.nearest_nm(*points).min() <= 2 * MARGIN_NM
        )

    return tuple(p for p in waters.keep_out if reached((p,))) if reached(waters.keep_out) else ()


def _burden_nm(track: Track) -> float:
    ashore = on_land(*densify(*track, raster.PIXEL_NM))
    return legs_nm(*track).sum() + SHORE_COST * raster.PIXEL_NM * ashore.sum()


def _by_roadmap(
    ends: tuple[Position, Position], names: tuple[str, str], waters: Waters, roads: Roadmap
) -> Track:
    # Any node will do, unless shallows or a barred canal cut it off from the other end.
    for wanted in (np.ones_like(roads.on_ocean), roads.on_ocean):
        out, home = (_access(end, waters, roads, wanted) for end in ends)
        path, _ = roads.search(out.costs, home.costs, ends[1].lat, ends[1].lon)
        if path:
            lat, lon = roads.nodes.lat[path], roads.nodes.lon[path]
            first, last = out.way_to(lat[0], lon[0]), home.way_to(lat[-1], lon[-1])
            return (
                np.concatenate([first[0][:-1], lat, last[0][-2::-1]]),
                np.concatenate([first[1][:-1], lon, last[1][-2::-1]]),
            )
        for end, name, gate in zip(ends, names, (out, home), strict=True):
            if not gate.costs and wanted.all() and on_land(end.lat, end.lon):
                raise InputError(
                    f"{name} can't be reached by sea: it is on land or on a lake, with no way to "
                    f"the sea within {RIVER_REACH_NM:g} nm{_hindrances(waters, canals=False)}"
                )
    raise InputError(f"there is no way by sea from {names[0]} to {names[1]}{_hindrances(waters)}")


def _hindrances(waters: Waters, canals: bool = True) -> str:
    barred = [p.name for p in atlas.PASSAGES if p.is_canal and p.name not in waters.canals]
    causes = [
        *(["the keep-out areas"] if waters.keep_out else []),
        *([f"water under {waters.needed_depth_m:g} m deep"] if waters.depths else []),
        *(f"the {name.title()} Canal" for name in barred if canals),
    ]
    return f" that avoids {' and '.join(causes)}" if causes else ""


def _access(point: Position, waters: Waters, roads: Roadmap, wanted: NDArray[np.bool_]) -> _Access:
    def straight(lat: float, lon: float) -> Track:
        return np.array([point.lat, lat]), np.array([point.lon, lon])

    nodes = np.flatnonzero(wanted & (np.diff(roads.offsets) > 0))
    nearness = (roads.points @ unit_vectors(point.lat, point.lon))[nodes]
    count = min(40 * NODES_IN_SIGHT, len(nodes) - 1)
    near = np.argpartition(-nearness, count)[:count]
    nodes = nodes[near[np.lexsort((near, -nearness[near]))]]
    lat, lon = roads.nodes.lat[nodes], roads.nodes.lon[nodes]
    away_nm = distance_nm(point.lat, point.lon, lat, lon)

    # The nearest of all, and the nearest that are well out, as small ones crowd along a coast.
    large = roads.nodes.scale_nm[nodes] >= away_nm / 8
    tried = (np.arange(len(nodes)) < NODES_IN_SIGHT) | (
        large & (large.cumsum() < 3 * NODES_IN_SIGHT)
    )
    legs = (point.lat, point.lon, lat[tried], lon[tried])
    width_nm = coast().width_nm(legs)
    in_sight = replace(waters, clearance_nm=0.0).clear(*legs) & (width_nm > 0)
    costs = np.full(len(nodes), np.inf)
    costs[tried] = np.where(
        in_sight, away_nm[tried] * cost_per_nm(width_nm, waters.clearance_nm), np.inf
    )
    if np.isinf(costs).all():
        in_passage = (roads.passage[nodes] != OPEN) & (away_nm < IN_PASSAGE_NM)
        costs[in_passage] = SHORE_COST * away_nm[in_passage]
    way_to = straight
    for dry_nm in (DOCK_REACH_NM, RIVER_REACH_NM):
        for reach_nm in PILOT_REACHES_NM:
            if np.isinf(costs).all() and len(nodes) and away_nm[0] < 1.5 * reach_nm:
                pilot = HarbourSearch(point, reach_nm, waters, dry_nm)
                costs, way_to = pilot.cost_to(lat, lon), pilot.way_to
                if pilot.shut_in:
                    break
    costs += roads.trespass_cost(point.lat, point.lon, nodes)
    found = np.isfinite(costs)
    return _Access(dict(zip(nodes[found].tolist(), costs[found].tolist(), strict=True)), way_to)


def _pulled(track: Track, waters: Waters) -> Track:
    """The track with its open stretches taut, and its confined ones no longer than they must be."""
    lats, lons, is_open = [track[0][0]], [track[1][0]], []
    for start, end in pairwise(zip(*track, strict=True)):
        lat, lon = np.transpose([start, end])
        if waters.clear(*start, *end):
            lat, lon = densify(lat, lon, LONGEST_LEG_NM)
            clear = np.ones(len(lat) - 1, bool)
        else:
            lat, lon = densify(lat, lon, PILOTAGE_STEP_NM)
            clear = waters.clear(lat[:-1], lon[:-1], lat[1:], lon[1:], 2 * SPARE_NM)
            kept = np.concatenate([[True], clear[1:] != clear[:-1], [True]])
            lat, lon, clear = lat[kept], lon[kept], clear[kept[1:]]
        lats += [*lat[1:-1], end[0]]
        lons += [*lon[1:-1], end[1]]
        is_open += list(clear)

    parts, first = [(np.array(lats[:1]), np.array(lons[:1]))], 0
    for clear_stretch, legs in groupby(is_open):
        last = first + len(list(legs))
        lat, lon = np.array(lats[first : last + 1]), np.array(lons[first : last + 1])
        lat, lon = shortened(lat, lon, waters) if clear_stretch else _straightened(lat, lon)
        parts.append((lat[1:], lon[1:]))
        first = last
    lat, lon = (np.concatenate(column) for column in zip(*parts, strict=True))
    return densify(lat, lon, LONGEST_LEG_NM)


def _straightened(lat: Floats, lon: Floats) -> Track:
    """Without the waypoints at which the course doesn't change."""
    legs = legs_nm(lat, lon)
    detour_nm = legs[:-1] + legs[1:] - distance_nm(lat[:-2], lon[:-2], lat[2:], lon[2:])
    kept = np.concatenate([[True], detour_nm > 1e-6, [True]])
    return lat[kept], lon[kept]
