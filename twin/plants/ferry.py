"""What a double-ended ferry has taught about the split of her power."""

import cmath
import math
from functools import partial
from typing import Any

import numpy as np
from msgspec import field
from msgspec.structs import replace

from twin.learning.observation import Observation
from twin.learning.operating_point import OperatingPoint
from twin.learning.predictor import BAND_SIGMAS
from twin.performance import Modes, Splits
from twin.physics.propeller import drive_power_w
from twin.physics.resistance import SEA_WATER_KG_M3
from twin.plants import splits
from twin.plants.base import PlantModel
from twin.plants.crossings import MINUTE_S, Crossings, CruiseRun, Orientation, stern_share
from twin.prior import Prior, ShipLaws
from twin.sample import Sample
from twin.ship import Propulsion, Ship
from twin.signals.weather import heading_of
from twin.signals.window import Window
from twin.state import WINDOW_S, FerryState, SplitPoint
from twin.stats.dataset import Dataset, DatasetPolicy, FitJob, Fitted, day_of
from twin.units import HOUR_S, KNOT_MS

SPLITS = DatasetPolicy("splits", 500, first_rows=splits.LEAST_ROWS, new_rows=3, growth=0.2)
_ADDED_MASS = 1.08  # a hull in surge carries some water with it
_LEAST_SHARE = 0.3  # of the calm resistance, that a following wind or slowing down leaves
_MOST_EFFECT = 0.7  # on the logarithm of the power
_LONG_AGO_DAYS = 365
_SHOWN = slice(0, None, 5)


