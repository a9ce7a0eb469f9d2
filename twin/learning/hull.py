"""Resistance against speed, draught, wind and waves, as corrections to the prior's.

Two regressions learn the same terms.

- The *law* tunes itself to the ship, and takes all that the data can give. The controller and
  the hull's condition rest on it. Its slope learns only when speed and power change together,
  since a ship at steady power that logs a low speed has met weather, and has not eased off.
- The *slow* one holds close to the physics, and follows weeks rather than hours. Where much of
  the weather goes unmeasured, it is the better guide to tomorrow. On noon reports it follows the
  fuel and not the power meter, so that the two filters err apart.
"""

import math
from functools import lru_cache
from typing import Self

import numpy as np
from msgspec import Struct

from twin.compiled import compiled
from twin.learning import wave_response
from twin.learning.operating_point import OperatingPoint, log_speed_of
from twin.physics.tables import FACTOR_ANGLES_DEG, FACTOR_HEIGHTS, FACTOR_PERIODS_S, SPEED_SHARES
from twin.prior import WEATHER_SIGMAS, Prior, ShipLaws
from twin.stats.kalman import NoiseGroup
from twin.stats.regression import Posterior, Regression, Term
from twin.units import DAY_S, HOUR_S, Floats

OFFSET, FOULING, SLOPE, BEND, DRAUGHT, WIND, WAVES, ASTERN, ABEAM, HIGH, LOG_GAP = range(11)
HOURS, DAYS, WEEKS, SEAWAY, SWELL, TILT, CROSSWIND, _SHAPE = range(11, 19)
TERMS = _SHAPE + wave_response.SIZE - 4
WAVE_TERMS = np.r_[WAVES : HIGH + 1, _SHAPE:TERMS]  # in the order of `wave_response.basis`
STEP = 0.12  # what a cleaning, or some weeks at anchor, may change
_NEW_LOADING, _LOADING_SIGMA = 0.2, 0.2  # small changes of draught say little of a large one
_BLIND_STEP_WEIGHT = 0.5  # and so does a sea that nobody reports
_BLOCK_S = 3 * HOUR_S
_KNEE_SHARE = 0.2  # about what a head sea as high as the knee adds to the resistance
_TELLING_SWELL = 0.15  # a sea that could take this share halves the evidence of a step
_UNSEEN = 0.4  # of that share: a second wave system, which one height and direction don't show
_NOISE, _SLOW_NOISE = 0.02, 0.05
RESISTANCE_EXPONENT = 2.3  # about how resistance grows with speed
LEAST_SHARE = 0.3  # of the calm resistance, that a following wind leaves
_WAVE_PRIORS = [Term(sigma) for sigma in wave_response.PRIOR_SIGMAS.values()]
SHAPE_TERMS = [Term(0.45), *_WAVE_PRIORS[4:]]  # from `CROSSWIND` on: only the law has them

# A report's day hides its currents, trim and changes of speed, and those of one passage are
# alike. These sizes were chosen on the first halves of the container fleet's logs.
_YOUNG_OBSERVATIONS = 10
_REPORT_LAW_TERMS = {WEEKS: Term.passing(0.05, 15.0, NoiseGroup.WEEKS)}
_REPORT_SLOW_TERMS = {FOULING: Term(0.0, 0.02), BEND: Term(0.15), DAYS: Term.passing(0.07, 3.0)}


def _law_terms(prior: Prior) -> list[Term]:
    shape = 0.12 if prior.ship.speed_power else 0.25
    return [
        Term(prior.calm_sigma * 1.5),
        Term(0.0, 0.002),
        *[Term(shape)] * 2,
        Term(0.3),
        Term(WEATHER_SIGMAS[0]),
        *_WAVE_PRIORS[:4],
        Term(0.3),
        Term.passing(0.02, 0.1, NoiseGroup.HOURS),
        Term.passing(0.002, 2.0, NoiseGroup.DAYS),
        Term.passing(0.006, 15.0, NoiseGroup.WEEKS),
        Term.passing(0.35, 0.4, NoiseGroup.WEATHER),
        Term.passing(0.4, 1.0, NoiseGroup.WEATHER),
        Term(0.0),
        *SHAPE_TERMS,
    ]


def _slow_terms(prior: Prior) -> list[Term]:
    return [
        Term(prior.calm_sigma * 1.5),
        Term(0.0, 0.01),
        Term(0.03),
        Term(0.02),
        Term(0.1),
        Term(0.1),
        *[Term(0.15)] * 4,
        Term(0.3),
        Term.passing(0.005, 0.1),
        Term.passing(0.04, 3.0),
        Term(0.0),
        Term.passing(0.15, 0.4),
        Term.passing(0.2, 1.0),
        Term.passing(0.3, 20.0),
    ]


