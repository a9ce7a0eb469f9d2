"""Averages lessons over some hours before a filter takes them.

A filter that follows slow disturbances learns its coefficients from the quick changes between
one lesson and the next. Between two windows, those are mostly the sensors' own noise: it would
learn that wind costs little, and that a current is drag. In means over hours they are real.
"""

from typing import NamedTuple

import numpy as np
from msgspec import Struct

from twin.units import Floats

_GROWTH_S = 100.0  # for each lesson, so that a new estimate still settles fast


class Mean(NamedTuple):
    x: Floats
    y: float
    time_s: float  # of the last lesson in it
    doubt: float  # the factor on one lesson's noise
    proof: float  # from 0 to 1: how far it counts as evidence of a step


class Block(Struct):
    longest_s: float
    sums: np.ndarray | None = None  # weighted: of x, y, the proof and one
    newest_s: float = 0.0
    closed_s: float = 0.0
    lessons: int = 0  # since the estimate was last opened

    def add(self, x: Floats, y: float, time_s: float, doubt: float, proof: float) -> list[Mean]:
        """The means that are now complete. A lesson after a long silence is one by itself."""
        done = self.close() if abs(time_s - self.newest_s) > self.longest_s else []
        row = np.concatenate([x, (y, proof, 1.0)]) / doubt**2
        self.sums = row if self.sums is None else self.sums + row
        self.newest_s, self.lessons = time_s, self.lessons + 1
        if abs(time_s - self.closed_s) >= min(self.longest_s, self.lessons * _GROWTH_S):
            done += self.close()
        return done

    def close(self) -> list[Mean]:
        if self.sums is None:
            return []
        weight = float(self.sums[-1])
        means, self.sums, self.closed_s = self.sums / weight, None, self.newest_s
        return [Mean(means[:-3], float(means[-3]), self.newest_s, weight**-0.5, float(means[-2]))]
