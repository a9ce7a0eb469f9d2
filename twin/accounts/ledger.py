"""Books fuel, distance and carbon to the accounts: of all time, of a voyage, and of a year.

Each ten-minute bin belongs wholly to the year, voyage, stay and fuel in force at its start.
"""

import calendar
import math
import time
from bisect import bisect_right
from itertools import pairwise
from operator import attrgetter, itemgetter

from msgspec import Struct, field

from twin.accounts import carbon
from twin.accounts.integration import AMOUNT, CAUSES
from twin.accounts.timelines import CONSUMERS, MAX_CHANGES, Blends, Stay, Timeline
from twin.accounts.totals import Burn, Totals
from twin.physics.fuels import FUELS
from twin.ship import Ship
from twin.state import WINDOW_S, Account, Cii
from twin.units import DAY_S, Floats

NO_SHARES = (0.0,) * CAUSES
RECENT_S = 60 * DAY_S  # the time constant of the rates from which the CII is projected
_KEPT_VOYAGES = 400  # that have ended, of this year and the last
_SURELY_LARGE_M = 130.0  # hardly a merchant ship this long is under 5,000 GT
_LEAST_NM = 1.0
# First samples that are followed by a silence this long, and this many times their own span, are a
# trial or a wrong date. Their fuel counts, and the accounts' time starts after the silence.
_FALSE_START_S, _FALSE_START_RATIO = 2 * DAY_S, 100

_time_of_change, _start_of_voyage = itemgetter(0), attrgetter("from_s")


class VoyageAccount(Struct, rename={"totals": "book"}):
    """A voyage's id, start, EU ETS terms and totals. With no id, the time between two."""

    id: str | None
    eu_ets_share: float | None  # as the order gives it
    from_s: float
    totals: Totals | None = None
    origin: str | None = None  # UN/LOCODE
    destination: str | None = None
    origin_sought: bool = False

    @property
    def share_at_sea(self) -> float:
        """The share of her emissions at sea under the EU ETS: the order's, or else by the ports."""
        if self.eu_ets_share is None:
            return carbon.voyage_share(self.origin, self.destination)
        return self.eu_ets_share


