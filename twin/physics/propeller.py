"""Wageningen B-series propellers, and the closed form that stands in for one in inner loops."""

import math
import tomllib
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from twin.compiled import compiled
from twin.physics.resistance import (
    SEA_WATER_KG_M3,
    Hull,
    rotative_efficiency,
    thrust_deduction,
    wake_fraction,
)
from twin.units import GRAVITY_MS2, Floats

SHAFT_EFFICIENCY = 0.99
_ADVANCE_RATIOS = np.linspace(0.02, 1.4, 277)
_HEAVY_LOAD = 4.0  # thrust loading in a gale, over that in calm water


class Propeller(NamedTuple):
    """A Wageningen B-series screw: pitch ratio 0.5 to 1.4, area 0.3 to 1.05, 2 to 7 blades."""

    diameter_m: float
    pitch_ratio: float
    blade_area_ratio: float
    blades: int = 4


class Drive(NamedTuple):
    """Momentum theory's law for a screw, with both constants fitted to a B-series propeller.

    Power is `loss * R * (V + sqrt(V² + slip * R)) / 2` for a resistance R at a speed V.
    """

    loss: float
    slip_m_kg: float

    def power_kw(self, speed_ms: Floats, resistance_n: Floats) -> Floats:
        """The shaft power that overcomes a resistance at a speed."""
        through_ms = speed_ms + np.sqrt(speed_ms**2 + self.slip_m_kg * resistance_n)
        return self.loss / 2000 * resistance_n * through_ms


@cache
def _series() -> dict[str, Floats]:
    text = files("twin.physics").joinpath("wageningen_b.toml").read_text(encoding="utf-8")
    return {name: np.array(terms) for name, terms in tomllib.loads(text).items()}


def wageningen_b(propeller: Propeller, advance_ratio: Floats) -> tuple[Floats, Floats]:
    """KT and KQ in open water, corrected to full scale as by Holtrop and Mennen (1982)."""
    diameter_m, pitch, area, blades = propeller

    def polynomial(terms: Floats) -> Floats:
        weights = terms[:, 0] * np.prod(np.array([pitch, area, blades]) ** terms[:, 2:], axis=1)
        by_power = np.bincount(terms[:, 1].astype(int), weights)
        return np.asarray(np.polyval(by_power[::-1], advance_ratio), float)

    chord_m = 2.073 * area * diameter_m / blades
    thickness = (0.0185 - 0.00125 * blades) * diameter_m / chord_m
    rough_drag = (1.89 + 1.62 * math.log10(chord_m / 30e-6)) ** -2.5
    relief = (2 + 4 * thickness) * (0.003605 - rough_drag) * chord_m * blades / diameter_m
    return (
        polynomial(_series()["thrust"]) + 0.3 * pitch * relief,
        polynomial(_series()["torque"]) - 0.25 * relief,
    )


def keller_area_ratio(
    thrust_n: float, diameter_m: float, shaft_depth_m: float, blades: int
) -> float:
    """The least blade area that keeps a single screw from cavitating."""
    pressure_pa = 99047 + SEA_WATER_KG_M3 * GRAVITY_MS2 * shaft_depth_m
    return 0.2 + (1.3 + 0.3 * blades) * thrust_n / (diameter_m**2 * pressure_pa)


def shaft_demand(
    hull: Hull, propeller: Propeller, speed_ms: float, resistance_n: Floats
) -> tuple[Floats, Floats]:
    """The shaft power in watts and the rpm that overcome a resistance at a speed."""
    diameter_m = propeller.diameter_m
    inflow_ms = speed_ms * (1 - wake_fraction(hull, speed_ms, diameter_m))
    thrust_n = resistance_n / (1 - thrust_deduction(hull, diameter_m))
    kt, kq = wageningen_b(propeller, _ADVANCE_RATIOS)
    pushing = np.logical_and.accumulate(kt > 0)
    advances = _ADVANCE_RATIOS[pushing]
    lightness = inflow_ms * diameter_m * np.sqrt(SEA_WATER_KG_M3 / thrust_n)  # J / sqrt(KT)
    advance = np.interp(lightness, advances / np.sqrt(kt[pushing]), advances)
    turns_hz = inflow_ms / (advance * diameter_m)
    torque = np.interp(advance, advances, kq[pushing])
    power_w = 2 * np.pi * SEA_WATER_KG_M3 * turns_hz**3 * diameter_m**5 * torque
    efficiency = SHAFT_EFFICIENCY * rotative_efficiency(hull, propeller.blade_area_ratio)
    return power_w / efficiency, 60 * turns_hz


def fit_drive(hull: Hull, propeller: Propeller, speed_ms: float, resistance_n: float) -> Drive:
    """The `Drive` that matches the propeller both in calm water and in a gale."""
    loads_n = resistance_n * np.array([1.0, _HEAVY_LOAD])
    power_w, _ = shaft_demand(hull, propeller, speed_ms, loads_n)
    slips = np.geomspace(0.1, 100, 200)[:, None] * speed_ms**2 / resistance_n
    losses = 2 * power_w / (loads_n * (speed_ms + np.sqrt(speed_ms**2 + slips * loads_n)))
    best = np.argmin(abs(losses[:, 1] - losses[:, 0]))
    return Drive(float(losses[best, 0]), float(slips[best, 0]))


@compiled(inline="always")
def drive_power_w(loss: float, slip_m_kg: float, speed_ms: float, resistance_n: float) -> float:
    """The shaft power that overcomes a resistance at a speed, given a `Drive`'s constants."""
    thrust_n = max(resistance_n, 0.0)
    return 0.5 * loss * thrust_n * (speed_ms + math.sqrt(speed_ms**2 + slip_m_kg * thrust_n))


@compiled
def drive_resistance_n(loss: float, slip_m_kg: float, speed_ms: float, power_w: float) -> float:
    """The resistance that a power overcomes: the inverse of `drive_power_w`."""
    if power_w <= 0:
        return 0.0
    # With u the speed through the disc, the power is (4 loss / slip) u² (u - V).
    target = power_w * slip_m_kg / (4 * loss)
    through_ms = speed_ms + target ** (1 / 3)
    for _ in range(12):
        excess = through_ms**2 * (through_ms - speed_ms) - target
        through_ms -= excess / (through_ms * (3 * through_ms - 2 * speed_ms))
    return power_w / (loss * through_ms)
