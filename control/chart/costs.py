"""What a mile costs a sea route, in miles of open water.

Water that a ship should avoid is dear, not barred, since it may be the only way to her port. The
figures were chosen on the trades of `benchmarks/trades.py`.
"""

from typing import NamedTuple

import numpy as np

from control.chart.geodesy import distance_nm
from control.chart.network import LANE, OPEN, TRACK
from control.chart.relief import DANGER, Codes
from control.chart.waters import SHOAL_MARGIN_NM, Waters, coast
from twin.compiled import compiled
from twin.units import Floats

TRACK_COST = 1.0
NARROW_COST = (5.0, 30.0)  # inside the clearance: at its edge, and at the shore
INSHORE_COST = (1.2, 4.0)  # inside a large ship's offing: the same
WIDTH_TOLERANCE = 1.1  # a leg's width is known to about a tenth
SHOAL_COST, SHOAL_COST_PER_M = 3.0, 2.0  # in too little water, and for each metre that it lacks
DANGER_COST = 150.0  # on a reef
# The depths know nothing of dredging. So shoals cost the above near an end of the route, and that
# much again for each further step from it, up to a limit.
APPROACH_NM, APPROACH_STEP_NM, MAX_APPROACH_STEPS = 40.0, 10.0, 20.0
ICE_COST = 100.0
TRESPASS_COST = 30.0  # in a closed area that the ship is already in


class Margins(NamedTuple):
    """The distances off land, and the depth of water, that a ship needs. For compiled code."""

    clearance_nm: float
    offing_nm: float
    depth_m: float

    @classmethod
    def of(cls, waters: Waters) -> "Margins":
        """The margins that these waters ask for."""
        return cls(float(waters.clearance_nm), float(waters.offing_nm), waters.needed_depth_m)


@compiled(inline="always")
def cost_per_nm(
    margins: Margins, kind: int, width_nm: float, depth_m: float, from_end_nm: float
) -> float:
    """The factor on an edge's length in the route search, for nearness to land and for shoals."""
    if kind == TRACK:
        return TRACK_COST
    cost = 1.0
    if kind != LANE:
        narrow = 1 - width_nm / (WIDTH_TOLERANCE * margins.clearance_nm)
        inshore = 1 - width_nm / (WIDTH_TOLERANCE * margins.offing_nm)
        if narrow > 0:
            cost = NARROW_COST[0] + (NARROW_COST[1] - NARROW_COST[0]) * narrow
        elif inshore > 0:
            cost = INSHORE_COST[0] + (INSHORE_COST[1] - INSHORE_COST[0]) * inshore**2
    if depth_m < margins.depth_m:
        shoal = SHOAL_COST + SHOAL_COST_PER_M * (margins.depth_m - depth_m)
        steps = min(max(from_end_nm - APPROACH_NM, 0.0) / APPROACH_STEP_NM, MAX_APPROACH_STEPS)
        cost += (DANGER_COST if depth_m == DANGER else shoal) * (1 + steps)
    return cost


def leg_costs(waters: Waters, legs: tuple[Floats, ...], from_end_nm: Floats) -> Floats:
    """The search cost of each leg in miles, for land, shoals and ice. Infinite across land."""
    width_nm = coast().width_nm(legs)
    depth_m = waters.relief.least_m(legs, SHOAL_MARGIN_NM, waters.needed_depth_m)
    price = _costs_per_nm(Margins.of(waters), width_nm, depth_m, from_end_nm)
    price[~waters.ice.distances.clears(legs, 0.0)] *= ICE_COST
    return np.where(width_nm > 0, price * distance_nm(*legs), np.inf)


@compiled
def _costs_per_nm(margins: Margins, width_nm: Floats, depth_m: Codes, from_end: Floats) -> Floats:
    price = width_nm.copy()
    for leg in range(len(price)):
        price[leg] = cost_per_nm(margins, OPEN, width_nm[leg], depth_m[leg], from_end[leg])
    return price
