"""Great circles and rhumb lines on a sphere where a minute of arc is a nautical mile.

The functions marked `register_jitable` broadcast over arrays, and compiled code can call them
on scalars. Against the WGS 84 ellipsoid, a length is off by 0.6% at most.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike, NDArray

from twin.units import Floats

NM_PER_DEG = 60.0
EARTH_RADIUS_NM = NM_PER_DEG * 180 / np.pi

Numbers = Any  # a float, or an array of them


@register_jitable
def wrap_deg(angle_deg: Numbers) -> Numbers:
    """The same angle or longitude, in -180..180."""
    return (angle_deg + 180.0) % 360.0 - 180.0


@register_jitable
def distance_nm(lat1: Numbers, lon1: Numbers, lat2: Numbers, lon2: Numbers) -> Numbers:
    """The great-circle distance between two points given in degrees."""
    phi1, phi2 = np.radians(lat1), np.radians(lat2)
    across = np.sin((np.radians(lon2) - np.radians(lon1)) / 2)
    haversine = np.sin((phi2 - phi1) / 2) ** 2 + np.cos(phi1) * np.cos(phi2) * across**2
    return 2 * EARTH_RADIUS_NM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))


@register_jitable
def bearing_deg(lat1: Numbers, lon1: Numbers, lat2: Numbers, lon2: Numbers) -> Numbers:
    """The great circle's course as it leaves the first point, in 0..360."""
    phi1, phi2 = np.radians(lat1), np.radians(lat2)
    apart = np.radians(lon2) - np.radians(lon1)
    east = np.sin(apart) * np.cos(phi2)
    north = np.cos(phi1) * np.sin(phi2) - np.sin(phi1) * np.cos(phi2) * np.cos(apart)
    return (np.degrees(np.arctan2(east, north)) + 360.0) % 360.0


@register_jitable
def destination(
    lat: Numbers, lon: Numbers, bearing_deg: Numbers, distance_nm: Numbers
) -> tuple[Numbers, Numbers]:
    """Where the great circle that leaves on this bearing is after this distance."""
    phi, course, arc = np.radians(lat), np.radians(bearing_deg), distance_nm / EARTH_RADIUS_NM
    northing = np.sin(arc) * np.cos(course)
    up = np.sin(phi) * np.cos(arc) + np.cos(phi) * northing
    out = np.cos(phi) * np.cos(arc) - np.sin(phi) * northing
    east = np.sin(arc) * np.sin(course)
    return (
        np.degrees(np.arctan2(up, np.hypot(out, east))),
        wrap_deg(lon + np.degrees(np.arctan2(east, out))),
    )


@register_jitable
def between(
    lat1: Numbers, lon1: Numbers, lat2: Numbers, lon2: Numbers, share: Numbers
) -> tuple[Numbers, Numbers]:
    """The point that lies this share of the way along the great circle."""
    run_nm = share * distance_nm(lat1, lon1, lat2, lon2)
    return destination(lat1, lon1, bearing_deg(lat1, lon1, lat2, lon2), run_nm)


def legs_nm(lat: Floats, lon: Floats) -> Floats:
    """The great-circle length of each leg between consecutive waypoints."""
    return distance_nm(lat[:-1], lon[:-1], lat[1:], lon[1:])


def subdivide(counts: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For items cut into `counts` parts: each part's item, and its place in that item."""
    item = np.repeat(np.arange(len(counts)), counts)
    return item, np.arange(len(item)) - (np.cumsum(counts) - counts)[item]


def densify(lat: ArrayLike, lon: ArrayLike, step_nm: float) -> tuple[Floats, Floats]:
    """The track with its own points kept, and more along its great circles, `step_nm` at most."""
    lat, lon = np.asarray(lat, float), np.asarray(lon, float)
    counts = np.maximum(np.ceil(legs_nm(lat, lon) / step_nm), 1).astype(np.int64)
    leg, part = subdivide(counts)
    lats, lons = between(lat[leg], lon[leg], lat[leg + 1], lon[leg + 1], part / counts[leg])
    lats[part == 0] = lat[:-1]
    return np.append(lats, lat[-1]), np.append(lons, wrap_deg(lon[-1]))


def densify_line(line: ArrayLike, step_nm: float) -> tuple[Floats, Floats]:
    """As `densify`, for a track given as pairs of (lat, lon)."""
    lat, lon = np.transpose(line)
    return densify(lat, lon, step_nm)


def unit_vectors(lat: Numbers, lon: Numbers) -> Floats:
    """Latitudes and longitudes as unit vectors, with x, y and z along the last axis."""
    phi, lam = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def _mercator_deg(lat: Numbers) -> Numbers:
    return np.degrees(np.arcsinh(np.tan(np.radians(lat))))


def _departure_ratio(lat1: Numbers, lat2: Numbers) -> Numbers:
    """Degrees of easting for a degree of longitude, on a rhumb line between two latitudes."""
    stretch = _mercator_deg(lat2) - _mercator_deg(lat1)
    level = np.abs(stretch) < 1e-7
    return np.where(level, np.cos(np.radians(lat1)), (lat2 - lat1) / np.where(level, 1, stretch))


def rhumb_between(
    lat1: Numbers, lon1: Numbers, lat2: Numbers, lon2: Numbers, share: Numbers
) -> tuple[Numbers, Numbers]:
    """The point that lies this share of the way along the rhumb line."""
    lat = lat1 + share * (lat2 - lat1)
    east = share * wrap_deg(lon2 - lon1) * _departure_ratio(lat1, lat2)
    return lat, wrap_deg(lon1 + east / _departure_ratio(lat1, lat))
