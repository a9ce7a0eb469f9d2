"""The 90% bands on the arrival and the fuel, and the chance of being on time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from control.model.cost import MAX_PROBABILITY
from control.model.scenarios import evaluate
from control.model.trajectory import Trajectory
from twin.units import Floats

# What the scenarios leave out of the fuel, as a standard deviation: later changes of route, and
# the last corrections of power. Chosen so that the band holds on the tuning trials.
FUEL_SIGMA = 0.02


class Bands(NamedTuple):
    """Percentiles 5, 50 and 95."""

    arrival_h: Floats
    fuel_kg: Floats
    on_time_probability: float


def bands(trajectory: Trajectory, fine: Trajectory) -> Bands:
    """The bands of a plan. Their middles are those of `fine`, the same plan as it is published."""
    seen, model = evaluate(trajectory), trajectory.problem.cost_model
    scores = ndtri((np.arange(20) + 0.5) / 20)
    arrivals_h = seen.arrivals_h[:, None] + model.arrival_sigma_h * scores
    early_h, late_h = np.percentile(arrivals_h, [5, 95])
    planned_h, planned_kg = fine.arrival_h, fine.fuel_kg
    arrival_h = np.array([np.clip(early_h, 0, planned_h), planned_h, max(late_h, planned_h)])
    low_kg, high_kg = np.percentile(seen.fuels_kg[:, None] * np.exp(FUEL_SIGMA * scores), [5, 95])
    fuel_kg = np.array([min(low_kg, planned_kg), planned_kg, max(high_kg, planned_kg)])

    # Each scenario stands for those near it, by Silverman's rule, so none moves the figure alone.
    kernel_h = seen.fastest_h.std() * len(seen.fastest_h) ** -0.2 / 2
    margin_h = model.due_h - seen.fastest_h
    chance = ndtr(margin_h / np.hypot(kernel_h, model.arrival_sigma_h)).mean()
    surest = 1.0 if np.isinf(model.due_h) else MAX_PROBABILITY
    return Bands(arrival_h, fuel_kg, round(min(float(chance), surest), 3))
