"""What both formats are reduced to: one quantity at one time, not yet decoded."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.inputs.forecasts.parameters import Parameter
from twin.errors import InputError
from twin.units import Floats

MAX_NODES = 30_000_000  # on one grid: three times a global one of 1/12 degree


def check_nodes(count: int) -> None:
    """Raises `InputError` if a grid has more nodes than may be read."""
    if count > MAX_NODES:
        raise InputError(f"a grid of {count:,} nodes would unpack past the limit of {MAX_NODES:,}")


@dataclass(frozen=True)
class FileGrid:
    """A file's latitudes and longitudes, in its own order. Equal grids compare equal."""

    lat: Floats = field(compare=False)
    lon: Floats = field(compare=False)
    nodes: bytes

    @classmethod
    def of(cls, lat: Floats, lon: Floats) -> "FileGrid":
        """The grid of these axes. Raises `InputError` if it is empty, too large or not finite."""
        check_nodes(lat.size * lon.size)
        if not (lat.size and lon.size and np.isfinite(lat).all() and np.isfinite(lon).all()):
            raise InputError("its grid is empty, or has nodes with no position")
        return cls(lat, lon, lat.tobytes() + b"x" + lon.tobytes())


@dataclass(frozen=True)
class Slab:
    """One quantity of a file at one time, for one member, with a way to decode it."""

    path: Path
    name: str  # as the file has it
    parameter: Parameter
    source: str
    issued_s: float | None  # None where the file doesn't say
    valid_s: float
    member: int
    grid: FileGrid
    # [lat, lon] in our units, with NaN or 1e38 for no value. Any thread may call it.
    load: Callable[[], NDArray[Any]]


@dataclass
class Contents:
    """What was found in one file, and what was passed over."""

    slabs: list[Slab] = field(default_factory=list)
    ignored: dict[str, str] = field(default_factory=dict)  # name: why, or "" if simply not needed
    notes: set[str] = field(default_factory=set)
