"""The network as one voyage may use it, and the A* search through it.

The world's network is shared and never changed. A voyage adds nodes round its own closed areas and
shallows, and flags the edges that it may not use or must pay more for.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from control.chart import raster
from control.chart.costs import ICE_COST, TRESPASS_COST, Margins, cost_per_nm
from control.chart.depths import Depths
from control.chart.distance import Obstacle
from control.chart.geodesy import EARTH_RADIUS_NM, subdivide, unit_vectors
from control.chart.network import (
    EDGE_SHOAL_MARGIN_NM,
    TRACK,
    Edges,
    Network,
    edges_among,
    ends_of,
    world,
)
from control.chart.nodes import Nodes, nodes_around
from control.chart.position import Position
from control.chart.raster import Integers
from control.chart.relief import SHOAL_M, relief
from control.chart.waters import MARGIN_NM, Waters, coast
from twin.compiled import called, compiled
from twin.sea.variables import Index
from twin.units import Floats

BARRED, IN_ICE, TRESPASS = 1, 2, 4  # the flags of an edge
# Round a voyage's own areas, a scale that needs more cells than this is left out. That bounds the
# work of an intricate outline, at the price of its narrowest gaps.
MAX_OWN_CELLS = 6000
TOUCHING_NM = 2 * MARGIN_NM  # an edge this near to an obstacle is flagged
_TOP = np.intp(0)  # of the heap. Numba would compile its callee again for a Python constant
Flags = NDArray[np.uint8]


class SearchResult(NamedTuple):
    """The path that A* found through the route network, and the nodes that it visited."""

    nodes: list[int]  # empty where there is no way
    listed: list[bool]  # for each edge, whether it is on a lane or a track
    reached: NDArray[np.bool_]  # the nodes that the search came to


@dataclass(frozen=True)
class Roadmap:
    """The route network for one voyage, with the edges that are barred or cost more flagged."""

    waters: Waters
    network: Network  # all the nodes, with the voyage's own edges
    edges: tuple[Edges, Edges]
    own: tuple[Obstacle, ...]  # those that have nodes of their own
    leaving: Obstacle | None  # the closed areas that may be crossed, at a price
    barred: list[Obstacle]

    def search(
        self, entries: dict[int, float], exits: dict[int, float], ends: tuple[Position, Position]
    ) -> SearchResult:
        """Runs A* from any entry node to any exit node. The dicts give each node's added cost."""
        if not self.own:
            # Flagging the world's edges takes far longer than a search. Flags only add cost, so a
            # path that is found without them, and would have none, is still the cheapest.
            world_flags, own_flags = (np.zeros(len(part.end), np.uint8) for part in self.edges)
            found = self._search(entries, exits, ends, (world_flags, own_flags))
            if found.nodes and self._keeps_clear(np.array(found.nodes)):
                return found
        return self._search(entries, exits, ends, self._flags)

    @property
    def _rules(self) -> list[tuple[Obstacle, int]]:
        """Each obstacle, with the flag of an edge that touches it."""
        rules = [(each, BARRED) for each in self.barred] + [(self.waters.ice, IN_ICE)]
        return [*rules, (self.leaving, TRESPASS)] if self.leaving else rules

    def _keeps_clear(self, path: Integers) -> bool:
        legs = ends_of(self.network.nodes, path[:-1], path[1:])
        return all(each.distances.clears(legs, 2 * TOUCHING_NM).all() for each, _ in self._rules)

    @cached_property
    def _flags(self) -> tuple[Flags, Flags]:
        flags = []
        for part, around in zip(self.edges, (None, self.own), strict=True):
            flag = np.zeros(len(part.end), np.uint8)
            for obstacle, value in self._rules:
                flag[_touching(obstacle, around)] |= value
            # A dredged channel is narrower than a bathymetry's cells.
            if shallows := self.waters.own_shallows:
                shallow = _touching(shallows, around)
                flag[shallow[part.kind[shallow] != TRACK]] |= BARRED
            flags.append(flag)
        return flags[0], flags[1]

    def _search(
        self,
        entries: dict[int, float],
        exits: dict[int, float],
        ends: tuple[Position, Position],
        flags: tuple[Flags, Flags],
    ) -> SearchResult:
        nodes, points = self.network.nodes, self.network.points
        so_far, to_leave = np.full((2, len(points)), np.inf)
        so_far[list(entries)], to_leave[list(exits)] = list(entries.values()), list(exits.values())
        weight = np.ones(len(points))
        if self.waters.eca_weight != 1:
            weight[self.waters.eca.holds(nodes.lat, nodes.lon)] = self.waters.eca_weight
        start, goal = (unit_vectors(end.lat, end.lon) for end in ends)
        before, listed = np.full(len(points), -1), np.zeros(len(points), bool)
        node = _a_star(
            *(self.edges, flags, Margins.of(self.waters), weight, float(weight.min())),
            *(points, start, goal, to_leave, so_far, before, listed),
            *(np.empty(len(points), np.int64), np.full(len(points), -1), np.empty(len(points))),
        )
        path: list[int] = []
        while node >= 0:
            path.insert(0, int(node))
            node = before[node]
        return SearchResult(path, listed[path[1:]].tolist(), np.isfinite(so_far))


