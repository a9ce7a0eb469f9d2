"""Follows the forecast topic, and keeps the sea that the ships and the solvers use."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError

from stream.bus.connection import Bus, close, read_whole
from stream.bus.topics import FORECAST_ERRORS
from stream.core.message import FORECASTS, Message
from stream.core.outputs import rejected
from stream.core.weather import WeatherDesk
from stream.worker.superseded import offsets_to_read
from twin.errors import InputError, LaterFormat
from twin.sea.sea import Sea, SharedSea

log = logging.getLogger(__name__)

CATCH_UP_S = 2.0  # the most that telemetry waits for a forecast that was sent before it
FETCH_BYTES = 8 << 20
MAX_WINDS = 100_000
_ERRORS_KEY = "errors"


class ForecastFollower:
    """Reads the forecast topic into `sea`, decoding in a thread beside the event loop.

    Args:
        folder: For the file of fields that the solvers map. With None, each gets a copy.
        on_update: Called with messages to publish, and whether the sea has changed.
    """

    def __init__(
        self, bus: Bus, folder: Path | None, on_update: Callable[[list[Message], bool], None]
    ) -> None:
        self.sea = Sea()
        self.shared: SharedSea = self.sea.share(None)
        self.loaded = asyncio.Event()  # set once all that was there at the start has been read
        self.positions: dict[TopicPartition, int] = {}
        self.disk_fault = ""
        self._bus, self._folder, self._on_update = bus, folder, on_update
        self._desk = WeatherDesk()
        self._stored_errors: bytes | None = None
        self._winds: deque[tuple[float, float, float, float, float]] = deque(maxlen=MAX_WINDS)
        self._progress = asyncio.Condition()

    def observe_wind(self, lat: float, lon: float, time_s: float, u: float, v: float) -> None:
        """Queues a ship's measured wind, in m/s, to verify the forecasts against."""
        self._winds.append((lat, lon, time_s, u, v))

    async def catch_up(self) -> None:
        """Waits up to `CATCH_UP_S` until the forecasts now on the topic have been read."""
        with suppress(TimeoutError, KafkaError):
            async with asyncio.timeout(CATCH_UP_S):
                ends = await self._offsets.end_offsets(list(self.positions))
                async with self._progress:
                    await self._progress.wait_for(lambda: self._has_read(ends))

    def _has_read(self, ends: dict[TopicPartition, int]) -> bool:
        return all(self.positions[partition] >= end for partition, end in ends.items())

    async def run(self, partitions: int, offsets: AIOKafkaConsumer) -> None:
        """Follows the topic's `partitions` for ever.

        `offsets` is a second consumer, for offset requests, which would queue behind a fetch.
        """
        self._offsets = offsets
        consumer = self._bus.consumer(max_partition_fetch_bytes=FETCH_BYTES)
        try:
            await consumer.start()
            await self._restore()
            assigned = [TopicPartition(self._bus.topic(FORECASTS), n) for n in range(partitions)]
            starts = await offsets.beginning_offsets(assigned)
            at_start = await offsets.end_offsets(assigned)
            spans = {
                tp: await offsets_to_read(self._bus, tp, range(starts[tp], at_start[tp]))
                for tp in assigned
            }
            consumer.assign(assigned)
            self.positions = starts
            while True:
                for partition, own in spans.items():
                    self._skip_superseded(consumer, partition, own)
                if self._has_read(at_start):
                    self.loaded.set()
                await self._read(consumer, spans)
        finally:
            await close(consumer)

    async def _restore(self) -> None:
        """Restores the error model, which can be learned again if it is damaged."""
        latest = {r.key: r.value async for r in read_whole(self._bus, FORECAST_ERRORS, 0)}
        if snapshot := latest.get(_ERRORS_KEY.encode()):
            try:
                self._desk.restore(snapshot)
            except LaterFormat:
                raise
            except InputError as error:
                log.error("%s. They will be learned again", error)

    def _skip_superseded(
        self, consumer: AIOKafkaConsumer, partition: TopicPartition, spans: deque[range]
    ) -> None:
        while spans[0].stop <= self.positions[partition]:
            spans.popleft()
        if self.positions[partition] < spans[0].start:
            self.positions[partition] = spans[0].start
            consumer.seek(partition, spans[0].start)

    async def _read(
        self, consumer: AIOKafkaConsumer, spans: dict[TopicPartition, deque[range]]
    ) -> None:
        batches = await consumer.getmany(timeout_ms=1000)
        records = [
            record
            for partition, batch in batches.items()
            for record in batch
            if any(record.offset in span for span in spans[partition])
        ]
        if records or self._winds:
            outputs, shared = await asyncio.to_thread(self._take_in, records)
            if shared is not None:
                self.sea, self.shared = self._desk.sea, shared
            self._on_update(outputs, shared is not None)
        for partition in self.positions:
            self.positions[partition] = await consumer.position(partition)
        async with self._progress:
            self._progress.notify_all()

    def _take_in(self, records: list[ConsumerRecord]) -> tuple[list[Message], SharedSea | None]:
        """Returns the messages to publish, and the new sea if it has changed."""
        desk, outputs = self._desk, []
        while self._winds:
            desk.observe_wind(*self._winds.popleft())
        for record in records:
            message = self._bus.message(record)
            try:
                outputs += desk.receive(message)
            except InputError as error:
                outputs.append(rejected(message, str(error)))
            except Exception as error:
                log.exception("a forecast message failed")
                outputs.append(rejected(message, f"the service failed on this message: {error!r}"))
        if desk.sea.version == self.sea.version:
            return outputs, None
        if (snapshot := desk.snapshot()) != self._stored_errors:
            self._stored_errors = snapshot
            outputs.append(Message(FORECAST_ERRORS, _ERRORS_KEY, snapshot))
        return outputs, self._share(desk.sea)

    def _share(self, sea: Sea) -> SharedSea:
        try:
            shared, self.disk_fault = sea.share(self._folder), ""
        except OSError as error:
            fault = f"can't write to {self._folder} ({error.strerror}), so forecasts stay in memory"
            if fault != self.disk_fault:
                log.error("%s", fault)
            shared, self.disk_fault = sea.share(None), fault
        return shared
