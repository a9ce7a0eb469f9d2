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
    """The service behind the page."""

    async def publish(self, messages: Iterable[Message]) -> int:
        """Returns the number of messages, once the service has them all."""

    async def twin(self, ship_id: str) -> Twin:
        """A copy of a ship's twin. Raises `InputError` if none is stored yet."""

    async def history(self, topics: tuple[str, ...], take: Callable[[list[Message]], None]) -> None:
        """Passes `take` all that is retained of these topics, batch by batch."""


@dataclass(frozen=True)
class KafkaBackend:
    """The service on Kafka. A twin is as of its last checkpoint."""

    bus: Bus

    async def publish(self, messages: Iterable[Message]) -> int:
        return await asyncio.to_thread(publish, self.bus, messages)

    async def twin(self, ship_id: str) -> Twin:
        await self.bus.check()
        return await read_live_twin(self.bus, ship_id)

    async def history(self, topics: tuple[str, ...], take: Callable[[list[Message]], None]) -> None:
        await self.bus.check()
        async with aclosing(follow(self.bus, topics, EVERYTHING)) as batches:
            async for messages, caught_up in batches:
                take(messages)
                if caught_up:
                    return
