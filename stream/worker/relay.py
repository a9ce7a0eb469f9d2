"""Passes each input on to the inbox partition of the ship that it names."""

import asyncio
from collections import defaultdict
from operator import itemgetter

from aiokafka import TopicPartition

from stream.bus.connection import Bus
from stream.bus.outbox import Outbox
from stream.bus.topics import INBOX
from stream.core.intake import Parcel, admit
from stream.core.message import Message
from stream.worker.inbox import InboxEntry, shard_of, wrap
from stream.worker.metrics import Metrics

ROUND_BYTES = 2 << 20
WRAPPING_BYTES = 300  # at most, for a parcel's ship id, key, topic and offsets


class Relay:
    def __init__(self, bus: Bus, shards: int, metrics: Metrics) -> None:
        # For each input partition: the inbox has everything before this offset.
        self.passed_on: dict[TopicPartition, int] = {}
        self._bus, self._shards, self._metrics = bus, shards, metrics
        self._outbox = Outbox(bus)
        self._waiting: list[tuple[Message, int]] = []
        self._work = asyncio.Event()
        self._taken_up = asyncio.Event()
        self._taken_up.set()

    def add(self, message: Message, timestamp_ms: int) -> None:
        self._waiting.append((message, timestamp_ms))
        self._work.set()
        self._taken_up.clear()

    async def room(self) -> None:
        """Holds the next fetch back until the last is on its way."""
        await asyncio.sleep(0)
        await self._taken_up.wait()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._outbox.run())
            while True:
                await self._work.wait()
                await self._gathered()
                inputs, self._waiting = self._waiting, []
                self._work.clear()
                self._taken_up.set()
                await self._pass_on(inputs)

    async def _gathered(self) -> None:
        """The agent hands over a fetch one message at a time. Wait for the last."""
        count = 0
        while count < len(self._waiting):
            count = len(self._waiting)
            await asyncio.sleep(0.001)

    async def _pass_on(self, inputs: list[tuple[Message, int]]) -> None:
        by_shard: defaultdict[int, list[InboxEntry]] = defaultdict(list)
        size = 0
        for _, message, timestamp_ms in _as_sent(inputs):
            parcels, refusals = admit(message)
            if refusals:
                self._metrics.count(refusals)
                self._outbox.put(refusals)
            for ship_id, part in parcels:
                # The key has no further use but in a rejection, and may be of any length.
                if part.key is not None and len(part.key) > 128:
                    part = part._replace(key=part.key[:128])
                by_shard[shard_of(ship_id, self._shards)].append(
                    InboxEntry(Parcel(ship_id, part), timestamp_ms)
                )
                size += len(part.value or b"") + WRAPPING_BYTES
                if size >= ROUND_BYTES:
                    await self._round(by_shard)
                    size = 0
        await self._round(by_shard)
        self._metrics.inputs.inc(len(inputs))
        ends = {(message.topic, message.partition): message.offset + 1 for message, _ in inputs}
        for (topic, partition), end in ends.items():
            self.passed_on[TopicPartition(self._bus.topic(topic), partition)] = end

    async def _round(self, by_shard: dict[int, list[InboxEntry]]) -> None:
        # A ship drops any offset below its highest, so a retry must never be overtaken:
        # there is one record for each shard, and no more until it is confirmed.
        self._outbox.put(Message(INBOX, None, wrap(own), shard) for shard, own in by_shard.items())
        by_shard.clear()
        await self._outbox.flush()


def _as_sent(inputs: list[tuple[Message, int]]) -> list[tuple[int, Message, int]]:
    """Partitions interleaved by their timestamps, each still in its own order."""
    newest: dict[tuple[str, int], int] = {}
    ranked = []
    for message, timestamp_ms in inputs:
        source = (message.topic, message.partition)
        newest[source] = rank = max(timestamp_ms, newest.get(source, 0))
        ranked.append((rank, message, timestamp_ms))
    return sorted(ranked, key=itemgetter(0))
