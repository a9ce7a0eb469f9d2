"""The 90% bands on the arrival and the fuel, and the chance of being on time."""

from __future__ import annotations

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from control.model.cost import ARRIVAL_SIGMA_SHARE, MAX_PROBABILITY
from control.model.risk import AT_RISK
from control.model.scenarios import REACTION_H, evaluate
from control.model.trajectory import Trajectory
from twin.units import Floats

# Both were chosen so that the figures hold on the tuning trials. The scenarios overstate the spread
# of the fastest arrival, as a ship in them can't change her route.
FASTEST_SPREAD = 0.55
EARLY_H = 0.3  # the time that a ship may keep in hand at the end, rather than take another order
_SCORES = np.array([NormalDist().inv_cdf((n + 0.5) / 20) for n in range(20)])


class Bands(NamedTuple):
    """Percentiles 5, 50 and 95 of the arrival and the fuel, and the chance of being on time."""

    arrival_h: Floats
    fuel_kg: Floats
    on_time_probability: float


def bands(trajectory: Trajectory, fine: Trajectory) -> Bands:
    """The 90% bands of a plan, centred on `fine`, its finely sampled trajectory."""
    seen, model = evaluate(trajectory, spread=1.0), trajectory.problem.cost_model
    planned_h, planned_kg = fine.arrival_h, fine.fuel_kg
    arrivals_h = seen.arrivals_h[:, None] + model.arrival_sigma_h * _SCORES
    early_h, late_h = np.percentile(arrivals_h, [5, 95])
    early_h = min(early_h, planned_h - min(EARLY_H, ARRIVAL_SIGMA_SHARE * planned_h))
    late_h = max(late_h, planned_h, min(planned_h + model.reserve_h, model.deadline_h))
    arrival_h = np.array([max(early_h, 0), planned_h, late_h])
    # Later forecasts change a plan most near a limit, which widens the band. The speed bias takes
    # up most of the error of the next hours, which narrows it.
    risk = min(float(trajectory.risk @ trajectory.hours) / trajectory.arrival_h, AT_RISK)
    widening = (1 + risk**0.5) * planned_h / (planned_h + REACTION_H)
    low, high = (np.percentile(seen.fuels_kg, [5, 95]) / planned_kg) ** widening
    fuel_kg = planned_kg * np.array([min(low, 1), 1, max(high, 1)])

    middle_h = np.median(seen.fastest_h)
    fastest_h = middle_h + FASTEST_SPREAD * (seen.fastest_h - middle_h)
    # Each scenario stands for those near it, so that none moves the chance alone. The kernel is
    # half as wide as Silverman's rule has it, since it also widens the distribution.
    kernel_h = fastest_h.std() * len(fastest_h) ** -0.2 / 2
    spares = (model.due_h - fastest_h) / np.hypot(kernel_h, model.arrival_sigma_h)
    chance = np.mean([NormalDist().cdf(spare) for spare in spares])
    surest = 1.0 if np.isinf(model.due_h) else MAX_PROBABILITY
    return Bands(arrival_h, fuel_kg, round(min(float(chance), surest), 3))
