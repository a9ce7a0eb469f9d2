"""Fuel, distance and carbon: since the first sample, by voyage and by calendar year."""

import calendar
import math
import time
from itertools import pairwise

from msgspec import Struct

from twin.accounts import carbon
from twin.accounts.meter import Amounts
from twin.physics.fuels import FUELS
from twin.ship import Ship
from twin.state import Account, Cii, FuelSplit
from twin.units import DAY_S, utc

PROJECT_FROM_DAYS = 60.0  # how far back "as it lately has" reaches
_KEPT = 16  # voyages and changes of fuel, so that late samples find their own
_LEAST_NM = 1.0
_PARTS = len(FuelSplit.__struct_fields__)
_AUXILIARIES, _OTHER = _PARTS - 2, _PARTS - 1
NO_SHARES = (0.0,) * _AUXILIARIES


class Book(Struct):
    since_s: float
    until_s: float
    fuel_t: float = 0.0
    distance_nm: float = 0.0
    measured_s: float = 0.0
    co2_t: float = 0.0
    eu_ets_t: float = 0.0
    matched_co2_t: float = 0.0
    matched_nm: float = 0.0
    split_t: list[float] = []

    @property
    def coverage(self) -> float:
        span_s = self.until_s - self.since_s
        return min(max(self.measured_s / span_s, 0.0), 1.0) if span_s > 0 else 0.0

    def add(self, other: "Book", share: float = 1.0) -> None:
        self.fuel_t += share * other.fuel_t
        self.distance_nm += share * other.distance_nm
        self.measured_s += share * other.measured_s
        self.co2_t += share * other.co2_t
        self.eu_ets_t += share * other.eu_ets_t
        self.matched_co2_t += share * other.matched_co2_t
        self.matched_nm += share * other.matched_nm
        parts = zip(self.split_t or [0.0] * _PARTS, other.split_t, strict=False)
        self.split_t = [mine + share * theirs for mine, theirs in parts] or self.split_t


class Voyage(Struct):
    id: str | None  # None between voyages
    eu_ets_share: float
    from_s: float
    book: Book | None = None


