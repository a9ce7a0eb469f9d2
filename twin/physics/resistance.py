"""Calm-water resistance and hull-propeller interaction, after Holtrop and Mennen (1982).

Symbols (c1, m1, ...) are the paper's. Where a hull lies outside the regression, each term that
would go complex or infinite is held at its edge, and `outside_range` says so.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from twin.units import GRAVITY_MS2, Floats

SEA_WATER_KG_M3 = 1025.0
_VISCOSITY_M2_S = 1.1883e-6  # sea water at 15 °C
_APPENDAGE_FORM_FACTOR = 1.5  # a rudder behind the stern
_MAX_FROUDE = 0.45


class Hull(NamedTuple):
    """The underwater form, on an even keel."""

    length_m: float  # on the waterline
    beam_m: float
    draught_m: float
    block: float
    midship: float
    waterplane: float
    buoyancy_centre_pct: float  # forward of mid-length, in percent of the length
    bulb_area_m2: float = 0.0
    bulb_height_m: float = 0.0  # of its centre, above the keel
    transom_area_m2: float = 0.0
    appendage_area_m2: float = 0.0
    stern_shape: float = 0.0  # -10 for V sections, 10 for U sections

    @property
    def volume_m3(self) -> float:
        """The displaced volume."""
        return self.block * self.length_m * self.beam_m * self.draught_m

    @property
    def prismatic(self) -> float:
        """The prismatic coefficient."""
        return min(max(self.block / self.midship, 0.45), 0.88)

    @property
    def run_m(self) -> float:
        """The length of the run, by Holtrop and Mennen's formula."""
        cp = self.prismatic
        share = 1 - cp + 0.06 * cp * self.buoyancy_centre_pct / (4 * cp - 1)
        return self.length_m * max(share, 0.05)

    @property
    def wetted_area_m2(self) -> float:
        """The bare hull's wetted surface, by Holtrop and Mennen's formula."""
        length, beam, draught, cb, cm, cwp = self[:6]
        form = 0.453 + 0.4425 * cb - 0.2862 * cm + 0.3696 * cwp - 0.003467 * min(beam / draught, 15)
        return length * (2 * draught + beam) * math.sqrt(cm) * form + 2.38 * self.bulb_area_m2 / cb


class Resistance(NamedTuple):
    """The components of calm-water resistance, in newtons."""

    friction: Floats
    form: Floats
    appendages: Floats
    wave_making: Floats
    bulb: Floats
    transom: Floats
    correlation: Floats

    @property
    def total(self) -> Floats:
        """The whole calm-water resistance in newtons."""
        return np.sum(self, axis=0)


def holtrop_mennen(hull: Hull, speed_ms: Floats) -> Resistance:
    """Resistance in deep, calm water (Holtrop and Mennen 1982), to a Froude number of 0.45."""
    speed_ms = np.maximum(speed_ms, 1e-3)
    pressure = 0.5 * SEA_WATER_KG_M3 * speed_ms**2
    skin = pressure * _friction_line(hull, speed_ms)
    transom_depth_m = 2 * hull.transom_area_m2 / (hull.beam_m * (1 + hull.waterplane))
    transom_froude = speed_ms / math.sqrt(GRAVITY_MS2 * max(transom_depth_m, 1e-9))
    all_wetted_m2 = hull.wetted_area_m2 + hull.appendage_area_m2
    return Resistance(
        friction=skin * hull.wetted_area_m2,
        form=skin * hull.wetted_area_m2 * (form_factor(hull) - 1),
        appendages=skin * hull.appendage_area_m2 * _APPENDAGE_FORM_FACTOR,
        wave_making=_wave_making(hull, speed_ms),
        bulb=_bulb(hull, speed_ms),
        transom=pressure * hull.transom_area_m2 * 0.2 * np.maximum(1 - 0.2 * transom_froude, 0),
        correlation=pressure * all_wetted_m2 * _correlation_allowance(hull),
    )


def form_factor(hull: Hull) -> float:
    """1 + k1: viscous resistance over that of a flat plate."""
    depth_ratio, cp = hull.draught_m / hull.length_m, hull.prismatic
    if depth_ratio > 0.05:
        c12 = depth_ratio**0.2228446
    else:
        c12 = 48.20 * max(depth_ratio - 0.02, 0) ** 2.078 + 0.479948
    fullness = (
        (hull.beam_m / hull.run_m) ** 0.92497
        * (0.95 - cp) ** -0.521448
        * max(1 - cp + 0.0225 * hull.buoyancy_centre_pct, 0.02) ** 0.6906
    )
    return (1 + 0.003 * hull.stern_shape) * (0.93 + c12 * fullness)


