"""What has been learned, as curves for people and as a `Performance` for the controller."""

import math
from collections.abc import Callable

import numpy as np

from twin.learning import engine, hull
from twin.learning.learner import Learner
from twin.learning.operating_point import TabulatedPrior, log_speed_of
from twin.learning.predictor import BAND_SIGMAS
from twin.performance import Performance
from twin.physics.fuels import Fuel
from twin.physics.tables import LOADS, SPEED_SHARES, pack
from twin.prior import ShipLaws
from twin.state import PowerPoint, SfocPoint
from twin.stats.regression import Posterior, Regression
from twin.units import KNOT_MS, Floats

_SHOWN_LOADS = slice(5, 51, 5)  # 10 to 100% of MCR
_SHOWN_SPEEDS = slice(30, 67, 3)  # 50 to 110% of the service speed
PLAN_DAYS = 2.0  # a passing disturbance counts by what is left of it over this time


def sfoc_curve(
    physics: TabulatedPrior, learner: Learner, fuel_per_kg: float
) -> tuple[SfocPoint, ...]:
    prior_g_kwh = physics.prior.sfoc_g_kwh[_SHOWN_LOADS] * fuel_per_kg
    x = engine.tabulated()[_SHOWN_LOADS].copy()
    x[:, engine.DAYS] = 1
    learned = prior_g_kwh * _with_band(learner.engine.law, x)
    rows = np.vstack([LOADS[_SHOWN_LOADS], learned, prior_g_kwh]).round(2).T
    return tuple([SfocPoint(*row) for row in rows.tolist()])


def speed_power_curve(
    physics: TabulatedPrior, learner: Learner, draught_m: float
) -> tuple[PowerPoint, ...]:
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


def performance(
    physics: TabulatedPrior,
    learner: Learner,
    draught_m: float,
    aux_fuel_kg_h: float,
    fuel: Fuel,
    fuel_per_kg: float,
    adjust_laws: Callable[[ShipLaws, Floats], ShipLaws],
) -> Performance:
    """`adjust_laws` takes the laws and the hull's terms, and adds what only some ships learn."""
    prior, log_draught = physics.prior, math.log(draught_m / physics.prior.ship.design_draught_m)
    hull_mean, hull_covariance = _over_a_plan(learner.hull.law.posterior())
    engine_mean, engine_covariance = _over_a_plan(learner.engine.law.posterior())
    hull_mean[hull.OFFSET] += hull_mean[[hull.HOURS, hull.DAYS, hull.WEEKS]].sum()
    hull_mean[hull.WAVES] += hull_mean[hull.SEAWAY] + hull_mean[hull.SWELL]
    engine_mean[engine.OFFSET] += engine_mean[engine.DAYS] + engine_mean[engine.HOURS]
    laws = hull.corrected(physics.laws(draught_m), prior, hull_mean, log_draught)
    laws = laws._replace(fuel_kg_h=engine.corrected_kg_h(engine_mean, prior) * fuel_per_kg)

    # How the factors on calm water, wind and waves depend on the terms.
    factors = np.tile(hull.calm_features(0.0, 0.0), (3, 1))
    factors[0] = hull.calm_features(learner.hull.usual[0], log_draught)
    factors[:, [hull.HOURS, hull.DAYS, hull.WEEKS]] = 1
    factors[1, hull.WIND] = factors[2, hull.WAVES] = factors[2, hull.SEAWAY] = 1
    factors[2, hull.HIGH] = 0.3
    load = engine.features(learner.engine.usual_load, 0.0)
    covariance = np.zeros((4, 4))
    covariance[:3, :3] = factors @ hull_covariance @ factors.T
    covariance[3, 3] = load @ engine_covariance @ load
    return Performance(
        packed=pack(*adjust_laws(laws, hull_mean)),
        covariance=covariance,
        draught_m=draught_m,
        aux_fuel_kg_h=aux_fuel_kg_h,
        co2_t_per_t=fuel.co2_t_per_t,
        rpm_law=learner.shaft.rpm_law() if learner.shaft else None,
    )


def _over_a_plan(posterior: Posterior) -> tuple[Floats, Floats]:
    """The mean and the covariance of each term's average over the next `PLAN_DAYS`."""
    size, drift, fades_days, _ = posterior.terms.T
    passing = np.isfinite(fades_days)
    spans = PLAN_DAYS / np.where(passing, fades_days, 1.0)
    left = np.where(passing, -np.expm1(-spans) / spans, 1.0)
    fresh = np.where(
        passing, size**2 * (2 * (1 - left) / spans - left**2), drift**2 * PLAN_DAYS / 3
    )
    return posterior.mean * left, posterior.covariance * np.outer(left, left) + np.diag(fresh)
