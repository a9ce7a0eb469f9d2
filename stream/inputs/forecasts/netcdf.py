"""NetCDF, classic and HDF5, through xarray."""

import math
import re
import threading
from collections.abc import Hashable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stream.inputs.forecasts import parameters
from stream.inputs.forecasts.netcdf_axes import is_reference, with_plain_axes
from stream.inputs.forecasts.parameters import Parameter, unit_factor
from stream.inputs.forecasts.slab import Contents, FileGrid, Slab
from twin.errors import InputError

FAULTS = (OSError, RuntimeError, ValueError, IndexError, KeyError, TypeError, OverflowError)

MAX_ALONG_AXIS = 1_000_000
_MEMBER = re.compile(r"number|realization|member|ens(emble)?(_?member)?\d*")
_VERTICAL = re.compile(r"depth|height|altitude|^lev|level|isobaric|pressure|^plev$|^z$")
_PRESSURE = re.compile(r"h?pa|mb|millibars?|mbar")
_NAMED_HEIGHT = re.compile(r"(\d+) ?(?:m\b|met(?:er|re))|^[uv](\d+)m?$")
_CURRENT = re.compile(r"current|water velocity")
_READING = threading.Lock()  # the C library is not thread-safe


class _UnusableError(Exception):
    """This variable can't be used, though the file's others may be."""


def read_netcdf(plain: Path, path: Path, stack: ExitStack) -> Contents:
    """Lists a NetCDF file's fields, without decoding them. It stays open in `stack`."""
    dataset = stack.enter_context(open_netcdf(plain))
    source = str(dataset.attrs.get("institution") or dataset.attrs.get("source") or "")[:80]
    dataset = with_plain_axes(dataset)
    contents, taken = Contents(), set()
    for key, array in dataset.data_vars.items():
        name, parameter = str(key), _identify(array)
        if parameter is None or parameter in taken:
            contents.ignored[name] = ""
            continue
        try:
            contents.slabs += list(_slabs(_at_surface(array, parameter), parameter, path, source))
        except _UnusableError as objection:
            contents.ignored[name] = str(objection)
            continue
        taken.add(parameter)
        if "units" not in array.attrs:
            contents.notes.add(f"{name} has no units: taken as metres, seconds and degrees.")
    return contents


def _check_sizes(plain: Path) -> None:
    with netCDF4.Dataset(plain) as raw:
        if any(len(axis) > MAX_ALONG_AXIS for axis in raw.dimensions.values()):
            raise InputError(f"an axis would unpack past the limit of {MAX_ALONG_AXIS:,} points")
        if raw.data_model.startswith("NETCDF3"):
            held = sum(math.prod(v.shape) * v.dtype.itemsize for v in raw.variables.values())
            if held > plain.stat().st_size:
                raise InputError("it is truncated")


def open_netcdf(plain: Path) -> xr.Dataset:
    """Opens a NetCDF file lazily, with its times undecoded, after checking its sizes."""
    # The C library reads the lost end of a classic file as zeros, which is a flat calm, and
    # allocates whatever a damaged header asks for. SciPy's reader does neither.
    with plain.open("rb") as file:
        engine = "scipy" if file.read(4) in (b"CDF\x01", b"CDF\x02") else "netcdf4"
    if engine == "netcdf4":
        _check_sizes(plain)
    # A wave period in "seconds" must stay a number.
    return xr.open_dataset(
        plain, engine=engine, decode_times=False, decode_timedelta=False, cache=False
    )


def _identify(array: xr.DataArray) -> Parameter | None:
    standard = str(array.attrs.get("standard_name", "")).strip().lower()
    if standard not in ("", "unknown"):
        return parameters.STANDARD_NAMES.get(standard)
    if "Grib2_Parameter" in array.attrs:  # from a THREDDS server
        plain = "Grib_Statistical_Interval_Type" not in array.attrs
        code = tuple(np.ravel(array.attrs["Grib2_Parameter"]).tolist())
        return parameters.GRIB2.get(code) if plain else None
    # ECMWF's `vo` is vorticity, where Copernicus Marine's is a current.
    if "vorticity" in str(array.attrs.get("long_name", "")).lower():
        return None
    name = str(array.name).lower()
    # OSCAR's components are plain `u` and `v`, which only their description tells from a wind's.
    if name in ("u", "v") and _CURRENT.search(str(array.attrs.get("long_name", "")).lower()):
        return parameters.CURRENT_U if name == "u" else parameters.CURRENT_V
    return parameters.VARIABLE_NAMES.get(name)


def _described(coordinate: xr.DataArray) -> tuple[str, str, str]:
    attributes = (coordinate.attrs.get(key, "") for key in ("standard_name", "units"))
    name, standard, units = (str(text).lower() for text in (coordinate.name, *attributes))
    return name, standard, units


def _is_vertical(coordinate: xr.DataArray) -> bool:
    name, standard, _ = _described(coordinate)
    named = _VERTICAL.search(name) or _VERTICAL.search(standard)
    return bool(named or coordinate.attrs.get("axis") == "Z") and coordinate.ndim <= 1


