"""The hybrid plant against the fuel measured by Vasilikis et al. (2023), and in simulation.

python -m benchmarks.kinds_hybrid
"""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from benchmarks.kinds_teaching import START_S, teach
from control.order import Position
from control.report.propulsion import mode_for
from stream.simulator import laws, staging
from stream.simulator.examples import EXAMPLES
from stream.simulator.machinery import HybridMachinery
from stream.simulator.sensors import Sensors, TrueState
from stream.simulator.voyage import SimulatedVoyage
from twin.physics.tables import SPEED_SHARES
from twin.prior import Prior
from twin.sample import Mode, Sample
from twin.sea.sea import Sea
from twin.ship import Ship
from twin.twin import Twin
from twin.units import HOUR_S, KNOT_MS

# Tables 11 and 12: knots, sea margin in percent, hours, tonnes measured on the motors, and tonnes
# that the paper's own model gives on the main engines.
VOYAGES = np.array(
    [
        (9.3, 24, 5.3, 1.67, 1.78),
        (8.0, 26, 13.2, 3.65, 3.79),
        (7.8, 55, 4.7, 1.35, 1.40),
        (7.4, 46, 10.1, 2.74, 2.90),
        (7.4, 43, 5.3, 1.46, 1.53),
        (7.0, 133, 13.1, 4.51, 4.33),
        (8.1, 85, 10.1, 3.54, 3.45),
        (6.4, 105, 12.6, 3.53, 3.63),
        (7.1, 88, 8.5, 2.53, 2.57),
        (6.3, 75, 9.2, 2.35, 2.42),
    ]
)


def papers_errors_pct(ship: Ship) -> tuple[np.ndarray, np.ndarray]:
    """With nothing learned: on the motors, and on the main engines."""
    prior, (knots, margin_pct, hours, measured_t, mechanical_t) = Prior(ship), VOYAGES.T
    plant, calm_n = prior.plant, prior.laws(ship.design_draught_m).calm_n
    resistance_n = np.interp(knots / ship.service_speed_kn, SPEED_SHARES, calm_n)
    power_kw = prior.drive.power_kw(knots * KNOT_MS, resistance_n * (1 + margin_pct / 100))
    on_motors = plant.electric_kg_h(power_kw, ship.propulsion.motor_kw) + plant.hotel_kg_h
    on_engines = plant.mechanical_kg_h(power_kw * plant.penalty(power_kw)) + plant.hotel_kg_h
    return (
        100 * (on_motors * hours / 1000 / measured_t - 1),
        100 * (on_engines * hours / 1000 / mechanical_t - 1),
    )


def machinery(ship: Ship, wear: float) -> HybridMachinery:
    here = Position(45.0, -20.0)
    order = staging.order_for(ship, here, START_S)
    return HybridMachinery(SimulatedVoyage(ship, order, here, START_S, Sea(), 0.0, wear))


def patrol(ship: Ship, wear: float, hours: int, seed: int = 0) -> Iterator[Sample]:
    """An hour at each of many powers, in whichever mode the watch prefers."""
    random, sensors, plant = np.random.default_rng(seed), Sensors(ship, seed), machinery(ship, wear)
    true = laws.Laws.of(ship)
    for hour in range(hours):
        power_kw = random.uniform(200, 1100)
        plant.wanted = "electric" if random.random() < 0.6 else "mechanical"
        speed_kn, fuel_kg_h = laws.calm_kn(true, power_kw), plant.fuel_kg_h(power_kw)
        for minute in range(0, 60, 2):
            time_s = START_S + hour * HOUR_S + 60 * minute
            going = speed_kn, 90.0, speed_kn, 90.0, power_kw, fuel_kg_h
            usual = sensors.read(TrueState(time_s, 45.0, -20.0, *going, 0.0, 0.0))
            yield replace(usual, lat=None, lon=None, **plant.readings(power_kw, usual))


def burned_kg(
    twin: Twin, plant: HybridMachinery, powers_kw: np.ndarray
) -> tuple[dict[str, float], int]:
    """Over an hour at each power, in each way of choosing. And how often the advice switched."""
    modes, held, switches = twin.performance().choice, None, 0
    totals = dict.fromkeys(("advised", "mechanical", "electric"), 0.0)
    for power_kw in powers_kw:
        advised: Mode = mode_for(modes, power_kw, held)
        held, switches = advised, switches + (held not in (None, advised))
        for way in totals:
            plant.wanted = advised if way == "advised" else way
            totals[way] += plant.fuel_kg_h(power_kw)
    return totals, switches


def wandering_kw(hours: int) -> np.ndarray:
    hour = np.arange(hours)
    return 500 + 280 * np.sin(hour / 8) + np.random.default_rng(1).normal(0, 10, hours)


def main() -> None:
    ship = EXAMPLES["hybrid"].ship()
    for name, errors in zip(("motors", "engines"), papers_errors_pct(ship), strict=True):
        print(f"on the {name}: errors {errors.round(1)}%, {abs(errors).mean():.1f}% on average")
    for wear in (-0.1, 0.0, 0.15):
        twin = Twin(ship)
        teach(twin, patrol(ship, wear, hours=48))
        for most_kw in (700, 800):  # the motors give 760
            powers_kw = wandering_kw(200).clip(0, most_kw)
            totals, switches = burned_kg(twin, machinery(ship, wear), powers_kw)
            shown = ", ".join(f"{way} {kg / 1000:.2f} t" for way, kg in totals.items())
            print(f"wear {wear:.0%}, up to {most_kw} kW: {shown}; {switches} switches in 200 h")


if __name__ == "__main__":
    main()
