"""The batch model of the response to waves: a full Gaussian process on the ship's own windows.

It can hold what the online basis can't, such as a sharp loss at one heading and period. It is
used only if it beats that basis on later data, and only near the seas that it has seen.
"""

import math
from functools import partial

import numpy as np
from msgspec import Struct, field

from twin.learning import hull, wave_response
from twin.learning.observation import Observation
from twin.prior import Prior
from twin.stats import wave_process
from twin.stats.dataset import Dataset, DatasetPolicy, FitJob, Model, day_of
from twin.stats.wave_process import ANGLE, DAY, FACTOR_RANGE, HEIGHT, PERIOD
from twin.units import HOUR_S, Floats

WAVES = DatasetPolicy("waves", 400, first_rows=72, new_rows=48, growth=0.2, row_every_s=HOUR_S)
SEAWAY = 0.08  # of the calm resistance: lesser waves are lost in the noise
SETTLED_OBSERVATIONS = 36  # before which the hull's own level is not known
LATER_SHARE = 0.3  # of the rows, kept back to judge the process
MARGIN = 0.08  # by which it must lower the error there
_ACCURACY = 0.03  # of a window's whole resistance
# After the process's own columns, as shares of the formula's resistance in waves.
_ADDED, _WIND, _WHOLE = range(DAY + 1, DAY + 4)


class WaveRecord(Struct):
    """At most one row an hour of the resistance that waves added, and the process fitted to it."""

    data: Dataset = field(default_factory=Dataset)

    def add(
        self,
        prior: Prior,
        online: hull.ResistanceModel,
        observation: Observation,
        resistance: float,
    ) -> None:
        """Keeps a window in a known sea. `resistance` is the logarithm of its total in newtons."""
        point, weather, mean = observation.operating_point, observation.weather, online.law.mean
        if point is None or weather.wave_deg is None or not weather.waves_known:
            return
        if not self.data.wants(WAVES, observation.time_s) or observation.window.period:
            return
        if online.law.observations < SETTLED_OBSERVATIONS or point.waves_n < SEAWAY * point.calm_n:
            return
        level = mean[hull.OFFSET] + mean[hull.FOULING] + mean[hull.LOG_GAP] * point.log_gap
        whole_n = math.exp(resistance - level)
        rest_n = hull.parts_n(mean, point)[0] + max(mean[hull.CROSSWIND], 0) * point.crosswind_n
        row = (
            abs((weather.wave_deg + 180) % 360 - 180),
            weather.wave_period_s,
            weather.wave_height_m / prior.knee_m,
            point.speed_ms / prior.service_ms,
            day_of(observation.time_s),
            *(newtons / point.waves_n for newtons in (whole_n - rest_n, point.wind_n, whole_n)),
        )
        self.data.add(WAVES, row, observation.time_s)

    def forget(self, start_s: float, end_s: float) -> None:
        """Drops the rows between two times, and any process that was fitted to them."""
        rows = self.data.rows
        days = rows[:, DAY] if len(rows) else np.zeros(0)
        wrong = (day_of(start_s) <= days) & (days <= day_of(end_s))
        if wrong.any():
            self.data = self.data.emptied()
            self.data.rows, self.data.new_rows = rows[~wrong], int((~wrong).sum())

    def job(self, prior: Prior, mean: Floats) -> FitJob | None:
        """The refit, if one is due. `mean` holds the online filter's terms."""
        if not self.data.due(WAVES):
            return None
        wind_factor = math.exp(min(max(mean[hull.WIND], -3.0), 3.0))
        resonant_s = wave_response.resonant_period_s(prior.ship.length_m)
        return self.data.job(WAVES, partial(fit, self.data.rows, wind_factor, resonant_s))


def factors(model: Model, prior: Prior, mean: Floats) -> Floats:
    """The factor on the formula's resistance in waves, on the tables' grid.

    It is that of the online terms, replaced by the process's as far as that has data.
    """
    logarithm = hull.wave_grid(prior) @ mean[hull.WAVE_TERMS]
    online = np.exp(np.clip(logarithm, -3, 3))[..., None].repeat(2, axis=-1)
    if not model:
        return online
    return np.clip(1 + model["excess"] + (1 - model["known"]) * (online - 1), *FACTOR_RANGE)


def fit(rows: Floats, wind_factor: float, resonant_s: float) -> Model:
    """The process on the tables' grid, or nothing if the formula or the basis does as well."""
    from scipy.optimize import least_squares

    rows = rows.astype(float)
    x, noise = rows[:, : DAY + 1], _ACCURACY * rows[:, _WHOLE]
    ratio = rows[:, _ADDED] - wind_factor * rows[:, _WIND]
    basis = wave_response.basis_rows(rows[:, [ANGLE, HEIGHT, PERIOD]] / [1, 1, resonant_s])
    sigmas = np.array(list(wave_response.PRIOR_SIGMAS.values()))
    cut = int(len(rows) * (1 - LATER_SHARE))

    def misses(weights: Floats) -> Floats:
        missed = (np.exp(basis[:cut] @ weights) - ratio[:cut]) / noise[:cut]
        return np.append(missed, weights / sigmas)

    def slopes(weights: Floats) -> Floats:
        scale = np.exp(basis[:cut] @ weights) / noise[:cut]
        return np.vstack([scale[:, None] * basis[:cut], np.diag(1 / sigmas)])

    def later_error(guess: Floats | float) -> float:
        return float(np.mean(abs(guess - ratio[cut:]) / noise[cut:]))

    smooth = np.exp(basis[cut:] @ least_squares(misses, 0 * sigmas, slopes, loss="soft_l1").x)
    early = wave_process.fit(x[:cut], ratio[:cut], noise[:cut])
    excess, known = wave_process.predict(early, x[cut:])
    error = later_error(1 + excess + (1 - known) * (smooth - 1))
    if error > (1 - MARGIN) * min(later_error(smooth), later_error(1.0)):
        return {}
    excess, known = wave_process.predict(wave_process.fit(x, ratio, noise), wave_process.nodes())
    return {"excess": excess.astype(np.float32), "known": known.astype(np.float32)}
