"""Bayesian linear regression whose coefficients drift: a Kalman filter that tunes itself.

How noisy a ship's data is, and how fast its coefficients wander, differ a hundredfold between
a flow meter and a noon report. So the filter runs with shadows, each with one of these
sizes nudged, and climbs the likelihood along the differences: the recursive prediction error
method of Ljung and Söderström.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from msgspec import Struct

from twin.stats.blocks import BlockAverager, BlockMean
from twin.stats.kalman import LASTING_DAYS, NOISE_GROUPS, TUNING_RANGE, NoiseGroup, learn, predict
from twin.stats.steps import FilterStep, StepDetector
from twin.units import DAY_S, Floats

_SETTLING_DAYS = 10.0
_RARE_DAYS, _REPEATED_SHARE = 60.0, 0.5
_YOUNG_UPDATES = 24  # until then the sizes are guesses, and would make steps out of noise
_MOST_SWELLING = 0.3  # of a disturbance's size over its settled one, lest it swallow a step
_LEAST_WEATHER = -0.8  # a fortnight of good forecasts is no promise for the next storm


class Term(NamedTuple):
    """The prior of one regression coefficient: its sigma, its drift, and how fast it fades."""

    sigma: float  # its standard deviation at the start
    drift: float = 0.0  # and that of its change in a day, before any fading
    fades_days: float = math.inf
    group: NoiseGroup = NoiseGroup.FIXED

    @classmethod
    def passing(cls, size: float, fades_days: float, group: NoiseGroup = NoiseGroup.FIXED) -> Self:
        """A term for a short-lived disturbance, whose steady sigma is `size`."""
        return cls(size, size * math.sqrt(2 / fades_days), fades_days, group)


class Posterior(Struct, frozen=True):
    """A frozen copy of a regression's estimate, which can predict later data."""

    time_s: float
    mean: np.ndarray
    covariance: np.ndarray
    terms: np.ndarray  # as rows of `Term`, with the drift as tuned
    noise: float

    def mean_at(self, time_s: float) -> Floats:
        """The coefficients expected at `time_s`, when the disturbances have partly faded."""
        return self.mean * np.exp(-max(time_s - self.time_s, 0.0) / DAY_S / self.terms[:, 2])

    def predict_one(
        self, x: Floats, time_s: float, noise_scale: float = 1.0
    ) -> tuple[float, float]:
        """The mean and the standard deviation of a measurement at `time_s`."""
        days = max(time_s - self.time_s, 0.0) / DAY_S
        mean, variance = predict(self.mean, self.covariance, self.terms, x, days)
        return mean, math.sqrt(variance + (noise_scale * self.noise) ** 2)


