"""A ship's limits in a seaway, each as a *utilisation*: 1 at the limit, and less inside it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import get_args

import numpy as np
from msgspec.structs import astuple

from control.model.risk import FAR_INSIDE, ForecastError, risk
from twin.design.particulars import Particulars
from twin.physics import motions
from twin.sea.conditions import Conditions
from twin.ship import Criterion, SectorLimits, Ship
from twin.stats.interpolation import trilinear
from twin.units import Floats

WAVE_HEIGHT = "wave_height"
SECTORS = ("head", "bow", "beam", "quarter", "following")
SECTOR_ENDS_DEG = np.array([30.0, 60.0, 120.0, 150.0])  # off the bow, as the ship file has them

# Events an hour, from Marjanović (2026), table 5.12.
SLAMS_PER_H, WETTINGS_PER_H, EMERGENCES_PER_H = 20.0, 30.0, 90.0
# The tables of relative motion: speeds to 1.4 times the service speed, every 15° off the bow,
# and peak periods in steps of a tenth.
_SPEEDS = np.linspace(0.0, 1.4, 6)
_ANGLES_DEG = np.linspace(0.0, 180.0, 13)
_PERIODS_S = 2.5 * np.exp(0.1 * np.arange(24))


def off_bow_deg(heading_deg: Floats, from_deg: Floats) -> Floats:
    """The waves' angle off the bow: 0 for a sea from ahead, 180 for one from astern."""
    turns = (from_deg - heading_deg) / 360
    return 360 * np.abs(turns - np.rint(turns))


def sector(off_bow: Floats) -> np.ndarray:
    """The index into `SECTORS` (head to following) for waves at this angle off the bow."""
    return np.searchsorted(SECTOR_ENDS_DEG, off_bow)


@dataclass(frozen=True)
class Seakeeping:
    """One ship's limits on wave height and motions, at one draught."""

    ship: Ship
    enforced: tuple[str, ...]  # these bind the plan
    watched: tuple[str, ...]  # these only warn
    wave_limits_m: Floats  # by sector; infinite where there is none
    roll_period_s: float
    utilisation_per_m: dict[str, Floats]  # by speed, angle and period

    @staticmethod
    def of(ship: Ship, draught_m: float) -> Seakeeping:
        """The limits of this ship at this draught, from her file or else from her size."""
        return _seakeeping(ship, max(round(draught_m, 1), 0.3))

    def stricter(self, max_wave_height_m: float) -> Seakeeping:
        """A copy in which the warnings bind, and the wave limits are scaled down to this height.

        They keep their ratios, so a sea that is dangerous abeam is still the dearest there.
        """
        limits_m = self.wave_limits_m
        shape = limits_m / limits_m.max() if np.isfinite(limits_m).all() else np.ones(len(SECTORS))
        return replace(
            self,
            enforced=tuple(dict.fromkeys((WAVE_HEIGHT, *self.enforced, *self.watched))),
            watched=(),
            wave_limits_m=np.minimum(limits_m, max_wave_height_m * shape),
        )

    def utilisation(self, sea: Conditions, heading_deg: Floats, speed_kn: Floats) -> Floats:
        """The greatest fraction of any binding limit that this sea uses: 1 is at the limit."""
        worst = np.zeros(np.shape(speed_kn))
        for name in self.enforced:
            worst = np.maximum(worst, self.utilisation_of(name, sea, heading_deg, speed_kn))
        return worst

    def risk(
        self,
        sea: Conditions,
        heading_deg: Floats,
        speed_kn: Floats,
        error: ForecastError,
    ) -> Floats:
        """The `risk` of all the limits that bind, in a forecast with this error."""
        total = np.full(np.shape(speed_kn), np.exp(FAR_INSIDE))
        for name in self.enforced:
            if name == WAVE_HEIGHT:
                by_sector = SECTOR_ENDS_DEG, off_bow_deg(heading_deg, sea.wave_from_deg)
                total += risk(forecast_height_m(sea), self.wave_limits_m, error, *by_sector)
            else:
                used = self.utilisation_of(name, sea, heading_deg, speed_kn)
                total += risk(used, np.ones(1), error)
        return total

    def utilisation_of(
        self, name: str, sea: Conditions, heading_deg: Floats, speed_kn: Floats
    ) -> Floats:
        """The fraction of one criterion's limit that this sea uses, at this heading and speed."""
        height = forecast_height_m(sea)
        period = np.maximum(sea.wave_period_s, _PERIODS_S[0])
        angle = off_bow_deg(heading_deg, sea.wave_from_deg)
        ship = self.ship
        match name:
            case "wave_height":
                return height / self.wave_limits_m[sector(angle)]
            case "surf_riding":
                return motions.surf_riding_strain(ship.length_m, height, speed_kn, angle)
            case "high_waves":
                return motions.high_waves_strain(ship.length_m, height, period, speed_kn, angle)
            case "roll":
                return motions.roll_strain(
                    ship.beam_m, self.roll_period_s, height, period, speed_kn, angle
                )
        cell = np.broadcast_arrays(
            speed_kn / (ship.service_speed_kn * _SPEEDS[1]),
            angle / _ANGLES_DEG[1],
            np.log(period / _PERIODS_S[0]) / np.log(_PERIODS_S[1] / _PERIODS_S[0]),
        )
        return height * trilinear(self.utilisation_per_m[name], cell)


