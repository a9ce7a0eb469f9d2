"""Every particular that the physics needs: the ship file's where it gives one, else an estimate."""

import math
from typing import NamedTuple, Self

from twin.physics.fuels import FUELS
from twin.physics.resistance import SEA_WATER_KG_M3, Hull
from twin.physics.wind import Windage
from twin.ship import Ship
from twin.units import GRAVITY_MS2, KNOT_MS


class _Kind(NamedTuple):
    deadweight_share: float | None  # of the displacement; None where volume, not weight, is sold
    depth_ratio: float  # depth over design draught
    front_height: float  # front area over beam squared
    side_height: float  # side area over length times beam
    propeller_ratio: float  # diameter over design draught
    wind: tuple[float, float, float]  # Blendermann's head drag, beam drag and cross force


# The proportions are this project's round figures for each kind. The wind coefficients are
# Blendermann's (1994), as quoted by Pradana (2023).
_FULL = _Kind(0.84, 1.40, 0.55, 0.30, 0.55, (0.90, 0.70, 0.40))
_CARGO = _Kind(0.72, 1.40, 0.75, 0.45, 0.62, (0.65, 0.85, 0.40))
_GAS = _Kind(0.72, 1.95, 0.75, 0.50, 0.66, (0.60, 0.70, 0.50))
_FERRY = _Kind(None, 2.20, 1.00, 0.85, 0.75, (0.45, 0.90, 0.80))
_KINDS = {
    "bulk_carrier": _FULL,
    "tanker": _FULL,
    "combination_carrier": _FULL,
    "gas_carrier": _GAS,
    "lng_carrier": _GAS,
    "container_ship": _Kind(0.75, 1.75, 0.90, 0.65, 0.66, (0.55, 0.90, 0.40)),
    "vehicle_carrier": _Kind(None, 2.40, 1.00, 0.85, 0.70, (0.55, 0.95, 0.80)),
    "roro_cargo": _FERRY,
    "roro_passenger": _FERRY,
    "roro_passenger_high_speed": _FERRY,
    "cruise_passenger": _Kind(None, 2.40, 1.25, 1.10, 0.75, (0.40, 0.90, 0.80)),
}


class Particulars(NamedTuple):
    """A ship's dimensions and coefficients at the design draught, named as in the ship file."""

    length_m: float
    beam_m: float
    design_draught_m: float
    depth_m: float
    block_coefficient: float
    midship_coefficient: float
    waterplane_coefficient: float
    buoyancy_centre_pct: float
    bulb_area_m2: float
    transom_area_m2: float
    appendage_area_m2: float
    entrance_length_m: float
    run_length_m: float
    front_area_m2: float
    side_area_m2: float
    propeller_diameter_m: float
    propeller_pitch_ratio: float
    propeller_blades: int
    best_sfoc_g_kwh: float
    wind_coefficients: tuple[float, float, float]

    @classmethod
    def of(cls, ship: Ship) -> Self:
        """The file's values, with an estimate for each that it leaves out."""
        kind = _KINDS.get(ship.type, _CARGO)
        length, beam, draught = ship.length_m, ship.beam_m, ship.design_draught_m
        froude = ship.service_speed_kn * KNOT_MS / math.sqrt(GRAVITY_MS2 * length)
        block = ship.block_coefficient or _block_coefficient(ship, kind, froude)
        # Schneekluth and Bertram (1998) give the rules for the midship and waterplane sections.
        midship = ship.midship_coefficient or 1 / (1 + (1 - block) ** 3.5)
        section_m2 = midship * beam * draught
        taper_m = length * min(max(1 - block, 0.12), 0.45)
        estimates = cls(
            length_m=length,
            beam_m=beam,
            design_draught_m=draught,
            depth_m=kind.depth_ratio * draught,
            block_coefficient=block,
            midship_coefficient=midship,
            waterplane_coefficient=(1 + 2 * block) / 3,
            buoyancy_centre_pct=min(max(8.8 - 38.9 * froude, -3.0), 3.0),
            bulb_area_m2=0.08 * section_m2,
            transom_area_m2=0.02 * section_m2,
            appendage_area_m2=0.035 * length * draught,
            entrance_length_m=0.95 * taper_m,
            run_length_m=0.8 * taper_m,
            front_area_m2=kind.front_height * beam**2,
            side_area_m2=kind.side_height * length * beam,
            propeller_diameter_m=min(kind.propeller_ratio * draught, 10.0),
            propeller_pitch_ratio=min(max(0.3 + 2.6 * froude, 0.65), 1.2),
            propeller_blades=4,
            best_sfoc_g_kwh=_best_sfoc_g_kwh(ship),
            wind_coefficients=kind.wind,
        )
        given = {name: getattr(ship, name, None) for name in cls._fields}
        return estimates._replace(**{k: v for k, v in given.items() if v is not None})

    def hull(self, draught_m: float) -> Hull:
        """The underwater hull form at a draught, taking her sides to be vertical."""
        depth_ratio = draught_m / self.design_draught_m
        block = self.block_coefficient * depth_ratio ** (
            self.waterplane_coefficient / self.block_coefficient - 1
        )
        return Hull(
            length_m=self.length_m,
            beam_m=self.beam_m,
            draught_m=draught_m,
            block=min(max(block, 0.3), 0.95),
            midship=self.midship_coefficient,
            waterplane=self.waterplane_coefficient,
            buoyancy_centre_pct=self.buoyancy_centre_pct,
            bulb_area_m2=self.bulb_area_m2 * min(depth_ratio, 1) ** 2,
            bulb_height_m=0.4 * min(draught_m, self.design_draught_m),
            transom_area_m2=self.transom_area_m2 * depth_ratio**3,
            appendage_area_m2=self.appendage_area_m2,
        )

    def windage(self, draught_m: float) -> Windage:
        """The areas above the water at this draught, with their wind coefficients."""
        risen_m = self.design_draught_m - draught_m
        return Windage(
            max(self.front_area_m2 + risen_m * self.beam_m, 0.5 * self.front_area_m2),
            max(self.side_area_m2 + risen_m * self.length_m, 0.5 * self.side_area_m2),
            *self.wind_coefficients,
        )


def _block_coefficient(ship: Ship, kind: _Kind, froude: float) -> float:
    """The mean of what the speed suggests (Townsin's rule) and what the deadweight does."""
    by_speed = 0.7 + math.atan(25 * (0.23 - froude)) / 8
    if kind.deadweight_share is None:
        return min(by_speed, 0.68)
    box_t = ship.length_m * ship.beam_m * ship.design_draught_m * SEA_WATER_KG_M3 / 1000
    by_weight = min(max(ship.deadweight_t / kind.deadweight_share / box_t, 0.5), 0.87)
    return (by_speed + by_weight) / 2


def _best_sfoc_g_kwh(ship: Ship) -> float:
    """Round figures on heavy fuel for slow-, medium- and high-speed engines, by calorific value."""
    on_heavy_fuel = 175 if ship.length_m > 130 else 185 if ship.length_m > 50 else 200
    return on_heavy_fuel * FUELS["HFO"].energy_mj_kg / FUELS[ship.fuel].energy_mj_kg
