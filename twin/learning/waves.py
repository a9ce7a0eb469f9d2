"""The wave response that a ship's own windows show, where a few linear terms can't hold it."""

import math
from functools import partial

import numpy as np
from msgspec import Struct, field

from twin.learning import hull
from twin.learning.observation import Observation
from twin.learning.operating_point import sea_shares
from twin.prior import Prior, ShipLaws
from twin.stats import wave_process
from twin.stats.dataset import Dataset, DatasetPolicy, FitJob, Model, day_of
from twin.stats.wave_process import ANGLE, DAY, FACTOR_RANGE, HEIGHT
from twin.units import HOUR_S, Floats

WAVES = DatasetPolicy("waves", 400, first_rows=72, new_rows=48, growth=0.2, row_every_s=HOUR_S)
SEAWAY = 0.08  # of the calm resistance: lesser waves are lost in the noise
SETTLED_OBSERVATIONS = 36  # before which the hull's own level is not known
LATER_SHARE = 0.3  # of the rows, kept back to judge the process
MARGIN = 0.08  # by which it must lower the error there
_ACCURACY = 0.03  # of a window's whole resistance
# After the process's own columns, as shares of the formula's resistance in waves.
_ADDED, _WIND, _WHOLE = range(DAY + 1, DAY + 4)
_TERMS = [hull.WAVES, hull.ASTERN, hull.ABEAM, hull.HIGH]


class Waves(Struct):
    data: Dataset = field(default_factory=Dataset)

    def learn(
        self,
        prior: Prior,
        hull_now: hull.ResistanceModel,
        observation: Observation,
        resistance: float,
    ) -> None:
        """`resistance` is the logarithm of the newtons that the power overcame."""
        point, weather, mean = observation.operating_point, observation.weather, hull_now.law.mean
        if (
            point is None
            or weather.wave_deg is None
            or not (weather.waves_known and observation.steady)
        ):
            return
        if not self.data.wants(WAVES, observation.time_s) or observation.window.period:
            return
        if (
            hull_now.law.observations < SETTLED_OBSERVATIONS
            or point.waves_n < SEAWAY * point.calm_n
        ):
            return
        level = mean[hull.OFFSET] + mean[hull.FOULING] + mean[hull.LOG_GAP] * point.log_gap
        whole_n, calm_n = (
            math.exp(resistance - level),
            hull.parts_n(mean, tuple(point), point.log_speed)[0],
        )
        row = (
            abs((weather.wave_deg + 180) % 360 - 180),
            weather.wave_period_s,
            weather.wave_height_m / prior.knee_m,
            point.speed_ms / prior.service_ms,
            day_of(observation.time_s),
            *(newtons / point.waves_n for newtons in (whole_n - calm_n, point.wind_n, whole_n)),
        )
        self.data.add(WAVES, row, observation.time_s)

    def job(self, mean: Floats) -> FitJob | None:
        if not self.data.due(WAVES):
            return None
        wind_factor = math.exp(min(max(mean[hull.WIND], -3.0), 3.0))
        return self.data.job(WAVES, partial(fit, self.data.rows, wind_factor))

    def adjust_laws(self, laws: ShipLaws, mean: Floats) -> ShipLaws:
        """`laws` hold the online terms in `mean`. The process replaces them as far as it knows."""
        if not (model := self.data.model):
            return laws
        online = np.exp(np.clip(_terms(wave_process.nodes()) @ mean[_TERMS], -3, 3))
        ratio = 1 + model["excess"] + (1 - model["known"]) * (online - 1)
        factors = np.clip(ratio, *FACTOR_RANGE) / np.clip(online, *FACTOR_RANGE)
        given = laws.wave_factors
        return laws._replace(wave_factors=factors if given is None else factors * given)


def fit(rows: Floats, wind_factor: float) -> Model:
    """Nothing, unless the process beats both the formula and the linear terms on later rows."""
    from scipy.optimize import least_squares

    rows = rows.astype(float)
    x, noise = rows[:, : DAY + 1], _ACCURACY * rows[:, _WHOLE]
    ratio, terms = rows[:, _ADDED] - wind_factor * rows[:, _WIND], _terms(rows)
    cut = int(len(rows) * (1 - LATER_SHARE))

    def misses(weights: Floats) -> Floats:
        missed = (np.exp(terms[:cut] @ weights) - ratio[:cut]) / noise[:cut]
        return np.append(missed, weights / 0.3)

    def later_error(guess: Floats | float) -> float:
        return float(np.mean(abs(guess - ratio[cut:]) / noise[cut:]))

    linear = np.exp(terms[cut:] @ least_squares(misses, np.zeros(len(_TERMS)), loss="soft_l1").x)
    early = wave_process.fit(x[:cut], ratio[:cut], noise[:cut])
    excess, known = wave_process.predict(early, x[cut:])
    error = later_error(1 + excess + (1 - known) * (linear - 1))
    if error > (1 - MARGIN) * min(later_error(linear), later_error(1.0)):
        return {}
    excess, known = wave_process.predict(wave_process.fit(x, ratio, noise), wave_process.nodes())
    return {"excess": excess.astype(np.float32), "known": known.astype(np.float32)}


def _terms(x: Floats) -> Floats:
    """What the hull's four online terms for waves multiply."""
    angles_deg, place = np.unique(x[..., ANGLE], return_inverse=True)
    shares = np.array([sea_shares(angle) for angle in angles_deg])[place.reshape(x.shape[:-1])]
    high = 0.25 * np.log1p(x[..., HEIGHT : HEIGHT + 1] ** 4)
    return np.concatenate([np.ones_like(high), shares, high], axis=-1)
