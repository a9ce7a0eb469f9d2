"""The topics, and a message as it stands on one."""

from typing import NamedTuple

import msgspec

from control.order import Order
from stream.core.command import Command
from stream.core.reply import Reply
from twin.sample import Sample
from twin.ship import Ship

REGISTRY = "ship.registry"
VOYAGES = "ship.voyages"
TELEMETRY = "ship.telemetry"
COMMANDS = "ship.commands"
REPLIES = "ship.replies"
FORECASTS = "weather.forecasts"
ADVICE = "ship.advice"
TWIN = "ship.twin"
ALERTS = "ship.alerts"
REJECTED = "ship.rejected"
SKILL = "weather.skill"
HEALTH = "service.health"
REFUSED = "sink.refused"

SHIP_INPUTS = (REGISTRY, VOYAGES, TELEMETRY, COMMANDS, REPLIES)


class Message(NamedTuple):
    """One Kafka record, with no prefix on its topic. Reading gives it a partition and offset."""

    topic: str
    key: str | None
    value: bytes | None
    partition: int = 0
    offset: int = -1


def message_for(value: Ship | Order | Command | Reply | Sample | list[Sample]) -> Message:
    """The message that carries `value`. A list holds samples of one ship."""
    if isinstance(value, Ship):
        topic, key = REGISTRY, value.id
    elif isinstance(value, Order):
        topic, key = VOYAGES, value.ship_id
    elif isinstance(value, Command):
        topic, key = COMMANDS, value.ship_id
    elif isinstance(value, Reply):
        topic, key = REPLIES, value.ship_id
    else:
        topic, key = TELEMETRY, (value[0] if isinstance(value, list) else value).ship_id
    return Message(topic, key, msgspec.json.encode(value))
