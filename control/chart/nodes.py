"""The network's nodes: down each channel, off each coast and shoal, and over the open sea."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from control.chart import layers, raster
from control.chart.geodesy import NM_PER_DEG, destination, unit_vectors, wrap_deg
from control.chart.raster import Integers, Region
from twin.units import Floats

# A node of one scale lies about that far from the shore, and twice that far from the next.
SCALES_NM = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
OCEAN_SCALE_NM = 64.0
COASTAL_SCALE_NM = 8.0  # below it, only the middle of a channel is marked
SHORE_RANGE = (0.6, 1.5)  # in scales
NARROWEST_NM = 0.3
# Across a channel, the distance to the shore peaks in the middle. This is the least sharpness of
# that peak: 2 between parallel shores, and 0 off a straight one.
LEAST_PEAK = 0.9
# The depth contours whose corners get nodes, and the scale of those nodes.
CONTOURS_M = (5, 8, 11, 14, 18, 22, 26, 30)
SHOAL_SCALE_NM = 4.0
SHOAL_LAT = 72.0  # nearer to the poles there are none, as the relief is little surveyed
LATTICE_STRIDE = 1 << 16
STORED_PER_DEG = 10_000  # the stored nodes are rounded to 11 m

DistanceToShore = Callable[[Floats, Floats], Floats]


class Nodes(NamedTuple):
    """The positions of the route network's nodes, each with its spacing from its neighbours."""

    lat: Floats
    lon: Floats
    scale_nm: Floats

    @classmethod
    def join(cls, *parts: "Nodes") -> "Nodes":
        """Concatenates several sets of nodes."""
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def coastal_nodes() -> Nodes:
    """The nodes along the world's coasts and over its oceans, from `tools/chart/nodes.py`."""
    with np.load(layers.DATA / "nodes.npz") as stored:
        steps = np.moveaxis(stored["steps"], 1, 2).copy().view("<i4")[..., 0]
    return Nodes(*steps.cumsum(axis=1) / STORED_PER_DEG)


def nodes_around(region: Region, nearest_nm: DistanceToShore, max_cells: float = np.inf) -> Nodes:
    """Nodes in the water that borders `region`, at each scale that takes `max_cells` at most."""
    shore = raster.centre_of(raster.outline(region))
    found = []
    for scale_nm in SCALES_NM:
        shore = _centres(_distinct(_cells(*shore, scale_nm)), scale_nm)
        if len(shore[0]) > max_cells and scale_nm < SCALES_NM[-1]:
            continue
        lat, lon = _centres(_cells_near(*shore, scale_nm), scale_nm)
        off_nm = nearest_nm(lat, lon)
        least_nm, most_nm = (scale_nm * share for share in SHORE_RANGE)
        least_nm = NARROWEST_NM if scale_nm == SCALES_NM[0] else least_nm
        near = (off_nm > least_nm / 2) & (off_nm <= most_nm)
        lat, lon, off_nm = lat[near], lon[near], off_nm[near]
        lat, lon, in_channel = _to_mid_channel(lat, lon, off_nm, scale_nm, nearest_nm)
        if scale_nm < COASTAL_SCALE_NM:
            lat, lon = lat[in_channel], lon[in_channel]
        found.append(_thinned(lat, lon, nearest_nm(lat, lon), least_nm, scale_nm))
    return Nodes.join(*found)


def shoal_nodes(depth_m: np.ndarray, nearest_nm: DistanceToShore) -> Nodes:
    """Nodes in the cells of a relief that lie diagonally off a corner of a depth contour."""
    per_deg = depth_m.shape[1] // 360
    level = np.searchsorted(CONTOURS_M, np.arange(256), side="right").astype(np.uint8)
    found = []
    for south in np.arange(90 - SHOAL_LAT, 90 + SHOAL_LAT, 8).astype(int) * per_deg:
        band = level[depth_m[south - 1 : south + 8 * per_deg + 1]]
        corner = np.zeros(band[1:-1].shape, bool)
        for beside in (band[:-2], band[2:]):
            for east in (-1, 1):
                around = np.minimum(np.minimum(band[1:-1], beside), np.roll(band[1:-1], east, 1))
                corner |= np.roll(beside, east, 1) < around
        row, column = np.nonzero(corner)
        found.append([(south + row) / per_deg - 90, column / per_deg - 180, band[row + 1, column]])
    lat, lon, levels = np.hstack(found)
    afloat = nearest_nm(lat, lon) > SCALES_NM[0]
    nodes = _thinned(lat[afloat], lon[afloat], levels[afloat], 0.0, SHOAL_SCALE_NM / 2)
    return nodes._replace(scale_nm=np.full(len(nodes.lat), SHOAL_SCALE_NM))


def ocean_nodes(nearest_nm: DistanceToShore) -> Nodes:
    """Nodes on a lattice over the open sea."""
    everywhere = np.meshgrid(np.arange(-80.0, 82.0), np.arange(-180.0, 180.0))
    cells = _distinct(_cells(everywhere[0], everywhere[1], 2 * OCEAN_SCALE_NM))
    lat, lon = _centres(cells, 2 * OCEAN_SCALE_NM)
    return _thinned(lat, lon, nearest_nm(lat, lon), SCALES_NM[-1], OCEAN_SCALE_NM)


