"""The hull's level over time, by Gaussian-process regression on a ship's days under way.

The quantity modelled is the logarithm of her power over what physics expects. It is the sum of:

- the *level*: a step at each cleaning or polishing, steady growth in between, and a random walk;
- what physics has wrong about power, draught, wind and waves, and the sensors' errors;
- disturbances that last for some days, such as a current or a trim, and each day's own noise.

The sizes of the walk, the disturbances and the noise are those of greatest likelihood.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from twin.accounts import hull_history as column
from twin.accounts.condition import Level
from twin.learning.hull import LEAST_SHARE
from twin.learning.operating_point import TabulatedPrior
from twin.physics.tables import SPEED_SHARES
from twin.units import Floats

# Prior standard deviations, all in the logarithm of power. They are wide, so the data decides.
_STEP_SIGMA = 0.25
_GROWTH_SIGMA = 0.4 / 365  # a day
_REGROWTH_SIGMA = 0.2 / 365  # by which the growth after each step differs from that
_COVARIATE_SIGMAS = (
    *(0.1, 0.2, 0.5),  # the power of these days, its square, and the day's own departure from it
    *(0.4, 0.4),  # the draught and its square
    *(0.3, 0.5),  # wind and waves
    *(1.5, 0.1, 0.1),  # the log's gap to the ground speed, no log, and no power meter
    1.0,  # a constant
)
# The sizes that are tuned, each as a first guess and two bounds.
_SIZES = np.log(
    [
        (0.003, 0.0005, 0.02),  # the walk over a day
        (0.02, 0.003, 0.2),  # the disturbances
        (4.0, 1.0, 30.0),  # the days that they last
        (0.04, 0.003, 0.3),  # a calm day's noise
        (0.2, 0.01, 1.5),  # the noise that weather adds, over its share of the resistance
    ]
).T
_OUTLIER_SIGMAS = 3.5
_TUNED_ON = 400  # of the newest rows: the cost grows as their cube
_MOST_SLOPE = 0.25  # that physics is believed to have wrong, in log power over log power


class HullTrend:
    """The posterior of the level, given `HullHistory`'s rows and the days of the steps."""

    def __init__(self, physics: TabulatedPrior, rows: Floats, step_days: Sequence[float]) -> None:
        rows = rows.astype(float)
        self._start, self._steps = rows[0, column.DAY], np.array(step_days, float)
        y, x = _excess_power(physics, rows), _covariates(rows)
        self._sizes = self._likeliest(rows[-_TUNED_ON:], x[-_TUNED_ON:], y[-_TUNED_ON:])
        # Leave-one-out errors in closed form: Rasmussen and Williams (2006), equation 5.12.
        inverse = np.linalg.inv(self._covariance(rows, x, self._sizes))
        kept = abs(inverse @ y) / np.sqrt(np.diag(inverse)) < _OUTLIER_SIGMAS
        if not kept.all() and kept.mean() > 0.5:
            rows, x, y = rows[kept], x[kept], y[kept]
            self._sizes = self._likeliest(rows[-_TUNED_ON:], x[-_TUNED_ON:], y[-_TUNED_ON:])
        self._days = rows[:, column.DAY]
        self._factor = cho_factor(self._covariance(rows, x, self._sizes))
        self._weights = cho_solve(self._factor, y)
        # The level is at one power, and users ask about one speed. The two differ by the slope
        # that physics had wrong. Speed itself is no covariate: its noise would flatten the curve.
        slope = _COVARIATE_SIGMAS[0] * x[:, 0] @ self._weights
        self._gain = 1 / (1 - min(max(slope, -_MOST_SLOPE), _MOST_SLOPE))

    def change(self, before: Floats, after: Floats, steps: bool = True) -> Level:
        """The log of the power for a speed, on the days `after` against the days `before`.

        Without `steps`, it leaves out what cleanings and polishings did in between.
        """
        days = np.concatenate([before, after])
        mix = np.repeat([-1 / len(before), 1 / len(after)], [len(before), len(after)])
        with_data = mix @ self._level(days, self._days, self._sizes[0], steps)
        variance = mix @ self._level(days, days, self._sizes[0], steps) @ mix
        variance -= with_data @ cho_solve(self._factor, with_data)
        mean = float(with_data @ self._weights)
        return Level(self._gain * mean, self._gain * math.sqrt(max(variance, 0.0)))

    def _level(self, one: Floats, other: Floats, walk: float, steps: bool = True) -> Floats:
        """The level's prior covariance between two sets of days."""
        a, b = np.maximum(one - self._start, 0), np.maximum(other - self._start, 0)
        smooth = walk**2 * np.minimum.outer(a, b) + _GROWTH_SIGMA**2 * np.outer(a, b)
        edges = np.concatenate([[self._start], self._steps.clip(self._start), [np.inf]])
        spent = [
            np.clip(days[:, None], edges[:-1], edges[1:]) - edges[:-1] for days in (one, other)
        ]
        smooth += _REGROWTH_SIGMA**2 * spent[0] @ spent[1].T
        passed = (np.searchsorted(self._steps, days) for days in (one, other))
        return smooth + steps * _STEP_SIGMA**2 * np.minimum.outer(*passed)

    def _covariance(self, rows: Floats, x: Floats, sizes: Floats) -> Floats:
        walk, disturbance, lasts_days, noise, weather_noise = sizes
        days = rows[:, column.DAY]
        passing = disturbance**2 * np.exp(-abs(np.subtract.outer(days, days)) / lasts_days)
        weather = abs(rows[:, column.WIND]) + rows[:, column.WAVES]
        own = noise**2 + (weather_noise * weather / (1 + weather)) ** 2
        own *= 24 / np.minimum(rows[:, column.HOURS], 24)
        return self._level(days, days, walk) + x @ x.T + passing + np.diag(own)

    def _likeliest(self, rows: Floats, x: Floats, y: Floats) -> Floats:
        def cost(logs: Floats) -> float:
            factor = cho_factor(self._covariance(rows, x, np.exp(logs)))
            misfit = y @ cho_solve(factor, y) / 2 + np.log(np.diag(factor[0])).sum()
            return misfit + ((logs - _SIZES[0]) ** 2).sum() / 2  # which holds a short log's sizes

        options = {"ftol": 1e-4, "eps": 1e-3}
        return np.exp(minimize(cost, _SIZES[0], bounds=_SIZES[1:].T, options=options).x)


