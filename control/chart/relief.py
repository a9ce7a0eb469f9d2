"""The depths of the whole world on one grid, with the reefs and shoals that it misses."""

import json
import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from control.chart import layers, raster
from control.chart.cache import cached
from control.chart.depths import Depths
from control.chart.distance import along_arc, arc_of, leg_array
from control.chart.geodesy import EARTH_RADIUS_NM, NM_PER_DEG, destination
from control.chart.keep_out import Polygon, Ring
from control.chart.raster import COLUMNS, PER_DEG, Integers, Region
from control.chart.schemes import lane_depths
from twin.compiled import called, compiled
from twin.units import Floats

Codes = NDArray[np.uint8]  # whole metres, rounded down, or one of the next two
DANGER = 0  # a reef. Any other water has 1 m at least
DEEP = 255  # or unknown
SHOAL_M = 40  # no ship needs more water. Beyond it, depths only slow her, and are kept to 5 m
SHELF_M = 120  # beyond it, the largest ship loses under 0.5% of her speed (Lackenby 1963)
MAX_MARGIN_NM = 16.0
OCEAN_STEP_NM = 30.0  # with the margin, this stays within the 60 nm of a block's neighbours


class Danger(NamedTuple):
    """The outline of a reef or shoal, with the depth in metres given to it (0 for a reef)."""

    title: str
    polygon: Polygon
    depth_m: int


class Relief(NamedTuple):
    """A grid of water depths over the whole world, in whole metres.

    Cells are centred on whole multiples of their size, from 90°S and 180°W.
    """

    grid: Codes
    blocks: Codes  # for each degree square, the least of it and its eight neighbours
    lane_starts: Integers  # with the next, the depths of traffic lanes, which override the grid
    lane_depth_m: Codes

    @property
    def per_deg(self) -> int:
        """The number of cells in a degree."""
        return self.grid.shape[1] // 360

    def at(self, lat: ArrayLike, lon: ArrayLike) -> Codes:
        """The depth in metres at each point: `DANGER` on a reef, and `DEEP` beyond 120 m."""
        row = np.rint((np.asarray(lat) + 90) * self.per_deg).astype(np.int64)
        column = np.rint((np.asarray(lon) + 180) * self.per_deg).astype(np.int64)
        in_lane = np.searchsorted(self.lane_starts, raster.pixel_of(lat, lon), side="right") - 1
        return np.maximum(self.grid[row, column % self.grid.shape[1]], self.lane_depth_m[in_lane])

    def least_m(self, legs: tuple[ArrayLike, ...], margin_nm: float, enough_m: float) -> Codes:
        """The least depth within `margin_nm` of each leg, or `enough_m` if that is less."""
        ends, shape = leg_array(legs)
        least = np.full(ends.shape[1], enough_m, np.uint8)
        sound_legs(*self, ends, float(margin_nm), least)
        return least.reshape(shape)


