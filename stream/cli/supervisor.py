"""Runs Shiptwin's commands as child processes, and starts again those that die."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress

from twin.errors import InputError

log = logging.getLogger(__name__)

STOP_S = 70.0  # the broker allows itself 60
STEADY_S = 60.0  # a child that has run for this long is started again at once
MAX_PAUSE_S = 30.0
BAD_INPUT = 2  # the exit status of a command that was given something wrong
_PR_SET_PDEATHSIG = 1


class Child:
    """One `shiptwin` command, in a process group of its own, so that Ctrl-C does not reach it."""

    def __init__(self, arguments: list[object], environment: Mapping[str, str]) -> None:
        self.name = str(arguments[0])
        self._command = [sys.executable, "-m", "stream.cli.main", *map(str, arguments)]
        self._environment = environment
        self._pause_s = 0.0
        self._start()

    def _start(self) -> None:
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            env=self._environment,
            start_new_session=True,
            preexec_fn=_stop_with_parent,
        )
        self._started_s = time.monotonic()
        self._restart_s: float | None = None

    def keep_running(self, starting: bool) -> None:
        """Starts the child again if it has died, after a pause that grows while it keeps dying.

        While the service is `starting`, a child that refuses its settings raises `InputError`.
        """
        now_s = time.monotonic()
        if self._restart_s is not None:
            if now_s >= self._restart_s:
                self._start()
        elif (status := self._process.poll()) is not None:
            self._kill_group()
            steady = now_s - self._started_s > STEADY_S
            self._pause_s = 1.0 if steady else min(2 * self._pause_s + 1, MAX_PAUSE_S)
            self._restart_s = now_s + self._pause_s
            if starting and status == BAD_INPUT:
                raise InputError(f"`{self.name}` could not start, for the reason above")
            log.error(
                "`%s` ended with %d, and starts again in %g s", self.name, status, self._pause_s
            )

    def stop(self) -> None:
        """Asks the child to stop, and kills it after `STOP_S`."""
        if self._restart_s is None:
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(STOP_S)
            self._kill_group()
            self._process.wait()

    def _kill_group(self) -> None:
        """Ends what the child leaves behind, such as the broker's Java, which holds its lock."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)


def _stop_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
