"""How a simulated voyage went, in figures."""

from collections import Counter
from datetime import datetime
from typing import Any

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from control.advice import Advice
from stream.simulator.ship import SimulatedShip
from stream.simulator.voyage import SimulatedVoyage, VoyageLog
from twin.state import WINDOW_S
from twin.units import DAY_S, HOUR_S, utc


class VoyageSummary(Struct, frozen=True):
    """The arrival, fuel, distance and worst seas of one way of sailing a simulated voyage."""

    arrival: datetime
    fuel_t: float
    distance_nm: float
    highest_wave_m: float
    hours_over_limits: float

    @classmethod
    def of(cls, passage: SimulatedVoyage, wake: VoyageLog) -> "VoyageSummary":
        """The summary of this log of that voyage."""
        return cls(
            arrival=utc(wake.arrival_s),
            fuel_t=round(wake.fuel_t(passage), 3),
            distance_nm=round(wake.distance_nm, 1),
            highest_wave_m=round(float(wake.wave_height_m(passage).max()), 2),
            hours_over_limits=round(wake.hours_over_limits(passage), 2),
        )


class Finding(Struct, frozen=True):
    """A hidden fouling or wear in percent, beside the twin's last estimate of it."""

    true_pct: float
    found_pct: float | None


class Found(Struct, frozen=True):
    """A true value beside the service's estimate, and the estimate's band if it has one."""

    true: float
    found: float | None
    band: tuple[float, float] | None = None


class Outcome(Struct, frozen=True, kw_only=True):
    """The results of a simulated voyage on the advice: fuel, punctuality, steadiness, bands."""

    ship_id: str
    arrived: bool
    on_time: bool
    arrive_by: datetime
    advised: VoyageSummary
    # The shortest route at the one power that arrives at the same time. None if the ship didn't.
    steady_power: VoyageSummary | None
    fuel_saved_pct: float | None
    fouling: Finding
    wear: Finding
    advice_count: int
    statuses: dict[str, int]  # how many of the advice messages had each
    power_changes_per_day: float
    # The share of the advice under way whose 90% band held the arrival.
    eta_band_held: float | None
    fuel_band_held: float | None = None  # the same, for the fuel that was still to be burned
    # For a double-ended ship, a hybrid one, and one with only AIS.
    best_stern_share: Found | None = None
    electric_advice_share: float | None = None
    estimated_fuel_t: Found | None = None  # for propulsion

    @classmethod
    def of(cls, ship: SimulatedShip, steady: VoyageLog | None) -> "Outcome":
        """The results of a ship that has finished, beside the log of a steady power if given."""
        passage, wake = ship.passage, ship.wake
        advised, plain = (
            VoyageSummary.of(passage, wake),
            VoyageSummary.of(passage, steady) if steady else None,
        )
        state = ship.twin_states[-1] if ship.twin_states else None
        hull, engine = (state.hull, state.engine) if state else (None, None)
        under_way = [advice for advice in ship.advice if advice.status != "arrived"]
        changes = int(np.count_nonzero(np.diff([advice.power_kw or 0.0 for advice in under_way])))
        held = [advice.eta.p05 <= advised.arrival <= advice.eta.p95 for advice in under_way]
        return cls(
            ship_id=passage.ship.id,
            arrived=ship.arrived,
            on_time=ship.arrived and wake.arrival_s <= passage.deadline_s,
            arrive_by=utc(passage.deadline_s),
            advised=advised,
            steady_power=plain,
            fuel_saved_pct=round(100 * (1 - advised.fuel_t / plain.fuel_t), 2) if plain else None,
            fouling=Finding(round(100 * passage.fouling, 2), hull.fouling_pct if hull else None),
            wear=Finding(round(100 * passage.wear, 2), engine.wear_pct if engine else None),
            advice_count=len(ship.advice),
            statuses=dict(Counter(advice.status for advice in ship.advice)),
            power_changes_per_day=round(changes * DAY_S / (wake.arrival_s - passage.depart_s), 2),
            eta_band_held=round(float(np.mean(held)), 3) if held and ship.arrived else None,
            fuel_band_held=_fuel_band_held(wake, under_way) if held and ship.arrived else None,
            **_by_kind(ship, under_way, advised.fuel_t),
        )


def _fuel_band_held(log: VoyageLog, under_way: list[Advice]) -> float:
    assert log.fuel_kg_h is not None
    burned_t = np.append(0, np.cumsum(log.hours * log.fuel_kg_h)) / 1000
    times_s = [advice.as_of.timestamp() for advice in under_way]
    to_go_t = burned_t[-1] - np.interp(times_s, log.time_s, burned_t)
    low_t, _, high_t = np.transpose([astuple(advice.fuel_to_go_t) for advice in under_way])
    return round(float(np.mean((low_t <= to_go_t) & (to_go_t <= high_t))), 3)


def _by_kind(ship: SimulatedShip, under_way: list[Advice], fuel_t: float) -> dict[str, Any]:
    passage, figures = ship.passage, dict[str, Any]()
    if passage.ship.kind == "double_ended" and under_way:
        figures["best_stern_share"] = Found(passage.best_stern_share, under_way[-1].stern_share)
    if passage.ship.kind == "hybrid" and under_way:
        share = np.mean([advice.mode == "electric" for advice in under_way])
        figures["electric_advice_share"] = round(float(share), 3)
    if passage.ais_only:
        flows = [state.estimates and state.estimates.fuel_kg_h for state in ship.twin_states]
        rates = sum((np.array(astuple(flow)) for flow in flows if flow), np.zeros(3))
        found_t, low_t, high_t = (rates * WINDOW_S / HOUR_S / 1000).round(3).tolist()
        figures["estimated_fuel_t"] = Found(fuel_t, found_t, (low_t, high_t))
    return figures