def _excess_power(physics: TabulatedPrior, rows: Floats) -> Floats:
    """The logarithm of each day's power, over the prior's for its speed, draught and weather."""
    prior, speeds_ms = physics.prior, np.exp(rows[:, column.LOG_SPEED])
    calm_n = [
        np.interp(speed_ms, SPEED_SHARES * prior.service_ms, physics.calm_n(draught_m))
        for speed_ms, draught_m in zip(speeds_ms, rows[:, column.DRAUGHT_M], strict=True)
    ]
    in_weather = np.maximum(1 + rows[:, column.WIND] + rows[:, column.WAVES], LEAST_SHARE)
    return rows[:, column.LOG_POWER] - np.log(prior.drive.power_kw(speeds_ms, in_weather * calm_n))


def _covariates(rows: Floats) -> Floats:
    """The columns that physics may have wrong, each times its prior standard deviation."""
    # The slope is taken from the neighbouring days' power: a day's own shares its error with y.
    power = np.pad(rows[:, column.LOG_POWER], 2, mode="reflect")
    power = np.median([power[:-4], power[1:-3], power[3:-1], power[4:]], axis=0)
    draught = np.log(rows[:, column.DRAUGHT_M])
    own = rows[:, column.LOG_POWER] - power
    power, draught = power - power.mean(), draught - draught.mean()
    whole = 1 + abs(rows[:, column.WIND]) + rows[:, column.WAVES]
    weather = rows[:, [column.WIND, column.WAVES]] / whole[:, None]
    sensors = rows[:, [column.LOG_GAP, column.BY_GROUND, column.BY_FUEL]]
    x = np.column_stack(
        [power, power**2, own, draught, draught**2, weather, sensors, np.ones(len(rows))]
    )
    return x * _COVARIATE_SIGMAS
