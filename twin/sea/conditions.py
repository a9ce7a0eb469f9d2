"""Wind, waves and current at some points."""

from typing import NamedTuple

from twin.units import Floats


class Conditions(NamedTuple):
    """Wind, waves and current, as finite arrays of one shape. `u` is east and `v` north."""

    wind_u_ms: Floats
    wind_v_ms: Floats
    wave_height_m: Floats
    wave_from_deg: Floats
    wave_period_s: Floats  # of the spectrum's peak
    current_u_ms: Floats
    current_v_ms: Floats
    # 1 where wind and waves come from a forecast, falling to 0 where they are the default.
    cover: Floats
