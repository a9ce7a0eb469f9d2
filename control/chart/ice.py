"""The seas that ice closes to a ship, by month and by her ice class."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, get_args

import numpy as np

from control.chart import layers, raster
from control.chart.keep_out import Polygon
from control.chart.raster import Region
from twin.sea.sea import Sea
from twin.ship import IceClass
from twin.units import DAY_S

ICE_CLASSES: tuple[str, ...] = get_args(IceClass)  # weakest first
POLAR_PACK_LAT = 81.0
ICE_EDGE = 0.15  # the share of the sea that is covered at the ice edge, by the usual definition
FORECAST_ICE_CLASS = "1A"  # from this class up, a ship is left to judge the forecast's ice herself
FORECAST_CELL_DEG = 0.25


class IceSea(NamedTuple):
    """The outline of a sea that freezes, and the months in which it is closed to each ice class."""

    title: str
    polygon: Polygon
    closed: dict[str, list[int]]  # for an ice class, the months in which weaker ships keep out

    def closed_months(self, ice_class: str | None) -> set[int]:
        """The months, from 1 to 12, in which a ship of this class keeps out."""
        rank = ICE_CLASSES.index(ice_class) if ice_class else -1
        stronger = (
            months for name, months in self.closed.items() if ICE_CLASSES.index(name) > rank
        )
        return set().union(*stronger)


@cache
def ice_seas() -> tuple[IceSea, ...]:
    """Every sea that freezes."""
    return tuple(
        IceSea(sea["title"], (layers.ring(sea["outline"]),), sea["closed"])
        for sea in layers.table("ice")["sea"]
    )


def closed_seas(months: Collection[int], ice_class: str | None) -> list[IceSea]:
    """The seas that are closed in any of these months. With no months, those closed all year."""
    if not months:
        return [sea for sea in ice_seas() if len(sea.closed_months(ice_class)) == 12]
    return [sea for sea in ice_seas() if sea.closed_months(ice_class) & set(months)]


@dataclass(frozen=True)
class ForecastIce:
    """A forecast's ice on one day. Two of the same forecast and day are equal."""

    version: str
    day: int
    sea: Sea = field(compare=False)

    @classmethod
    def of(cls, sea: Sea, time_s: float, ice_class: str | None) -> "ForecastIce | None":
        """The forecast's ice on that day. None if it has no ice field, or for class 1A and up."""
        strong = ice_class in ICE_CLASSES[ICE_CLASSES.index(FORECAST_ICE_CLASS) :]
        return (
            cls(sea.ice_version, int(time_s // DAY_S), sea) if sea.has_ice and not strong else None
        )

    def region(self) -> Region:
        """The pixels with over 15% of ice cover, at the start or the end of the day."""
        lat, lon = (np.arange(-end, end + 1e-9, FORECAST_CELL_DEG) for end in (90, 180))
        middles = np.meshgrid((lat[1:] + lat[:-1]) / 2, (lon[1:] + lon[:-1]) / 2, indexing="ij")
        covers = [self.sea.ice_cover(*middles, day * DAY_S) for day in (self.day, self.day + 1)]
        return raster.of_cells(np.fmax(covers[0], covers[1]) > ICE_EDGE, lat, lon)


@cache
def high_latitudes(name: str) -> Polygon:
    """The outline of the `polar_pack` or of the `southern_ocean`."""
    return (layers.ring(layers.table("ice")[name]["outline"]),)
