"""A point on the globe. Light to import, as orders are made of it."""

import math
from typing import Annotated

from msgspec import Meta, Struct, field
from msgspec.structs import force_setattr

from control.chart.ports import find_port
from twin.errors import InputError
from twin.wire import Latitude, Longitude


class _Named(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Makes `port` a keyword, so that it follows the fields of any subclass."""

    port: Annotated[str, Meta(min_length=1, max_length=100)] | None = None


class Position(_Named, frozen=True):
    """Latitude and longitude in degrees, or a `port` by its UN/LOCODE or name.

    A port is looked up once. With a latitude and a longitude, it is only a label.
    """

    lat: Latitude = field(default_factory=lambda: math.nan)
    lon: Longitude = field(default_factory=lambda: math.nan)

    def __post_init__(self) -> None:
        missing = [name for name in ("lat", "lon") if math.isnan(getattr(self, name))]
        if len(missing) == 2 and self.port:
            port = find_port(self.port)
            for name, value in (("lat", port.lat), ("lon", port.lon), ("port", port.code)):
                force_setattr(self, name, value)
        elif missing:
            raise InputError(f"a position lacks `{missing[0]}`: give lat and lon, or a port")
