"""Carries what was learned over to a corrected ship file.

The terms are corrections to the prior, so a new prior needs new terms. Where the data has decided
a term, it moves so that the learned curve stays where it was. Elsewhere the new file stands.
"""

import math

import numpy as np

from twin.learning import engine, hull
from twin.learning.learner import Learner
from twin.learning.operating_point import TabulatedPrior, log_speed_of, speed_from_log
from twin.learning.power_settings import PowerSettings
from twin.physics.propeller import drive_resistance_n
from twin.physics.tables import SPEED_SHARES, pack
from twin.stats.regression import Regression
from twin.units import Floats

_AROUND = np.linspace(-0.25, 0.25, 11)  # logarithms of speed, about the usual one
_NEARNESS = np.exp(-0.5 * (_AROUND / 0.1) ** 2)
_CLOSENESS = 0.003  # to which the curves are matched


def carry_over(
    learner: Learner, old: TabulatedPrior, new: TabulatedPrior, draught_m: float
) -> bool:
    """Restates the learner's terms against a new prior. True if that was the same as the old."""
    before, after = old.prior.ship, new.prior.ship
    same = np.array_equal(pack(*old.laws(draught_m)), pack(*new.laws(draught_m)))
    if same and before.design_draught_m == after.design_draught_m:
        return True
    _carry_hull(learner, old, new, draught_m)
    _carry_engine(learner, old, new)
    learner.settings = PowerSettings() if before.mcr_kw != after.mcr_kw else learner.settings
    learner.store, learner.earlier = learner.store.emptied(), []
    learner.waves.data, learner.restore_points = learner.waves.data.emptied(), []
    return False


def _carry_hull(
    learner: Learner, old: TabulatedPrior, new: TabulatedPrior, draught_m: float
) -> None:
    log_speed, log_draught = learner.hull.usual
    speeds_ms = speed_from_log(old.prior, log_speed) * np.exp(_AROUND)

    def terms_and_prior_n(physics: TabulatedPrior) -> tuple[Floats, Floats]:
        prior = physics.prior
        depth = math.log(draught_m / prior.ship.design_draught_m)
        calm_n = np.interp(speeds_ms, SPEED_SHARES * prior.service_ms, physics.calm_n(draught_m))
        return hull.calm_features(log_speed_of(prior, speeds_ms), depth), calm_n

    (old_x, old_n), (new_x, new_n) = terms_and_prior_n(old), terms_and_prior_n(new)
    was, now = old.laws(draught_m), new.laws(draught_m)
    for law in (learner.hull.law, learner.hull.slow):
        terms = slice(len(law.mean))
        factors = np.exp(old_x[:, terms] @ law.mean)
        powers_kw = old.prior.drive.power_kw(speeds_ms, old_n * factors)
        points = zip(speeds_ms, 1000 * powers_kw, strict=True)
        learned_n = np.array([drive_resistance_n(*new.prior.drive, *point) for point in points])
        change = _fit(law, new_x[:, terms], np.log(learned_n / new_n))
        change[hull.WIND] = math.log(was.wind[0] / now.wind[0]) - change[hull.OFFSET]
        waves = np.abs(was.waves_n_m2).sum() / np.abs(now.waves_n_m2).sum()
        change[hull.WAVES] = math.log(waves) - change[hull.OFFSET]
        law.shift(change)
    learner.hull.ordered_log_speed = None
    learner.hull.usual = (
        log_speed + math.log(old.prior.service_ms / new.prior.service_ms),
        log_draught + math.log(old.prior.ship.design_draught_m / new.prior.ship.design_draught_m),
    )


def _carry_engine(learner: Learner, old: TabulatedPrior, new: TabulatedPrior) -> None:
    law, before, after = learner.engine.law, old.prior.ship, new.prior.ship
    powers_kw = learner.engine.usual_load * before.mcr_kw * np.exp(3 * _AROUND)
    old_x, new_x = (
        np.array([engine.lasting_features(kw / ship.mcr_kw) for kw in powers_kw])
        for ship in (before, after)
    )
    ratios = [old.prior.fuel_kg_h(kw) / new.prior.fuel_kg_h(kw) for kw in powers_kw]
    law.shift(_fit(law, new_x, np.log(ratios) + old_x @ law.mean))
    learner.engine.usual_load *= before.mcr_kw / after.mcr_kw


def _fit(law: Regression, x: Floats, target: Floats) -> Floats:
    """The smallest change in the terms, each over its prior sigma, that gives `target`."""
    scaled = x * law.terms[:, 0] * _NEARNESS[:, None]
    gram = scaled @ scaled.T + _CLOSENESS**2 * np.eye(len(x))
    return law.terms[:, 0] * (scaled.T @ np.linalg.solve(gram, (target - x @ law.mean) * _NEARNESS))
