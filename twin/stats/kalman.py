"""The compiled steps of the filter behind `Regression`. `terms` holds rows of `Term`."""

import math
from enum import IntEnum

import numpy as np

from twin.compiled import compiled
from twin.units import Floats

OUTLIER_SIGMAS = 2.5  # beyond which an error counts for less, as in Huber's loss
LASTING_DAYS = 30.0  # a term that fades more slowly is part of the ship, and no disturbance
INNOVATION_DAYS = 0.125  # an innovation is scaled to be averaged over this long
_WILD = 0.1  # data that scatters so far also has heavy tails, and its innovations count half
_NUDGE = 0.05
_TUNING_INERTIA = 3.0  # Fisher information that the starting sizes are worth
_TUNING_MEMORY_DAYS = 90.0
TUNING_RANGE = (-3.0, 3.5)  # of the logarithm of each size, over its starting value


class NoiseGroup(IntEnum):
    """The noise scales that are tuned. The terms of one group grow and shrink together."""

    FIXED = 0
    NOISE = 1
    HOURS = 2
    DAYS = 3
    WEEKS = 4
    WEATHER = 5


NOISE_GROUPS = len(NoiseGroup)


@compiled(inline="always")
def _ageing(term: Floats, days: float) -> tuple[float, float]:
    """The share of a coefficient that is left after `days`, and the variance that it gains."""
    if math.isinf(term[2]):
        return 1.0, term[1] ** 2 * days
    left = math.exp(-days / term[2])
    return left, term[1] ** 2 * term[2] / 2 * (1 - left * left)


@compiled
def predict(
    mean: Floats, covariance: Floats, terms: Floats, x: Floats, days: float
) -> tuple[float, float]:
    """The mean and variance of `x @ coefficients`, `days` after the filter's last update."""
    faded, expected, variance = np.empty_like(x), 0.0, 0.0
    for i in range(len(x)):
        left, gained = _ageing(terms[i], days)
        faded[i] = left * x[i]
        expected += faded[i] * mean[i]
        variance += gained * x[i] ** 2
    for i in range(len(x)):
        for j in range(len(x)):
            variance += faded[i] * covariance[i, j] * faded[j]
    return expected, max(variance, 0.0)


@compiled
def learn(
    means: Floats,
    covariances: Floats,
    tuning: Floats,
    terms: Floats,
    x: Floats,
    y: float,
    days: float,
    noise: float,
    settling: float,
) -> tuple[float, Floats, Floats, float, float]:
    """One robust Kalman update of the filter and its shadows, in place.

    Returns the normalised innovation, and then the last four fields of a `FilterStep`.
    """
    n = len(x)
    left, gained, gain, own_gain = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    errors, variances = np.empty(NOISE_GROUPS), np.empty(NOISE_GROUPS)
    averaged = min(days / INNOVATION_DAYS, 1.0) if days else 1.0
    lasting, spread = y, averaged * (noise * math.exp(tuning[2, 1])) ** 2
    for i in range(n):
        left[i], gained[i] = _ageing(terms[i], days)
        gained[i] *= math.exp(2 * tuning[0, int(terms[i, 3])])
        if terms[i, 2] >= LASTING_DAYS:
            lasting -= x[i] * means[0, i]
            for j in range(n):
                spread += x[i] * covariances[0, i, j] * x[j] * (terms[j, 2] >= LASTING_DAYS)
        else:
            spread += (math.exp(tuning[2, int(terms[i, 3])]) * terms[i, 0] * x[i]) ** 2

    weight, nudged = 1.0, math.exp(2 * _NUDGE)
    for group in range(len(means)):
        mean, covariance = means[group], covariances[group]
        error = y
        variance = (noise * math.exp(tuning[0, 1])) ** 2 * (nudged if group == 1 else 1.0)
        for i in range(n):
            mean[i] *= left[i]
            error -= x[i] * mean[i]
            for j in range(n):
                covariance[i, j] *= left[i] * left[j]
            covariance[i, i] += gained[i] * (nudged if group and group == terms[i, 3] else 1.0)
            gain[i] = 0.0
            for j in range(n):
                gain[i] += covariance[i, j] * x[j]
            variance += x[i] * gain[i]
        errors[group], variances[group] = error, variance
        if group == 0:
            weight = OUTLIER_SIGMAS / max(abs(error) / math.sqrt(variance), OUTLIER_SIGMAS)
        trust = weight / variance
        for i in range(n):
            mean[i] += gain[i] * error * trust
            if group == 0:
                own_gain[i] = gain[i] * trust
            for j in range(n):
                covariance[i, j] -= gain[i] * gain[j] * trust
    if len(means) > 1:
        _tune(tuning, errors, variances, weight, days)
        for group in range(NOISE_GROUPS):
            tuning[2, group] += settling * (tuning[0, group] - tuning[2, group])
    innovation = lasting / (math.sqrt(spread) + spread / _WILD)
    return innovation, left, own_gain, errors[0], weight / variances[0]


@compiled(inline="always")
def _tune(tuning: Floats, errors: Floats, variances: Floats, weight: float, days: float) -> None:
    """One step of Fisher scoring on each size."""
    sigma = math.sqrt(variances[0])
    innovation = weight * errors[0] / sigma
    for group in range(1, NOISE_GROUPS):
        by_mean = (errors[0] - errors[group]) / sigma / _NUDGE
        by_variance = math.log(variances[group] / variances[0]) / _NUDGE
        score = innovation * by_mean + 0.5 * (innovation**2 - 1) * by_variance
        tuning[1, group] *= math.exp(-days / _TUNING_MEMORY_DAYS) * 0.998
        tuning[1, group] += by_mean**2 + 0.5 * by_variance**2
        step = min(max(score / (tuning[1, group] + _TUNING_INERTIA), -0.2), 0.2)
        tuning[0, group] = min(max(tuning[0, group] + step, TUNING_RANGE[0]), TUNING_RANGE[1])
