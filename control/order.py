"""The voyage order: where a ship is to go, by when, and at what prices."""

from datetime import datetime
from functools import cache
from hashlib import blake2b
from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta, Struct, json
from msgspec.structs import fields

from control.chart.areas import NAME_PATTERN
from control.chart.keep_out import keep_out_polygons
from control.chart.position import Position
from twin.errors import InputError
from twin.sample import Fix
from twin.ship import Ship
from twin.wire import Incoming, Moment, ShipId, store_times_plainly

if TYPE_CHECKING:
    from control.chart.depths import Depths
    from control.chart.waters import Waters
    from twin.sea.sea import Sea

MAX_WAYPOINTS = 2000
MAX_VIA = 100
MAX_KEEP_OUT = 200
ARRIVED_NM = 2.0

Canal = Literal["suez", "panama", "kiel"]
ListedName = Annotated[str, Meta(pattern=NAME_PATTERN)]
Amount = Annotated[float, Meta(ge=0, le=1e12)]


class Waypoint(Position, frozen=True, omit_defaults=True):
    """A point of a fixed route, with the leg that ends at it."""

    name: Annotated[str, Meta(max_length=200)] | None = None
    geometry: Literal["great_circle", "rhumb_line"] = "great_circle"
    port_xtd_nm: Amount | None = None
    starboard_xtd_nm: Amount | None = None


class Prices(Struct, frozen=True, omit_defaults=True):
    """The prices of fuel, CO2 and time for a voyage, in any one currency."""

    fuel_per_t: Amount = 600.0
    co2_per_t: Amount = 0.0
    time_per_h: Amount = 0.0
    eca_fuel_per_t: Amount | None = None  # inside emission control areas, if not `fuel_per_t`

    @property
    def eca_weight(self) -> float:
        """What a mile inside an emission control area costs, in miles outside.

        Fuel goes as the cube of the speed. So a ship that slows inside and makes it up outside pays
        the cube root of the ratio of the prices.
        """
        if self.eca_fuel_per_t is None or not self.fuel_per_t:
            return 1.0
        return min(max(self.eca_fuel_per_t / self.fuel_per_t, 0.1), 10.0) ** (1 / 3)


class Order(Incoming, frozen=True, kw_only=True, omit_defaults=True):
    """A voyage order: where a ship is to go, by when, by what waters and at what prices."""

    ship_id: ShipId
    voyage_id: Annotated[str, Meta(min_length=1, max_length=128)]
    destination: Position
    # It may be left out where the speed, the fuel ceiling or the price of time sets the pace.
    arrive_by: Moment | None = None
    arrive_after: Moment | None = None
    on_time_probability: Annotated[float, Meta(gt=0, le=1)] = 0.95
    via: Annotated[tuple[Position, ...], Meta(max_length=MAX_VIA)] = ()
    # GeoJSON polygons.
    keep_out: Annotated[tuple[dict[str, Any], ...], Meta(max_length=MAX_KEEP_OUT)] = ()
    route: Annotated[tuple[Waypoint, ...], Meta(max_length=MAX_WAYPOINTS)] = ()
    prices: Prices = Prices()
    canals: tuple[Canal, ...] = ("suez", "panama", "kiel")  # those allowed
    # Names of listed areas and passages to keep out of.
    avoid: Annotated[tuple[ListedName, ...], Meta(max_length=MAX_KEEP_OUT)] = ()
    # For this voyage, until the ship reports another.
    draught_m: Annotated[float, Meta(ge=0.3, le=35)] | None = None
    speed_kn: Annotated[float, Meta(ge=0.5, le=60)] | None = None  # the mean, over the ground
    max_fuel_t_day: Annotated[float, Meta(ge=0.01, le=1000)] | None = None  # for propulsion
    clearance_nm: Annotated[float, Meta(ge=0, le=50)] = 1.0
    # The share of the voyage's emissions under the EU ETS: 1 within the EEA, 0.5 in or out.
    eu_ets_share: Annotated[float, Meta(ge=0, le=1)] | None = None

    def __post_init__(self) -> None:
        store_times_plainly(self, "arrive_by", "arrive_after")
        if not (self.arrive_by or self.speed_kn or self.max_fuel_t_day or self.prices.time_per_h):
            raise InputError(
                "missing `arrive_by`: an order needs a deadline, or else `speed_kn`, "
                "`max_fuel_t_day` or `prices.time_per_h` to set the pace"
            )
        if self.arrive_after and self.arrive_by and self.arrive_after > self.arrive_by:
            raise InputError("arrive_after is later than arrive_by")
        keep_out_polygons(self.keep_out)

    @property
    def order_id(self) -> str:
        """A digest of the order, which changes with any change to it."""
        return blake2b(
            json.encode(_canonical(self), order="deterministic"), digest_size=8
        ).hexdigest()

    def waters(
        self,
        depths: "Depths | None" = None,
        draught_m: float = 0.0,
        ship: Ship | None = None,
        fix: Fix | None = None,
        sea: "Sea | None" = None,
    ) -> "Waters":
        """The chart as it applies to a ship under this order.

        `depths` is a user's own bathymetry. With no `draught_m`, it is the order's or else the
        ship's design draught. With no `ship` any passage fits, and with no `fix` there is no date.
        The ice cover in the forecasts of `sea` closes water too.
        """
        from control.chart.ice import ForecastIce
        from control.chart.passages import ShipSize
        from control.chart.waters import MARGIN_NM, Waters

        size = ShipSize(draught_m=draught_m or self.draught_m or 0.0)
        if ship:
            draught_m, top_kn = size.draught_m or ship.design_draught_m, 1.1 * ship.service_speed_kn
            size = ShipSize(ship.length_m, ship.beam_m, draught_m, ship.ice_class, top_kn)
        here = (Position(fix.lat, fix.lon),) if fix else ()
        return Waters(
            clearance_nm=max(self.clearance_nm, MARGIN_NM),
            canals=tuple(sorted(self.canals)),
            keep_out=keep_out_polygons(self.keep_out),
            avoid=self.avoid,
            ship=size,
            depths=depths,
            eca_weight=self.prices.eca_weight,
            time_s=fix.time_s if fix else None,
            forecast_ice=ForecastIce.of(sea, fix.time_s, size.ice_class) if sea and fix else None,
            stops=(*here, *(self.route[:1] or self.via), self.destination),
        )

    def arrived_at(self, lat: float, lon: float) -> bool:
        """Whether a position is within 2 nm of the destination."""
        goal = self.destination
        if abs(lat - goal.lat) * 60 > 2 * ARRIVED_NM:  # cheap, as every sample asks
            return False
        from control.chart.geodesy import distance_nm  # it loads Numba, which a gateway never needs

        return bool(distance_nm(lat, lon, goal.lat, goal.lon) <= ARRIVED_NM)


_fields = cache(fields)


def _canonical(value: object) -> object:
    """Plain data that is the same for equal values, however they were written, sent or stored.

    Defaults are left out, so that a field which a later release adds changes no digest.
    """
    if isinstance(value, Struct):
        given = (
            (field.name, getattr(value, field.name), field.default)
            for field in _fields(type(value))
        )
        return {name: _canonical(item) for name, item, default in given if item != default}
    if isinstance(value, tuple):
        return list(map(_canonical, value))
    if isinstance(value, datetime):
        return value.timestamp()
    return float(value) if isinstance(value, int) else value
