"""The way out of a port, a river or a fjord, found pixel by pixel."""

import numpy as np
import scipy  # its parts load when first used, and a voyage on the open sea uses none
from numpy.typing import NDArray

from control.chart import land, raster
from control.chart.distance import Obstacle
from control.chart.geodesy import between, distance_nm
from control.chart.position import Position
from control.chart.raster import COLUMNS, PIXEL_NM, ROWS, Integers
from control.chart.waters import Waters, coast
from twin.units import Floats

# Docks, dredged cuts and most rivers are missing from the coastline, so a berth may be some way
# from its water. The longer reach is for one that has no way out within the shorter.
DOCK_REACH_NM, RIVER_REACH_NM = 3.0, 15.0
# What a mile costs, in miles of open water.
SHORE_COST = 15.0  # where the mask says land, but the coastline shows that there is some water
SHALLOW_COST = 15.0
DRY_COST = 60.0
BANK_NM = 0.4  # a mile this near to the bank costs two, which keeps the way in mid-channel


class HarbourSearch:
    """A search for the cheapest way from `berth` to each pixel within `reach_nm`.

    Dry land is crossed only within `dry_nm` of the berth, or of the `other` end of a short passage.
    """

    def __init__(
        self,
        berth: Position,
        reach_nm: float,
        waters: Waters,
        barred: list[Obstacle],
        dry_nm: float = DOCK_REACH_NM,
        other: Position | None = None,
    ) -> None:
        self.berth = berth
        width_nm = PIXEL_NM * max(np.cos(np.radians(berth.lat)), 0.15)
        rows, columns = (
            np.arange(-round(reach_nm / size), round(reach_nm / size) + 1)
            for size in (PIXEL_NM, width_nm)
        )
        rows = rows + raster.row_of(berth.lat)
        rows = rows[(rows >= 0) & (rows < ROWS)]
        pixels = rows[:, None] * COLUMNS + (columns + raster.column_of(berth.lon)) % COLUMNS
        price = _prices(pixels, width_nm, waters, [berth, other or berth], dry_nm)
        for obstacle in barred:
            price[
                scipy.ndimage.binary_dilation(
                    raster.holds(obstacle.region, pixels), np.ones((3, 3))
                )
            ] = np.inf
        usable = np.isfinite(price)
        self._pixels = pixels[usable]
        self._order = np.argsort(self._pixels)
        self._costs, self._before = np.full(len(self._pixels), np.inf), np.empty(0, np.int64)
        if (start := self._find(np.array([berth.lat]), np.array([berth.lon]))[0]) >= 0:
            self._costs, self._before = scipy.sparse.csgraph.dijkstra(
                _steps(price, width_nm), directed=False, indices=start, return_predecessors=True
            )
        rim = np.pad(np.zeros(np.subtract(usable.shape, 2), bool), 1, constant_values=True)
        self.shut_in = not np.isfinite(self._costs[rim[usable]]).any()  # more reach wouldn't help

    def cost_to(self, lat: Floats, lon: Floats) -> Floats:
        """The cost of the way to each point, in miles of open water. Infinite if there is none."""
        return np.append(self._costs, np.inf)[self._find(lat, lon)]

    def way_to(self, lat: float, lon: float) -> tuple[Floats, Floats]:
        """The track from the berth to a point that it reaches, in few legs."""
        path = [self._find(np.array([lat]), np.array([lon]))[0]]
        while self._before[path[-1]] >= 0:
            path.append(self._before[path[-1]])
        lats, lons = raster.centre_of(self._pixels[path[-2:0:-1]])
        lats, lons = np.r_[self.berth.lat, lats, lat], np.r_[self.berth.lon, lons, lon]
        kept = _simplified(lats, lons)
        return lats[kept], lons[kept]

    def _find(self, lat: Floats, lon: Floats) -> Integers:
        if not len(self._pixels):
            return np.full(len(lat), -1)
        pixel = raster.pixel_of(lat, lon)
        place = np.searchsorted(self._pixels, pixel, sorter=self._order)
        found = self._order[np.minimum(place, len(self._order) - 1)]
        return np.where(self._pixels[found] == pixel, found, -1)


def _prices(
    pixels: Integers, width_nm: float, waters: Waters, berths: list[Position], dry_nm: float
) -> Floats:
    wet = ~raster.holds(land.land(), pixels)
    bank_nm = scipy.ndimage.distance_transform_edt(wet, sampling=(PIXEL_NM, width_nm))
    price = np.where(wet, 1 + BANK_NM / np.maximum(bank_nm, width_nm), np.inf)
    lat, lon = raster.centre_of(pixels[:, :1])[0], raster.centre_of(pixels[:1])[1]
    for berth in berths:
        if dry_nm > DOCK_REACH_NM or land.on_land(berth.lat, berth.lon):
            price[~wet & (distance_nm(berth.lat, berth.lon, lat, lon) <= dry_nm)] = DRY_COST
    price[~wet & raster.holds(land.shoreline(), pixels)] = SHORE_COST
    if waters.own_shallows:
        price[wet & raster.holds(waters.own_shallows.region, pixels)] = SHALLOW_COST
    return price


def _steps(price: Floats, width_nm: float) -> "scipy.sparse.csr_array":
    """The graph of steps between neighbouring pixels, numbered in order, that have a price."""
    usable = np.pad(np.isfinite(price), 1)
    row, column = np.nonzero(usable)
    number = np.cumsum(usable).reshape(usable.shape) - 1
    prices = price[np.isfinite(price)]
    starts, ends, costs = [], [], []
    for north, east in ((0, 1), (1, -1), (1, 0), (1, 1)):
        start = np.flatnonzero(usable[row + north, column + east])
        end = number[row[start] + north, column[start] + east]
        starts.append(start)
        ends.append(end)
        costs.append(
            (prices[start] + prices[end]) / 2 * np.hypot(north * PIXEL_NM, east * width_nm)
        )
    pairs = np.concatenate(starts), np.concatenate(ends)
    return scipy.sparse.csr_array((np.concatenate(costs), pairs), shape=(len(prices),) * 2)


def _simplified(lat: Floats, lon: Floats) -> NDArray[np.bool_]:
    """Which points to keep (Douglas-Peucker). A point may be missed by half of its offing."""
    nearest_nm = coast().nearest_nm(lat, lon)
    slack_nm = np.where(nearest_nm > 0, nearest_nm / 2, PIXEL_NM)
    kept = np.zeros(len(lat), bool)
    stretches = [(0, len(lat) - 1)]
    while stretches:
        first, last = stretches.pop()
        kept[[first, last]] = True
        if last - first < 2:
            continue
        inner = slice(first + 1, last)
        done, left = (
            distance_nm(lat[inner], lon[inner], lat[end], lon[end]) for end in (first, last)
        )
        abeam = between(lat[first], lon[first], lat[last], lon[last], done / (done + left))
        missed = distance_nm(lat[inner], lon[inner], *abeam) / slack_nm[inner]
        if missed.max() > 1:
            worst = first + 1 + int(missed.argmax())
            stretches += [(first, worst), (worst, last)]
    return kept
