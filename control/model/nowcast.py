"""The forecast near the ship, corrected by the wind that she has lately measured.

A forecast's error belongs to a weather system, so it lasts for about a day. Where the wind is
stronger than forecast, or has veered, the waves mostly have too.
"""

from __future__ import annotations

import numpy as np

from twin.sample import Fix
from twin.sea.conditions import Conditions
from twin.units import Floats

# The share of the wind's error that the waves have. Only the wind sea answers to the local wind.
WAVE_SHARE = 0.55
# The Gaussian time scale on which a ship sails out of an error that is 400 nm and 36 hours wide.
NOWCAST_H = 28.0


def corrected(sea: Conditions, fix: Fix, lead_h: Floats | float) -> Conditions:
    """These forecast conditions, which she meets `lead_h` after the fix, with her correction."""
    if fix.wind_ratio == 1 and not fix.wind_veer_deg:
        return sea
    left = np.exp(-0.5 * np.square(np.divide(lead_h, NOWCAST_H)))
    log_ratio, veer_deg = left * np.log(fix.wind_ratio), left * fix.wind_veer_deg
    wind = (sea.wind_v_ms + 1j * sea.wind_u_ms) * np.exp(log_ratio + 1j * np.radians(veer_deg))
    return sea._replace(
        wind_u_ms=wind.imag,
        wind_v_ms=wind.real,
        wave_height_m=sea.wave_height_m * np.exp(WAVE_SHARE * log_ratio),
        wave_from_deg=sea.wave_from_deg + WAVE_SHARE * veer_deg,
    )
