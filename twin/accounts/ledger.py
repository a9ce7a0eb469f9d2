"""Books fuel, distance and carbon to the accounts: of all time, of a voyage, and of a year.

Each ten-minute bin belongs wholly to the year, the voyage and the fuel in force at its start.
"""

import calendar
import math
import time
from bisect import bisect_right
from itertools import pairwise
from operator import attrgetter, itemgetter

from msgspec import Struct

from twin.accounts import carbon
from twin.accounts.integration import AMOUNT, CAUSES
from twin.accounts.totals import Totals
from twin.physics.fuels import FUELS
from twin.ship import Ship
from twin.state import WINDOW_S, Account, Cii
from twin.units import DAY_S, Floats

NO_SHARES = (0.0,) * CAUSES
RECENT_S = 60 * DAY_S  # the time constant of the rates from which the CII is projected
_MAX_CHANGES = 1500  # of voyage, and of fuel: more than the meter has bins
_LEAST_NM = 1.0
# First samples that are followed by a silence this long, and this many times their own span, are a
# trial or a wrong date. Their fuel counts, and the accounts' time starts after the silence.
_FALSE_START_S, _FALSE_START_RATIO = 2 * DAY_S, 100

_time_of_change, _start_of_voyage = itemgetter(0), attrgetter("from_s")


class VoyageAccount(Struct, rename={"totals": "book"}):
    """A voyage, or with no id the time between two, from its start until the next one's."""

    id: str | None
    eu_ets_share: float
    from_s: float
    totals: Totals | None = None


