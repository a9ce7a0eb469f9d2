"""Made-up weather: prevailing winds, moving storms, the waves that they raise, and eddies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from control.chart.geodesy import (
    EARTH_RADIUS_NM,
    NM_PER_DEG,
    bearing_deg,
    destination,
    distance_nm,
    unit_vectors,
)
from twin.sea.field import Cycle, Field
from twin.units import HOUR_S, KNOT_MS, Floats

STEP_S = 3 * HOUR_S
MOST_NODES = 5000  # of a grid, which is made coarser to fit
INFLOW_DEG = 20.0  # friction turns a storm's wind in towards its centre
WAVE_LAG_S = 7 * HOUR_S
SWELL_M = 0.9
EDDY_MS = 0.08


class Grid(NamedTuple):
    """The latitudes and longitudes of a regular grid for made-up weather."""

    lat: Floats
    lon: Floats  # rising, and running on past 180

    @classmethod
    def around(cls, lat: Floats, lon: Floats, margin_deg: float = 7.0) -> "Grid":
        """A grid that covers these positions, with a margin."""
        lon = np.unwrap(lon, period=360)
        south, north = max(lat.min() - margin_deg, -85), min(lat.max() + margin_deg, 85)
        west, east = lon.min() - margin_deg, lon.max() + margin_deg
        step = max(np.ceil(4 * np.sqrt((north - south) * (east - west) / MOST_NODES)) / 4, 0.5)
        return cls(
            np.arange(np.floor(south), north + step, step),
            np.arange(np.floor(west), min(east + step, np.floor(west) + 360), step),
        )


class RandomFields:
    """Smooth random fields of unit variance: sums of waves that travel over the globe."""

    COUNT = 16

    def __init__(self, random: np.random.Generator, scale_nm: float, scale_s: float) -> None:
        self._wave_numbers = random.normal(size=(3, self.COUNT)) * EARTH_RADIUS_NM / scale_nm
        self._frequencies = random.normal(size=self.COUNT) / scale_s

    def draw(self, random: np.random.Generator, fields: int) -> np.ndarray:
        """The amplitudes and phases of that many independent fields."""
        real, imaginary = random.normal(size=(2, fields, self.COUNT))
        return (real + 1j * imaginary) / np.sqrt(self.COUNT)

    def on(self, grid: Grid, times_s: Floats, drawn: np.ndarray) -> Floats:
        """The drawn fields' values, as `[field, time, lat, lon]`."""
        points = unit_vectors(*np.meshgrid(grid.lat, grid.lon, indexing="ij"))
        in_space = np.exp(1j * points @ self._wave_numbers)
        in_time = drawn[:, None] * np.exp(1j * np.outer(times_s, self._frequencies))
        return np.tensordot(in_time, in_space, axes=(2, 2)).real


@dataclass(frozen=True)
class Storm:
    """A low that is at its deepest at this place and time."""

    lat: float
    lon: float
    time_s: float
    course_deg: float
    speed_kn: float
    wind_ms: float  # the strongest
    radius_nm: float  # to the strongest wind
    life_s: float = 36 * HOUR_S  # how long it takes to deepen, and to fill

    def wind(self, lat: Floats, lon: Floats, time_s: Floats) -> np.ndarray:
        """The storm's wind at these places and times, as east plus `1j` times north, in m/s."""
        age_s = time_s - self.time_s
        eye = destination(self.lat, self.lon, self.course_deg, self.speed_kn * age_s / HOUR_S)
        radii = distance_nm(lat, lon, *eye) / self.radius_nm
        strength = radii * np.exp((1 - radii**1.3) / 1.3) * np.exp(-((age_s / self.life_s) ** 2))
        towards_deg = bearing_deg(lat, lon, *eye) + np.copysign(90 - INFLOW_DEG, self.lat)
        carried_ms = 0.3 * self.speed_kn * KNOT_MS * _towards(self.course_deg)
        return strength * ((self.wind_ms - abs(carried_ms)) * _towards(towards_deg) + carried_ms)


