"""Keeps the event loop turning during long work, and notices when the process stood still."""

import asyncio
import logging
from time import monotonic

log = logging.getLogger(__name__)

SLICE_S = 0.02


class PauseDetector:
    def __init__(self, stall_s: float) -> None:
        self._stall_s = stall_s
        self._beat_s = self._breath_s = monotonic()
        self._pauses = 0

    def stalls(self) -> int:
        """How often the process has stood still for so long that it may have been given up."""
        now_s = monotonic()
        if now_s - self._beat_s > self._stall_s:
            log.warning("this worker stood still for %.0f s", now_s - self._beat_s)
            self._pauses += 1
        self._beat_s = now_s
        return self._pauses

    async def breathe(self) -> None:
        """Lets other tasks run, if they have waited for a while."""
        if monotonic() - self._breath_s > SLICE_S:
            await asyncio.sleep(0.001)
            self._breath_s = monotonic()

    async def run(self) -> None:
        while True:
            self.count()
            await asyncio.sleep(0.2)
