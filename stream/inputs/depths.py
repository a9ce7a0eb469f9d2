"""Loads the `--bathymetry` file once, and its slow reader only if there is one."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from control.chart.depths import Depths


@cache
def depths_in(bathymetry: Path | None) -> "Depths | None":
    """The depth grid in a bathymetry file, or None with no file."""
    if bathymetry is None:
        return None
    from stream.inputs.bathymetry import read_bathymetry

    return read_bathymetry(bathymetry)
