"""What physics and the ship file say of a ship, before it has taught the twin anything."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from twin.design.hybrid_plant import plant_of
from twin.design.particulars import Particulars
from twin.design.wave_table import wave_factors
from twin.performance import Performance
from twin.physics.engine import part_load_sfoc
from twin.physics.fuels import FUELS
from twin.physics.plant import Plant
from twin.physics.propeller import (
    Drive,
    Propeller,
    drive_power_w,
    drive_resistance_n,
    fit_drive,
    keller_area_ratio,
)
from twin.physics.resistance import holtrop_mennen, outside_range, thrust_deduction
from twin.physics.tables import LOADS, SPEED_SHARES, WAVE_PERIODS_S, WAVE_SECTORS, pack
from twin.physics.waves import irregular_sea, stawave1
from twin.ship import Ship
from twin.units import KNOT_MS, Floats

# Engines are commonly sized to make the service speed at 85% of MCR with a 15% sea margin.
_SERVICE_LOAD = 0.85 / 1.15
_SERVICE_LOAD_RANGE = (0.4, 0.9)
_LOAD_STEP = float(LOADS[1])
_SHORTEST_FITTED_M = 75.0  # among the ships behind the wave formula
_MANOEUVRING_SHARE = 0.4  # of the service speed: about the least that a ship holds at sea
# Shaped on the bridge-simulator trials of a bulk carrier in Marjanović (2026), tables 5.1 to 5.3.
_KNEE_LENGTHS, HIGH_SEAS_EASING = 0.013, 1.0
# What drift and helm add to the wave formula, in a beam sea and in a following one, as shares of
# STAwave-1's resistance. They go with the waves' height, and don't die away in a long swell.
_LEEWAY, _YAWING = 0.33, 0.12
# An ocean sea is mixed: this share of its energy lies in a wind sea, of this share of the period.
_WIND_SEA_ENERGY, _WIND_SEA_PERIOD = 0.25, 0.6
# Standard deviations of the logarithm of each factor, before any learning.
WEATHER_SIGMAS = (0.25, 0.4)  # wind, waves
_CALM_SIGMA = {"given": 0.08, "estimated": 0.2}
_SFOC_SIGMA = {"given": 0.04, "estimated": 0.08}


class ShipLaws(NamedTuple):
    """A ship's resistance, propeller and fuel tables at one draught, as `pack` takes them."""

    service_ms: float
    mcr_kw: float
    drive: Drive
    calm_n: Floats
    fuel_kg_h: Floats
    wind: tuple[float, float]
    waves_n_m2: Floats
    high_seas: tuple[float, float]
    wave_factors: Floats | None = None
    crosswind_kg_m: float = 0.0


