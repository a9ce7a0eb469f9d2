"""One inbox partition and its ships: restores them, feeds them, and checkpoints them."""

import asyncio
import logging
import time
from dataclasses import dataclass

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from stream.bus.connection import Bus, close
from stream.bus.outbox import Outbox
from stream.bus.topics import INBOX, INTERNAL_MESSAGE_BYTES
from stream.core.checkpoint import freeze, thaw
from stream.core.fleet import Fleet
from stream.core.message import COMMANDS, Message
from stream.core.outputs import rejected
from stream.worker.alerts import PublishedAlerts
from stream.worker.checkpoints import Checkpoints
from stream.worker.expiry import expiry_notice
from stream.worker.fair_queue import FairQueue
from stream.worker.forecasts import ForecastFollower
from stream.worker.inbox import InboxEntry, unwrap
from stream.worker.metrics import Metrics
from stream.worker.options import WorkerOptions
from stream.worker.pauses import PauseDetector
from stream.worker.recovery import latest_file_and_order
from twin.errors import InputError, LaterFormat

log = logging.getLogger(__name__)

# Long enough for a worker that has lost its partitions to hear of it before it takes them back.
RETRY_S = 3.0
READ_AGAIN_S = 0.2
MAX_UNPUBLISHED = 2000
SHIPS_PER_TRANSACTION = 200


@dataclass(frozen=True)
class WorkerContext:
    """What the shards of one worker share."""

    bus: Bus
    options: WorkerOptions
    weather: ForecastFollower
    outbox: Outbox
    alerts: PublishedAlerts
    metrics: Metrics
    pauses: PauseDetector
    work: asyncio.Event  # set when a solver may find something to do


