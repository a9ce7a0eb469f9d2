"""The voyages of the trials. Each is fixed by its name, and none was chosen for its result."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from control.chart.geodesy import densify, destination, distance_nm
from control.chart.waters import Waters
from control.order import Position
from stream.inputs.forecasts import read_forecasts
from stream.simulator import laws
from stream.simulator.baselines import sail_track
from stream.simulator.family import HELD_OUT_SHIPS, TUNING_SHIPS, FamilyShip
from stream.simulator.staging import DEPART_S, order_for
from stream.simulator.voyage import SampledRoute, SimulatedVoyage
from stream.simulator.weather import Grid, made_up_weather, storms_over
from twin.sea.sea import Sea
from twin.units import DAY_S, HOUR_S


def _names(kind: str, first: int, count: int) -> list[str]:
    return [f"{kind}-{number:02}" for number in range(first, first + count)]


STORM_FOLDER = Path(__file__).resolve().parents[3] / "shared/data/weather/natl_saildocs_2023-03-12"
STORM_BOX = (36.0, 56.0), (-58.0, -10.0)  # latitudes and longitudes
STORM_HOURS = 72.0

CROSSINGS = (
    (Position(49.0, -7.0), Position(40.0, -65.0)),  # the Channel to off New York
    (Position(36.0, -10.0), Position(35.5, -72.0)),  # Cape St Vincent to off Hatteras
    (Position(35.0, 143.0), Position(44.0, -165.0)),  # Japan to the mid-Pacific, over the date line
    (Position(-36.0, 22.0), Position(-36.0, 75.0)),  # the Cape to the mid-Indian Ocean
    (Position(56.0, -10.0), Position(44.0, -48.0)),  # the North Channel to the Grand Banks
)
# Voyages numbered above this are held out: they and their ships play no part in choosing settings.
HELD_OUT_FROM = 100
SETS = {
    "tuning": (*_names("storm", 1, 24), *_names("ocean", 1, 4)),
    "held-out": (*_names("storm", HELD_OUT_FROM + 1, 30), *_names("ocean", HELD_OUT_FROM + 1, 10)),
}
# A ship's history ends in mid-Atlantic. These leave her the time to reach any voyage's start.
HISTORY_END_S, OCEAN_DEPART_S = DEPART_S - 6 * DAY_S, DEPART_S + 14 * DAY_S

# The deadline is the one that this share of the MCR would meet on the shortest route.
SCHEDULE_LOAD = (0.45, 0.7)


def ship_of(name: str) -> FamilyShip:
    """The member of the family that sails this voyage."""
    number = int(name.split("-")[1])
    ships = HELD_OUT_SHIPS if number > HELD_OUT_FROM else TUNING_SHIPS
    return ships[number % len(ships)]


def voyage(name: str) -> SimulatedVoyage:
    """The voyage of this name, such as `storm-07`. Any number gives one."""
    kind, number = name.split("-")
    seed = int(number) + {"storm": 1000, "ocean": 2000}[kind]
    random = np.random.default_rng(seed)
    member = ship_of(name)
    ship, hidden = member.ship, (member.fouling, member.wear, member.weather_loss)
    depart_s = DEPART_S if kind == "storm" else OCEAN_DEPART_S
    nowhere = Position(0.0, 0.0)
    draft = SimulatedVoyage(
        ship,
        order_for(ship, nowhere, 0),
        nowhere,
        depart_s,
        Sea(),
        *hidden,
        seed,
        loss_shape=member.loss_shape,
    )
    power_kw = ship.mcr_kw * random.uniform(*SCHEDULE_LOAD)
    if kind == "storm":
        passage = _through_the_storm_file(draft, power_kw, random)
    else:
        passage = _across_an_ocean(draft, int(number) - 1)
    track = SampledRoute.along(passage.shortest.lat, passage.shortest.lon)
    (wake,) = sail_track(passage, track, lambda *_: np.array([power_kw]), 1)
    deadline_s = HOUR_S * np.ceil(wake.arrival_s / HOUR_S)
    return replace(passage, order=order_for(ship, passage.order.destination, deadline_s))


@cache
def _storm_file() -> Sea:
    return Sea(read_forecasts(sorted(STORM_FOLDER.glob("*.grb"))))


def _through_the_storm_file(
    draft: SimulatedVoyage, power_kw: float, random: np.random.Generator
) -> SimulatedVoyage:
    """Between random points of open sea, about three days apart."""
    length_nm = 0.8 * STORM_HOURS * laws.calm_kn(draft.laws, power_kw)
    while True:
        lat, lon = (random.uniform(*bounds) for bounds in STORM_BOX)
        end = destination(lat, lon, random.uniform(0, 360), length_nm)
        inside = all(low < at < high for at, (low, high) in zip(end, STORM_BOX, strict=True))
        if inside and Waters(clearance_nm=30.0).clear(lat, lon, *end):
            start, end = (Position(*np.round(each, 2).tolist()) for each in ((lat, lon), end))
            order = order_for(draft.ship, end, 0)
            found = replace(draft, start=start, order=order, weather=_storm_file())
            if found.waters.clear(start.lat, start.lon, end.lat, end.lon):  # of the ice, too
                return found


def _across_an_ocean(draft: SimulatedVoyage, number: int) -> SimulatedVoyage:
    """Each crossing is sailed out and then home, in weather of its own."""
    start, end = CROSSINGS[number // 2 % len(CROSSINGS)][:: -1 if number % 2 else 1]
    grid = Grid.around(*densify([start.lat, end.lat], [start.lon, end.lon], 100.0))
    slowest_kn = draft.ship.service_speed_kn / 2
    end_s = (
        draft.depart_s
        + DAY_S
        + HOUR_S * distance_nm(start.lat, start.lon, end.lat, end.lon) / slowest_kn
    )
    storms = storms_over(grid, draft.depart_s, end_s, draft.seed)
    weather = Sea([made_up_weather(grid, draft.depart_s, end_s, storms, draft.seed)])
    return replace(draft, start=start, order=order_for(draft.ship, end, 0), weather=weather)