class Prior:
    """A ship's resistance, power and fuel from her file and published formulas alone.

    They are Holtrop-Mennen, Blendermann, Liu-Papanikolaou and a B-series propeller.
    """

    def __init__(self, ship: Ship) -> None:
        self.ship = ship
        self.particulars = Particulars.of(ship)
        self.service_ms = ship.service_speed_kn * KNOT_MS
        self._speeds_ms = SPEED_SHARES * self.service_ms
        estimate_n = self._estimate_n(ship.design_draught_m)
        service_n = float(np.interp(1, SPEED_SHARES, estimate_n))
        hull = self.particulars.hull(ship.design_draught_m)
        self.drive = fit_drive(hull, self._propeller(service_n), self.service_ms, service_n)
        self._calibration = self._calibrate(estimate_n, service_n)
        self._calm_n = estimate_n * self._calibration
        self.knee_m = _KNEE_LENGTHS * ship.length_m
        self.sfoc_g_kwh = self._sfoc_g_kwh()
        self.plant: Plant | None = None
        if ship.kind == "hybrid":
            propeller = self._propeller(service_n)
            calm = self._speeds_ms, self._calm_n, self.drive.power_kw(self._speeds_ms, self._calm_n)
            self.plant = plant_of(ship, hull, propeller, calm, self.sfoc_g_kwh)
            shaft_kw = np.maximum(LOADS, _LOAD_STEP) * ship.mcr_kw
            self.sfoc_g_kwh = 1000 * self.plant.mechanical_kg_h(shaft_kw) / shaft_kw
        self.fuels_kg_h = self.sfoc_g_kwh * LOADS * ship.mcr_kw / 1000
        self._sfoc_list: list[float] = self.sfoc_g_kwh.tolist()
        self.calm_sigma = _CALM_SIGMA["given" if ship.speed_power else "estimated"]
        self.sfoc_sigma = _SFOC_SIGMA["given" if ship.sfoc else "estimated"]

    @property
    def aux_fuel_kg_h(self) -> float:
        """The auxiliaries' fuel: the file's, or the EEDI guidelines' sea load at 215 g/kWh."""
        if self.ship.aux_fuel_kg_h is not None:
            return self.ship.aux_fuel_kg_h
        if self.plant is not None:
            return self.plant.hotel_kg_h
        return 0.215 * min(0.05 * self.ship.mcr_kw, 0.025 * self.ship.mcr_kw + 250)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on where this ship lies outside the formulas' ranges."""
        notes = outside_range(self.particulars.hull(self.ship.design_draught_m), self.service_ms)
        if self.ship.length_m < _SHORTEST_FITTED_M:
            notes.append("The ship is shorter than any that the wave formula was fitted to.")
        return tuple(notes)

    def fuel_kg_h(self, power_kw: float) -> float:
        """The main engines' fuel flow at this shaft power."""
        place = min(max(power_kw / self.ship.mcr_kw / _LOAD_STEP, 0.0), len(LOADS) - 1.001)
        below, above = self._sfoc_list[int(place) : int(place) + 2]
        return (below + place % 1 * (above - below)) * power_kw / 1000

    def power_exponents(self, speed_ms: float) -> tuple[float, float]:
        """The exponents of calm-water power in resistance and in speed, at this speed."""
        speeds_ms = speed_ms * np.array([1.0, 1.0, 1.05])
        calm_n = np.interp(speeds_ms, self._speeds_ms, self._calm_n) * [1.0, 1.05, 1.0]
        power_kw, rougher_kw, faster_kw = self.drive.power_kw(speeds_ms, calm_n).tolist()
        return math.log(rougher_kw / power_kw, 1.05), max(math.log(faster_kw / power_kw, 1.05), 2.0)

    def laws(self, draught_m: float) -> ShipLaws:
        """The ship's laws at a draught, with her table of wave tests if she has one."""
        tested = _tested_wave_factors(self.ship) if self.ship.wave_response else None
        return self.formula(draught_m)._replace(wave_factors=tested)

    def formula(self, draught_m: float) -> ShipLaws:
        """The ship's laws at a draught, by the formulas alone."""
        windage = self.particulars.windage(draught_m)
        return ShipLaws(
            self.service_ms,
            self.ship.mcr_kw,
            self.drive,
            self._estimate_n(draught_m) * self._calibration,
            self.fuels_kg_h,
            (windage.drag_kg_m, windage.oblique_gain),
            self._waves_n_m2(draught_m),
            (self.knee_m, HIGH_SEAS_EASING),
        )

    def _estimate_n(self, draught_m: float) -> Floats:
        water_n = holtrop_mennen(self.particulars.hull(draught_m), self._speeds_ms).total
        return water_n + self.particulars.windage(draught_m).drag_kg_m * self._speeds_ms**2

    def _propeller(self, resistance_n: float) -> Propeller:
        given = self.particulars
        diameter_m, blades = given.propeller_diameter_m, given.propeller_blades
        hull = given.hull(given.design_draught_m)
        thrust_n = resistance_n / (1 - thrust_deduction(hull, diameter_m))
        shaft_depth_m = max(hull.draught_m - diameter_m / 2, 0)
        area = min(max(keller_area_ratio(thrust_n, diameter_m, shaft_depth_m, blades), 0.4), 1.05)
        return Propeller(diameter_m, given.propeller_pitch_ratio, area, blades)

    def _calibrate(self, estimate_n: Floats, service_n: float) -> Floats:
        """The factor on the estimate at each speed: to the trial curve, or else to the engine."""
        trial = sorted(self.ship.speed_power)
        if not trial:
            load = drive_power_w(*self.drive, self.service_ms, service_n) / 1000 / self.ship.mcr_kw
            load = np.clip(np.sqrt(load * _SERVICE_LOAD), *_SERVICE_LOAD_RANGE)
            trial = [(self.ship.service_speed_kn, load * self.ship.mcr_kw)]
        speeds_ms = np.array([knots * KNOT_MS for knots, _ in trial])
        trial_n = [drive_resistance_n(*self.drive, kn * KNOT_MS, kw * 1000) for kn, kw in trial]
        factors = trial_n / np.interp(speeds_ms, self._speeds_ms, estimate_n)
        return np.exp(np.interp(self._speeds_ms, speeds_ms, np.log(factors)))

    def _sfoc_g_kwh(self) -> Floats:
        """The file's points, joined and carried on by the shape of the usual curve."""
        best = self.particulars.best_sfoc_g_kwh
        if not self.ship.sfoc:
            return part_load_sfoc(best, LOADS)
        loads, given = np.array(sorted(self.ship.sfoc)).T
        edge = np.clip(LOADS, loads[0], loads[-1])
        shape = part_load_sfoc(best, LOADS) / part_load_sfoc(best, edge)
        aims = given
        for _ in range(4):  # rounding a corner moves its point, so aim beyond it
            curve = _rounded(np.interp(LOADS, loads, aims) * shape)
            aims = aims * np.clip(given / np.interp(loads, LOADS, curve), 0.99, 1.01)
        return curve

    def _waves_n_m2(self, draught_m: float) -> Floats:
        """A straight line in speed, through the formula at a low speed and at the service speed."""
        given = self.particulars
        form = given.hull(draught_m), given.entrance_length_m, given.run_length_m

        def mixed_sea(share: float) -> Floats:
            swell, wind_sea = (
                irregular_sea(*form, share * self.service_ms, WAVE_SECTORS, by * WAVE_PERIODS_S)
                for by in (1.0, _WIND_SEA_PERIOD)
            )
            return swell + _WIND_SEA_ENERGY * (wind_sea - swell)

        slow, service = mixed_sea(_MANOEUVRING_SHARE), mixed_sea(1.0)
        at_rest = slow - (service - slow) * _MANOEUVRING_SHARE / (1 - _MANOEUVRING_SHARE)
        table = np.stack([np.minimum(at_rest, service), service], axis=-1)
        short_waves = stawave1(given.beam_m, given.entrance_length_m, 1.0)
        off_bow = np.linspace(0, np.pi, WAVE_SECTORS + 1)[:, None, None]
        table += short_waves * (_LEEWAY * np.sin(off_bow) ** 2 + _YAWING * np.sin(off_bow / 2) ** 2)
        if given.length_m < _SHORTEST_FITTED_M:
            # Out of its range the formula's resonance is not trusted far beyond STAwave-1.
            table = np.minimum(table, 2 * short_waves)
        return table


def _rounded(curve: Floats) -> Floats:
    """Takes the corners off a curve, so that the cost of one more kW changes gradually."""
    padded = np.pad(curve, 3, mode="reflect", reflect_type="odd")
    return np.convolve(padded, np.array([1, 2, 3, 4, 3, 2, 1]) / 16, mode="valid")


@lru_cache(maxsize=256)
def _tested_wave_factors(ship: Ship) -> Floats | None:
    prior = Prior(ship)
    packed = pack(*prior.formula(ship.design_draught_m))
    return wave_factors(ship.wave_response, packed, prior.drive, prior.knee_m, prior.service_ms)


@lru_cache(maxsize=32)
def prior_performance(ship: Ship) -> Performance:
    """The `Performance` of the ship file alone: at the design draught, with a clean hull."""
    prior = Prior(ship)
    return Performance(
        packed=pack(*prior.laws(ship.design_draught_m)),
        covariance=np.diag([prior.calm_sigma, *WEATHER_SIGMAS, prior.sfoc_sigma]) ** 2,
        draught_m=ship.design_draught_m,
        aux_fuel_kg_h=prior.aux_fuel_kg_h,
        co2_t_per_t=FUELS[ship.fuel].co2_t_per_t,
    )
