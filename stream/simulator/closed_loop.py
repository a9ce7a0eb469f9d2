"""Ships report, the weather centre forecasts, the service advises, and the ships obey."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from control.chart.geodesy import densify
from stream.core.message import Message
from stream.core.tiles import cycle_messages
from stream.simulator.forecaster import Forecaster
from stream.simulator.ship import SimulatedShip
from stream.simulator.voyage import SimulatedVoyage
from stream.simulator.weather import Grid

REPORT_S = 300.0  # the gateway sends its samples in batches


class Service(Protocol):
    """What a simulated ship talks to: the service in this process, or through Kafka."""

    def send(self, message: Message) -> list[Message]:
        """Delivers one message, and returns what the service publishes because of it."""


def sail(service: Service, ships: Sequence[SimulatedShip]) -> Iterator[float]:
    """Sails until all have arrived, and yields the time as it goes. They share one weather."""
    now_s = min(ship.passage.depart_s for ship in ships)
    centre = forecaster_for([ship.passage for ship in ships], now_s)
    reports = [message for ship in ships for message in ship.sign_on()]
    while reports or any(ship.under_way for ship in ships):
        forecasts = [tile for cycle in centre.due(now_s) for tile in cycle_messages(cycle)]
        for message in forecasts + reports:
            for answer in service.send(message):
                for ship in ships:
                    ship.hear(answer)
        yield now_s
        now_s += REPORT_S
        reports = [message for ship in ships for message in ship.sail_until(now_s)]


def forecaster_for(passages: Sequence[SimulatedVoyage], start_s: float) -> Forecaster:
    """A forecast centre for the waters of these voyages, which share one weather."""
    tracks = [densify(each.shortest.lat, each.shortest.lon, 100.0) for each in passages]
    grid = Grid.around(*np.concatenate(tracks, axis=1))
    return Forecaster(passages[0].weather, grid, start_s, passages[0].seed)