def wake_fraction(hull: Hull, speed_ms: float, diameter_m: float) -> float:
    """The share of the ship's speed by which the water reaches a single screw more slowly."""
    length, beam, draught = hull[:3]
    friction = float(_friction_line(hull, np.asarray(speed_ms)))
    viscous = form_factor(hull) * friction + _correlation_allowance(hull)
    flatness = beam / draught
    c8 = hull.wetted_area_m2 / (length * diameter_m)
    c8 *= flatness if flatness < 5 else (7 * flatness - 25) / (flatness - 3)
    c9 = c8 if c8 < 28 else 32 - 16 / (c8 - 24)
    immersion = draught / diameter_m
    c11 = immersion if immersion < 2 else 0.0833333 * immersion**3 + 1.33333
    fineness = _afterbody_fineness(hull)
    wake = (
        c9 * viscous * length / draught * (0.0661875 + 1.21756 * c11 * viscous / fineness)
        + 0.24558 * math.sqrt(beam / (length * fineness))
        - 0.09726 / (0.95 - hull.prismatic)
        + 0.11434 / (0.95 - min(hull.block, 0.88))
        + hull.stern_shape * (0.75 * viscous + 0.002)
    )
    return min(max(wake, 0.05), 0.45)


def thrust_deduction(hull: Hull, diameter_m: float) -> float:
    """The share of a single screw's thrust that is lost to its own suction on the hull."""
    length, beam, draught = hull[:3]
    c10 = beam / length if length / beam > 5.2 else 0.25 - 0.003328402 / (beam / length - 0.134615)
    deduction = (
        0.001979 * length / (beam * _afterbody_fineness(hull))
        + 1.0585 * c10
        - 0.00524
        - 0.1418 * diameter_m**2 / (beam * draught)
        + 0.0015 * hull.stern_shape
    )
    return min(max(deduction, 0.05), 0.3)


def rotative_efficiency(hull: Hull, blade_area_ratio: float) -> float:
    """The relative rotative efficiency of a single screw."""
    afterbody = hull.prismatic - 0.0225 * hull.buoyancy_centre_pct
    return 0.9922 - 0.05908 * blade_area_ratio + 0.07424 * afterbody


def lackenby_speed_loss(hull: Hull, speed_ms: Floats | float, depth_m: Floats | float) -> Any:
    """The share of its deep-water speed that a ship loses in `depth_m` (Lackenby 1963).

    The speed and the depth may be numbers or arrays.
    """
    depth_m = np.maximum(depth_m, 1.1 * hull.draught_m)
    blockage = hull.midship * hull.beam_m * hull.draught_m / depth_m**2
    wave_speed = np.sqrt(np.tanh(GRAVITY_MS2 * depth_m / np.maximum(speed_ms, 0.1) ** 2))
    return np.minimum(0.1242 * np.maximum(blockage - 0.05, 0) + 1 - wave_speed, 0.4)


def outside_range(hull: Hull, speed_ms: float) -> list[str]:
    """Sentences on how this hull or speed lies outside the range of Holtrop and Mennen's fit."""
    ranges = {
        "Froude number": (speed_ms / math.sqrt(GRAVITY_MS2 * hull.length_m), 0, _MAX_FROUDE),
        "prismatic coefficient": (hull.block / hull.midship, 0.55, 0.85),
        "length over beam": (hull.length_m / hull.beam_m, 3.9, 9.5),
        "beam over draught": (hull.beam_m / hull.draught_m, 2.1, 4.0),
    }
    return [
        f"The {name} of {value:.2f} is outside Holtrop-Mennen's range, {low} to {high}."
        for name, (value, low, high) in ranges.items()
        if not low <= round(value, 2) <= high
    ]


def _friction_line(hull: Hull, speed_ms: Floats) -> Floats:
    """ITTC 1957."""
    reynolds = np.maximum(speed_ms * hull.length_m / _VISCOSITY_M2_S, 1e5)
    return 0.075 / (np.log10(reynolds) - 2) ** 2


