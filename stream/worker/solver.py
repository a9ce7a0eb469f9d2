"""A process for slow work, which is replaced when it hangs or dies."""

import asyncio
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from stream.output.logs import start_logging

T = TypeVar("T")

log = logging.getLogger(__name__)

NICENESS = 5  # telemetry comes before advice


class SolverFailed(Exception):
    pass


class SolverProcess:
    def __init__(self) -> None:
        self._process: multiprocessing.process.BaseProcess | None = None
        self._waiter = ThreadPoolExecutor(1, "solver")

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.is_alive()

    async def call(self, timeout_s: float, function: Callable[..., T], *arguments: object) -> T:
        """`function(*arguments)` in the process, which is started if there is none."""
        if not self.alive:
            self._start()
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(timeout_s):
                failed, result = await loop.run_in_executor(
                    self._waiter, _exchange, self._pipe, (function, arguments)
                )
        except TimeoutError:
            self.stop()
            raise SolverFailed(f"the solver took over {timeout_s:g} s") from None
        except (EOFError, OSError):
            self.stop()
            raise SolverFailed("the solver's process died") from None
        if failed:
            raise SolverFailed(f"the solver failed: {result}")
        return result

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self._process.start()
        far_end.close()

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None


def _exchange(pipe: Connection, job: object) -> Any:
    pipe.send(job)
    return pipe.recv()


def _serve(pipe: Connection) -> None:
    start_logging("WARNING")
    os.nice(NICENESS)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the worker decides when its solvers stop
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            function, arguments = pipe.recv()
            try:
                reply = (False, function(*arguments))
            except Exception as error:
                log.exception("%s failed", function.__qualname__)
                reply = (True, repr(error))
            pipe.send(reply)


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
