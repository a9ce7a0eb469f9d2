"""The voyage order: where a ship is to go, by when, and at what prices."""

from hashlib import blake2b
from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta, Struct, json

from control.chart.keep_out import keep_out_polygons
from control.chart.position import Position
from twin.errors import InputError
from twin.wire import Incoming, Moment, ShipId, store_times_plainly

if TYPE_CHECKING:
    from control.chart.depths import Depths
    from control.chart.waters import Waters

MAX_WAYPOINTS = 2000
MAX_VIA = 100
MAX_KEEP_OUT = 200
ARRIVED_NM = 2.0

Canal = Literal["suez", "panama", "kiel"]
Amount = Annotated[float, Meta(ge=0, le=1e12)]


class Waypoint(Position, frozen=True, omit_defaults=True):
    """A point of a fixed route, with the leg that ends at it."""

    name: Annotated[str, Meta(max_length=200)] | None = None
    geometry: Literal["great_circle", "rhumb_line"] = "great_circle"
    port_xtd_nm: Amount | None = None
    starboard_xtd_nm: Amount | None = None


class Prices(Struct, frozen=True, omit_defaults=True):
    """In any one currency."""

    fuel_per_t: Amount = 600.0
    co2_per_t: Amount = 0.0
    time_per_h: Amount = 0.0


class Order(Incoming, frozen=True, kw_only=True, omit_defaults=True):
    ship_id: ShipId
    voyage_id: Annotated[str, Meta(min_length=1, max_length=128)]
    destination: Position
    arrive_by: Moment
    arrive_after: Moment | None = None
    on_time_probability: Annotated[float, Meta(gt=0, le=1)] = 0.95
    via: Annotated[tuple[Position, ...], Meta(max_length=MAX_VIA)] = ()
    # GeoJSON polygons.
    keep_out: Annotated[tuple[dict[str, Any], ...], Meta(max_length=MAX_KEEP_OUT)] = ()
    route: Annotated[tuple[Waypoint, ...], Meta(max_length=MAX_WAYPOINTS)] = ()
    prices: Prices = Prices()
    canals: tuple[Canal, ...] = ("suez", "panama", "kiel")  # those allowed
    clearance_nm: Annotated[float, Meta(ge=0, le=50)] = 1.0
    # The share of the voyage's emissions under the EU ETS: 1 within the EEA, 0.5 in or out.
    eu_ets_share: Annotated[float, Meta(ge=0, le=1)] | None = None

    def __post_init__(self) -> None:
        store_times_plainly(self, "arrive_by", "arrive_after")
        if self.arrive_after is not None and self.arrive_after > self.arrive_by:
            raise InputError("arrive_after is later than arrive_by")
        keep_out_polygons(self.keep_out)

    @property
    def order_id(self) -> str:
        """A digest of the order, which changes with any change to it."""
        return blake2b(json.encode(self, order="deterministic"), digest_size=8).hexdigest()

    def waters(self, depths: "Depths | None" = None, draught_m: float = 0.0) -> "Waters":
        """The water that this order lets a ship of this draught sail in."""
        from control.chart.depths import needed_depth_m
        from control.chart.waters import MARGIN_NM, Waters

        waters = Waters(
            clearance_nm=max(self.clearance_nm, MARGIN_NM),
            canals=tuple(sorted(self.canals)),
            keep_out=keep_out_polygons(self.keep_out),
            depths=depths,
            needed_depth_m=needed_depth_m(draught_m) if depths else 0.0,
        )
        points = (*self.via, *self.route, self.destination)
        return waters.open_at([point.lat for point in points], [point.lon for point in points])

    def arrived_at(self, lat: float, lon: float) -> bool:
        goal = self.destination
        if abs(lat - goal.lat) * 60 > 2 * ARRIVED_NM:  # cheap, as every sample asks
            return False
        from control.chart.geodesy import distance_nm  # it loads Numba, which a gateway never needs

        return bool(distance_nm(lat, lon, goal.lat, goal.lon) <= ARRIVED_NM)
