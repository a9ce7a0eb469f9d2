"""Copies Kafka to InfluxDB: it stores a batch, publishes what was refused, and then commits."""

import asyncio
import logging
from contextlib import aclosing

from aiokafka import AIOKafkaConsumer, ConsumerRecord
from aiokafka.errors import CommitFailedError, IllegalStateError, KafkaError
from prometheus_client import CollectorRegistry, Counter

from stream.bus.connection import Bus, close
from stream.bus.follow import EVERYTHING, follow_records
from stream.bus.outbox import Outbox
from stream.bus.topics import DEFAULT_PARTITIONS, create_topics
from stream.core.message import REFUSED, REGISTRY, TELEMETRY, VOYAGES, Message
from stream.core.outputs import rejected
from stream.shore.decoded import OUTPUTS, ShipDirectory
from stream.shore.sink.influx import InfluxSettings
from stream.shore.sink.points import PointEncoder
from stream.shore.sink.writer import InfluxWriter
from twin.errors import InputError

log = logging.getLogger(__name__)

GROUP = "shiptwin.sink"
TOPICS = (TELEMETRY, *OUTPUTS)
ROUND_RECORDS = 1000
# Points gather for this long when the sink has caught up, so that they go in batches.
LINGER_S = 0.25


class Sink:
    """A consumer that stores telemetry and the service's outputs in InfluxDB."""

    def __init__(
        self, bus: Bus, influx: InfluxSettings, partitions: int = DEFAULT_PARTITIONS
    ) -> None:
        self.registry = CollectorRegistry()
        self._bus, self._influx, self._partitions = bus, influx, partitions
        self._directory = ShipDirectory()
        self._encoder = PointEncoder(self._directory)
        self._store: InfluxWriter | None = None
        self._consuming = False
        self._stored = Counter("shiptwin_sink_stored", "Points stored", registry=self.registry)
        self._refused = Counter("shiptwin_sink_refused", "Points set aside", registry=self.registry)

    def not_ready(self) -> str | None:
        """Why the sink is not storing points, or None if it is."""
        if self._store and self._store.last_error:
            return f"can't write to InfluxDB: {self._store.last_error}"
        return None if self._consuming else "waiting for the broker"

    async def run(self) -> None:
        """Stores messages until it is cancelled. Uncommitted ones are read again the next time."""
        self._store = store = InfluxWriter(self._influx)
        try:
            while True:
                try:
                    await self._session(store)
                except* InputError as errors:
                    raise errors.exceptions[0] from None
                except* (KafkaError, OSError) as errors:
                    log.error("the sink will start again: %r", errors.exceptions[0])
                self._consuming = False
                await asyncio.sleep(1)
        finally:
            await store.close()

    async def _session(self, store: InfluxWriter) -> None:
        bus = self._bus
        await bus.wait()
        await create_topics(bus, (*TOPICS, REFUSED), self._partitions)
        await store.probe()
        outbox, directory_read = Outbox(bus), asyncio.Event()
        consumer = bus.consumer(*TOPICS, group_id=bus.topic(GROUP))
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(outbox.run())
                tasks.create_task(self._read_directory(directory_read))
                await directory_read.wait()
                await consumer.start()
                self._consuming = True
                while True:
                    await self._round(consumer, store, outbox)
        finally:
            await close(consumer)

    async def _read_directory(self, read: asyncio.Event) -> None:
        """Follows ship files and orders in all partitions, and sets `read` once caught up."""
        async with aclosing(follow_records(self._bus, (REGISTRY, VOYAGES), EVERYTHING)) as batches:
            async for records, caught_up in batches:
                for record in records:
                    self._directory.take(self._bus.message(record), record.timestamp / 1000)
                if caught_up:
                    read.set()

    async def _round(self, consumer: AIOKafkaConsumer, store: InfluxWriter, outbox: Outbox) -> None:
        batches = await consumer.getmany(timeout_ms=1000, max_records=ROUND_RECORDS)
        if not batches:
            return
        records = [record for batch in batches.values() for record in batch]
        # In a thread, so that heartbeats go on through a large backlog.
        points, set_aside = await asyncio.to_thread(self._points, records)
        refused = await store.write([line for line, _ in points])
        for index, reason in refused.items():
            line, source = points[index]
            set_aside.append(rejected(source._replace(value=line.encode()), reason))
        outbox.put(message._replace(topic=REFUSED) for message in set_aside)
        await outbox.flush()
        self._stored.inc(len(points) - len(refused))
        self._refused.inc(len(set_aside))
        try:
            await consumer.commit({tp: batch[-1].offset + 1 for tp, batch in batches.items()})
        except (CommitFailedError, IllegalStateError):
            log.info("the partitions have moved: their new owner will write the last batch again")
        if len(records) < ROUND_RECORDS:
            await asyncio.sleep(LINGER_S)

    def _points(
        self, records: list[ConsumerRecord]
    ) -> tuple[list[tuple[str, Message]], list[Message]]:
        points, set_aside = [], []
        for record in records:
            message = self._bus.message(record)
            try:
                for line in self._encoder.lines(message, record.timestamp):
                    points.append((line, message))
            except Exception as error:  # whatever a message provokes, the next one is stored
                reason = str(error) if isinstance(error, InputError) else repr(error)
                log.warning("a message is set aside: %s", reason)
                set_aside.append(rejected(message, reason))
        return points, set_aside
