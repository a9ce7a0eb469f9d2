"""Specific fuel consumption against load, as a correction to the prior's curve."""

import math
from functools import cache
from typing import Self

import numpy as np
from msgspec import Struct

from twin.compiled import compiled
from twin.physics.tables import LOADS
from twin.prior import Prior
from twin.stats.kalman import NoiseGroup
from twin.stats.regression import Posterior, Regression, Term
from twin.units import DAY_S, Floats

RUNNING_LOAD = 0.05
LEAST_RPM = 10.0
OFFSET, WEAR, SLOPE, IDLE, BUMPS = range(5)
_BUMP_LOADS = np.linspace(0.1, 1.0, 7)
_BUMP_WIDTH = 0.15
# `GRADE` is how the fuel in use differs from the first that she burned, beyond its listed heat.
HOURS, DAYS, TORQUE, GRADE, TERMS = range(BUMPS + len(_BUMP_LOADS), BUMPS + len(_BUMP_LOADS) + 5)
GRADE_TERM = Term(0.0)
_GRADE_SIGMA = 0.03  # for a grade that is new to her
NOISE = 0.007
WEAR_DRIFT = 0.003  # over a day, before tuning
STEP = 0.06  # what a breakdown or an overhaul may change
BLOCK_S = 1800.0
_USUAL_TORQUE_S = 20 * DAY_S


@compiled
def features(load: float, excess_torque: float) -> Floats:
    """The regression's inputs at a share of MCR and a `torque_excess`."""
    x = np.ones(TERMS)
    x[SLOPE], x[TORQUE] = load - 0.6, excess_torque
    x[IDLE] = 0.1 / max(load, RUNNING_LOAD) - 0.1 / 0.6  # a flow that goes on at any load
    for i, centre in enumerate(_BUMP_LOADS):
        x[BUMPS + i] = math.exp(-0.5 * ((load - centre) / _BUMP_WIDTH) ** 2)
    return x


def lasting_features(load: float) -> Floats:
    """`features` at a load, with the short-lived terms set to zero."""
    x = features(load, 0.0)
    x[HOURS:GRADE] = 0
    return x


@cache
def tabulated() -> Floats:
    """The SFOC regression's lasting inputs, with one row for each engine load in `LOADS`."""
    return np.array([lasting_features(load) for load in LOADS])


def torque_excess(power_kw: float, rpm: float | None, usual_torque: float | None) -> float:
    """The logarithm of the power over that which is usual at this rpm, or 0 if unknown."""
    if rpm is None or rpm < LEAST_RPM or usual_torque is None:
        return 0.0
    return min(max(math.log(power_kw / rpm**3) - usual_torque, -0.4), 0.4)


class SfocModel(Struct):
    """The online estimate of the engine's SFOC curve, as a factor on the prior's."""

    law: Regression
    usual_load: float = 0.6
    usual_torque: float | None = None  # the logarithm of kW over rpm cubed
    grades: dict[str, tuple[float, float]] = {}  # `GRADE`'s mean and variance, as each was left

    @classmethod
    def of(cls, prior: Prior) -> Self:
        """An untaught model."""
        shape = 0.5 if prior.ship.sfoc else 1.0
        terms = [
            Term(prior.sfoc_sigma * 1.5),
            Term(0.0, WEAR_DRIFT, group=NoiseGroup.WEEKS),
            Term(0.03 * shape),
            Term(0.15 * shape),
            *[Term(0.02 * shape, 0.0025 * shape, 120.0)] * len(_BUMP_LOADS),
            Term.passing(0.003, 0.05, NoiseGroup.HOURS),
            Term.passing(0.005, 3.0, NoiseGroup.DAYS),
            Term(0.012),
            GRADE_TERM,
        ]
        return cls(Regression.of(terms, NOISE, block_s=BLOCK_S, step=(WEAR, STEP)))

    def change_over(self, former: str, grade: str) -> None:
        """Sets aside what is known of the `former` fuel, and takes up what is known of `grade`.

        A ship that changes over at every port so comes back to the same level, and its error
        does not add up to wear.
        """
        if self.law.observations:
            known = self.grades.pop(grade, (0.0, _GRADE_SIGMA**2))
            self.grades[former] = self.law.exchange(GRADE, *known)

    def learn_one(
        self,
        prior: Prior,
        power_kw: float,
        rpm: float | None,
        fuel_kg_h: float,
        time_s: float,
        noise_scale: float,
    ) -> float | None:
        """Updates from one window's power and fuel, and returns the normalised innovation."""
        load, law = power_kw / prior.ship.mcr_kw, self.law
        self.usual_load += law.share_of(time_s, 2 * DAY_S) * (load - self.usual_load)
        excess_torque = torque_excess(power_kw, rpm, self.usual_torque)
        if self.usual_torque is not None:
            self.usual_torque += law.share_of(time_s, _USUAL_TORQUE_S) * excess_torque
        elif rpm is not None and rpm >= LEAST_RPM:
            self.usual_torque = math.log(power_kw / rpm**3)
        y = math.log(fuel_kg_h / prior.fuel_kg_h(power_kw))
        return law.learn_one(
            features(load, excess_torque), y, time_s, noise_scale * _low_load(load)
        )


def predict_one(
    posterior: Posterior, load: float, excess_torque: float, time_s: float, noise_scale: float
) -> tuple[float, float]:
    """The learned fuel flow over the prior's at a load, and the sigma of its logarithm."""
    mean, sigma = posterior.predict_one(
        features(load, excess_torque), time_s, noise_scale * _low_load(load)
    )
    return math.exp(min(max(mean, -2.0), 2.0)), sigma


def power_for(mean: Floats, prior: Prior, fuel_kg_h: float) -> float:
    """The shaft power in kW at which the engine burns this fuel flow."""
    return float(np.interp(fuel_kg_h, corrected_kg_h(mean, prior), LOADS * prior.ship.mcr_kw))


def corrected_kg_h(mean: Floats, prior: Prior) -> Floats:
    """The fuel flow at each of `LOADS`, with the coefficients `mean`."""
    return prior.fuels_kg_h * np.exp(np.clip(tabulated() @ mean, -2, 2))


def _low_load(load: float) -> float:
    """The factor on the noise at this load: a meter's error is more of a small reading."""
    return max(0.4 / max(load, RUNNING_LOAD), 1.0)