def depth_codes(depth_m: NDArray[np.floating]) -> Codes:
    """Converts depths in metres to the grid's bytes: rounded down, and `DEEP` beyond 120 m."""
    rounded = np.where(depth_m < SHOAL_M, np.maximum(depth_m, 1), depth_m // 5 * 5)
    return np.where(depth_m < SHELF_M, rounded, DEEP).astype(np.uint8)


@cache
def dangers() -> tuple[Danger, ...]:
    """The written outlines of reefs and shoals."""
    listed = layers.table("dangers")
    return (
        *(Danger(title, (layers.ring(text),), DANGER) for title, text in listed["reefs"].items()),
        *(Danger(title, (_circle(*at),), DANGER) for title, at in listed["atolls"].items()),
        *(Danger(s["title"], (layers.ring(s["outline"]),), s["depth_m"]) for s in listed["shoal"]),
    )


def _circle(lat: float, lon: float, radius_nm: float) -> Ring:
    lats, lons = destination(lat, lon, np.arange(13) % 12 * 30.0, radius_nm)
    return tuple(zip(lons.tolist(), lats.tolist(), strict=True))


@lru_cache(maxsize=3)
def relief(depths: Depths | None = None) -> Relief:
    """The world's depth grid. Cells under a user's own `depths` are made deep, but for reefs."""
    whole = Relief(*cached(f"relief-{layers.edition()}", 4, _derive, "depths and dangers"))
    if depths is not None:  # the arrays are copy-on-write
        per_deg = whole.per_deg
        rows, columns = (
            np.arange(np.ceil(axis[0] * per_deg), axis[-1] * per_deg + 1e-9).astype(np.int64)
            for axis in (depths.lat + 90, depths.lon + 180)
        )
        known = np.isfinite(depths.at(rows[:, None] / per_deg - 90, columns / per_deg - 180))
        cells = np.ix_(rows, columns % whole.grid.shape[1])
        whole.grid[cells] = np.where(known & (whole.grid[cells] != DANGER), DEEP, whole.grid[cells])
    return whole


def _derive() -> Relief:
    with np.load(layers.downloaded("relief") or layers.DATA / "relief.npz") as stored:
        grid = stored["depth_m"]
    for danger in dangers():
        _lower(grid, raster.filled(danger.polygon), danger.depth_m)
    if path := layers.downloaded("reefs"):
        lines = [np.array(line) for line in json.loads(path.read_bytes())]
        sides = np.vstack([np.hstack([line[:-1], line[1:]]) for line in lines])
        _lower(grid, raster.traced(*sides.T), DANGER)
    per_deg = grid.shape[1] // 360
    blocks = grid[:-1].reshape(180, per_deg, -1).min(axis=1).reshape(180, 360, -1).min(axis=2)
    blocks = scipy.ndimage.minimum_filter(blocks, 3, mode=("nearest", "wrap"))
    return Relief(grid, blocks, *lane_depths())


def _lower(grid: Codes, region: Region, depth_m: int) -> None:
    """Gives each cell that the region reaches into this depth at most."""
    row, first, stop = raster.to_spans(region)
    cells = np.rint(np.column_stack([row, first, stop - 1]) * grid.shape[1] / COLUMNS)
    for line, west, east in np.unique(cells.astype(np.int64), axis=0):
        columns = np.arange(west, east + 1) % grid.shape[1]
        grid[line, columns] = np.minimum(grid[line, columns], depth_m)


@compiled(nogil=True)
def sound_legs(
    grid: Codes,
    blocks: Codes,
    lane_starts: Integers,
    lane_depth_m: Codes,
    ends: Floats,
    margin_nm: float,
    least: Codes,
) -> None:
    """Lowers `least` in place to the least depth within `margin_nm` of each leg."""
    cell_deg = 360 / grid.shape[1]
    for leg in range(len(least)):
        lat, lon, run = ends[0, leg], ends[1, leg], 0.0
        arc, heading = arc_of(lat, lon, ends[2, leg], ends[3, leg])
        while least[leg] > 0 and run <= arc:
            shrink = max(math.cos(math.radians(lat)), 0.05)
            deep = blocks[int(min(lat + 90, 179.0)), int((lon + 180) % 360) % 360] >= least[leg]
            run += (OCEAN_STEP_NM * shrink if deep else NM_PER_DEG * cell_deg) / EARTH_RADIUS_NM
            lat2, lon2 = along_arc(heading, min(run, arc))
            if not deep:
                chord = lat + 90, lon + 180, lat2 - lat, (lon2 - lon + 180) % 360 - 180
                margin_deg = margin_nm / NM_PER_DEG
                reach = cell_deg / 2 + margin_deg, cell_deg / 2 + margin_deg / shrink
                least[leg] = _sound_chord(grid, lane_starts, lane_depth_m, chord, reach, least[leg])
            lat, lon = lat2, lon2


@called
def _sound_chord(
    grid: Codes,
    lane_starts: Integers,
    lane_depth_m: Codes,
    chord: tuple[float, float, float, float],
    reach: tuple[float, float],
    least: int,
) -> int:
    """The least of `least` and of the cells whose centres are within reach of a short line.

    All is in degrees north and east: the line's start from 90°S 180°W, its run, and the reach.
    """
    (y, x, north, east), cell_deg = chord, 360 / grid.shape[1]
    for row in _cells_along(y, north, reach[0], cell_deg):
        for column in _cells_along(x, east, reach[1], cell_deg):
            depth = grid[row, column % grid.shape[1]] if 0 <= row < len(grid) else least
            if depth >= least:
                continue
            enter, leave = _clipped(y - row * cell_deg, north, reach[0], 0.0, 1.0)
            enter, leave = _clipped(x - column * cell_deg, east, reach[1], enter, leave)
            if enter <= leave:
                for share in (enter, leave):
                    at = y + share * north, x + share * east
                    least = min(least, max(depth, _lane_depth(lane_starts, lane_depth_m, at)))
    return least


@called
def _cells_along(start: float, run: float, reach: float, cell_deg: float) -> range:
    middle, half = start + run / 2, abs(run) / 2 + reach
    return range(math.ceil((middle - half) / cell_deg), math.floor((middle + half) / cell_deg) + 1)


@called
def _clipped(
    start: float, run: float, reach: float, low: float, high: float
) -> tuple[float, float]:
    """The part of `low..high` in which `start + share * run` is within `reach` of zero."""
    centre, half = -start / (run + 1e-15), reach / abs(run + 1e-15)
    return max(low, centre - half), min(high, centre + half)


@called
def _lane_depth(starts: Integers, depth_m: Codes, at: tuple[float, float]) -> int:
    """As in `Relief.at`. The search is written out, as NumPy's takes a second to compile."""
    pixel = int(at[0] * PER_DEG + 0.5) * COLUMNS + math.floor(at[1] * PER_DEG + 0.5) % COLUMNS
    low, high = 0, len(starts)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if starts[middle] <= pixel else (low, middle)
    return depth_m[low]
