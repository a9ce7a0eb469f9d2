"""The powers at which a ship has been run, as a prior on the power behind a logged speed.

A bridge sets a power and holds it for days. So a ship that logs a little less speed has more
likely met a swell or a current than eased off. Bayes' rule weighs the hull's estimate against
these settings: a sure estimate stands, and a vague one is drawn to a setting that is near it.
"""

import math

import numpy as np
from msgspec import Struct, field

from twin.compiled import compiled
from twin.units import DAY_S, Floats

_LEAST, _STEP, _BINS = math.log(0.03), 0.02, 210  # in the logarithm of the load
_HELD_WITHIN = 0.035  # how closely a setting holds the power
_MEMORY_DAYS = (1.0, 30.0)
_CHANCES = (0.3, 0.4)  # of one of the last day's settings, and of the last month's
_ANY_OTHER = (1 - sum(_CHANCES)) * _STEP / 2  # spread over a sevenfold range of power
_SCORES = np.linspace(-6, 6, 97)


class PowerSettings(Struct):
    """Two histograms of the loads at which the engine has run: the last day's and month's."""

    counts: np.ndarray = field(default_factory=lambda: np.zeros((len(_MEMORY_DAYS), _BINS)))
    time_s: float = 0.0

    def learn_one(self, load: float, time_s: float) -> None:
        """Counts one window at this share of MCR."""
        # Time in port is no reason to forget.
        _count(self.counts, math.log(load), min(max(time_s - self.time_s, 0.0) / DAY_S, 1.0))
        self.time_s = time_s

    def chances(self) -> Floats:
        """The prior probability of each bin of load."""
        totals = np.maximum(self.counts.sum(axis=1), 1e-9)
        return _CHANCES / totals @ self.counts + _ANY_OTHER


@compiled(inline="always")
def _heavy_tailed(score: float) -> float:
    """Student's t density with four degrees of freedom, but for a factor."""
    root = 1 / math.sqrt(1 + score * score / 4)
    return root * root * root * root * root


@compiled
def _count(counts: Floats, log_load: float, days: float) -> None:
    for row in range(len(counts)):
        kept = math.exp(-days / _MEMORY_DAYS[row])
        for i in range(_BINS):
            near = _heavy_tailed((_LEAST + i * _STEP - log_load) / _HELD_WITHIN)
            counts[row, i] = kept * counts[row, i] + near


@compiled
def likely_load(chances: Floats, load: float, sigma: float) -> float:
    """The posterior median load, given its prior and an estimate with this sigma in logs."""
    weights, centre = np.empty(len(_SCORES)), (math.log(load) - _LEAST) / _STEP
    for i, score in enumerate(_SCORES):
        place = min(max(centre + score * sigma / _STEP, 0.0), _BINS - 1.001)
        below, above = chances[int(place)], chances[int(place) + 1]
        weights[i] = _heavy_tailed(score) * (below + place % 1 * (above - below))
    left, i = weights.sum() / 2, 0
    while weights[i] < left:
        left, i = left - weights[i], i + 1
    median = _SCORES[i] + (left / weights[i] - 0.5) * (_SCORES[1] - _SCORES[0])
    return load * math.exp(median * sigma)
