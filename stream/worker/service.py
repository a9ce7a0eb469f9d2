"""A worker's life: it answers probes, waits for the broker, works, and stops on a signal."""

import asyncio
import logging
import os
import signal
import socket
import threading
from pathlib import Path

from aiokafka.errors import KafkaError

from stream.bus.audit import audit_topics
from stream.bus.connection import Bus
from stream.bus.outbox import Outbox
from stream.bus.topics import INBOX, create_topics
from stream.core.message import HEALTH
from stream.core.outputs import outgoing
from stream.worker.layout import shard_count
from stream.worker.metrics import Metrics
from stream.worker.options import WorkerOptions
from stream.worker.probes import serve_probes
from stream.worker.scratch import scratch_folder
from stream.worker.worker import Worker
from twin.errors import InputError

log = logging.getLogger(__name__)

STOP_S = 25.0  # from the signal to the exit: under the 30 s that Kubernetes allows by default
RESTART_S = 1.0
AUDIT_AGAIN_S = 5.0
HEALTH_INTERVAL_S = 10.0
MAX_QUEUED_REPORTS = 360  # an hour of them waits out an outage


async def serve(bus: Bus, options: WorkerOptions) -> None:
    """Runs a worker until SIGTERM or SIGINT, and ends the process if it then takes `STOP_S`.

    Raises:
        InputError: For what no retry mends, such as a refused login or data of a later release.
    """
    stop = _stop_on_signals()
    with scratch_folder(options.data) as folder:
        service = _Service(bus, options, folder)
        async with serve_probes(options.host, options.port, service.registry, service.not_ready):
            await service.run(stop)


def _stop_on_signals() -> asyncio.Event:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    deadline = threading.Timer(STOP_S, _exit_now)
    deadline.daemon = True

    def handle(*_: object) -> None:  # not the loop's kind of handler, which a busy loop never runs
        if deadline.ident is None:
            deadline.start()
            loop.call_soon_threadsafe(stop.set)

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, handle)
    return stop


def _exit_now() -> None:
    log.error("the worker did not stop in %g s, and exits now. No input is lost", STOP_S)
    os._exit(0)


class _Service:
    """Starts a `Worker` whenever the broker and the topics allow, and reports on it."""

    def __init__(self, bus: Bus, options: WorkerOptions, folder: Path | None) -> None:
        self._bus, self._options, self._folder = bus, options, folder
        self._metrics = Metrics()
        self.registry = self._metrics.registry
        self._worker: Worker | None = None
        self._waiting_for = "waiting for the broker"
        self._topic_faults: list[str] = []
        self._topics_exist = asyncio.Event()

    def not_ready(self) -> str | None:
        """Why the worker is not ready, or None if it is."""
        return self._worker.not_ready() if self._worker else self._waiting_for

    async def run(self, stop: asyncio.Event) -> None:
        reporter = asyncio.create_task(self._report_health())
        try:
            while not stop.is_set():
                try:
                    await self._run_worker(stop)
                except* InputError as errors:
                    raise _first(errors) from None
                except* (KafkaError, ConnectionError, TimeoutError) as errors:
                    self._worker = None
                    self._waiting_for = f"starting again after {_first(errors)!r}"
                    log.error("the worker will start again: %r", _first(errors))
                    await asyncio.sleep(RESTART_S)
        finally:
            reporter.cancel()
            await asyncio.wait([reporter])

    async def _run_worker(self, stop: asyncio.Event) -> None:
        waits = [asyncio.create_task(self._prepare()), asyncio.create_task(stop.wait())]
        await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        for wait in waits:
            wait.cancel()
        if not stop.is_set():
            partitions = waits[0].result()
            assert isinstance(partitions, dict)
            self._worker = Worker(self._bus, self._options, partitions, self._folder, self._metrics)
            await self._worker.run(stop)

    async def _prepare(self) -> dict[str, int]:
        """Returns each topic's partition count, once the broker answers and the topics are fit."""
        await self._bus.wait()
        counts = await create_topics(self._bus, partitions=self._options.partitions)
        self._topics_exist.set()
        while True:
            faults = await audit_topics(self._bus)
            for text, fatal in faults:
                if text not in self._topic_faults:
                    log.log(logging.ERROR if fatal else logging.WARNING, "%s", text)
            self._topic_faults = [fault.text for fault in faults]
            if not (blocking := [fault.text for fault in faults if fault.fatal]):
                return counts | {INBOX: await shard_count(self._bus, at_first=counts[INBOX])}
            self._waiting_for = "; ".join(blocking)
            await asyncio.sleep(AUDIT_AGAIN_S)

    async def _report_health(self) -> None:
        """It has an outbox of its own, so that a stall of the outputs can still be told."""
        name, outbox = f"{socket.gethostname()}:{self._options.port}", Outbox(self._bus)
        await self._topics_exist.wait()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(outbox.run())
            while True:
                await asyncio.sleep(HEALTH_INTERVAL_S)
                warnings = [*self._topic_faults, *(self._worker.warnings() if self._worker else ())]
                health = self._metrics.health(name, self.not_ready(), warnings)
                if outbox.waiting < MAX_QUEUED_REPORTS:
                    outbox.put([outgoing(HEALTH, name, health, health.as_of)])


def _first(error: BaseException) -> BaseException:
    return _first(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
