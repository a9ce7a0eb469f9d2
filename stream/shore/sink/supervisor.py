"""Runs a sink in a child process of a worker, so that it can't slow the advice."""

import asyncio
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from stream.bus.connection import Bus
from stream.output.logs import start_logging
from stream.shore.shutdown import run_until_signal
from stream.shore.sink.influx import InfluxSettings

log = logging.getLogger(__name__)

NICENESS = 5  # on a busy machine, the solvers go first
RESTART_S, STOP_S = 5.0, 10.0


@contextmanager
def supervised_sink(
    bus: Bus, influx: InfluxSettings, partitions: int, log_level: str
) -> Iterator[None]:
    """Runs a sink process for as long as the block lasts, and restarts it if it dies."""
    stop = threading.Event()

    def keep() -> None:
        while not stop.is_set():
            sink = multiprocessing.get_context("spawn").Process(
                target=_work, args=(bus, influx, partitions, log_level), name="sink"
            )
            sink.start()
            while sink.is_alive() and not stop.wait(0.2):
                pass
            sink.terminate()
            sink.join(STOP_S)
            sink.kill()
            if not stop.wait(RESTART_S):
                log.error("the sink ended with code %s, and will start again", sink.exitcode)

    keeper = threading.Thread(target=keep, name="sink keeper")
    keeper.start()
    try:
        yield
    finally:
        stop.set()
        keeper.join()


def _work(bus: Bus, influx: InfluxSettings, partitions: int, log_level: str) -> None:
    os.nice(NICENESS)
    start_logging(log_level)
    from stream.shore.sink.sink import Sink

    async def run() -> None:
        loop, worker = asyncio.get_running_loop(), multiprocessing.parent_process()
        assert worker

        def orphaned() -> None:
            loop.remove_reader(worker.sentinel)
            signal.raise_signal(signal.SIGTERM)

        loop.add_reader(worker.sentinel, orphaned)
        await Sink(bus, influx, partitions).run()

    run_until_signal(run())
