"""How soon the twin finds a step in fouling or in SFOC, and whether a clean year alarms it.

    python -m benchmarks.twin_simulation [--seeds 10] [--years 2] [--blind]

The ship follows the demo's laws, which share no formula with the twin. It has an anemometer,
and knows the waves as a forecast would, 12% out in height for half a day at a time. With
--blind it knows nothing of them, swell included.
"""

import argparse
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from msgspec.structs import replace
from scipy.signal import lfilter

from stream.simulator import laws
from stream.simulator.sensors import Sensors, TrueState
from stream.simulator.staging import example_ship
from twin.alert import Alert
from twin.sample import Sample
from twin.ship import Ship
from twin.twin import Twin
from twin.units import DAY_S, HOUR_S

START_S = 1735689600.0  # 2025-01-01
STEP_DAY = 30


def log(
    ship: Ship,
    days: float,
    seed: int = 0,
    every_s: float = 600.0,
    fouling: float = 0.0,
    wear: float = 0.0,
    step_day: float = STEP_DAY,
    blind: bool = False,
) -> Iterator[Sample]:
    """A ship at sea, whose `fouling` and `wear` come all at once on `step_day`."""
    random, n = np.random.default_rng(seed), int(days * DAY_S / every_s)
    time_s = START_S + every_s * np.arange(n)

    def lagged(values: np.ndarray, hours: float) -> np.ndarray:
        kept = np.exp(-every_s / HOUR_S / hours)
        return lfilter([1 - kept], [1, -kept], values)

    def wandering(hours: float) -> np.ndarray:
        return lagged(random.normal(size=n), hours) * np.sqrt(2 * hours * HOUR_S / every_s)

    def held(low: float, high: float, hours: float) -> np.ndarray:
        return random.uniform(low, high, n)[((time_s - START_S) / HOUR_S / hours).astype(int)]

    u, v = 5.5 * lagged(wandering(30), 1), 5.5 * lagged(wandering(30), 1)
    swell_m = 0.8 * np.exp(0.4 * wandering(48))
    height_m = np.hypot(0.02 * lagged(u**2 + v**2, 6), swell_m)
    from_deg = np.degrees(np.arctan2(-lagged(u, 6), -lagged(v, 6)))
    sea = u, v, height_m, from_deg, 5 + 1.5 * height_m
    power_kw, heading_deg = ship.mcr_kw * held(0.4, 0.85, 31), held(0, 360, 67)
    stepped = time_s >= START_S + step_day * DAY_S
    stw_kn, fuel_kg_h = np.empty(n), np.empty(n)
    for when, true in (~stepped, laws.Laws.of(ship)), (stepped, laws.Laws.of(ship, fouling, wear)):
        stw_kn[when] = laws.speed_kn(true, laws.calm_kn(true, power_kw), heading_deg, sea)[when]
        fuel_kg_h[when] = laws.fuel_kg_h(true, power_kw)[when]
    sog_kn, course = stw_kn + 0.4 * wandering(12), np.radians(heading_deg)
    run_deg = sog_kn * every_s / HOUR_S / 60
    lat = 40 * np.sin(np.cumsum(run_deg * np.cos(course)) / 40)
    lon = np.cumsum(run_deg * np.sin(course))
    truth = time_s, lat, lon, sog_kn, heading_deg, stw_kn, heading_deg, power_kw, fuel_kg_h, u, v
    sensors = Sensors(ship, seed, every_s)
    told = height_m * np.exp(0.12 * wandering(12)), (from_deg + 15 * wandering(12)) % 360
    for row, waves in zip(np.transpose(truth).tolist(), np.transpose(told).tolist(), strict=True):
        sample = sensors.read(TrueState(*row))
        yield sample if blind else replace(sample, wave_height_m=waves[0], wave_from_deg=waves[1])


def alarms(ship: Ship, samples: Iterable[Sample]) -> list[tuple[str, float]]:
    """Each alert that was raised, with its day."""
    twin = Twin(ship)
    return [
        (report.kind, (report.as_of.timestamp() - START_S) / DAY_S)
        for sample in samples
        for report in twin.observe(sample)
        if isinstance(report, Alert) and report.state == "raised"
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--years", type=int, default=2)
    parser.add_argument("--blind", action="store_true")
    arguments, ship = parser.parse_args(), example_ship()
    seeds = range(1000, 2000)  # the defaults were chosen on others
    sail = partial(log, ship, blind=arguments.blind)
    files = {"trial curves": ship, "rough file": replace(ship, speed_power=(), sfoc=())}
    for name, file in files.items():
        for kind, step in {"fouling": {"fouling": 0.1}, "engine_wear": {"wear": 0.05}}.items():
            logs = (sail(STEP_DAY + 6, seed, **step) for seed in seeds[: arguments.seeds])
            raised = [alarms(file, samples) for samples in logs]
            right = [[d - STEP_DAY for k, d in each if k == kind] for each in raised]
            days = [min((d for d in each if d >= 0), default=np.inf) for each in right]
            wrong = sum(k != kind or day < STEP_DAY for each in raised for k, day in each)
            print(f"{name}, {kind}: found after {np.sort(days).round(1)} days; {wrong} false")
        for seed in seeds[::-1][: arguments.years]:
            print(f"{name}, a clean year: {alarms(file, sail(365, seed))}")


if __name__ == "__main__":
    main()
