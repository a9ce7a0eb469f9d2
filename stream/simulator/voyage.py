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
    """The service is sent `ship` and `order`. It is told nothing of the rest."""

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
    loss_shape: LossShape = LossShape()  # noqa: RUF009 (immutable)

    @cached_property
    def laws(self) -> Laws:
        return Laws.of(self.ship, self.fouling, self.wear, self.weather_loss, self.loss_shape)

    @cached_property
    def waters(self) -> Waters:
        """The chart as the controller will see it at the start."""
        fix = Fix(time_s=self.depart_s, lat=self.start.lat, lon=self.start.lon)
        return self.order.waters(ship=self.ship, fix=fix)

    @cached_property
    def shortest(self) -> SeaRoute:
        return sea_route((self.start, *self.order.via, self.order.destination), self.waters)

    @property
    def deadline_s(self) -> float:
        assert self.order.arrive_by, "a simulated voyage has a deadline"
        return self.order.arrive_by.timestamp()


@dataclass(frozen=True)
class VoyageLog:
    """Where a ship went, and how it sailed each leg between two of the points."""

    time_s: Floats
    lat: Floats
    lon: Floats
    power_kw: Floats
    heading_deg: Floats
    fuel_kg_h: Floats | None = None  # or else what the main engines burn for that power

    @property
    def arrival_s(self) -> float:
        return float(self.time_s[-1])

    @property
    def distance_nm(self) -> float:
        return float(legs_nm(self.lat, self.lon).sum())

    @property
    def hours(self) -> Floats:
        return np.diff(self.time_s) / HOUR_S

    def fuel_t(self, passage: SimulatedVoyage) -> float:
        """For propulsion. Auxiliaries burn the same on any voyage that arrives at the same time."""
        by_engines = self.fuel_kg_h is None
        kg_h = laws.fuel_kg_h(passage.laws, self.power_kw) if by_engines else self.fuel_kg_h
        return float(self.hours @ np.asarray(kg_h)) / 1000

    def wave_height_m(self, passage: SimulatedVoyage) -> Floats:
        return passage.weather.at(self.lat, self.lon, self.time_s).wave_height_m

    def hours_over_limits(self, passage: SimulatedVoyage) -> float:
        return float(self.hours[self.utilisation(passage) > 1].sum())

    def utilisation(self, passage: SimulatedVoyage) -> Floats:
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
        lat, lon = densify(lat, lon, step_nm)
        return cls(lat, lon, legs_nm(lat, lon), bearing_deg(lat[:-1], lon[:-1], lat[1:], lon[1:]))
