"""Compiles the twin before any ship needs it. On a new machine that would stall the worker."""

from importlib.resources import as_file, files

import numpy as np

from stream.core.checkpoint import freeze, thaw
from stream.core.loop import Loop
from stream.core.message import message_for
from stream.inputs.ship_file import read_ship
from twin.sample import Sample
from twin.units import utc


def compile_twin() -> None:
    """Runs a made-up ship through the core, which makes Numba compile or load what it needs."""
    with as_file(files("stream.examples") / "bulker.toml") as path:
        ship, loop = read_ship(path), Loop()
    samples = [
        Sample(
            ship_id=ship.id,
            time=utc(60 * minute),
            lat=0.0,
            lon=minute / 300,
            heading_deg=90.0,
            stw_kn=12 + minute % 2 / 100,
            shaft_power_kw=3000.0 + minute % 2,
            fuel_kg_h=550.0 + minute % 2,
        )
        for minute in range(45)
    ]
    for value in (ship, samples):
        loop.send(message_for(value))
    loop.weather.sea.ice_cover(0, 0, 0)
    loop.weather.sea.at(0, 0, 0)
    loop.weather.sea.errors.spread_at(0, np.zeros(1), np.zeros(1))
    vessel = thaw(freeze(loop.fleet.vessels[ship.id]))
    if vessel.logbook is not None:
        vessel.logbook.twin.performance()
