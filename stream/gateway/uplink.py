"""Empties the spool into Kafka, in compressed batches.

A sample is removed after Kafka confirms it. A crash in between sends it again, and the service
counts a repeat once.
"""

import asyncio
import logging
import time

import msgspec
from aiokafka import AIOKafkaProducer
from aiokafka.errors import (
    InvalidTimestampError,
    KafkaError,
    TopicAuthorizationFailedError,
    UnknownTopicOrPartitionError,
)

from stream.bus.connection import Bus, Unreachable, close
from stream.bus.topics import create_topics
from stream.core.message import REPLIES, TELEMETRY
from stream.gateway.spool import Spool
from twin.errors import InputError

log = logging.getLogger(__name__)

BATCH_BYTES = 100_000  # about 15 kB compressed, which a poor link carries within the timeout
TIMEOUT_S = 90
POLL_S = 0.25
MAX_PAUSE_S = 60.0
BACKLOG_SAMPLES = 300  # about one batch: so many are sent without waiting for the interval
NO_TIMESTAMP = -1  # in Kafka's record format
# The clients would otherwise refresh and reconnect every few minutes, at the satellite's price.
QUIET = {"metadata_max_age_ms": 6 * 3_600_000, "connections_max_idle_ms": None}


class Uplink:
    """Sends the spool's samples to Kafka every `every_s` seconds, and retries after a failure."""

    def __init__(self, bus: Bus, spool: Spool, every_s: float) -> None:
        self.sent = 0
        self.failing = False  # whether the last attempt to send failed
        self._bus = bus
        self._spool = spool
        self._every_s = every_s
        self._producer: AIOKafkaProducer | None = None
        self._timestamp_ms: int | None = None  # None stamps each record with the local clock

    async def _connected(self) -> AIOKafkaProducer:
        if self._producer is None:
            await self._bus.check()
            await create_topics(self._bus, (TELEMETRY,))
            self._producer = self._bus.producer(
                compression_type="gzip", request_timeout_ms=1000 * TIMEOUT_S, **QUIET
            )
            await self._producer.start()
        return self._producer

    async def _send(self, name: str, ship_id: str, value: bytes) -> None:
        producer = await self._connected()
        topic, key = self._bus.topic(name), ship_id.encode()
        try:
            await producer.send_and_wait(topic, value, key, timestamp_ms=self._timestamp_ms)
        except InvalidTimestampError:
            if self._timestamp_ms == NO_TIMESTAMP:
                raise
            log.warning("Kafka refuses this computer's clock: set it. Sending goes on without it")
            self._timestamp_ms = NO_TIMESTAMP
            await self.disconnect()  # the refusal left a gap in the producer's sequence numbers
            await self._send(name, ship_id, value)

    async def send_all(self) -> None:
        """Sends until the spool is empty. Raises `KafkaError`, `OSError` or `InputError`."""
        refusal = await self._send_replies()
        while len(self._spool):
            last, ship_id, batch = self._spool.oldest(BATCH_BYTES)
            async with asyncio.timeout(TIMEOUT_S):
                await self._send(TELEMETRY, ship_id, b"[%b]" % b",".join(batch))
            self._spool.remove(last)
            self.sent += len(batch)
            refusal = refusal or await self._send_replies()
        if refusal:
            raise refusal

    async def _send_replies(self) -> KafkaError | None:
        """Returns the error if the shore does not take replies, which must not stop the samples."""
        while replies := self._spool.unsent_replies():
            try:
                async with asyncio.timeout(TIMEOUT_S):
                    await self._send(REPLIES, replies[0].ship_id, msgspec.json.encode(replies[0]))
            except (TopicAuthorizationFailedError, UnknownTopicOrPartitionError) as error:
                await self.disconnect()
                return error
            self._spool.remove_oldest_reply()
        return None

    async def disconnect(self) -> None:
        """Closes the producer. The next send connects again."""
        producer, self._producer = self._producer, None
        if producer:
            await close(producer)

    async def run(self) -> None:
        """Sends for ever: replies, the first samples and a backlog at once, the rest in turn."""
        due, pause_s = 0.0, 0.0
        while True:
            await asyncio.sleep(POLL_S)
            waiting = len(self._spool)
            urgent = waiting >= BACKLOG_SAMPLES or bool(self._spool.unsent_replies())
            if not (waiting or urgent) or (time.monotonic() < due and (pause_s or not urgent)):
                continue
            try:
                await self.send_all()
            except (KafkaError, OSError, InputError) as error:
                # Even a refused login must not stop the spooling: the shore may mend it.
                level = logging.WARNING if isinstance(error, Unreachable) else logging.ERROR
                log.log(level, "%d samples wait in the spool: %s", waiting, str(error) or "timeout")
                await self.disconnect()
                pause_s = min(max(1.5 * pause_s, 1), MAX_PAUSE_S, max(self._every_s, 1))
            else:
                if pause_s:
                    log.info("the link is back, and the spool is empty")
                pause_s = 0
            self.failing = bool(pause_s)
            due = time.monotonic() + (pause_s or self._every_s)
