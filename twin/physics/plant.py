"""A hybrid plant, after Vasilikis et al. (2023), section 3.1.

Controllable-pitch propellers are turned through a gearbox, either by the main engines or by
motors that share the generators with the hotel load. The defaults are the constants of that
paper's table 5, as shares of each machine's rating.
"""

from typing import NamedTuple

import numpy as np

from twin.physics.propeller import Propeller, shaft_demand
from twin.physics.resistance import Hull
from twin.units import Floats

GEARBOX_LOSS = 0.043  # of MCR, at full rpm and power, with the shaft's bearings
MOTOR_EFFICIENCY = 0.934
MOTOR_SHARE = 800 / 10_800  # of MCR
GENERATOR_SFOC_G_KWH = 230.7  # of diesel oil, for each further kWh
_GENERATOR_IDLE_KG_KWH = 10.05 / 2730  # for each kW installed
_GEAR_SHARES = (0.12, 0.18, 0.70)  # of that loss, which goes with power, rpm and rpm squared
_SECOND_STAGE_LOSS = 0.045  # of the motors' rating, at their full rpm
_PITCHES = 12
_LEAST_PITCH = 0.5  # of the B-series


class Plant(NamedTuple):
    """A hybrid propulsion plant's fuel use in each mode. Its curves are over `power_kw`."""

    power_kw: Floats
    rpm: Floats  # at the design pitch
    pitch_penalty: Floats  # the factor on the power for one thrust, on the main engines
    min_rpm: float
    mcr_kw: float
    engine_loads: Floats
    engine_sfoc_g_kwh: Floats
    gearbox_loss: float
    motor_efficiency: float
    generator_sfoc_g_kwh: float
    generator_kw: float | None
    hotel_kw: float

    @property
    def hotel_kg_h(self) -> float:
        """The generators' fuel flow for the hotel load alone."""
        idle_kg_h = _GENERATOR_IDLE_KG_KWH * (self.generator_kw or 0.0)
        return idle_kg_h + self.generator_sfoc_g_kwh * self.hotel_kw / 1000

    def penalty(self, power_kw: Floats) -> Floats:
        """The factor on the shaft power for running below design pitch, on the main engines."""
        return np.interp(power_kw, self.power_kw, self.pitch_penalty)

    def mechanical_kg_h(self, shaft_kw: Floats) -> Floats:
        """The main engines' fuel flow at this shaft power."""
        brake_kw = self._through_gearbox(shaft_kw, np.maximum(self._rpm(shaft_kw), self.min_rpm))
        sfoc = np.interp(brake_kw / self.mcr_kw, self.engine_loads, self.engine_sfoc_g_kwh)
        return sfoc * brake_kw / 1000

    def electric_kg_h(self, shaft_kw: Floats, motor_kw: float) -> Floats:
        """The generators' fuel flow for the motors at this shaft power, beyond the hotel load."""
        return self.generator_sfoc_g_kwh * self._drawn_kw(shaft_kw, motor_kw) / 1000

    def electric_limit_kw(self, motor_kw: float) -> float:
        """The most shaft power, given the motors' rating and what the generators can spare."""
        shaft_kw = np.linspace(0, motor_kw, 50)
        limit_kw = np.interp(motor_kw, self._motor_output_kw(shaft_kw, motor_kw), shaft_kw)
        if self.generator_kw is None:
            return float(limit_kw)
        spare_kw, drawn_kw = self.generator_kw - self.hotel_kw, self._drawn_kw(shaft_kw, motor_kw)
        return float(min(limit_kw, np.interp(spare_kw, drawn_kw, shaft_kw)))

    def _rpm(self, shaft_kw: Floats | float) -> Floats:
        return np.asarray(np.interp(np.cbrt(shaft_kw), np.cbrt(self.power_kw), self.rpm))

    def _through_gearbox(self, shaft_kw: Floats, rpm: Floats) -> Floats:
        by_power, by_rpm, by_square = _GEAR_SHARES
        speed_ratio = rpm / self._rpm(self.mcr_kw)
        turning_kw = self.mcr_kw * (by_rpm * speed_ratio + by_square * speed_ratio**2)
        return shaft_kw + self.gearbox_loss * (by_power * shaft_kw + turning_kw)

    def _motor_output_kw(self, shaft_kw: Floats, motor_kw: float) -> Floats:
        rpm = self._rpm(shaft_kw)
        second_stage_kw = _SECOND_STAGE_LOSS * motor_kw * (rpm / self._rpm(motor_kw)) ** 2
        return self._through_gearbox(shaft_kw, rpm) + second_stage_kw

    def _drawn_kw(self, shaft_kw: Floats, motor_kw: float) -> Floats:
        output_kw = self._motor_output_kw(shaft_kw, motor_kw)
        part_load = motor_efficiency(output_kw / motor_kw) / MOTOR_EFFICIENCY
        return output_kw / (self.motor_efficiency * part_load)


def motor_efficiency(load: Floats) -> Floats:
    """An induction motor's efficiency at a share of its rating: the paper's equation 20."""
    z = np.log10(400 * np.clip(load, 0.01, 1))
    return 0.2161 + 0.553 * z - 0.1065 * z**2


def combinator(
    hull: Hull, propeller: Propeller, speed_ms: float, resistance_n: float, min_rpm: float
) -> tuple[float, float]:
    """One propeller's rpm at its design pitch, and the factor on its power above `min_rpm`.

    A diesel can't turn slower than that, so the blades are fined off, and the thrust costs more.
    """

    def demand(pitch: float) -> tuple[float, float]:
        screw = propeller._replace(pitch_ratio=pitch)
        power_w, rpm = shaft_demand(hull, screw, speed_ms, np.array([resistance_n]))
        return float(power_w[0]), float(rpm[0])

    design_w, design_rpm = demand(propeller.pitch_ratio)
    if design_rpm >= min_rpm:
        return design_rpm, 1.0
    pitches = np.linspace(propeller.pitch_ratio, _LEAST_PITCH, _PITCHES)
    power_w, rpm = np.transpose([demand(pitch) for pitch in pitches])
    # Past the finest pitch of the series, the blades' friction goes on growing with the rpm.
    beyond = max(min_rpm / rpm[-1], 1.0) ** 2
    return design_rpm, max(float(np.interp(min_rpm, rpm, power_w) * beyond / design_w), 1.0)
