"""Runs the desk's slow work in one process beside the page's, a job at a time."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from stream.shore.desk.refusals import Refusal
from stream.worker.solver import SolverProcess

MAX_WAITING = 8

T = TypeVar("T")


class JobRunner:
    """Runs functions in one child process, a call at a time, with a short queue."""

    def __init__(self) -> None:
        self._process, self._turn, self._waiting = SolverProcess(), asyncio.Lock(), 0

    async def run(self, timeout_s: float, function: Callable[..., T], *arguments: object) -> T:
        """Calls `function(*arguments)` in the process, and returns its result.

        Raises `Refusal` if the queue is full, and `SolverFailed` if the call fails or times out.
        """
        if self._waiting >= MAX_WAITING:
            raise Refusal(429, "the desk is busy with other plans and files: try again shortly")
        self._waiting += 1
        try:
            async with self._turn:
                return await self._process.call(timeout_s, function, *arguments)
        except asyncio.CancelledError:  # or its answer would be taken for the next job's
            self._process.stop()
            raise
        finally:
            self._waiting -= 1

    def stop(self) -> None:
        """Kills the process. The next call starts another."""
        self._process.stop()
