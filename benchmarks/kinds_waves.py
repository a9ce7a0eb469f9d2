"""The learned wave response against the formula: from a table, and from a ship's own storms.

python -m benchmarks.kinds_waves
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
import numpy as np
from msgspec.structs import replace

from benchmarks.kinds_teaching import DATA, START_S, teach
from stream.inputs.wave_tests import read_wave_tests
from stream.simulator import laws
from stream.simulator.examples import EXAMPLES
from stream.simulator.sensors import Sensors, TrueState
from twin.performance import Performance
from twin.prior import prior_performance
from twin.sample import Sample
from twin.sea import wind_sea
from twin.sea.conditions import Conditions
from twin.ship import Ship, WaveTest
from twin.twin import Twin
from twin.units import HOUR_S

STORM_H = 36


def sea_of(wind_ms, height_m, from_deg, period_s) -> Conditions:
    """With the wind from where the waves come."""
    source, still = np.radians(from_deg), np.zeros(np.shape(height_m))
    wind = -wind_ms * np.sin(source), -wind_ms * np.cos(source)
    return Conditions(*wind, height_m, from_deg, period_s, still, still, still + 1)


def simulator_trials(data: Path) -> list[WaveTest]:
    rows = read_wave_tests(data / "reference/bulk_carrier_attainable_speed.csv")
    return [test for test in msgspec.convert(rows, list[WaveTest]) if test.wave_height_m]


def table_error_kn(ship: Ship, tests: Sequence[WaveTest]) -> float:
    """The mean absolute error of the speed attained."""
    names = "calm_speed_kn", "wave_height_m", "encounter_deg", "speed_kn"
    calm_kn, height_m, from_deg, attained_kn = ([getattr(t, n) for t in tests] for n in names)
    wind_ms = np.sqrt(np.divide(height_m, wind_sea.FULLY_GROWN_S2_M))
    period_s = np.vectorize(wind_sea.peak_period_s)(height_m, wind_ms)
    performance = prior_performance(ship)
    power_kw = performance.power_kw(calm_kn, sea_of(0.0, 0.0, 0.0, 8.0), 0.0)
    speed_kn = performance.speed_kn(power_kw, sea_of(wind_ms, height_m, from_deg, period_s), 0.0)
    return float(np.mean(abs(speed_kn - attained_kn)))


def table_errors_kn(ship: Ship, tests: list[WaveTest], given: np.ndarray) -> tuple[float, float]:
    """On the tests that are not `given`: by the formula, and by the process."""
    told = replace(ship, wave_response=tuple(t for t, g in zip(tests, given, strict=True) if g))
    rest = [test for test, g in zip(tests, given, strict=True) if not g]
    return table_error_kn(ship, rest), table_error_kn(told, rest)


def storms(count: int, seed: int) -> tuple[np.ndarray, Conditions]:
    """A load and a sea for each hour. The ship heads north, and each storm veers round her."""
    random, hour = np.random.default_rng(seed), np.linspace(0, 1, STORM_H)
    peak_m, first_deg, swell, load = random.uniform(
        [3, 0, 0.85, 0.5], [6.5, 360, 1.3, 0.8], (count, 4)
    ).T
    height_m = (0.4 + np.outer(peak_m, np.sin(np.pi * hour) ** 2)).ravel()
    from_deg = np.add.outer(first_deg, 120 * hour).ravel() % 360
    period_s = (3 + 3.4 * np.sqrt(height_m)) * np.repeat(swell, STORM_H)
    wind_ms = (height_m / 0.05) ** (1 / 1.6) / np.repeat(swell, STORM_H)
    return np.repeat(load, STORM_H), sea_of(wind_ms, height_m, from_deg, period_s)


def true_speed_kn(ship: Ship, load: np.ndarray, sea: Conditions, quirk: float) -> np.ndarray:
    """With a `quirk`, she suffers badly in seas of about 10 s on the bow, as if she rolled."""
    true = laws.Laws.of(ship)
    calm_kn = laws.calm_kn(true, load * ship.mcr_kw)
    off_bow_deg = abs((sea.wave_from_deg + 180) % 360 - 180)
    bump = np.exp(-(((off_bow_deg - 55) / 28) ** 2) - ((sea.wave_period_s - 10) / 4) ** 2)
    loss = calm_kn / laws.speed_kn(true, calm_kn, 0.0, sea) - 1
    return calm_kn / (1 + loss * (1 + quirk * bump))


def through_storms(ship: Ship, count: int, seed: int, quirk: float) -> Iterator[Sample]:
    """The sea's height is known only to a tenth, and that error lasts for six hours."""
    (load, sea), sensors = storms(count, seed), Sensors(ship, seed)
    speed_kn, true = true_speed_kn(ship, load, sea, quirk), laws.Laws.of(ship)
    misjudged = np.repeat(np.random.default_rng(seed).normal(1, 0.1, len(load) // 6), 6)
    for hour, power_kw in enumerate(load * ship.mcr_kw):
        going = speed_kn[hour], 0.0, speed_kn[hour], 0.0, power_kw, laws.fuel_kg_h(true, power_kw)
        for time_s in START_S + hour * HOUR_S + np.arange(0, HOUR_S, 600):
            true_now = TrueState(time_s, 0.0, 0.0, *going, sea.wind_u_ms[hour], sea.wind_v_ms[hour])
            yield replace(
                sensors.read(true_now),
                lat=None,
                lon=None,
                wave_height_m=float(sea.wave_height_m[hour] * misjudged[hour]),
                wave_from_deg=float(sea.wave_from_deg[hour]),
                wave_period_s=float(sea.wave_period_s[hour]),
            )


def later_error_kn(ship: Ship, performance: Performance, quirk: float) -> float:
    """In seas of over 2 m, through thirty storms that the twin has not seen."""
    load, sea = storms(30, seed=1000)
    missed = performance.speed_kn(load * ship.mcr_kw, sea, 0.0) - true_speed_kn(
        ship, load, sea, quirk
    )
    return float(np.mean(abs(missed[sea.wave_height_m > 2])))


def storm_errors_kn(ship: Ship, count: int, seed: int, quirk: float) -> list[float]:
    """By the formula, by the online layer alone, and with the process."""
    performances = [prior_performance(ship)]
    for refits in (False, True):
        twin = Twin(ship)
        teach(twin, through_storms(ship, count, seed, quirk), refits)
        performances.append(twin.performance())
    return [later_error_kn(ship, performance, quirk) for performance in performances]


def main() -> None:
    ship, tests = EXAMPLES["bulker"].ship(), simulator_trials(DATA)
    for name, given in {
        "a random quarter": np.random.default_rng(0).random(len(tests)) < 0.25,
        "the 13.5 kn table": np.array([test.calm_speed_kn == 13.5 for test in tests]),
        "seas up to 5 m": np.array([test.wave_height_m <= 5 for test in tests]),
    }.items():
        formula, process = table_errors_kn(ship, tests, given)
        print(f"given {name}: the formula errs by {formula:.2f} kn, the process by {process:.2f}")
    for quirk in (1.5, 4.0):
        errors = np.array([storm_errors_kn(ship, 12, seed, quirk) for seed in (1, 2)])
        print(f"quirk {quirk}: formula, online, process in kn, by seed {errors.round(2).tolist()}")
        print(f"  on average {errors.mean(axis=0).round(2).tolist()}")


if __name__ == "__main__":
    main()
