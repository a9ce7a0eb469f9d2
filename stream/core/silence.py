"""Notices a ship that has stopped reporting, by the real time that the driver says has passed."""

from msgspec import Struct

MISSED_REPORTS = 2.5
REMEMBERED_GAPS = 5


class SilenceDetector(Struct):
    """How long a ship has been silent, and how often she usually reports."""

    quiet_s: float = 0.0
    # How far each of the last few messages moved the ship's clock.
    gaps_s: list[float] = []

    def heard(self, advanced_s: float) -> None:
        """Notes a message that moved the ship's clock on by so much."""
        self.quiet_s = 0.0
        if advanced_s > 0:
            self.gaps_s = [*self.gaps_s[1 - REMEMBERED_GAPS :], advanced_s]

    def limit_s(self, least_s: float) -> float:
        """The silence that raises an alert: longer than `least_s` if she reports seldom."""
        usual_s = sorted(self.gaps_s)[(len(self.gaps_s) - 1) // 2] if self.gaps_s else 0.0
        return max(least_s, MISSED_REPORTS * usual_s)