class Shard:
    """Runs the ships of one inbox partition: restores, feeds and checkpoints them."""

    def __init__(self, number: int, context: WorkerContext) -> None:
        self.number = number
        self.partition = TopicPartition(context.bus.topic(INBOX), number)
        self.behind_since: float | None = None
        self._read_to = 0  # the consumer's position, which is past any transaction's marker
        self.failure = ""  # why it last had to start again, until it has stored a checkpoint
        self.recovered_s: float | None = None  # when it had read all that its restore found
        self._context = context
        self._fleet: Fleet | None = None
        self._queue: FairQueue | None = None
        self._fetched_to = -1
        self._pauses = 0
        self._stored_position: int | None = None
        self._committing = asyncio.Lock()

    @property
    def fleet(self) -> Fleet | None:
        """The shard's ships. None while they load, or if a pause may have lost the shard."""
        return self._fleet if self._pauses == self._context.pauses.count() else None

    @property
    def position(self) -> int | None:
        """The offset of the first inbox record not wholly applied. None before the restore."""
        return None if self._queue is None else self._queue.position

    @property
    def applied_to(self) -> int | None:
        """As `position`, but past trailing offsets that hold no record."""
        if self._queue is not None and self._queue.idle:
            return max(self._queue.position, self._read_to)
        return self.position

    def publish(self, messages: list[Message]) -> None:
        """Queues outputs, unless this worker may have lost the shard."""
        if messages and self.fleet is not None:
            self._context.metrics.count(messages)
            self._context.outbox.put(messages)
            self._context.alerts.note(messages)

    async def run(self) -> None:
        """Restores the ships and feeds them. After any failure, starts again as after a crash."""
        while True:
            self._checkpoints = Checkpoints(self._context.bus, self.number)
            consumer = self._context.bus.consumer(
                isolation_level="read_committed", max_partition_fetch_bytes=INTERNAL_MESSAGE_BYTES
            )
            try:
                await self._follow(await self._restore(), consumer)
            except InputError:
                raise
            except Exception as error:
                log.warning("shard %d will start again: %r", self.number, error)
                self.failure = repr(error)
            finally:
                self._fleet = self.recovered_s = None
                await asyncio.gather(close(consumer), self._checkpoints.close())
            await asyncio.sleep(RETRY_S)

    async def _restore(self) -> Fleet:
        context = self._context
        self._pauses = context.pauses.count()
        ships, self._stored_position = await self._checkpoints.take_over()
        await context.weather.loaded.wait()
        fleet = Fleet(context.weather, context.options.settings)
        while ships:
            ship_id, stored = ships.popitem()
            try:
                fleet.add(thaw(stored))
            except LaterFormat:
                raise
            except Exception as error:  # its checkpoint stays as it is, for a release that can
                log.exception("the checkpoint of ship %r can't be opened", ship_id)
                fleet.damaged[ship_id] = repr(error)
            await context.pauses.yield_if_due()
        log.info("shard %d has %d ships", self.number, len(fleet.vessels))
        return fleet

    async def _follow(self, fleet: Fleet, consumer: AIOKafkaConsumer) -> None:
        await consumer.start()
        consumer.assign([self.partition])
        end = (await consumer.end_offsets([self.partition]))[self.partition]
        position = self._stored_position or 0
        # A position past the end is of an inbox that has since been deleted and made again.
        start = await self._report_expired(consumer, position if position <= end else 0)
        self._queue = queue = FairQueue(start)
        self._fetched_to, self._read_to = -1, start
        self._fleet, self.behind_since = fleet, time.monotonic()
        fleet.forecast_changed()
        keeper = asyncio.create_task(self._commit_at_intervals())
        try:
            while self.fleet is fleet and not keeper.done():
                await self._read_ahead(consumer, queue)
                await self._apply_some(fleet, queue)
                if self.recovered_s is None and (queue.position >= end or not self.behind_since):
                    self.recovered_s = time.monotonic()
            if keeper.done():
                keeper.result()
        finally:
            keeper.cancel()

    async def _read_ahead(self, consumer: AIOKafkaConsumer, queue: FairQueue) -> None:
        if queue.full:
            return
        if (wanted := queue.wanted()) != self._fetched_to:
            consumer.seek(self.partition, wanted)
            self._fetched_to = wanted
        if queue.idle:
            fetched_to = await consumer.position(self.partition)
            if fetched_to >= (consumer.highwater(self.partition) or 0):
                self.behind_since = None
        self._context.work.set()
        batches = await consumer.getmany(timeout_ms=500 if queue.idle else 1)
        for record in batches.get(self.partition, ()):
            if record.offset > self._fetched_to:
                await self._report_expired(consumer, self._fetched_to)
            queue.add(record.offset, self._entries(record))
            self._fetched_to = record.offset + 1
        self._read_to = await consumer.position(self.partition)
        if batches:
            self.behind_since = self.behind_since or time.monotonic()
            await self._context.weather.catch_up()

    def _entries(self, record: ConsumerRecord) -> list[InboxEntry]:
        try:
            return unwrap(record.value or b"")
        except LaterFormat:
            raise
        except ValueError as error:
            reason = f"an inbox record is damaged, and its inputs are lost: {error}"
            log.error("%s", reason)
            self.publish([rejected(self._context.bus.message(record), reason)])
            return []

    async def _report_expired(self, consumer: AIOKafkaConsumer, wanted: int) -> int:
        """Reports any records from `wanted` on that are gone. Returns the first that is left."""
        start = (await consumer.beginning_offsets([self.partition]))[self.partition]
        if span := range(wanted, start):
            notices = [expiry_notice(INBOX, self.number, span, "batches of inputs")]
            self._context.metrics.expired.inc(len(span))
            self._context.metrics.count(notices)
            self._context.outbox.put(notices)
        return max(wanted, start)

    async def _apply_some(self, fleet: Fleet, queue: FairQueue) -> None:
        until_s = time.monotonic() + READ_AGAIN_S
        while time.monotonic() < until_s and (entry := queue.take()):
            ship_id, message = entry.ship_input
            if message.topic == COMMANDS and ship_id in fleet.damaged:
                fleet.recovered[ship_id] = await latest_file_and_order(self._context.bus, ship_id)
            self.publish(fleet.receive(*entry))
            await self._context.pauses.yield_if_due()
        await self._context.outbox.flush(leave=MAX_UNPUBLISHED)

    async def _commit_at_intervals(self) -> None:
        interval_s = self._context.options.checkpoint_interval_s
        # Shards take turns: the golden ratio spreads any number of them evenly.
        first_s = interval_s * ((self.number + 1) * 0.618 % 1)
        await asyncio.sleep(min(first_s, RETRY_S) if self.failure else first_s)
        while True:
            await self.commit()
            if self.fleet is not None:
                self.failure = ""
            await asyncio.sleep(interval_s)

    async def commit(self) -> None:
        """Stores a checkpoint. A crash between two steps loses nothing and counts nothing twice.

        1. Note the inbox position. Every ship's state includes what lies before it.
        2. Freeze the ships that changed. Each holds the offsets that it includes, so it may be
           ahead of that position.
        3. Wait until Kafka has every output. If the worker dies first, they are made again.
        4. Store the ships, and last the position. Kafka refuses both from a former owner.
        """
        async with self._committing:
            fleet, checkpoints, position = self.fleet, self._checkpoints, self.position
            if fleet is None or (not fleet.changed and position == self._stored_position):
                return
            changed, fleet.changed = list(fleet.changed), {}
            try:
                for first in range(0, len(changed) or 1, SHIPS_PER_TRANSACTION):
                    last = first + SHIPS_PER_TRANSACTION
                    frozen = await self._freeze(fleet, changed[first:last])
                    await self._context.outbox.flush()
                    if self.fleet is not fleet:  # its outputs may have been withheld
                        return
                    await checkpoints.store(frozen, position if last >= len(changed) else None)
            except BaseException:
                if self._fleet is fleet:
                    self._fleet = None  # `changed` no longer says what is unsaved
                raise
            self._stored_position = position

    async def _freeze(self, fleet: Fleet, ship_ids: list[str]) -> dict[str, bytes | None]:
        frozen = {}
        for ship_id in ship_ids:
            vessel = fleet.vessels.get(ship_id)
            frozen[ship_id] = None if vessel is None else freeze(vessel)
            await self._context.pauses.yield_if_due()
        return frozen