class ResistanceModel(
    Struct, rename={"ordered_log_speed": "ordered_pace", "log_draughts": "ladings"}
):
    """The online estimate of the ship's resistance, by the two filters described above."""

    law: Regression
    slow: Regression
    ordered_log_speed: float | None = None  # the speed as the bridge has set it
    usual: tuple[float, float] = (0.0, 0.0)  # the last days' log speed and log draught
    log_draughts: list[float] = []  # at which it has sailed, well apart
    by_reports: bool = False  # whether it learns from noon reports, and not from meters

    @classmethod
    def of(cls, prior: Prior) -> Self:
        """An untaught model."""
        slow = Regression.of(_slow_terms(prior), _SLOW_NOISE, tunes=False)
        return cls(
            Regression.of(_law_terms(prior), _NOISE, block_s=_BLOCK_S, step=(FOULING, STEP)), slow
        )

    def expect_reports(self) -> None:
        """Gives a young model the priors for noon reports, in place of those for meters."""
        if not self.by_reports and self.law.observations < _YOUNG_OBSERVATIONS:
            self.by_reports = True
            self.law.widen_priors(_REPORT_LAW_TERMS)
            self.slow.widen_priors(_REPORT_SLOW_TERMS)

    def learn_one(
        self,
        point: OperatingPoint,
        measured: float,
        time_s: float,
        noise_scale: float,
        waves_known: bool = True,
        for_slow: float | None = None,
    ) -> float | None:
        """Updates from the log of a measured resistance, and returns the law's innovation.

        The slow filter takes `for_slow` in its place, if that is given.
        """
        noise_scale *= _low_speed(point)
        x, base, _ = linearise(self.slow.mean, point, point.log_speed)
        self.slow.learn_one(x, (for_slow or measured) - base, time_s, noise_scale)

        if all(abs(point.log_draught - known) > _NEW_LOADING for known in self.log_draughts):
            self.log_draughts.append(point.log_draught)
            self.law.reopen(DRAUGHT, _LOADING_SIGMA)
        log_speed = point.log_speed
        if self.ordered_log_speed is not None:
            expected = linearise(self.law.mean, point, self.ordered_log_speed)[2]
            by_power = point.log_speed + (measured - expected) / RESISTANCE_EXPONENT
            log_speed = sorted((self.ordered_log_speed, point.log_speed, by_power))[1]
        self.ordered_log_speed = log_speed
        share, (usual, log_draught) = self.law.share_of(time_s, 2 * DAY_S), self.usual
        self.usual = (
            usual + share * (log_speed - usual),
            log_draught + share * (point.log_draught - log_draught),
        )
        x, base, _ = linearise(self.law.mean, point, log_speed)
        step_weight = (1.0 if waves_known else _BLIND_STEP_WEIGHT) / (
            1 + (_swell(point.wave_basis, point.log_speed) / _TELLING_SWELL) ** 2
        )
        return self.law.learn_one(x, measured - base, time_s, noise_scale, step_weight)


def predict_one(
    posterior: Posterior, point: OperatingPoint, time_s: float, noise_scale: float
) -> tuple[float, float]:
    """The predicted logarithm of the resistance in newtons, and its standard deviation."""
    x, base, _ = linearise(posterior.mean, point, point.log_speed)
    mean, sigma = posterior.predict_one(x, time_s, noise_scale * _low_speed(point))
    return min(max(base + mean, 0.0), 25.0), sigma


def _low_speed(point: OperatingPoint) -> float:
    """The factor on the noise at this speed: a tenth of a knot is more of a low one."""
    return max(math.exp(-2 * point.log_speed), 1.0)


def calm_features(log_speed: Floats | float, log_draught: float) -> Floats:
    """The regression's inputs in calm water: one row for each `log_speed`."""
    x = np.zeros((*np.shape(log_speed), TERMS))
    x[..., OFFSET] = x[..., FOULING] = 1
    x[..., SLOPE], x[..., BEND], x[..., DRAUGHT] = log_speed, np.square(log_speed), log_draught
    return x


def lasting(mean: Floats) -> Floats:
    """All `TERMS`, with each disturbance in `mean` moved into the lasting term that it mimics."""
    return FOLDING[:, : len(mean)] @ mean


def blend(law: Floats, slow: Floats, law_share: float) -> Floats:
    """The lasting terms of the two filters' weighted mean."""
    return law_share * lasting(law) + (1 - law_share) * lasting(slow)


FOLDING = np.eye(TERMS)
FOLDING[OFFSET, [HOURS, DAYS, WEEKS]] = FOLDING[WAVES, [SEAWAY, SWELL]] = FOLDING[SLOPE, TILT] = 1
FOLDING[HOURS:CROSSWIND] = 0


def wave_grid(prior: Prior) -> Floats:
    """The wave basis at each node of the tables' grid of factors, but for its axis of speed."""
    return _wave_grid(wave_response.resonant_period_s(prior.ship.length_m))


@lru_cache(maxsize=8)
def _wave_grid(resonant_s: float) -> Floats:
    axes = np.meshgrid(
        FACTOR_ANGLES_DEG, FACTOR_PERIODS_S / resonant_s, FACTOR_HEIGHTS, indexing="ij"
    )
    seas = np.stack([axes[0], axes[2], axes[1]], axis=-1)
    return wave_response.basis_rows(seas.reshape(-1, 3)).reshape(*seas.shape[:-1], -1)


