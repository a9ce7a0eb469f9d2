"""One variable on its own grid, and a cycle of them."""

import copy
import hashlib
import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.errors import InputError
from twin.sea.variables import PEAK_RATIO, VARIABLES, Codes, Indices, decode, encode
from twin.units import Floats

SAME_DEG = 1e-3  # GRIB1 rounds coordinates to this
LAST_TIME_S = 2e11  # short of the year 9999, where datetimes end


class Field:
    """One forecast variable on a grid of times, latitudes and longitudes.

    `values` is `[time, lat, lon]` or `[member, time, lat, lon]`, in the variable's unit, with NaN
    over land. Times are Unix seconds. A bad variable, axis or shape raises `InputError`.

    Values broadcast, so a number makes a uniform field. Axes may come in either order and either
    longitude convention. They are kept rising, with longitudes running on past 180 where the grid
    crosses the date line. `period` says which wave period it is: a key of PEAK_RATIO.

    Attributes:
        wraps: Whether the grid goes right round the globe.
        grid: A digest of the latitudes and longitudes, which fields on the same nodes share.
    """

    def __init__(
        self,
        variable: str,
        times_s: ArrayLike,
        lat: ArrayLike,
        lon: ArrayLike,
        values: ArrayLike,
        members: Sequence[int] | None = None,
        period: str = "peak",
        coded: bool = False,
    ) -> None:
        if variable not in VARIABLES or period not in PEAK_RATIO:
            raise InputError(f"{variable!r} ({period}) is not a forecast variable")
        times_s, lat, lon = (np.array(axis, dtype=float, ndmin=1) for axis in (times_s, lat, lon))
        for name, axis, bound in (
            ("times", times_s, LAST_TIME_S),
            ("latitudes", lat, 90 + SAME_DEG),
            ("longitudes", lon, 720),
        ):
            if axis.ndim != 1 or not axis.size or not np.abs(axis).max() <= bound:
                raise InputError(f"the {name} of {variable} are missing or out of range")
        codes = np.asarray(values, np.int16) if coded else encode(variable, values)
        self.members = tuple(members or range(len(codes) if codes.ndim == 4 else 1))
        shape = (len(self.members), times_s.size, lat.size, lon.size)
        try:
            codes = codes if codes.shape == shape else np.broadcast_to(codes, shape)
        except ValueError:
            raise InputError(f"{variable} has shape {codes.shape}, not {shape[1:]}") from None
        self.variable, self.period = variable, period
        self.times_s, steps = _rising(times_s)
        nodes = _Nodes.of(lat.tobytes(), lon.tobytes())
        self.lat, self.lon, self.wraps, self.grid = nodes.lat, nodes.lon, nodes.wraps, nodes.digest
        for position, order in enumerate((steps, nodes.rows, nodes.columns), start=1):
            if order is not None:
                codes = codes.take(order, axis=position)
        self.codes: Codes = np.ascontiguousarray(codes)

    @property
    def values(self) -> Floats:
        """The first member's values `[time, lat, lon]` in their unit, with NaN where missing."""
        return decode(self.variable, self.codes[0])

    def replace(self, **changes: Any) -> "Field":
        """A copy with other `times_s`, `members` or `codes`, which the caller keeps consistent."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed


class _Nodes(NamedTuple):
    """A grid's axes in order, with the rows and columns that they came from, unless the same."""

    lat: Floats
    lon: Floats
    rows: Indices | None
    columns: Indices | None
    wraps: bool
    digest: bytes

    @staticmethod
    @lru_cache(maxsize=32)  # the fields of a cycle have a few grids between them
    def of(lat_bytes: bytes, lon_bytes: bytes) -> "_Nodes":
        given = np.frombuffer(lon_bytes)
        (lat, rows), (lon, columns) = _rising(np.frombuffer(lat_bytes).copy()), eastward(given)
        lat.flags.writeable = lon.flags.writeable = False
        wraps = lon.size > 1 and bool(lon[0] + 360 - lon[-1] < 1.5 * np.diff(lon).max())
        digest = hashlib.sha256(lat.tobytes() + b"x" + lon.tobytes()).digest()
        moved = not np.array_equal(columns, np.arange(given.size))
        return _Nodes(lat, lon, rows, columns if moved else None, wraps, digest)


def _rising(axis: Floats) -> tuple[Floats, Indices | None]:
    """The distinct values in order, and the place that each had, or None if nothing has moved."""
    if axis.size == 1 or (axis[1:] > axis[:-1]).all():
        return axis, None
    return np.unique(axis, return_index=True)


def eastward(lon: Floats) -> tuple[Floats, Indices]:
    """Longitudes from the grid's western edge, and the column that each came from."""
    rising = (np.diff(lon) > 0).all() and lon[-1] - lon[0] < 360 - SAME_DEG
    circle, columns = np.unique(np.round(lon % 360, 6) % 360, return_index=True)
    distinct = np.diff(circle, append=circle[0] + 360) > SAME_DEG / 10
    circle, columns = circle[distinct], columns[distinct]
    gaps = np.diff(circle, prepend=circle[-1] - 360)
    # The grid starts after its widest gap. One that has none starts where it did.
    west = int(gaps.argmax())
    if rising and gaps[columns.argmin()] > gaps[west] / 1.5:
        west = int(columns.argmin())
    circle, columns = np.roll(circle, -west), np.roll(columns, -west)
    start = (circle[0] + 180) % 360 - 180
    return np.round(start + (circle - circle[0]) % 360, 6), columns


@dataclass(frozen=True, eq=False)
class Cycle:
    """The fields that one model (`source`) issued at one time, or some of them."""

    issued_s: float
    fields: Sequence[Field]
    source: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "fields", tuple(self.fields))
        object.__setattr__(self, "issued_s", float(self.issued_s))
        if not self.fields or not math.fabs(self.issued_s) <= LAST_TIME_S:
            raise InputError("a forecast cycle needs an issue time and at least one field")

    def by_step(self) -> Iterator["Cycle"]:
        """Yields a cycle for each time step, in order. Together they hold what this one does."""
        for time_s in np.unique(np.concatenate([field.times_s for field in self.fields])):
            fields = [
                field.replace(times_s=field.times_s[i : i + 1], codes=field.codes[:, i : i + 1])
                for field in self.fields
                for i in np.flatnonzero(field.times_s == time_s)
            ]
            yield Cycle(self.issued_s, fields, self.source)

    @cached_property
    def id(self) -> str:
        """A digest of the content: the same cycle has the same id wherever it is read."""
        digest = hashlib.sha256(repr((self.issued_s, self.source)).encode())
        for field in self.fields:
            digest.update(repr((field.variable, field.period, field.members)).encode())
            # A CRC of each step is far quicker than SHA-256, and as good against accidents.
            sums = [zlib.crc32(step.data) for member in field.codes for step in member]
            digest.update(field.grid + field.times_s.tobytes() + repr(sums).encode())
        return digest.hexdigest()[:20]