def neighbours(nodes: Nodes, first: int = 0) -> tuple[Integers, Integers]:
    """Pairs of nodes worth joining, for the nodes from `first` on. Each pair comes once."""
    points = unit_vectors(nodes.lat, nodes.lon)
    own_scale = np.where(np.arange(len(points)) >= first, nodes.scale_nm, np.inf)
    pairs = [np.empty(0, np.int64)]
    for scale_nm in (*SCALES_NM, OCEAN_SCALE_NM):
        targets = np.flatnonzero(nodes.scale_nm >= scale_nm)
        tree = scipy.spatial.KDTree(points[targets])
        # To its peers, to the next scales up, and to whatever is nearest.
        peers = 36 if scale_nm == OCEAN_SCALE_NM else 20 if scale_nm >= COASTAL_SCALE_NM else 12
        for chosen, count in (
            (own_scale == scale_nm, peers + 1),
            ((own_scale < scale_nm) & (own_scale >= scale_nm / 4), 3),
            (np.isfinite(own_scale) & (own_scale > scale_nm) & (scale_nm == SCALES_NM[0]), 9),
        ):
            sources = np.flatnonzero(chosen)[:, None]
            found = targets[tree.query(points[chosen], count)[1]]
            low, high = np.minimum(sources, found), np.maximum(sources, found)
            pairs.append((low * len(points) + high)[low != high])
    return np.divmod(_distinct(np.concatenate(pairs)), len(points))


def _to_mid_channel(
    lat: Floats, lon: Floats, off_nm: Floats, scale_nm: float, nearest_nm: DistanceToShore
) -> tuple[Floats, Floats, np.ndarray]:
    """Moves each point that is in a channel to its middle, and says which those are."""
    across_deg = np.array([[0.0], [45.0], [90.0], [135.0]])
    step_nm = np.minimum(scale_nm, off_nm + scale_nm / 4)
    ahead = nearest_nm(*destination(lat, lon, across_deg, step_nm))
    # The distance falls by a step at most, so where it rises ahead there can be no peak.
    way, at = np.nonzero(ahead < off_nm + (1 - LEAST_PEAK) * step_nm)
    astern = np.broadcast_to(off_nm, ahead.shape).copy()
    astern[way, at] = nearest_nm(*destination(lat[at], lon[at], across_deg[way, 0], -step_nm[at]))
    peak = (2 * off_nm - ahead - astern) / step_nm
    best = peak.argmax(axis=0), np.arange(len(lat))
    in_channel = peak[best] > LEAST_PEAK
    shift_nm = np.where(in_channel, (ahead - astern)[best] / 2, 0.0)
    return (*destination(lat, lon, across_deg[best[0], 0], shift_nm), in_channel)


def _thinned(lat: Floats, lon: Floats, off_nm: Floats, least_nm: float, scale_nm: float) -> Nodes:
    """In each cell of twice the scale, the point with the most room, if that is enough."""
    order = np.argsort(-off_nm, kind="stable")[: np.count_nonzero(off_nm >= least_nm)]
    kept = order[np.unique(_cells(lat[order], lon[order], 2 * scale_nm), return_index=True)[1]]
    return Nodes(lat[kept], lon[kept], np.full(len(kept), scale_nm))


def _distinct(numbers: Integers) -> Integers:
    """As `np.unique`, whose hash table takes many times as long on millions of integers."""
    numbers = np.sort(numbers, axis=None)
    return numbers[np.diff(numbers, prepend=-1) != 0]


def _cells_in_row(row: Integers, size_nm: float) -> Floats:
    lat = (row + 0.5) * size_nm / NM_PER_DEG - 90
    return np.maximum(np.round(360 * NM_PER_DEG * np.cos(np.radians(lat)) / size_nm), 1)


def _cells(lat: Floats, lon: Floats, size_nm: float) -> Integers:
    """Each point's cell, on a lattice whose cells are about square at every latitude."""
    row = (np.clip(lat + 90, 0, 180) * NM_PER_DEG / size_nm).astype(np.int64)
    column = (lon + 180) % 360 / 360 * _cells_in_row(row, size_nm)
    return row * LATTICE_STRIDE + column.astype(np.int64)


def _centres(cells: Integers, size_nm: float) -> tuple[Floats, Floats]:
    row, column = np.divmod(cells, LATTICE_STRIDE)
    lat = np.minimum((row + 0.5) * size_nm / NM_PER_DEG - 90, 90)
    return lat, wrap_deg((column + 0.5) / _cells_in_row(row, size_nm) * 360 - 180)


def _cells_near(lat: Floats, lon: Floats, size_nm: float) -> Integers:
    step_deg = size_nm / NM_PER_DEG
    east_deg = step_deg / np.maximum(np.cos(np.radians(lat)), 0.01)
    steps = [(north, east) for north in (-1, 0, 1) for east in (-1, 0, 1)]
    around = [
        _cells(lat + north * step_deg, lon + east * east_deg, size_nm) for north, east in steps
    ]
    return _distinct(np.concatenate(around))
