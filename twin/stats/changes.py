"""Notices data that keeps to one side of its level, after a change too slow to be a step."""

from msgspec import Struct

from twin.stats.kalman import INNOVATION_DAYS
from twin.units import DAY_S

BLOCK_S = INNOVATION_DAYS * DAY_S
_REMEMBERED = 16  # blocks
_SLACK, _THRESHOLD, _MOST = 1.2, 5.0, 3.5  # in standard deviations


class DriftDetector(Struct):
    """Detects data that stays to one side of a filter's level, by river's Page-Hinkley test.

    The detector is run afresh over the last blocks, so that it has no state of its own to store.
    """

    blocks: list[float] = []
    since_s: float = 0.0
    total: float = 0.0
    n: int = 0

    def update(self, innovation: float, time_s: float) -> bool:
        """Takes a normalised innovation, and says whether a drift has now been found."""
        closing = self.n > 0 and abs(time_s - self.since_s) >= BLOCK_S
        if closing:
            self.blocks = [*self.blocks[1 - _REMEMBERED :], self.total / self.n]
            self.total, self.n = 0.0, 0
        if not self.n:
            self.since_s = time_s
        self.total += min(max(innovation, -_MOST), _MOST)
        self.n += 1
        if closing and abs(self.blocks[-1]) > _SLACK and self._has_stepped():
            self.blocks = []
            return True
        return False

    def _has_stepped(self) -> bool:
        from river.drift import PageHinkley  # slow to load, and a quiet ship never needs it

        detector = PageHinkley(min_instances=1, delta=_SLACK, threshold=_THRESHOLD)
        # Where nothing has changed the blocks lie about zero, so that is the mean to start from.
        for block in [0.0] * 2 * _REMEMBERED + self.blocks:
            detector.update(block)
        return detector.drift_detected
