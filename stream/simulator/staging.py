"""Sets the scene for a passage: its deadline, its weather and the ship's hidden condition."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec
import numpy as np

from control.chart.geodesy import densify, destination
from control.chart.sea_route import SeaRoute, sea_route
from control.chart.waters import Waters
from control.model.seakeeping import Seakeeping
from control.order import Order, Position
from stream.simulator.examples import EXAMPLES
from stream.simulator.voyage import SimulatedVoyage
from stream.simulator.weather import Grid, Storm, made_up_weather, storms_over
from twin.errors import InputError
from twin.sea.field import Cycle, Field
from twin.sea.sea import Sea
from twin.ship import Ship
from twin.units import DAY_S, HOUR_S, utc

# From the Western Approaches to north of the Azores.
START, DESTINATION = Position(48.5, -7.0), Position(41.5, -24.0)
DEPART_S = 1678600800.0  # 2023-03-12T06:00Z
CONSORT_FOULING, CONSORT_WEAR = 0.2, 0.1  # at most
# It is fine on either side of the storm. Only a slight sea tells fouling from weather in days.
BREEZE = 0.4
SCHEDULE_SHARE = 0.77  # of the service speed, over the shortest route
SHORTEST_NM, LONGEST_DAYS = 3.0, 90
CONSORT_OFFING_NM = 180.0  # how far another ship's ends may lie from the first one's


def example_ship() -> Ship:
    """The example bulk carrier's ship file."""
    return EXAMPLES["bulker"].ship()


def staged(
    ship: Ship,
    fouling: float,
    wear: float,
    ends: tuple[Position, Position] | None = None,
    depart_s: float | None = None,
    arrive_by_s: float | None = None,
    forecasts: Sequence[Cycle] = (),
    seed: int = 0,
    pace: float | None = None,
    stormy: bool = True,
) -> SimulatedVoyage:
    """A simulated voyage through the weather of `forecasts`, or else past a made-up storm."""
    start, end = ends or (START, DESTINATION)
    if depart_s is None:
        first_steps = [field.times_s[0] for cycle in forecasts for field in _weather_in(cycle)]
        depart_s = float(min(first_steps, default=DEPART_S))
    depart_s = float(round(depart_s))
    draft = order_for(ship, end, depart_s)
    route = sea_route((start, draft.destination), draft.waters())
    if route.length_nm < SHORTEST_NM:
        raise InputError(f"the passage is under {SHORTEST_NM:g} nm: there is nothing to sail")
    if arrive_by_s is None:
        hours = route.length_nm / ((pace or SCHEDULE_SHARE) * ship.service_speed_kn)
        arrive_by_s = depart_s + HOUR_S * max(np.ceil(hours), 1)
    if not 0 < arrive_by_s - depart_s <= LONGEST_DAYS * DAY_S:
        raise InputError(f"the arrival must be after the departure, by {LONGEST_DAYS} days at most")

    lat, lon = densify(route.lat, route.lon, max(route.length_nm / 100, 0.01))
    if forecasts:
        weather = Sea(forecasts)
        if not weather.at(lat, lon, np.linspace(depart_s, arrive_by_s, len(lat))).cover.any():
            raise InputError(
                "the forecast has no wind or waves on this passage: give --from, --to and "
                "--depart within it (`shiptwin weather FILE` says what it covers)"
            )
    else:
        slowest_s = depart_s + HOUR_S * route.length_nm / (0.6 * ship.service_speed_kn)
        grid, end_s = Grid.around(lat, lon), max(arrive_by_s, slowest_s) + DAY_S
        storms = [_crossing_storm(ship, route, depart_s, arrive_by_s)] if stormy else []
        if end_s - depart_s > 7 * DAY_S:
            storms += storms_over(grid, depart_s, end_s, seed)
        weather = Sea([made_up_weather(grid, depart_s, end_s, storms, seed, BREEZE)])
    order = order_for(ship, end, arrive_by_s)
    return SimulatedVoyage(
        ship,
        order,
        start,
        depart_s,
        weather,
        fouling,
        wear,
        seed=seed,
        staged_storm=stormy and not forecasts,
    )


def consort(first: SimulatedVoyage, number: int) -> SimulatedVoyage:
    """The voyage of a sister ship in the same weather. Odd numbers sail homeward."""
    random = np.random.default_rng([first.seed, 5, number])
    ends = [first.start, first.order.destination][:: -1 if number % 2 else 1]
    for place, end in enumerate(ends):
        off_nm = random.uniform(0.3, 1) * min(CONSORT_OFFING_NM, first.shortest.length_nm / 4)
        lat, lon = destination(end.lat, end.lon, random.uniform(0, 360), off_nm)
        if Waters().clear(end.lat, end.lon, lat, lon):
            ends[place] = Position(round(float(lat), 2), round(float(lon), 2))
    ship = renamed(first.ship, str(number + 1))
    fouling, wear = random.uniform(0, [CONSORT_FOULING, CONSORT_WEAR]).round(2).tolist()
    seed = first.seed + 1000 * number
    passage = replace(first, ship=ship, start=ends[0], fouling=fouling, wear=wear, seed=seed)
    passage = replace(passage, order=order_for(ship, ends[1], first.deadline_s))
    longer = passage.shortest.length_nm / first.shortest.length_nm
    hours = np.ceil(longer * (first.deadline_s - first.depart_s) / HOUR_S)
    return replace(passage, order=order_for(ship, ends[1], first.depart_s + hours * HOUR_S))


def renamed(ship: Ship, tag: str) -> Ship:
    """A copy of the ship file with this tag added to its id and name."""
    return msgspec.structs.replace(
        ship, id=f"{ship.id[:100]}-{tag}", name=f"{(ship.name or ship.id)[:170]} {tag}"
    )


def order_for(ship: Ship, end: Position, arrive_by_s: float) -> Order:
    """A plain order for this ship, to be at `end` by that POSIX time."""
    return Order(ship_id=ship.id, voyage_id="trial", destination=end, arrive_by=utc(arrive_by_s))


def _weather_in(cycle: Cycle) -> list[Field]:
    return [field for field in cycle.fields if not field.variable.startswith("current")]


def _crossing_storm(ship: Ship, route: SeaRoute, depart_s: float, arrive_by_s: float) -> Storm:
    """A small, deep low that passes poleward of the ship, with seas a little over her limit."""
    share = 0.55
    lat, lon = densify(route.lat, route.lon, max(route.length_nm / 100, 0.01))
    at = int(share * (len(lat) - 1))
    poleward = np.copysign(1.0, lat[at])
    course_deg, radius_nm = 90 - poleward * 25.0, 75.0
    eye = destination(lat[at], lon[at], course_deg - poleward * 90, 0.9 * radius_nm)
    limit_m = min(Seakeeping.of(ship, ship.design_draught_m).wave_limits_m.min(), 7.5)
    # A short passage has no room to avoid a storm, so it gets one that can be sailed through.
    room = float(np.interp(route.length_nm / radius_nm, [4, 8], [0.6, 1.0]))
    return Storm(
        *eye,
        time_s=depart_s + share * (arrive_by_s - depart_s),
        course_deg=course_deg,
        speed_kn=16.0,
        wind_ms=29.0 * (limit_m / 6.5) ** 0.6 * room,
        radius_nm=radius_nm,
        life_s=26 * HOUR_S,
    )