def _afterbody_fineness(hull: Hull) -> float:
    """1 - CP1."""
    return max(1.315 - 1.45 * hull.prismatic + 0.0225 * hull.buoyancy_centre_pct, 0.05)


def _bulb_relief(hull: Hull) -> float:
    """c2: the share of the wave making that the bulb leaves."""
    area = hull.bulb_area_m2
    cover_m = max(0.31 * math.sqrt(area) + hull.draught_m - hull.bulb_height_m, 0.1)
    c3 = 0.56 * area**1.5 / (hull.beam_m * hull.draught_m * cover_m)
    return math.exp(-1.89 * math.sqrt(c3))


def _correlation_allowance(hull: Hull) -> float:
    light_bow = max(0.04 - hull.draught_m / hull.length_m, 0)
    ballast = 0.003 * math.sqrt(hull.length_m / 7.5) * hull.block**4 * _bulb_relief(hull)
    return 0.006 * (hull.length_m + 100) ** -0.16 - 0.00205 + ballast * light_bow


def _entrance_half_angle_deg(hull: Hull) -> float:
    exponent = (
        (hull.length_m / hull.beam_m) ** 0.80856
        * max(1 - hull.waterplane, 0.03) ** 0.30484
        * max(1 - hull.prismatic - 0.0225 * hull.buoyancy_centre_pct, 0.02) ** 0.6367
        * (hull.run_m / hull.beam_m) ** 0.34574
        * (100 * hull.volume_m3 / hull.length_m**3) ** 0.16302
    )
    return 1 + 89 * math.exp(-exponent)


def _wave_making(hull: Hull, speed_ms: Floats) -> Floats:
    length, beam, draught = hull[:3]
    cp, breadth = hull.prismatic, beam / length
    slenderness = length / hull.volume_m3 ** (1 / 3)
    if breadth < 0.11:
        c7 = 0.229577 * breadth**0.33333
    else:
        c7 = breadth if breadth < 0.25 else 0.5 - 0.0625 / breadth
    c1 = 2223105 * c7**3.78613 * (draught / beam) ** 1.07961
    c1 *= (90 - _entrance_half_angle_deg(hull)) ** -1.37565
    c5 = max(1 - 0.8 * hull.transom_area_m2 / (beam * draught * hull.midship), 0.2)
    c15 = min(max(-1.69385 + (slenderness - 8) / 2.36, -1.69385), 0)
    c16 = 8.07981 * cp - 13.8673 * cp**2 + 6.984388 * cp**3 if cp < 0.8 else 1.73014 - 0.7067 * cp
    m1 = min(0.0140407 * length / draught - 1.75254 / slenderness - 4.79323 * breadth - c16, -1)
    hump_spacing = 1.446 * cp - 0.03 * min(1 / breadth, 12)

    froude = speed_ms / math.sqrt(GRAVITY_MS2 * length)
    fitted = np.minimum(froude, _MAX_FROUDE)
    m2 = c15 * cp**2 * np.exp(-0.1 / fitted**2)
    growth = np.exp(m1 * fitted**-0.9 + m2 * np.cos(hump_spacing / fitted**2)) * froude / fitted
    return c1 * _bulb_relief(hull) * c5 * hull.volume_m3 * SEA_WATER_KG_M3 * GRAVITY_MS2 * growth


def _bulb(hull: Hull, speed_ms: Floats) -> Floats:
    size_m = math.sqrt(hull.bulb_area_m2)
    if size_m == 0:
        return np.zeros_like(speed_ms)
    submergence = (hull.draught_m - 1.5 * hull.bulb_height_m) / (0.56 * size_m)  # 1 / PB
    cover_m = max(hull.draught_m - hull.bulb_height_m - 0.25 * size_m, 0.0)
    froude = speed_ms / np.sqrt(GRAVITY_MS2 * cover_m + 0.15 * speed_ms**2)
    weight_n = size_m**3 * SEA_WATER_KG_M3 * GRAVITY_MS2
    # The term stays finite at rest when the bulb breaks the surface, so fade it with the speed.
    moving = np.minimum(speed_ms**2 / (GRAVITY_MS2 * size_m), 1)
    return 0.11 * math.exp(-3 * submergence**2) * froude**3 * weight_n / (1 + froude**2) * moving
