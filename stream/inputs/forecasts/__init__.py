"""GRIB and NetCDF forecasts, known by their content. Their libraries load on first use."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from stream.inputs.forecasts.container import is_forecast
from stream.inputs.forecasts.selection import EVERYTHING, Selection

if TYPE_CHECKING:
    from twin.sea.field import Cycle

__all__ = ["is_forecast", "read_forecasts"]


def read_forecasts(paths: Iterable[Path | str], selection: Selection = EVERYTHING) -> "list[Cycle]":
    """Returns the cycles in GRIB or NetCDF files, oldest first, and logs what it leaves out.

    Args:
        paths: The files, plain or packed with gzip, bzip2 or ZIP.
        selection: The area and the steps to keep.

    Raises:
        InputError: If a file is damaged, or none holds anything usable.
    """
    from stream.inputs.forecasts.survey import survey

    found = survey(paths, selection=selection)
    for complaint in found.complaints:
        logging.getLogger(__name__).warning("%s", complaint)
    return found.cycles
