"""Runs a twin over a log, and predicts each window with the twin as it stood some time before."""

import math
from collections import Counter, deque
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from stream.core.sample_index import Match, SampleIndex, SampleKey
from twin.alert import Alert
from twin.learning.observation import Observation
from twin.learning.operating_point import TabulatedPrior
from twin.learning.planning import planned_fuel_kg_h
from twin.learning.predictor import Estimate, Predictor
from twin.prior import Prior
from twin.sample import Sample
from twin.sea.sea import Sea
from twin.ship import Ship
from twin.state import WINDOW_S, TwinState
from twin.twin import Reports, Twin

LEAST_LOAD = 0.03  # of MCR, for a window with no speed to count as under way


class BacktestRun(NamedTuple):
    """The measured and the predicted fuel of a log, with the twin's last state and its alerts.

    `windows` has a row for each window under way, by its start. What is unknown is NaN.
    """

    windows: pd.DataFrame
    state: TwinState | None  # the last
    alerts: Counter[str]  # how often each kind was raised


def run(
    ship: Ship, samples: Iterable[Sample], lead_s: float, sea: Sea | None = None
) -> BacktestRun:
    """Replays samples, in time order, and predicts each window with the twin of `lead_s` before."""
    recorder, seen, sea = _Recorder(ship, lead_s), SampleIndex(), sea or Sea()
    twin, end_s = recorder.twin, -math.inf
    for sample in samples:
        time_s = sample.time.timestamp()
        if seen.find(key := SampleKey.of(sample, time_s)) is not Match.NEW:
            continue
        seen.add(key)
        if seen.full:
            seen.compact()
        if time_s >= end_s:
            recorder.record(twin.flush(sea), end_s)
            end_s = (time_s // WINDOW_S + 1) * WINDOW_S
        recorder.record(twin.observe(sample, sea), time_s)
    recorder.record(twin.flush(sea), end_s)
    windows = pd.DataFrame(recorder.rows.values(), dtype=float)
    windows.index = pd.to_datetime(list(recorder.rows), unit="s", utc=True).rename("time")
    return BacktestRun(windows, recorder.state, recorder.alerts)


class _Recorder:
    def __init__(self, ship: Ship, lead_s: float) -> None:
        self.twin, self._physics = Twin(ship), TabulatedPrior(Prior(ship))
        self.rows: dict[float, dict[str, float | None]] = {}
        self.state: TwinState | None = None
        self.alerts: Counter[str] = Counter()
        self._lead_s, self._least_kw = lead_s, LEAST_LOAD * ship.mcr_kw
        self._untaught = self.twin.predictor()
        self._past = deque([(-math.inf, self._untaught)])

    def record(self, reports: Reports, known_at_s: float) -> None:
        """Adds the row for a closed window, all of which was known by `known_at_s`."""
        observation = self.twin.observation
        if not reports or observation is None:
            return
        for report in reports:
            if isinstance(report, Alert):
                self.alerts[report.kind] += report.state == "raised"
            else:
                self.state = report
        while len(self._past) > 1 and self._past[1][0] <= observation.time_s - self._lead_s:
            self._past.popleft()
        power_kw = observation.window.means.get("shaft_power_kw", 0.0)
        if observation.operating_point or (
            observation.window.speed_kn is None and power_kw >= self._least_kw
        ):
            self.rows[observation.time_s] = self._row(observation, self._past[0][1])
        if refit := self.twin.refit_due():
            self.twin.adopt(refit.run())
        self._past.append((known_at_s, self.twin.predictor()))

    def _row(self, observation: Observation, predictor: Predictor) -> dict[str, float | None]:
        window, weather, state = observation.window, observation.weather, self.state
        fuel = window.readings.get("fuel_kg_h")
        row = {
            "fuel_kg_h": fuel.mean if fuel else None,
            "power_kw": window.means.get("shaft_power_kw"),
            "speed_kn": window.speed_kn,
            "draught_m": window.means.get("draught_m"),
            "wind_ms": weather.wind_ms,
            "wind_off_bow_deg": weather.wind_deg and abs((weather.wind_deg + 180) % 360 - 180),
            "wave_height_m": weather.wave_height_m,
            "sfoc_g_kwh": state.engine.sfoc_g_kwh if state and state.engine else None,
            "fouling_pct": state.hull.fouling_pct if state and state.hull else None,
        }
        predictor = predictor._replace(fuel_per_kg=observation.fuel_per_kg)  # the grade is given
        grey, white = _predict(predictor, observation), _predict(self._untaught, observation)
        row["from_speed_planning"] = planned_fuel_kg_h(self._physics, predictor, observation)
        for task, estimate in grey.items():
            row[f"{task}_grey_box"] = estimate.value if estimate else None
            row[f"{task}_low"] = estimate.low if estimate else None
            row[f"{task}_high"] = estimate.high if estimate else None
        return row | {f"{task}_white_box": e.value if e else None for task, e in white.items()}


def _predict(predictor: Predictor, observation: Observation) -> dict[str, Estimate | None]:
    time_s, power_kw = observation.time_s, observation.window.means.get("shaft_power_kw", 0.0)
    from_speed = from_power = None
    if observation.operating_point is not None:
        from_speed = predictor.from_speed(
            observation.operating_point, time_s, observation.hull_noise_scale
        ).fuel_kg_h
    if power_kw > 0:
        from_power = predictor.from_power(
            power_kw, observation.rpm, time_s, observation.engine_noise_scale
        )
    return {"from_speed": from_speed, "from_power": from_power}
