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
        """Ends the silence, and notes by how many seconds the message advanced her clock."""
        self.quiet_s = 0.0
        if advanced_s > 0:
            self.gaps_s = [*self.gaps_s[1 - REMEMBERED_GAPS :], advanced_s]

    def limit_s(self, least_s: float) -> float:
        """The seconds of silence for an alert: `least_s`, or 2.5 of her usual gaps if more."""
        usual_s = sorted(self.gaps_s)[(len(self.gaps_s) - 1) // 2] if self.gaps_s else 0.0
        return max(least_s, MISSED_REPORTS * usual_s)
