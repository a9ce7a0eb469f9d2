"""The desk's backend for a service in the page's own process, such as the demo's."""

import asyncio
import threading
from collections.abc import Callable, Iterable

from stream.bus.connection import Bus
from stream.core.loop import Loop
from stream.core.message import FORECASTS, Message
from stream.shore.desk.refusals import Refusal
from stream.shore.live_twin import copy_twin, read_live_twin
from stream.simulator.closed_loop import Service
from twin.twin import Twin


class LocalBackend:
    """A `Backend` for an in-process service, which the desk and the ships share by a lock.

    All that goes in and comes out is passed to `show`, and kept for reports.
    """

    def __init__(self) -> None:
        self.service: Service | None = None
        self.bus: Bus | None = None  # where the twins are, unless the service is a `Loop`
        self.show: Callable[[Message], None] = lambda _: None
        self._turn = threading.Lock()
        self._history: list[Message] = []

    def send(self, message: Message) -> list[Message]:
        """Everything that the service publishes because of `message`."""
        with self._turn:
            if self.service is None:
                raise Refusal(503, "the demo's service is not running")
            outputs = self.service.send(message)
            for each in (message, *outputs):
                self.show(each)
                if each.topic != FORECASTS:
                    self._history.append(each)
        return outputs

    async def publish(self, messages: Iterable[Message]) -> int:
        """Sends each message to the service, and returns their number."""
        return await asyncio.to_thread(lambda: len(list(map(self.send, messages))))

    async def twin(self, ship_id: str) -> Twin:
        """A copy of a ship's twin. Raises `InputError` if she has none."""
        if self.bus:
            return await read_live_twin(self.bus, ship_id)
        return await asyncio.to_thread(self._copy_twin, ship_id)

    def _copy_twin(self, ship_id: str) -> Twin:
        with self._turn:
            vessels = self.service.fleet.vessels if isinstance(self.service, Loop) else {}
            return copy_twin(vessels.get(ship_id), ship_id)

    async def history(self, topics: tuple[str, ...], take: Callable[[list[Message]], None]) -> None:
        """Passes `take` every message of these topics that has gone in or come out."""
        take([message for message in self._history if message.topic in topics])
