"""Finds a sudden step in one coefficient of a Kalman filter, and says how to put it right.

This is the generalised likelihood ratio test of Willsky and Jones (1976). For each time at which
a step may have come, it follows the part that the filter would still be missing. The filter's
errors are then regressed on the errors that this part would cause.
"""

from typing import NamedTuple, Self

import numpy as np
from msgspec import Struct

from twin.units import Floats

SIGMAS = 4.0  # in simulation, weather that was misjudged reaches this once in several years
LEAST_DAYS, LEAST_UPDATES = 1.0, 3  # what has not lasted so long may yet pass
_ONSETS, _EVERY_DAYS = 40, 0.12
_DAYS, _UPDATES, _EVIDENCE, _INFORMATION, _MISSED = range(5)


class FilterStep(NamedTuple):
    """The quantities of one Kalman update that the step detector needs."""

    days: float
    x: Floats
    left: Floats  # the share of each coefficient that lasted those days
    gain: Floats  # the change in each, for an error of one
    error: float
    precision: float  # of that error


class StepDetector(Struct):
    """The test for a step in one term, run for each of the recent possible onsets."""

    term: int
    size: float  # the standard deviation of a step, before any evidence
    onsets: np.ndarray  # newest first

    @classmethod
    def of(cls, term: int, size: float, terms: int) -> Self:
        """A detector for the term `term` of `terms`, with steps of about `size`."""
        return cls(term, size, np.zeros((_ONSETS, _MISSED + terms)))

    def update(self, update: FilterStep) -> tuple[Floats, Floats] | None:
        """Takes one update. Returns what to add to the mean and covariance for a step, or None."""
        onsets, missed = self.onsets, self.onsets[:, _MISSED:]
        onsets[:, _DAYS] += update.days
        opening = onsets[0, _DAYS] >= _EVERY_DAYS or not onsets[0, _UPDATES]
        if opening:
            onsets[1:], onsets[0] = onsets[:-1], 0
            missed[0, self.term] = 1
        missed *= update.left
        shown = missed @ update.x
        missed -= shown[:, None] * update.gain
        onsets[:, _UPDATES] += 1
        onsets[:, _EVIDENCE] += shown * (update.error * update.precision)
        onsets[:, _INFORMATION] += shown**2 * update.precision
        return self._found() if opening else None

    def forget(self) -> None:
        """Drops all the evidence so far."""
        self.onsets[:] = 0

    def _found(self) -> tuple[Floats, Floats] | None:
        precisions = self.onsets[:, _INFORMATION] + self.size**-2
        best = np.argmax(self.onsets[:, _EVIDENCE] ** 2 / precisions)
        onset, precision = self.onsets[best].copy(), precisions[best]
        if onset[_EVIDENCE] ** 2 < SIGMAS**2 * precision:
            return None
        if onset[_DAYS] < LEAST_DAYS or onset[_UPDATES] < LEAST_UPDATES:
            return None
        self.forget()
        missed = onset[_MISSED:]
        return missed * onset[_EVIDENCE] / precision, np.outer(missed, missed) / precision