def _at_surface(array: xr.DataArray, parameter: Parameter) -> xr.DataArray:
    """Wind at 10 m, or the shallowest current."""
    is_wind = parameter.quantity.startswith("wind")
    if is_wind:
        for text in (array.name, array.attrs.get("long_name", "")):
            if named := _NAMED_HEIGHT.search(str(text).lower()):
                if int(named[1] or named[2]) != parameters.WIND_HEIGHT_M:
                    raise _UnusableError("wind that is not at 10 m")
                break
    levels = {key: each for key, each in array.coords.items() if _is_vertical(each)}
    own = str(array.encoding.get("coordinates", "")).split()
    on_axis = any(coordinate.ndim for coordinate in levels.values())
    for key, coordinate in levels.items():
        name, _, units = _described(coordinate)
        # xarray hangs a scalar coordinate on every variable, whichever it was written for.
        foreign = "10" in str(array.name) or "depth" in name if is_wind else "depth" not in name
        if coordinate.ndim == 0 and (foreign or on_axis or (own and key not in own)):
            continue
        levels_m = np.abs(np.atleast_1d(coordinate.values)) * (unit_factor("m", units) or 1)
        best = int(np.abs(levels_m - (parameters.WIND_HEIGHT_M if is_wind else 0)).argmin())
        if is_wind and (_PRESSURE.fullmatch(units) or levels_m[best] not in (0, 10)):
            raise _UnusableError("wind that is not at 10 m")
        if not is_wind and levels_m[best] > parameters.DEEPEST_CURRENT_M:
            raise _UnusableError("current below the surface")
        array = array.isel(dict.fromkeys(coordinate.dims, best)).drop_vars([key])
    return array


def _axis(array: xr.DataArray, word: str, compass: str) -> xr.DataArray:
    for coordinate in array.coords.values():
        name, standard, units = _described(coordinate)
        named = name in (word, word[:3]) and not standard.startswith("grid_")
        if named or standard == word or re.fullmatch(f"degrees?_?({compass}|{compass[0]})", units):
            if coordinate.ndim != 1:
                break
            return coordinate
    raise _UnusableError("not on a grid of latitude and longitude: regrid it")


def _times_s(array: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray | None]:
    """When each value is valid, and when it was issued if the file says."""
    dates = [c for c in array.coords.values() if c.dtype.kind == "M"]
    issued = next((c for c in dates if is_reference(c)), None)
    valid = sorted((c for c in dates if not is_reference(c)), key=lambda c: c.name != "valid_time")
    steps = [
        c.astype(float) * (unit_factor("s", _described(c)[2]) or math.nan)
        for c in array.coords.values()
        if c.name in ("step", "lead_time") or _described(c)[1] == "forecast_period"
    ]

    def seconds(times: xr.DataArray) -> xr.DataArray:
        return ((times - np.datetime64(0, "s")) / np.timedelta64(1, "s")).round()

    if not dates:
        raise _UnusableError("has no time axis that can be read as dates")
    if steps and not (valid and set(steps[0].dims) <= set(valid[0].dims)):
        start_s = seconds(dates[0] if issued is None else issued)
        return start_s + steps[0], start_s
    return seconds((valid or dates)[0]), None if issued is None else seconds(issued)


def _slabs(array: xr.DataArray, parameter: Parameter, path: Path, source: str) -> Iterator[Slab]:
    units = array.attrs.get("units")
    factor = 1.0 if units is None else unit_factor(parameter.quantity, str(units))
    if factor is None:
        raise _UnusableError(f"in units of {units!r}, which are not known")
    lat, lon = _axis(array, "latitude", "north"), _axis(array, "longitude", "east")
    if lat.dims == lon.dims:
        raise _UnusableError("a list of points, not a grid")
    grid = FileGrid.of(lat.values.astype(float), lon.values.astype(float))
    valid_s, issued_s = _times_s(array)
    plane = (*lat.dims, *lon.dims)
    outer = {dim: size for dim, size in array.sizes.items() if dim not in plane}
    members = xr.DataArray(0)
    for key in [*array.coords, *outer]:
        if _MEMBER.fullmatch(str(key)) or array[key].attrs.get("standard_name") == "realization":
            members = array[key]
    if members.dtype.kind not in "iuf":
        members = members.copy(data=np.arange(members.size).reshape(members.shape))
    for dim, size in outer.items():
        # ERA5 puts its final and its early data on `expver`, each empty where the other is not.
        if size > 1 and dim not in (*valid_s.dims, *members.dims, "expver"):
            raise _UnusableError(f"has an axis {dim!r} that is not time, level or member")
    if math.prod(outer.values()) > MAX_ALONG_AXIS:
        raise InputError(f"it would unpack past the limit of {MAX_ALONG_AXIS:,} steps")
    issues_s = xr.DataArray(math.nan) if issued_s is None else issued_s
    valid, issued, member = (
        label.variable.set_dims(outer).values for label in (valid_s, issues_s, members)
    )
    for index in np.ndindex(*outer.values()):
        if not np.isfinite(valid[index]):
            raise _UnusableError("has a step with no time")
        yield Slab(
            path,
            str(array.name),
            parameter,
            source,
            # A reanalysis is made after the times that it describes.
            float(issued[index]) if issued[index] <= valid.max() else None,
            float(valid[index]),
            int(member[index]),
            grid,
            partial(_values, array.variable, dict(zip(outer, index, strict=True)), plane, factor),
        )


def _values(
    variable: xr.Variable, index: dict[Hashable, int], plane: tuple[Hashable, ...], factor: float
) -> NDArray[Any]:
    with _READING:
        return variable.isel(index).load().transpose(*plane).values * factor