def forecast_height_m(sea: Conditions) -> Floats:
    """The wave height where it is forecast, and 0 where it is only assumed."""
    return sea.wave_height_m * np.minimum(2 * sea.cover, 1)


@lru_cache(maxsize=2048)
def _seakeeping(ship: Ship, draught_m: float) -> Seakeeping:
    particulars = Particulars.of(ship)
    hull = motions.Hull(ship.length_m, ship.beam_m, draught_m, particulars.block_coefficient)
    enforced = _enforced(ship)
    # Stability changes with every cargo, so a guess at it is no ground for a warning.
    watched = tuple(
        name
        for name in get_args(Criterion)
        if name not in enforced and (name != "roll" or _knows_roll(ship))
    )
    roll_period_s = ship.roll_period_s or motions.natural_roll_period_s(
        hull, ship.metacentric_height_m or 0.07 * ship.beam_m
    )
    tables = _relative_motion_tables(hull, particulars, ship.service_speed_kn)
    return Seakeeping(ship, enforced, watched, _wave_limits_m(ship), roll_period_s, tables)


def _knows_roll(ship: Ship) -> bool:
    return bool(ship.roll_period_s or ship.metacentric_height_m)


def _enforced(ship: Ship) -> tuple[str, ...]:
    limits = ship.limits
    if limits.max_wave_height_m is not None:
        return (WAVE_HEIGHT, *(limits.enforce or ()))
    if limits.enforce is not None:
        return limits.enforce
    lacking = {
        "green_water": ship.depth_m is None,
        "propeller_emergence": ship.propeller_diameter_m is None,
        "roll": not _knows_roll(ship),
    }
    return (WAVE_HEIGHT, *(name for name in get_args(Criterion) if not lacking.get(name)))


def _wave_limits_m(ship: Ship) -> Floats:
    given = ship.limits.max_wave_height_m
    if isinstance(given, SectorLimits):
        return np.array(astuple(given), float)
    if given is not None:
        return np.full(len(SECTORS), float(given))
    if ship.limits.enforce is not None:
        return np.full(len(SECTORS), np.inf)
    # 7 m from ahead and 5 m on the beam for a 160 m ship, near what Marjanović (2026, 5.3.2)
    # found for one. The square root and the cap are a cautious choice for other sizes.
    return min(0.55 * np.sqrt(ship.length_m), 9.0) * np.array([1.0, 0.9, 0.72, 0.72, 0.9])


def _relative_motion_tables(
    hull: motions.Hull, particulars: Particulars, service_speed_kn: float
) -> dict[str, Floats]:
    response = motions.jensen_response(hull, service_speed_kn * _SPEEDS[:, None], _ANGLES_DEG)
    length, draught = hull.length_m, hull.draught_m
    freeboard_m = max(particulars.depth_m - draught, 0.01 * length)
    # A quarter of the disc in the air. A light ship is trimmed until the tips are covered.
    diameter_m = particulars.propeller_diameter_m
    immersion_m = max(draught - diameter_m, 0.0) + 0.25 * diameter_m
    events = {
        "slamming": (0.35 * length, draught, SLAMS_PER_H, motions.slamming_speed_ms(length)),
        "green_water": (0.5 * length, freeboard_m, WETTINGS_PER_H, 0.0),
        "propeller_emergence": (-0.48 * length, immersion_m, EMERGENCES_PER_H, 0.0),
    }
    return {
        name: 1 / motions.ochi_wave_height_m(response, _PERIODS_S, *event)
        for name, event in events.items()
    }
