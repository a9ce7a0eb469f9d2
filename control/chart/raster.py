"""Regions of the globe, as runs of pixels on the land mask's grid of 15 arc-seconds.

Pixels are numbered row by row, from the south and from 180°W. A region is the sorted array of the
numbers at which it starts and stops, so all the land on Earth takes some megabytes. Land, ice,
keep-out areas and shallows all take this one form.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from control.chart.geodesy import bearing_deg, densify_line, destination, subdivide, wrap_deg
from twin.units import Floats

PER_DEG = 240
COLUMNS = 360 * PER_DEG
ROWS = 180 * PER_DEG
PIXEL_NM = 60 / PER_DEG
CORRIDOR_STEP_NM = 25.0  # over this length, a great circle is straight to a fraction of a pixel

Integers = NDArray[np.int64]
Region = Integers  # start, stop, start, stop, ...
NOWHERE: Region = np.empty(0, np.int64)


def row_of(lat: ArrayLike) -> Integers:
    """The row at a latitude. Pixels are centred on whole multiples of 15 arc-seconds."""
    row = np.floor(np.asarray(lat, float) * PER_DEG + (ROWS / 2 + 0.5))
    return np.clip(row, 0, ROWS - 1).astype(np.int64)


def column_of(lon: ArrayLike) -> Integers:
    """The column at a longitude. One past 180° gives a column past the last."""
    return np.floor(np.asarray(lon, float) * PER_DEG + (COLUMNS / 2 + 0.5)).astype(np.int64)


def pixel_of(lat: ArrayLike, lon: ArrayLike) -> Integers:
    """The number of the pixel that each point is in."""
    return row_of(lat) * COLUMNS + column_of(lon) % COLUMNS


def centre_of(pixel: Integers) -> tuple[Floats, Floats]:
    """The latitude and longitude of each pixel."""
    row, column = np.divmod(pixel, COLUMNS)
    return row / PER_DEG - 90, column / PER_DEG - 180


def holds(region: Region, pixel: Integers) -> NDArray[np.bool_]:
    """Whether each pixel is in the region."""
    return np.searchsorted(region, pixel, side="right") % 2 == 1


def merge(starts: Integers, stops: Integers) -> Region:
    """The region that these runs cover, in any order and overlapping or not."""
    if not len(starts):
        return NOWHERE
    starts, stops = np.sort(starts), np.sort(stops)
    gap = starts[1:] > stops[:-1]
    return np.column_stack([starts[np.append(True, gap)], stops[np.append(gap, True)]]).ravel()


def union(regions: Iterable[Region]) -> Region:
    """The region that covers all of these regions."""
    runs = np.concatenate([NOWHERE, *regions])
    return merge(runs[::2], runs[1::2])


def from_spans(row: Integers, first: Integers, stop: Integers) -> Region:
    """The region made of columns `first` up to `stop` of each row. It may cross the date line."""
    width = np.minimum(stop - first, COLUMNS)
    first, origin = first % COLUMNS, row * COLUMNS
    over = first + width - COLUMNS
    wraps = over > 0
    return merge(
        np.append(origin + first, origin[wraps]),
        np.append(origin + np.minimum(first + width, COLUMNS), (origin + over)[wraps]),
    )


def to_spans(region: Region) -> tuple[Integers, Integers, Integers]:
    """The region's runs, cut at the ends of rows: row, first column, and the column it stops at."""
    starts, stops = region[::2], region[1::2]
    run, part = subdivide((stops - 1) // COLUMNS - starts // COLUMNS + 1)
    row = starts[run] // COLUMNS + part
    origin = row * COLUMNS
    return row, np.maximum(starts[run] - origin, 0), np.minimum(stops[run] - origin, COLUMNS)


def grown(region: Region, pixels: int = 1) -> Region:
    """The region, and each pixel that is within so many rows and columns of it."""
    row, first, stop = to_spans(region)
    wider = from_spans(row, first - pixels, stop + pixels)
    shifts = range(-pixels * COLUMNS, pixels * COLUMNS + 1, COLUMNS)
    whole = union(wider + shift for shift in shifts).clip(0, ROWS * COLUMNS).reshape(-1, 2)
    return whole[whole[:, 0] < whole[:, 1]].ravel()


def pixels_in(region: Region) -> Integers:
    """The number of every pixel in the region."""
    run, part = subdivide(region[1::2] - region[::2])
    return region[::2][run] + part


def outline(region: Region) -> Integers:
    """Flat numbers of the pixels on or just outside a region's edge, unsorted."""
    changed = pixels_in(np.sort(np.append(region, region + COLUMNS)))
    pixels = np.append(region, changed)
    return pixels[pixels < ROWS * COLUMNS]


def traced(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Region:
    """Each pixel touched by these lines, which are straight in latitude and longitude."""
    south = row_of(np.minimum(lat1, lat2))
    line, part = subdivide(row_of(np.maximum(lat1, lat2)) - south + 1)
    row = south[line] + part
    rise = (lat2 - lat1)[line]
    level = rise == 0
    columns = []
    for side in (0, 1):
        edge_lat = (row + side - 0.5) / PER_DEG - 90
        share = np.where(level, side, (edge_lat - lat1[line]) / np.where(level, 1, rise))
        columns.append(column_of(lon1[line] + np.clip(share, 0, 1) * (lon2 - lon1)[line]))
    return from_spans(row, np.minimum(*columns), np.maximum(*columns) + 1)


def filled(rings: Iterable[ArrayLike]) -> Region:
    """Each pixel touched by a polygon: closed rings of (lon, lat), the outline and its holes."""
    sides = [np.hstack([ring[:-1], ring[1:]]) for ring in map(np.asarray, rings)]
    lon1, lat1, lon2, lat2 = np.vstack(sides).astype(float).T
    row1, row2 = (np.ceil((lat + 90) * PER_DEG).astype(np.int64) for lat in (lat1, lat2))
    side, part = subdivide(np.abs(row2 - row1))
    row = np.minimum(row1, row2)[side] + part
    share = (row / PER_DEG - 90 - lat1[side]) / (lat2 - lat1)[side]
    column = column_of(lon1[side] + np.clip(share, 0, 1) * (lon2 - lon1)[side])
    # Along a row, the sides that it crosses lead in and out by turns.
    order = np.lexsort((column, row))
    row, column = row[order], column[order]
    inside = from_spans(row[::2], column[::2], column[1::2] + 1)
    return union([inside, traced(lat1, lon1, lat2, lon2)])


def of_cells(chosen: NDArray[np.bool_], lat: Floats, lon: Floats) -> Region:
    """Each pixel that a chosen cell of a grid reaches into. The axes give the cells' edges."""
    chosen = np.pad(chosen, ((0, 0), (1, 1)))
    line, edge = np.nonzero(chosen[:, 1:] != chosen[:, :-1])
    line, west, east = line[::2], edge[::2], edge[1::2]
    south, north = row_of(lat[line] + 1e-7), row_of(lat[line + 1] - 1e-7)
    first, last = column_of(lon[west] + 1e-7), column_of(lon[east] - 1e-7)
    run, part = subdivide(north - south + 1)
    return from_spans(south[run] + part, first[run], last[run] + 1)


def corridor(track: ArrayLike, half_width_nm: float) -> Region:
    """The pixels within `half_width_nm` of a track of (lat, lon). Its ends are cut square."""
    lat, lon = densify_line(track, CORRIDOR_STEP_NM)
    course_deg = bearing_deg(lat[:-1], lon[:-1], lat[1:], lon[1:])
    across_deg = np.array([[-90.0], [90.0]]) + np.repeat(course_deg, 2)
    at = np.repeat(np.arange(len(lat)), 2)[1:-1]
    lats, lons = destination(lat[at], lon[at], across_deg, half_width_nm)
    port, starboard = np.stack([lon[0] + wrap_deg(lons - lon[0]), lats], axis=-1)
    # A rectangle along each leg, and between two legs the wedges that their turn leaves open.
    return union(
        filled([[port[n], port[n + 1], starboard[n + 1], starboard[n], port[n]]])
        for n in range(len(at) - 1)
    )


def labelled(regions: Sequence[Region], values: ArrayLike) -> tuple[Integers, Floats]:
    """A map of the greatest value among the regions at each pixel, or else 0.

    Value `i` holds from pixel `starts[i]` up to the next start.
    """
    starts = np.unique(np.concatenate([[0], *regions]))
    found = np.zeros(len(starts))
    for region, value in zip(regions, np.asarray(values), strict=True):
        inside = holds(region, starts)
        found[inside] = np.maximum(found[inside], value)
    return starts, found
