"""Keeps the ledger equal to the meter, through new readings and every kind of correction."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

from msgspec import Struct

from twin.accounts.integration import REACH
from twin.accounts.ledger import Ledger
from twin.accounts.meter import Meter, bin_of
from twin.accounts.timelines import Blends, Stay
from twin.errors import InputError
from twin.signals.window import Window
from twin.state import WINDOW_S

_ALL_TIME = -(2**40), 2**40


class Books(Struct):
    """A ship's meter of recent readings, and the ledger of totals that is kept equal to it.

    A correction takes the amounts that it touches out of the ledger, makes its change, and posts
    them again. So no amount is ever counted twice, and the order of the changes does not matter.
    """

    meter: Meter
    ledger: Ledger

    @classmethod
    def of(cls, fuel: str, max_age_s: float) -> Self:
        """Empty books, for a ship whose file names `fuel`."""
        return cls(Meter.of(max_age_s), Ledger([(-math.inf, fuel)]))

    def enter(self, window: Window, shares: tuple[float, ...], learned: bool) -> int:
        """Adds a window's fuel and distance, and returns how many earlier samples it replaces.

        `shares` splits its propulsion fuel by cause, and `learned` says if it taught the models.
        """
        meter, index = self.meter, bin_of(window.start_s)
        if meter.is_settled(index, index):
            return 0
        self.ledger.cover(*window.span)
        if index > meter.horizon:
            self._move_horizon(index)
        first, last = index - REACH, min(index + REACH, meter.horizon)
        if window.period is not None:
            first, last = bin_of(window.period[0]), index
            first = min([first, *(start for start, _ in meter.affected_by(index, index))])
        before = meter.amounts(first, last)
        replaced = meter.add(window, shares, learned)
        self.ledger.post(first, meter.amounts(first, last) - before)
        if meter.settle():
            self.ledger.forget_before(self._open_since_s())
        return replaced

    def retract(self, start_s: float, end_s: float) -> int:
        """Takes out the readings of whole bins, and returns how many samples they came from."""
        first, last = self.retractable_bins(start_s, end_s)
        with self._reposting(first, last):
            samples = self.meter.remove(first, last)
        timelines = self.ledger.blends, self.ledger.stays
        since_s = min(timeline.earliest_reported(start_s, end_s) for timeline in timelines)
        with self._reposting(bin_of(since_s), _ALL_TIME[1]):
            self.ledger.retract_fuel_changes(start_s, end_s)
            for timeline in timelines:
                timeline.retract(start_s, end_s)
        return samples

    def retractable_bins(self, start_s: float, end_s: float) -> tuple[int, int]:
        """The first and last bin of a span. Raises `InputError` if it is too old to retract."""
        first, last = bin_of(start_s), bin_of(end_s) - 1
        if self.meter.is_final(first, last):
            raise InputError(
                "this span is too old to retract, since its readings are no longer kept: "
                "send `reset`, and then the ship's whole corrected log"
            )
        return first, last

    def rewind(self, time_s: float) -> None:
        """Takes the readings dated after `time_s` out of the totals, until the clock gets there."""
        index = bin_of(time_s)
        self._move_horizon(index)
        self.meter.make_replaceable(index + 1, _ALL_TIME[1])
        with self._reposting(index, index):
            self.ledger.rewind(time_s, self._open_since_s())

    def report_fuel(self, time_s: float, name: str) -> bool:
        """Notes that a sample names its fuel. True if the ship was thought to burn another."""
        ledger = self.ledger
        ledger.fuel_reported_s = max(ledger.fuel_reported_s, time_s)
        changed = name != ledger.fuel_at(time_s)
        if changed or ledger.assumes_fuel_at(time_s):
            with self._reposting(bin_of(time_s) - REACH, _ALL_TIME[1]):
                ledger.change_fuel(time_s, name)
        return changed

    def report_grades(self, span: tuple[float, float], fuel: str | None, given: Blends) -> None:
        """Notes a sample's grades by consumer. `span` is a report's period, or else one time twice.

        `fuel` is the sample's own, which stands for the main engines unless `given` has them.
        """
        (from_s, reported_s), timeline = span, self.ledger.blends
        before = timeline.at(from_s) or {}
        blends = {name: blend for name, blend in before.items() if name != "main" or not fuel}
        if fuel and from_s < reported_s:  # `report_fuel` takes effect only as the period ends
            blends["main"] = {fuel: 1.0}
        blends |= given
        # Each report has an entry of its own, so that it can come late or be retracted. Meters
        # give slightly other shares with every sample, of which each bin takes the first.
        same_grades = {c: set(b) for c, b in blends.items()} == {
            c: set(b) for c, b in before.items()
        }
        bin_has_one = same_grades and timeline.times_after(bin_of(from_s) * WINDOW_S - 1)
        if from_s < reported_s or (blends != before and not bin_has_one):
            with self._reposting(bin_of(from_s) - REACH, _ALL_TIME[1]):
                timeline.insert(from_s, reported_s, blends)

    def begin_voyage(
        self,
        voyage_id: str | None,
        eu_ets_share: float | None,
        destination: str | None,
        time_s: float,
    ) -> None:
        """Opens a voyage's account, or amends the open one if it has this id."""
        with self._reposting(*_ALL_TIME):
            self.ledger.begin_voyage(voyage_id, eu_ets_share, destination, time_s)

    def note_place(
        self, span: tuple[float, float], stopped: bool, port: Callable[[], str | None]
    ) -> None:
        """Finds a voyage's origin, and the stays in port, from the newest window.

        Args:
            span: The window's start and end.
            port: Looks up the UN/LOCODE of the port that the ship is at, if she is at any.
        """
        ledger = self.ledger
        voyage = ledger.voyages[-1] if ledger.voyages and ledger.voyages[-1].id else None
        if voyage and not voyage.origin_sought:
            here, last_ends = port(), [earlier.destination for earlier in ledger.voyages[-3:-1]]
            # An order that comes while she sails past some port does not start from there.
            starts_here = stopped or here in last_ends or ledger.last_port is None
            with self._reposting(*_ALL_TIME):
                voyage.origin = (here if starts_here else None) or ledger.last_port
                voyage.origin_sought = True
        before = ledger.stays.at(span[1])
        here = (before.port if before else port()) if stopped else None
        # Under an order, a stop in a third country is for bunkers, a canal or shelter.
        # Only countries are compared, since a port's terminals are often listed as ports too.
        ends = [end[:2] for end in (voyage.origin, voyage.destination) if end] if voyage else None
        if here and not before and ends is not None and here[:2] not in ends:
            here = None
        if (stay := Stay(here) if here else None) != before:
            with self._reposting(bin_of(span[0]) - REACH, _ALL_TIME[1]):
                ledger.stays.insert(*span, stay)
            ledger.last_port = here or ledger.last_port

    def _open_since_s(self) -> float:
        return (self.meter.extent_s() or (math.inf,))[0]

    def _move_horizon(self, index: int) -> None:
        meter = self.meter
        first, last = min(meter.horizon, index) + 1, max(meter.horizon, index)
        if meter.reports.size or (meter.indices.size and meter.indices[-1] >= first):
            with self._reposting(first, last):
                meter.horizon = index
        meter.horizon = index

    @contextmanager
    def _reposting(self, first: int, last: int) -> Iterator[None]:
        """Surrounds a change to the readings dated in these bins, or to where they are booked."""
        ranges = self.meter.affected_by(first, last)
        for start, end in ranges:
            self.ledger.post(start, -self.meter.amounts(start, end))
        yield
        for start, end in ranges:
            self.ledger.post(start, self.meter.amounts(start, end))
