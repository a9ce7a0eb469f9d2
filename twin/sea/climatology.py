"""The usual wind and waves by month and region, used where there is no forecast.

The winds are the monthly means of COADS (NOAA, public domain). The waves and all spreads are
derived from them by tools/derive_climatology.py.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np

from twin.compiled import called, compiled
from twin.sea.variables import Index
from twin.units import DAY_S, Floats

TABLE_FILE = Path(__file__).with_suffix(".npz")
CELL_DEG = 4
YEAR_S = 365.2425 * DAY_S
# The channels: the mean eastward and northward wind (m/s) and wave height (m), then the sigma of a
# wind component (m/s), of the wave height (relative) and of the direction (degrees).
CODES_PER_UNIT = np.array([10, 10, 20, 10, 50, 0.5])
MEANS, SIGMAS = np.intp(0), np.intp(3)  # the first of each three channels


@cache
def climatology() -> Floats:
    """The table of usual wind and waves: `[month, row, column, channel]`, from 90 S, 180 W."""
    with np.load(TABLE_FILE) as stored:
        table = np.ascontiguousarray(np.moveaxis(stored["codes"], 0, -1) / CODES_PER_UNIT)
    table.flags.writeable = False
    return table


@called
def climate_at(
    table: Floats, first: Index, lat: float, lon: float, time_s: float
) -> tuple[float, float, float]:
    """The climatology's three means, or its three sigmas, at a place and time.

    The means are the east and north wind in m/s, and the wave height in metres. The sigmas are of a
    wind component in m/s, of the relative height, and of the direction in degrees.
    """
    if not math.isfinite(lat + lon + time_s):
        lat, lon, time_s = 0.0, 0.0, 0.0
    months, rows, columns = table.shape[:3]
    t = (time_s / YEAR_S * months - 0.5) % months
    y = min(max((lat + 90) / CELL_DEG - 0.5, 0.0), rows - 1.0)
    x = ((lon + 180) / CELL_DEG - 0.5) % columns
    a, b, c = 0.0, 0.0, 0.0
    for corner in range(8):
        later, north, east = corner & 1, corner >> 1 & 1, corner >> 2
        share = abs(1 - later - t % 1) * abs(1 - north - y % 1) * abs(1 - east - x % 1)
        month, row = (int(t) + later) % months, min(int(y) + north, rows - 1)
        column = (int(x) + east) % columns
        a += share * table[month, row, column, first]
        b += share * table[month, row, column, first + 1]
        c += share * table[month, row, column, first + 2]
    return a, b, c


@compiled
def climate_sigmas(table: Floats, points: Floats) -> Floats:
    """Rows of the usual sigmas of wind, wave height and direction at `points`."""
    sigmas = np.empty((3, points.shape[1]))
    for i in range(points.shape[1]):
        found = climate_at(table, SIGMAS, points[0, i], points[1, i], points[2, i])
        sigmas[0, i], sigmas[1, i], sigmas[2, i] = found
    return sigmas
