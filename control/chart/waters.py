"""The chart as it applies to one ship on one voyage."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from control.chart import land, raster
from control.chart.areas import Area, areas
from control.chart.cache import cached
from control.chart.depths import Depths, needed_depth_m
from control.chart.distance import DistanceIndex, Obstacle, leg_array, walk_legs
from control.chart.geodesy import legs_nm
from control.chart.ice import ForecastIce, IceSea, closed_seas, high_latitudes
from control.chart.keep_out import Polygon
from control.chart.passages import CANALS, ShipSize, gate_region, near_track, passages
from control.chart.position import Position
from control.chart.relief import MAX_MARGIN_NM, Relief, relief, sound_legs
from control.chart.schemes import scheme_water
from twin.errors import InputError
from twin.units import DAY_S, Floats, utc

# From ice, keep-out areas and a user's shallows. It is also the least clearance from the coast.
MARGIN_NM = 0.05
SHOAL_MARGIN_NM = 0.5  # from a cell of the relief that is too shallow
# (length in metres, miles kept off the coast from that length up). Usual figures in passage plans.
OFFINGS = ((200.0, 5.0), (100.0, 3.0))
USUAL_CLEARANCE_NM = 1.0  # an order that asks for less means to go close, and gets no offing
# Straight-line miles made good in a day, for the months that a voyage spans: 12 kn, less detours.
DAILY_PROGRESS_NM = 220.0

Limits = list[tuple[DistanceIndex, float]]  # what to keep off, and by how many miles


@dataclass(frozen=True)
class Waters:
    """The chart as it applies to one ship on one voyage, with tests of where she may sail.

    It is cheap to make, as what is derived from it is cached.

    Three tests of a leg grow stricter in turn: `afloat`, `navigable` and `clear`.
    """

    clearance_nm: float = USUAL_CLEARANCE_NM
    canals: tuple[str, ...] = CANALS  # those allowed
    keep_out: tuple[Polygon, ...] = ()
    avoid: tuple[str, ...] = ()  # names of areas and passages
    ship: ShipSize = ShipSize()  # noqa: RUF009 (immutable)
    depths: Depths | None = None
    eca_weight: float = 1.0  # what a mile in an emission control area costs, in miles outside
    time_s: float | None = None  # with none, only the seas that are always frozen are closed
    forecast_ice: ForecastIce | None = None
    stops: tuple[Position, ...] = ()  # the ship's position, and the points that she is bound for

    def clear(
        self,
        lat1: ArrayLike,
        lon1: ArrayLike,
        lat2: ArrayLike,
        lon2: ArrayLike,
        spare_nm: float = 0,
    ) -> NDArray[np.bool_]:
        """Whether each great-circle leg is in open water, where a ship may steer as she likes.

        That is navigable water, beyond her offing and outside traffic schemes, with `spare_nm` to
        spare. A leg of a sea route that is not clear must be sailed as it is.
        """
        limits = [(coast(), self.offing_nm), (scheme_water().distances, MARGIN_NM), *self._limits]
        return self._passes((lat1, lon1, lat2, lon2), limits, SHOAL_MARGIN_NM, spare_nm)

    def navigable(
        self,
        lat1: ArrayLike,
        lon1: ArrayLike,
        lat2: ArrayLike,
        lon2: ArrayLike,
        spare_nm: float = 0,
    ) -> NDArray[np.bool_]:
        """Whether each leg is `afloat` and also keeps the order's clearance from the coast."""
        limits = [(coast(), self.clearance_nm), *self._limits]
        return self._passes((lat1, lon1, lat2, lon2), limits, 0.0, spare_nm)

    def afloat(
        self, lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike
    ) -> NDArray[np.bool_]:
        """Whether each leg is off land and shoals, and out of ice and closed areas."""
        return self._passes((lat1, lon1, lat2, lon2), [(coast(), 0.0), *self._limits], 0.0, 0.0)

    def confined(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point is in pilotage water: too near land, too shallow, icy or closed."""
        return ~self.navigable(lat, lon, lat, lon)

    def sea_room_nm(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """How far a ship can surely go from each point in open water, up to 15 nm."""
        spares_nm = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, MAX_MARGIN_NM - 1)
        return np.max([nm * self.clear(lat, lon, lat, lon, nm) for nm in spares_nm], axis=0)

    def between(self, stops: Sequence[Position]) -> "Waters":
        """A copy of these waters whose `stops` include these points."""
        known = set(self.stops)
        return self if known >= set(stops) else replace(self, stops=(*stops, *self.stops))

    @cached_property
    def needed_depth_m(self) -> float:
        """The ship's draught with her under-keel clearance, in whole metres."""
        return needed_depth_m(self.ship.draught_m)

    @cached_property
    def offing_nm(self) -> float:
        """The distance kept off the coast where there is room."""
        if self.clearance_nm < USUAL_CLEARANCE_NM:
            return self.clearance_nm
        by_size = (nm for length_m, nm in OFFINGS if self.ship.length_m >= length_m)
        return max(self.clearance_nm, next(by_size, 0.0))

    @cached_property
    def relief(self) -> Relief:
        """The world's depth grid, less what the user's own bathymetry replaces."""
        return relief(self.depths)

    @cached_property
    def months(self) -> list[int]:
        """The calendar months, 1 to 12, that the voyage may span. Empty with no date."""
        if self.time_s is None:
            return []
        days = legs_nm(*self._stops).sum() / DAILY_PROGRESS_NM
        times_s = self.time_s + np.append(np.arange(0, min(days, 366), 14), min(days, 366)) * DAY_S
        return list(dict.fromkeys(utc(time_s).month for time_s in times_s))

    @cached_property
    def ice_seas(self) -> list[IceSea]:
        """The seas that ice closes to this ship in the months of the voyage."""
        return closed_seas(self.months, self.ship.ice_class)

    @cached_property
    def ice(self) -> Obstacle:
        """The seasonal and forecast ice that is closed to this ship, as one obstacle."""
        seasonal = obstacle_of(tuple(sea.polygon for sea in self.ice_seas))
        return _with_ice(seasonal, self.forecast_ice) if self.forecast_ice else seasonal

    @cached_property
    def high_latitudes(self) -> Obstacle:
        """The closed polar waters: north of 81°N, and the Southern Ocean if no stop is in it."""
        north, south = map(high_latitudes, ("polar_pack", "southern_ocean"))
        needed = obstacle_of((south,)).holds(*self._stops).any()
        return obstacle_of((north,) if needed else (north, south))

    @cached_property
    def shut_passages(self) -> tuple[str, ...]:
        """The names of the passages that the order bars, or that the ship is too large for."""
        barred = {*self.avoid, *(set(CANALS) - set(self.canals))}
        return tuple(n for n, each in passages().items() if n in barred or each.misfit(self.ship))

    @cached_property
    def gates(self) -> Obstacle:
        """The lines across the canals and straits that are shut to this ship, as one obstacle."""
        return _gates(self.shut_passages)

    @cached_property
    def areas(self) -> list[Area]:
        """The named areas in force. Raises `InputError` for an unlisted name in `avoid`."""
        listed = areas()
        for name in self.avoid:
            if name not in listed and name not in passages():
                known = [*listed, *passages()]
                like = difflib.get_close_matches(name, known) or known
                raise InputError(f"avoid: nothing is listed as {name!r}: use {', '.join(like)}")
        return [a for a in listed.values() if a.in_force(self.time_s) or a.name in self.avoid]

    @cached_property
    def closed_areas(self) -> dict[Polygon, str]:
        """Each keep-out, avoided or closed polygon, with its name for messages."""
        named = (area for area in self.areas if area.kind == "closed" or area.name in self.avoid)
        closed = {polygon: area.title for area in named for polygon in area.polygons}
        return closed | dict.fromkeys(self.keep_out, "a keep-out area")

    @cached_property
    def closed(self) -> Obstacle | None:
        """All the `closed_areas` as one obstacle, or None if there are none."""
        return obstacle_of(tuple(self.closed_areas)) if self.closed_areas else None

    @cached_property
    def own_shallows(self) -> Obstacle | None:
        """The water that is too shallow in the user's own bathymetry. None without one."""
        return _shallows(self.depths, self.needed_depth_m) if self.depths else None

    @cached_property
    def eca(self) -> Obstacle:
        """The emission control areas in force, as one region."""
        return obstacle_of(tuple(p for a in self.areas if a.kind == "eca" for p in a.polygons))

    @cached_property
    def in_transit(self) -> bool:
        """Whether the ship is in a canal or a narrow strait already, with her waiting done."""
        lat, lon = (axis[:1] for axis in self._stops)
        return bool((near_track(lat, lon) & (coast().nearest_nm(lat, lon) < 1)).any())

    @cached_property
    def _stops(self) -> tuple[Floats, Floats]:
        lat, lon = np.reshape([(stop.lat, stop.lon) for stop in self.stops], (-1, 2)).T
        return lat, lon

    @cached_property
    def _limits(self) -> Limits:
        obstacles = (self.ice, self.high_latitudes, self.gates, self.closed, self.own_shallows)
        return [(each.distances, MARGIN_NM) for each in obstacles if each and len(each.region)]

    def _passes(
        self, legs: tuple[ArrayLike, ...], limits: Limits, off_shoals_nm: float, spare_nm: float
    ) -> NDArray[np.bool_]:
        ends, shape = leg_array(legs)
        room = np.ones(ends.shape[1])
        for distances, margin_nm in limits:  # each skips the legs that have failed
            walk_legs(*distances, ends, float(margin_nm + spare_nm), 1.0, 1.0, room)
        least_m = np.where(room > 0, self.needed_depth_m, 0).astype(np.uint8)
        sound_legs(*self.relief, ends, min(off_shoals_nm + spare_nm, MAX_MARGIN_NM), least_m)
        return (least_m >= self.needed_depth_m).reshape(shape)


@cache
def coast() -> DistanceIndex:
    """The index of distances to land."""
    name = f"{land.edition()}-distances"
    return DistanceIndex(*cached(name, 2, lambda: DistanceIndex.of(land.land())))


@lru_cache(maxsize=64)
def obstacle_of(polygons: tuple[Polygon, ...]) -> Obstacle:
    """The obstacle that covers these polygons. Recent ones are cached."""
    return Obstacle.of(raster.union(map(raster.filled, polygons)))


@lru_cache(maxsize=8)
def _with_ice(seasonal: Obstacle, forecast: ForecastIce) -> Obstacle:
    return Obstacle.of(raster.union([seasonal.region, forecast.region()]))


@lru_cache(maxsize=32)
def _gates(names: tuple[str, ...]) -> Obstacle:
    return Obstacle.of(raster.union(map(gate_region, names)))


@lru_cache(maxsize=8)
def _shallows(depths: Depths, depth_m: float) -> Obstacle:
    return Obstacle.of(depths.shallower_than(depth_m))
