"""A weather centre that knows the truth, and errs as real ones do."""

import numpy as np

from control.chart.geodesy import NM_PER_DEG
from stream.simulator.weather import Grid, RandomFields
from twin.sea.field import Cycle, Field
from twin.sea.sea import Sea
from twin.units import DAY_S, HOUR_S

INTERVAL_S = 6 * HOUR_S
LEADS_S = HOUR_S * np.r_[0:48:3, 48:241:6]
# Errors last: for the same place and hour, this much of one cycle's error is in the next one's.
PERSISTENCE = 0.85
ERROR_SCALE_NM, ERROR_SCALE_S = 400.0, 36 * HOUR_S

# Standard deviations at issue, and their growth in a day. The weather is put in the wrong place,
# and given the wrong strength and direction. Together they are sized to the errors of wave height
# in Marjanović (2026), 4.2.3: in seas of 3 m, about 0.3 m at first and 0.9 m after a week.
MISPLACED_NM = (8.0, 16.0)
MISJUDGED_SHARE = (0.06, 0.012)
MISDIRECTED_DEG = (7.0, 3.0)
WIND_PER_WAVE_ERROR = 0.8
CURRENT_ERROR_SHARE = 0.3


class Forecaster:
    """A simulated centre that issues the true weather, with errors, every six hours."""

    def __init__(
        self, truth: Sea, grid: Grid, start_s: float, seed: int, horizon_s: float = np.inf
    ) -> None:
        self.truth, self.grid = truth, grid
        self._next_s = start_s
        self._leads_s = LEADS_S[horizon_s >= LEADS_S]
        self._random = np.random.default_rng([seed, 3])
        self._ripples = RandomFields(self._random, ERROR_SCALE_NM, ERROR_SCALE_S)
        self._errors = self._ripples.draw(self._random, 6)

    def due(self, now_s: float) -> list[Cycle]:
        """The cycles issued since the last call."""
        cycles = []
        while self._next_s <= min(now_s, self.truth.end_s or -np.inf):
            cycles.append(self._issue(self._next_s))
            self._next_s += INTERVAL_S
            fresh = self._ripples.draw(self._random, 6)
            self._errors = PERSISTENCE * self._errors + np.sqrt(1 - PERSISTENCE**2) * fresh
        return cycles

    def _issue(self, issued_s: float) -> Cycle:
        times_s = np.unique(np.minimum(issued_s + self._leads_s, self.truth.end_s or issued_s))
        lead_days = (times_s - issued_s)[:, None, None] / DAY_S
        misplaced_nm, misjudged, misdirected_deg = (
            first + daily * lead_days
            for first, daily in (MISPLACED_NM, MISJUDGED_SHARE, MISDIRECTED_DEG)
        )
        north, east, strength, wind_alone, veer, set_error = self._ripples.on(
            self.grid, times_s, self._errors
        )
        lat, lon = self.grid.lat[:, None], self.grid.lon
        seen = self.truth.at(
            np.clip(lat + north * misplaced_nm / NM_PER_DEG, -90, 90),
            lon + east * misplaced_nm / NM_PER_DEG / np.cos(np.radians(lat)),
            times_s[:, None, None],
        )
        wave_gain = np.exp(misjudged * strength - misjudged**2 / 2)
        wind_gain = np.exp(misjudged * WIND_PER_WAVE_ERROR * (strength + 0.6 * wind_alone))
        veer_deg = misdirected_deg * veer
        wind = (
            (seen.wind_u_ms + 1j * seen.wind_v_ms) * wind_gain / np.exp(1j * np.radians(veer_deg))
        )
        current_gain = 1 + CURRENT_ERROR_SHARE * set_error
        values = {
            "wind_u_ms": wind.real,
            "wind_v_ms": wind.imag,
            "wave_height_m": seen.wave_height_m * wave_gain,
            "wave_from_deg": (seen.wave_from_deg + veer_deg) % 360,
            "wave_period_s": seen.wave_period_s * np.sqrt(wave_gain),
            "current_u_ms": seen.current_u_ms * current_gain,
            "current_v_ms": seen.current_v_ms * current_gain,
        }
        fields = [
            Field(name, times_s, *self.grid, np.where(seen.cover > 0.25, each, np.nan))
            for name, each in values.items()
        ]
        return Cycle(issued_s, fields, source="simulated centre")
