"""Decodes the bus's messages for the fleet page, the sink and the reports."""

from collections.abc import Iterator
from datetime import datetime

import msgspec

from control.advice import Advice
from control.order import Order
from stream.core.health import Health
from stream.core.intake import admit, decode_input, decode_samples
from stream.core.message import (
    ADVICE,
    ALERTS,
    HEALTH,
    REGISTRY,
    REJECTED,
    SKILL,
    TELEMETRY,
    TWIN,
    Message,
)
from stream.core.outputs import Rejection
from twin.alert import Alert
from twin.errors import InputError
from twin.sample import Sample
from twin.sea.skill import Skill
from twin.ship import Ship
from twin.state import TwinState
from twin.units import HOUR_S
from twin.wire import Outgoing

OUTPUTS: dict[str, type[Outgoing]] = {
    ADVICE: Advice,
    TWIN: TwinState,
    ALERTS: Alert,
    REJECTED: Rejection,
    SKILL: Skill,
    HEALTH: Health,
}


def decode_output(message: Message) -> Outgoing:
    """A message of an output topic as its struct. Raises InputError."""
    try:
        return msgspec.json.decode(message.value or b"", type=OUTPUTS[message.topic])
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(
            f"{message.topic} {message.partition}:{message.offset} can't be read: {error}"
        ) from None


def accepted_samples(message: Message) -> Iterator[Sample]:
    """The samples in a telemetry message that a worker would accept."""
    assert message.topic == TELEMETRY
    for ship_input in admit(message)[0]:
        yield from decode_samples(ship_input.message.value or b"")


class ShipDirectory:
    """The latest ship file and order of each ship. None marks one that was withdrawn."""

    def __init__(self) -> None:
        self.ships: dict[str, Ship | None] = {}
        self.orders: dict[str, Order | None] = {}
        self._order_ids: dict[str, str | None] = {}
        self._sources: dict[tuple[str, str], tuple[int, float]] = {}

    def take(self, message: Message, published_s: float = 0.0) -> list[str]:
        """Takes a message of ship.registry or ship.voyages, and returns the ships that it names."""
        ship_inputs = admit(message)[0]
        for ship_id, (topic, _, value, *_) in ship_inputs:
            # One ship's messages can lie in several partitions, which are read in no set order.
            partition, then_s = self._sources.get((topic, ship_id), (message.partition, 0.0))
            if partition != message.partition and published_s < then_s:
                continue
            self._sources[topic, ship_id] = message.partition, published_s
            if topic == REGISTRY:
                self.ships[ship_id] = decode_input(value, Ship) if value else None
            else:
                order = self.orders[ship_id] = decode_input(value, Order) if value else None
                self._order_ids[ship_id] = order.order_id if order else None
        return [ship_input.ship_id for ship_input in ship_inputs]

    def name(self, ship_id: str) -> str:
        """A ship's name, or her id if she has none."""
        ship = self.ships.get(ship_id)
        return (ship and ship.name) or ship_id

    def order_for(self, advice: Advice) -> Order | None:
        """The order that `advice` answers, if that is still the ship's current one. Else None."""
        order = self.orders.get(advice.ship_id)
        if order is None or advice.order_id not in (None, self._order_ids[advice.ship_id]):
            return None
        return order if order.voyage_id == advice.voyage_id else None


def late_h(advice: Advice, deadline: datetime) -> tuple[float, float, float]:
    """The hours after the deadline of the ETA's 5%, 50% and 95% quantiles. Early is negative."""
    eta = advice.eta
    p05, p50, p95 = ((t - deadline).total_seconds() for t in (eta.p05, eta.p50, eta.p95))
    return p05 / HOUR_S, p50 / HOUR_S, p95 / HOUR_S