def roadmap(waters: Waters, closed: Obstacle | None, leaving: Obstacle | None) -> Roadmap:
    """Builds the route network for these waters.

    `closed` areas are barred. The ship is already inside those of `leaving`, so they only cost
    more.
    """
    own = tuple(each for each in (closed, waters.own_shallows, leaving) if each)
    network = _with_nodes_around(own)
    barred = [each for each in (waters.high_latitudes, waters.gates, closed) if each]
    edges = _world_edges(waters.depths), network.edges
    return Roadmap(waters, network, edges, own, leaving, barred)


@lru_cache(maxsize=6)
def _with_nodes_around(own: tuple[Obstacle, ...]) -> Network:
    """The world's nodes and more round these obstacles, with only the edges of the new ones."""
    nodes, points, on_track, edges = world()
    if not own:
        return Network(nodes, points, on_track, Edges._make(column[:0] for column in edges))
    indexes = [coast(), *(obstacle.distances for obstacle in own)]
    more = nodes_around(
        raster.union(obstacle.region for obstacle in own),
        lambda lat, lon: np.minimum.reduce([index.nearest_nm(lat, lon) for index in indexes]),
        MAX_OWN_CELLS,
    )
    joined = Nodes.join(nodes, more)
    return Network(
        joined,
        np.vstack([points, unit_vectors(more.lat, more.lon)]),
        np.append(on_track, np.zeros(len(more.lat), bool)),
        edges_among(joined, len(points)),
    )


@lru_cache(maxsize=2)
def _world_edges(depths: Depths | None) -> Edges:
    """The world's edges, sounded again where a user's own depths replace the relief."""
    nodes, _, _, edges = world()
    if depths is None:
        return edges
    shallow = np.flatnonzero(edges.depth_m < SHOAL_M)
    legs = ends_of(nodes, edges.starts(shallow), edges.end[shallow])
    depth_m = edges.depth_m.copy()
    depth_m[shallow] = relief(depths).least_m(legs, EDGE_SHOAL_MARGIN_NM, SHOAL_M)
    return edges._replace(depth_m=depth_m)


@lru_cache(maxsize=48)
def _touching(obstacle: Obstacle, around: tuple[Obstacle, ...] | None) -> NDArray[np.int32]:
    """The edges that touch an obstacle: of the world, or of the nodes `around` some obstacles."""
    nodes, _, _, edges = world() if around is None else _with_nodes_around(around)
    if not len(edges.end) or not len(obstacle.region):
        return np.empty(0, np.int32)
    counts = np.diff(edges.offsets)
    used = np.flatnonzero(counts)
    room_nm = np.zeros(len(counts))
    room_nm[used] = obstacle.distances.nearest_nm(nodes.lat[used], nodes.lon[used], 1.0)
    room_nm -= TOUCHING_NM
    near = used[room_nm[used] <= np.maximum.reduceat(edges.length_nm, edges.offsets[used])]
    item, part = subdivide(counts[near])
    start, edge = near[item], edges.offsets[near][item] + part
    at_start, at_end = room_nm[start], room_nm[edges.end[edge]]
    touch = np.minimum(at_start, at_end) <= 0
    unsure = ~touch & (at_start + at_end <= edges.length_nm[edge])
    legs = ends_of(nodes, start[unsure], edges.end[edge[unsure]])
    touch[unsure] = ~obstacle.distances.clears(legs, TOUCHING_NM)
    return edge[touch].astype(np.int32)