class Ferry(PlantModel, rename={"orientation": "helm"}):
    """The plant model of a double-ended ferry: what each split of her power costs."""

    orientation: Orientation = field(default_factory=Orientation)
    crossings: Crossings = field(default_factory=Crossings)
    data: Dataset = field(default_factory=Dataset)
    # The split first sailed. The hull is learned as at this one, so a poor split is not fouling.
    first_share: float = 0.5

    def read(
        self, ship: Ship, sample: Sample, time_s: float, current: bool, limits: np.ndarray
    ) -> Sample:
        """The sample turned so that the bow is the end that leads."""
        orientation = self.orientation if current else replace(self.orientation)
        sample = orientation.oriented(sample, _propulsion(ship).bow_leads_on_deg)
        if current and (sample.period_h or 0) * HOUR_S < WINDOW_S - 5:
            self.crossings.read(sample, time_s, limits)
        return sample

    def runs(self, ship: Ship, window: Window, limits: np.ndarray) -> list[CruiseRun]:
        """The cruising stretches of the closing window. A crossing's report is one by itself."""
        return [CruiseRun(window)] if window.period else self.crossings.close(ship, limits)

    def operating_point(
        self, prior: Prior, window: Window, point: OperatingPoint
    ) -> OperatingPoint:
        """The point with its resistance scaled by what the window's split costs."""
        return _scaled(point, self._drag_factor(prior, stern_share(window.means), point))

    def _drag_factor(self, prior: Prior, share: float | None, point: OperatingPoint) -> float:
        if share is None or not self.data.model:
            return 1.0
        return math.exp(self._extra_power(share) / prior.power_exponents(point.speed_ms)[0])

    def _extra_power(self, share: float) -> float:
        """The log of the power at this split over that at the first, within the range sailed."""
        model = self.data.model
        shares = np.clip([share, self.first_share], *model["shares"][2:])
        here, first = np.interp(shares, splits.SHARES, model["power"])
        return min(max(here - first, -_MOST_EFFECT), _MOST_EFFECT)

    def learn_run(self, prior: Prior, observation: Observation, acceleration_ms2: float) -> None:
        """Stores a stretch for the splits' fit, if it has an operating point and a share."""
        point, means = observation.operating_point, observation.window.means
        if point is None or (share := stern_share(means)) is None:
            return
        point = _scaled(point, 1 / self._drag_factor(prior, share, point))
        form = prior.particulars.hull(prior.ship.design_draught_m * math.exp(point.log_draught))
        mass_kg = SEA_WATER_KG_M3 * form.block * form.length_m * form.beam_m * form.draught_m
        all_n = (
            point.calm_n + point.wind_n + point.waves_n + _ADDED_MASS * mass_kg * acceleration_ms2
        )
        all_n = max(all_n, _LEAST_SHARE * point.calm_n)
        expected_kw = drive_power_w(*prior.drive, point.speed_ms, all_n) / 1000
        heat_kg_h = means.get("fuel_kg_h", 0.0) / observation.fuel_per_kg
        course = math.radians(heading_of(observation.window) or 0.0)
        weather = observation.weather
        wind = cmath.rect(weather.wind_ms / point.speed_ms, math.radians(weather.wind_deg or 0.0))
        row = (
            *(
                share,
                point.log_speed,
                wind.real,
                abs(wind.imag),
                point.waves_n / point.calm_n,
                point.log_draught,
            ),
            acceleration_ms2 * MINUTE_S / KNOT_MS,
            *(math.cos(course), math.sin(course), day_of(observation.window.span[1])),
            math.log((means["bow_power_kw"] + means["stern_power_kw"]) / expected_kw),
            math.log(heat_kg_h / prior.fuel_kg_h(expected_kw)) if heat_kg_h > 0 else math.nan,
        )
        self.data.add(SPLITS, row, observation.time_s)
        if len(self.data.rows) <= SPLITS.first_rows:
            self.first_share = float(np.median(self.data.rows[:, splits.SHARE]))

    def correct(self, same_physics: bool) -> None:
        """Asks for a refit after a new ship file, and backdates the rows if its physics differs."""
        self.data.new_rows = len(self.data.rows)  # the limits on the split may be new
        if len(self.data.rows) and not same_physics:
            self.data.rows = self.data.rows.copy()
            self.data.rows[:, splits.DAY] -= _LONG_AGO_DAYS

    def rewind(self, time_s: float) -> None:
        """Discards the minutes that have been gathered for the open window."""
        self.crossings = Crossings()

    def job(self, prior: Prior) -> FitJob | None:
        """The refit of the splits' costs, if enough rows are new or a new split was sailed."""
        data, plant = self.data, _propulsion(prior.ship)
        # A split that is new to the process is worth a fit at once.
        if not (
            data.due(SPLITS)
            or splits.are_new(data.model, data.rows[len(data.rows) - data.new_rows :])
        ):
            return None
        return self.data.job(SPLITS, partial(splits.fit, self.data.rows, *plant.stern_shares))

    def adopt(self, fitted: Fitted) -> None:
        """Puts a finished fit of the splits' costs into use, and ignores any other."""
        self.data.adopt(SPLITS, fitted)

    def choice(self, prior: Prior, fuel_per_kg: float) -> Splits:
        """The recommended share of the power for the stern, with a trial share and the saving."""
        plant = _propulsion(prior.ship)
        return splits.recommended_splits(self.data.model, self.data.rows, *plant.stern_shares)

    def adjust_laws(self, laws: ShipLaws, choice: Splits | Modes | None) -> ShipLaws:
        """The laws at the best split, which is the one advised."""
        model, rows = self.data.model, self.data.rows
        if not model:
            return laws
        loss = laws.drive.loss * math.exp(self._extra_power(model["shares"][0]))
        sfoc = splits.usual_cost(model, rows, "power") - splits.usual_cost(model, rows, "fuel")
        fuel_kg_h = laws.fuel_kg_h * math.exp(min(max(sfoc, -0.2), 0.2))
        return laws._replace(drive=laws.drive._replace(loss=loss), fuel_kg_h=fuel_kg_h)

    def state_fields(self, prior: Prior, observation: Observation) -> dict[str, Any]:
        """The published state's `ferry` field: the split sailed, the best, and each one's cost."""
        best, model, curve = self.choice(prior, observation.fuel_per_kg), self.data.model, []
        if model:
            low, high = model["shares"][2:]
            band = model["fuel"] + np.outer([0, -BAND_SIGMAS, BAND_SIGMAS], model["doubt"])
            table = np.vstack([splits.SHARES, 100 * np.expm1([model["power"], *band])]).T[_SHOWN]
            curve = table[abs(table[:, 0].clip(low, high) - table[:, 0]) < 0.03].round(2).tolist()
        share = stern_share(observation.window.means)
        state = FerryState(
            stern_share=None if share is None else round(share, 3),
            best_stern_share=best.best,
            trial_stern_share=best.trial,
            saving_pct=None if best.saving is None else round(100 * best.saving, 1),
            split_curve=tuple(SplitPoint(*row) for row in curve),
        )
        return {"ferry": state}


def _propulsion(ship: Ship) -> Propulsion:
    assert ship.propulsion is not None
    return ship.propulsion


def _scaled(point: OperatingPoint, factor: float) -> OperatingPoint:
    return point._replace(
        calm_n=factor * point.calm_n, wind_n=factor * point.wind_n, waves_n=factor * point.waves_n
    )
