"""Resistance against speed, draught, wind and waves, as corrections to the prior's.

Two regressions learn the same terms.

- The *law* tunes itself to the ship, and takes all that the data can give. The controller and
  the hull's condition rest on it. Its slope learns only when speed and power change together,
  since a ship at steady power that logs a low speed has met weather, and has not eased off.
- The *slow* one holds close to the physics, and follows weeks rather than hours. Where much of
  the weather goes unmeasured, it is the better guide to tomorrow.
"""

import math
from typing import Self

import numpy as np
from msgspec import Struct
from numba import njit

from twin.learning.operating_point import OperatingPoint, log_speed_of, sea_shares
from twin.physics.tables import SPEED_SHARES, WAVE_SECTORS
from twin.prior import WEATHER_SIGMAS, Prior, ShipLaws
from twin.stats.kalman import NoiseGroup
from twin.stats.regression import Posterior, Regression, Term
from twin.units import DAY_S, HOUR_S, Floats

OFFSET, FOULING, SLOPE, BEND, DRAUGHT, WIND, WAVES, ASTERN, ABEAM, HIGH, LOG_GAP = range(11)
HOURS, DAYS, WEEKS, SEAWAY, SWELL, TILT, TERMS = range(11, 18)
STEP = 0.12  # what a cleaning, or some weeks at anchor, may change
_NEW_LOADING, _LOADING_SIGMA = 0.2, 0.2  # small changes of draught say little of a large one
_BLIND_STEP_WEIGHT = 0.5  # and so does a sea that nobody reports
_BLOCK_S = 3 * HOUR_S
_KNEE_SHARE = 0.2  # about what a head sea as high as the knee adds to the resistance
_TELLING_SWELL = 0.15  # a sea that could take this share halves the evidence of a step
_NOISE, _SLOW_NOISE = 0.02, 0.05
_RESISTANCE_EXPONENT = 2.3  # about how resistance grows with speed
_LEAST_SHARE = 0.3  # of the calm resistance, that a following wind leaves
_SEA_SHARES = np.array([sea_shares(angle) for angle in np.linspace(0, 180, WAVE_SECTORS + 1)])


def _law_terms(prior: Prior) -> list[Term]:
    shape = 0.12 if prior.ship.speed_power else 0.25
    return [
        Term(prior.calm_sigma * 1.5),
        Term(0.0, 0.002),
        *[Term(shape)] * 2,
        Term(0.3),
        *map(Term, WEATHER_SIGMAS),
        Term(0.6),
        Term(0.35),
        Term(0.25),
        Term(0.3),
        Term.passing(0.02, 0.1, NoiseGroup.HOURS),
        Term.passing(0.002, 2.0, NoiseGroup.DAYS),
        Term.passing(0.004, 15.0, NoiseGroup.WEEKS),
        Term.passing(0.35, 0.4, NoiseGroup.WEATHER),
        Term.passing(0.4, 1.0, NoiseGroup.WEATHER),
        Term(0.0),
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
        Term.passing(0.015, 2.0),
        Term(0.0),
        Term.passing(0.15, 0.4),
        Term.passing(0.2, 1.0),
        Term.passing(0.3, 20.0),
    ]


class ResistanceModel(
    Struct, rename={"ordered_log_speed": "ordered_pace", "log_draughts": "ladings"}
):
    law: Regression
    slow: Regression
    ordered_log_speed: float | None = None  # the speed as the bridge has set it
    usual: tuple[float, float] = (0.0, 0.0)  # the pace and the lading of the last days
    log_draughts: list[float] = []  # at which it has sailed, well apart

    @classmethod
    def of(cls, prior: Prior) -> Self:
        slow = Regression.of(_slow_terms(prior), _SLOW_NOISE, tunes=False)
        return cls(
            Regression.of(_law_terms(prior), _NOISE, block_s=_BLOCK_S, step=(FOULING, STEP)), slow
        )

    def learn_one(
        self,
        point: OperatingPoint,
        measured: float,
        time_s: float,
        noise_scale: float,
        waves_known: bool = True,
    ) -> float | None:
        """Takes the resistance's logarithm, and returns the law's surprise at it."""
        noise_scale, row = noise_scale * _low_speed(point), tuple(point)
        x, base, _ = linearise(self.slow.mean, row, point.log_speed)
        self.slow.learn_one(x, measured - base, time_s, noise_scale)

        if all(abs(point.log_draught - known) > _NEW_LOADING for known in self.log_draughts):
            self.log_draughts.append(point.log_draught)
            self.law.reopen(DRAUGHT, _LOADING_SIGMA)
        log_speed = point.log_speed
        if self.ordered_log_speed is not None:
            expected = linearise(self.law.mean, row, self.ordered_log_speed)[2]
            by_power = point.log_speed + (measured - expected) / _RESISTANCE_EXPONENT
            log_speed = sorted((self.ordered_log_speed, point.log_speed, by_power))[1]
        self.ordered_log_speed = log_speed
        share, (usual, log_draught) = self.law.share_of(time_s, 2 * DAY_S), self.usual
        self.usual = (
            usual + share * (log_speed - usual),
            log_draught + share * (point.log_draught - log_draught),
        )
        x, base, _ = linearise(self.law.mean, row, log_speed)
        step_weight = (1.0 if waves_known else _BLIND_STEP_WEIGHT) / (
            1 + (float(x[SWELL]) / _TELLING_SWELL) ** 2
        )
        return self.law.learn_one(x, measured - base, time_s, noise_scale, step_weight)


