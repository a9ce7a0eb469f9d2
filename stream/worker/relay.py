"""Passes each input on to the inbox partition of the ship that it names."""

import asyncio
import math
import sys
from collections import defaultdict
from collections.abc import Mapping
from operator import itemgetter

from aiokafka import AIOKafkaConsumer, TopicPartition

from stream.bus.connection import Bus
from stream.bus.outbox import Outbox
from stream.bus.topics import INBOX
from stream.core.intake import ShipInput, admit
from stream.core.message import Message
from stream.worker.expiry import ReadPositions, expiry_notice
from stream.worker.inbox import InboxEntry, shard_of, wrap
from stream.worker.metrics import Metrics

ROUND_BYTES = 2 << 20
WRAPPING_BYTES = 300  # at most, for an input's ship id, key, topic and offsets


class Relay:
    """Checks the inputs, and writes them to the inbox in rounds. Keep `run` going in a task."""

    def __init__(self, bus: Bus, shards: int, metrics: Metrics) -> None:
        # For each input partition: the inbox has everything before this offset.
        self.passed_on: dict[TopicPartition, int] = {}
        self.positions = ReadPositions()
        self._bus, self._shards, self._metrics = bus, shards, metrics
        self.outbox = Outbox(bus)
        self._waiting: list[tuple[Message, int]] = []
        self._work = asyncio.Event()
        self._taken_up = asyncio.Event()
        self._taken_up.set()

    def resume_from(self, committed: Mapping[TopicPartition, int]) -> None:
        """Takes the group's offsets of the partitions that this worker reads from now on."""
        # Another worker may have read further while it held a partition.
        self.passed_on = {
            tp: end for tp, end in self.passed_on.items() if end >= committed.get(tp, math.inf)
        }
        self.positions.next = dict(committed) | self.passed_on

    async def report_expired(self, offsets: AIOKafkaConsumer) -> None:
        """Publishes a notice of any input that expired unread, and commits past it."""
        for partition, span in await self.positions.take_expired(offsets):
            topic = partition.topic.removeprefix(self._bus.prefix)
            notices = [expiry_notice(topic, partition.partition, span)]
            self._metrics.expired.inc(len(span))
            self._metrics.count(notices)
            self.outbox.put(notices)
            self.passed_on[partition] = max(self.passed_on.get(partition, 0), span.stop)

    def add(self, message: Message, timestamp_ms: int) -> None:
        """Queues one input, with its Kafka timestamp, or 0 if it has none."""
        self._waiting.append((message, timestamp_ms))
        self._work.set()
        self._taken_up.clear()

    async def room(self) -> None:
        """Returns once the last fetch is on its way to the inbox, so that the next may follow."""
        await asyncio.sleep(0)
        await self._taken_up.wait()

    async def run(self) -> None:
        """Passes queued inputs on to the inbox for ever."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.outbox.run())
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
            ship_inputs, refusals = admit(message)
            if refusals:
                self._metrics.count(refusals)
                self.outbox.put(refusals)
            for ship_id, part in ship_inputs:
                # The key has no further use but in a rejection, and may be of any length.
                if part.key is not None and len(part.key) > 128:
                    part = part._replace(key=part.key[:128])
                by_shard[shard_of(ship_id, self._shards)].append(
                    InboxEntry(ShipInput(ship_id, part), timestamp_ms)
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
        self.outbox.put(Message(INBOX, None, wrap(own), shard) for shard, own in by_shard.items())
        by_shard.clear()
        await self.outbox.flush()


def _as_sent(inputs: list[tuple[Message, int]]) -> list[tuple[int, Message, int]]:
    """Partitions interleaved by their timestamps, each still in its own order.

    A message with no timestamp comes last.
    """
    newest: dict[tuple[str, int], int] = {}
    ranked = []
    for message, timestamp_ms in inputs:
        source = (message.topic, message.partition)
        newest[source] = rank = max(timestamp_ms or sys.maxsize, newest.get(source, 0))
        ranked.append((rank, message, timestamp_ms))
    return sorted(ranked, key=itemgetter(0))
