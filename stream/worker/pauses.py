"""Notices when the process was paused, and lets long work yield to the event loop."""

import asyncio
import logging
from time import monotonic

log = logging.getLogger(__name__)

SLICE_S = 0.02  # the longest that other tasks wait for a shard's work
CHECK_EVERY_S = 0.2


class PauseDetector:
    """Counts pauses over `pause_s`, in which the group may have given this worker's shards away."""

    def __init__(self, pause_s: float) -> None:
        self._pause_s = pause_s
        self._checked_s = self._yielded_s = monotonic()
        self._count = 0

    def count(self) -> int:
        """The number of pauses so far, including one that has only just ended."""
        now_s = monotonic()
        if now_s - self._checked_s > self._pause_s:
            log.warning("this worker stood still for %.0f s", now_s - self._checked_s)
            self._count += 1
        self._checked_s = now_s
        return self._count

    async def yield_if_due(self) -> None:
        """Lets other tasks run, if they have waited for `SLICE_S`."""
        if monotonic() - self._yielded_s > SLICE_S:
            await asyncio.sleep(0.001)
            self._yielded_s = monotonic()

    async def run(self) -> None:
        """Checks for pauses for ever, so that an idle spell is not taken for one."""
        while True:
            self.count()
            await asyncio.sleep(CHECK_EVERY_S)