def predict_one(
    posterior: Posterior, point: OperatingPoint, time_s: float, noise_scale: float
) -> tuple[float, float]:
    """The resistance's logarithm, and its standard deviation."""
    x, base, _ = linearise(posterior.mean, tuple(point), point.log_speed)
    mean, sigma = posterior.predict_one(x, time_s, noise_scale * _low_speed(point))
    return min(max(base + mean, 0.0), 25.0), sigma


def _low_speed(point: OperatingPoint) -> float:
    """A tenth of a knot weighs more at a low speed."""
    return max(math.exp(-2 * point.log_speed), 1.0)


def calm_features(log_speed: Floats | float, log_draught: float) -> Floats:
    """What the lasting terms multiply in calm water: one row for each pace."""
    x = np.zeros((*np.shape(log_speed), TERMS))
    x[..., OFFSET] = x[..., FOULING] = 1
    x[..., SLOPE], x[..., BEND], x[..., DRAUGHT] = log_speed, np.square(log_speed), log_draught
    return x


def corrected(laws: ShipLaws, prior: Prior, mean: Floats, log_draught: float) -> ShipLaws:
    """The prior's laws at a draught, times what the ship has taught."""
    mean = np.clip(mean, -3, 3)
    level = mean[OFFSET] + mean[FOULING]
    calm = calm_features(log_speed_of(prior, SPEED_SHARES * prior.service_ms), log_draught) @ mean
    by_sector = _SEA_SHARES @ mean[[ASTERN, ABEAM]]
    knee_m, easing = laws.high_seas
    return laws._replace(
        calm_n=laws.calm_n * np.exp(calm),
        wind=(laws.wind[0] * math.exp(level + mean[WIND]), laws.wind[1]),
        waves_n_m2=laws.waves_n_m2 * np.exp(level + mean[WAVES] + by_sector)[:, None, None],
        high_seas=(knee_m, min(max(easing - mean[HIGH], 0.0), 1.6)),
    )


@njit(cache=True)
def parts_n(mean: Floats, point: tuple, log_speed: float) -> tuple[float, float, float]:
    """Calm water, wind and waves as corrected, but for the terms that multiply them all."""
    _, calm_n, wind_n, waves_n, _, log_draught, astern, abeam, high, _ = point
    shape = mean[SLOPE] * log_speed + mean[BEND] * log_speed**2 + mean[DRAUGHT] * log_draught
    seaway = mean[WAVES] + mean[ASTERN] * astern + mean[ABEAM] * abeam + mean[HIGH] * high
    return (
        calm_n * math.exp(min(max(shape, -3.0), 3.0)),
        wind_n * math.exp(min(max(mean[WIND], -3.0), 3.0)),
        waves_n * math.exp(min(max(seaway, -3.0), 3.0)),
    )


@njit(cache=True)
def linearise(mean: Floats, point: tuple, log_speed: float) -> tuple[Floats, float, float]:
    """`x` and `base`, such that the resistance's logarithm is `base + x @ terms` near `mean`.

    The third value is that logarithm by the lasting terms alone.
    """
    log_draught, astern, abeam, high, log_gap = point[5:]
    calm_n, wind_n, waves_n = parts_n(mean, point, log_speed)
    total_n = max(calm_n + wind_n + waves_n, _LEAST_SHARE * calm_n)
    calm, wind, waves = calm_n / total_n, max(wind_n / total_n, -1.0), waves_n / total_n
    x = np.ones(TERMS)
    x[SLOPE], x[BEND], x[DRAUGHT] = calm * log_speed, calm * log_speed**2, calm * log_draught
    x[WIND], x[WAVES], x[HIGH] = wind, waves, waves * high
    x[ASTERN], x[ABEAM] = waves * astern, waves * abeam
    x[LOG_GAP], x[SEAWAY], x[TILT] = log_gap, waves + 0.5 * abs(wind), log_speed
    # What this sea could cost from any side, if its direction or its period is misjudged.
    swell = _KNEE_SHARE * math.sqrt(math.expm1(4 * high)) * math.exp(-high - 2 * point[4])
    x[SWELL] = swell / (1 + swell)
    base = math.log(total_n)
    lasting = base + mean[OFFSET] + mean[FOULING] + mean[LOG_GAP] * log_gap
    for term in range(SLOPE, LOG_GAP):
        base -= x[term] * mean[term]
    return x, base, lasting
