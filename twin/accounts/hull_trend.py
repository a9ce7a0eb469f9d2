"""The hull's level over time, by Gaussian-process regression on a ship's days under way.

The quantity modelled is the logarithm of her power over what physics expects. It is the sum of:

- the *level*: a step at each cleaning or polishing, steady growth in between, and a random walk;
- what physics has wrong about power, draught, wind and waves, and the sensors' errors;
- disturbances that last for some days, such as a current or weather from an unknown side;
- those that last for months, such as a season, a trade or a meter's drift;
- each day's own noise.

The sizes of the walk, the disturbances and the noise are those of greatest likelihood.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from twin.accounts import hull_history as column
from twin.accounts.condition import Level
from twin.learning.hull import LEAST_SHARE
from twin.learning.operating_point import TabulatedPrior
from twin.physics.tables import SPEED_SHARES
from twin.sample import Event
from twin.units import Floats

# Prior standard deviations, all in the logarithm of power. Every prior's mean is zero, so no
# effect is assumed. A docking can save a third of the power, and a polishing seldom a tenth.
_STEP_SIGMAS: dict[Event, float] = {"hull_cleaned": 0.25, "propeller_polished": 0.1}
_GROWTH_SIGMA = 0.3 / 365  # a day
_REGROWTH_SIGMA = 0.1 / 365  # by which the growth after each step differs from that
_COVARIATE_SIGMAS = (
    *(0.1, 0.2, 0.5),  # the power of these days, its square, and the day's own departure from it
    *(0.4, 0.4),  # the draught and its square
    *(0.3, 0.5),  # wind and waves
    *(1.5, 0.1, 0.1),  # the log's gap to the ground speed, no log, and no power meter
    1.0,  # a constant
)
# The sizes that are tuned: a first guess, two bounds, and the factor by which the guess may err.
_SIZES = np.log(
    [
        (0.003, 0.0005, 0.02, 1.6),  # the walk over a day
        (0.03, 0.002, 0.15, 2.7),  # the disturbances of months
        (4.0, 1.0, 30.0, 2.7),  # the days that the shorter ones last
        (0.02, 0.003, 0.2, 2.7),  # their size in a calm
        (0.2, 0.01, 1.5, 2.7),  # and what weather adds, over its share of the resistance
        (0.04, 0.003, 0.3, 2.7),  # a day's noise in a calm
        (0.2, 0.01, 1.5, 2.7),  # and what weather adds
    ]
).T
_SEASON_DAYS = 60.0
_LOW_POWER_EXPONENT = -0.25  # slow days scatter more, on the real noon reports
_OUTLIER_SIGMAS = 3.5
_BLOCK_ROWS = 330  # the likelihood is summed over blocks, since its cost grows as their cube
_MOST_SLOPE = 0.25  # that physics is believed to have wrong, in log power over log power


class HullTrend:
    """The posterior of the level, given `HullHistory`'s rows and each step's day and kind."""

    def __init__(
        self, physics: TabulatedPrior, rows: Floats, steps: Sequence[tuple[float, Event]]
    ) -> None:
        self._start, self._usual_power = rows[0, column.DAY], np.median(rows[:, column.LOG_POWER])
        self._steps = np.array([day for day, _ in steps])
        self._step_sigmas = np.array([_STEP_SIGMAS[event] for _, event in steps])
        y, x = _excess_power(physics, rows), _covariates(rows)
        sizes = self._likeliest(rows, x, y, _SIZES[0])
        # Leave-one-out errors in closed form: Rasmussen and Williams (2006), equation 5.12.
        inverse = np.linalg.inv(self._covariance(rows, x)(sizes))
        kept = abs(inverse @ y) / np.sqrt(np.diag(inverse)) < _OUTLIER_SIGMAS
        if not kept.all() and kept.mean() > 0.5:
            rows, x, y = rows[kept], x[kept], y[kept]
            sizes = self._likeliest(rows, x, y, np.log(sizes))
        self._days, self._walk = rows[:, column.DAY], sizes[0]
        self._factor = cho_factor(self._covariance(rows, x)(sizes))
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
        with_data = mix @ self._level(days, self._days, self._walk, steps)
        variance = mix @ self._level(days, days, self._walk, steps) @ mix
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
        passed = [(days[:, None] > self._steps) * self._step_sigmas for days in (one, other)]
        return smooth + steps * passed[0] @ passed[1].T

    def _covariance(self, rows: Floats, x: Floats) -> Callable[[Floats], Floats]:
        """The prior covariance of these rows, as a function of the tuned sizes."""
        days = rows[:, column.DAY]
        apart, walked = abs(np.subtract.outer(days, days)), np.minimum.outer(days, days)
        fixed, seasons = self._level(days, days, 0.0) + x @ x.T, np.exp(-apart / _SEASON_DAYS)
        weather = abs(rows[:, column.WIND]) + rows[:, column.WAVES]
        weather /= 1 + weather
        slowness = np.exp(_LOW_POWER_EXPONENT * (rows[:, column.LOG_POWER] - self._usual_power))
        brevity = 24 / np.minimum(rows[:, column.HOURS], 24)

        def covariance(sizes: Floats) -> Floats:
            walk, season, lasts_days = sizes[:3]
            passing, own = (np.hypot(a * slowness, b * weather) for a, b in sizes[3:].reshape(2, 2))
            total = fixed + walk**2 * (walked - self._start) + season**2 * seasons
            total += np.outer(passing, passing) * np.exp(-apart / lasts_days)
            total[np.diag_indices_from(total)] += own**2 * brevity
            return total

        return covariance

    def _likeliest(self, rows: Floats, x: Floats, y: Floats, guess: Floats) -> Floats:
        """The sizes of greatest posterior density, searched for from the logarithms `guess`."""
        parts = np.array_split(np.arange(len(rows)), math.ceil(len(rows) / _BLOCK_ROWS))
        blocks = [(self._covariance(rows[part], x[part]), y[part]) for part in parts]

        def cost(logs: Floats) -> float:
            total = (((logs - _SIZES[0]) / _SIZES[3]) ** 2).sum() / 2
            for covariance, seen in blocks:
                factor = cho_factor(covariance(np.exp(logs)))
                total += seen @ cho_solve(factor, seen) / 2 + np.log(np.diag(factor[0])).sum()
            return total

        options = {"ftol": 3e-5, "eps": 1e-3}
        return np.exp(minimize(cost, guess, bounds=_SIZES[1:3].T, options=options).x)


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
