"""Derives twin/sea/climatology.npz from the monthly winds of COADS.

    apt-get install ferret-datasets
    python -m tools.derive_climatology /usr/share/ferret-vis/data/coads_climatology.cdf

COADS is NOAA's Comprehensive Ocean-Atmosphere Data Set of ships' reports, in the public domain.
It has the mean wind vector and the mean wind speed. The rest is derived from those:

- The wind's components are taken as normal, with one sigma. The speed then has a Rice
  distribution, and sigma is the one that gives the observed mean speed.
- Each wind of that distribution raises the wind sea of `twin.sea.wind_sea`. Swell is added to it.
  Both the fetch and the swell shrink with the share of land nearby.
"""

import sys
from functools import cache

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter, uniform_filter

from control.chart.land import on_land
from twin.sea import wind_sea
from twin.sea.climatology import CELL_DEG, CODES_PER_UNIT, TABLE_FILE
from twin.units import GRAVITY_MS2, Floats

# Our choices. With this swell the doldrums get about 1.5 m, and the trade winds about 2 m.
OCEAN_SWELL_M = 1.3
# The Southern Ocean's swell, which fades towards the equator. Without it the table was 1.6 m below
# a WAVEWATCH III analysis there.
SOUTHERN_SWELL_M, SOUTHERN_LAT = 2.5, -45.0
SWELL_SPREAD = 0.3  # of its height
NEARBY_DEG = 14  # the side of the square in which land counts
SMOOTHING_CELLS = (1, 4)  # sigmas in latitude and longitude
LEAST_OPENNESS = 0.1
MAX_ANGLE_SIGMA_DEG = 90.0


def _cell_means(values: Floats, size: int) -> Floats:
    """Means over `size` by `size` blocks of the last two axes. NaN where a block has no value."""
    *outer, rows, columns = values.shape
    blocks = values.reshape(*outer, rows // size, size, columns // size, size)
    return np.ma.masked_invalid(blocks).mean(axis=(-3, -1)).filled(np.nan)


def _filled(month: Floats) -> Floats:
    """Blends each cell with its surroundings as far as those lack reports, and fills the gaps.

    Away from the shipping lanes a cell may rest on one report. The surroundings are wide in
    longitude, along which the climate changes least.
    """
    known = np.isfinite(month).all(axis=0)

    def smoothed(values: Floats) -> Floats:
        return gaussian_filter(values, SMOOTHING_CELLS, mode=("nearest", "wrap"), truncate=12)

    density = smoothed(known.astype(float))
    values = np.where(known, month, 0.0)
    around = np.array([smoothed(each) for each in values]) / density
    share = known * np.minimum(density / smoothed(_cell_means(_sea(), CELL_DEG)).clip(1e-6), 1)
    return share * values + (1 - share) * around


@cache
def _sea() -> Floats:
    """1 at sea and 0 on land, for each square degree."""
    lat, lon = np.meshgrid(np.arange(-89.5, 90), np.arange(-179.5, 180), indexing="ij")
    return 1.0 - on_land(lat.ravel(), lon.ravel()).reshape(lat.shape)


def _openness() -> Floats:
    """The square of the share of sea near each cell's sea: 1 in mid-ocean."""
    share = uniform_filter(_sea(), NEARBY_DEG, mode=("nearest", "wrap"))
    openness = _cell_means(np.where(_sea(), share**2, np.nan), CELL_DEG)
    return np.nan_to_num(openness).clip(LEAST_OPENNESS)


def _month(u: Floats, v: Floats, speed: Floats, openness: Floats) -> Floats:
    """The table's six channels for one month."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(16)
    draws = (nodes + 1j * nodes[:, None]).reshape(-1, 1, 1)
    weights = np.outer(weights, weights).ravel() / weights.sum() ** 2
    mean_ms, low, high = np.hypot(u, v), np.zeros_like(u), speed.copy()
    for _ in range(20):  # bisection: the mean speed rises with sigma
        sigma = (low + high) / 2
        winds = mean_ms + sigma * draws
        speeds = np.abs(winds)
        short = np.tensordot(weights, speeds, 1) < speed
        low, high = np.where(short, sigma, low), np.where(short, high, sigma)

    fetch_limited = wind_sea.HEIGHT_GROWTH * np.sqrt(wind_sea.FETCH_M * openness / GRAVITY_MS2)
    wind_sea_m = np.minimum(wind_sea.FULLY_GROWN_S2_M * speeds**2, fetch_limited * speeds)
    lat = np.arange(CELL_DEG / 2 - 90, 90, CELL_DEG)[:, None]
    swell_m = openness * np.interp(lat, (SOUTHERN_LAT, 0), (SOUTHERN_SWELL_M, OCEAN_SWELL_M))
    heights = np.hypot(wind_sea_m, swell_m)
    height_m = np.tensordot(weights, heights, 1)
    variance = np.tensordot(weights, (heights - height_m) ** 2, 1) + (SWELL_SPREAD * swell_m) ** 2
    steadiness = np.tensordot(weights, np.cos(np.angle(winds)), 1).clip(1e-6, 1)
    angle_deg = np.degrees(np.sqrt(-2 * np.log(steadiness))).clip(max=MAX_ANGLE_SIGMA_DEG)
    return np.stack([u, v, height_m, sigma, np.sqrt(variance) / height_m, angle_deg], axis=-1)


def main(path: str) -> None:
    with xr.open_dataset(path, decode_times=False) as coads:
        coads = coads.assign_coords(COADSX=(coads.COADSX + 180) % 360 - 180).sortby("COADSX")
        winds = np.stack([coads[name].values for name in ("UWND", "VWND", "WSPD")], axis=1)
    openness = _openness()
    table = [_month(*_filled(month), openness) for month in _cell_means(winds, CELL_DEG // 2)]
    codes = np.rint(np.array(table) * CODES_PER_UNIT).astype(np.int16)
    np.savez_compressed(TABLE_FILE, codes=np.moveaxis(codes, -1, 0))


if __name__ == "__main__":
    main(*sys.argv[1:])
