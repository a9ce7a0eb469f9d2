"""Puts a NetCDF file's coordinates in the form that CF intends."""

import warnings
from contextlib import suppress

import numpy as np
import xarray as xr

from stream.inputs.forecasts.slab import check_nodes
from twin.sea.field import SAME_DEG

_HORIZONTAL = ("lat", "latitude", "lon", "longitude")


def is_reference(array: xr.DataArray) -> bool:
    """Whether this coordinate holds the time at which the forecast was issued."""
    names = (array.name, array.attrs.get("standard_name"))
    return "forecast_reference_time" in names or str(array.name).startswith("reftime")


def with_plain_axes(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with its times decoded, and its latitudes and longitudes as plain axes."""
    # Writers often leave these unlinked from the variables that they describe.
    dataset = dataset.set_coords(
        name
        for name, array in dataset.data_vars.items()
        if is_reference(array) or _is_horizontal(array) or name == "valid_time"
    )
    for name, coordinate in list(dataset.coords.items()):
        if " since " in str(coordinate.attrs.get("units", "")).lower():
            # One that is no date, like HYCOM's "hours since analysis", must not cost the others.
            with suppress(ValueError, OverflowError):
                dataset = dataset.assign_coords({name: _dates(coordinate.variable)})
        elif coordinate.ndim == 2 and _is_horizontal(coordinate):
            dataset = dataset.assign_coords({name: _line(coordinate.variable)})
    return dataset


def _is_horizontal(array: xr.DataArray) -> bool:
    return bool({str(array.name).lower(), str(array.attrs.get("standard_name"))} & {*_HORIZONTAL})


def _dates(numbers: xr.Variable) -> xr.Variable:
    """A model's own calendar, such as one with no leap days, keeps the dates that it names."""
    with warnings.catch_warnings(action="ignore"):
        decoded = xr.decode_cf(xr.Dataset({"dates": numbers.to_base_variable()}))["dates"].values
    if decoded.dtype.kind == "O":
        named = [date.isoformat() for date in decoded.flat]
        decoded = np.array(named, "datetime64[us]").reshape(decoded.shape)
    described = {key: value for key, value in numbers.attrs.items() if key == "standard_name"}
    return xr.Variable(numbers.dims, decoded, described)


def _line(plane: xr.Variable) -> xr.Variable:
    """One axis, where a regular grid was written out with a position for every node."""
    check_nodes(plane.size)
    for axis, dim in enumerate(plane.dims):
        if np.ptp(plane.values, axis=axis).max() < SAME_DEG:
            return plane.isel({dim: 0})
    return plane
