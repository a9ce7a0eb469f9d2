"""The part of a forecast to keep: an area, and a spacing of the steps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.errors import InputError
from twin.units import HOUR_S, Floats


class CropArea(NamedTuple):
    """A box in degrees. It runs eastward from `west` to `east`, over the date line if need be."""

    south: float
    west: float
    north: float
    east: float

    @classmethod
    def parse(cls, text: str) -> "CropArea":
        """Reads `S,W,N,E`, or raises `InputError`."""
        try:
            area = cls(*map(float, text.split(",")))
        except (TypeError, ValueError):
            raise InputError(f"{text!r} is not an area S,W,N,E like 30,-80,60,0") from None
        on_globe = all(-180 <= lon <= 360 for lon in (area.west, area.east))
        if not (-90 <= area.south < area.north <= 90 and on_globe and area.west != area.east):
            raise InputError(f"{text!r} is no area: give S,W,N,E in degrees, with S below N")
        return area

    def rows(self, lat: Floats) -> NDArray[np.intp]:
        """The indexes of the rising latitudes needed to interpolate anywhere in the box."""
        if self.north < lat[0] or self.south > lat[-1]:
            return np.arange(0)
        first = max(int(lat.searchsorted(self.south, "right")) - 1, 0)
        return np.arange(first, min(int(lat.searchsorted(self.north)) + 1, lat.size))

    def columns(self, lon: Floats) -> NDArray[np.intp]:
        """As `rows`, for rising longitudes. The result runs eastward, with no gap."""
        cell_deg = float(np.diff(lon).max(initial=0))
        width_deg = (self.east - self.west) % 360 or 360
        offset_deg = (lon - self.west + cell_deg) % 360
        inside = np.flatnonzero(offset_deg <= width_deg + 2 * cell_deg)
        if inside.size in (0, lon.size):
            return inside
        if lon[-1] - lon[0] + 1.5 * cell_deg > 360:  # a global grid, whose seam may be inside
            return inside[offset_deg[inside].argsort()]
        return np.arange(inside[0], inside[-1] + 1)


@dataclass(frozen=True)
class Selection:
    """The area and the time steps of a forecast to keep. By default, everything."""

    area: CropArea | None = None
    step_h: int | None = None  # keep only the steps whose lead is a multiple of this

    def keeps(self, lead_s: float) -> bool:
        """Whether this lead is a multiple of `step_h`. Always true with no `step_h`."""
        return self.step_h is None or lead_s % (self.step_h * HOUR_S) == 0


EVERYTHING = Selection()
