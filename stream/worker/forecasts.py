"""Follows the forecast topic from its start. The weather desk works in a thread of its own."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from stream.bus.connection import Bus, close, read_whole
from stream.bus.topics import FORECAST_ERRORS
from stream.core.message import FORECASTS, Message
from stream.core.outputs import rejected
from stream.core.weather import WeatherDesk
from twin.errors import InputError
from twin.sea.sea import Sea, SharedSea

log = logging.getLogger(__name__)

CATCH_UP_S = 2.0  # the most that telemetry waits for a forecast that was sent before it
SHARED_KEPT = 3  # a solver may be about to open the last but one
MAX_WINDS = 100_000


class ForecastFollower:
    def __init__(
        self, bus: Bus, folder: Path, on_news: Callable[[list[Message], bool], None]
    ) -> None:
        """`on_news` gets what the desk has to publish, and whether the sea has changed."""
        self.sea = Sea()
        self.shared: SharedSea = self.sea.share(folder)
        self.loaded = asyncio.Event()
        self._bus, self._folder, self._on_news = bus, folder, on_news
        self._desk = WeatherDesk()
        self._on_disk = deque([self.shared])
        self._winds: deque[tuple[float, float, float, float, float]] = deque(maxlen=MAX_WINDS)
        self._positions: dict[TopicPartition, int] = {}
        self._progress = asyncio.Condition()

    def observe_wind(self, lat: float, lon: float, time_s: float, u: float, v: float) -> None:
        self._winds.append((lat, lon, time_s, u, v))

    async def catch_up(self) -> None:
        """Waits for the forecasts that are on the topic now, as a replay would have them."""
        with suppress(TimeoutError, KafkaError):
            async with asyncio.timeout(CATCH_UP_S):
                ends = await self._offsets.end_offsets(list(self._positions))
                async with self._progress:
                    await self._progress.wait_for(lambda: self._has_read(ends))

    def _has_read(self, ends: dict[TopicPartition, int]) -> bool:
        return all(self._positions[partition] >= end for partition, end in ends.items())

    async def run(self, partitions: int, offsets: AIOKafkaConsumer) -> None:
        """`offsets` asks for offsets. This consumer's own requests would queue behind its fetch."""
        self._offsets = offsets
        consumer = self._bus.consumer(max_partition_fetch_bytes=8 << 20)
        try:
            await consumer.start()
            if snapshots := [r.value async for r in read_whole(self._bus, FORECAST_ERRORS, 0)]:
                self._desk.restore(snapshots[-1])
            topic = self._bus.topic(FORECASTS)
            assigned = [TopicPartition(topic, partition) for partition in range(partitions)]
            consumer.assign(assigned)
            self._positions = await offsets.beginning_offsets(assigned)
            at_start = await offsets.end_offsets(assigned)
            while True:
                if self._has_read(at_start):
                    self.loaded.set()
                await self._read(consumer)
        finally:
            await close(consumer)

    async def _read(self, consumer: AIOKafkaConsumer) -> None:
        batches = await consumer.getmany(timeout_ms=1000)
        messages = [self._bus.message(record) for batch in batches.values() for record in batch]
        if messages or self._winds:
            outputs, shared = await asyncio.to_thread(self._work_on, messages)
            if shared is not None:
                self.sea, self.shared = self._desk.sea, shared
            self._on_news(outputs, shared is not None)
        for partition in self._positions:
            self._positions[partition] = await consumer.position(partition)
        async with self._progress:
            self._progress.notify_all()

    def _work_on(self, messages: list[Message]) -> tuple[list[Message], SharedSea | None]:
        desk, outputs = self._desk, []
        while self._winds:
            desk.observe_wind(*self._winds.popleft())
        for message in messages:
            try:
                outputs += desk.receive(message)
            except InputError as error:
                outputs.append(rejected(message, str(error)))
            except Exception as error:
                log.exception("a forecast message failed")
                outputs.append(rejected(message, f"the service failed on this message: {error!r}"))
        if desk.sea.version == self.sea.version:
            return outputs, None
        outputs.append(Message(FORECAST_ERRORS, "errors", desk.snapshot()))
        self._on_disk.append(desk.sea.share(self._folder))
        if len(self._on_disk) > SHARED_KEPT:
            self._on_disk.popleft().discard()
        return outputs, self._on_disk[-1]
