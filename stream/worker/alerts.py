"""The alerts as a subscriber sees them, which may differ from the fleet's after a recovery."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import msgspec
from aiokafka import AIOKafkaConsumer, TopicPartition

from stream.bus.connection import Bus, read_whole
from stream.bus.outbox import Outbox
from stream.bus.topics import create_topics
from stream.core.message import ALERTS, Message
from twin.alert import Alert

_decode = msgspec.json.Decoder(Alert).decode


class _LastSeen(NamedTuple):
    raised: bool
    partition: int
    timestamp_ms: int


class PublishedAlerts:
    """Tracks which alerts a subscriber holds as raised, from the topic and the outbox."""

    def __init__(self, bus: Bus, outbox: Outbox) -> None:
        self._bus, self._outbox = bus, outbox
        self._on_topic: dict[tuple[str, str], _LastSeen] = {}  # by ship and kind
        self._queued: dict[tuple[str, str], bool] = {}
        self._positions: dict[int, int] = {}

    def note(self, outputs: Iterable[Message]) -> None:
        """Takes note of the alerts among messages that have just been put in the outbox."""
        for message in outputs:
            if message.topic == ALERTS and message.value:
                alert = _decode(message.value)
                self._queued[alert.ship_id, alert.kind] = alert.state == "raised"

    async def refresh(self, offsets: AIOKafkaConsumer) -> None:
        """Waits for the outbox, and then reads the topic to its end."""
        self._queued.clear()
        await self._outbox.flush()
        count = (await create_topics(self._bus, (ALERTS,)))[ALERTS]
        partitions = [TopicPartition(self._bus.topic(ALERTS), n) for n in range(count)]
        for (_, number), end in (await offsets.end_offsets(partitions)).items():
            if end != (start := self._positions.get(number, 0)):
                async for record in read_whole(self._bus, ALERTS, number, start * (start < end)):
                    self._take(record.value, number, record.timestamp)
                self._positions[number] = end

    def _take(self, value: bytes | None, partition: int, timestamp_ms: int) -> None:
        try:
            alert = _decode(value or b"")
        except ValueError:
            return
        # A ship's alerts move to another partition when partitions are added.
        last = self._on_topic.get(subject := (alert.ship_id, alert.kind))
        if last is None or last.partition == partition or last.timestamp_ms <= timestamp_ms:
            self._on_topic[subject] = _LastSeen(alert.state == "raised", partition, timestamp_ms)

    def raised(self) -> dict[str, set[str]]:
        """For each ship, the kinds of alert that a subscriber will hold as raised."""
        states = {subject: last.raised for subject, last in self._on_topic.items()} | self._queued
        kinds = defaultdict(set)
        for (ship_id, kind), raised in states.items():
            if raised:
                kinds[ship_id].add(kind)
        return kinds
