"""The seas that ice closes to a ship, by month and by her ice class."""

from collections.abc import Collection
from functools import cache
from typing import NamedTuple, get_args

from control.chart import layers
from control.chart.keep_out import Polygon
from twin.ship import IceClass

ICE_CLASSES: tuple[str, ...] = get_args(IceClass)  # weakest first
POLAR_PACK_LAT = 81.0


class IceSea(NamedTuple):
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


@cache
def high_latitudes(name: str) -> Polygon:
    """The outline of the `polar_pack` or of the `southern_ocean`."""
    return (layers.ring(layers.table("ice")[name]["outline"]),)
