"""The wave response that a ship file's table of tank or simulator results shows."""

import math
from collections.abc import Sequence

import numpy as np

from twin.physics.propeller import Drive, drive_resistance_n
from twin.physics.tables import power_for, resistances_at
from twin.sea import wind_sea
from twin.ship import WaveTest
from twin.stats import wave_process
from twin.units import KNOT_MS, Floats

_ACCURACY = 0.015  # of a result, as a share of the whole resistance
_LEAST_SHARE = 0.002  # of the calm resistance: a ratio to less than this says nothing


def wave_factors(
    tests: Sequence[WaveTest], packed: Floats, drive: Drive, knee_m: float, service_ms: float
) -> Floats | None:
    """Factors on the wave formula's resistance, fitted to tank tests, or None if none is usable.

    They stand on the tables' grid. `packed` is the ship by the formula, at the design draught.
    """
    rows = []
    for test in tests:
        height_m, speed_ms = test.wave_height_m, test.speed_kn * KNOT_MS
        angle_deg, raising_ms = abs((test.encounter_deg + 180) % 360 - 180), _wind_ms(height_m)
        wind_ms = raising_ms if test.wind_speed_ms is None else test.wind_speed_ms
        period_s = test.wave_period_s or wind_sea.peak_period_s(height_m, raising_ms)
        source = math.radians(angle_deg)
        wind = -wind_ms * math.sin(source), -wind_ms * math.cos(source)
        sea = height_m, angle_deg, period_s
        calm_n, wind_n, waves_n = resistances_at(packed, speed_ms, 0.0, *wind, *sea)
        if waves_n < _LEAST_SHARE * calm_n:
            continue
        added_n = test.added_resistance_n or 0.0
        if test.calm_speed_kn is not None:
            calm_ms = test.calm_speed_kn * KNOT_MS
            still_n = resistances_at(packed, calm_ms, 0.0, 0.0, 0.0, 0.0, 0.0, period_s)[0]
            power_w = 1000 * power_for(packed, calm_ms, still_n)
            added_n = drive_resistance_n(*drive, speed_ms, power_w) - calm_n - wind_n
        noise = _ACCURACY * (calm_n + waves_n) / waves_n
        point = angle_deg, period_s, height_m / knee_m, speed_ms / service_ms
        rows.append((*point, added_n / waves_n, noise))
    if not rows:
        return None
    table = np.array(rows)
    process = wave_process.fit(table[:, :-2], table[:, -2], table[:, -1])
    excess, known = wave_process.predict(process, wave_process.nodes())
    # A process carries the trend at the table's edge some way on, and nothing there can check it.
    return np.clip(1 + excess * known**2, *wave_process.FACTOR_RANGE)


def _wind_ms(height_m: float) -> float:
    """The wind whose fully grown sea this is."""
    return math.sqrt(height_m / wind_sea.FULLY_GROWN_S2_M)
