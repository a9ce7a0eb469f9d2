"""Tells when some part of a worker has work waiting and makes no progress."""

from collections.abc import Hashable, Iterable
from time import monotonic
from typing import NamedTuple

# Longer than a rebalance or a solve's timeout. With a health report every 10 s, it is told within
# a minute.
STALL_S = 45.0


class Backlog(NamedTuple):
    """Some work that is waiting in a worker, with a mark of its progress."""

    name: str  # completes "stalled: ...", and tells this backlog from others
    progress: Hashable  # changes whenever some of the work gets done
    cause: str = ""


class StallMonitor:
    """Detects a backlog that has made no progress for `STALL_S`."""

    def __init__(self) -> None:
        self._since: dict[str, tuple[Backlog, float]] = {}

    def observe(self, backlogs: Iterable[Backlog]) -> None:
        """Takes all present backlogs. Any other has been cleared."""
        before, self._since, now_s = self._since, {}, monotonic()
        for backlog in backlogs:
            last, since_s = before.get(backlog.name, (backlog, now_s))
            self._since[backlog.name] = (
                backlog,
                since_s if last.progress == backlog.progress else now_s,
            )

    def stall(self) -> str | None:
        """A sentence on the longest stall, or None if there is none."""
        if not self._since:
            return None
        backlog, since_s = min(self._since.values(), key=lambda entry: entry[1])
        if (lasted_s := monotonic() - since_s) < STALL_S:
            return None
        cause = backlog.cause and f" ({backlog.cause})"
        return f"stalled for {lasted_s:.0f} s: {backlog.name}{cause}"