@called
def _arc_nm(points: Floats, node: Index, to: Floats) -> float:
    dot = points[node, 0] * to[0] + points[node, 1] * to[1] + points[node, 2] * to[2]
    return EARTH_RADIUS_NM * math.acos(max(min(dot, 1.0), -1.0))


@called
def _place(
    heap: Integers, slot: Integers, bound: Floats, node: Index, at: Index, size: Index
) -> None:
    """Puts a node into a binary heap at `at`, and sifts it up or down by its `bound`."""
    while at > 0 and bound[heap[(at - 1) >> 1]] > bound[node]:
        heap[at] = heap[(at - 1) >> 1]
        slot[heap[at]], at = at, (at - 1) >> 1
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and bound[heap[child + 1]] < bound[heap[child]]:
            child += 1
        if bound[heap[child]] >= bound[node]:
            break
        heap[at] = heap[child]
        slot[heap[at]], at = at, child
    heap[at], slot[node] = node, at


@compiled(nogil=True)
def _a_star(
    edge_sets: tuple[Edges, Edges],
    flag_sets: tuple[Flags, Flags],
    margins: Margins,
    weight: Floats,
    least_weight: float,
    points: Floats,
    start: Floats,
    goal: Floats,
    to_leave: Floats,
    so_far: Floats,
    before: Integers,
    listed: NDArray[np.bool_],
    heap: Integers,
    slot: Integers,
    bound: Floats,
) -> int:
    """The node where the cheapest path leaves the network, or -1.

    Fills `so_far`, `before` and `listed`. The last three arrays are working space.
    """
    size, last, least = _TOP, -1, np.inf
    for node in range(len(so_far)):
        if so_far[node] < np.inf:
            bound[node] = so_far[node] + least_weight * _arc_nm(points, node, goal)
            size += 1
            _place(heap, slot, bound, node, size - 1, size)
    while size and bound[heap[0]] < least:
        node, size = heap[0], size - 1
        _place(heap, slot, bound, heap[size], _TOP, size)
        slot[node] = -1
        if so_far[node] + to_leave[node] < least:
            last, least = node, so_far[node] + to_leave[node]
        from_end_nm = min(_arc_nm(points, node, start), _arc_nm(points, node, goal))
        for part in range(2):
            offsets, ends, kind, length_nm, width_nm, depth_m, extra_nm = edge_sets[part]
            flags = flag_sets[part]
            if node + 1 >= len(offsets):
                continue
            for edge in range(offsets[node], offsets[node + 1]):
                end = np.intp(ends[edge])
                if flags[edge] & BARRED or so_far[end] <= so_far[node]:
                    continue
                price = cost_per_nm(margins, kind[edge], width_nm[edge], depth_m[edge], from_end_nm)
                price *= (weight[node] + weight[end]) / 2
                price *= ICE_COST if flags[edge] & IN_ICE else 1.0
                price *= TRESPASS_COST if flags[edge] & TRESPASS else 1.0
                cost = so_far[node] + price * length_nm[edge] + extra_nm[edge]
                if cost < so_far[end]:
                    so_far[end], before[end], listed[end] = cost, node, kind[edge] > 0
                    bound[end] = cost + least_weight * _arc_nm(points, end, goal)
                    if slot[end] < 0:
                        slot[end], size = size, size + 1
                    _place(heap, slot, bound, end, slot[end], size)
    return last