def corrected(laws: ShipLaws, prior: Prior, mean: Floats, log_draught: float) -> ShipLaws:
    """The prior's laws, corrected by the lasting terms in `mean` but for `WAVE_TERMS`."""
    mean = np.clip(mean, -3, 3)
    level = math.exp(mean[OFFSET] + mean[FOULING])
    calm = calm_features(log_speed_of(prior, SPEED_SHARES * prior.service_ms), log_draught) @ mean
    return laws._replace(
        calm_n=laws.calm_n * np.exp(calm),
        wind=(laws.wind[0] * level * math.exp(mean[WIND]), laws.wind[1]),
        crosswind_kg_m=laws.wind[0] * level * max(mean[CROSSWIND], 0.0),
        waves_n_m2=laws.waves_n_m2 * level,
    )


def parts_n(mean: Floats, point: OperatingPoint) -> tuple[float, float, float]:
    """Newtons from calm water, wind and waves, before the terms that multiply all three."""
    calm_n, wind_n, waves_n, crosswind_n = _parts_n(mean, point.log_speed, *point[1:4], *point[5:8])
    return calm_n, wind_n + crosswind_n, waves_n


def linearise(mean: Floats, point: OperatingPoint, log_speed: float) -> tuple[Floats, float, float]:
    """`x` and `base`, such that the resistance's logarithm is `base + x @ terms` near `mean`.

    The third value is that logarithm by the lasting terms alone.
    """
    return _linearise(mean, log_speed, *point[1:])


@compiled
def _parts_n(
    mean: Floats,
    log_speed: float,
    calm_n: float,
    wind_n: float,
    waves_n: float,
    log_draught: float,
    wave_basis: Floats,
    crosswind_n: float,
) -> tuple[float, float, float, float]:
    shape = mean[SLOPE] * log_speed + mean[BEND] * log_speed**2 + mean[DRAUGHT] * log_draught
    response = 0.0
    for i, term in enumerate(WAVE_TERMS):
        response += mean[term] * wave_basis[i] if term < len(mean) else 0.0
    return (
        calm_n * math.exp(min(max(shape, -3.0), 3.0)),
        wind_n * math.exp(min(max(mean[WIND], -3.0), 3.0)),
        waves_n * math.exp(min(max(response, -3.0), 3.0)),
        crosswind_n * max(mean[CROSSWIND], 0.0) if len(mean) > CROSSWIND else 0.0,
    )


@compiled
def _swell(wave_basis: Floats, log_speed: float) -> float:
    """The share of the resistance that a sea of this height could take, from its worst side."""
    high = wave_basis[wave_response.HIGH]
    ratio = _KNEE_SHARE * math.sqrt(math.expm1(4 * high)) * math.exp(-high - 2 * log_speed)
    return ratio / (1 + ratio)


@compiled
def _linearise(
    mean: Floats,
    log_speed: float,
    calm_n: float,
    wind_n: float,
    waves_n: float,
    own_log_speed: float,
    log_draught: float,
    wave_basis: Floats,
    crosswind_n: float,
    log_gap: float,
    sea_known: bool,
) -> tuple[Floats, float, float]:
    parts = _parts_n(mean, log_speed, calm_n, wind_n, waves_n, log_draught, wave_basis, crosswind_n)
    total_n = max(parts[0] + parts[1] + parts[2] + parts[3], LEAST_SHARE * parts[0])
    calm, wind, waves = parts[0] / total_n, max(parts[1] / total_n, -1.0), parts[2] / total_n
    x = np.ones(TERMS)
    x[SLOPE], x[BEND], x[DRAUGHT] = calm * log_speed, calm * log_speed**2, calm * log_draught
    x[WIND], x[CROSSWIND] = wind, crosswind_n / total_n
    x[WAVE_TERMS] = waves * wave_basis
    x[LOG_GAP], x[TILT], swell = log_gap, log_speed, _swell(wave_basis, own_log_speed)
    if sea_known:
        # What errors in the given height and direction would do. A high sea's resistance grows
        # more slowly with its height, and a turn matters most in a quartering sea.
        astern, abeam, high = wave_basis[1], wave_basis[2], wave_basis[3]
        x[SEAWAY] = waves * (0.8 + 0.6 * math.exp(-4 * high))
        x[SWELL] = 0.5 * waves * math.sqrt(abeam) * (0.3 + math.sqrt(astern)) + _UNSEEN * swell
    else:
        x[SEAWAY], x[SWELL] = waves + 0.5 * abs(wind), swell
    base = math.log(total_n)
    by_lasting = base + mean[OFFSET] + mean[FOULING] + mean[LOG_GAP] * log_gap
    for term in range(len(mean)):
        if SLOPE <= term < LOG_GAP or term > CROSSWIND:
            base -= x[term] * mean[term]
    return x[: len(mean)], base - parts[3] / total_n, by_lasting
