"""One voyage in closed loop, beside its baselines. What is slow is kept in a scratch folder."""

import hashlib
import os
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

import msgspec
import numpy as np
from msgspec import Struct

from benchmarks.trials import hindsight
from benchmarks.trials.voyages import voyage
from stream.core.limits import Settings
from stream.core.loop import Loop
from stream.simulator.baselines import master, steady_power
from stream.simulator.closed_loop import sail
from stream.simulator.outcome import Outcome, VoyageSummary
from stream.simulator.sensors import Sensors, TrueState
from stream.simulator.ship import SimulatedShip
from stream.simulator.voyage import SimulatedVoyage
from twin.sample import Sample

ROOT = Path(__file__).resolve().parents[2]
VARIANTS = ("full", "no-learning", "one-scenario")
# Hindsight is searched for arrivals this share of the voyage apart, then timed to the second.
ARRIVAL_STEP = 0.02
# What a kept result depends on. A change to any of these files has it made again.
BASELINE_SOURCES = ("stream/simulator", "benchmarks/trials")
SERVICE_SOURCES = (*BASELINE_SOURCES, "twin", "control", "stream/core")

T = TypeVar("T")


class Result(Struct, frozen=True):
    """All but the last baseline arrive when the advised ship did."""

    voyage: str
    variant: str
    outcome: Outcome
    master: VoyageSummary
    hindsight: VoyageSummary
    hindsight_at_deadline: VoyageSummary
    nearness: float  # the greatest strain on the shortest route at one power: 1 is a limit
    advised_nearness: float
    cpu_s: float


class NoMeters(Sensors):
    """Without power, rpm and fuel readings, the twin stays what the ship file says."""

    def read(self, true: TrueState) -> Sample:
        unread = dict.fromkeys(("shaft_power_kw", "shaft_rpm", "fuel_kg_h"))
        return msgspec.structs.replace(super().read(true), **unread)


def trial(name: str, variant: str, interval_s: float, scratch: Path) -> Result:
    file = scratch / f"{name}-{variant}-{interval_s:g}-{_digest(SERVICE_SOURCES)}.json"
    return _kept(file, Result, lambda: _trial(name, variant, interval_s, scratch))


def closed_loop(passage: SimulatedVoyage, variant: str, interval_s: float) -> SimulatedShip:
    """The ship after its voyage, with all that it was told."""
    sensors = NoMeters if variant == "no-learning" else Sensors
    scenarios = 1 if variant == "one-scenario" else Settings.scenarios
    ship = SimulatedShip(passage, sensors(passage.ship, passage.seed))
    for _ in sail(Loop(Settings(advice_interval_s=interval_s, scenarios=scenarios)), [ship]):
        pass
    return ship


def _trial(name: str, variant: str, interval_s: float, scratch: Path) -> Result:
    passage, began_s = voyage(name), time.process_time()
    ship = closed_loop(passage, variant, interval_s)
    cpu_s = time.process_time() - began_s
    arrival_s = ship.now.time_s if ship.arrived else passage.deadline_s
    return Result(
        name,
        variant,
        Outcome.of(ship, steady_power(passage, arrival_s)),
        VoyageSummary.of(passage, master(passage, arrival_s)),
        _hindsight(name, passage, arrival_s, scratch),
        _hindsight(name, passage, passage.deadline_s, scratch),
        _nearness(passage),
        round(float(ship.wake.utilisation(passage).max()), 3),
        round(cpu_s, 1),
    )


def _nearness(passage: SimulatedVoyage) -> float:
    return round(float(steady_power(passage, passage.deadline_s).utilisation(passage).max()), 3)


def _hindsight(
    name: str, passage: SimulatedVoyage, arrival_s: float, scratch: Path
) -> VoyageSummary:
    step_s = ARRIVAL_STEP * (passage.deadline_s - passage.depart_s)
    steps = round((arrival_s - passage.deadline_s) / step_s)
    found = _kept(
        scratch / f"{name}-hindsight{steps:+}-{_digest(BASELINE_SOURCES)}.json",
        list[list[float]],
        lambda: [
            each.tolist() for each in hindsight.search(passage, passage.deadline_s + steps * step_s)
        ],
    )
    path = hindsight.Path(*map(np.array, found))
    best = VoyageSummary.of(passage, hindsight.sailed(passage, path, arrival_s))
    # In even weather the search's lattice is a shade worse than no search at all.
    steady = VoyageSummary.of(passage, steady_power(passage, arrival_s))
    return steady if not steady.hours_over_limits and steady.fuel_t < best.fuel_t else best


def _kept(file: Path, kind: type[T], make: Callable[[], T]) -> T:
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(f".{os.getpid()}")
        draft.write_bytes(msgspec.json.encode(make()))
        draft.replace(file)
    return msgspec.json.decode(file.read_bytes(), type=kind)


@cache
def _digest(folders: tuple[str, ...]) -> str:
    files = sorted(file for folder in folders for file in (ROOT / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]
