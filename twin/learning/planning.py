"""Turns what has been learned into the tables and the uncertainty that the controller gets.

The tables hold what lasts: the two resistance filters' blend, the engine's filter, and the
batch models that won on later data. An error that passes within hours is left out, since the
controller estimates that from the ship's progress.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from twin.learning import engine, hull, trees, wave_response, waves
from twin.learning.learner import Learner
from twin.learning.observation import Observation
from twin.learning.operating_point import TabulatedPrior, resistances_in
from twin.learning.predictor import Posteriors, Predictor
from twin.performance import RESPONSE_ANGLES_DEG, Performance, WaveUncertainty
from twin.physics.fuels import Fuel
from twin.physics.tables import fuel_at, pack, power_for
from twin.prior import Prior, ShipLaws
from twin.stats.regression import Posterior
from twin.units import Floats

PLAN_DAYS = 2.0  # a disturbance counts by its mean over this time
# A ship file's curves are those of a new ship on trial. One in service is expected to be worse
# by these logarithms, until her own data says otherwise.
HULL_ALLOWANCE = 0.09  # on resistance: 12% of power, about midway through a docking cycle
SFOC_ALLOWANCE = 0.04  # engine makers quote SFOC with a tolerance of 5%
# The offset multiplies all three parts of the resistance, and fouling only the first.
_FOULED = {hull.OFFSET: HULL_ALLOWANCE, hull.WIND: -HULL_ALLOWANCE, hull.WAVES: -HULL_ALLOWANCE}
_HEIGHTS = np.array([0.0, 0.7, 1.4, 2.2, 3.2, 5.0])  # knees, for `WaveUncertainty`
# What no amount of data removes, since the basis is only near the truth: the sigma of the log of
# the resistance in waves, and its length scales. Sized on `benchmarks.twin_response --tuning`.
_DISCREPANCY, _DISCREPANCY_DEG, _DISCREPANCY_KNEES = 0.15, 60.0, 2.0
_STEEPNESS_S = 4.7  # a usual peak period, over the root of the height in metres
_TYPICAL_SEA = (30.0, 1.5, 1.0)  # the one that `Factors.waves` stands for, as `basis` takes it


def laws(
    physics: TabulatedPrior, predictor: Predictor, draught_m: float, days: float = PLAN_DAYS
) -> ShipLaws:
    """The ship's learned laws of resistance and fuel at a draught, over the coming `days`."""
    prior, posteriors = physics.prior, predictor.posteriors
    log_draught = math.log(draught_m / prior.ship.design_draught_m)
    law, slow = (
        _lasting_hull(each, days)[0] for each in (posteriors.hull_law, posteriors.hull_slow)
    )
    terms = hull.blend(law, slow, posteriors.law_share)
    formula = physics.laws(draught_m)
    learned = hull.corrected(formula, prior, terms, log_draught)
    factors = waves.factors(predictor.wave_model, prior, terms)
    if formula.wave_factors is not None:
        factors = factors * formula.wave_factors
    learned = learned._replace(wave_factors=factors)
    if predictor.trees and predictor.trees.plans:
        learned = trees.corrected(predictor.trees, learned, formula, prior, log_draught)
    sfoc_terms = _lasting_engine(prior, posteriors, days)[0]
    return learned._replace(
        fuel_kg_h=engine.corrected_kg_h(sfoc_terms, prior) * predictor.fuel_per_kg
    )


def performance(
    physics: TabulatedPrior,
    learner: Learner,
    draught_m: float,
    aux_fuel_kg_h: float,
    fuel: Fuel,
    fuel_per_kg: float,
    adjust_laws: Callable[[ShipLaws], ShipLaws],
    days: float,
) -> Performance:
    """The ship's model for the coming `days`. `adjust_laws` adds what her kind of plant changes."""
    prior = physics.prior
    predictor = learner.predictor(prior, learner.posteriors(0.0), fuel_per_kg)
    log_draught = math.log(draught_m / prior.ship.design_draught_m)
    x = _sensitivities(prior, learner.hull.usual[0], log_draught)
    joint = x @ _lasting_hull(predictor.posteriors.hull_law, days)[1] @ x.T
    joint[4:, 4:] += _discrepancy()
    load = engine.features(learner.engine.usual_load, 0.0)
    joint[3, 3] = load @ _lasting_engine(prior, predictor.posteriors, days)[1] @ load
    return Performance(
        packed=pack(*adjust_laws(laws(physics, predictor, draught_m, days))),
        covariance=joint[:4, :4].copy(),
        draught_m=draught_m,
        aux_fuel_kg_h=aux_fuel_kg_h,
        co2_t_per_t=fuel.co2_t_per_t,
        rpm_law=learner.shaft.rpm_law() if learner.shaft else None,
        wave_uncertainty=WaveUncertainty.of(_HEIGHTS * prior.knee_m, joint),
    )


