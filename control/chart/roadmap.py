"""A network of great-circle legs over all the seas, and the A* search through it.

The network of the whole Earth is derived from the land mask once. A voyage adds nodes round its
own keep-out areas and shallows, and prices each leg for its clearance.
"""

import heapq
import zlib
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from control.chart import atlas, land, raster
from control.chart.cache import cached
from control.chart.distance import DistanceIndex
from control.chart.geodesy import between, densify, distance_nm, unit_vectors
from control.chart.keep_out import Polygon
from control.chart.nodes import SCALES_NM, Nodes, neighbours, nodes_around, ocean_nodes
from control.chart.raster import Integers
from control.chart.waters import MARGIN_NM, Obstacle, Waters, area_of, coast, coast_region
from twin.units import Floats

# What a mile costs, in miles of open water.
PASSAGE_COST = 1.5  # in a canal or a listed strait, where ships go slowly
NARROW_COST = (5.0, 30.0)  # inside the clearance: at its edge, and at the shore
TRESPASS_COST = 30.0  # in a keep-out area that the ship is already in
WIDTH_DOUBT = 1.1  # a leg's width is known to about a tenth
OPEN = -1


class Edges(NamedTuple):
    start: Integers
    end: Integers
    length_nm: Floats
    width_nm: Floats  # how near to the coast the leg comes
    passage: Integers  # its place in `atlas.PASSAGES`, or OPEN

    @classmethod
    def join(cls, *parts: "Edges") -> "Edges":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def only(self, chosen: NDArray[np.bool_]) -> "Edges":
        return Edges._make(column[chosen] for column in self)


@dataclass(frozen=True)
class Roadmap:
    nodes: Nodes
    passage: Integers  # of each node
    # The legs from node `i` are `offsets[i]:offsets[i + 1]` of `ends` and `costs`.
    offsets: Integers
    ends: Integers
    costs: Floats
    body: Integers  # nodes that can be reached from each other have the same
    leaving: Obstacle | None  # the keep-out areas that may be crossed, at a price

    @cached_property
    def points(self) -> Floats:
        return unit_vectors(self.nodes.lat, self.nodes.lon)

    @cached_property
    def on_ocean(self) -> NDArray[np.bool_]:
        return self.body == np.bincount(self.body).argmax()

    def trespass_cost(self, lat: float, lon: float, nodes: Integers) -> Floats:
        """What the leg from a point to each node costs, beyond its miles."""
        if not self.leaving:
            return np.zeros(len(nodes))
        ends = lat, lon, self.nodes.lat[nodes], self.nodes.lon[nodes]
        along = raster.pixel_of(*between(*ends, np.linspace(0, 1, 32)[:, None]))
        inside = raster.holds(self.leaving.region, along).mean(axis=0)
        return TRESPASS_COST * inside * distance_nm(*ends)

    def search(
        self, entries: dict[int, float], exits: dict[int, float], lat: float, lon: float
    ) -> tuple[list[int], float]:
        """The cheapest nodes from an entry to an exit, each with its cost, towards a point."""
        so_far, to_leave = np.full((2, len(self.body)), np.inf)
        so_far[list(entries)], to_leave[list(exits)] = list(entries.values()), list(exits.values())
        before = np.full(len(self.body), -1)
        direct_nm = distance_nm(self.nodes.lat, self.nodes.lon, lat, lon)
        node = _a_star(self.offsets, self.ends, self.costs, direct_nm, to_leave, so_far, before)
        cost = so_far[node] + to_leave[node] if node >= 0 else np.inf
        path = []
        while node >= 0:
            path.append(int(node))
            node = before[node]
        return path[::-1], cost


def cost_per_nm(width_nm: Floats, clearance_nm: float) -> Floats:
    """Water inside the clearance is dear, not barred: it may be the only way."""
    shortfall = 1 - width_nm / (WIDTH_DOUBT * clearance_nm)
    return np.where(shortfall > 0, np.interp(shortfall, (0, 1), NARROW_COST), 1.0)


@lru_cache(maxsize=4)
def roadmap(waters: Waters, leaving: tuple[Polygon, ...] = ()) -> Roadmap:
    """The legs that `waters` allow. The areas in `leaving` may be crossed, at a price."""
    nodes, legs = _world()
    left = area_of(leaving) if leaving else None
    if own := [area for area in (waters.keep_out_area, waters.shallow_area, left) if area]:
        barriers = [coast(), *(area.distances for area in own)]
        more = nodes_around(
            raster.union(area.region for area in own),
            lambda lat, lon: np.minimum.reduce([each.nearest_nm(lat, lon) for each in barriers]),
        )
        first, nodes = len(nodes.lat), Nodes.join(nodes, more)
        legs = Edges.join(legs, _open_legs(nodes, first))

    in_passage = legs.passage != OPEN
    passage = np.full(len(nodes.lat), OPEN)
    passage[legs.start[in_passage]] = passage[legs.end[in_passage]] = legs.passage[in_passage]
    barred = [
        number
        for number, each in enumerate(atlas.PASSAGES)
        if each.is_canal and each.name not in waters.canals
    ]
    shut = np.isin(legs.passage, barred) | _touch(waters.ice_area.distances, nodes, legs)
    if waters.keep_out_area:
        shut |= _touch(waters.keep_out_area.distances, nodes, legs)
    if waters.shallow_area:  # a dredged channel is narrower than a bathymetry's cells
        shut |= _touch(waters.shallow_area.distances, nodes, legs) & ~in_passage
    price = np.where(in_passage, PASSAGE_COST, cost_per_nm(legs.width_nm, waters.clearance_nm))
    if left:
        price[_touch(left.distances, nodes, legs)] *= TRESPASS_COST

    one_way = _graph(nodes, legs.only(~shut), (legs.length_nm * price)[~shut] + 1e-9).tocsr()
    graph = one_way + one_way.T
    body = connected_components(one_way, directed=False)[1]
    offsets, ends = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    return Roadmap(nodes, passage, offsets, ends, graph.data, body, left)


