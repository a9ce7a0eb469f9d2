"""The running totals of one account: a voyage, a calendar year, or all time."""

from operator import add

from msgspec import Struct

from twin.accounts import carbon
from twin.accounts.integration import AMOUNT, AUX, CAUSES, FUEL, SPEED
from twin.physics.fuels import Fuel
from twin.state import Account, Cii, FuelSplit
from twin.units import utc


class Totals(Struct):
    """Fuel, distance and carbon between two times."""

    since_s: float
    until_s: float
    fuel_t: float = 0.0
    distance_nm: float = 0.0
    measured_s: float = 0.0
    co2_t: float = 0.0
    eu_ets_t: float = 0.0
    matched_co2_t: float = 0.0  # these two: while both fuel and distance were measured
    matched_nm: float = 0.0
    split_t: list[float] = []  # as in `FuelSplit`
    # The fuel whose grade only the ship file gave, which a corrected file therefore changes:
    # all of it, the part with distance measured, and the part under the EU ETS by year.
    assumed_t: float = 0.0
    assumed_matched_t: float = 0.0
    assumed_eu_ets_t: dict[int, float] = {}

    @property
    def coverage(self) -> float:
        """The share of the time in which fuel was measured."""
        span_s = self.until_s - self.since_s
        return min(max(self.measured_s / span_s, 0.0), 1.0) if span_s > 0 else 0.0

    def add(
        self, amount: list[float], fuel: Fuel, assumed: bool, year: int, eu_ets_share: float
    ) -> None:
        """Adds a row of `AMOUNT`, which is negative to take it out."""
        main_t, aux_t = amount[FUEL] / 1000, amount[AUX] / 1000
        fuel_t, matched_t = main_t + aux_t, amount[AMOUNT.matched_kg] / 1000
        self.fuel_t += fuel_t
        self.distance_nm += amount[SPEED]
        self.measured_s += amount[AMOUNT.measured_s]
        self.co2_t += fuel_t * fuel.co2_t_per_t
        self.matched_co2_t += matched_t * fuel.co2_t_per_t
        self.matched_nm += amount[AMOUNT.matched_nm]
        causes_t = [kg / 1000 for kg in amount[AMOUNT.causes_kg :]]
        split_t = [*causes_t, aux_t, main_t - sum(causes_t)]
        self.split_t = list(map(add, self.split_t or [0.0] * (CAUSES + 2), split_t))
        if assumed:
            self.assumed_t += fuel_t
            self.assumed_matched_t += matched_t
        if eu_ets_share:
            self.eu_ets_t += fuel_t * eu_ets_share * carbon.allowances_t_per_t(fuel, year)
            if assumed:
                before_t = self.assumed_eu_ets_t.get(year, 0.0)
                self.assumed_eu_ets_t[year] = before_t + fuel_t * eu_ets_share

    def correct_fuel(self, wrong: Fuel, right: Fuel) -> None:
        """Recounts the carbon of the fuel whose grade was taken from the ship file."""
        self.co2_t += self.assumed_t * (right.co2_t_per_t - wrong.co2_t_per_t)
        self.matched_co2_t += self.assumed_matched_t * (right.co2_t_per_t - wrong.co2_t_per_t)
        for year, fuel_t in self.assumed_eu_ets_t.items():
            rates = carbon.allowances_t_per_t(right, year), carbon.allowances_t_per_t(wrong, year)
            self.eu_ets_t += fuel_t * (rates[0] - rates[1])

    def account(
        self, cii: Cii | None, year: int | None = None, voyage_id: str | None = None
    ) -> Account:
        """The totals as they are published."""
        # Adding zero turns the -0.0 that a retraction can leave into 0.0.
        return Account(
            voyage_id=voyage_id,
            year=year,
            since=utc(self.since_s),
            until=utc(self.until_s),
            coverage=round(self.coverage, 4),
            fuel_t=round(self.fuel_t, 4) + 0.0,
            distance_nm=round(self.distance_nm, 2) + 0.0,
            co2_t=round(self.co2_t, 4) + 0.0,
            eu_ets_t=round(self.eu_ets_t, 4) + 0.0,
            fuel_split_t=FuelSplit(*[round(part * 1e4) / 1e4 for part in self.split_t]),
            cii=cii,
        )
