"""How well the hull report measures a cleaning: in simulation, and on the container fleet.

    python -m benchmarks.twin_cleanings [--seeds 40] [--data DIR]

The simulated ship sends noon reports alone. Her hull fouls steadily, a current and a swell go
unreported, the wind is a Beaufort number with no direction, and each figure has a clerk's error.
"""

import argparse
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from scipy.signal import lfilter

from benchmarks.twin_accuracy import ROOT, fleet_logs
from stream.simulator import laws
from stream.simulator.family import HELD_OUT_SHIPS, FamilyShip
from twin.accounts.hull_report import Maintenance
from twin.sample import Sample
from twin.ship import Ship
from twin.twin import Twin
from twin.units import DAY_S, utc

START_S = 1735732800.0  # noon on 2025-01-01
DAYS, CLEANING_DAY = 330, 200
FOULING_A_DAY = 0.0008  # of the power
# The days on each side of an event, and the most fair-weather days that are taken from them.
PLAIN = {"three months on each side": (90, 90), "the nearest 20 fair days": (120, 20)}
PLACEBO_DAYS, PLACEBO_EVERY = 60, 150  # days from any true event, and reports between two


def noon_reports(member: FamilyShip, effect: float, seed: int) -> Iterator[Sample]:
    """Her log, with a cleaning that changes the power for a speed by the share `effect`."""
    random, ship, day = np.random.default_rng(seed), member.ship, np.arange(DAYS)

    def wandering(days: float) -> np.ndarray:
        kept = np.exp(-1 / days)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=DAYS + 30))[30:]

    def clerk(share: float) -> float:
        return float(np.exp(share * random.normal()))

    dirt = (1.05 + FOULING_A_DAY * day) * np.where(day > CLEANING_DAY, 1 + effect, 1.0)
    voyage = day // 18
    power_kw = ship.mcr_kw * random.uniform(0.45, 0.75, DAYS)[voyage]
    u, v = 5 * wandering(1.5), 5 * wandering(1.5)
    height_m = np.hypot(0.02 * (u**2 + v**2), 0.9 * np.exp(0.4 * wandering(3)))
    sea = u, v, height_m, np.degrees(np.arctan2(-u, -v)), 5 + 1.5 * height_m
    true = member._replace(fouling=0.0).laws
    heading_deg = random.uniform(0, 360, DAYS)[voyage]
    speed_kn = laws.speed_kn(true, laws.calm_kn(true, power_kw / dirt), heading_deg, sea)
    speed_kn += 0.25 * wandering(2)
    beaufort = np.round((np.hypot(u, v) / 0.836) ** (2 / 3))
    for n in day:
        time = utc(START_S + n * DAY_S)
        if n == CLEANING_DAY:
            yield Sample(ship_id=ship.id, time=time, event="hull_cleaned")
        elif n % 18 >= 4:  # she lies in port between voyages
            yield Sample(
                ship_id=ship.id,
                time=time,
                period_h=24,
                sog_kn=round(float(speed_kn[n]) * clerk(0.01), 1),
                fuel_kg_h=float(laws.fuel_kg_h(true, power_kw[n])) * clerk(0.03),
                wind_speed_ms=0.836 * float(beaufort[n]) ** 1.5,
                draught_m=ship.design_draught_m,
            )


def measured(member: FamilyShip, effect: float, seed: int) -> Maintenance:
    """The cleaning as a twin reports it, from a ship file with no curves."""
    twin = Twin(replace(member.ship, speed_power=(), sfoc=()))
    twin.learn(noon_reports(member, effect, seed))
    return twin.hull_report().maintenance[0]


def plain_comparison_pct(
    samples: list[Sample], time: datetime, within_days: int, most: int
) -> float:
    """The change in the median Admiralty ratio of the fair-weather days around an event.

    On each side it takes the nearest `most` such days, of those within `within_days`.
    """
    days = [
        ((s.time - time).days, s.shaft_power_kw / s.stw_kn**3 / s.draught_m ** (2 / 3))
        for s in samples
        if s.shaft_power_kw and s.draught_m and (s.stw_kn or 0) > 10 and (s.wind_speed_ms or 0) < 8
    ]
    before = [ratio for day, ratio in days if -within_days <= day < 0][-most:]
    after = [ratio for day, ratio in days if 0 < day <= within_days][:most]
    enough = min(len(before), len(after)) >= 5
    return 100 * (np.median(after) / np.median(before) - 1) if enough else np.nan


