"""How well the twin learns each family ship's response to waves, in 16 days at sea.

    python -m benchmarks.twin_response [--tuning] [--seeds 1]

She sails the trials' routes at a power that changes every six hours, once through the storm file
and once across made-up oceans. She has no wave radar: the twin gets forecasts that err. Errors
are those of the speed at a given power, in the true weather.
"""

import argparse
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from benchmarks.trials.voyages import voyage
from control.chart.geodesy import densify
from stream.simulator import laws
from stream.simulator.family import HELD_OUT_SHIPS, TUNING_SHIPS, FamilyShip
from stream.simulator.forecaster import Forecaster
from stream.simulator.sensors import Sensors, TrueState
from stream.simulator.voyage import SampledRoute, SimulatedVoyage
from stream.simulator.weather import Grid
from twin.performance import Performance
from twin.sea.conditions import Conditions
from twin.sea.field import Cycle, Field
from twin.sea.sea import Sea
from twin.state import WINDOW_S
from twin.twin import Twin
from twin.units import DAY_S, HOUR_S, Floats

DAYS = 16
MET_H = 6  # in one class of sea, for the ship to have met it
CLASS_M, CLASS_DEG = 2.0, 45.0


class Sailing(NamedTuple):
    """The truth in each ten-minute window."""

    power_kw: Floats
    heading_deg: Floats
    speed_kn: Floats
    sea: Conditions

    @classmethod
    def of(cls, rows: list[tuple[float, ...]]) -> "Sailing":
        columns = np.transpose(rows)
        return cls(*columns[:3], Conditions(*columns[3:]))

    def errors_kn(self, performance: Performance) -> Floats:
        return performance.speed_kn(self.power_kw, self.sea, self.heading_deg) - self.speed_kn

    def worst_class_kn(self, performance: Performance) -> float:
        """The largest mean error in any class of wave height and heading that she has met."""
        off_bow_deg = abs((self.sea.wave_from_deg - self.heading_deg + 180) % 360 - 180)
        kind = 10 * (self.sea.wave_height_m // CLASS_M) + np.round(off_bow_deg / CLASS_DEG)
        _, place, windows = np.unique(kind, return_inverse=True, return_counts=True)
        means_kn = np.bincount(place, self.errors_kn(performance)) / windows
        return float(abs(means_kn[windows * WINDOW_S >= MET_H * HOUR_S]).max())


def sail(member: FamilyShip, passage: SimulatedVoyage) -> Iterator[tuple[TrueState, tuple]]:
    """Each window of a passage: what her sensors measure, and a row for `Sailing`."""
    route, true = SampledRoute.along(passage.shortest.lat, passage.shortest.lon), member.laws
    miles, random = np.append(0, np.cumsum(route.length_nm)), np.random.default_rng(passage.seed)
    powers_kw = member.ship.mcr_kw * random.uniform(0.45, 0.7) * np.exp(random.normal(0, 0.06, 200))
    run_nm, time_s = 0.0, passage.depart_s
    while run_nm < miles[-1] and time_s < (passage.weather.end_s or 0):
        leg = np.searchsorted(miles, run_nm, side="right") - 1
        lat, lon, course_deg = route.lat[leg], route.lon[leg], route.course_deg[leg]
        sea = [float(each) for each in passage.weather.at(lat, lon, time_s)]
        power_kw = powers_kw[int((time_s - passage.depart_s) / 6 / HOUR_S)]
        calm_kn = laws.calm_kn(true, power_kw)
        sog_kn, heading_deg = laws.along_course(true, calm_kn, course_deg, sea)
        stw_kn = laws.speed_kn(true, calm_kn, heading_deg, sea)
        going = sog_kn, course_deg, stw_kn, heading_deg, power_kw, laws.fuel_kg_h(true, power_kw)
        yield TrueState(time_s, lat, lon, *going, *sea[:2]), (power_kw, heading_deg, stw_kn, *sea)
        run_nm, time_s = run_nm + sog_kn * WINDOW_S / HOUR_S, time_s + WINDOW_S


def taught(member: FamilyShip, kind: str, first: int) -> tuple[Twin, Sailing]:
    """Her twin after `DAYS` of passages of this kind, numbered from `first`, and what she met."""
    twin, sensors = Twin(member.ship), Sensors(member.ship, first, WINDOW_S)
    rows: list[tuple] = []
    now_s = 0.0
    for number in count(first):
        passage = voyage(f"{kind}-{number}")
        grid = Grid.around(*densify(passage.shortest.lat, passage.shortest.lon, 100.0))
        centre, sea = Forecaster(passage.weather, grid, passage.depart_s, passage.seed), Sea()
        delay_s = max(now_s + DAY_S - passage.depart_s, 0.0)  # the same weather is sailed again
        for state, row in sail(member, passage):
            for cycle in centre.due(state.time_s):
                sea = sea.with_cycle(_delayed(cycle, delay_s))
            now_s = state.time_s + delay_s
            reports = twin.observe(sensors.read(state._replace(time_s=now_s)), sea)
            if reports and (job := twin.refit_due()):
                twin.adopt(job.run())
            rows.append(row)
            if len(rows) * WINDOW_S >= DAYS * DAY_S:
                return twin, Sailing.of(rows)
    raise AssertionError


def _delayed(cycle: Cycle, delay_s: float) -> Cycle:
    fields = [Field(f.variable, f.times_s + delay_s, f.lat, f.lon, f.values) for f in cycle.fields]
    return Cycle(cycle.issued_s + delay_s, fields, source=cycle.source)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="the ships that chose the settings")
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    ships, first = (TUNING_SHIPS, 30) if arguments.tuning else (HELD_OUT_SHIPS, 500)
    print("ship, history: rms and worst class of the seas met; rms and bias in 4 later storms (kn)")
    for n, member in enumerate(ships):
        storms = (voyage(f"storm-{first + 400 + 4 * n + k}") for k in range(4))
        later = Sailing.of([row for storm in storms for _, row in sail(member, storm)][::6])
        runs = [("new", Twin(member.ship), later)]
        for seed in range(arguments.seeds):
            for kind in ("storm", "ocean"):
                runs.append((kind, *taught(member, kind, first + 7 * n + 50 * seed)))
        for kind, twin, met in runs:
            performance = twin.performance()
            errors_kn = later.errors_kn(performance)
            sigma = performance.speed_sigma(later.power_kw, later.sea, later.heading_deg)
            held = np.mean(abs(np.log1p(errors_kn / later.speed_kn)) < 1.645 * sigma)
            print(
                f"{member.name:18} {kind:6}{_rms(met.errors_kn(performance)):6.2f}"
                f"{met.worst_class_kn(performance):6.2f}{_rms(errors_kn):8.2f}"
                f"{errors_kn.mean():+6.2f}   the 90% band held {held:.0%}"
            )


if __name__ == "__main__":
    main()
