"""What decides how an amount of fuel is booked, as it changes with time: grades and port stays."""

from bisect import bisect_right
from operator import attrgetter
from typing import Generic, TypeVar, get_args

from msgspec import Struct

from twin.errors import InputError
from twin.physics.fuels import fuel_named
from twin.sample import Consumer, Grades

CONSUMERS: tuple[Consumer, ...] = get_args(Consumer)
MAX_CHANGES = 1500  # more than the meter has bins or reports

T = TypeVar("T")
Blends = dict[Consumer, dict[str, float]]  # each consumer's grades, with shares that sum to 1

_from_s = attrgetter("from_s")


class Change(Struct, Generic[T], array_like=True):
    """A value from a time on. A period report is dated later than its period starts."""

    from_s: float
    reported_s: float
    value: T | None


class Timeline(Struct, Generic[T]):
    """A value that holds from each change until the next, and is None before the first."""

    changes: list[Change[T]] = []

    def at(self, time_s: float) -> T | None:
        place = bisect_right(self.changes, time_s, key=_from_s)
        return self.changes[place - 1].value if place else None

    def times_after(self, time_s: float) -> list[float]:
        """When the value changes, after that time."""
        return [c.from_s for c in self.changes[bisect_right(self.changes, time_s, key=_from_s) :]]

    def insert(self, from_s: float, reported_s: float, value: T | None) -> None:
        place = bisect_right(self.changes, from_s, key=_from_s)
        self.changes.insert(place, Change(from_s, reported_s, value))
        del self.changes[:-MAX_CHANGES]

    def earliest_reported(self, start_s: float, end_s: float) -> float:
        """From when the changes that were reported in a span hold, or else the span's start."""
        return min([start_s, *(c.from_s for c in self.changes if start_s <= c.reported_s < end_s)])

    def retract(self, start_s: float, end_s: float) -> None:
        """Drops the changes that were reported in a span."""
        self.changes = [c for c in self.changes if not start_s <= c.reported_s < end_s]

    def forget_before(self, time_s: float) -> None:
        """Drops the changes that no longer hold by then."""
        del self.changes[: max(bisect_right(self.changes, time_s, key=_from_s) - 1, 0)]


class Stay(Struct, frozen=True, array_like=True):
    """Time in a port, which counts under the EU ETS in full or not at all."""

    port: str  # UN/LOCODE


def blends_of(grades: dict[Consumer, Grades]) -> Blends:
    """A sample's `fuel_grades` as shares, without the consumers that burned nothing.

    Raises:
        InputError: If a grade is unknown.
    """
    blends: Blends = {}
    for consumer, amounts in grades.items():
        for name, amount in amounts.items():
            if not amount >= 0:
                raise InputError(f"the amount of {name[:40]!r} is negative")
            if amount:
                blend, grade = blends.setdefault(consumer, {}), fuel_named(name).name
                blend[grade] = blend.get(grade, 0.0) + amount / sum(amounts.values())
    return blends
