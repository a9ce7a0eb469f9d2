"""A passage to be sailed, with the truth about it, and the record of how it went."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from control.chart.geodesy import bearing_deg, densify, legs_nm
from control.chart.sea_route import SeaRoute, sea_route
from control.chart.waters import Waters
from control.model.seakeeping import Seakeeping
from control.order import Order, Position
from stream.simulator import laws
from stream.simulator.laws import Laws, LossShape
from twin.sample import Fix
from twin.sea.sea import Sea
from twin.ship import Ship
from twin.units import HOUR_S, Floats


@dataclass(frozen=True)
class SimulatedVoyage:
    """A voyage to simulate: the ship and order, and the truth that the service isn't told."""

    ship: Ship
    order: Order
    start: Position
    depart_s: float
    weather: Sea
    fouling: float  # the extra power that a speed takes
    wear: float  # the extra fuel that a power takes
    weather_loss: float = 1.0  # what wind and waves cost this hull, against the usual
    seed: int = 0
    best_stern_share: float = 0.8  # if she is double-ended
    ais_only: bool = False
    staged_storm: bool = False  # whether a storm was put in her way on purpose
    loss_shape: LossShape = LossShape()  # noqa: RUF009 (immutable)

    @cached_property
    def laws(self) -> Laws:
        """The ship's true speed and fuel."""
        return Laws.of(self.ship, self.fouling, self.wear, self.weather_loss, self.loss_shape)

    @cached_property
    def waters(self) -> Waters:
        """The chart as the controller will see it at the start."""
        fix = Fix(time_s=self.depart_s, lat=self.start.lat, lon=self.start.lon)
        return self.order.waters(ship=self.ship, fix=fix)

    @cached_property
    def shortest(self) -> SeaRoute:
        """The shortest sea route from the start to the destination."""
        return sea_route((self.start, *self.order.via, self.order.destination), self.waters)

    @property
    def deadline_s(self) -> float:
        """The order's deadline, as POSIX time."""
        assert self.order.arrive_by, "a simulated voyage has a deadline"
        return self.order.arrive_by.timestamp()


@dataclass(frozen=True)
class VoyageLog:
    """A simulated ship's times and positions, with the power and heading between them."""

    time_s: Floats
    lat: Floats
    lon: Floats
    power_kw: Floats
    heading_deg: Floats
    fuel_kg_h: Floats | None = None  # or else what the main engines burn for that power

    @property
    def arrival_s(self) -> float:
        """The POSIX time of the last position."""
        return float(self.time_s[-1])

    @property
    def distance_nm(self) -> float:
        """The distance sailed."""
        return float(legs_nm(self.lat, self.lon).sum())

    @property
    def hours(self) -> Floats:
        """The hours between each two positions."""
        return np.diff(self.time_s) / HOUR_S

    def fuel_t(self, passage: SimulatedVoyage) -> float:
        """The propulsion fuel truly burned on the voyage."""
        by_engines = self.fuel_kg_h is None
        kg_h = laws.fuel_kg_h(passage.laws, self.power_kw) if by_engines else self.fuel_kg_h
        return float(self.hours @ np.asarray(kg_h)) / 1000

    def wave_height_m(self, passage: SimulatedVoyage) -> Floats:
        """The true wave height at each position."""
        return passage.weather.at(self.lat, self.lon, self.time_s).wave_height_m

    def hours_over_limits(self, passage: SimulatedVoyage) -> float:
        """The hours spent over a binding seakeeping limit, in the true weather."""
        return float(self.hours[self.utilisation(passage) > 1].sum())

    def utilisation(self, passage: SimulatedVoyage) -> Floats:
        """The fraction of the nearest binding limit used on each leg, in the true weather."""
        sea = passage.weather.at(self.lat[:-1], self.lon[:-1], self.time_s[:-1])
        calm_kn = laws.calm_kn(passage.laws, self.power_kw)
        speed_kn = laws.speed_kn(passage.laws, calm_kn, self.heading_deg, sea)
        limits = Seakeeping.of(passage.ship, passage.ship.design_draught_m)
        return limits.utilisation(sea, self.heading_deg, speed_kn)


@dataclass(frozen=True)
class SampledRoute:
    """A route in legs short enough for the weather on each to be one."""

    lat: Floats
    lon: Floats
    length_nm: Floats
    course_deg: Floats

    @classmethod
    def along(cls, lat: Floats, lon: Floats, step_nm: float = 2.0) -> "SampledRoute":
        """The route through these waypoints, cut into legs of at most `step_nm`."""
        lat, lon = densify(lat, lon, step_nm)
        return cls(lat, lon, legs_nm(lat, lon), bearing_deg(lat[:-1], lon[:-1], lat[1:], lon[1:]))
