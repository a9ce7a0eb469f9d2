"""All that the controller sees of a twin: speed and fuel from power, and how sure they are."""

from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.physics.tables import fuel_at, fuels_at, powers_at, speed_at, speeds_at
from twin.sample import Mode
from twin.sea.conditions import Conditions
from twin.units import KNOT_MS, Floats

__all__ = ["Factors", "Modes", "Performance", "RpmLaw", "Splits", "fuel_at", "speed_at"]


class Factors(NamedTuple):
    """Multipliers on the three parts of the resistance, and on the fuel."""

    calm: Floats
    wind: Floats
    waves: Floats
    sfoc: Floats


class RpmLaw(NamedTuple):
    """rpm = scale * kW ** power_exponent * knots ** speed_exponent."""

    scale: float
    power_exponent: float
    speed_exponent: float


@dataclass(frozen=True)
class Splits:
    """Shares of the power for the end that trails."""

    best: float
    trial: float | None = None  # the one that would teach most about a better one
    saving: float | None = None  # of the best against the usual; None until splits were compared


@dataclass(frozen=True, eq=False)
class Modes:
    """What a hybrid plant burns for propulsion, up to the most that its motors can give."""

    power_kw: Floats
    mechanical_kg_h: Floats  # for the thrust that the motors would give with that power
    electric_kg_h: Floats
    in_use: Mode | None = None

    @property
    def limit_kw(self) -> float:
        return float(self.power_kw[-1])

    def fuel_kg_h(self, mode: Mode, power_kw: float) -> float:
        curve = self.electric_kg_h if mode == "electric" else self.mechanical_kg_h
        return float(np.interp(power_kw, self.power_kw, curve))


@dataclass(frozen=True, eq=False)
class Performance:
    """More power never gives less speed or less fuel. Arguments broadcast against each other."""

    packed: Floats  # for `speed_at` and `fuel_at`, in compiled loops
    covariance: Floats  # of the logarithms of the four `Factors`
    draught_m: float
    aux_fuel_kg_h: float
    co2_t_per_t: float
    rpm_law: RpmLaw | None = None
    choice: Splits | Modes | None = None  # that a double-ended or a hybrid plant gives the bridge
    estimated: bool = False  # since the ship reports neither power nor fuel

    def speed_kn(
        self,
        power_kw: ArrayLike,
        conditions: Conditions,
        heading_deg: ArrayLike,
        factors: Factors | None = None,
    ) -> Floats:
        """Through the water, and above zero."""
        multipliers = (1.0, 1.0, 1.0) if factors is None else factors[:3]
        rows, shape = _rows(power_kw, heading_deg, *conditions[:5], *multipliers)
        return speeds_at(self.packed, rows).reshape(shape)

    def power_kw(
        self, speed_kn: ArrayLike, conditions: Conditions, heading_deg: ArrayLike
    ) -> Floats:
        rows, shape = _rows(np.multiply(speed_kn, KNOT_MS), heading_deg, *conditions[:5])
        return powers_at(self.packed, rows).reshape(shape)

    def fuel_kg_h(self, power_kw: ArrayLike) -> Floats:
        """For propulsion alone."""
        rows, shape = _rows(power_kw)
        return fuels_at(self.packed, rows[0]).reshape(shape)

    def shaft_rpm(self, power_kw: ArrayLike, speed_kn: ArrayLike) -> Floats | None:
        """None until the ship has reported its rpm."""
        if self.rpm_law is None:
            return None
        scale, by_power, by_speed = self.rpm_law
        return scale * np.maximum(power_kw, 0) ** by_power * np.maximum(speed_kn, 1) ** by_speed

    def draw(self, n: int) -> Factors:
        """`n` ships that the twin can't tell apart: always the same, and 1 on average."""
        variances, axes = np.linalg.eigh(self.covariance)
        root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
        factors = np.exp(root @ _normal_scores(n))
        return Factors(*(factors / factors.mean(axis=1, keepdims=True)))


def _rows(*values: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
    shape = np.broadcast(*values).shape
    rows = np.empty((len(values), *shape))
    for i, value in enumerate(values):
        rows[i] = value
    return rows.reshape(len(values), -1), shape


@lru_cache(maxsize=16)
def _normal_scores(n: int) -> Floats:
    """A Latin hypercube of four standard normal variables, uncorrelated where `n` allows."""
    quantiles = [NormalDist().inv_cdf((i + 0.5) / n) for i in range(n)]
    shuffler = np.random.default_rng(0)
    scores = np.array([shuffler.permutation(quantiles) for _ in Factors._fields])
    if n <= 2 * len(scores):
        return scores
    return np.linalg.solve(np.linalg.cholesky(scores @ scores.T / n), scores)
