"""Averages observations over some hours before a filter takes them.

A filter that follows slow disturbances learns its coefficients from the quick changes between
one observation and the next. Between two windows, those are mostly the sensors' own noise: it would
learn that wind costs little, and that a current is drag. In means over hours they are real.
"""

from typing import NamedTuple

import numpy as np
from msgspec import Struct

from twin.units import Floats

_GROWTH_S = 100.0  # for each observation, so that a new estimate still settles fast


class BlockMean(NamedTuple):
    """The weighted mean of a block of observations, which a filter takes as one."""

    x: Floats
    y: float
    time_s: float  # of the last observation in it
    noise_scale: float  # the factor on one observation's noise
    step_weight: float  # from 0 to 1: how far it counts as evidence of a step


class BlockAverager(Struct, rename={"observations": "lessons"}):
    """Sums observations into blocks, which grow to `longest_s` as the estimate settles."""

    longest_s: float
    sums: np.ndarray | None = None  # weighted: of x, y, the proof and one
    newest_s: float = 0.0
    closed_s: float = 0.0
    observations: int = 0  # since the estimate was last opened

    def add(
        self, x: Floats, y: float, time_s: float, noise_scale: float, step_weight: float
    ) -> list[BlockMean]:
        """Adds an observation, and returns the means of any blocks that this completes."""
        done = self.close() if abs(time_s - self.newest_s) > self.longest_s else []
        row = np.concatenate([x, (y, step_weight, 1.0)]) / noise_scale**2
        self.sums = row if self.sums is None else self.sums + row
        self.newest_s, self.observations = time_s, self.observations + 1
        if abs(time_s - self.closed_s) >= min(self.longest_s, self.observations * _GROWTH_S):
            done += self.close()
        return done

    def close(self) -> list[BlockMean]:
        """Ends the open block, and returns its mean if it has one."""
        if self.sums is None:
            return []
        weight = float(self.sums[-1])
        means, self.sums, self.closed_s = self.sums / weight, None, self.newest_s
        return [
            BlockMean(means[:-3], float(means[-3]), self.newest_s, weight**-0.5, float(means[-2]))
        ]
