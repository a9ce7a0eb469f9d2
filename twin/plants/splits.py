"""What each split of the power between a ferry's ends costs, after Vergara (2026), 4.5.

A Gaussian process learns the power and the fuel that a speed takes, over what physics expects.
One part of it is the split's. The others take up what would be mistaken for that: the speed, the
weather, the direction and the day.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from twin.performance import Splits
from twin.stats.dataset import Model
from twin.units import Floats

if TYPE_CHECKING:
    from twin.stats.gaussian import Kernel, LengthScales

SHARES = np.linspace(0, 1, 101)
# The wind is in the ship's speeds, the waves in her calm resistance, the gain in knots a minute.
SHARE, SPEED, AHEAD, ABEAM, WAVES, DRAUGHT, GAIN, NORTH, EAST, DAY, POWER, FUEL = range(12)
LEAST_ROWS = 6
TRIAL_STEP = 0.15  # how far a trial may lie beyond the splits that have been sailed
WORTH_A_TRIAL = 0.001  # the expected improvement, as a share of the fuel
_DIFFERENT = 0.03
_USUAL_ROWS = 60
_POWER_BY_SPEED = 3.0
_CONDITIONS: "LengthScales" = {
    SPEED: 1.0,
    AHEAD: 3.0,
    ABEAM: 3.0,
    WAVES: 1.5,
    DRAUGHT: 0.6,
    GAIN: 2.0,
    DAY: 30.0,
}


def fit(rows: Floats, least: float, most: float) -> Model:
    """Fits what each stern share costs in power and fuel, and finds the best and a trial share."""
    rows = rows.astype(float)
    power, fuel, covariance = _curves(rows)

    # One odd minute does not make a split known.
    low, high = np.sort(rows[:, SHARE])[[1, -2]]
    usual = _place(np.clip(np.median(rows[-_USUAL_ROWS:, SHARE]), least, most))
    known = np.arange(_place(np.clip(low, least, most)), _place(np.clip(high, least, most)) + 1)
    best = known[np.argmin(fuel[known])]
    if high - low < _DIFFERENT:
        best = usual

    near = np.clip([low - TRIAL_STEP, high + TRIAL_STEP], least, most)
    open_to_trial = (near[0] <= SHARES) & (near[1] >= SHARES)
    open_to_trial &= abs(SHARES - SHARES[best]) >= _DIFFERENT
    sigma = _difference_sigma(covariance, best)
    improvement = expected_improvement(fuel[best] - fuel, sigma) * open_to_trial
    trial = SHARES[np.argmax(improvement)] if improvement.max() >= WORTH_A_TRIAL else math.nan
    return {
        "power": power - power[best],
        "fuel": fuel - fuel[best],
        "doubt": sigma,
        "shares": np.array([SHARES[best], trial, low, high]),
    }


def are_new(model: Model, rows: Floats) -> bool:
    """Whether some of these rows lie well outside the splits that the model knows."""
    if not model or not len(rows):
        return False
    shares = rows[:, SHARE]
    return bool((abs(shares - shares.clip(*model["shares"][2:])) >= _DIFFERENT).sum() >= 3)


def recommended_splits(model: Model, rows: Floats, least: float, most: float) -> Splits:
    """The fitted best stern share within the limits, or the usual one if nothing is fitted.

    With it come a share that is worth a trial, and the saving against the usual share.
    """
    if not model:
        usual = np.median(rows[:, SHARE]) if len(rows) else 0.5
        return Splits(_within(usual, least, most))
    best, trial, low, high = model["shares"]
    saving = -math.expm1(-usual_cost(model, rows, "fuel")) if high - low >= _DIFFERENT else None
    tried = None if math.isnan(trial) else _within(trial, least, most)
    return Splits(_within(best, least, most), tried, saving)


def usual_cost(model: Model, rows: Floats, name: str) -> float:
    """The log of the "power" or "fuel" at the splits lately sailed, over that at the best."""
    return float(np.interp(rows[-_USUAL_ROWS:, SHARE], SHARES, model[name]).mean())


def expected_improvement(gain: Floats, sigma: Floats) -> Floats:
    """The mean of max(x, 0) for a normal x of mean `gain` (Jones et al., 1998)."""
    from scipy.special import ndtr

    score = gain / np.maximum(sigma, 1e-9)
    return gain * ndtr(score) + sigma * np.exp(-0.5 * score**2) / math.sqrt(2 * math.pi)


def _curves(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """The power and the fuel at each split, and the fuel's covariance."""
    from twin.stats.gaussian import LinearOver, part

    x, y = rows[:, :POWER].copy(), rows[:, POWER] - np.median(rows[:, POWER])
    # The speed that the bridge set. At one power, speed is an effect of the split and no cause.
    log_speed = x[:, SPEED] - np.median(x[:, SPEED])
    x[:, SPEED] = np.median([0 * log_speed, log_speed, log_speed + y / _POWER_BY_SPEED], axis=0)
    kernel = (
        part((0.2, 2.0), {SHARE: (0.35, 1.2)}, nu=math.inf)
        + part((0.01, 1.0), _CONDITIONS, nu=math.inf)
        + part((0.003, 0.3), {DAY: (0.08, 0.2)}, nu=math.inf)
        * LinearOver([NORTH, EAST])  # the tide
        + part((0.005, 0.2), {DAY: 30.0}) * LinearOver([NORTH, EAST])
        + part((0.003, 0.1), {DAY: 0.02})  # whatever else one crossing meets
    )
    power, covariance = _by_share(kernel, x, y)

    # The fuel follows the power, but for what an uneven load does to the engines.
    fuelled = np.isfinite(rows[:, FUEL])
    if fuelled.sum() < LEAST_ROWS:
        return power, power, covariance
    kernel = part((0.002, 0.5), {SHARE: 0.4}, nu=math.inf) + part((0.003, 0.2), _CONDITIONS)
    beyond = (rows[:, FUEL] - rows[:, POWER])[fuelled]
    extra, more = _by_share(kernel, x[fuelled], beyond - np.median(beyond))
    return power, power + extra, covariance + more


def _by_share(kernel: "Kernel", x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The mean and the covariance of the kernel's first part, at `SHARES`."""
    from twin.stats import gaussian

    data, shares = (x, y, np.full(len(y), 0.003)), SHARES[:, None] * np.eye(1, POWER)
    process = gaussian.fit(gaussian.tuned(kernel, *data, (0.005, 0.3)), *data)
    mean, explained, prior = gaussian.first_part(process, shares)
    return mean, prior(shares) - explained.T @ explained


def _difference_sigma(covariance: Floats, place: int) -> Floats:
    """The standard deviation of each split's cost less that of the one at `place`."""
    variance = np.diag(covariance) + covariance[place, place] - 2 * covariance[place]
    return np.sqrt(np.maximum(variance, 0))


def _place(share: float) -> int:
    return round(float(share) * (len(SHARES) - 1))


def _within(share: float, least: float, most: float) -> float:
    return min(max(round(float(share), 2), least), most)
