"""The other ways to sail a trial voyage: hindsight, one steady power, a master and a pilot."""

from pathlib import Path

import numpy as np
from msgspec import Struct

from benchmarks.trials import hindsight
from benchmarks.trials.pilot import plain_pilot
from benchmarks.trials.store import kept
from benchmarks.trials.voyages import voyage
from stream.simulator.baselines import master, steady_power
from stream.simulator.outcome import VoyageSummary
from stream.simulator.voyage import SimulatedVoyage, VoyageLog
from twin.units import HOUR_S

TRUTH_SOURCES = (
    "benchmarks/trials/voyages.py",
    *(f"stream/simulator/{name}.py" for name in ("laws", "family", "weather", "forecaster")),
)
HINDSIGHT_SOURCES = (*TRUTH_SOURCES, "benchmarks/trials/hindsight.py")


class Performed(Struct, frozen=True):
    """How one ship did on one voyage."""

    fuel_t: float
    # Over hindsight that arrives at the deadline, or with her if she is late.
    excess_fuel_pct: float
    late_h: float  # negative if she is early
    over_limits_h: float


class Rivals(Struct, frozen=True):
    steady: Performed  # the shortest route at the one power that meets the deadline
    master: Performed
    pilot: Performed
    steady_utilisation: float  # the nearest that the shortest route comes to a limit, which is 1


def rivals(name: str, scratch: Path) -> Rivals:
    """How the rivals do on the voyage of this name."""

    def make() -> Rivals:
        trial = voyage(name)
        steady = steady_power(trial, trial.deadline_s)
        logs = steady, master(trial, trial.deadline_s), plain_pilot(trial)
        scores = (performed(name, trial, log, scratch) for log in logs)
        return Rivals(*scores, float(steady.utilisation(trial).max()))

    sources = (*HINDSIGHT_SOURCES, "benchmarks/trials/pilot.py", "stream/simulator/baselines.py")
    return kept(scratch / f"{name}-rivals", sources, Rivals, make)


def performed(name: str, trial: SimulatedVoyage, log: VoyageLog, scratch: Path) -> Performed:
    """Scores a log of the voyage `trial`, which has this name, against hindsight."""
    path = kept(
        scratch / f"{name}-hindsight",
        HINDSIGHT_SOURCES,
        list[list[float]],
        lambda: [each.tolist() for each in hindsight.search(trial, trial.deadline_s)],
    )
    arrival_s = max(log.arrival_s, trial.deadline_s)
    best_t = kept(
        scratch / f"{name}-hindsight-{arrival_s:.0f}",
        HINDSIGHT_SOURCES,
        float,
        lambda: _least_fuel_t(trial, hindsight.Path(*map(np.array, path)), arrival_s),
    )
    fuel_t, late_h = log.fuel_t(trial), (log.arrival_s - trial.deadline_s) / HOUR_S
    return Performed(fuel_t, 100 * (fuel_t / best_t - 1), late_h, log.hours_over_limits(trial))


def _least_fuel_t(trial: SimulatedVoyage, path: hindsight.Path, arrival_s: float) -> float:
    best_t = hindsight.sailed(trial, path, arrival_s).fuel_t(trial)
    # In even weather the search's lattice is a shade worse than no search at all.
    steady = VoyageSummary.of(trial, steady_power(trial, arrival_s))
    return best_t if steady.hours_over_limits else min(best_t, steady.fuel_t)