class Ledger(Struct, rename={"recent": "lately"}):
    """The totals for all time, each year and each voyage, with the fuels in use by time."""

    fuels: list[tuple[float, str]]  # the ship file's, then each reported change with its time
    voyages: list[VoyageAccount] = []
    years: dict[int, Totals] = {}
    total: Totals | None = None
    recent: tuple[float, float] = (0.0, 0.0)  # CO2 and distance, fading over `RECENT_S`
    fuel_reported_s: float = -math.inf  # the newest sample that named its fuel
    blends: Timeline[Blends] = field(default_factory=Timeline)  # which come before `fuels`
    stays: Timeline[Stay] = field(default_factory=Timeline)
    last_port: str | None = None  # of the newest stay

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
        del self.fuels[1:-MAX_CHANGES]

    def retract_fuel_changes(self, start_s: float, end_s: float) -> None:
        """Forgets a span's changes of fuel. The last holds on if later samples agreed."""
        last = self.fuels[-1]
        self.fuels = [change for change in self.fuels if not start_s <= change[0] < end_s]
        if start_s <= last[0] < end_s <= self.fuel_reported_s:
            self.fuels.append((end_s, last[1]))

    def correct_fuel(self, name: str) -> None:
        """Changes the ship file's fuel, and recounts the carbon that was booked under it."""
        wrong, right = FUELS[self.fuels[0][1]], FUELS[name]
        for totals in self._all_totals():
            totals.correct_fuel(wrong, right)
        if len(self.fuels) == 1:
            self.recent = self.recent[0] * right.co2_t_per_t / wrong.co2_t_per_t, self.recent[1]
        self.fuels[0] = (-math.inf, name)

    def begin_voyage(
        self,
        voyage_id: str | None,
        eu_ets_share: float | None,
        destination: str | None,
        time_s: float,
    ) -> None:
        """Opens a voyage's account, or amends the open one if it has this id."""
        if not self.voyages or self.voyages[-1].id != voyage_id:
            self.voyages.append(VoyageAccount(voyage_id, eu_ets_share, time_s))
            del self.voyages[:-MAX_CHANGES]
        self.voyages[-1].eu_ets_share, self.voyages[-1].destination = eu_ets_share, destination

    def forget_before(self, time_s: float) -> None:
        """Drops what nothing will be booked to any more, but for the recent voyages' totals."""
        del self.fuels[1 : self._fuel_place(time_s)]
        self.blends.forget_before(time_s)
        self.stays.forget_before(time_s)
        ended = bisect_right(self.voyages, time_s, key=_start_of_voyage) - 1
        if ended > 0:
            since_s = _year_start_s(_year_of(max(self.voyages[ended].from_s, 0.0)) - 1)
            sailed = [voyage for voyage in self.voyages[:ended] if voyage.totals]
            recent = [v for v in sailed if v.totals and v.totals.until_s >= since_s]
            self.voyages[:ended] = recent[-_KEPT_VOYAGES:] or sailed[-1:]

    def eu_ets_share_at(self, time_s: float) -> float:
        """The share of what is burned at that time that is under the EU ETS."""
        voyage, stay = self._voyage_at(time_s), self.stays.at(time_s)
        if voyage and voyage.id is not None and voyage.eu_ets_share == 0:
            return 0.0  # the order says that the voyage is exempt
        if stay:
            return float(carbon.in_eea(stay.port))
        return voyage.share_at_sea if voyage else 0.0

    def _fuel_place(self, time_s: float) -> int:
        return max(bisect_right(self.fuels, time_s, key=_time_of_change) - 1, 0)

    def _voyage_at(self, time_s: float) -> VoyageAccount | None:
        place = bisect_right(self.voyages, time_s, key=_start_of_voyage)
        return self.voyages[place - 1] if place else None

    # Booking

    def cover(self, start_s: float, end_s: float) -> None:
        """Extends `since` and `until` of the accounts that a span falls in, opening new ones."""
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
        """Adds amounts, one row for each bin from `first` on, to the accounts of their times."""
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
        burns, eu_ets_share = self._burns(since_s, amount), self.eu_ets_share_at(since_s)
        for totals in self._totals_at(since_s, min(until_s, self.total.until_s)):
            totals.add(amount, burns, _year_of(since_s), eu_ets_share)
        weight = math.exp(min(until_s - self.total.until_s, 0.0) / RECENT_S)
        co2_t = weight * sum(burn.matched_t * burn.fuel.co2_t_per_t for burn in burns)
        self.recent = self.recent[0] + co2_t, self.recent[1] + weight * amount[AMOUNT.matched_nm]

    def _burns(self, time_s: float, amount: list[float]) -> list[Burn]:
        """An amount's fuel by consumer and grade. Others default to the main engines' grades."""
        place, blends, burns = self._fuel_place(time_s), self.blends.at(time_s) or {}, []
        for flow, consumer in enumerate(CONSUMERS):
            fuel_t, matched_t = amount[flow] / 1000, amount[AMOUNT.matched_kg + flow] / 1000
            if fuel_t or matched_t:
                blend = blends.get(consumer) or blends.get("main")
                assumed = place == 0 and not blend
                for name, share in (blend or {self.fuels[place][1]: 1.0}).items():
                    burns.append(
                        Burn(consumer, FUELS[name], assumed, share * fuel_t, share * matched_t)
                    )
        return burns

    def _changes_between(self, start_s: float, end_s: float) -> list[float]:
        """The starts of the bins in which another year, voyage, stay or fuel takes over."""
        since_s = start_s // WINDOW_S * WINDOW_S
        voyages = self.voyages[bisect_right(self.voyages, since_s, key=_start_of_voyage) :]
        times_s = [voyage.from_s for voyage in voyages]
        times_s += [time_s for time_s, _ in self.fuels[self._fuel_place(since_s) + 1 :]]
        times_s += self.blends.times_after(since_s) + self.stays.times_after(since_s)
        times_s += map(_year_start_s, range(_year_of(start_s) + 1, _year_of(end_s) + 1))
        if not times_s:
            return []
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
        """Moves back to `time_s` each account's end, and each later voyage and fuel change.

        `oldest_s` is the time of the oldest reading that the meter keeps.
        """
        self.fuels = [(min(from_s, time_s), name) for from_s, name in self.fuels]
        self.fuel_reported_s = min(self.fuel_reported_s, time_s)
        self.stays.retract(math.nextafter(time_s, math.inf), math.inf)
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

    def year_account(self, ship: Ship, year: int, project: bool = False) -> Account | None:
        """A calendar year's account. `project` adds the CII at the year's end."""
        totals = self.years.get(year)
        if totals is None:
            return None
        return totals.account(ship, self._cii(ship, totals, year, project), year=year)

    def year_accounts(self, ship: Ship, time_s: float) -> tuple[Account | None, Account | None]:
        """This year's account and the last one's."""
        year = _year_of(time_s)
        return self.year_account(ship, year, project=True), self.year_account(ship, year - 1)

    def voyage_accounts(self, ship: Ship) -> tuple[Account | None, Account | None]:
        """The account of the present voyage, and that of the last one to have ended."""
        latest_first = reversed(self.voyages)
        present = self._voyage_account(ship, next(latest_first, None))
        return present, self._voyage_account(
            ship, next((v for v in latest_first if v.totals), None)
        )

    def voyages_in(self, ship: Ship, year: int) -> list[Account]:
        """The whole accounts of the voyages still kept that overlap this year."""
        accounts = filter(None, (self._voyage_account(ship, voyage) for voyage in self.voyages))
        return [each for each in accounts if each.since.year <= year <= each.until.year]

    def _voyage_account(self, ship: Ship, voyage: VoyageAccount | None) -> Account | None:
        if voyage is None or voyage.totals is None:
            return None
        return voyage.totals.account(
            ship,
            self._cii(ship, voyage.totals, _year_of(voyage.totals.until_s)),
            voyage_id=voyage.id,
            origin=voyage.origin,
            destination=voyage.destination,
            eu_ets_share=voyage.share_at_sea * carbon.is_large_enough(ship),
        )

    def notes(self, ship: Ship) -> tuple[str, ...]:
        """Sentences on what the EU ETS figures assume, where the ship file leaves it open."""
        covered, notes = self.total.covered_t if self.total else {}, []
        if covered and ship.gross_tonnage is None and ship.length_m < _SURELY_LARGE_M:
            notes.append("With no gross_tonnage, the ship is taken as large enough for the EU ETS.")
        on_gas = ("main/LNG", "main/") if ship.fuel == "LNG" else "main/LNG"
        if ship.lng_engine is None and any(key.endswith(on_gas) for key in covered):
            notes.append(
                f"With no lng_engine, the methane slip is that of {carbon.USUAL_LNG_ENGINE}."
            )
        return tuple(notes)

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
        requirement = carbon.cii_requirement(ship, year)
        if requirement is None or totals.matched_nm < _LEAST_NM:
            return None
        attained = requirement.attained(totals.matched_co2_t, totals.matched_nm)
        figures = round(attained, 3), round(requirement.required, 3), requirement.rating(attained)
        if not project:
            return Cii(*figures)
        to_come = max(_year_start_s(year + 1) - totals.until_s, 0) / self._recent_span_s()
        co2_t, distance_nm = (to_come * max(amount, 0.0) for amount in self.recent)
        projected = requirement.attained(
            totals.matched_co2_t + co2_t, totals.matched_nm + distance_nm
        )
        return Cii(*figures, round(projected, 3), requirement.rating(projected))


def _year_of(time_s: float) -> int:
    return time.gmtime(time_s).tm_year


def _year_start_s(year: int) -> float:
    return float(calendar.timegm((min(year, 9999), 1, 1, 0, 0, 0)))
