"""The one cost that the route search, the MPC and the choice among routes all minimise.

    cost = fuel and time + lateness + nearness to the limits + changes of power and course

Over scenarios, fuel and time are a blend of their mean and their CVaR. The unit is the cost of an
hour at full power, so that one solver serves any ship and currency. Times are hours from now.
The terms take NumPy arrays, or CasADi's symbols with `ops=casadi`.
"""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from control.request import Request
from twin.units import HOUR_S, Floats

# Gaining an hour at full power costs 2 to 3, so at either price a ship that can be on time is.
# The second is for the scenarios that the chance constraint excuses. Chosen on the tuning trials.
LATE_PER_H, EXCUSED_LATE_PER_H = 12.0, 4.0
# The error in the arrival that no advice corrects, as measured on the tuning trials: its standard
# deviation, and the share of a short passage that it may be.
ARRIVAL_SIGMA_H, ARRIVAL_SIGMA_SHARE = 0.032, 0.04
RISK_PER_H = 0.45  # the price of an hour at a `risk` of 1. Chosen on the tuning trials
# The price of a new power order, and of the square of a step in the logarithm of the power. The
# first equals the fuel wasted in three hours at 16% off the best power. Chosen on the trials.
ORDER_PRICE, RAMP_PRICE = 0.015, 0.15
TURN_PRICE = 0.08  # of the square of an alteration of course, in radians. Chosen on the trials
# The weight of the CVaR, and the share of the scenarios that it averages. A mild aversion to risk.
CVAR_WEIGHT, CVAR_SHARE = 0.1, 0.2
WAITING_SHARE = 0.8  # waiting for the window is priced just under circling at the least power
MAX_PROBABILITY = 0.99  # thirty scenarios can't tell more from certainty


def priced_lateness_h(within_h: Any, beyond_h: Any, width_h: Any) -> Any:
    """The hours of lateness to be charged: quadratic inside the reserve, linear beyond (Huber).

    `within_h` is the part of the lateness that falls in the reserve of `width_h`, and `beyond_h`
    the rest.
    """
    return within_h**2 / (2 * width_h) + beyond_h


def steadiness_price(power_steps: Any, turns_rad: Any, ops: Any = np) -> Any:
    """The cost of these steps in the logarithm of the power, and these alterations of course."""
    return RAMP_PRICE * ops.dot(power_steps, power_steps) + TURN_PRICE * ops.dot(
        turns_rad, turns_rad
    )


def mean_with_cvar(costs: Floats) -> float:
    """The blend of the mean and the CVaR of equally likely costs (Rockafellar and Uryasev)."""
    beyond = np.maximum(costs - costs[:, None], 0).mean(axis=1)
    cvar = (costs + beyond / CVAR_SHARE).min()
    return float((1 - CVAR_WEIGHT) * costs.mean() + CVAR_WEIGHT * cvar)


