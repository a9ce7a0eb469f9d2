"""How far points and great-circle legs stay from a region.

The region's rows are merged into strips of five heights. A strip holds all that its rows hold, so
the distance to its runs is a lower bound, and tall strips give it in a few steps. Thinner strips
are read only when that bound is too rough. A leg is walked in steps as long as the distance just
found, so nothing between two steps can be missed, however small.
"""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from control.chart import raster
from control.chart.geodesy import EARTH_RADIUS_NM
from control.chart.raster import COLUMNS, PER_DEG, PIXEL_NM, ROWS, Region
from twin.compiled import called, compiled, inlined
from twin.units import Floats

STRIP_ROWS = (256, 64, 16, 4, 1)
HORIZON_NM = 150.0  # nothing further away is looked for
TOUCH_NM = 0.01  # a leg this near to its limit has reached it
BATCH = 100_000  # more legs than this, as when the world is surveyed, are shared among the cores
PIXEL_RAD = math.radians(1 / PER_DEG)

# The sine and cosine of a latitude, a longitude, and the sine and cosine of a course from there.
Heading = tuple[float, float, float, float, float]


class DistanceIndex(NamedTuple):
    """A region, in a form that gives the distance to it quickly.

    Strip `i` starts and stops at the columns `edges[offsets[i]:offsets[i + 1]]`.
    """

    edges: NDArray[np.int32]
    offsets: NDArray[np.int64]

    @classmethod
    def of(cls, region: Region) -> "DistanceIndex":
        """Builds the index for a region of pixels."""
        row, first, stop = raster.to_spans(region)
        edges, counts = [], []
        for height in STRIP_ROWS:
            strip, west, east = raster.to_spans(raster.from_spans(row // height, first, stop))
            edges.append(np.column_stack([west, east]).ravel())
            counts.append(2 * np.bincount(strip, minlength=ROWS // height + 1))
        offsets = np.append(0, np.cumsum(np.concatenate(counts)))
        return cls(np.concatenate(edges).astype(np.int32), offsets)

    def nearest_nm(self, lat: ArrayLike, lon: ArrayLike, sharpness: float = 16.0) -> Floats:
        """The distance from each point to the region, up to 150 nm.

        It is understated by one part in `sharpness` at most.
        """
        return self._walk((lat, lon, lat, lon), 0.0, 1.0, sharpness)

    def clears(self, legs: tuple[ArrayLike, ...], margin_nm: float) -> NDArray[np.bool_]:
        """Whether each leg (lat1, lon1, lat2, lon2) stays over `margin_nm` away all along."""
        return self._walk(legs, margin_nm, 1.0, 1.0) > 0

    def width_nm(self, legs: tuple[ArrayLike, ...]) -> Floats:
        """The least distance from each leg to the region, to about a tenth. 0 if it touches."""
        return self._walk(legs, 0.0, 0.7, 6.0)

    def _walk(
        self, legs: tuple[ArrayLike, ...], margin_nm: float, stride: float, sharpness: float
    ) -> Floats:
        columns, shape = leg_array(legs)
        least = np.full(shape, HORIZON_NM)
        how = float(margin_nm), stride, float(sharpness)
        results = least.reshape(-1)

        def walk(first: int) -> None:
            batch = slice(first, first + BATCH)
            chosen = np.ascontiguousarray(columns[:, batch])
            walk_legs(self.edges, self.offsets, chosen, *how, results[batch])

        if least.size <= BATCH:
            walk(0)
        else:
            with ThreadPoolExecutor(os.cpu_count()) as cores:
                list(cores.map(walk, range(0, least.size, BATCH)))
        return least


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A region of land-mask pixels, with the index that measures distances to it."""

    region: Region
    distances: DistanceIndex

    @classmethod
    def of(cls, region: Region) -> "Obstacle":
        """The obstacle that covers a region of pixels."""
        return cls(region, DistanceIndex.of(region))

    def holds(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point is in the region."""
        return raster.holds(self.region, raster.pixel_of(lat, lon))


def leg_array(legs: tuple[ArrayLike, ...]) -> tuple[Floats, tuple[int, ...]]:
    """(lat1, lon1, lat2, lon2) broadcast into four flat rows, and the shape that they had."""
    shape = np.broadcast(*legs).shape
    ends = np.empty((4, *shape))
    ends[0], ends[1], ends[2], ends[3] = legs
    return ends.reshape(4, -1), shape


@called
def arc_of(lat1: float, lon1: float, lat2: float, lon2: float) -> tuple[float, Heading]:
    """A great circle's length in radians, and its start in the form that `along_arc` takes."""
    sin1, cos1 = math.sin(math.radians(lat1)), math.cos(math.radians(lat1))
    sin2, cos2 = math.sin(math.radians(lat2)), math.cos(math.radians(lat2))
    apart = math.radians(lon2 - lon1)
    east, north = cos2 * math.sin(apart), cos1 * sin2 - sin1 * cos2 * math.cos(apart)
    chord = max(math.sqrt(east * east + north * north), 1e-300)
    arc = math.atan2(chord, sin1 * sin2 + cos1 * cos2 * math.cos(apart))
    return arc, (sin1, cos1, lon1, east / chord, north / chord)


@called
def along_arc(heading: Heading, run: float) -> tuple[float, float]:
    """The latitude and longitude reached after `run` radians along a great circle."""
    sin1, cos1, lon, east, north = heading
    ahead, aside = math.cos(run), math.sin(run)
    lat = math.degrees(math.asin(max(min(sin1 * ahead + cos1 * aside * north, 1.0), -1.0)))
    return lat, lon + math.degrees(math.atan2(aside * east, cos1 * ahead - sin1 * aside * north))


@inlined
def _columns_to_run(edges: NDArray[np.int32], first: int, stop: int, column: float) -> float:
    low, count, whole = first, stop - first, int(column)
    while count > 1:  # a binary search with no branch to mispredict, and no negative index
        half = count >> 1
        low += half * (edges[np.uintp(low + half)] <= whole)
        count -= half
    low += edges[np.uintp(low)] <= whole
    if (low - first) & 1:
        return 0.0
    west = edges[low - 1] if low > first else edges[stop - 1] - COLUMNS
    east = edges[low] if low < stop else edges[first] + COLUMNS
    return min(column - west, east - column)


@called
def _nearest_nm(
    edges: NDArray[np.int32],
    offsets: NDArray[np.int64],
    lat: float,
    lon: float,
    margin_nm: float,
    sharpness: float,
    most_nm: float,
) -> float:
    """A lower bound on the distance. Strips too tall for a distance of `most_nm` are not read."""
    row = min((lat + 90) * PER_DEG + 0.5, ROWS - 0.5)
    column = ((lon + 180) * PER_DEG + 0.5) % COLUMNS
    shrink = math.cos(math.radians(lat))
    horizon = (HORIZON_NM / PIXEL_NM) ** 2
    base, strips, nearest_nm = 0, 0, 0.0
    for height in STRIP_ROWS:
        base, strips = base + strips, ROWS // height + 1
        own, enough_nm = int(row / height), sharpness * height * PIXEL_NM
        if height > 1 and most_nm - margin_nm < enough_nm:
            continue
        nearest = horizon  # squared, in pixel heights
        for way in (1, -1):
            strip = own if way > 0 else own - 1
            while 0 <= strip < strips:
                rows = max(strip * height - row, row - (strip + 1) * height, 0.0)
                if rows * rows >= nearest:
                    break
                first, stop = offsets[base + strip], offsets[base + strip + 1]
                if first < stop:
                    # The haversine formula, with each sine and cosine replaced by a lower bound.
                    columns = _columns_to_run(edges, first, stop, column)
                    narrowing = shrink * max(shrink - (rows + height) * PIXEL_RAD, 0.0)
                    bend = 1 - (columns * PIXEL_RAD) ** 2 / 12
                    nearest = min(nearest, rows * rows + narrowing * bend * columns * columns)
                strip += way
        nearest_nm = max(nearest_nm, math.sqrt(nearest) * PIXEL_NM)
        if nearest == horizon or nearest_nm - margin_nm >= enough_nm:
            break
    return nearest_nm


@compiled(nogil=True)
def walk_legs(
    edges: NDArray[np.int32],
    offsets: NDArray[np.int64],
    ends: Floats,
    margin_nm: float,
    stride: float,
    sharpness: float,
    least: Floats,
) -> None:
    """Steps along legs, and lowers `least` in place to each one's distance from a region.

    It becomes 0 for a leg that comes within `margin_nm`. Legs that are already 0 are skipped.
    """
    start, start_nm = (math.nan, math.nan), 0.0  # legs that fan out from a point measure it once
    for leg in range(len(least)):
        lat, lon, lat2, lon2 = ends[0, leg], ends[1, leg], ends[2, leg], ends[3, leg]
        if not (abs(lat) <= 90 and abs(lat2) <= 90 and math.isfinite(lon + lon2)):
            least[leg] = 0.0
        if least[leg] == 0:
            continue
        arc, heading, run = 0.0, (0.0, 0.0, 0.0, 0.0, 0.0), 0.0
        if lat != lat2 or lon != lon2:
            arc, heading = arc_of(lat, lon, lat2, lon2)
        if lat != start[0] or lon != start[1]:
            start = lat, lon
            start_nm = _nearest_nm(edges, offsets, lat, lon, margin_nm, sharpness, math.inf)
        off_nm = start_nm
        while off_nm - margin_nm >= TOUCH_NM:
            least[leg] = min(least[leg], off_nm)
            step_nm = stride * (off_nm - margin_nm)
            run += step_nm / EARTH_RADIUS_NM
            if run >= arc:
                break
            lat, lon = along_arc(heading, run)
            most_nm = off_nm + step_nm if off_nm < HORIZON_NM / 2 else math.inf
            off_nm = _nearest_nm(edges, offsets, lat, lon, margin_nm, sharpness, most_nm)
        else:
            least[leg] = 0.0
