"""The shortest way by sea from a position, through via points, to a destination."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from control.chart import ice, raster
from control.chart.access import HARBOUR_REACHES_NM, Track, access
from control.chart.distance import Obstacle
from control.chart.geodesy import densify, distance_nm, legs_nm, wrap_deg
from control.chart.harbour import RIVER_REACH_NM, SHORE_COST, HarbourSearch
from control.chart.land import on_land
from control.chart.passages import Passage, passages
from control.chart.position import Position
from control.chart.roadmap import Roadmap, roadmap
from control.chart.smoothing import smoothed
from control.chart.waters import MARGIN_NM, Waters, obstacle_of
from twin.errors import InputError
from twin.units import Floats

SHORT_PASSAGE_NM = 30.0  # between two berths this near, the way may never reach open water
BESIDE_GATE_NM = 15.0  # a search that reached only some nodes this near to a gate was stopped by it
SAME_SEA_NM = 300.0  # gates this much further off than the nearest still close the same sea


@dataclass(frozen=True)
class SeaRoute:
    """Waypoints joined by great circles. Each leg that is not `pilotage` is `Waters.navigable`."""

    lat: Floats
    lon: Floats
    pilotage: NDArray[np.bool_]  # for each leg
    is_via: NDArray[np.bool_]  # for each point

    @property
    def length_nm(self) -> float:
        """The length of the whole route."""
        return float(legs_nm(self.lat, self.lon).sum())


def sea_route(stops: Sequence[Position], waters: Waters) -> SeaRoute:
    """The shortest route through `waters` from the first stop, by the others in turn, to the last.

    Raises `InputError`, which names the stop and the cause, if there is none.
    """
    waters = waters.between(stops)
    stops = [Position(stop.lat, wrap_deg(stop.lon)) for stop in stops]
    roles = ["the start", *(f"via point {n}" for n in range(1, len(stops) - 1)), "the destination"]
    names = [f"{role} ({at.lat:.3f}, {at.lon:.3f})" for role, at in zip(roles, stops, strict=True)]
    for number, (stop, name) in enumerate(zip(stops, names, strict=True)):
        _refuse_if_closed(stop, name, waters, may_leave=number == 0)

    lat, lon, is_via = np.array([stops[0].lat]), np.array([stops[0].lon]), np.array([False])
    for ends, end_names in zip(pairwise(stops), pairwise(names), strict=True):
        lats, lons = smoothed(*_stage(ends, end_names, waters), waters)
        lat, lon = np.append(lat, lats[1:]), np.append(lon, lons[1:])
        is_via = np.append(is_via, np.arange(1, len(lats)) == len(lats) - 1)
    is_via[-1] = False
    return SeaRoute(lat, lon, ~waters.navigable(lat[:-1], lon[:-1], lat[1:], lon[1:]), is_via)


def _refuse_if_closed(stop: Position, name: str, waters: Waters, may_leave: bool) -> None:
    if waters.high_latitudes.holds(stop.lat, stop.lon):
        raise InputError(f"{name} is in the polar ice, north of {ice.POLAR_PACK_LAT:g}°N")
    around = np.array([-1, 0, 1]) / raster.PER_DEG
    pixels = stop.lat + around[:, None], stop.lon + around
    if waters.closed and not may_leave and waters.closed.holds(*pixels).all():
        for polygon, title in waters.closed_areas.items():
            if obstacle_of((polygon,)).holds(stop.lat, stop.lon):
                named = "" if polygon in waters.keep_out else ", which the ship must avoid"
                raise InputError(f"{name} is inside {title}{named}")


def _stage(
    ends: tuple[Position, Position], names: tuple[str, str], waters: Waters
) -> tuple[Track, NDArray[np.bool_]]:
    """A way from one stop to the next, not yet smoothed, and which of its legs must be kept."""
    start, end = ends
    straight = np.array([start.lat, end.lat]), np.array([start.lon, end.lon])
    direct_nm = legs_nm(*straight)[0]
    leg = start.lat, start.lon, end.lat, end.lon
    one_price = waters.eca_weight == 1 or waters.eca.distances.clears(leg, 0.0)
    if direct_nm < raster.PIXEL_NM or (one_price and waters.clear(*leg)):
        return straight, np.array([True])

    roads = roadmap(waters, *_closed_and_leaving(straight, waters))
    ways = []
    if direct_nm < SHORT_PASSAGE_NM and not roads.leaving and waters.confined(*straight).any():
        reach_nm = direct_nm + HARBOUR_REACHES_NM[0]
        harbour = HarbourSearch(start, reach_nm, waters, roads.barred, other=end)
        if np.isfinite(harbour.cost_to(*straight)[1]):
            way = harbour.way_to(end.lat, end.lon)
            ways.append((way, np.ones(len(way[0]) - 1, bool)))
    try:
        ways.append(_by_roadmap(ends, names, roads))
    except InputError:
        if not ways or on_land(*densify(*ways[0][0], raster.PIXEL_NM)).all():
            raise
    return min(ways, key=lambda way: _cost_nm(way[0], waters)) if len(ways) > 1 else ways[0]


def _closed_and_leaving(ends: Track, waters: Waters) -> tuple[Obstacle | None, Obstacle | None]:
    """The closed areas, apart from those that an end is in or at the very edge of; and those."""

    def reached(obstacle: Obstacle) -> bool:
        return bool(obstacle.distances.nearest_nm(*ends).min() <= 2 * MARGIN_NM)

    if not waters.closed or not reached(waters.closed):
        return waters.closed, None
    leaving = tuple(each for each in waters.closed_areas if reached(obstacle_of((each,))))
    closed = tuple(each for each in waters.closed_areas if each not in leaving)
    return obstacle_of(closed) if closed else None, obstacle_of(leaving)


def _cost_nm(track: Track, waters: Waters) -> float:
    points = densify(*track, raster.PIXEL_NM)
    aground = on_land(*points) | (waters.relief.at(*points) < waters.ship.draught_m)
    return legs_nm(*track).sum() + SHORE_COST * raster.PIXEL_NM * aground.sum()


def _by_roadmap(
    ends: tuple[Position, Position], names: tuple[str, str], roads: Roadmap
) -> tuple[Track, NDArray[np.bool_]]:
    nodes = roads.network.nodes
    wanted = [np.ones(len(nodes.lat), bool)] * 2
    reached = None
    for attempt in range(3):
        out, home = (access(ends[n], roads, wanted[n], outward=n == 0) for n in (0, 1))
        for end, name, way in zip(ends, names, (out, home), strict=True):
            if not way.costs and not attempt and on_land(end.lat, end.lon):
                raise InputError(
                    f"{name} can't be reached by sea: it is on land or on a lake, with no way to "
                    f"the sea within {RIVER_REACH_NM:g} nm{_hindrances(roads, ends, None)}"
                )
        if attempt and not (out.costs and home.costs):
            break
        path, listed, reached = roads.search(out.costs, home.costs, ends)
        if path:
            lat, lon = nodes.lat[path], nodes.lon[path]
            first, last = out.way_to(lat[0], lon[0]), home.way_to(lat[-1], lon[-1])
            track = (
                np.concatenate([first[0][:-1], lat, last[0][-2::-1]]),
                np.concatenate([first[1][:-1], lon, last[1][-2::-1]]),
            )
            kept = [not out.is_straight] * (len(first[0]) - 1) + listed
            return track, np.array(kept + [not home.is_straight] * (len(last[0]) - 1))
        # A user's shallows may cut the nearest nodes off from the ocean. Then look further out.
        if not (roads.waters.own_shallows or roads.waters.closed):
            break
        if reached.mean() > 0.5:
            wanted[1] = reached
        else:
            wanted[0] = wanted[0] & ~reached
    hindrances = _hindrances(roads, ends, reached)
    raise InputError(f"there is no way by sea from {names[0]} to {names[1]}{hindrances}")


def _hindrances(
    roads: Roadmap, ends: tuple[Position, Position], reached: NDArray[np.bool_] | None
) -> str:
    """What closes the way, as the end of a sentence."""
    waters = roads.waters
    areas = waters.closed_areas.items()
    causes = sorted({"the keep-out areas" if p in waters.keep_out else t for p, t in areas})
    if waters.depths:
        causes.append(f"water under {waters.needed_depth_m:g} m deep")
    shut = _shut_in_by(roads, reached, ends) if reached is not None else []
    causes += [passage.title for passage in shut if not passage.misfit(waters.ship)]
    misfits = [misfit for passage in shut if (misfit := passage.misfit(waters.ship))]
    avoids = f" that avoids {' and '.join(causes)}" if causes else ""
    return avoids + (f": {'; '.join(misfits)}" if misfits else "")


def _shut_in_by(
    roads: Roadmap, reached: NDArray[np.bool_], ends: tuple[Position, Position]
) -> list[Passage]:
    """The shut passages that stopped a search, near the end that is cut off from the ocean."""
    nodes, end = roads.network.nodes, ends[int(reached.mean() > 0.5)]
    away_nm = {}
    for name in roads.waters.shut_passages:
        lat, lon = np.mean(passages()[name].gate, axis=0)
        beside = reached[distance_nm(nodes.lat, nodes.lon, lat, lon) < BESIDE_GATE_NM]
        if 0 < beside.sum() < 0.9 * len(beside):
            away_nm[name] = distance_nm(end.lat, end.lon, lat, lon)
    return [passages()[n] for n, nm in away_nm.items() if nm < min(away_nm.values()) + SAME_SEA_NM]