def planned_fuel_kg_h(
    physics: TabulatedPrior, predictor: Predictor, observation: Observation
) -> float | None:
    """The fuel for a window's speed and weather, read from the tables that the controller gets."""
    if (point := observation.operating_point) is None:
        return None
    draught_m = physics.prior.ship.design_draught_m * math.exp(point.log_draught)
    packed = pack(*laws(physics, predictor, draught_m))
    calm_n, wind_n, waves_n = resistances_in(packed, point.speed_ms, observation.weather)
    total_n = max(calm_n + wind_n + waves_n, hull.LEAST_SHARE * calm_n)
    return fuel_at(packed, power_for(packed, point.speed_ms, total_n))


def _sensitivities(prior: Prior, log_speed: float, log_draught: float) -> Floats:
    """What the hull's terms add to the log of each `Factors`, and then of each wave node's."""
    resonant_s = wave_response.resonant_period_s(prior.ship.length_m)
    periods = _STEEPNESS_S * np.sqrt(np.maximum(_HEIGHTS, 0.5) * prior.knee_m) / resonant_s
    seas = np.stack(np.broadcast_arrays(RESPONSE_ANGLES_DEG[:, None], _HEIGHTS, periods), axis=-1)
    nodes, typical = (
        wave_response.basis_rows(seas.reshape(-1, 3)),
        wave_response.basis(*_TYPICAL_SEA),
    )
    x = np.zeros((4 + len(nodes), hull.TERMS))
    x[0] = hull.calm_features(log_speed, log_draught)
    x[1:3] = hull.calm_features(0.0, 0.0)
    x[1, hull.WIND], x[2, hull.WAVE_TERMS], x[4:, hull.WAVE_TERMS] = 1, typical, nodes - typical
    return x


@cache
def _discrepancy() -> Floats:
    """The covariance of the basis's own error between the nodes of `WaveUncertainty`."""
    axes = RESPONSE_ANGLES_DEG / _DISCREPANCY_DEG, _HEIGHTS / _DISCREPANCY_KNEES
    return _DISCREPANCY**2 * np.kron(*(np.exp(-0.5 * np.subtract.outer(a, a) ** 2) for a in axes))


def _lasting_hull(posterior: Posterior, days: float) -> tuple[Floats, Floats]:
    mean, covariance = _over_a_plan(posterior, _FOULED, days)
    folding = hull.FOLDING[:, : len(mean)].copy()
    folding[:, [hull.HOURS, hull.SEAWAY, hull.SWELL]] = 0
    return folding @ mean, folding @ covariance @ folding.T


def _lasting_engine(prior: Prior, posteriors: Posteriors, days: float) -> tuple[Floats, Floats]:
    if posteriors.by_fuel:  # the hull's terms have taken up the engine's error
        return np.zeros(engine.TERMS), np.zeros((engine.TERMS, engine.TERMS))
    worn = {engine.OFFSET: SFOC_ALLOWANCE} if prior.ship.sfoc else {}
    mean, covariance = _over_a_plan(posteriors.engine, worn, days)
    mean[engine.OFFSET] += mean[engine.DAYS] + mean[engine.HOURS]
    return mean, covariance


def _over_a_plan(
    posterior: Posterior, centres: dict[int, float], days: float
) -> tuple[Floats, Floats]:
    """The mean and the covariance of each term's average over the next `days`.

    They are as if the priors of some terms had been centred on `centres`, and not on zero.
    """
    size, drift, fades_days, _ = posterior.terms.T
    mean = posterior.mean.copy()
    for term, centre in centres.items():
        variance = max(size[term] ** 2, posterior.covariance[term, term])  # it may be reopened
        mean += posterior.covariance[term] * centre / variance
    passing = np.isfinite(fades_days)
    spans = days / np.where(passing, fades_days, 1.0)
    left = np.where(passing, -np.expm1(-spans) / spans, 1.0)
    fresh = np.where(passing, size**2 * (2 * (1 - left) / spans - left**2), drift**2 * days / 3)
    return mean * left, posterior.covariance * np.outer(left, left) + np.diag(fresh)
