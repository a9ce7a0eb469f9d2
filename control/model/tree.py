"""The scenario tree: which scenarios must share a decision, and until when."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin.units import Floats

# When the weathers part: now, with the next forecast, and after a day. Decisions part a step or two
# later, once the ship has felt the change.
BRANCH_AFTER_H = (0.0, 6.0, 24.0)
BRANCH_AT_STEP = (1, 3, 8)


@dataclass(frozen=True)
class ScenarioTree:
    """The shape of the scenario tree: how many children a node has at each level."""

    branching: tuple[int, ...]

    @classmethod
    def of(cls, scenarios: int) -> ScenarioTree:
        """A tree with this many scenarios, in up to three levels: 30 gives 5 x 3 x 2."""
        levels, left = [1] * len(BRANCH_AT_STEP), max(scenarios, 1)
        factors = []
        for factor in range(2, left + 1):
            while left % factor == 0:
                factors.append(factor)
                left //= factor
        for factor in reversed(factors):
            levels[levels.index(min(levels))] *= factor
        return cls(tuple(sorted((n for n in levels if n > 1), reverse=True)) or (1,))

    @property
    def scenarios(self) -> int:
        """The number of scenarios, which are the tree's leaves."""
        return math.prod(self.branching)

    def branch_means(self, by_scenario: Floats) -> Floats:
        """The mean of the rows that belong to each of the first level's branches."""
        return by_scenario.reshape(self.branching[0], -1, by_scenario.shape[-1]).mean(axis=1)

    def nodes(self, steps: int) -> NDArray[np.int64]:
        """The index of the power variable for each `[scenario, step]`, shared within a node."""
        columns, first = [], 0
        for step in range(steps):
            parted = sum(step >= start for start in BRANCH_AT_STEP)
            width = math.prod(self.branching[:parted])
            columns.append(first + np.arange(self.scenarios) // (self.scenarios // width))
            first += width
        return np.column_stack(columns)
