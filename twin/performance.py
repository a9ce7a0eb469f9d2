"""All that the controller sees of a twin: speed and fuel from power, and how sure they are."""

from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.physics.tables import fuel_at, fuels_at, powers_at, speed_at, speeds_at
from twin.sample import Mode
from twin.sea.conditions import Conditions
from twin.units import KNOT_MS, Floats

__all__ = [
    "Factors",
    "Modes",
    "Performance",
    "RpmLaw",
    "ShipSamples",
    "Splits",
    "WaveUncertainty",
    "fuel_at",
    "speed_at",
]

RESPONSE_ANGLES_DEG = np.linspace(0, 180, 7)  # of the waves off the bow, in `WaveUncertainty`
_MODES = 6  # that are kept: a smooth response has little variance beyond them
_SCORES = 4 + _MODES  # standard normal variables behind one drawn ship
_PROBE = 0.1  # sigmas, for a finite difference


class Factors(NamedTuple):
    """Multipliers on the three parts of the resistance, and on the fuel."""

    calm: Floats
    wind: Floats
    waves: Floats
    sfoc: Floats


class RpmLaw(NamedTuple):
    """The shaft's rpm, as scale * kW ** power_exponent * knots ** speed_exponent."""

    scale: float
    power_exponent: float
    speed_exponent: float


@dataclass(frozen=True)
class Splits:
    """A double-ended ferry's recommended shares of the power for her stern thruster."""

    best: float
    trial: float | None = None  # the one that would teach most about a better one
    saving: float | None = None  # of the best against the usual; None until splits were compared


@dataclass(frozen=True, eq=False)
class Modes:
    """A hybrid ship's fuel curves on her main engines and on her electric motors."""

    power_kw: Floats
    mechanical_kg_h: Floats  # for the thrust that the motors would give with that power
    electric_kg_h: Floats
    in_use: Mode | None = None

    @property
    def limit_kw(self) -> float:
        """The most shaft power that the motors can give."""
        return float(self.power_kw[-1])

    def fuel_kg_h(self, mode: Mode, power_kw: float) -> float:
        """The fuel flow for propulsion in this mode."""
        curve = self.electric_kg_h if mode == "electric" else self.mechanical_kg_h
        return float(np.interp(power_kw, self.power_kw, curve))


@dataclass(frozen=True, eq=False)
class WaveUncertainty:
    """How far the resistance in waves may be off at each heading and height, beyond `Factors`.

    Both arrays hold logarithms of factors, with `RESPONSE_ANGLES_DEG` and `heights_m` as their
    last two axes.
    """

    heights_m: Floats
    slopes: Floats  # the part that goes with the logarithm of each of the four `Factors`
    modes: Floats  # the rest, as independent patterns of one sigma each, largest first

    @classmethod
    def of(cls, heights_m: Floats, covariance: Floats) -> Self:
        """From the joint covariance of the four `Factors` and then the grid's flattened nodes."""
        n, grid = len(Factors._fields), (len(RESPONSE_ANGLES_DEG), len(heights_m))
        slopes = np.linalg.pinv(covariance[:n, :n], hermitian=True) @ covariance[:n, n:]
        variances, axes = np.linalg.eigh(covariance[n:, n:] - covariance[n:, :n] @ slopes)
        modes = (axes * np.sqrt(np.maximum(variances, 0))).T[::-1][:_MODES]
        # An eigenvector's sign is arbitrary, and a flip would swap two scenarios between plans.
        modes *= np.sign(modes @ np.linspace(1, 2, modes.shape[1]))[:, None]
        return cls(heights_m, slopes.reshape(-1, *grid), modes.reshape(-1, *grid))


@dataclass(frozen=True, eq=False)
class ShipSamples:
    """Ships drawn from the twin's uncertainty, each with her own response to waves."""

    overall: Factors  # one value for each ship
    heights_m: Floats
    shapes: Floats  # logarithms of further factors on the waves: by ship, angle and height

    def factors(self, conditions: Conditions, heading_deg: ArrayLike) -> Factors:
        """Each ship's factors in these seas, with the ships along the first axis.

        The arguments broadcast against an array of shape (ships, 1, ...), of two axes or more.
        """
        off_bow_deg = abs((np.subtract(conditions.wave_from_deg, heading_deg) + 180) % 360 - 180)
        axes = max(np.broadcast(off_bow_deg, conditions.wave_height_m).ndim, 2)
        ship = np.arange(len(self.shapes)).reshape(-1, *[1] * (axes - 1))
        row, across = _cell(off_bow_deg, RESPONSE_ANGLES_DEG)
        column, up = _cell(conditions.wave_height_m, self.heights_m)
        low, high = (
            (1 - across) * self.shapes[ship, row, k] + across * self.shapes[ship, row + 1, k]
            for k in (column, column + 1)
        )
        calm, wind, waves, sfoc = (factor[ship] for factor in self.overall)
        return Factors(calm, wind, waves * np.exp(low + up * (high - low)), sfoc)