class Regression(Struct, rename={"observations": "lessons"}):
    """A linear model with drifting coefficients, learned online by a Kalman filter."""

    terms: np.ndarray
    noise: float
    # The first index is the filter itself, and then its shadow for each `NoiseGroup`.
    means: np.ndarray
    covariances: np.ndarray
    # For each `NoiseGroup`: the logarithm of its scale, the Fisher information on that, and
    # the logarithm averaged over some days.
    tuning: np.ndarray
    block: BlockAverager | None = None
    steps: StepDetector | None = None
    time_s: float = 0.0  # of the newest observation
    observations: int = 0
    updated_s: float = 0.0  # of the newest observation or block that the filter has taken
    updates: int = 0
    changes: float = 0.0  # how many were detected lately: each makes the next less credible

    @classmethod
    def of(
        cls,
        terms: Sequence[Term],
        noise: float,
        tunes: bool = True,
        block_s: float = 0.0,
        step: tuple[int, float] | None = None,
    ) -> Self:
        """An untaught regression. `step` names a term that may jump, and the jump's sigma."""
        table, filters = np.array(terms, float), NOISE_GROUPS if tunes else 1
        covariances = np.tile(np.diag(table[:, 0] ** 2), (filters, 1, 1))
        means, tuning = np.zeros((filters, len(terms))), np.zeros((3, NOISE_GROUPS))
        block = BlockAverager(block_s) if block_s else None
        steps = StepDetector.of(*step, len(terms)) if step else None
        return cls(table, noise, means, covariances, tuning, block, steps)

    def widen_priors(self, terms: Mapping[int, Term]) -> None:
        """Gives some terms wider priors, and adds the difference to their variances."""
        for place, term in terms.items():
            self.covariances[:, place, place] += max(term.sigma**2 - self.terms[place, 0] ** 2, 0)
            self.terms[place] = term

    @property
    def mean(self) -> Floats:
        """The coefficients' estimate."""
        return self.means[0]

    @property
    def covariance(self) -> Floats:
        """The covariance of that estimate."""
        return self.covariances[0]

    def posterior(self) -> Posterior:
        """A frozen copy of the estimate."""
        terms, noise = self._tuned_terms(), self.noise * math.exp(self.tuning[0, NoiseGroup.NOISE])
        return Posterior(self.updated_s, self.mean.copy(), self.covariance.copy(), terms, noise)

    def drift(self, term: int) -> float:
        """The standard deviation of a term's change in a day, as tuned over the last days."""
        return self.terms[term, 1] * math.exp(self.tuning[2, int(self.terms[term, 3])])

    def _tuned_terms(self) -> Floats:
        terms = self.terms.copy()
        terms[:, :2] *= np.exp(self.tuning[0, terms[:, 3:].astype(int)])
        return terms

    def learn_one(
        self, x: Floats, y: float, time_s: float, noise_scale: float = 1.0, step_weight: float = 1.0
    ) -> float | None:
        """Updates from one example, and returns its distance in sigmas from the lasting terms.

        That is None while a block is open. A late observation counts as if it had come now.
        """
        self.time_s = max(time_s, self.time_s) if self.observations else time_s
        self.observations += 1
        if self.block is None:
            return self._update(BlockMean(x, y, time_s, noise_scale, step_weight))
        innovations = [
            self._update(mean) for mean in self.block.add(x, y, time_s, noise_scale, step_weight)
        ]
        return innovations[-1] if innovations else None

    def _update(self, mean: BlockMean) -> float:
        days = max(mean.time_s - self.updated_s, 0.0) / DAY_S if self.updates else 0.0
        self.updated_s = max(mean.time_s, self.updated_s) if self.updates else mean.time_s
        self.updates += 1
        self.changes *= math.exp(-days / _RARE_DAYS)
        step_weight = mean.step_weight / (1 + self.changes**2)
        state = self.means, self.covariances, self.tuning, self.terms
        settling = min(max(days / _SETTLING_DAYS, 1 / self.updates), 1.0)
        innovation, left, gain, error, precision = learn(
            *state, mean.x, mean.y, days, self.noise * mean.noise_scale, settling
        )
        if self.steps and self.updates > _YOUNG_UPDATES:
            sizes, settled = self.tuning[::2, NoiseGroup.HOURS :]
            np.minimum(sizes, settled + _MOST_SWELLING, out=sizes)
            self.tuning[0, NoiseGroup.WEATHER] = max(
                self.tuning[0, NoiseGroup.WEATHER], _LEAST_WEATHER
            )
            update = FilterStep(days, mean.x, left, gain, error, precision * step_weight)
            if step := self.steps.update(update):
                self.means += step[0]
                self.covariances += step[1]
                self._note_change(float(step[0][self.steps.term]))
                return 0.0
        return innovation * step_weight

    def _note_change(self, size: float) -> None:
        """Counts a detected change. Frequent ones widen the disturbances instead."""
        if self.changes > 0.5:
            own = self.terms[self.terms[:, 3] == NoiseGroup.DAYS, 0].max()
            least = min(math.log(max(_REPEATED_SHARE * abs(size) / own, 1.0)), TUNING_RANGE[1])
            self.tuning[::2, NoiseGroup.DAYS] = np.maximum(self.tuning[::2, NoiseGroup.DAYS], least)
        self.changes += 1

    def drifted(self) -> None:
        """Reopens the level, after a drift that no reported event explains."""
        assert self.steps is not None
        self.reopen(self.steps.term, self.steps.size / 2)
        self._note_change(self.steps.size)

    def _break_off(self) -> None:
        """Closes the open block and restarts the step detector."""
        if self.block:
            for mean in self.block.close():
                self._update(mean)
            self.block.observations = 0
        if self.steps:
            self.steps.forget()

    def rewind(self, time_s: float) -> None:
        """Sets the filter's clock back to `time_s`."""
        self._break_off()
        self.time_s, self.updated_s = min(self.time_s, time_s), min(self.updated_s, time_s)

    def share_of(self, time_s: float, memory_s: float) -> float:
        """The weight of an observation at `time_s`, in a running mean over the observations."""
        return max(1 / (self.observations + 1), min((time_s - self.time_s) / memory_s, 0.1))

    def reopen(self, term: int, sigma: float) -> None:
        """Adds variance to a term that may have just changed by `sigma`, and resets noise."""
        self._break_off()
        self.tuning[0] = self.tuning[2]
        passing = np.flatnonzero(self.terms[:, 2] < LASTING_DAYS)
        sizes = self._tuned_terms()[passing, 0]
        self.means[:, passing] = 0
        self.covariances[:, passing, :] = self.covariances[:, :, passing] = 0
        self.covariances[:, passing, passing] = sizes**2
        self.covariances[:, term, term] += sigma**2

    def exchange(self, term: int, mean: float, variance: float) -> tuple[float, float]:
        """Gives a term an estimate that is independent of the others, and returns its last one."""
        self._break_off()
        former = float(self.mean[term]), float(self.covariance[term, term])
        self.covariances[:, term, :] = self.covariances[:, :, term] = 0
        self.means[:, term], self.covariances[:, term, term] = mean, variance
        return former

    def fold(self, term: int, into: int) -> None:
        """Moves all of one coefficient into another that has the same feature."""
        self._break_off()
        move = np.eye(len(self.terms))
        move[into, term], move[term, term] = 1, 0
        self.means = self.means @ move.T
        self.covariances = np.ascontiguousarray(move @ self.covariances @ move.T)

    def shift(self, change: Floats) -> None:
        """Moves the estimate as if every past `y` had been higher by `x @ change`."""
        if self.block:
            self.block.sums = None
        self._break_off()
        sigmas = self.terms[:, 0]
        pull = np.divide(change, sigmas**2, out=np.zeros_like(change), where=sigmas > 0)
        self.means += change - self.covariance @ pull
