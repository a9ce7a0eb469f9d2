"""What the chart says of each leg of a plan: its depth, its speed limit, waiting and fuel."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from control.chart import raster
from control.chart.distance import leg_array
from control.chart.geodesy import unit_vectors
from control.chart.passages import gates_crossed, passages, speed_zone
from control.chart.raster import Integers
from control.chart.relief import DEEP
from control.chart.waters import Waters
from twin.units import Floats

SAMPLES = 16  # along each leg
OWN_TRANSIT_DEG = 1.5  # a ship in a canal is this near to its gate at most


class LegConditions(NamedTuple):
    """The depth, speed limit, waiting time and ECA share of each leg of a plan, as arrays."""

    depth_m: Floats  # the depth that slows the ship as the leg's depths do. Infinite if deep
    max_speed_kn: Floats  # the greatest mean speed that passages allow, or infinite
    wait_h: Floats  # the mean wait for the passages that the leg goes through
    wait_sigma_h: Floats
    eca_share: Floats  # the part of the leg that is inside emission control areas


def leg_conditions(
    waters: Waters, lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats
) -> LegConditions:
    """Looks up the depth, speed limit, waiting time and ECA share of great-circle legs."""
    lat, lon = _samples((lat1, lon1, lat2, lon2), SAMPLES)
    pixels = raster.pixel_of(lat, lon)
    codes = waters.relief.at(lat, lon)
    depth_m = np.where(codes == DEEP, np.inf, codes)
    if waters.depths:
        own_m = waters.depths.at(lat, lon)
        depth_m = np.where(np.isnan(own_m), depth_m, own_m)
    # Where the chart gives less than she needs, she is in a channel that it doesn't show.
    blockage = (np.maximum(depth_m, waters.needed_depth_m) ** -2.0).mean(axis=0)

    slowed = tuple(
        name
        for name, passage in passages().items()
        if passage.speed_kn < waters.ship.top_speed_kn
        and waters.ship.draught_m >= passage.slow_from_draught_m
    )
    starts, hours_per_nm = _least_hours_per_nm(slowed)
    pace = hours_per_nm[np.searchsorted(starts, pixels, side="right") - 1]
    least_pace = np.maximum(pace, 1 / waters.ship.top_speed_kn).mean(axis=0) * pace.any(axis=0)

    waits_h = np.array([(each.wait_h, each.wait_sigma_h) for each in passages().values()])
    if waters.in_transit:
        ship, gates = waters.stops[0], np.array([each.gate[0] for each in passages().values()])
        waits_h[np.hypot(*(gates - (ship.lat, ship.lon)).T) < OWN_TRANSIT_DEG] = 0
    crossed = np.isfinite(gates_crossed(lat1, lon1, lat2, lon2))
    with np.errstate(divide="ignore"):
        return LegConditions(
            blockage**-0.5,
            1 / least_pace,
            crossed @ waits_h[:, 0],
            np.sqrt(crossed @ waits_h[:, 1] ** 2),
            raster.holds(waters.eca.region, pixels).mean(axis=0),
        )


def eca_share(
    waters: Waters,
    lat1: ArrayLike,
    lon1: ArrayLike,
    lat2: ArrayLike,
    lon2: ArrayLike,
    samples: int = SAMPLES,
) -> Floats:
    """The fraction, 0 to 1, of each leg that is inside emission control areas."""
    return waters.eca.holds(*_samples((lat1, lon1, lat2, lon2), samples)).mean(axis=0)


def _samples(legs: tuple[ArrayLike, ...], count: int) -> tuple[Floats, Floats]:
    """The middles of `count` equal parts of each leg, along a new first axis."""
    ends, shape = leg_array(legs)
    start, end = unit_vectors(ends[::2], ends[1::2])
    arc = np.arccos(np.clip((start * end).sum(axis=1), -1, 1))[:, None] + 1e-9
    share = ((np.arange(count) + 0.5) / count)[:, None, None]
    x, y, z = np.moveaxis(np.sin((1 - share) * arc) * start + np.sin(share * arc) * end, -1, 0)
    lat, lon = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return lat.reshape(count, *shape), lon.reshape(count, *shape)


@lru_cache(maxsize=16)
def _least_hours_per_nm(names: tuple[str, ...]) -> tuple[Integers, Floats]:
    paces = [1 / passages()[name].speed_kn for name in names]
    return raster.labelled([speed_zone(name) for name in names], paces)