class Ledger(Struct):
    fuels: list[tuple[float, str]]  # the ship file's, then each change with its time
    voyages: list[Voyage] = []
    years: dict[int, Book] = {}
    total: Book | None = None
    lately: tuple[float, float] = (0.0, 0.0)  # CO2 and distance, fading with time

    def fuel_at(self, time_s: float) -> str:
        return next((name for s, name in reversed(self.fuels) if s <= time_s), self.fuels[0][1])

    def change_fuel(self, time_s: float, name: str) -> None:
        own, *changes = sorted([*self.fuels, (time_s, name)], key=lambda change: change[0])
        self.fuels = [own, *changes[-_KEPT:]]

    def begin_voyage(self, voyage_id: str | None, eu_ets_share: float, time_s: float) -> None:
        last = self.voyages[-1] if self.voyages else None
        if last is None or last.id != voyage_id:
            self.voyages = [*self.voyages[-_KEPT:], Voyage(voyage_id, eu_ets_share, time_s)]
        else:
            last.eu_ets_share = eu_ets_share

    def post(self, start_s: float, end_s: float, new: Amounts, shares: tuple[float, ...]) -> None:
        """Books what was measured between two times. `shares` splits the propulsion fuel."""
        if self.total is None:
            self.total = Book(start_s, end_s)
        fade = math.exp(min(self.total.until_s - end_s, 0.0) / DAY_S / PROJECT_FROM_DAYS)
        self.lately = fade * self.lately[0], fade * self.lately[1]
        edges = [start_s, end_s]
        if end_s - start_s > 600:
            changes = [_year_start_s(_year_of(end_s)), *(voyage.from_s for voyage in self.voyages)]
            changes += [time_s for time_s, _ in self.fuels]
            edges[1:1] = sorted({time_s for time_s in changes if start_s < time_s < end_s})
        for since_s, until_s in pairwise(edges):
            share = (until_s - since_s) / (end_s - start_s) if len(edges) > 2 else 1.0
            self._post(since_s, until_s, new, shares, share)

    def _post(
        self, since_s: float, until_s: float, new: Amounts, shares: tuple[float, ...], share: float
    ) -> None:
        assert self.total is not None
        middle_s = (since_s + until_s) / 2
        year, fuel = _year_of(middle_s), FUELS[self.fuel_at(middle_s)]
        voyage = next((v for v in reversed(self.voyages) if v.from_s <= middle_s), None)
        main_t, aux_t = new.fuel_kg / 1000, new.aux_kg / 1000
        liable = voyage.eu_ets_share * carbon.allowances_t_per_t(fuel, year) if voyage else 0.0
        entry = Book(
            since_s,
            until_s,
            fuel_t=main_t + aux_t,
            distance_nm=new.distance_nm,
            measured_s=new.measured_s,
            co2_t=(main_t + aux_t) * fuel.co2_t_per_t,
            eu_ets_t=(main_t + aux_t) * liable,
            matched_co2_t=new.matched_kg / 1000 * fuel.co2_t_per_t,
            matched_nm=new.matched_nm,
            split_t=[*(main_t * part for part in shares), aux_t, main_t * (1 - sum(shares))],
        )
        if year not in self.years:
            begins_s = max(_year_start_s(year), min(self.total.since_s, since_s))
            self.years[year] = Book(begins_s, until_s)
            self.years = dict(sorted(self.years.items())[-4:])
        books = [self.total, self.years.get(year)]
        if voyage and voyage.id is not None:
            voyage.book = voyage.book or Book(since_s, until_s)
            books.append(voyage.book)
        for book in filter(None, books):
            book.since_s, book.until_s = min(book.since_s, since_s), max(book.until_s, until_s)
            book.add(entry, share)
        co2_t, distance_nm = self.lately
        self.lately = co2_t + share * entry.matched_co2_t, distance_nm + share * entry.matched_nm

    def rewind(self, time_s: float) -> None:
        """What was booked after `time_s` was really burned by then."""
        year = _year_of(time_s)
        for later in [each for each in self.years if each > year]:
            self.years.setdefault(year, Book(time_s, time_s)).add(self.years.pop(later))
        self.fuels = [(min(from_s, time_s), name) for from_s, name in self.fuels]
        for voyage in self.voyages:
            voyage.from_s = min(voyage.from_s, time_s)
        for book in filter(
            None, [self.total, *self.years.values(), *(v.book for v in self.voyages)]
        ):
            book.since_s, book.until_s = min(book.since_s, time_s), min(book.until_s, time_s)

    def year_accounts(self, ship: Ship, time_s: float) -> tuple[Account | None, Account | None]:
        """This year's and the last one's."""
        year = _year_of(time_s)
        this, last = self.years.get(year), self.years.get(year - 1)
        return (
            _account(this, self._cii(ship, this, year, project=True), year) if this else None,
            _account(last, self._cii(ship, last, year - 1), year - 1) if last else None,
        )

    def voyage_accounts(self, ship: Ship) -> tuple[Account | None, Account | None]:
        """That of the voyage in hand, and that of the last one to have ended."""

        def account(voyage: Voyage | None) -> Account | None:
            if voyage is None or voyage.book is None:
                return None
            cii = self._cii(ship, voyage.book, _year_of(voyage.book.until_s))
            return _account(voyage.book, cii, voyage_id=voyage.id)

        ended = next((voyage for voyage in reversed(self.voyages[:-1]) if voyage.book), None)
        return account(self.voyages[-1] if self.voyages else None), account(ended)

    def _cii(self, ship: Ship, book: Book, year: int, project: bool = False) -> Cii | None:
        yardstick = carbon.yardstick(ship, year)
        if yardstick is None or book.matched_nm < _LEAST_NM:
            return None
        attained = yardstick.attained(book.matched_co2_t, book.matched_nm)
        figures = round(attained, 3), round(yardstick.required, 3), yardstick.rating(attained)
        if not project or self.total is None:
            return Cii(*figures)
        # The faded sums stand for this many days, and the rest of the year goes at their rate.
        known_days = (self.total.until_s - self.total.since_s) / DAY_S
        lately_days = -PROJECT_FROM_DAYS * math.expm1(-known_days / PROJECT_FROM_DAYS)
        to_come = max(_year_start_s(year + 1) - book.until_s, 0) / DAY_S / max(lately_days, 1e-6)
        co2_t, distance_nm = (to_come * max(amount, 0.0) for amount in self.lately)
        projected = yardstick.attained(book.matched_co2_t + co2_t, book.matched_nm + distance_nm)
        return Cii(*figures, round(projected, 3), yardstick.rating(projected))


def _account(
    book: Book, cii: Cii | None, year: int | None = None, voyage_id: str | None = None
) -> Account:
    return Account(
        voyage_id=voyage_id,
        year=year,
        since=utc(book.since_s),
        until=utc(book.until_s),
        coverage=round(book.coverage, 4),
        fuel_t=round(book.fuel_t, 4),
        distance_nm=round(book.distance_nm, 2),
        co2_t=round(book.co2_t, 4),
        eu_ets_t=round(book.eu_ets_t, 4),
        fuel_split_t=FuelSplit(*[round(part * 1e4) / 1e4 for part in book.split_t]),
        cii=cii,
    )


def _year_of(time_s: float) -> int:
    return time.gmtime(time_s).tm_year


def _year_start_s(year: int) -> float:
    return float(calendar.timegm((min(year, 9999), 1, 1, 0, 0, 0)))
