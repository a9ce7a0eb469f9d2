"""How near the best split is found after three days of a simulated ferry's ordinary crossings.

python -m benchmarks.kinds_ferry
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from msgspec.structs import replace

from benchmarks.kinds_teaching import START_S, teach
from stream.simulator import laws
from stream.simulator.examples import EXAMPLES
from stream.simulator.machinery import split_cost
from stream.simulator.sensors import Sensors, TrueState
from twin.sample import Sample
from twin.ship import Ship
from twin.twin import Twin
from twin.units import DAY_S, HOUR_S

CROSSING_NM, OUTWARD_DEG = 3.8, 80.0
SERVICE_H, TURNAROUND_S = 17, 600.0
RESPONSE_S = 60.0  # of the speed to the power
STEP_S = 20.0


def by_habit(random: np.random.Generator) -> float:
    """Each watch has its own way with the levers."""
    return random.uniform(0.35, 0.98)


def crossings(
    ship: Ship,
    best: float,
    seed: int,
    days: float = 3.0,
    crew: Callable[[np.random.Generator], float] = by_habit,
    every_s: float = 60.0,
    compass_turns: bool = False,
) -> Iterator[Sample]:
    """A shuttle in wind and tide, with no log. Her sensors are named for fixed ends of the hull."""
    random, true, sensors = np.random.default_rng(seed), laws.Laws.of(ship), Sensors(ship, seed)
    time_s, run_nm, outward, wind = START_S, 0.0, True, complex(*random.normal(0, 5, 2))
    while time_s < START_S + days * DAY_S:
        share, cruise_kw = crew(random), ship.mcr_kw * random.uniform(0.4, 0.62)
        wind = 0.95 * wind + complex(*random.normal(0, 1.5, 2))
        course_deg = OUTWARD_DEG if outward else OUTWARD_DEG + 180
        sea = [wind.real, wind.imag, 0.006 * abs(wind) ** 2, 270 - np.angle(wind, deg=True), 3]
        speed_kn, left_nm, sails_s = 0.0, CROSSING_NM, time_s + TURNAROUND_S
        while left_nm > 0:
            power_kw = 0.0 if time_s < sails_s else cruise_kw * (1.0 if left_nm > 0.3 else 0.08)
            calm_kn = laws.calm_kn(true, power_kw / split_cost(share, best))
            steady_kn = laws.speed_kn(true, calm_kn, course_deg, sea) if power_kw else 0.0
            speed_kn += (steady_kn - speed_kn) * -math.expm1(-STEP_S / RESPONSE_S)
            tide_kn = 0.3 * math.sin(2 * math.pi * time_s / (12.42 * HOUR_S)) * (outward - 0.5) * 2
            sog_kn = max(speed_kn + tide_kn, 0.0) if power_kw else 0.0
            time_s, left_nm = time_s + STEP_S, left_nm - sog_kn * STEP_S / HOUR_S
            run_nm = CROSSING_NM - left_nm if outward else left_nm
            if time_s % every_s:
                continue
            heading_deg = course_deg if compass_turns else OUTWARD_DEG
            place = 56 + run_nm / 60 * 0.17, 12.7 + run_nm / 60 * 1.76
            fuel_kg_h = laws.fuel_kg_h(true, power_kw) if power_kw else 0.0
            going = sog_kn, course_deg, speed_kn, heading_deg, power_kw, fuel_kg_h
            sample = sensors.read(TrueState(time_s, *place, *going, wind.real, wind.imag))
            aft = np.clip(share + random.normal(0, 0.01), 0, 1) * sample.shaft_power_kw
            ends = float(sample.shaft_power_kw - aft), float(aft)
            bow_kw, stern_kw = ends if outward else ends[::-1]
            unread = dict.fromkeys(("shaft_power_kw", "shaft_rpm", "stw_kn"))
            yield replace(sample, bow_power_kw=bow_kw, stern_power_kw=stern_kw, **unread)
        outward = not outward
        if (time_s - START_S) % DAY_S > SERVICE_H * HOUR_S:
            time_s += DAY_S - (time_s - START_S) % DAY_S


def found(ship: Ship, samples: Iterator[Sample]) -> float:
    return teach(Twin(ship), samples)[-1].ferry.best_stern_share


def main() -> None:
    ship = EXAMPLES["ferry"].ship()
    for best in (0.45, 0.6, 0.75, 0.9):
        shares = [found(ship, crossings(ship, best, seed)) for seed in range(5)]
        print(f"best {best}: found {shares}, at worst {max(abs(s - best) for s in shares):.2f} off")


if __name__ == "__main__":
    main()
