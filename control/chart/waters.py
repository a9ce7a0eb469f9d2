"""The water that one voyage may use."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from control.chart import atlas, land, raster
from control.chart.cache import cached
from control.chart.depths import Depths
from control.chart.distance import DistanceIndex
from control.chart.keep_out import Polygon
from control.chart.raster import Region
from twin.units import Floats

# From ice, shallows and keep-out areas. It is also the least clearance from the coast.
MARGIN_NM = 0.05


class Obstacle(NamedTuple):
    """A region, with the index that measures distances to it."""

    region: Region
    distances: DistanceIndex

    @classmethod
    def of(cls, region: Region) -> "Obstacle":
        return cls(region, DistanceIndex.of(region))


@dataclass(frozen=True)
class Waters:
    """Open water is clear of the coast, of ice, of keep-out areas and of shallows."""

    clearance_nm: float = 1.0
    canals: tuple[str, ...] = ()
    keep_out: tuple[Polygon, ...] = ()
    ice: tuple[str, ...] = tuple(atlas.SEASONAL_ICE)
    depths: Depths | None = None
    needed_depth_m: float = 0.0

    def open_at(self, lat: ArrayLike, lon: ArrayLike) -> "Waters":
        """These waters, and the seasonal ice that any of the points is in."""
        pixels = raster.pixel_of(lat, lon)
        shut = (name for name in self.ice if not raster.holds(_ice_region(name), pixels).any())
        return replace(self, ice=tuple(shut))

    def clear(
        self,
        lat1: ArrayLike,
        lon1: ArrayLike,
        lat2: ArrayLike,
        lon2: ArrayLike,
        spare_nm: float = 0.0,
    ) -> NDArray[np.bool_]:
        """Whether each great-circle leg is in open water all along, with `spare_nm` to spare."""
        legs = (lat1, lon1, lat2, lon2)
        return np.logical_and.reduce(
            [barrier.clears(legs, margin_nm + spare_nm) for barrier, margin_nm in self._limits()]
        )

    def sea_room_nm(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """A lower bound on how far a ship can go from each point before open water ends."""
        room = [barrier.nearest_nm(lat, lon, 4.0) - margin for barrier, margin in self._limits()]
        return np.maximum(np.minimum.reduce(room), 0.0)

    def confined(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point is outside open water."""
        return ~self.clear(lat, lon, lat, lon)

    @property
    def ice_area(self) -> Obstacle:
        return _ice(self.ice)

    @property
    def keep_out_area(self) -> Obstacle | None:
        return area_of(self.keep_out) if self.keep_out else None

    @property
    def shallow_area(self) -> Obstacle | None:
        return _shallows(self.depths, self.needed_depth_m) if self.depths else None

    def _limits(self) -> list[tuple[DistanceIndex, float]]:
        areas = (self.ice_area, self.keep_out_area, self.shallow_area)
        others = [(area.distances, MARGIN_NM) for area in areas if area]
        return [(coast(), self.clearance_nm), *others]


def coast_region() -> Region:
    return raster.union([land.land(), *(raster.filled([ring]) for ring in atlas.REEFS.values())])


@cache
def coast() -> DistanceIndex:
    return DistanceIndex(
        *cached(f"{land.edition()}-coast", 2, lambda: DistanceIndex.of(coast_region()))
    )


@lru_cache(maxsize=32)
def area_of(polygons: tuple[Polygon, ...]) -> Obstacle:
    return Obstacle.of(raster.union(map(raster.filled, polygons)))


@cache
def _ice_region(name: str) -> Region:
    return raster.filled([atlas.SEASONAL_ICE[name]])


@cache
def _ice(names: tuple[str, ...]) -> Obstacle:
    return Obstacle.of(raster.union([raster.filled([atlas.PACK_ICE]), *map(_ice_region, names)]))


@lru_cache(maxsize=8)
def _shallows(depths: Depths, depth_m: float) -> Obstacle:
    return Obstacle.of(depths.shallower_than(depth_m))
