"""Opens forecasts, from files or from xarray, as the sea that plans are made in."""

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from stream.inputs.forecasts import read_forecasts
from twin.errors import InputError
from twin.sea.sea import Sea

if TYPE_CHECKING:
    import xarray as xr


def read_sea(*sources: "str | os.PathLike[str] | xr.Dataset") -> Sea:
    """The wind, waves, current and ice in these forecasts, with the climatology beyond them.

    Args:
        sources: GRIB or NetCDF files, or Datasets. A Dataset is read as its NetCDF file would
            be: by its variables' standard or usual names, and their `units`.

    Raises:
        InputError: If a source is damaged, or none holds anything that planning uses.
    """
    with tempfile.TemporaryDirectory() as folder:
        paths = []
        for number, source in enumerate(sources, 1):
            if isinstance(source, str | os.PathLike):
                paths.append(Path(source))
            else:
                paths.append(Path(folder, f"Dataset {number}"))
                source.to_netcdf(paths[-1], engine="netcdf4")
        try:
            return Sea(read_forecasts(paths) if paths else ())
        except InputError as error:
            raise InputError(str(error).replace(folder + os.sep, "")) from None
