"""A worker's life: it answers probes, waits for the broker, works, and stops on a signal."""

import asyncio
import logging
import signal

from aiokafka.errors import KafkaError

from stream.bus.connection import Bus
from stream.bus.topics import INBOX, create_topics
from stream.worker.layout import shard_count
from stream.worker.metrics import Metrics
from stream.worker.options import WorkerOptions
from stream.worker.probes import serve_probes
from stream.worker.scratch import scratch_folder
from stream.worker.worker import Worker
from twin.errors import InputError

log = logging.getLogger(__name__)


async def serve(bus: Bus, options: WorkerOptions) -> None:
    stop, metrics = asyncio.Event(), Metrics()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    worker: Worker | None = None

    def hindrance() -> str | None:
        return worker.hindrance() if worker else "waiting for the broker"

    with scratch_folder(options.data) as folder:
        async with serve_probes(options.host, options.port, metrics.registry, hindrance):
            while not stop.is_set():
                try:
                    if partitions := await _topics(bus, options, stop):
                        worker = Worker(bus, options, partitions, folder, metrics)
                        await worker.run(stop)
                except* InputError as errors:
                    raise errors.exceptions[0] from None
                except* (KafkaError, ConnectionError, TimeoutError) as errors:
                    log.error("the worker will start again: %r", errors.exceptions[0])
                    worker = None
                    await asyncio.sleep(1)


async def _topics(bus: Bus, options: WorkerOptions, stop: asyncio.Event) -> dict[str, int] | None:
    """Each topic's partition count, once the broker answers. None if told to stop before then."""
    waits = [asyncio.create_task(bus.wait()), asyncio.create_task(stop.wait())]
    await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
    for wait in waits:
        wait.cancel()
    if stop.is_set():
        return None
    waits[0].result()
    counts = await create_topics(bus, partitions=options.partitions)
    return counts | {INBOX: await shard_count(bus, at_first=counts[INBOX])}
