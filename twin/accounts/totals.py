"""The running totals of one account: a voyage, a calendar year, or all time."""

from operator import add
from typing import Any, NamedTuple, cast

from msgspec import Struct

from twin.accounts import carbon
from twin.accounts.integration import AMOUNT, AUX, BOILER, CAUSES, FUEL, SPEED
from twin.accounts.timelines import CONSUMERS
from twin.physics.fuels import FUELS, Fuel
from twin.sample import Consumer
from twin.ship import Ship
from twin.state import Account, Cii, FuelSplit, FuelUse
from twin.units import utc

_LEAST_T = 5e-5  # less than this is what rounding leaves of a retraction


class Burn(NamedTuple):
    """One consumer's use of one grade, within an amount that is booked."""

    consumer: Consumer
    fuel: Fuel
    assumed: bool  # only the ship file names the grade, so a corrected file changes it
    fuel_t: float
    matched_t: float  # while the distance was measured too

    @property
    def key(self) -> str:
        """The text `consumer/grade`, with no grade where only the ship file gives it."""
        return f"{self.consumer}/{'' if self.assumed else self.fuel.name}"


class Totals(Struct):
    """Fuel, distance and carbon between two times."""

    since_s: float
    until_s: float
    fuel_t: float = 0.0
    distance_nm: float = 0.0
    measured_s: float = 0.0
    co2_t: float = 0.0
    matched_co2_t: float = 0.0  # these two: while both fuel and distance were measured
    matched_nm: float = 0.0
    split_t: list[float] = []  # as in `FuelSplit`
    # Tonnes by "consumer/grade", and those under the EU ETS by "year/consumer/grade". The grade is
    # blank where it is the ship file's. Allowances are worked out from these when published.
    burned_t: dict[str, float] = {}
    covered_t: dict[str, float] = {}
    # The fuel whose grade is the ship file's: all of it, and the part with distance measured.
    assumed_t: float = 0.0
    assumed_matched_t: float = 0.0
    # What format 1 had booked: its allowances, and by year the assumed fuel behind them.
    eu_ets_t: float = 0.0
    assumed_eu_ets_t: dict[int, float] = {}

    @property
    def coverage(self) -> float:
        """The share of the time in which fuel was measured."""
        span_s = self.until_s - self.since_s
        return min(max(self.measured_s / span_s, 0.0), 1.0) if span_s > 0 else 0.0

    def add(self, amount: list[float], burns: list[Burn], year: int, eu_ets_share: float) -> None:
        """Adds a row of `AMOUNT`, whose fuel is `burns`. It is negative to take it out."""
        self.distance_nm += amount[SPEED]
        self.measured_s += amount[AMOUNT.measured_s]
        self.matched_nm += amount[AMOUNT.matched_nm]
        causes_t = [kg / 1000 for kg in amount[AMOUNT.causes_kg :]]
        others_t = (amount[AUX] + amount[BOILER]) / 1000
        split_t = [*causes_t, others_t, amount[FUEL] / 1000 - sum(causes_t)]
        self.split_t = list(map(add, self.split_t or [0.0] * (CAUSES + 2), split_t))
        for burn in burns:
            key, (_, fuel, assumed, fuel_t, matched_t) = burn.key, burn
            self.fuel_t += fuel_t
            self.co2_t += fuel_t * fuel.co2_t_per_t
            self.matched_co2_t += matched_t * fuel.co2_t_per_t
            self.burned_t[key] = self.burned_t.get(key, 0.0) + fuel_t
            if assumed:
                self.assumed_t += fuel_t
                self.assumed_matched_t += matched_t
            if eu_ets_share:
                key = f"{year}/{key}"
                self.covered_t[key] = self.covered_t.get(key, 0.0) + fuel_t * eu_ets_share

    def correct_fuel(self, wrong: Fuel, right: Fuel) -> None:
        """Recounts the carbon of the fuel whose grade was taken from the ship file."""
        self.co2_t += self.assumed_t * (right.co2_t_per_t - wrong.co2_t_per_t)
        self.matched_co2_t += self.assumed_matched_t * (right.co2_t_per_t - wrong.co2_t_per_t)
        for year, fuel_t in self.assumed_eu_ets_t.items():
            rates = carbon.allowances_t_per_t(right, year), carbon.allowances_t_per_t(wrong, year)
            self.eu_ets_t += fuel_t * (rates[0] - rates[1])

    def _allowances_t(self, ship: Ship) -> float:
        total_t = self.eu_ets_t
        for key, fuel_t in self.covered_t.items() if carbon.is_large_enough(ship) else ():
            year, consumer, grade = key.split("/")
            fuel = FUELS[grade or ship.fuel]
            slip = carbon.lng_slip(ship, cast(Consumer, consumer)) if fuel.name == "LNG" else 0.0
            total_t += fuel_t * carbon.allowances_t_per_t(fuel, int(year), slip)
        return total_t

    def _fuels(self, ship: Ship) -> tuple[FuelUse, ...]:
        used: dict[tuple[int, str], float] = {}
        for key, fuel_t in self.burned_t.items():
            consumer, grade = key.split("/")
            place = CONSUMERS.index(consumer), grade or ship.fuel
            used[place] = used.get(place, 0.0) + fuel_t
        uses = [
            FuelUse(CONSUMERS[n], name, round(t, 4))
            for (n, name), t in sorted(used.items())
            if t > _LEAST_T
        ]
        rest_t = self.fuel_t - sum(t for t in used.values() if t > _LEAST_T)
        return (
            (*uses, FuelUse(None, None, round(rest_t, 4)))
            if rest_t > 10 * _LEAST_T
            else tuple(uses)
        )

    def account(self, ship: Ship, cii: Cii | None, **identity: Any) -> Account:
        """The totals as they are published. `identity` holds the fields of a year or a voyage."""
        # Adding zero turns the -0.0 that a retraction can leave into 0.0.
        return Account(
            since=utc(self.since_s),
            until=utc(self.until_s),
            coverage=round(self.coverage, 4),
            fuel_t=round(self.fuel_t, 4) + 0.0,
            distance_nm=round(self.distance_nm, 2) + 0.0,
            co2_t=round(self.co2_t, 4) + 0.0,
            eu_ets_t=round(self._allowances_t(ship), 4) + 0.0,
            fuel_split_t=FuelSplit(*[round(part * 1e4) / 1e4 for part in self.split_t]),
            cii=cii,
            fuels=self._fuels(ship),
            **identity,
        )
