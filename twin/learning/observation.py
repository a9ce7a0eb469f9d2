"""One closed window as the learners take it."""

from typing import NamedTuple, Self

from twin.learning.engine import LEAST_RPM
from twin.learning.operating_point import OperatingPoint
from twin.signals.weather import WindowWeather
from twin.signals.window import Window


class Observation(NamedTuple):
    """A window's means, with its weather, its operating point and the size of its noise."""

    window: Window
    weather: WindowWeather
    operating_point: OperatingPoint | None  # None unless the ship is under way
    fuel_per_kg: float  # of the fuel then burned, for the heat in a kg of the ship file's
    time_s: float
    steady: bool
    rpm: float | None  # None unless the shaft turns ahead
    speed_kn: float | None
    hull_noise_scale: float
    engine_noise_scale: float

    @classmethod
    def of(
        cls,
        window: Window,
        weather: WindowWeather,
        operating_point: OperatingPoint | None,
        fuel_per_kg: float,
    ) -> Self:
        """The observation for this window."""
        rpm = window.means.get("shaft_rpm", 0.0)
        return cls(
            window,
            weather,
            operating_point,
            fuel_per_kg,
            window.start_s,
            window.steady,
            rpm if rpm >= LEAST_RPM else None,
            window.speed_kn if operating_point else None,
            window.noise_scale("stw_kn", "shaft_power_kw"),
            window.noise_scale("fuel_kg_h", "shaft_power_kw"),
        )
