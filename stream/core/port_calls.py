"""Which listed port a ship is at, for the EU ETS."""

from functools import cache, lru_cache

import numpy as np

from control.chart.ports import ports
from control.chart.position import Position
from twin.units import Floats

PORT_REACH_NM = 25.0  # pilot stations and anchorages lie this far out from the largest ports


@cache
def _listed() -> tuple[list[str], Floats, Floats]:
    codes, lats, lons = zip(*((port.code, port.lat, port.lon) for port in ports()), strict=True)
    return list(codes), np.array(lats), np.array(lons)


@lru_cache(maxsize=4096)
def _nearest(lat: float, lon: float) -> str | None:
    codes, lats, lons = _listed()
    east_deg = ((lons - lon + 180) % 360 - 180) * np.cos(np.radians(lat))
    distances_nm = 60 * np.hypot(lats - lat, east_deg)
    return codes[distances_nm.argmin()] if distances_nm.min() <= PORT_REACH_NM else None


def port_at(lat: float, lon: float) -> str | None:
    """The UN/LOCODE of the nearest listed port, or None if none is within `PORT_REACH_NM`."""
    return _nearest(round(lat, 2), round(lon, 2))


def port_of(place: Position) -> str | None:
    """The UN/LOCODE of an order's destination: the one that it names, or else the nearest."""
    return place.port if place.port in _listed()[0] else port_at(place.lat, place.lon)
