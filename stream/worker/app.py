"""The Faust app: it shares the input partitions among workers, and streams them to the relay.

It has no tables, and Faust's own acknowledgements are off. Both lose input: see the traps in
docs/architecture.md.
"""

import asyncio
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from time import monotonic
from typing import Any

import faust
from aiokafka import TopicPartition
from aiokafka.errors import IllegalStateError, KafkaError
from faust.app.base import BootStrategy
from faust.transport.drivers.aiokafka import Consumer
from faust.types import TP, StreamT
from mode import ServiceT

from stream.bus.connection import Bus
from stream.bus.topics import WORKERS
from stream.core.message import SHIP_INPUTS
from stream.worker.relay import Relay

log = logging.getLogger(__name__)
_FAUST_LOG = logging.getLogger("faust")

SESSION_TIMEOUT_S = 8.0  # how long a dead worker's ships wait
COMMIT_INTERVAL_S = 1.0
NOTE_POSITIONS_S = 1.0
FETCH_RECORDS = 2000


class RelayConsumer(Consumer):
    """A Faust consumer that commits an input only once the inbox has it."""

    logger = _FAUST_LOG
    relay: Relay
    _committed: Mapping[TopicPartition, int] = {}

    async def _drain_messages(self, fetcher: ServiceT) -> None:
        # Faust drops what it has fetched when a rebalance begins, and seeks back from another
        # task, and not at all before the first commit. Here one task both seeks and fetches.
        rewound, noted_s = -1, 0.0
        while not (self.should_stop or fetcher.should_stop):
            rebalance = self.app.rebalancing_count
            if self.app.rebalancing or not self.flow_active:
                await self.sleep(0.05)
            elif rewound != rebalance:
                with suppress(IllegalStateError):  # the next rebalance has already begun
                    self.relay.resume_from(await self._thread.call_thread(self._rewind))
                    rewound = rebalance
            else:
                await self.relay.room()
                async for partition, message in self.getmany(timeout=0.5):
                    if self.app.rebalancing_count != rebalance:
                        break
                    self.relay.positions.advance(partition, message.offset, 1)
                    await self.callback(message)
                if monotonic() - noted_s > NOTE_POSITIONS_S:
                    noted_s = monotonic()
                    await self._note_positions(rebalance)

    async def _note_positions(self, rebalance: int) -> None:
        """The consumer also moves past what yields no message: expired records, and markers."""
        with suppress(IllegalStateError, TimeoutError):
            positions = await self._thread.call_thread(self._positions)
            if self.app.rebalancing_count == rebalance and self.flow_active:
                for partition, offset in positions.items():
                    self.relay.positions.advance(partition, offset)

    async def _positions(self) -> dict[TopicPartition, int]:
        consumer = self._thread._ensure_consumer()
        async with asyncio.timeout(NOTE_POSITIONS_S):
            return {tp: await consumer.position(tp) for tp in consumer.assignment()}

    async def _rewind(self) -> dict[TopicPartition, int]:
        """Seeks to the committed offsets, and returns them."""
        consumer, committed = self._thread._ensure_consumer(), {}
        for partition in consumer.assignment():
            if offset := await consumer.committed(partition):
                consumer.seek(partition, offset)
            else:
                await consumer.seek_to_beginning(partition)
            committed[partition] = offset or 0
        return committed

    async def commit(self, topics: Any = None, start_new_transaction: bool = True) -> bool:
        """Commits the offsets that the relay has passed on. True if any changed."""
        assigned = self.assignment()
        offsets = {tp: end for tp, end in self.relay.passed_on.items() if tp in assigned}
        if not offsets or offsets == self._committed:
            return False
        consumer = self._thread._ensure_consumer()
        try:
            await self._thread.call_thread(consumer.commit, offsets)
        except KafkaError as error:  # it costs only some repeats, which the ships drop
            log.warning("input offsets were not committed: %r", error)
            return False
        self._committed = offsets
        return True

    async def verify_all_partitions_active(self) -> None:
        """Does nothing: Faust's check needs acknowledgements, which are off."""


class _Boot(BootStrategy):
    enable_kafka_producer = False


class App(faust.App):
    """A Faust app with no producer and no files, which reads through a `RelayConsumer`."""

    BootStrategy = _Boot
    logger = _FAUST_LOG

    async def until_crashed(self) -> BaseException | None:
        """Runs the app until it stops, and returns the exception that stopped it, if any."""
        try:
            await self.start()
            await self.wait_for_stopped()
        except Exception as error:
            return error
        return self.crash_reason

    def _create_directories(self) -> None:
        """They are for tables, and a full disk must not stop the app."""

    def _new_consumer(self) -> RelayConsumer:
        return RelayConsumer(
            self.transport,
            callback=self.topics.on_message,
            on_partitions_revoked=self._on_partitions_revoked,
            on_partitions_assigned=self._on_partitions_assigned,
            beacon=self.beacon,
        )


def _credentials(bus: Bus) -> Any:
    if bus.username is None:
        return bus.ssl_context()
    return faust.SASLCredentials(
        username=bus.username,
        password=bus.password,
        mechanism=bus.mechanism,
        ssl_context=bus.ssl_context(),
    )


def settings_for(bus: Bus) -> dict[str, Any]:
    """Faust's settings for this bus."""
    return {
        "broker": [f"kafka://{server}" for server in bus.servers],
        "broker_credentials": _credentials(bus),
        "broker_session_timeout": SESSION_TIMEOUT_S,
        "broker_heartbeat_interval": 1.0,
        "broker_commit_interval": COMMIT_INTERVAL_S,
        "broker_max_poll_records": FETCH_RECORDS,
        "consumer_metadata_max_age_ms": 30_000,  # so that added partitions are soon read
        "key_serializer": "raw",
        "value_serializer": "raw",
        "stream_recovery_delay": 0.0,
        "table_standby_replicas": 0,
        "topic_allow_declare": False,
        "topic_disable_leader": True,
        "web_enabled": False,
    }


def build_app(
    bus: Bus,
    relay: Relay,
    on_revoked: Callable[[], Any],
    on_assigned: Callable[[set[TP]], Any],
) -> App:
    """The app that feeds `relay`, and awaits the two callbacks in each rebalance."""
    # The agent takes each message at once, so its buffer never holds more than one fetch.
    app = App(bus.topic(WORKERS), stream_buffer_maxsize=1 << 20, **settings_for(bus))
    inputs = app.topic(*map(bus.topic, SHIP_INPUTS), acks=False, allow_empty=True)

    @app.agent(inputs)
    async def admit_inputs(stream: StreamT) -> None:
        async for event in stream.events():
            timestamp_s = max(event.message.timestamp or 0, 0)  # a record may have none
            relay.add(bus.message(event.message), round(timestamp_s * 1000))

    async def revoked(*_: object, **__: object) -> None:
        await on_revoked()

    async def assigned(_: object, /, *arguments: Any, **__: object) -> None:
        await on_assigned(arguments[0])

    app.on_partitions_revoked.connect(revoked, weak=False)
    app.on_partitions_assigned.connect(assigned, weak=False)
    app.finalize()
    app.consumer.relay = relay  # type: ignore[attr-defined]
    return app
