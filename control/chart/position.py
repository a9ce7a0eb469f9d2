"""A point on the globe. Light to import, as orders are made of it."""

from msgspec import Struct

from twin.wire import Latitude, Longitude


class Position(Struct, frozen=True):
    """Latitude and longitude in degrees, positive north and east."""

    lat: Latitude
    lon: Longitude
