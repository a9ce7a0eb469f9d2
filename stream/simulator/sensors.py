"""What a simulated ship's instruments make of the truth."""

from typing import NamedTuple

import numpy as np

from twin.sample import Sample
from twin.ship import Ship
from twin.units import utc

# Standard deviations: of each reading, and of a drift that lasts for about two hours.
SPEED_ERROR = (0.008, 0.004)
POWER_ERROR = (0.01, 0.003)
FUEL_ERROR = (0.02, 0.004)
WIND_ERROR = (0.08, 0.03)
DRIFT_S = 7200.0
POSITION_DEG, SOG_KN, COMPASS_DEG, VANE_DEG, RPM = 5e-5, 0.05, 0.7, 5.0, 0.3
RPM_AT_MCR = 127.0


class TrueState(NamedTuple):
    """The truth about a ship at one time, and how it sailed in the minute up to then."""

    time_s: float
    lat: float
    lon: float
    sog_kn: float
    cog_deg: float
    stw_kn: float
    heading_deg: float
    power_kw: float
    fuel_kg_h: float
    wind_u_ms: float
    wind_v_ms: float


def as_ais(sample: Sample) -> Sample:
    """What is left of a sample in the ship's AIS reports, to the precision that they have."""
    tenths = {name: round(getattr(sample, name), 1) for name in ("sog_kn", "cog_deg", "draught_m")}
    heading_deg = round(sample.heading_deg or 0.0) % 360
    kept = {name: getattr(sample, name) for name in ("ship_id", "time", "lat", "lon")}
    return Sample(heading_deg=heading_deg, **kept, **tenths)


class Sensors:
    """A simulated ship's noisy GPS, log, torque meter, flow meter and anemometer."""

    def __init__(self, ship: Ship, seed: int, every_s: float = 60.0) -> None:
        self._ship, self._kept = ship, max(1 - every_s / DRIFT_S, 0.0)
        self._random = np.random.default_rng([seed, 4])
        self._scatter, self._drift_size = np.transpose(
            [SPEED_ERROR, POWER_ERROR, FUEL_ERROR, WIND_ERROR]
        )
        self._drift = self._random.normal(size=4)

    def read(self, true: TrueState) -> Sample:
        """The telemetry sample that the instruments give for this true state."""
        noise, kept = self._random.normal(size=16), self._kept
        self._drift = kept * self._drift + np.sqrt(1 - kept**2) * noise[:4]
        speed, power, fuel, wind = 1 + self._drift_size * self._drift + self._scatter * noise[4:8]
        north, east, sog, cog, heading, vane, rpm, _ = noise[8:]
        wind_from_deg = np.degrees(np.arctan2(-true.wind_u_ms, -true.wind_v_ms))
        load, pace = true.power_kw / self._ship.mcr_kw, true.stw_kn / self._ship.service_speed_kn
        readings = {
            "lat": true.lat + POSITION_DEG * north,
            "lon": (true.lon + POSITION_DEG * east + 180) % 360 - 180,
            "sog_kn": abs(true.sog_kn + SOG_KN * sog),
            "cog_deg": (true.cog_deg + COMPASS_DEG * cog) % 360,
            "stw_kn": true.stw_kn * speed,
            "heading_deg": (true.heading_deg + COMPASS_DEG * heading) % 360,
            "shaft_power_kw": true.power_kw * power,
            "shaft_rpm": RPM_AT_MCR * load**0.27 * pace**0.2 + RPM * rpm,
            "fuel_kg_h": true.fuel_kg_h * fuel,
            "draught_m": self._ship.design_draught_m,
            "wind_speed_ms": np.hypot(true.wind_u_ms, true.wind_v_ms) * wind,
            "wind_from_deg": (wind_from_deg + VANE_DEG * vane) % 360,
        }
        rounded: dict = {name: round(float(value), 5) for name, value in readings.items()}
        return Sample(ship_id=self._ship.id, time=utc(true.time_s), **rounded)
