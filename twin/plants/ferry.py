"""What a double-ended ferry has taught about the split of her power."""

import cmath
import math
from functools import partial

import numpy as np
from msgspec import Struct, field

from twin.learning.observation import Lesson
from twin.learning.operating_point import Situation
from twin.learning.predictor import BAND_SIGMAS
from twin.performance import Splits
from twin.physics.propeller import drive_power_w
from twin.physics.resistance import SEA_WATER_KG_M3
from twin.plants import splits
from twin.plants.crossings import MINUTE_S, Crossings, Helm, Run, stern_share
from twin.prior import Laws, Prior
from twin.ship import Propulsion, Ship
from twin.signals.weather import heading_of
from twin.signals.window import Window
from twin.state import FerryState, SplitPoint
from twin.stats.dataset import Dataset, Habit, Job, day_of
from twin.units import KNOT_MS

SPLITS = Habit("splits", 500, first_rows=splits.LEAST_ROWS, new_rows=3, growth=0.2)
_ADDED_MASS = 1.08  # a hull in surge carries some water with it
_LEAST_SHARE = 0.3  # of the calm resistance, that a following wind or slowing down leaves
_MOST_EFFECT = 0.7  # on the logarithm of the power
_LONG_AGO_DAYS = 365
_SHOWN = slice(0, None, 5)


class Ferry(Struct):
    helm: Helm = field(default_factory=Helm)
    crossings: Crossings = field(default_factory=Crossings)
    data: Dataset = field(default_factory=Dataset)
    # The split first sailed. The hull is learned as at this one, so a poor split is not fouling.
    first_share: float = 0.5

    def runs(self, ship: Ship, window: Window, scales: np.ndarray) -> list[Run]:
        """Those of the window that is closing. A report of a whole crossing is one by itself."""
        return [Run(window)] if window.period else self.crossings.close(ship, scales)

    def at_split(self, prior: Prior, window: Window, now: Situation) -> Situation:
        """With the resistance that would take the power that the window's split does."""
        return _scaled(now, self._drag_factor(prior, stern_share(window.means), now))

    def _drag_factor(self, prior: Prior, share: float | None, now: Situation) -> float:
        if share is None or not self.data.model:
            return 1.0
        return math.exp(self._extra_power(share) / prior.power_exponents(now.speed_ms)[0])

    def _extra_power(self, share: float) -> float:
        """Its logarithm, over the first split's. Only what has been sailed is believed."""
        model = self.data.model
        shares = np.clip([share, self.first_share], *model["shares"][2:])
        here, first = np.interp(shares, splits.SHARES, model["power"])
        return min(max(here - first, -_MOST_EFFECT), _MOST_EFFECT)

    def learn(self, prior: Prior, lesson: Lesson, gaining_ms2: float) -> None:
        now, means = lesson.situation, lesson.window.means
        if now is None or (share := stern_share(means)) is None:
            return
        now = _scaled(now, 1 / self._drag_factor(prior, share, now))
        form = prior.particulars.hull(prior.ship.design_draught_m * math.exp(now.lading))
        mass_kg = SEA_WATER_KG_M3 * form.block * form.length_m * form.beam_m * form.draught_m
        all_n = now.calm_n + now.wind_n + now.waves_n + _ADDED_MASS * mass_kg * gaining_ms2
        all_n = max(all_n, _LEAST_SHARE * now.calm_n)
        expected_kw = drive_power_w(*prior.drive, now.speed_ms, all_n) / 1000
        heat_kg_h = means.get("fuel_kg_h", 0.0) / lesson.fuel_per_kg
        course = math.radians(heading_of(lesson.window) or 0.0)
        weather = lesson.weather
        wind = cmath.rect(weather.wind_ms / now.speed_ms, math.radians(weather.wind_deg or 0.0))
        row = (
            *(share, now.pace, wind.real, abs(wind.imag), now.waves_n / now.calm_n, now.lading),
            gaining_ms2 * MINUTE_S / KNOT_MS,
            *(math.cos(course), math.sin(course), day_of(lesson.window.span[1])),
            math.log((means["bow_power_kw"] + means["stern_power_kw"]) / expected_kw),
            math.log(heat_kg_h / prior.fuel_kg_h(expected_kw)) if heat_kg_h > 0 else math.nan,
        )
        self.data.add(SPLITS, row, lesson.time_s)
        if len(self.data.rows) <= SPLITS.first_rows:
            self.first_share = float(np.median(self.data.rows[:, splits.SHARE]))

    def set_apart(self) -> np.ndarray:
        """The rows as of long ago, so that they tell of the split but not of today's level."""
        rows = self.data.rows.copy()
        rows[:, splits.DAY] -= _LONG_AGO_DAYS
        return rows

    def job(self, plant: Propulsion) -> Job | None:
        data = self.data
        # A split that is new to the process is worth a fit at once.
        if not (
            data.due(SPLITS)
            or splits.are_new(data.model, data.rows[len(data.rows) - data.new_rows :])
        ):
            return None
        return self.data.job(SPLITS, partial(splits.fit, self.data.rows, *plant.stern_shares))

    def choice(self, plant: Propulsion) -> Splits:
        return splits.choice(self.data.model, self.data.rows, *plant.stern_shares)

    def amended(self, laws: Laws) -> Laws:
        """The advice is for the best split. The engines were learned at those lately sailed."""
        model, rows = self.data.model, self.data.rows
        if not model:
            return laws
        loss = laws.drive.loss * math.exp(self._extra_power(model["shares"][0]))
        sfoc = splits.usual_cost(model, rows, "power") - splits.usual_cost(model, rows, "fuel")
        fuel_kg_h = laws.fuel_kg_h * math.exp(min(max(sfoc, -0.2), 0.2))
        return laws._replace(drive=laws.drive._replace(loss=loss), fuel_kg_h=fuel_kg_h)

    def state(self, plant: Propulsion, lesson: Lesson) -> FerryState:
        best, model, curve = self.choice(plant), self.data.model, []
        if model:
            low, high = model["shares"][2:]
            band = model["fuel"] + np.outer([0, -BAND_SIGMAS, BAND_SIGMAS], model["doubt"])
            table = np.vstack([splits.SHARES, 100 * np.expm1([model["power"], *band])]).T[_SHOWN]
            curve = table[abs(table[:, 0].clip(low, high) - table[:, 0]) < 0.03].round(2).tolist()
        share = stern_share(lesson.window.means)
        return FerryState(
            stern_share=None if share is None else round(share, 3),
            best_stern_share=best.best,
            trial_stern_share=best.trial,
            saving_pct=None if best.saving is None else round(100 * best.saving, 1),
            split_curve=tuple(SplitPoint(*row) for row in curve),
        )


def _scaled(now: Situation, factor: float) -> Situation:
    return now._replace(
        calm_n=factor * now.calm_n, wind_n=factor * now.wind_n, waves_n=factor * now.waves_n
    )
