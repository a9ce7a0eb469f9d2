"""The network of great-circle edges over all the seas, derived from the chart once and cached."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from control.chart import land, layers
from control.chart.cache import cached
from control.chart.geodesy import densify_line, distance_nm, unit_vectors
from control.chart.nodes import Nodes, coastal_nodes, neighbours, shoal_nodes
from control.chart.passages import gates_crossed, passages, tracks
from control.chart.raster import Integers
from control.chart.relief import SHOAL_M, Codes, relief
from control.chart.schemes import lanes, scheme_cost_nm
from control.chart.waters import MARGIN_NM, SHOAL_MARGIN_NM, coast
from twin.units import Floats

# An edge lies in open water, along a traffic lane, or on the track of a passage or a fairway.
OPEN, LANE, TRACK = 0, 1, 2
TRACK_SCALE_NM, LANE_SCALE_NM = 1.0, 4.0  # how far apart their nodes are
END_SCALES = 4  # their ends count as this much larger, and so are joined to nodes further off
EDGE_SHOAL_MARGIN_NM = SHOAL_MARGIN_NM + 0.4  # with room for smoothing to work in
BATCH = 10_000  # edges at a time, so that the working arrays stay in the processor's cache


class Edges(NamedTuple):
    """Directed edges. Those from node `i` are `offsets[i]:offsets[i + 1]` of the other arrays."""

    offsets: Integers
    end: NDArray[np.int32]
    kind: NDArray[np.uint8]
    length_nm: NDArray[np.float32]
    width_nm: NDArray[np.float32]  # how near to the coast it comes
    depth_m: Codes  # the least along it
    extra_nm: NDArray[np.float32]  # the cost of traffic schemes and of waiting at passages

    def starts(self, chosen: Integers) -> Integers:
        """The node that each of these edges starts from."""
        return np.searchsorted(self.offsets, chosen, side="right") - 1


class Network(NamedTuple):
    """A graph for sea routes to be searched in."""

    nodes: Nodes
    points: Floats  # the nodes as unit vectors
    on_track: NDArray[np.bool_]  # whether each node is on a passage's or a fairway's track
    edges: Edges


@cache
def world() -> Network:
    """The route network of the whole Earth, from the cache. The first call derives it."""
    coast(), relief()  # first, so that each step is announced as it starts
    name = f"{land.edition()}-network-{layers.edition()}"
    arrays = cached(name, 12, _derive, "the network of routes (the last step)")
    return Network(Nodes(*arrays[:3]), arrays[3], arrays[4], Edges(*arrays[5:]))


def ends_of(nodes: Nodes, start: NDArray, end: NDArray) -> tuple[Floats, Floats, Floats, Floats]:
    """The coordinates (lat1, lon1, lat2, lon2) of the edges between pairs of nodes."""
    return nodes.lat[start], nodes.lon[start], nodes.lat[end], nodes.lon[end]


def edges_among(nodes: Nodes, first: int = 0, listed: Integers | None = None) -> Edges:
    """Builds edges both ways between nearby nodes with no land between, from node `first` on.

    `listed` has rows (start, end, kind) for the edges of lanes and tracks.
    """
    listed = np.empty((0, 3), np.int64) if listed is None else listed
    count, (low, high) = len(nodes.lat), neighbours(nodes, first)
    twice = np.isin(low * count + high, listed[:, :2].min(1) * count + listed[:, :2].max(1))
    low, high = low[~twice], high[~twice]
    low, high = _with_no_land_at_quarters(nodes, low, high)
    width_nm = coast().width_nm(ends_of(nodes, low, high))
    in_sight = width_nm > MARGIN_NM
    start, end = np.append(low[in_sight], listed[:, 0]), np.append(high[in_sight], listed[:, 1])
    kind = np.append(np.full(in_sight.sum(), OPEN), listed[:, 2])
    width_nm = np.append(width_nm[in_sight], np.zeros(len(listed)))

    measured = [
        _measure(
            ends_of(nodes, start[at : at + BATCH], end[at : at + BATCH]), kind[at : at + BATCH]
        )
        for at in range(0, len(start) + 1, BATCH)
    ]
    length_nm, depth_m, onward_nm, back_nm = map(np.concatenate, zip(*measured, strict=True))
    two_way = np.flatnonzero(kind != LANE)
    starts = np.append(start, end[two_way])
    order = np.argsort(starts, kind="stable")
    source = np.append(np.arange(len(start)), two_way)[order]
    return Edges(
        np.append(0, np.cumsum(np.bincount(starts, minlength=count))),
        np.append(end, start[two_way])[order].astype(np.int32),
        kind.astype(np.uint8)[source],
        length_nm.astype(np.float32)[source],
        width_nm.astype(np.float32)[source],
        depth_m[source],
        np.append(onward_nm, back_nm[two_way]).astype(np.float32)[order],
    )


def _with_no_land_at_quarters(
    nodes: Nodes, low: Integers, high: Integers
) -> tuple[Integers, Integers]:
    """A third of the pairs have land between them, and three points find most of that cheaply."""
    points = unit_vectors(nodes.lat, nodes.lon).T.copy()
    afloat = np.ones(len(low), bool)
    for first in range(0, len(low), BATCH):
        batch = slice(first, first + BATCH)
        start, end = points.take(low[batch], axis=1), points.take(high[batch], axis=1)
        for share in (0.25, 0.5, 0.75):
            x, y, z = start + share * (end - start)
            lat, lon = np.degrees([np.arctan2(z, np.sqrt(x * x + y * y)), np.arctan2(y, x)])
            afloat[batch] &= ~land.on_land(lat, lon)
    return low[afloat], high[afloat]


def _measure(legs: tuple[Floats, Floats, Floats, Floats], kind: Integers) -> tuple[NDArray, ...]:
    """Each leg's length and least depth, and its extra cost onward and back."""
    delays_nm = np.array([passage.delay_nm for passage in passages().values()])
    delay_nm = np.isfinite(gates_crossed(*legs)) @ delays_nm
    onward_nm, back_nm = scheme_cost_nm(*legs) * (kind == OPEN)
    depth_m = relief().least_m(legs, EDGE_SHOAL_MARGIN_NM, SHOAL_M)
    return distance_nm(*legs), depth_m, delay_nm + onward_nm, delay_nm + back_nm


