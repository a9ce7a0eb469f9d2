"""Puts messages on the bus, for commands that only send."""

import asyncio
from collections import deque
from collections.abc import Iterable

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from stream.bus.connection import Bus, Unreachable, close
from stream.bus.topics import create_topics
from stream.core.message import Message

IN_FLIGHT = 200
CONFIRM_TIMEOUT_S = 60


async def send(bus: Bus, producer: AIOKafkaProducer, message: Message) -> asyncio.Future:
    """Queues `message`. The future resolves once Kafka has it."""
    key = None if message.key is None else message.key.encode()
    return await producer.send(bus.topic(message.topic), message.value, key)


async def _publish(bus: Bus, messages: Iterable[Message]) -> int:
    await bus.check()
    topics: set[str] = set()
    unconfirmed: deque[asyncio.Future] = deque()
    count = 0
    producer = bus.producer(linger_ms=5)
    try:
        await producer.start()
        for message in messages:
            if message.topic not in topics:
                topics.update(await create_topics(bus, (message.topic,)))
            unconfirmed.append(await send(bus, producer, message))
            count += 1
            if len(unconfirmed) > IN_FLIGHT:
                await asyncio.wait_for(unconfirmed.popleft(), CONFIRM_TIMEOUT_S)
        await asyncio.wait_for(asyncio.gather(*unconfirmed), CONFIRM_TIMEOUT_S)
    finally:
        await close(producer)
    return count


def publish(bus: Bus, messages: Iterable[Message]) -> int:
    """Sends messages, waits until Kafka has them all, and returns their number.

    Missing topics are created. Raises `Unreachable` if the broker does not take them.
    """
    try:
        return asyncio.run(_publish(bus, messages))
    except (KafkaError, TimeoutError) as error:
        raise Unreachable(
            f"Kafka at {bus.broker} did not take every message ({error!r}). It is safe to send "
            "them all again"
        ) from None
