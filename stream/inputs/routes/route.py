"""A route as a file gives it."""

from datetime import datetime
from typing import NamedTuple

from msgspec import Struct

from control.advice import RoutePoint
from control.order import MAX_WAYPOINTS, Order, Position, Waypoint
from twin.errors import InputError


class AdvisedRoute(Struct, frozen=True):
    """The part of an advice that is exported."""

    voyage_id: str
    route: tuple[RoutePoint, ...]


class ImportedRoute(NamedTuple):
    name: str
    waypoints: tuple[Waypoint, ...]

    def checked(self) -> "ImportedRoute":
        if not 2 <= len(self.waypoints) <= MAX_WAYPOINTS:
            raise InputError(
                f"a route needs from 2 to {MAX_WAYPOINTS} waypoints, and this one has "
                f"{len(self.waypoints)}"
            )
        return self

    def order(self, ship_id: str, arrive_by: datetime) -> Order:
        last = self.waypoints[-1]
        return Order(
            ship_id=ship_id,
            voyage_id=self.name[:128],
            destination=Position(last.lat, last.lon),
            arrive_by=arrive_by,
            route=self.waypoints,
        )
