"""A hybrid ship's plant, from her file and from defaults for what it leaves out."""

import numpy as np

from twin.physics import plant
from twin.physics.fuels import FUELS
from twin.physics.propeller import Propeller
from twin.physics.resistance import Hull
from twin.physics.tables import LOADS
from twin.ship import Ship
from twin.units import Floats

_HOTEL_SHARE = 0.05  # of MCR
_SEA_MARGIN = 1.25  # on the calm resistance, for the combinator's curve
_SPEEDS = slice(6, None, 3)


def plant_of(
    ship: Ship,
    hull: Hull,
    propeller: Propeller,
    calm: tuple[Floats, Floats, Floats],
    engine_sfoc_g_kwh: Floats,
) -> plant.Plant:
    """The model of a hybrid plant. `calm` holds speeds in m/s, and their newtons and kW."""
    given = ship.propulsion
    assert given is not None
    speeds_ms, calm_n, calm_kw = (column[_SPEEDS] for column in calm)
    min_rpm, each_n = given.min_shaft_rpm or 0.0, _SEA_MARGIN * calm_n / (given.shafts or 1)
    points = zip(speeds_ms, each_n, strict=True)
    rpm, penalty = np.transpose([plant.combinator(hull, propeller, *at, min_rpm) for at in points])
    by_heat = FUELS["MGO"].energy_mj_kg / FUELS[ship.fuel].energy_mj_kg
    hotel_kw = min(_HOTEL_SHARE * ship.mcr_kw, (given.generator_kw or np.inf) / 2)
    return plant.Plant(
        power_kw=np.maximum.accumulate(np.append(0, _SEA_MARGIN * calm_kw)),
        rpm=np.append(0, rpm),
        pitch_penalty=np.append(penalty[0], penalty),
        min_rpm=min_rpm,
        mcr_kw=ship.mcr_kw,
        engine_loads=LOADS,
        engine_sfoc_g_kwh=engine_sfoc_g_kwh,
        gearbox_loss=plant.GEARBOX_LOSS if given.gearbox_loss is None else given.gearbox_loss,
        motor_efficiency=given.motor_efficiency or plant.MOTOR_EFFICIENCY,
        generator_sfoc_g_kwh=given.generator_sfoc_g_kwh or plant.GENERATOR_SFOC_G_KWH * by_heat,
        generator_kw=given.generator_kw,
        hotel_kw=hotel_kw if given.hotel_kw is None else given.hotel_kw,
    )