@dataclass(frozen=True)
class CostModel:
    """One order's prices of fuel and time, and its arrival window in hours from now."""

    per_kg: float
    eca_per_kg: float  # inside emission control areas
    per_h: float  # the order's price of time, and the auxiliaries' fuel
    waiting_per_h: float
    opens_h: float
    deadline_h: float  # the one planned for: the order's, or sooner at an ordered speed
    due_h: float  # the order's own. Both are infinite if there is none
    on_time_probability: float

    @classmethod
    def of(cls, request: Request) -> CostModel:
        """The cost model of a request's order, scaled so that an hour at full power costs 1."""
        order, performance, prices = request.order, request.performance, request.order.prices
        liable = 1.0 if order.eu_ets_share is None else order.eu_ets_share
        carbon_per_t = liable * prices.co2_per_t * performance.co2_t_per_t
        # Where nothing has a price, fuel is still not to be wasted.
        per_kg = max((prices.fuel_per_t + carbon_per_t) / 1000, 1e-9)
        eca_per_t = prices.fuel_per_t if prices.eca_fuel_per_t is None else prices.eca_fuel_per_t
        eca_per_kg = max((eca_per_t + carbon_per_t) / 1000, 1e-9)
        per_h = prices.time_per_h + per_kg * performance.aux_fuel_kg_h
        least_kg_h, most_kg_h = performance.fuel_kg_h(
            [request.ship.min_power_kw, request.ship.max_power_kw]
        )
        if order.max_fuel_t_day and not (order.arrive_by or order.speed_kn or prices.time_per_h):
            # The ceiling sets the pace, so time is priced above what gaining it can cost.
            per_h += EXCUSED_LATE_PER_H * per_kg * min(order.max_fuel_t_day * 1000 / 24, most_kg_h)
        unit = per_kg * most_kg_h + per_h
        now_s = request.fix.time_s
        opens_s = order.arrive_after.timestamp() if order.arrive_after else -np.inf
        due_h = (order.arrive_by.timestamp() - now_s) / HOUR_S if order.arrive_by else np.inf
        return cls(
            per_kg=per_kg / unit,
            eca_per_kg=eca_per_kg / unit,
            per_h=per_h / unit,
            waiting_per_h=(WAITING_SHARE * per_kg * least_kg_h + per_h) / unit,
            opens_h=(opens_s - now_s) / HOUR_S,
            deadline_h=due_h,
            due_h=due_h,
            on_time_probability=min(order.on_time_probability, MAX_PROBABILITY),
        )

    @property
    def arrival_sigma_h(self) -> float:
        """The standard deviation of the error in the arrival that no later advice corrects."""
        return min(ARRIVAL_SIGMA_H, ARRIVAL_SIGMA_SHARE * max(self.deadline_h, 0.1))

    @property
    def reserve_h(self) -> float:
        """The hours by which a plan aims inside each end of the arrival window."""
        return self.arrival_sigma_h * (max(NormalDist().inv_cdf(self.on_time_probability), 0) + 0.6)

    @property
    def latest_h(self) -> float:
        """The hour to aim for: the deadline less the reserve. Lateness is priced from it."""
        return max(self.deadline_h - self.reserve_h, 0.0)

    @property
    def earliest_h(self) -> float:
        """The window's opening plus the reserve. Arriving before it is priced as waiting."""
        return min(max(self.opens_h + self.reserve_h, 0.0), self.latest_h)

    def fuel_price(self, eca_share: Floats | float) -> Floats:
        """The cost of a kilogram of fuel, on legs with this share in emission control areas."""
        return self.per_kg + np.asarray(eca_share) * (self.eca_per_kg - self.per_kg)

    def of_time(self, arrival_h: ArrayLike) -> Floats:
        """The cost of the hours to this arrival, and of waiting for the window to open."""
        waited_h = np.maximum(np.subtract(self.earliest_h, arrival_h), 0)
        return np.multiply(self.per_h, arrival_h) + self.waiting_per_h * waited_h

    def of_lateness(self, arrival_h: ArrayLike, late_per_h: ArrayLike = LATE_PER_H) -> Floats:
        """The penalty for arriving at this hour: 0 up to `latest_h`, then rising to a full rate."""
        after_h = np.maximum(np.subtract(arrival_h, self.latest_h), 0)
        within_h = np.minimum(after_h, self.reserve_h)
        return late_per_h * priced_lateness_h(within_h, after_h - within_h, self.reserve_h)

    def late_prices(self, fastest_h: Floats) -> Floats:
        """The penalty for an hour of lateness in each scenario: lower for the slowest few.

        `fastest_h` is each scenario's arrival at full power. This is the chance constraint: the
        lower rate goes to as many as the wanted probability lets be late, and to any that no power
        could save. Else one freak would hold the ship at full power.
        """
        rank = np.argsort(np.argsort(-fastest_h, kind="stable"))
        allowed = int((1 - self.on_time_probability) * len(rank) + 1e-9)
        excused = (rank < allowed) | (fastest_h > self.deadline_h)
        return np.where(excused & (len(rank) > 1), EXCUSED_LATE_PER_H, LATE_PER_H)
