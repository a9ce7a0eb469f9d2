"""How the simulated ship really behaves. No formula here is shared with the twin.

The twin balances thrust against resistance. This ship instead loses a share of its calm-water
speed to the weather, by a law shaped on the bridge-simulator trials of a 28,000 DWT bulk carrier
in Marjanović (2026), tables 5.1 to 5.3. The laws broadcast, and compiled code can call them.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from control.chart.geodesy import Numbers
from twin.ship import Ship
from twin.units import GRAVITY_MS2, KNOT_MS, Floats

TRIAL_LENGTH_M = 160.0  # of the ship that the losses were shaped on
TRIAL_SPEED_SHARE = 12 / 14  # and of its service speed
WAVE_LOSS_PER_M2 = 0.024
WAVE_KNEE_M = 3.6  # the loss grows as the square of lower waves, and in step with higher ones
PIVOT_HEIGHT_M = 4.0  # hulls with different knees lose the same in this sea
RESONANCE = 0.2  # the extra loss at the worst wavelength
WIND_LOSS = 0.007
WIND_ABEAM = 0.6  # drift and rudder cost speed in any wind that is not well aft
MOST_HELP = 0.05  # from a following wind

# For a ship file that has no curves of its own.
SERVICE_LOAD = 0.75
USUAL_SFOC = ((0.5, 178.0), (0.75, 174.0), (1.0, 179.0))
LOW_LOAD_PENALTY = 0.6  # on the square of the load that is lacking below the curve's first point
TURNING_KG_KWH = 0.002  # of MCR: what a hybrid's large diesels burn to turn her gearing at all


class LossShape(NamedTuple):
    """How a hull's speed loss varies with the waves. The defaults fit the published trials."""

    abeam: float = 0.0  # the share added to the loss in a beam sea, which is else 91% of head on
    following_relief: float = 0.73  # the share of the head-sea loss that a following sea spares
    knee_m: float = WAVE_KNEE_M  # the higher, the steeper the loss with wave height
    worst_wavelength: float = 1.0  # in ship lengths


class Laws(NamedTuple):
    """A simulated ship's true speed and fuel curves, and her loss of speed in weather."""

    power_kw: Floats
    calm_kn: Floats
    fuel_kg_h: Floats
    length_m: float
    service_kn: float
    weather_loss: float
    shape: LossShape

    @classmethod
    def of(
        cls,
        ship: Ship,
        fouling: float = 0.0,
        wear: float = 0.0,
        weather_loss: float = 1.0,
        shape: LossShape | None = None,
    ) -> "Laws":
        """The true laws of a ship with these shares of fouling (on power) and wear (on fuel)."""
        trial = sorted(ship.speed_power) or [(ship.service_speed_kn, SERVICE_LOAD * ship.mcr_kw)]
        trial_kn, trial_kw = np.transpose(trial)
        calm_kn = np.linspace(0.1, 2.0, 400) * ship.service_speed_kn
        admiralty = np.interp(calm_kn, trial_kn, trial_kw / trial_kn**3)
        power_kw = np.maximum.accumulate((1 + fouling) * admiralty * calm_kn**3)

        loads, sfoc_g_kwh = np.transpose(sorted(ship.sfoc or USUAL_SFOC))
        load = power_kw / ship.mcr_kw
        low_load = 1 + LOW_LOAD_PENALTY * np.maximum(loads[0] - load, 0) ** 2
        fuel_kg_h = (1 + wear) * np.interp(load, loads, sfoc_g_kwh) * low_load * power_kw / 1000
        if ship.kind == "hybrid":
            fuel_kg_h += (1 + wear) * TURNING_KG_KWH * ship.mcr_kw
        return cls(
            power_kw,
            calm_kn,
            fuel_kg_h,
            ship.length_m,
            ship.service_speed_kn,
            weather_loss,
            shape or LossShape(),
        )


@register_jitable
def calm_kn(laws: Laws, power_kw: Numbers) -> Numbers:
    """The true speed at this power in calm water."""
    return np.interp(power_kw, laws.power_kw, laws.calm_kn)


@register_jitable
def fuel_kg_h(laws: Laws, power_kw: Numbers) -> Numbers:
    """The true fuel rate at this power."""
    return np.interp(power_kw, laws.power_kw, laws.fuel_kg_h)


@register_jitable
def speed_kn(laws: Laws, calm_kn: Numbers, heading_deg: Numbers, sea: Numbers) -> Numbers:
    """The true speed through the water in this sea, at the power that gives `calm_kn` in a calm.

    `sea` is ordered as `Conditions`.
    """
    wind_u_ms, wind_v_ms, height_m, from_deg, period_s = sea[0], sea[1], sea[2], sea[3], sea[4]
    shape = laws.shape
    pivot = (1 + (PIVOT_HEIGHT_M / shape.knee_m) ** 2) / (1 + (PIVOT_HEIGHT_M / WAVE_KNEE_M) ** 2)
    height_m = height_m * np.sqrt(TRIAL_LENGTH_M / laws.length_m)
    astern = (1 - np.cos(np.radians(from_deg - heading_deg))) / 2
    lengths = GRAVITY_MS2 * period_s**2 / (2 * np.pi) / (laws.length_m * shape.worst_wavelength)
    waves = (
        WAVE_LOSS_PER_M2
        * height_m**2
        / np.sqrt((1 + (height_m / shape.knee_m) ** 2) / pivot)
        * (1 - shape.following_relief * astern**3)
        * (1 + shape.abeam * 4 * astern * (1 - astern))
        * (1 + RESONANCE * (2 * lengths / (1 + lengths**2) - 1))
        * (TRIAL_SPEED_SHARE * laws.service_kn / calm_kn)
    )
    heading = np.radians(heading_deg)
    wind_ms = np.sqrt(wind_u_ms**2 + wind_v_ms**2)
    ahead_ms = -wind_u_ms * np.sin(heading) - wind_v_ms * np.cos(heading)
    # A light head wind adds to the ship's own, so it costs in step with its speed, not its square.
    own_ms = calm_kn * KNOT_MS
    wind = WIND_LOSS * (ahead_ms * (2 * own_ms + wind_ms) + WIND_ABEAM * wind_ms**2) / own_ms**2
    return calm_kn / (1 + np.maximum(laws.weather_loss * (waves + wind), -MOST_HELP))


@register_jitable
def along_course(
    laws: Laws, calm_kn: Numbers, course_deg: Numbers, sea: Numbers
) -> tuple[Numbers, Numbers]:
    """The speed over the ground on this course, and the heading that holds it in the current."""
    course = np.radians(course_deg)
    fair_kn = (sea[5] * np.sin(course) + sea[6] * np.cos(course)) / KNOT_MS
    cross_kn = (sea[5] * np.cos(course) - sea[6] * np.sin(course)) / KNOT_MS
    through_kn = speed_kn(laws, calm_kn, course_deg, sea)
    crab = np.arcsin(np.minimum(np.maximum(cross_kn / through_kn, -0.9), 0.9))
    heading_deg = course_deg - np.degrees(crab)
    made_good_kn = speed_kn(laws, calm_kn, heading_deg, sea) * np.cos(crab) + fair_kn
    return np.maximum(made_good_kn, 0.1), heading_deg % 360