def _graph(nodes: Nodes, legs: Edges, costs: Floats) -> coo_array:
    return coo_array((costs, (legs.start, legs.end)), shape=(len(nodes.lat),) * 2)


def _ends(nodes: Nodes, start: Integers, end: Integers) -> tuple[Floats, ...]:
    return nodes.lat[start], nodes.lon[start], nodes.lat[end], nodes.lon[end]


def _touch(barrier: DistanceIndex, nodes: Nodes, legs: Edges) -> NDArray[np.bool_]:
    room_nm = barrier.nearest_nm(nodes.lat, nodes.lon, 1.0) - 2 * MARGIN_NM
    at_start, at_end = room_nm[legs.start], room_nm[legs.end]
    touch = np.minimum(at_start, at_end) <= 0
    doubt = ~touch & (at_start + at_end <= legs.length_nm)
    touch[doubt] = ~barrier.clears(_ends(nodes, legs.start[doubt], legs.end[doubt]), 2 * MARGIN_NM)
    return touch


def _open_legs(nodes: Nodes, first: int = 0) -> Edges:
    start, end = neighbours(nodes, first)
    ends = _ends(nodes, start, end)
    legs = Edges(start, end, distance_nm(*ends), coast().width_nm(ends), np.full_like(start, OPEN))
    return legs.only(legs.width_nm > MARGIN_NM)


@cache
def _world() -> tuple[Nodes, Edges]:
    listed = zlib.crc32(repr(atlas.PASSAGES).encode())
    arrays = cached(f"{land.edition()}-roadmap-{listed:08x}", 8, _survey_world)
    return Nodes(*arrays[:3]), Edges(*arrays[3:])


def _survey_world() -> tuple[NDArray, ...]:
    nearest_nm = coast().nearest_nm
    nodes = Nodes.join(nodes_around(coast_region(), nearest_nm), ocean_nodes(nearest_nm))
    passages = []
    for number, passage in enumerate(atlas.PASSAGES):
        lat, lon = np.transpose(passage.points)
        lat, lon = densify(lat, lon, SCALES_NM[0])
        start = len(nodes.lat) + np.arange(len(lat) - 1)
        nodes = Nodes.join(nodes, Nodes(lat, lon, np.full(len(lat), SCALES_NM[0])))
        length_nm = distance_nm(*_ends(nodes, start, start + 1))
        passages.append(
            Edges(start, start + 1, length_nm, 0 * length_nm, np.full_like(start, number))
        )
    listed, found = Edges.join(*passages), _open_legs(nodes)
    twice = np.isin(found.start, listed.start) & (found.end == found.start + 1)
    legs = Edges.join(listed, found.only(~twice))

    # Only what the ocean reaches is kept, so that any node in sight is a way out.
    body = connected_components(_graph(nodes, legs, legs.length_nm + 1), directed=False)[1]
    kept = body == np.bincount(body).argmax()
    legs, renumbered = legs.only(kept[legs.start]), np.cumsum(kept) - 1
    legs = legs._replace(start=renumbered[legs.start], end=renumbered[legs.end])
    return (*(column[kept] for column in nodes), *legs)


@njit(cache=True, nogil=True)
def _a_star(
    offsets: Integers,
    ends: Integers,
    costs: Floats,
    direct_nm: Floats,
    to_leave: Floats,
    so_far: Floats,
    before: Integers,
) -> int:
    """The node where the cheapest path leaves the network, or -1. Fills `so_far` and `before`."""
    frontier = [(np.inf, -1)]
    for node in range(len(so_far)):
        if so_far[node] < np.inf:
            heapq.heappush(frontier, (so_far[node] + direct_nm[node], node))
    last, least = -1, np.inf
    while True:
        bound, node = heapq.heappop(frontier)
        if bound >= least:
            return last
        if bound > so_far[node] + direct_nm[node]:
            continue
        if so_far[node] + to_leave[node] < least:
            last, least = node, so_far[node] + to_leave[node]
        for leg in range(offsets[node], offsets[node + 1]):
            end, cost = ends[leg], so_far[node] + costs[leg]
            if cost < so_far[end]:
                so_far[end], before[end] = cost, node
                heapq.heappush(frontier, (cost + direct_nm[end], end))
