"""The figures by which an office compares ways of sailing one voyage."""

from itertools import pairwise
from typing import Self

import numpy as np
from msgspec import Struct

from control.advice import Advice
from control.chart.geodesy import bearing_deg, destination, distance_nm
from control.order import Order
from twin.sea.sea import Sea
from twin.state import Cii
from twin.twin import Twin
from twin.units import HOUR_S

_SEA_STEP_S = 900.0  # well under a forecast's step, so that no peak is missed


class QuoteFigures(Struct, frozen=True, kw_only=True):
    """A voyage's median totals, with the auxiliaries. The cost is at the order's prices."""

    hours: float
    fuel_t: float
    cost: float
    co2_t: float
    cii: Cii | None  # of this voyage alone
    year_cii: Cii | None  # of the year of its start, with this voyage added
    max_wave_height_m: float  # significant: as forecast, or else the month's usual sea

    @classmethod
    def of(cls, twin: Twin, order: Order, advice: Advice, sea: Sea) -> Self:
        """The figures of an advice that was made for this twin, order and sea."""
        prices, nm = order.prices, advice.distance_to_go_nm
        hours = (advice.eta.p50 - advice.as_of).total_seconds() / HOUR_S
        fuel_t = advice.fuel_to_go_t.p50 + advice.aux_fuel_to_go_t
        co2_t = fuel_t * twin.performance().co2_t_per_t
        cost = fuel_t * prices.fuel_per_t + co2_t * prices.co2_per_t + hours * prices.time_per_h
        if prices.eca_fuel_per_t is not None and nm:
            cost += fuel_t * advice.eca_nm / nm * (prices.eca_fuel_per_t - prices.fuel_per_t)
        cii, year_cii = twin.cii_with(co2_t, nm, advice.as_of.year)
        return cls(
            hours=round(hours, 1),
            fuel_t=round(fuel_t, 1),
            cost=round(cost),
            co2_t=round(co2_t, 1),
            cii=cii,
            year_cii=year_cii,
            max_wave_height_m=round(_highest_sea_m(advice, sea), 1),
        )


def _highest_sea_m(advice: Advice, sea: Sea) -> float:
    highest_m = 0.0
    for start, end in pairwise(advice.route):
        leg, seconds = (
            (start.lat, start.lon, end.lat, end.lon),
            (end.time - start.time).total_seconds(),
        )
        shares = np.linspace(0, 1, int(seconds / _SEA_STEP_S) + 2)
        lat, lon = destination(start.lat, start.lon, bearing_deg(*leg), shares * distance_nm(*leg))
        heights_m = sea.at(lat, lon, start.time.timestamp() + shares * seconds).wave_height_m
        highest_m = max(highest_m, float(heights_m.max()))
    return highest_m
