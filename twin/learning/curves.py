"""The learned SFOC and speed-power curves, with their bands, as the state publishes them."""

import math

import numpy as np

from twin.learning import engine, hull
from twin.learning.learner import Learner
from twin.learning.operating_point import TabulatedPrior, log_speed_of
from twin.learning.predictor import BAND_SIGMAS
from twin.physics.tables import LOADS, SPEED_SHARES
from twin.state import PowerPoint, SfocPoint
from twin.stats.regression import Regression
from twin.units import KNOT_MS, Floats

_SHOWN_LOADS = slice(5, 51, 5)  # 10 to 100% of MCR
_SHOWN_SPEEDS = slice(30, 67, 3)  # 50 to 110% of the service speed


def sfoc_curve(
    physics: TabulatedPrior, learner: Learner, fuel_per_kg: float
) -> tuple[SfocPoint, ...]:
    """The learned and the prior SFOC from 10 to 100% of MCR, on the fuel in use."""
    prior_g_kwh = physics.prior.sfoc_g_kwh[_SHOWN_LOADS] * fuel_per_kg
    x = engine.tabulated()[_SHOWN_LOADS].copy()
    x[:, engine.DAYS] = 1
    learned = prior_g_kwh * _with_band(learner.engine.law, x)
    rows = np.vstack([LOADS[_SHOWN_LOADS], learned, prior_g_kwh]).round(2).T
    return tuple([SfocPoint(*row) for row in rows.tolist()])


def speed_power_curve(
    physics: TabulatedPrior, learner: Learner, draught_m: float
) -> tuple[PowerPoint, ...]:
    """The learned and the prior calm-water power, from 50 to 110% of the service speed."""
    prior = physics.prior
    speeds_ms = SPEED_SHARES[_SHOWN_SPEEDS] * prior.service_ms
    log_draught = math.log(draught_m / prior.ship.design_draught_m)
    factors = _with_band(
        learner.hull.law, hull.calm_features(log_speed_of(prior, speeds_ms), log_draught)
    )
    resistance_n = physics.calm_n(draught_m)[_SHOWN_SPEEDS] * np.vstack([factors, speeds_ms**0])
    power_kw = np.maximum.accumulate(prior.drive.power_kw(speeds_ms, resistance_n), axis=1)
    rows = np.vstack([speeds_ms / KNOT_MS, power_kw]).round(2).T
    return tuple([PowerPoint(*row) for row in rows.tolist()])


def _with_band(law: Regression, x: Floats) -> Floats:
    """Three rows of factors: the estimate, and the two edges of its band."""
    sigma = np.sqrt(np.maximum((x @ law.covariance * x).sum(axis=1), 0))
    return np.exp(np.clip(x @ law.mean + np.outer([0, -BAND_SIGMAS, BAND_SIGMAS], sigma), -3, 3))