def storms_over(grid: Grid, start_s: float, end_s: float, seed: int) -> list[Storm]:
    """A winter's share of lows, running east and poleward between 35° and 60°."""
    random = np.random.default_rng([seed, 1])
    start_s, end_s = start_s - 24 * HOUR_S, end_s + 24 * HOUR_S
    # One for each 2,000 nm of the belt every three days.
    belt_nm = np.ptp(grid.lon) * NM_PER_DEG * np.cos(np.radians(45))
    count = round(belt_nm / 2000 * (end_s - start_s) / (72 * HOUR_S))
    north = np.sign(grid.lat.mean()) or 1.0
    return [
        Storm(
            lat=north * random.uniform(35, 60),
            lon=random.uniform(grid.lon[0], grid.lon[-1]),
            time_s=random.uniform(start_s, end_s),
            course_deg=90 - north * random.uniform(0, 40),
            speed_kn=random.uniform(14, 28),
            wind_ms=random.uniform(15, 26),
            radius_nm=random.uniform(150, 280),
        )
        for _ in range(count)
    ]


def made_up_weather(
    grid: Grid,
    start_s: float,
    end_s: float,
    storms: Sequence[Storm],
    seed: int,
    breeze: float = 1.0,
) -> Cycle:
    """A cycle of generated wind, waves and current, to serve as the true weather.

    `breeze` scales the wind and the swell between the storms.
    """
    random = np.random.default_rng([seed, 2])
    times_s = np.arange(start_s - 8 * STEP_S, end_s + STEP_S, STEP_S)
    lat, lon = np.meshgrid(grid.lat, grid.lon, indexing="ij")
    breezes, eddies = (
        RandomFields(random, 500, 30 * HOUR_S),
        RandomFields(random, 150, 500 * HOUR_S),
    )
    east, north = 2.0 * breezes.on(grid, times_s, breezes.draw(random, 2))
    trades_and_westerlies = -4.0 * np.sin(np.radians(6 * np.abs(lat)))
    wind = breeze * (trades_and_westerlies + east + 1j * north)
    for storm in storms:
        steps = np.abs(times_s - storm.time_s) < 2.5 * storm.life_s
        wind[steps] += storm.wind(lat, lon, times_s[steps, None, None])

    height_m, from_deg = _waves(wind, breeze * SWELL_M, random.uniform(70, 130))
    current = EDDY_MS * eddies.on(grid, times_s, eddies.draw(random, 2))
    values = {
        "wind_u_ms": wind.real,
        "wind_v_ms": wind.imag,
        "wave_height_m": height_m,
        "wave_from_deg": from_deg,
        "wave_period_s": 3.0 + 3.4 * np.sqrt(height_m),
        "current_u_ms": current[0],
        "current_v_ms": current[1],
    }
    fields = [Field(name, times_s, *grid, each) for name, each in values.items()]
    return Cycle(times_s[0], fields, source="made up")


def _towards(bearing_deg: Floats | float) -> np.ndarray:
    return 1j * np.exp(-1j * np.radians(bearing_deg))


def _waves(wind: np.ndarray, swell_m: float, swell_towards_deg: float) -> tuple[Floats, Floats]:
    """Height and direction. The sea's energy lags the wind, so it outlasts a shift or a lull."""
    # 2 m at 10 m/s and 6 m at 20 m/s, as the Beaufort scale has it for the open sea.
    energy = (0.05 * np.abs(wind) ** 1.6) ** 2
    heading = energy * np.exp(1j * np.angle(wind))
    kept = np.exp(-STEP_S / WAVE_LAG_S)
    for step in range(1, len(wind)):
        for memory in (energy, heading):
            memory[step] += kept * (memory[step - 1] - memory[step])
    heading += swell_m**2 * _towards(swell_towards_deg)
    return np.sqrt(energy + swell_m**2), (270 - np.degrees(np.angle(heading))) % 360
