"""Publishes in order, and keeps trying through an outage. A retry may repeat a message."""

import asyncio
import logging
from collections.abc import Iterable
from contextlib import suppress

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, MessageSizeTooLargeError

from stream.bus.connection import Bus, close
from stream.bus.topics import INBOX, INTERNAL_MESSAGE_BYTES
from stream.core.message import Message

log = logging.getLogger(__name__)

ROUND = 1000  # messages sent before their acknowledgements are awaited
ROUND_TIMEOUT_S = 30
RETRY_S = 1.0


class Outbox:
    """A queue of messages to publish. Keep `run` going in a task."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._waiting: list[Message] = []
        self.confirmed = 0  # how many messages Kafka has acknowledged
        self.failure = ""  # why the last attempt failed, if it did
        self._work = asyncio.Event()
        self._progress = asyncio.Condition()

    @property
    def waiting(self) -> int:
        """How many messages Kafka has yet to acknowledge."""
        return len(self._waiting)

    def put(self, messages: Iterable[Message]) -> None:
        """Queues messages to publish, and returns at once."""
        self._waiting += messages
        if self._waiting:
            self._work.set()

    async def flush(self, leave: int = 0) -> None:
        """Returns once Kafka has all that was put so far, but for the last `leave`."""
        goal = self.confirmed + len(self._waiting) - leave
        async with self._progress:
            await self._progress.wait_for(lambda: self.confirmed >= goal)

    async def run(self) -> None:
        """Publishes the queue in order for ever, and retries until Kafka takes each message."""
        while True:
            # A producer that has failed once may have lost its place in its sequence.
            producer = self._bus.producer(max_request_size=INTERNAL_MESSAGE_BYTES)
            try:
                await producer.start()
                while True:
                    await self._work.wait()
                    await self._publish_round(producer)
            except (KafkaError, OSError) as error:
                self.failure = self.failure or repr(error)
                log.warning("%d messages wait to be published: %r", len(self._waiting), error)
            finally:
                await close(producer)
            await asyncio.sleep(RETRY_S)

    async def _publish_round(self, producer: AIOKafkaProducer) -> None:
        messages = self._waiting[:ROUND]
        async with asyncio.timeout(ROUND_TIMEOUT_S):
            receipts = [await self._send(producer, message) for message in messages]
            results = await asyncio.gather(*receipts, return_exceptions=True)
        for message, result in zip(messages, results, strict=True):
            if isinstance(result, MessageSizeTooLargeError) and message.topic != INBOX:
                log.error("%s refused a message for %r as too large", message.topic, message.key)
            elif isinstance(result, BaseException):
                self.failure = f"{self._bus.topic(message.topic)} answered {result!r}"
                raise result
        del self._waiting[: len(messages)]
        self.confirmed += len(messages)
        self.failure = ""
        if not self._waiting:
            self._work.clear()
        async with self._progress:
            self._progress.notify_all()

    async def _send(self, producer: AIOKafkaProducer, message: Message) -> asyncio.Future:
        key = None if message.key is None else message.key.encode()
        partition = message.partition if message.topic == INBOX else None
        receipt = await producer.send(self._bus.topic(message.topic), message.value, key, partition)
        receipt.add_done_callback(_look_at)
        return receipt


def _look_at(receipt: asyncio.Future) -> None:
    """Keeps asyncio from logging each failure of a round that was given up."""
    with suppress(asyncio.CancelledError):
        receipt.exception()
