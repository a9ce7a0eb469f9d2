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
from twin.ship import Ship
from twin.state import Rating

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


class Rules(Struct, frozen=True):
    version: Literal[1]
    dated: date
    cii: _Cii
    eu_ets: _EuEts


class Yardstick(Struct, frozen=True):
    """What one ship's carbon intensity is held against in one year."""

    capacity: float
    required: float
    bounds: tuple[float, ...]

    def attained(self, co2_t: float, distance_nm: float) -> float:
        return co2_t * 1e6 / (self.capacity * distance_nm)

    def rating(self, attained: float) -> Rating:
        return _RATINGS[bisect_right(self.bounds, attained / self.required)]


@cache
def rules() -> Rules:
    own = os.environ.get("SHIPTWIN_CARBON_RULES")
    source = Path(own) if own else files("twin.accounts").joinpath("carbon.toml")
    try:
        return msgspec.toml.decode(source.read_bytes(), type=Rules)
    except (OSError, UnicodeError, msgspec.DecodeError) as error:
        raise InputError(f"the carbon rules in {source} can't be used: {error}") from error


@lru_cache(maxsize=4096)
def yardstick(ship: Ship, year: int) -> Yardstick | None:
    """None for a type that has no CII, or whose file lacks the gross tonnage that it needs."""
    for line in reversed(rules().cii.lines.get(ship.type, [])):
        size = ship.gross_tonnage if line.by_tonnage else ship.deadweight_t
        if size is not None and size >= line.from_size:
            reference = line.a * (line.capacity or size) ** -line.c
            reduction = _in_force(rules().cii.reduction_pct, year) / 100
            return Yardstick(size, reference * (1 - reduction), line.bounds)
    return None


def allowances_t_per_t(fuel: Fuel, year: int) -> float:
    """For a tonne of fuel burned between two ports of the EEA."""
    ets = rules().eu_ets
    others = ets.other_gases_t_per_t.get(fuel.name, ets.other_gases_t_per_t.get("default", 0.0))
    emitted = fuel.co2_t_per_t + (others if year >= ets.other_gases_from else 0.0)
    return emitted * _in_force(ets.phase_in, year)


def _in_force(by_year: dict[int, float], year: int) -> float:
    if year in by_year:
        return by_year[year]
    return by_year.get(max((y for y in by_year if y <= year), default=0), 0.0)
