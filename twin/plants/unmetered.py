"""Estimates for a ship that reports neither power nor fuel, such as one with only AIS.

They are worked out beside the twin. None of them reaches its learners or its accounts.
"""

import math
from functools import partial

import numpy as np
from msgspec import Struct, field

from twin.learning.observation import Observation
from twin.learning.operating_point import UNDERWAY_SHARE, TabulatedPrior
from twin.learning.predictor import BAND_SIGMAS, POWER_BY_RESISTANCE, ErrorTracker, Estimate
from twin.physics.fuels import Fuel
from twin.physics.propeller import drive_power_w
from twin.plants import speed_forest
from twin.prior import WEATHER_SIGMAS
from twin.signals.window import MAX_GAP_S, Window
from twin.state import Estimates, Range
from twin.stats.dataset import Dataset, DatasetPolicy, FitJob
from twin.units import HOUR_S, KNOT_MS, Floats

SPEEDS = DatasetPolicy("speeds", 3000, first_rows=48, new_rows=24, growth=0.15, row_every_s=1800.0)
STEAMING_KN = 5.0  # Pradana's threshold, or half the service speed of a slower ship
_STOPPED_KN = 1.0
# Standard deviations of the logarithm of the power, that nothing on board can remove.
_FOULING_AND_CURRENT, _UNKNOWN_WEATHER = 0.18, 0.2
_AUXILIARIES = np.exp(np.array([0, -BAND_SIGMAS, BAND_SIGMAS]) * 0.5)


class Unmetered(Struct):
    """Estimates speed, power and fuel for a ship that reports neither power nor fuel.

    Its arrays hold an estimate, and then the two edges of its band.
    """

    data: Dataset = field(default_factory=Dataset)
    score: ErrorTracker = field(default_factory=ErrorTracker)
    time_s: float = -math.inf
    flow_kg_h: np.ndarray = field(default_factory=lambda: np.zeros(3))  # with the auxiliaries
    fuel_t: np.ndarray = field(default_factory=lambda: np.zeros(3))
    co2_t: np.ndarray = field(default_factory=lambda: np.zeros(3))

    def estimates(
        self, physics: TabulatedPrior, observation: Observation, draught_m: float, fuel: Fuel
    ) -> Estimates:
        """A window's estimated power, fuel and speed. It also adds the window to the totals."""
        prior, window = physics.prior, observation.window
        x, reported_kn = speed_forest.features(observation, draught_m), window.speed_kn
        least_kn = min(STEAMING_KN, prior.ship.service_speed_kn / 2)
        expected_kn = expected_kg_h = power_kw = fuel_kg_h = None
        if x and self.data.model and (reported_kn is None or reported_kn >= least_kn):
            expected_kn = speed_forest.predict_one(self.data.model, x)
            at_edges = [
                _power_and_fuel(physics, observation, kn, draught_m)[1] for kn in expected_kn
            ]
            expected_kg_h = np.diag(at_edges)
        if x and (sog_kn := window.means.get("sog_kn", 0.0)) >= least_kn:
            if expected_kn is not None:
                self.score.update(Estimate(float(expected_kn[0]), 0.0), sog_kn, observation.time_s)
            if self.data.wants(SPEEDS, observation.time_s):
                self.data.add(SPEEDS, (*x, sog_kn), observation.time_s)
        if reported_kn is not None:
            power_kw, fuel_kg_h = _power_and_fuel(physics, observation, reported_kn, draught_m)
            self._add_up(window, fuel_kg_h + prior.aux_fuel_kg_h * _AUXILIARIES, fuel)
        return Estimates(
            power_kw=_range(power_kw),
            fuel_kg_h=_range(fuel_kg_h),
            expected_sog_kn=_range(expected_kn),
            expected_fuel_kg_h=_range(expected_kg_h),
            speed_error_pct=self.score.error_pct,
            fuel_used_t=Range(*self.fuel_t.round(3).tolist()),
            co2_t=Range(*self.co2_t.round(3).tolist()),
        )

    def job(self) -> FitJob | None:
        """The refit of the forest that predicts her speed, if enough rows are new."""
        if not self.data.due(SPEEDS):
            return None
        return self.data.job(SPEEDS, partial(speed_forest.fit, self.data.rows))

    def _add_up(self, window: Window, flow_kg_h: Floats, fuel: Fuel) -> None:
        """The errors are the same from hour to hour, so the bands add up too."""
        start_s, end_s = max(window.span[0], self.time_s), max(window.span[1], self.time_s)
        gap_s = start_s - self.time_s if start_s - self.time_s <= MAX_GAP_S else 0.0
        burned = (gap_s * (self.flow_kg_h + flow_kg_h) / 2 + (end_s - start_s) * flow_kg_h) / HOUR_S
        self.fuel_t = self.fuel_t + burned / 1000
        self.co2_t = self.co2_t + burned / 1000 * fuel.co2_t_per_t
        self.time_s, self.flow_kg_h = end_s, flow_kg_h


def _power_and_fuel(
    physics: TabulatedPrior, observation: Observation, speed_kn: float, draught_m: float
) -> tuple[Floats, Floats]:
    prior, weather = physics.prior, observation.weather
    if speed_kn < _STOPPED_KN:
        return np.zeros(3), np.zeros(3)
    # Slower than the physics is tabulated for, the power falls with the cube of the speed.
    known_kn = max(speed_kn, 1.001 * UNDERWAY_SHARE * prior.service_ms / KNOT_MS)
    name = "stw_kn" if "stw_kn" in observation.window.means else "sog_kn"
    point = physics.operating_point(
        Window(observation.time_s, {}, {name: known_kn}), weather, draught_m
    )
    assert point is not None
    all_n = max(point.calm_n + point.wind_n + point.waves_n, 0.3 * point.calm_n)
    power_kw = (
        drive_power_w(*prior.drive, point.speed_ms, all_n) / 1000 * (speed_kn / known_kn) ** 3
    )
    parts = prior.calm_sigma, *(np.multiply(WEATHER_SIGMAS, (point.wind_n, point.waves_n)) / all_n)
    unknown = 0.0 if weather.known else _UNKNOWN_WEATHER
    sigma = math.hypot(POWER_BY_RESISTANCE * math.hypot(*parts), _FOULING_AND_CURRENT, unknown)
    edges = np.array([0, -BAND_SIGMAS, BAND_SIGMAS])
    mcr_kw = prior.ship.mcr_kw
    powers_kw = np.minimum(min(power_kw, mcr_kw) * np.exp(edges * min(sigma, 1.0)), mcr_kw)
    fuels_kg_h = np.array([prior.fuel_kg_h(kw) for kw in powers_kw]) * observation.fuel_per_kg
    return powers_kw, fuels_kg_h * np.exp(edges * prior.sfoc_sigma / 2)


def _range(figures: Floats | None) -> Range | None:
    return None if figures is None else Range(*figures.round(2).tolist())