def _derive() -> tuple[NDArray, ...]:
    parts = [coastal_nodes(), shoal_nodes(relief().grid, coast().nearest_nm)]
    lines = [(track, TRACK, TRACK_SCALE_NM) for track in tracks().values()]
    lines += [(lane.track, LANE, LANE_SCALE_NM) for lane in lanes()]
    listed, count = [], sum(len(part.lat) for part in parts)
    junctions: dict[tuple[float, float], int] = {}  # tracks that share a point meet there
    for line, kind, scale_nm in lines:
        lat, lon = densify_line(line, scale_nm)
        places = zip(lat.round(4).tolist(), lon.round(4).tolist(), strict=True)
        numbers = [junctions.setdefault(place, count + n) for n, place in enumerate(places)]
        listed.append(np.column_stack([numbers[:-1], numbers[1:], np.full(len(lat) - 1, kind)]))
        scales_nm = np.full(len(lat), scale_nm)
        scales_nm[[0, -1]] *= END_SCALES
        parts.append(Nodes(lat, lon, scales_nm))
        count += len(lat)
    nodes = Nodes.join(*parts)
    edges = edges_among(nodes, listed=np.vstack(listed))

    # Only what the ocean reaches is kept, so that any node in sight is a way out.
    start = np.repeat(np.arange(count), np.diff(edges.offsets))
    graph = scipy.sparse.coo_array(
        (np.ones(len(start), bool), (start, edges.end)), shape=(count, count)
    )
    body = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    kept = body == np.bincount(body).argmax()
    on_track = np.bincount(start[edges.kind == TRACK], minlength=count) > 0
    end, *others = (column[kept[start]] for column in edges[1:])
    nodes = Nodes(*(column[kept] for column in nodes))
    return (
        *nodes,
        unit_vectors(nodes.lat, nodes.lon),
        on_track[kept],
        np.append(0, np.cumsum(np.diff(edges.offsets)[kept])),
        (np.cumsum(kept) - 1).astype(np.int32)[end],
        *others,
    )
