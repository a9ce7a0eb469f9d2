"""A bathymetry grid in NetCDF, as GEBCO, ETOPO, EMODnet and Copernicus Marine give them."""

from pathlib import Path

import numpy as np
import xarray as xr

from control.chart.depths import Depths
from stream.inputs.forecasts.container import plain_files
from stream.inputs.forecasts.netcdf import FAULTS, open_netcdf
from twin.errors import InputError
from twin.sea.field import eastward

MOST_CELLS = 50_000_000  # 200 MB in each solver process
DEEPEST_M = 12_000.0
METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "ft": 0.3048, "feet": 0.3048, "fathom": 1.8288}

# By standard name or by name: 1 for a depth, and -1 for a height.
SIGNS = {
    "sea_floor_depth_below_geoid": 1,
    "sea_floor_depth_below_mean_sea_level": 1,
    "sea_floor_depth_below_sea_level": 1,
    "sea_floor_depth_below_sea_surface": 1,
    "depth": 1,
    "deptho": 1,
    "height_above_mean_sea_level": -1,
    "height_above_reference_ellipsoid": -1,
    "altitude": -1,
    "elevation": -1,
    "height": -1,
    "z": -1,
}


def read_bathymetry(path: Path) -> Depths:
    """The water depths in a NetCDF grid, in metres. Raises InputError."""
    try:
        with plain_files(path) as [(plain, form), *_]:
            if form != "NetCDF":
                raise InputError("it is not NetCDF")
            with open_netcdf(plain) as dataset:
                return _depths(dataset)
    except (InputError, *FAULTS) as error:
        raise InputError(f"{path} can't be used as bathymetry: {error}") from None


def _depths(dataset: xr.Dataset) -> Depths:
    array, sign = _sea_floor(dataset)
    if array.size > MOST_CELLS:
        raise InputError(
            f"it has {array.size:,} cells, and {MOST_CELLS:,} is the most: cut out your waters"
        )
    lat, lon = _axis(array, "latitude", "north", 90), _axis(array, "longitude", "east", 360)
    unit = str(array.attrs.get("units", "m")).strip().lower().removesuffix("s")
    if unit not in METRES:
        raise InputError(
            f"{array.name} is in {array.attrs['units']!r}, not metres, feet or fathoms"
        )

    lats, rows = np.unique(lat.values.astype(float), return_index=True)
    lons, columns = eastward(lon.values.astype(float))
    values = array.transpose(*lat.dims, *lon.dims).values[np.ix_(rows, columns)]
    depth_m = values.astype(np.float32) * np.float32(sign * METRES[unit])
    depth_m[np.abs(depth_m) > DEEPEST_M] = np.nan  # a fill value that the file doesn't declare
    if not (depth_m > 0).any():
        raise InputError(
            f"{array.name}, read as {'depths' if sign > 0 else 'heights'}, shows no water: "
            "set its attribute `positive` to 'up' or 'down'"
        )
    return Depths(lats, lons, depth_m)


def _sea_floor(dataset: xr.Dataset) -> tuple[xr.DataArray, int]:
    """The variable with the sea floor, and the sign that makes it a depth."""
    for name, whole in dataset.data_vars.items():
        array, attributes = whole.squeeze(drop=True), whole.attrs
        # The name comes first: some grids call negative elevations `sea_floor_depth`.
        sign = SIGNS.get(str(name).lower()) or SIGNS.get(str(attributes.get("standard_name")))
        if sign and array.ndim == 2:
            return array, {"down": 1, "up": -1}.get(str(attributes.get("positive")).lower(), sign)
    held = ", ".join(map(str, dataset.data_vars))[:200] or "nothing"
    raise InputError(f"it has no grid named elevation, z or depth. It holds {held}")


def _axis(array: xr.DataArray, word: str, compass: str, bound_deg: float) -> xr.DataArray:
    for name, axis in array.coords.items():
        units = str(axis.attrs.get("units", "")).lower()
        named = str(name).lower() in (word, word[:3]) or axis.attrs.get("standard_name") == word
        if axis.ndim == 1 and (named or units in (f"degrees_{compass}", f"degree_{compass}")):
            if len(np.unique(axis.values)) < 2 or not (np.abs(axis.values) <= bound_deg).all():
                raise InputError(f"its {word}s are too few, or out of range")
            return axis
    raise InputError("it is not on a grid of latitude and longitude: regrid it")
