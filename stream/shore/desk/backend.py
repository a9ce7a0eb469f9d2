"""What the desk needs of the service: a way to publish, each ship's twin, and her history."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import aclosing
from dataclasses import dataclass
from typing import Protocol

from stream.bus.connection import Bus
from stream.bus.follow import EVERYTHING, follow
from stream.bus.publish import publish
from stream.core.message import Message
from stream.shore.live_twin import read_live_twin
from twin.twin import Twin


class Backend(Protocol):
    """The protocol by which the desk reaches the service, on Kafka or in this process."""

    async def publish(self, messages: Iterable[Message]) -> int:
        """Publishes the messages, and returns their number once the service has them all."""

    async def twin(self, ship_id: str) -> Twin:
        """A copy of a ship's twin. Raises `InputError` if none is stored yet."""

    async def history(self, topics: tuple[str, ...], take: Callable[[list[Message]], None]) -> None:
        """Passes `take` all that is retained of these topics, batch by batch."""


@dataclass(frozen=True)
class KafkaBackend:
    """The service on Kafka. A twin is as of its last checkpoint."""

    bus: Bus

    async def publish(self, messages: Iterable[Message]) -> int:
        """Publishes the messages, and returns their number once Kafka has them all."""
        return await asyncio.to_thread(publish, self.bus, messages)

    async def twin(self, ship_id: str) -> Twin:
        """A ship's twin from her last checkpoint. Raises `InputError` if she has none."""
        await self.bus.check()
        return await read_live_twin(self.bus, ship_id)

    async def history(self, topics: tuple[str, ...], take: Callable[[list[Message]], None]) -> None:
        """Passes `take` all that Kafka retains of these topics, batch by batch."""
        await self.bus.check()
        async with aclosing(follow(self.bus, topics, EVERYTHING)) as batches:
            async for messages, caught_up in batches:
                take(messages)
                if caught_up:
                    return
