"""A set of times, as a short list of spans."""

from msgspec import Struct

_MAX_SPANS = 64


class TimeSpans(Struct):
    """Spans of POSIX time, each from its start up to its end. Only the newest are kept."""

    spans: list[tuple[float, float]] = []

    def __bool__(self) -> bool:
        return bool(self.spans)

    def __contains__(self, time_s: float) -> bool:
        return any(start_s <= time_s < end_s for start_s, end_s in self.spans)

    def add(self, start_s: float, end_s: float) -> None:
        """Adds the times from `start_s` up to `end_s`."""
        self.remove(start_s, end_s)
        self.spans = [*self.spans[1 - _MAX_SPANS :], (start_s, end_s)]

    def remove(self, start_s: float, end_s: float) -> None:
        """Takes out the times from `start_s` up to `end_s`, cutting spans where needed."""
        before = [(first, min(last, start_s)) for first, last in self.spans if first < start_s]
        after = [(max(first, end_s), last) for first, last in self.spans if last > end_s]
        self.spans = [*before, *after][-_MAX_SPANS:]