class Ledger(Struct, rename={"recent": "lately"}):
    """The accounts, and what decides where an amount is booked."""

    fuels: list[tuple[float, str]]  # the ship file's, then each reported change with its time
    voyages: list[VoyageAccount] = []
    years: dict[int, Totals] = {}
    total: Totals | None = None
    recent: tuple[float, float] = (0.0, 0.0)  # CO2 and distance, fading over `RECENT_S`
    fuel_reported_s: float = -math.inf  # the newest sample that named its fuel

    # Fuel grades and voyages

    def fuel_at(self, time_s: float) -> str:
        """The name of the fuel that the ship burns at that time."""
        return self.fuels[self._fuel_place(time_s)][1]

    def assumes_fuel_at(self, time_s: float) -> bool:
        """Whether only the ship file says what she burns at that time."""
        return self._fuel_place(time_s) == 0

    def change_fuel(self, time_s: float, name: str) -> None:
        """Notes the fuel reported at that time."""
        self.fuels.insert(self._fuel_place(time_s) + 1, (time_s, name))
        del self.fuels[1:-_MAX_CHANGES]

    def retract_fuel_changes(self, start_s: float, end_s: float) -> None:
        """Forgets those of a span. The last still holds after it, if later samples agreed."""
        last = self.fuels[-1]
        self.fuels = [change for change in self.fuels if not start_s <= change[0] < end_s]
        if start_s <= last[0] < end_s <= self.fuel_reported_s:
            self.fuels.append((end_s, last[1]))

    def correct_fuel(self, name: str) -> None:
        """Takes the fuel of a corrected ship file, for all that was booked under the former's."""
        wrong, right = FUELS[self.fuels[0][1]], FUELS[name]
        for totals in self._all_totals():
            totals.correct_fuel(wrong, right)
        if len(self.fuels) == 1:
            self.recent = self.recent[0] * right.co2_t_per_t / wrong.co2_t_per_t, self.recent[1]
        self.fuels[0] = (-math.inf, name)

    def begin_voyage(self, voyage_id: str | None, eu_ets_share: float, time_s: float) -> None:
        """Opens a voyage's account, or changes the open one's share if it has this id."""
        last = self.voyages[-1] if self.voyages else None
        if last is None or last.id != voyage_id:
            self.voyages.append(VoyageAccount(voyage_id, eu_ets_share, time_s))
            del self.voyages[:-_MAX_CHANGES]
        else:
            last.eu_ets_share = eu_ets_share

    def forget_before(self, time_s: float) -> None:
        """Drops the voyages and changes of fuel that nothing will be booked to any more."""
        del self.fuels[1 : self._fuel_place(time_s)]
        ended = bisect_right(self.voyages, time_s, key=_start_of_voyage) - 1
        shown = max((n for n, voyage in enumerate(self.voyages[:-1]) if voyage.totals), default=0)
        del self.voyages[: max(min(ended, shown), 0)]

    def _fuel_place(self, time_s: float) -> int:
        return max(bisect_right(self.fuels, time_s, key=_time_of_change) - 1, 0)

    def _voyage_at(self, time_s: float) -> VoyageAccount | None:
        place = bisect_right(self.voyages, time_s, key=_start_of_voyage)
        return self.voyages[place - 1] if place else None

    # Booking

    def cover(self, start_s: float, end_s: float) -> None:
        """Widens the accounts' times to take in a window or a report."""
        total = self.total = self.total or Totals(start_s, end_s)
        first_span_s = total.until_s - total.since_s
        if start_s - total.until_s > max(_FALSE_START_S, _FALSE_START_RATIO * first_span_s):
            for totals in self._totals_at(start_s, start_s):
                totals.since_s = start_s
        fade = math.exp(min(total.until_s - end_s, 0.0) / RECENT_S)
        self.recent = fade * self.recent[0], fade * self.recent[1]
        total.since_s = min(total.since_s, start_s)
        for since_s, until_s in pairwise([start_s, *self._changes_between(start_s, end_s), end_s]):
            for totals in self._totals_at(since_s, until_s):
                totals.since_s = min(totals.since_s, since_s)
                totals.until_s = max(totals.until_s, until_s)

    def post(self, first: int, amounts: Floats) -> None:
        """Books a row of `AMOUNT` for each bin from `first` on."""
        start_s, end_s = first * WINDOW_S, (first + len(amounts)) * WINDOW_S
        for since_s, until_s in pairwise([start_s, *self._changes_between(start_s, end_s), end_s]):
            rows = amounts[round(since_s / WINDOW_S) - first : round(until_s / WINDOW_S) - first]
            if len(rows) > DAY_S / WINDOW_S:  # `recent` weighs each day on its own
                self.post(round(since_s / WINDOW_S), rows[: len(rows) // 2])
                self.post(round(since_s / WINDOW_S) + len(rows) // 2, rows[len(rows) // 2 :])
            elif any(amount := rows.sum(axis=0).tolist()):
                self._post(since_s, until_s, amount)

    def _post(self, since_s: float, until_s: float, amount: list[float]) -> None:
        assert self.total is not None
        year, place, voyage = _year_of(since_s), self._fuel_place(since_s), self._voyage_at(since_s)
        fuel, eu_ets_share = FUELS[self.fuels[place][1]], voyage.eu_ets_share if voyage else 0.0
        for totals in self._totals_at(since_s, min(until_s, self.total.until_s)):
            totals.add(amount, fuel, place == 0, year, eu_ets_share)
        weight = math.exp(min(until_s - self.total.until_s, 0.0) / RECENT_S)
        co2_t = weight * amount[AMOUNT.matched_kg] / 1000 * fuel.co2_t_per_t
        self.recent = self.recent[0] + co2_t, self.recent[1] + weight * amount[AMOUNT.matched_nm]

    def _changes_between(self, start_s: float, end_s: float) -> list[float]:
        """The starts of the bins in which another year, voyage or fuel takes over."""
        since_s = start_s // WINDOW_S * WINDOW_S
        voyages = self.voyages[bisect_right(self.voyages, since_s, key=_start_of_voyage) :]
        times_s = [voyage.from_s for voyage in voyages]
        times_s += [time_s for time_s, _ in self.fuels[self._fuel_place(since_s) + 1 :]]
        times_s += map(_year_start_s, range(_year_of(start_s) + 1, _year_of(end_s) + 1))
        starts_s = {math.ceil(time_s / WINDOW_S) * WINDOW_S for time_s in times_s}
        return sorted(time_s for time_s in starts_s if time_s < end_s)

    def _totals_at(self, since_s: float, until_s: float) -> list[Totals]:
        """The accounts that a time belongs to, opened if they are new."""
        assert self.total is not None
        year, voyage = _year_of(since_s), self._voyage_at(since_s // WINDOW_S * WINDOW_S)
        if year not in self.years:
            self.years[year] = Totals(max(_year_start_s(year), self.total.since_s), until_s)
        if voyage is None or voyage.id is None:
            return [self.total, self.years[year]]
        voyage.totals = voyage.totals or Totals(max(since_s, self.total.since_s), until_s)
        return [self.total, self.years[year], voyage.totals]

    def _all_totals(self) -> list[Totals]:
        voyages = (voyage.totals for voyage in self.voyages)
        return [totals for totals in (self.total, *self.years.values(), *voyages) if totals]

    def rewind(self, time_s: float, oldest_s: float) -> None:
        """Ends every account by `time_s`. The oldest reading that is kept is of `oldest_s`."""
        self.fuels = [(min(from_s, time_s), name) for from_s, name in self.fuels]
        self.fuel_reported_s = min(self.fuel_reported_s, time_s)
        for voyage in self.voyages:
            voyage.from_s = min(voyage.from_s, time_s)
        if self.total is None:
            return
        leap_s, year = self.total.until_s - time_s, _year_of(time_s)
        self.years = {y: t for y, t in self.years.items() if y <= year or abs(t.fuel_t) > 1e-6}
        for totals in self._all_totals():
            if totals.since_s > time_s:  # it was taken for a false start, or it has only now begun
                totals.since_s = min(oldest_s, time_s) if totals.measured_s > 1 else time_s
            totals.until_s = min(totals.until_s, time_s)
        if leap_s > RECENT_S and (this := self.years.get(year)):  # the leap faded them away
            share = self._recent_span_s() / max(this.until_s - this.since_s, 1.0)
            self.recent = share * this.matched_co2_t, share * this.matched_nm
        elif 0 < leap_s <= RECENT_S:
            fade = math.exp(-leap_s / RECENT_S)
            self.recent = self.recent[0] / fade, self.recent[1] / fade

    # Published accounts

    def year_accounts(self, ship: Ship, time_s: float) -> tuple[Account | None, Account | None]:
        """This year's account and the last one's."""
        year = _year_of(time_s)
        this, last = self.years.get(year), self.years.get(year - 1)
        return (
            this.account(self._cii(ship, this, year, project=True), year) if this else None,
            last.account(self._cii(ship, last, year - 1), year - 1) if last else None,
        )

    def voyage_accounts(self, ship: Ship) -> tuple[Account | None, Account | None]:
        """The account of the present voyage, and that of the last one to have ended."""

        def account(voyage: VoyageAccount | None) -> Account | None:
            if voyage is None or voyage.totals is None:
                return None
            cii = self._cii(ship, voyage.totals, _year_of(voyage.totals.until_s))
            return voyage.totals.account(cii, voyage_id=voyage.id)

        ended = next((voyage for voyage in reversed(self.voyages[:-1]) if voyage.totals), None)
        return account(self.voyages[-1] if self.voyages else None), account(ended)

    def cii_with(
        self, ship: Ship, co2_t: float, distance_nm: float, year: int
    ) -> tuple[Cii | None, Cii | None]:
        """The CII of a voyage by itself, and that of the year with the voyage added."""
        so_far = self.years.get(year) or Totals(0.0, 0.0)
        alone = Totals(0.0, 0.0, matched_co2_t=co2_t, matched_nm=distance_nm)
        co2_t, distance_nm = co2_t + so_far.matched_co2_t, distance_nm + so_far.matched_nm
        added = Totals(0.0, 0.0, matched_co2_t=co2_t, matched_nm=distance_nm)
        return self._cii(ship, alone, year), self._cii(ship, added, year)

    def _recent_span_s(self) -> float:
        """The length of time that the faded sums stand for."""
        known_s = self.total.until_s - self.total.since_s if self.total else 0.0
        return max(-RECENT_S * math.expm1(-known_s / RECENT_S), 0.1)

    def _cii(self, ship: Ship, totals: Totals, year: int, project: bool = False) -> Cii | None:
        yardstick = carbon.yardstick(ship, year)
        if yardstick is None or totals.matched_nm < _LEAST_NM:
            return None
        attained = yardstick.attained(totals.matched_co2_t, totals.matched_nm)
        figures = round(attained, 3), round(yardstick.required, 3), yardstick.rating(attained)
        if not project:
            return Cii(*figures)
        to_come = max(_year_start_s(year + 1) - totals.until_s, 0) / self._recent_span_s()
        co2_t, distance_nm = (to_come * max(amount, 0.0) for amount in self.recent)
        projected = yardstick.attained(
            totals.matched_co2_t + co2_t, totals.matched_nm + distance_nm
        )
        return Cii(*figures, round(projected, 3), yardstick.rating(projected))


def _year_of(time_s: float) -> int:
    return time.gmtime(time_s).tm_year


def _year_start_s(year: int) -> float:
    return float(calendar.timegm((min(year, 9999), 1, 1, 0, 0, 0)))
