"""One worker: Faust and the relay in front, shards in the middle, solvers behind."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import BrokerResponseError, KafkaError
from faust.types import TP

from stream.bus.connection import Bus, close
from stream.bus.outbox import Outbox
from stream.bus.topics import INBOX
from stream.core.fleet import Fleet
from stream.core.message import FORECASTS, TELEMETRY, Message
from stream.worker.alerts import PublishedAlerts
from stream.worker.app import SESSION_TIMEOUT_S, build_app
from stream.worker.dispatch import Dispatcher
from stream.worker.forecasts import ForecastFollower
from stream.worker.inbox import shard_of
from stream.worker.metrics import Metrics
from stream.worker.options import WorkerOptions
from stream.worker.pauses import PauseDetector
from stream.worker.relay import Relay
from stream.worker.shard import Shard, WorkerContext
from stream.worker.stalls import Backlog, StallMonitor
from stream.worker.warm_up import compile_twin
from twin.errors import InputError

log = logging.getLogger(__name__)

MEASURE_EVERY_S = 1.0
MEASURE_TIMEOUT_S = 5.0
LITTLE_LAG = 5000  # records. With more, a ship that seems silent may only be unread
HANDOVER_S = 15.0  # the most that the last checkpoints may take
APP_STOP_S = 4.0
RECONCILE_EVERY_S = 5.0
# After a recovery, the advice that is owed settles its own alerts. They wait this long for it.
SETTLE_S = 30.0
# Plans are reviewed once a cycle's pieces have stopped coming, or else at the longer interval.
FORECAST_QUIET_S, FORECAST_REVIEW_S = 2.0, 120.0


class Worker:
    """The running service: the relay, the shards, the forecasts and the solvers."""

    def __init__(
        self,
        bus: Bus,
        options: WorkerOptions,
        partitions: dict[str, int],
        folder: Path | None,
        metrics: Metrics,
    ) -> None:
        self._bus, self._partitions, self._metrics = bus, partitions, metrics
        self._weather = ForecastFollower(bus, folder, self._forecast_updated)
        outbox = Outbox(bus)
        self._context = WorkerContext(
            bus,
            options,
            self._weather,
            outbox,
            PublishedAlerts(bus, outbox),
            metrics,
            PauseDetector(pause_s=0.75 * SESSION_TIMEOUT_S),
            asyncio.Event(),
        )
        self._relay = Relay(bus, partitions[INBOX], metrics)
        self._shards: dict[int, Shard] = {}
        self._shard_tasks: dict[int, asyncio.Task] = {}
        self._dispatcher = Dispatcher(self._shards, self._context)
        self._stalls = StallMonitor()
        self._assigned: set[TP] | None = None  # None while the group is rebalancing
        self._broker_fault = self._alerts_fault = ""
        self._forecast_outputs: list[Message] = []
        self._sea_changed = asyncio.Event()

    def not_ready(self) -> str | None:
        """Why the worker is not ready, or None if it is."""
        if reason := self._broker_fault or self._stalls.stall():
            return reason
        if self._assigned is None:
            return "waiting for partitions"
        if not self._weather.loaded.is_set():
            return "reading the forecasts"
        if any(shard.fleet is None for shard in self._shards.values()):
            return "restoring ships"
        return None

    def warnings(self) -> list[str]:
        """Sentences on faults that need mending, though they don't stop the worker."""
        unopened = [ship_id for _, fleet in self._fleets() for ship_id in fleet.damaged]
        damaged = unopened and f"{len(unopened)} checkpoints can't be opened: {unopened[:10]}"
        return [text for text in (self._weather.disk_fault, self._alerts_fault, damaged) if text]

    def _fleets(self) -> list[tuple[Shard, Fleet]]:
        return [(shard, fleet) for shard in self._shards.values() if (fleet := shard.fleet)]

    async def run(self, stop: asyncio.Event) -> None:
        """Works until `stop` is set, and then checkpoints. Raises if a part fails for good."""
        offsets = self._bus.consumer()  # only ever asked for offsets
        try:
            await offsets.start()
            async with asyncio.TaskGroup() as self._tasks:
                duties = [
                    self._context.pauses.run(),
                    self._context.outbox.run(),
                    self._relay.run(),
                    self._dispatcher.run(),
                    self._prepare_and_read_forecasts(offsets),
                    self._review_plans(),
                    self._measure(offsets),
                    self._reconcile_alerts(offsets),
                ]
                running = [self._tasks.create_task(duty) for duty in duties]
                while not stop.is_set():
                    await self._consume(stop)
                for task in (*running, *self._shard_tasks.values()):
                    task.cancel()
        finally:
            await close(offsets)

    async def _prepare_and_read_forecasts(self, offsets: AIOKafkaConsumer) -> None:
        """Compiles the twin and then follows the forecasts. The shards wait for both."""
        await asyncio.to_thread(compile_twin)
        await self._weather.run(self._partitions[FORECASTS], offsets)

    async def _consume(self, stop: asyncio.Event) -> None:
        """Runs Faust until it crashes, as it may in an outage, or until the worker is to stop."""
        app = build_app(self._bus, self._relay, self._revoked, self._take_up)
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
            await asyncio.wait([asyncio.create_task(app.stop())], timeout=APP_STOP_S)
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
        """Stores a checkpoint. The shards run on, since Kafka will give most partitions back."""
        self._assigned = None
        await self._checkpoint()

    async def _take_up(self, assigned: set[TP]) -> None:
        """Starts and stops shards, so that whoever reads telemetry partition n holds shard n."""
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
        self._forecast_updated([], False)

    def _forecast_updated(self, outputs: list[Message], changed: bool) -> None:
        """Publishes the forecasts' outputs, which every worker makes, if this one has shard 0."""
        self._forecast_outputs += outputs
        if self._assigned is not None:
            outputs, self._forecast_outputs = self._forecast_outputs, []
            if 0 in self._shards:
                self._metrics.count(outputs)
                self._context.outbox.put(outputs)
        if changed:
            self._sea_changed.set()

    async def _review_plans(self) -> None:
        """Tells the fleets of a new cycle once, though it comes in many pieces."""
        while await self._sea_changed.wait():
            with suppress(TimeoutError):
                async with asyncio.timeout(FORECAST_REVIEW_S):
                    while self._sea_changed.is_set():
                        self._sea_changed.clear()
                        await asyncio.sleep(FORECAST_QUIET_S)
            for _, fleet in self._fleets():
                fleet.forecast_changed()
                await self._context.pauses.yield_if_due()
            self._context.work.set()

    async def _reconcile_alerts(self, offsets: AIOKafkaConsumer) -> None:
        """Corrects the alerts that a crash, an outage or a former owner has left wrong."""
        alerts, shards = self._context.alerts, self._partitions[INBOX]
        while True:
            await asyncio.sleep(RECONCILE_EVERY_S)
            before = self._fleets()
            try:
                await alerts.refresh(offsets)
            except (KafkaError, OSError, InputError) as error:
                if not self._alerts_fault:
                    log.warning("the published alerts can't be checked: %r", error)
                self._alerts_fault = f"the published alerts can't be checked: {error!r}"
                continue
            self._alerts_fault = ""
            by_shard: defaultdict[int, dict[str, set[str]]] = defaultdict(dict)
            for ship_id, kinds in alerts.raised().items():
                by_shard[shard_of(ship_id, shards)][ship_id] = kinds
            for shard, fleet in before:
                if shard.fleet is fleet and shard.recovered_s is not None:
                    wait_s = SETTLE_S if fleet.advice_due else RECONCILE_EVERY_S / 2
                    if time.monotonic() - shard.recovered_s > wait_s:
                        shard.publish(fleet.restate_alerts(by_shard[shard.number]))

    async def _measure(self, offsets: AIOKafkaConsumer) -> None:
        """Measures lag and progress, and tells the ships of the time that passes."""
        while True:
            started_s = time.monotonic()
            await asyncio.sleep(MEASURE_EVERY_S)
            try:
                async with asyncio.timeout(MEASURE_TIMEOUT_S):
                    unread = await self._unread(offsets)
                    await self._relay.report_expired(offsets)
            except (KafkaError, OSError) as error:
                refused = isinstance(error, BrokerResponseError)
                self._broker_fault = (
                    f"Kafka: {error!r}" if refused else "the broker does not answer"
                )
                continue
            self._broker_fault = ""
            self._stalls.observe(self._backlogs(unread))
            forecasts = self._weather.positions
            lag = sum(len(span) for partition, span in unread.items() if partition not in forecasts)
            self._metrics.lag.set(lag)
            fleets = self._fleets()
            self._metrics.ships.set(sum(len(fleet.vessels) for _, fleet in fleets))
            self._metrics.advice_owed.set(sum(len(f.advice_due | f.to_review) for _, f in fleets))
            if self._weather.sea.issued_s is not None:
                self._metrics.forecast_age.set(time.time() - self._weather.sea.issued_s)
            if lag < LITTLE_LAG:
                elapsed_s = min(time.monotonic() - started_s, MEASURE_TIMEOUT_S)
                for shard, fleet in fleets:
                    shard.publish(fleet.tick(elapsed_s))

    async def _unread(self, offsets: AIOKafkaConsumer) -> dict[TopicPartition, range]:
        """The offsets that wait for this worker, in each partition that it reads."""
        positions = {shard.partition: shard.applied_to for shard in self._shards.values()}
        for partition in self._assigned or ():
            positions[TopicPartition(*partition)] = self._relay.positions.next.get(partition, 0)
        positions |= self._weather.positions
        # The forecast topic is always there, so the broker is asked even by an idle worker.
        ends = await offsets.end_offsets(
            list({*positions, TopicPartition(self._bus.topic(FORECASTS), 0)})
        )
        return {tp: range(at, ends[tp]) for tp, at in positions.items() if at is not None}

    def _backlogs(self, unread: dict[TopicPartition, range]) -> Iterator[Backlog]:
        """All work that is waiting, with causes before their effects."""
        for name, outbox in (("inputs", self._relay.outbox), ("outputs", self._context.outbox)):
            if outbox.waiting:
                yield Backlog(f"Kafka does not take the {name}", outbox.confirmed, outbox.failure)
        for shard in self._shards.values():
            if shard.failure:
                yield Backlog(f"shard {shard.number} keeps failing", None, shard.failure)
        for (topic, number), span in unread.items():
            if span:
                yield Backlog(f"partition {number} of {topic} is not being read", span.start)
        dispatcher = self._dispatcher
        if dispatcher.asked > dispatcher.answered or any(f.advice_due for _, f in self._fleets()):
            yield Backlog("the solvers give no advice", dispatcher.answered)
