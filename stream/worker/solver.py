"""A process for slow work, which is replaced when it hangs or dies."""

import asyncio
import logging
import multiprocessing
import os
import signal
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

from stream.output.logs import start_logging

T = TypeVar("T")

log = logging.getLogger(__name__)

NICENESS = 5  # telemetry comes before advice


class SolverFailed(Exception):
    """A call raised, or its process died. The text is fit for an advice's reasons."""


class SolverTimedOut(SolverFailed):
    """A call took too long, and its process was killed."""


class SolverProcess:
    """A child process that runs one call at a time."""

    def __init__(self) -> None:
        self.sea: weakref.ref | None = None  # the handle that the process has opened
        self._cpu_before_s = 0.0
        self._process: multiprocessing.process.BaseProcess | None = None
        self._waiter = ThreadPoolExecutor(1, "solver")

    @property
    def alive(self) -> bool:
        """Whether the process has been started, and has not ended."""
        return self._process is not None and self._process.is_alive()

    @property
    def call_cpu_s(self) -> float:
        """The CPU time used since the last call began. Without /proc, the time on the clock."""
        return self._cpu_s() - self._cpu_before_s

    def _cpu_s(self) -> float:
        if not Path("/proc/self/stat").exists():
            return time.monotonic()
        try:
            stat = Path(f"/proc/{self._process and self._process.pid}/stat").read_text()
        except OSError:  # it has ended
            return 0.0
        user, system = stat.rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    async def call(self, timeout_s: float, function: Callable[..., T], *arguments: object) -> T:
        """Returns `function(*arguments)` from the process, which is started if need be.

        Raises `SolverFailed` if it raises, takes over `timeout_s` or kills the process.
        """
        if not self.alive:
            self._start()
        self._cpu_before_s = self._cpu_s()
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(timeout_s):
                failed, result = await loop.run_in_executor(
                    self._waiter, _exchange, self._pipe, (function, arguments)
                )
        except TimeoutError:
            self.stop()
            raise SolverTimedOut(f"the solver took over {timeout_s:g} s") from None
        except (EOFError, OSError):
            self.stop()
            raise SolverFailed("the solver's process died") from None
        if failed:
            raise SolverFailed(f"the solver failed: {result}")
        return result

    def _start(self) -> None:
        self.sea = None
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self._process.start()
        far_end.close()

    def stop(self) -> None:
        """Kills the process, if there is one."""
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
