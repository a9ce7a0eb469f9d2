"""Weeks at sea for a simulated ship, from which a twin can be taught before a trial."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from control.chart.geodesy import bearing_deg, destination, distance_nm
from stream.simulator import laws
from stream.simulator.family import FamilyShip
from stream.simulator.forecaster import INTERVAL_S, Forecaster
from stream.simulator.sensors import Sensors, TrueState
from stream.simulator.weather import Grid, made_up_weather, storms_over
from twin.sample import Sample
from twin.sea.sea import Sea
from twin.twin import Twin
from twin.units import DAY_S, HOUR_S, KNOT_MS

OPEN_ATLANTIC = (41.0, 52.0), (-42.0, -18.0)  # latitudes and longitudes
SAMPLE_S = 120.0
WATCHES_S = 12 * HOUR_S  # the crew picks a new power this often
LOADS = (0.4, 0.85)  # of MCR


def history(
    member: FamilyShip, end_s: float, days: float = 16, seed: int = 0
) -> Iterator[tuple[Sample, Sea]]:
    """Each sample of `days` of winter passages up to `end_s`, with the forecast then in force.

    She sails between random points of the open Atlantic at random powers, and avoids nothing.
    """
    ship, true, random = member.ship, member.laws, np.random.default_rng([seed, 7])
    start_s = end_s - days * DAY_S
    truth, forecasts = _weather(start_s, end_s, seed)
    sensors = Sensors(ship, seed, SAMPLE_S)
    (lat, lon), goal = ([random.uniform(*bounds) for bounds in OPEN_ATLANTIC] for _ in range(2))
    for since_s in np.arange(0, end_s - start_s, SAMPLE_S).tolist():
        if since_s % WATCHES_S == 0:
            power_kw = ship.mcr_kw * random.uniform(*LOADS)
            calm_kn, fuel_kg_h = laws.calm_kn(true, power_kw), laws.fuel_kg_h(true, power_kw)
        if distance_nm(lat, lon, *goal) < ship.service_speed_kn:
            goal = [random.uniform(*bounds) for bounds in OPEN_ATLANTIC]
        heading_deg = bearing_deg(lat, lon, *goal)
        sea = [float(each) for each in truth.at(lat, lon, start_s + since_s)]
        stw_kn = laws.speed_kn(true, calm_kn, heading_deg, sea)
        ground = stw_kn * np.exp(1j * np.radians(heading_deg)) + (sea[6] + 1j * sea[5]) / KNOT_MS
        sog_kn, cog_deg = abs(ground), np.angle(ground, deg=True) % 360
        going = sog_kn, cog_deg, stw_kn, heading_deg, power_kw, fuel_kg_h, sea[0], sea[1]
        sample = sensors.read(TrueState(start_s + since_s, lat, lon, *going))
        yield sample, forecasts[int(since_s // INTERVAL_S)]
        lat, lon = destination(lat, lon, cog_deg, sog_kn * SAMPLE_S / HOUR_S)


def taught_twin(member: FamilyShip, end_s: float, days: float = 16, seed: int = 0) -> Twin:
    """A twin that has seen that `history`, with every batch fit made as it fell due."""
    twin = Twin(member.ship)
    for sample, sea in history(member, end_s, days, seed):
        if twin.observe(sample, sea):
            while refit := twin.refit_due():
                twin.adopt(refit.run())
    return twin


@lru_cache(maxsize=1)
def _weather(start_s: float, end_s: float, seed: int) -> tuple[Sea, list[Sea]]:
    """The true weather, and the first hours of each forecast of it."""
    grid = Grid.around(np.array(OPEN_ATLANTIC[0]), np.array(OPEN_ATLANTIC[1]), margin_deg=3.0)
    last_s = end_s + INTERVAL_S
    storms = storms_over(grid, start_s, last_s, seed)
    truth = Sea([made_up_weather(grid, start_s, last_s, storms, seed)])
    centre = Forecaster(truth, grid, start_s, seed, horizon_s=2 * INTERVAL_S)
    return truth, [Sea([cycle]) for cycle in centre.due(end_s)]
