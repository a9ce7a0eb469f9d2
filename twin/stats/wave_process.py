"""A Gaussian process on the ratio of a ship's resistance in waves to the formula's.

After Vergara (2026), 4.1.3. Its prior mean is the formula, so that is what is left of it away
from its data. It is tabulated on the grid of `twin.physics.tables`, for compiled code to read.
"""

from typing import TYPE_CHECKING

import numpy as np

from twin.physics.tables import (
    FACTOR_ANGLES_DEG,
    FACTOR_HEIGHTS,
    FACTOR_PERIODS_S,
    FACTOR_SPEED_SHARES,
)
from twin.units import Floats

if TYPE_CHECKING:
    from sklearn.gaussian_process import GaussianProcessRegressor

    from twin.stats.gaussian import LengthScales


# Degrees off the bow, seconds, heights over the formula's knee, shares of the service speed, days.
ANGLE, PERIOD, HEIGHT, SPEED, DAY = range(5)
FACTOR_RANGE = (0.15, 6.0)
# On the scales of `_warped`. Heavy seas bring low speeds, and a shorter reach in speed would
# give the speed the credit for what the height does.
_LENGTH_SCALES: "LengthScales" = {
    ANGLE: (25.0, 100.0),
    PERIOD: (0.35, 0.9),
    HEIGHT: (0.3, 0.6),
    SPEED: 6.0,
}
_SPELL_DAYS = 0.3  # a forecast's error lasts, so one storm's windows are not so many witnesses


def nodes() -> Floats:
    """Each node of the wave-factor grid: its angle, period, height and speed, on the last axis."""
    axes = FACTOR_ANGLES_DEG, FACTOR_PERIODS_S, FACTOR_HEIGHTS, FACTOR_SPEED_SHARES
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def fit(x: Floats, ratio: Floats, noise: Floats) -> "GaussianProcessRegressor":
    """The process fitted to ratios with this noise. Rows met at sea have a column of days."""
    from twin.stats import gaussian

    kernel = gaussian.part((0.1, 1.5), _LENGTH_SCALES)
    if x.shape[1] > DAY:
        kernel += gaussian.part((0.03, 0.5), {DAY: _SPELL_DAYS})
    excess = np.clip(ratio, -1, FACTOR_RANGE[1]) - 1
    data = _warped(x), excess, noise
    return gaussian.fit(gaussian.tuned(kernel, *data, (0.03, 0.5)), *data)


def predict(process: "GaussianProcessRegressor", x: Floats) -> tuple[Floats, Floats]:
    """The ratio less one, and the share of its prior variance that the data has removed."""
    from twin.stats import gaussian

    points = _warped(x.reshape(-1, x.shape[-1]))
    excess, explained, kernel = gaussian.first_part(process, points)
    known = (explained**2).sum(axis=0) / kernel.diag(points)
    return excess.reshape(x.shape[:-1]), known.reshape(x.shape[:-1])


def _warped(x: Floats) -> Floats:
    x = x.astype(float)
    x[:, PERIOD], x[:, HEIGHT] = np.log(np.maximum(x[:, PERIOD], 1)), np.sqrt(x[:, HEIGHT])
    return x
