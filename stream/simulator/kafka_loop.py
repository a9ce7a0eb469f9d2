"""The service as a simulated ship sees it through Kafka: send a message, get what it causes."""

import asyncio
import multiprocessing
import tempfile
import time
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Self

import msgspec
from aiokafka import TopicPartition

from control.advice import Advice
from control.order import Order
from stream.bus.broker import free_port
from stream.bus.connection import Bus, close
from stream.bus.publish import send
from stream.bus.topics import create_topics, has_workers
from stream.core.active_order import ActiveOrder
from stream.core.intake import decode_input, decode_samples
from stream.core.limits import Settings
from stream.core.message import ADVICE, ALERTS, REJECTED, TELEMETRY, TWIN, VOYAGES, Message
from twin.alert import Alert
from twin.errors import InputError
from twin.sample import Fix

PATIENCE_S = 600  # on a new machine, the first advice waits for the solvers to compile
OUTPUTS = (ADVICE, TWIN, ALERTS, REJECTED)


class KafkaLoop:
    """The service reached through Kafka, with `Loop`'s `send`. It runs a worker if none is up."""

    def __init__(self, bus: Bus, settings: Settings | None = None) -> None:
        self._bus, self._settings = bus, settings or Settings()
        self._runner = asyncio.Runner()
        self._cleanup = AsyncExitStack()
        self._worker: multiprocessing.process.BaseProcess | None = None
        # A copy of each ship's voyage, which says when advice is owed and so worth waiting for.
        self._voyages: dict[str, ActiveOrder] = {}
        self._advice: dict[str | None, Message] = {}  # the last that was heard for each ship

    def __enter__(self) -> Self:
        try:
            self._runner.run(self._open())
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._runner.run(self._cleanup.aclose())
        self._runner.close()

    def send(self, message: Message) -> list[Message]:
        """Publishes a message, waits for any advice it is owed, and returns the new outputs."""
        return self._runner.run(self._send(message))

    async def _open(self) -> None:
        bus = self._bus
        await bus.check()
        counts = await create_topics(bus)
        if not await has_workers(bus):
            self._start_worker()
        self._producer, self._consumer = bus.producer(), bus.consumer()
        for client in (self._producer, self._consumer):
            self._cleanup.push_async_callback(close, client)
            await client.start()
        partitions = [TopicPartition(bus.topic(t), n) for t in OUTPUTS for n in range(counts[t])]
        self._consumer.assign(partitions)
        for partition, end in (await self._consumer.end_offsets(partitions)).items():
            self._consumer.seek(partition, end)

    def _start_worker(self) -> None:
        folder = self._cleanup.enter_context(tempfile.TemporaryDirectory())
        self._worker = multiprocessing.get_context("spawn").Process(
            target=_work, args=(self._bus, self._settings, Path(folder))
        )
        self._worker.start()
        self._cleanup.callback(self._worker.join)
        self._cleanup.callback(self._worker.terminate)

    async def _send(self, message: Message) -> list[Message]:
        await asyncio.wait_for(await send(self._bus, self._producer, message), PATIENCE_S)
        owed_s = self._advice_owed(message)
        deadline, heard = time.monotonic() + PATIENCE_S, await self._hear(0)
        last = [self._advice[message.key]] if message.key in self._advice else []
        while owed_s is not None and not any(
            _settles(each, message.key, owed_s) for each in heard + last
        ):
            if time.monotonic() > deadline or (self._worker and not self._worker.is_alive()):
                raise InputError(f"no worker on {self._bus.broker} advised ship {message.key!r}")
            heard += await self._hear(500)
        self._advice |= {each.key: each for each in heard if each.topic == ADVICE}
        return heard

    async def _hear(self, timeout_ms: int) -> list[Message]:
        batches = await self._consumer.getmany(timeout_ms=timeout_ms)
        return [self._bus.message(record) for batch in batches.values() for record in batch]

    def _advice_owed(self, message: Message) -> float | None:
        """The time of the advice that the service owes for this message, if it owes one."""
        ship_id = message.key or ""
        if message.topic == VOYAGES:
            self._voyages.pop(ship_id, None)
            self._advice.pop(ship_id, None)
            if message.value:
                self._voyages[ship_id] = ActiveOrder(decode_input(message.value, Order), message, 0)
        voyage = self._voyages.get(ship_id)
        if message.topic != TELEMETRY or voyage is None:
            return None
        fixes = [
            Fix(time_s=sample.time.timestamp(), lat=sample.lat, lon=sample.lon)
            for sample in decode_samples(message.value or b"")
            if sample.lat is not None and sample.lon is not None
        ]
        trigger = voyage.trigger(fixes[-1], forecast="") if fixes else None
        if trigger is None or not voyage.is_routine(trigger, self._settings.advice_interval_s):
            return None
        voyage.routine = trigger
        if trigger.close_by:
            del self._voyages[ship_id]
        elif self._worker is None:
            # Another's worker keeps its own beat, and may owe nothing at this very moment.
            return trigger.time_s - self._settings.advice_interval_s
        return trigger.time_s


def _settles(output: Message, ship_id: str | None, time_s: float) -> bool:
    """Whether `output` is the advice for this time. Word that none will come is raised."""
    if output.key != ship_id or output.value is None:
        return False
    if output.topic == ALERTS:
        alert = msgspec.json.decode(output.value, type=Alert)
        if (alert.kind, alert.state) == ("no_advice", "raised"):
            raise InputError(alert.message)
    if output.topic != ADVICE:
        return False
    return msgspec.json.decode(output.value, type=Advice).as_of.timestamp() >= time_s - 1


def _work(bus: Bus, settings: Settings, folder: Path) -> None:
    from stream.output.logs import start_logging
    from stream.worker.options import WorkerOptions
    from stream.worker.service import serve

    start_logging("ERROR")
    asyncio.run(serve(bus, WorkerOptions(folder, port=free_port(), settings=settings)))
