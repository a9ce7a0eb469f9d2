"""The IMO's carbon intensity indicator and the EU's emissions trading, from dated rules."""

import os
from bisect import bisect_right
from datetime import date
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from twin.errors import InputError
from twin.physics.fuels import Fuel
from twin.sample import Consumer
from twin.ship import Ship
from twin.state import Rating

USUAL_LNG_ENGINE = "otto_slow_speed"
_RATINGS: tuple[Rating, ...] = ("A", "B", "C", "D", "E")


class Line(Struct, frozen=True, forbid_unknown_fields=True):
    a: float
    c: float
    bounds: tuple[float, float, float, float]
    from_size: float = 0.0
    capacity: float | None = None
    by_tonnage: bool = False


class _Cii(Struct, frozen=True):
    reduction_pct: dict[int, float]
    lines: dict[str, list[Line]]


class _EuEts(Struct, frozen=True):
    phase_in: dict[int, float]
    other_gases_from: int
    other_gases_t_per_t: dict[str, float]
    # Version 1 has none of these, and counts the slip among LNG's other gases.
    lng_slip: dict[str, float] = {}
    methane_warming_potential: float = 0.0
    countries: frozenset[str] = frozenset()


class Rules(Struct, frozen=True):
    version: Literal[1, 2]
    dated: date
    cii: _Cii
    eu_ets: _EuEts
    min_gross_tonnage: float = 0.0


class CiiRequirement(Struct, frozen=True):
    """What one ship's carbon intensity is held against in one year."""

    capacity: float
    required: float
    bounds: tuple[float, ...]

    def attained(self, co2_t: float, distance_nm: float) -> float:
        return co2_t * 1e6 / (self.capacity * distance_nm)

    def rating(self, attained: float) -> Rating:
        return _RATINGS[bisect_right(self.bounds, attained / self.required)]


@cache
def _built_in() -> Rules:
    source = files("twin.accounts").joinpath("carbon.toml")
    return msgspec.toml.decode(source.read_bytes(), type=Rules)


@cache
def rules() -> Rules:
    """The rules in the file that SHIPTWIN_CARBON_RULES names, or else the built-in ones."""
    own = os.environ.get("SHIPTWIN_CARBON_RULES")
    try:
        return msgspec.toml.decode(Path(own).read_bytes(), type=Rules) if own else _built_in()
    except (OSError, UnicodeError, msgspec.DecodeError) as error:
        raise InputError(f"the carbon rules in {own} can't be used: {error}") from error


@lru_cache(maxsize=4096)
def cii_requirement(ship: Ship, year: int) -> CiiRequirement | None:
    """None for a type or size that has no CII, or whose file lacks the tonnage that it needs."""
    for line in reversed(rules().cii.lines.get(ship.type, []) * is_large_enough(ship)):
        size = ship.gross_tonnage if line.by_tonnage else ship.deadweight_t
        if size is not None and size >= line.from_size:
            reference = line.a * (line.capacity or size) ** -line.c
            reduction = _in_force(rules().cii.reduction_pct, year) / 100
            return CiiRequirement(size, reference * (1 - reduction), line.bounds)
    return None


def is_large_enough(ship: Ship) -> bool:
    """Whether the CII and the EU ETS apply to a ship of her size. With no tonnage, they do."""
    return ship.gross_tonnage is None or ship.gross_tonnage >= rules().min_gross_tonnage


def in_eea(port: str | None) -> bool:
    """Whether the port with this UN/LOCODE is under the EU ETS."""
    return port is not None and port[:2] in (
        rules().eu_ets.countries or _built_in().eu_ets.countries
    )


def voyage_share(origin: str | None, destination: str | None) -> float:
    """The share of a voyage's emissions at sea under the EU ETS: a half for each end in the EEA."""
    return (in_eea(origin) + in_eea(destination)) / 2


def lng_slip(ship: Ship, consumer: Consumer) -> float:
    """The share of a consumer's LNG that leaves it unburned."""
    main = ship.lng_engine or USUAL_LNG_ENGINE
    engines = {"main": main, "aux": "otto_medium_speed", "boiler": "steam"}
    return rules().eu_ets.lng_slip.get(engines[consumer], 0.0)


def allowances_t_per_t(fuel: Fuel, year: int, slip: float = 0.0) -> float:
    """The allowances for a tonne of fuel used between two ports of the EEA.

    Args:
        slip: The share of the fuel that is emitted as methane, and so is not burned.
    """
    ets = rules().eu_ets
    emitted = (1 - slip) * fuel.co2_t_per_t
    if year >= ets.other_gases_from:
        others = ets.other_gases_t_per_t.get(fuel.name, ets.other_gases_t_per_t.get("default", 0.0))
        emitted += (1 - slip) * others + slip * ets.methane_warming_potential
    return emitted * _in_force(ets.phase_in, year)


def _in_force(by_year: dict[int, float], year: int) -> float:
    if year in by_year:
        return by_year[year]
    return by_year.get(max((y for y in by_year if y <= year), default=0), 0.0)
