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
    """Scales a way ahead, known at the steady plan's power, to the power that the clock needs."""

    cost_model: CostModel
    # From full power to the least: hours and fuel, each as a ratio to the steady plan's.
    pace: Floats
    fuel_ratio: Floats
    power_kw: Floats
    economic_pace: float
    hour_price: float
    # A search's last stage would judge its coarse powers by the minute. So the voyage is taken to
    # go on for this long after its end, with as much more time to do it in.
    spare_h: float
    spare_kg: float

    @classmethod
    def of(cls, steady: Trajectory, spare_h: float) -> CostToGo:
        problem, cost_model, segments = steady.problem, steady.problem.cost_model, steady.segments
        power_kw = np.geomspace(problem.max_kw, problem.min_kw, 32)
        way = problem.way(power_kw[:, None], steady.sea, segments.course_deg)
        hours = (segments.length_nm / way.ground_kn).sum(axis=1) + 1e-9 * np.arange(len(power_kw))
        fuel_kg = problem.fuel_kg_h(power_kw) * hours
        pace = hours / steady.arrival_h
        economic = np.argmin(cost_model.per_kg * fuel_kg + cost_model.per_h * hours)
        hour_price = np.interp(1, pace, -cost_model.per_kg * np.gradient(fuel_kg, hours))
        if steady.arrival_h > cost_model.closes_h:
            hour_price = LATE_PER_H
        elif steady.arrival_h < cost_model.latest_h - 0.1:
            hour_price = min(hour_price, cost_model.per_h)
        return cls(
            cost_model,
            pace,
            fuel_kg / steady.fuel_kg,
            power_kw,
            float(pace[economic]),
            float(hour_price),
            spare_h,
            spare_h * steady.fuel_kg / steady.arrival_h,
        )

    def needed_kw(self, now_h: Floats, ahead_h: Floats) -> Floats:
        return np.interp(self._pace(now_h, ahead_h), self.pace, self.power_kw)

    def cost(self, now_h: Floats, ahead_h: Floats, ahead_kg: Floats) -> Floats:
        """Of the fuel from here on, and of the whole voyage's time."""
        pace = self._pace(now_h, ahead_h)
        fuel_kg = (ahead_kg + self.spare_kg) * np.interp(pace, self.pace, self.fuel_ratio)
        return self.cost_model.cost(fuel_kg, now_h - self.spare_h + pace * (ahead_h + self.spare_h))

    def _pace(self, now_h: Floats, ahead_h: Floats) -> Floats:
        soonest, latest = (
            (edge_h + self.spare_h - now_h) / (ahead_h + self.spare_h)
            for edge_h in (self.cost_model.earliest_h, self.cost_model.latest_h)
        )
        return np.clip(np.clip(self.economic_pace, soonest, latest), self.pace[0], self.pace[-1])


def best_in_each(cell: Integers, cost: Floats) -> Integers:
    """The index of the cheapest member of each cell that has any."""
    least = np.full(cell.max() + 1, np.inf)
    np.minimum.at(least, cell, cost)
    best = np.flatnonzero(cost == least[cell])
    return best[np.unique(cell[best], return_index=True)[1]]
