"""The predicted cost-to-go, by which a search compares ships at different places and times."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from control.model.cost import LATE_PER_H, CostModel
from control.model.route_plan import Integers
from control.model.trajectory import Trajectory
from twin.units import Floats


@dataclass(frozen=True, eq=False)
class CostToGo:
    """Estimates the cost of the rest of a voyage, at the power needed to arrive on time."""

    cost_model: CostModel
    # From full power to the least: hours and fuel, each as a ratio to the steady plan's.
    time_ratio: Floats
    fuel_ratio: Floats
    power_kw: Floats
    economic_ratio: float  # the time ratio that costs least, with no deadline
    hour_price: float  # what arriving an hour sooner would cost
    fuel_per_h: float  # its cost, on the steady plan
    # A search's last stage would judge its coarse powers by the minute. So the voyage is taken to
    # go on for this long after its end, with as much more time to do it in.
    spare_h: float

    @classmethod
    def of(cls, steady: Trajectory, spare_h: float) -> CostToGo:
        """The estimator for the route of `steady`, which sails it at one power."""
        problem, model = steady.problem, steady.problem.cost_model
        power_kw = np.geomspace(problem.max_kw, problem.min_kw, 32)
        motion = problem.motion(power_kw[:, None], steady.sea, steady.segments, steady.lead_h)
        hours = motion.hours.sum(axis=1) + 1e-9 * np.arange(len(power_kw))
        fuel = (motion.fuel_kg * steady.fuel_price).sum(axis=1)
        steady_fuel = float((steady.motion.fuel_kg * steady.fuel_price).sum())
        time_ratio = hours / steady.arrival_h
        hour_price = np.interp(1, time_ratio, -np.gradient(fuel, hours))
        if steady.arrival_h > model.deadline_h:
            hour_price = LATE_PER_H
        elif steady.arrival_h < model.latest_h - model.reserve_h:
            hour_price = min(hour_price, model.per_h)
        return cls(
            model,
            time_ratio,
            fuel / steady_fuel,
            power_kw,
            float(time_ratio[np.argmin(fuel + model.per_h * hours)]),
            float(hour_price),
            steady_fuel / steady.arrival_h,
            spare_h,
        )

    def needed_kw(self, now_h: Floats, ahead_h: Floats) -> Floats:
        """The power that keeps time, for a ship at `now_h` with `ahead_h` to go at steady power."""
        return np.interp(self._ratio(now_h, ahead_h), self.time_ratio, self.power_kw)

    def cost(self, now_h: Floats, ahead_h: Floats) -> Floats:
        """The cost of the fuel to go at that power, plus the whole voyage's time and lateness."""
        ratio, ahead_h = self._ratio(now_h, ahead_h), ahead_h + self.spare_h
        fuel = self.fuel_per_h * ahead_h * np.interp(ratio, self.time_ratio, self.fuel_ratio)
        arrival_h = now_h - self.spare_h + ratio * ahead_h
        return fuel + self.cost_model.of_time(arrival_h) + self.cost_model.of_lateness(arrival_h)

    def _ratio(self, now_h: Floats, ahead_h: Floats) -> Floats:
        soonest, latest = (
            (edge_h + self.spare_h - now_h) / (ahead_h + self.spare_h)
            for edge_h in (self.cost_model.earliest_h, self.cost_model.latest_h)
        )
        wanted = np.clip(self.economic_ratio, soonest, latest)
        return np.clip(wanted, self.time_ratio[0], self.time_ratio[-1])


def best_in_each(cell: Integers, cost: Floats) -> Integers:
    """The index of the cheapest member of each cell that has any."""
    least = np.full(cell.max() + 1, np.inf)
    np.minimum.at(least, cell, cost)
    best = np.flatnonzero(cost == least[cell])
    return best[np.unique(cell[best], return_index=True)[1]]
