"""One worker: Faust and the relay in front, shards in the middle, solvers behind."""

import asyncio
import logging
import socket
import time
from pathlib import Path

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError
from faust.types import TP

from stream.bus.connection import Bus, close
from stream.bus.outbox import Outbox
from stream.bus.topics import INBOX
from stream.core.message import FORECASTS, HEALTH, TELEMETRY, Message
from stream.core.outputs import outgoing
from stream.worker.app import SESSION_TIMEOUT_S, build_app
from stream.worker.dispatch import Dispatcher
from stream.worker.forecasts import ForecastFollower
from stream.worker.metrics import Metrics
from stream.worker.options import WorkerOptions
from stream.worker.pauses import PauseDetector
from stream.worker.relay import Relay
from stream.worker.shard import Shard, WorkerContext
from stream.worker.warm_up import compile_twin

log = logging.getLogger(__name__)

SOUNDING_S = 1.0
SOUNDING_TIMEOUT_S = 5.0
LITTLE_LAG = 5000
HEALTH_INTERVAL_S = 10.0
HANDOVER_S = 20.0  # the most that the last checkpoints may take


class Worker:
    def __init__(
        self,
        bus: Bus,
        options: WorkerOptions,
        partitions: dict[str, int],
        folder: Path,
        metrics: Metrics,
    ) -> None:
        self._bus, self._options, self._partitions = bus, options, partitions
        self._folder, self._metrics = folder, metrics
        self._weather = ForecastFollower(bus, folder, self._forecast_news)
        self._context = WorkerContext(
            bus,
            options,
            self._weather,
            Outbox(bus),
            metrics,
            PauseDetector(stall_s=0.75 * SESSION_TIMEOUT_S),
            asyncio.Event(),
        )
        self._relay = Relay(bus, partitions[INBOX], metrics)
        self._shards: dict[int, Shard] = {}
        self._shard_tasks: dict[int, asyncio.Task] = {}
        self._assigned: set[TP] | None = None  # None while the group is rebalancing
        self._connected = True
        self._early_news: list[Message] = []

    def hindrance(self) -> str | None:
        if not self._connected:
            return "the broker does not answer"
        if self._assigned is None:
            return "waiting for partitions"
        if not self._weather.loaded.is_set():
            return "reading the forecasts"
        if any(shard.fleet is None for shard in self._shards.values()):
            return "restoring ships"
        return None

    async def run(self, stop: asyncio.Event) -> None:
        context = self._context
        dispatcher = Dispatcher(self._shards, context)
        offsets = self._bus.consumer()
        try:
            await offsets.start()
            async with asyncio.TaskGroup() as self._tasks:
                duties = [
                    context.pauses.run(),
                    context.outbox.run(),
                    self._relay.run(),
                    self._prepare_and_read_forecasts(offsets),
                    self._take_soundings(offsets),
                    self._report_health(),
                    *(dispatcher.run() for _ in range(self._options.solvers)),
                ]
                running = [self._tasks.create_task(duty) for duty in duties]
                while not stop.is_set():
                    await self._consume(stop)
                for task in (*running, *self._shard_tasks.values()):
                    task.cancel()
        finally:
            await close(offsets)

    async def _prepare_and_read_forecasts(self, offsets: AIOKafkaConsumer) -> None:
        """Shards wait for the forecasts, and so for both."""
        await asyncio.to_thread(compile_twin)
        await self._weather.run(self._partitions[FORECASTS], offsets)

    async def _consume(self, stop: asyncio.Event) -> None:
        """Runs Faust until it crashes, as it may in an outage, or until the worker is to stop."""
        app = build_app(self._bus, self._folder, self._relay, self._revoked, self._take_up)
        endings = [asyncio.create_task(stop.wait()), asyncio.create_task(app.until_crashed())]
        try:
            await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
            if stop.is_set():
                log.info("stopping")
                await self._checkpoint()  # while the partitions are still ours
            else:
                log.error("the Faust app will start again: %r", endings[1].result())
        finally:
            self._assigned = None
            for ending in endings:
                ending.cancel()
            await asyncio.wait([asyncio.create_task(app.stop())], timeout=10)
        if not stop.is_set():
            await asyncio.sleep(1)

    async def _checkpoint(self) -> None:
        commits = [shard.commit() for shard in self._shards.values()]
        try:
            async with asyncio.timeout(HANDOVER_S):
                results = await asyncio.gather(*commits, return_exceptions=True)
        except TimeoutError as error:
            results = [error]
        for failure in filter(None, results):
            log.warning("a checkpoint was not stored, so its input will be read again: %r", failure)

    async def _revoked(self) -> None:
        """Kafka takes every partition away, and then gives most back. So the shards run on."""
        self._assigned = None
        await self._checkpoint()

    async def _take_up(self, assigned: set[TP]) -> None:
        """Whoever reads telemetry partition n holds shard n."""
        telemetry, count = self._bus.topic(TELEMETRY), self._partitions[TELEMETRY]
        ours = {n for n in range(self._partitions[INBOX]) if (telemetry, n % count) in assigned}
        for number in self._shards.keys() - ours:
            del self._shards[number]
            self._shard_tasks.pop(number).cancel()
        for number in ours - self._shards.keys():
            self._shards[number] = Shard(number, self._context)
            self._shard_tasks[number] = self._tasks.create_task(self._shards[number].run())
        self._assigned = assigned
        log.info("holding shards %s", sorted(ours))
        self._forecast_news([], False)

    def _forecast_news(self, outputs: list[Message], changed: bool) -> None:
        """Every worker reads the forecasts, and the holder of shard 0 speaks for them all."""
        self._early_news += outputs
        if self._assigned is not None:
            news, self._early_news = self._early_news, []
            if 0 in self._shards:
                self._metrics.count(news)
                self._context.outbox.put(news)
        if changed:
            for shard in self._shards.values():
                if fleet := shard.fleet:
                    fleet.forecast_changed()
            self._context.work.set()

    async def _take_soundings(self, offsets: AIOKafkaConsumer) -> None:
        """Measures the lag, and tells the ships of the time that passes while there is little."""
        while True:
            started_s = time.monotonic()
            await asyncio.sleep(SOUNDING_S)
            try:
                async with asyncio.timeout(SOUNDING_TIMEOUT_S):
                    lag = await self._lag(offsets)
            except (KafkaError, OSError):
                self._connected = False
                continue
            self._connected = True
            self._metrics.lag.set(lag)
            elapsed_s = min(time.monotonic() - started_s, SOUNDING_TIMEOUT_S)
            fleets = [(shard, fleet) for shard in self._shards.values() if (fleet := shard.fleet)]
            self._metrics.ships.set(sum(len(fleet.vessels) for _, fleet in fleets))
            self._metrics.advice_owed.set(sum(len(f.owed | f.to_review) for _, f in fleets))
            if self._weather.sea.issued_s is not None:
                self._metrics.forecast_age.set(time.time() - self._weather.sea.issued_s)
            for shard, fleet in fleets:
                if lag < LITTLE_LAG:  # else a ship that seems silent may only be unread
                    shard.publish(fleet.tick(elapsed_s))

    async def _lag(self, offsets: AIOKafkaConsumer) -> int:
        positions = {shard.partition: shard.position for shard in self._shards.values()}
        for partition in self._assigned or ():
            positions[TopicPartition(*partition)] = self._relay.passed_on.get(partition)
        # The forecast topic is always there, so the broker is asked even by an idle worker.
        ends = await offsets.end_offsets(
            [*positions, TopicPartition(self._bus.topic(FORECASTS), 0)]
        )
        return sum(max(ends[tp] - at, 0) for tp, at in positions.items() if at is not None)

    async def _report_health(self) -> None:
        name = f"{socket.gethostname()}:{self._options.port}"
        while True:
            await asyncio.sleep(HEALTH_INTERVAL_S)
            health = self._metrics.health(name)
            if self._connected:
                self._context.outbox.put([outgoing(HEALTH, name, health, health.as_of)])
