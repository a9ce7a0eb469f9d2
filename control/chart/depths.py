"""Water depths from a user's bathymetry, and the shallows that they make for one ship."""

import hashlib
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from control.chart import raster
from control.chart.raster import Region
from twin.units import Floats

# Under the keel: a usual company rule for open water, to cover squat and the ship's motions.
UNDER_KEEL_SHARE = 0.2
UNDER_KEEL_M = 2.0


@dataclass(frozen=True)
class Depths:
    """A user's own bathymetry: water depths in metres on a grid of latitude and longitude.

    Both axes rise, and `lon` may run on past 180. NaN is "not known".
    """

    lat: Floats = field(compare=False)
    lon: Floats = field(compare=False)
    depth_m: NDArray[np.floating] = field(compare=False)  # [lat, lon], positive down
    digest: str = field(init=False)  # so that a copy sent to a solver process is known again

    def __post_init__(self) -> None:
        digest = hashlib.sha256()
        for array in (self.lat, self.lon, self.depth_m):
            digest.update(np.ascontiguousarray(array).data)
        object.__setattr__(self, "digest", digest.hexdigest())

    def at(self, lat: Floats, lon: Floats) -> Floats:
        """The depth of the cell that each point is in, or NaN outside the grid."""
        lats, lons = _cell_edges(self.lat), _cell_edges(self.lon)
        row = np.searchsorted(lats, lat) - 1
        column = np.searchsorted(lons, lons[0] + (lon - lons[0]) % 360) - 1
        inside = (row >= 0) & (row < len(self.lat)) & (column >= 0) & (column < len(self.lon))
        cell = row.clip(0, len(self.lat) - 1), column.clip(0, len(self.lon) - 1)
        return np.where(inside, self.depth_m[cell], np.nan)

    def shallower_than(self, depth_m: float) -> Region:
        """The region of pixels where the grid has less water than `depth_m`."""
        return raster.of_cells(self.depth_m < depth_m, _cell_edges(self.lat), _cell_edges(self.lon))


def needed_depth_m(draught_m: float) -> float:
    """The draught with its under-keel clearance, rounded up to a whole metre."""
    return float(np.ceil(draught_m + max(UNDER_KEEL_M, UNDER_KEEL_SHARE * draught_m)))


def _cell_edges(centres: Floats) -> Floats:
    inner = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - inner[0]], inner, [2 * centres[-1] - inner[-1]]])