def placebos(ship: Ship, samples: list[Sample]) -> Iterator[Maintenance]:
    """Cleanings that never were, written into her real log, far from any true work."""
    events = [s.time for s in samples if s.event] + [samples[0].time, samples[-1].time]
    quiet = [s for s in samples if all(abs((s.time - at).days) > PLACEBO_DAYS for at in events)]
    for first in range(0, PLACEBO_EVERY, PLACEBO_EVERY // 3):
        times = {s.time for s in quiet[first::PLACEBO_EVERY]}
        twin = Twin(ship)
        twin.learn(replace(s, event="hull_cleaned") if s.time in times else s for s in samples)
        found = twin.hull_report().maintenance
        yield from (e for e in found if e.time in times and e.power_change_pct is not None)


def _rms(values: list) -> np.ndarray:
    return np.sqrt(np.nanmean(np.square(values), axis=0))


def _agreement(one: np.ndarray, other: np.ndarray) -> str:
    return (
        f"the same sign in {np.sum(one * other > 0)} of {len(one)}, correlation "
        f"{np.corrcoef(one, other)[0, 1]:.2f}, {np.median(abs(one - other)):.1f} points apart"
    )


def _simulated(seeds: int) -> None:
    for n, effect in enumerate((0.0, -0.05, -0.15)):
        own = range(1000 * (n + 1), 1000 * (n + 1) + seeds)
        found = [measured(HELD_OUT_SHIPS[s % len(HELD_OUT_SHIPS)], effect, s) for s in own]
        mean, low, high = np.transpose([(e.power_change_pct, e.low_pct, e.high_pct) for e in found])
        held = np.mean((low <= 100 * effect) & (100 * effect <= high))
        print(
            f"true {effect:+.0%}: found {mean.mean():+.1f}% on average, in a band "
            f"{np.mean(high - low):.1f} points wide that held {held:.0%}; "
            f"called a saving in {np.mean(high < 0):.0%}"
        )


def _real(data: Path) -> None:
    rows, false, false_plain = [], [], []
    for name, ship, samples in fleet_logs(data):
        twin = Twin(ship)
        twin.learn(samples)
        for each in placebos(ship, samples):
            false.append(each)
            false_plain.append(
                [plain_comparison_pct(samples, each.time, *p) for p in PLAIN.values()]
            )
        for each in twin.hull_report().maintenance:
            plain = [plain_comparison_pct(samples, each.time, *how) for how in PLAIN.values()]
            band = each.power_change_pct, each.low_pct, each.high_pct
            print(f"{name} {each.time:%Y-%m-%d} {each.event}: {band}; plainly {np.round(plain, 1)}")
            if each.power_change_pct is not None and np.isfinite(plain).all():
                rows.append((*band, *plain))
    ours, low, high, *plains = np.transpose(rows)
    sure = low * high > 0
    for name, plain in zip(PLAIN, plains, strict=True):
        print(
            f"against {name}: {_agreement(ours, plain)}; in the band in "
            f"{np.sum((low <= plain) & (plain <= high))}; the same sign in "
            f"{np.sum((ours * plain)[sure] > 0)} of the {sure.sum()} whose band leaves out zero"
        )
    print(f"the two plain comparisons with each other: {_agreement(*plains)}")
    held = sum(each.low_pct <= 0 <= each.high_pct for each in false)
    print(
        f"{len(false)} placebos: zero in the band in {held}. RMS "
        f"{_rms([each.power_change_pct for each in false]):.1f} points, and by the plain "
        f"comparisons {_rms(false_plain).round(1)}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    arguments = parser.parse_args()
    if arguments.seeds:
        _simulated(arguments.seeds)
    _real(arguments.data)


if __name__ == "__main__":
    main()
