"""What fuel, time, lateness and danger cost on one voyage.

The unit is the cost of an hour at full power, so that one solver serves any ship and currency.
Times are hours from now.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from control.request import Request
from twin.units import HOUR_S, Floats

# Gaining an hour at full power costs 2 to 3 hours of it. All these prices are above that, so a ship
# that can be on time is. The first is the plan's, and the others are a single scenario's: one that
# the plan hedges for, and one that the wanted probability excuses.
LATE_PER_H = 40.0
HEDGED_LATE_PER_H = 12.0
EXCUSED_LATE_PER_H = 4.0
# The margin kept for the forecast's error has a price, and is given up where it is dear: an hour
# 5% into it costs 0.75. The limit itself is a wall: an hour 1% past it costs 24, and 10% 600.
MARGIN_LINEAR, MARGIN_SQUARE = 10.0, 100.0
WALL_LINEAR, WALL_SQUARE = 2000.0, 40_000.0
# Waiting for the window to open is priced just under steaming in circles at the least power.
WAITING_SHARE = 0.8
# The share of the cost that is the mean of the dearest scenarios (CVaR), and the share of them.
RISK_AVERSION, DEAREST_SHARE = 0.1, 0.2


def risk_price(into_margin: Any, past_wall: Any) -> Any:
    """Of an hour at these excesses of strain, as arrays or as the solver's symbols."""
    wall = past_wall * (WALL_LINEAR + WALL_SQUARE * past_wall)
    return into_margin * (MARGIN_LINEAR + MARGIN_SQUARE * into_margin) + wall


def risk_averse_mean(costs: Floats) -> float:
    """The blend of the mean and the CVaR, in the form of Rockafellar and Uryasev."""
    beyond = np.maximum(costs - costs[:, None], 0).mean(axis=1)
    cvar = (costs + beyond / DEAREST_SHARE).min()
    return float((1 - RISK_AVERSION) * costs.mean() + RISK_AVERSION * cvar)


@dataclass(frozen=True)
class CostModel:
    per_kg: float
    per_h: float  # the order's price of time, and the auxiliaries' fuel
    waiting_per_h: float
    opens_h: float
    closes_h: float
    reserve_h: float = 0.0  # kept inside each end of the window, for what can't be made up
    released_h: float = 0.0  # of the reserve, now that the end is near

    @classmethod
    def of(cls, request: Request) -> CostModel:
        order, performance, prices = request.order, request.performance, request.order.prices
        liable = 1.0 if order.eu_ets_share is None else order.eu_ets_share
        per_kg = (prices.fuel_per_t + liable * prices.co2_per_t * performance.co2_t_per_t) / 1000
        # Where nothing has a price, fuel is still not to be wasted.
        per_kg = max(per_kg, 1e-9)
        per_h = prices.time_per_h + per_kg * performance.aux_fuel_kg_h
        least_kg_h, most_kg_h = performance.fuel_kg_h(
            [request.ship.min_power_kw, request.ship.max_power_kw]
        )
        unit = per_kg * most_kg_h + per_h
        now_s = request.fix.time_s
        opens_s = order.arrive_after.timestamp() if order.arrive_after else -np.inf
        return cls(
            per_kg=per_kg / unit,
            per_h=per_h / unit,
            waiting_per_h=(WAITING_SHARE * per_kg * least_kg_h + per_h) / unit,
            opens_h=(opens_s - now_s) / HOUR_S,
            closes_h=(order.arrive_by.timestamp() - now_s) / HOUR_S,
        )

    @property
    def latest_h(self) -> float:
        """The latest arrival to aim for."""
        return max(self.closes_h - self.reserve_h, 0.0)

    @property
    def earliest_h(self) -> float:
        return min(max(self.opens_h + self.reserve_h, 0.0), self.latest_h)

    def money(self, fuel_kg: ArrayLike, arrival_h: ArrayLike) -> Floats:
        waited_h = np.maximum(np.subtract(self.earliest_h, arrival_h), 0)
        underway = np.multiply(self.per_kg, fuel_kg) + np.multiply(self.per_h, arrival_h)
        return underway + self.waiting_per_h * waited_h

    def late_h(self, arrival_h: ArrayLike) -> Floats:
        return np.maximum(np.subtract(arrival_h, self.latest_h), 0)

    def cost(self, fuel_kg: ArrayLike, arrival_h: ArrayLike) -> Floats:
        return self.money(fuel_kg, arrival_h) + LATE_PER_H * self.late_h(arrival_h)
