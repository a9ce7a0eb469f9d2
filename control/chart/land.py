"""The GSHHG land mask (Wessel and Smith 1996), as `roaring-landmask` has it at 15 arc-seconds.

That library takes over a second and 429 MB in each process, and answers only point by point. So
its mask is read once into runs of pixels, which are cached and shared.
"""

import struct
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version

import numpy as np
from numpy.typing import ArrayLike, NDArray

from control.chart import raster
from control.chart.cache import cached
from control.chart.raster import Region
from twin.units import Floats

BATCH = 10_000  # points or runs at a time, so that the working arrays stay in the processor's cache


def on_land(lat: ArrayLike, lon: ArrayLike) -> NDArray[np.bool_]:
    """Whether each point is on land in the GSHHG mask, which counts lakes as land."""
    return raster.holds(land(), raster.pixel_of(lat, lon))


def land() -> Region:
    """All land, lakes included, as a cached region of 15-arc-second pixels."""
    return _regions()[0]


def shoreline() -> Region:
    """The pixels that the coast runs through. A river too narrow for the mask still shows here."""
    return _regions()[1]


def edition() -> str:
    """The version of the mask, for the names of cached files."""
    return f"gshhg-{version('roaring-landmask')}"


@cache
def _regions() -> tuple[Region, ...]:
    return cached(f"{edition()}-land", 2, _read_mask, "the coastline")


def _read_mask() -> tuple[Region, Region]:
    """The land and the shoreline. Only pixels by a coast are asked for: all take minutes."""
    from roaring_landmask import LandmaskProvider, RoaringMask, Shapes

    shore = raster.union(
        raster.traced(*sides) for sides in _coast_sides(Shapes.wkb(LandmaskProvider.Gshhg))
    )
    rows = np.arange(raster.ROWS)
    date_line = raster.from_spans(rows, np.full_like(rows, -1), np.full_like(rows, 1))
    # The mask's land reaches up to a pixel further than the polygons that it was drawn from.
    asked = raster.union([raster.grown(shore, 2), date_line])
    mask = RoaringMask.new(LandmaskProvider.Gshhg)
    changes, ashore = [], False
    for first in range(0, len(asked), BATCH):
        pixels = raster.pixels_in(asked[first : first + BATCH])
        lat, lon = raster.centre_of(pixels)
        is_land = mask.contains_many(lon, lat)
        changes.append(pixels[is_land != np.append(ashore, is_land[:-1])])
        ashore = is_land[-1]
    return np.concatenate(changes), shore


def _coast_sides(wkb: bytes) -> Iterator[tuple[Floats, ...]]:
    """Batches of sides (lat1, lon1, lat2, lon2), from a little-endian WKB multipolygon."""
    rings: list[Floats] = []
    gap = np.full((1, 2), np.nan)
    (polygons,), at, points = struct.unpack_from("<I", wkb, 5), 9, 0
    for polygon in range(polygons):
        (ring_count,), at = struct.unpack_from("<I", wkb, at + 5), at + 9
        for _ in range(ring_count):
            (count,) = struct.unpack_from("<I", wkb, at)
            rings += [np.frombuffer(wkb, "<f8", 2 * count, at + 4).reshape(-1, 2), gap]
            at, points = at + 4 + 16 * count, points + count
        if points > BATCH or polygon == polygons - 1:
            lon, lat = np.concatenate(rings).T
            starts = np.flatnonzero(np.isfinite(lat[:-1] + lat[1:]))
            for start in np.array_split(starts, len(starts) // BATCH + 1):
                yield lat[start], lon[start], lat[start + 1], lon[start + 1]
            rings, points = [], 0
