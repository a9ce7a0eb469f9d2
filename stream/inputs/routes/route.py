"""The types that the readers and writers of routes share."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from msgspec import Struct

from control.advice import RoutePoint
from control.order import MAX_WAYPOINTS, Order, Position, Waypoint
from stream.inputs.decoding.diagnostics import quoted
from twin.errors import InputError


class AdvisedRoute(Struct, frozen=True):
    """The fields of an advice that an exported route needs."""

    voyage_id: str
    route: tuple[RoutePoint, ...]


def waypoint_at(lon_lat: Sequence[Any], number: int, name: str | None = None) -> Waypoint:
    """A rhumb-line waypoint at (lon, lat). `number` only labels it in an `InputError`."""
    try:
        lon, lat = map(float, lon_lat[:2])
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"waypoint {number} is {quoted(lon_lat)}, and not a position") from None
    if not (-90 <= lat <= 90 and -360 <= lon <= 360):
        raise InputError(
            f"waypoint {number} is off the globe at {lon:g}, {lat:g}: the longitude comes first"
        )
    lon = lon if abs(lon) <= 180 else round((lon + 180) % 360 - 180, 12)
    return Waypoint(lat, lon, name=name, geometry="rhumb_line")


class ImportedRoute(NamedTuple):
    """A route's name and waypoints, as read from a file."""

    name: str
    waypoints: tuple[Waypoint, ...]

    def checked(self) -> "ImportedRoute":
        """Returns this route, or raises InputError if it has too few or too many waypoints."""
        if not 2 <= len(self.waypoints) <= MAX_WAYPOINTS:
            raise InputError(
                f"a route needs from 2 to {MAX_WAYPOINTS} waypoints, and this one has "
                f"{len(self.waypoints)}"
            )
        return self

    def order(self, ship_id: str, arrive_by: datetime) -> Order:
        """A voyage order to sail this route."""
        last = self.waypoints[-1]
        return Order(
            ship_id=ship_id,
            voyage_id=self.name[:128],
            destination=Position(last.lat, last.lon),
            arrive_by=arrive_by,
            route=self.waypoints,
        )