@dataclass(frozen=True, eq=False)
class Performance:
    """A ship's speed and fuel as functions of power and weather, with their uncertainty.

    More power never gives less speed or less fuel. Arguments broadcast against each other.
    """

    packed: Floats  # for `speed_at` and `fuel_at`, in compiled loops
    covariance: Floats  # of the logarithms of the four `Factors`
    draught_m: float
    aux_fuel_kg_h: float
    co2_t_per_t: float
    rpm_law: RpmLaw | None = None
    choice: Splits | Modes | None = None  # that a double-ended or a hybrid plant gives the bridge
    estimated: bool = False  # since the ship reports neither power nor fuel
    wave_uncertainty: WaveUncertainty | None = None

    def speed_kn(
        self,
        power_kw: ArrayLike,
        conditions: Conditions,
        heading_deg: ArrayLike,
        factors: Factors | None = None,
    ) -> Floats:
        """The speed through the water at this shaft power and true heading. It is above zero.

        `factors` scale the parts of the resistance, as from `draw` or `sample`.
        """
        multipliers = (1.0, 1.0, 1.0) if factors is None else factors[:3]
        rows, shape = _rows(power_kw, heading_deg, *conditions[:5], *multipliers)
        return speeds_at(self.packed, rows).reshape(shape)

    def power_kw(
        self, speed_kn: ArrayLike, conditions: Conditions, heading_deg: ArrayLike
    ) -> Floats:
        """The shaft power that this speed through the water takes. It may exceed MCR."""
        rows, shape = _rows(np.multiply(speed_kn, KNOT_MS), heading_deg, *conditions[:5])
        return powers_at(self.packed, rows).reshape(shape)

    def fuel_kg_h(self, power_kw: ArrayLike) -> Floats:
        """The fuel flow for propulsion at this shaft power, without the auxiliaries."""
        rows, shape = _rows(power_kw)
        return fuels_at(self.packed, rows[0]).reshape(shape)

    def shaft_rpm(self, power_kw: ArrayLike, speed_kn: ArrayLike) -> Floats | None:
        """The shaft's rpm at this power and speed, or None if she has never reported it."""
        if self.rpm_law is None:
            return None
        scale, by_power, by_speed = self.rpm_law
        return scale * np.maximum(power_kw, 0) ** by_power * np.maximum(speed_kn, 1) ** by_speed

    def draw(self, n: int) -> Factors:
        """`Factors` for `n` plausible ships: always the same, and 1 on average."""
        factors = np.exp(self._root() @ _normal_scores(n))
        return Factors(*(factors / factors.mean(axis=1, keepdims=True)))

    def sample(self, n: int, spread: float = 1.0) -> ShipSamples:
        """`n` plausible ships, whose response to waves also differs by heading and height.

        They are always the same, and come in opposite pairs about the twin's own estimate.
        `spread` scales every standard deviation.
        """
        return self._ships(spread * _paired_scores(n))

    def speed_sigma(
        self, power_kw: ArrayLike, conditions: Conditions, heading_deg: ArrayLike
    ) -> Floats:
        """The standard deviation of the logarithm of `speed_kn`, if the weather is as given.

        It is to first order. For a new twin in heavy seas, `sample` spreads a third wider.
        """
        rows, shape = _rows(power_kw, heading_deg, *conditions)
        (power, heading), sea = rows[:2], Conditions(*rows[2:])
        ships = self._ships(_PROBE * np.eye(_SCORES, _SCORES + 1))
        speeds = np.log(self.speed_kn(power, sea, heading, ships.factors(sea, heading)))
        return np.linalg.norm(speeds[:-1] - speeds[-1], axis=0).reshape(shape) / _PROBE

    def _ships(self, scores: Floats) -> ShipSamples:
        """One ship for each column of `_SCORES` standard normal variables."""
        logs, waves = self._root() @ scores[: len(Factors._fields)], self.wave_uncertainty
        if waves is None:
            flat = np.zeros((scores.shape[1], len(RESPONSE_ANGLES_DEG), 2))
            return ShipSamples(Factors(*np.exp(logs)), np.arange(2.0), flat)
        shapes = np.tensordot(logs.T, waves.slopes, 1)
        shapes += np.tensordot(scores[len(logs) :].T, waves.modes, 1)
        return ShipSamples(Factors(*np.exp(logs)), waves.heights_m, shapes)

    def _root(self) -> Floats:
        variances, axes = np.linalg.eigh(self.covariance)
        return axes * np.sqrt(np.maximum(variances, 0)) @ axes.T


def _cell(values: ArrayLike, nodes: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The interval of `nodes` that holds each value, and the fraction of the way along it."""
    place = np.interp(np.nan_to_num(values), nodes, np.arange(len(nodes)))
    below = np.minimum(place.astype(np.intp), len(nodes) - 2)
    return below, place - below


@lru_cache(maxsize=16)
def _paired_scores(n: int) -> Floats:
    """`_SCORES` rows of `n` antithetic normal scores, of unit variance and little correlation."""
    pairs = n // 2
    if not pairs:
        return np.zeros((_SCORES, n))
    tries = np.random.default_rng(0).normal(size=(256, _SCORES, pairs))
    tries /= np.linalg.norm(tries, axis=2, keepdims=True)
    half = tries[np.argmin(((tries @ tries.transpose(0, 2, 1)) ** 4).sum(axis=(1, 2)))]
    # The nearest matrix whose rows, or else columns, are orthogonal.
    left, _, right = np.linalg.svd(half, full_matrices=False)
    half = left @ right
    half *= np.sqrt(n / 2) / np.linalg.norm(half, axis=1, keepdims=True)
    paired = np.stack([half, -half], axis=2).reshape(_SCORES, -1)
    return np.pad(paired, [(0, 0), (0, n % 2)])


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
