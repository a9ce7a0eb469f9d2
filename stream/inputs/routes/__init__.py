"""Routes from and for a ship's chart system: RTZ (IEC 61174), GPX, GeoJSON and KML."""

from stream.inputs.routes.files import read_route
from stream.inputs.routes.route import ImportedRoute

__all__ = ["ImportedRoute", "read_route"]
