"""One trial voyage in closed loop with the whole service, on a new, a taught or a true twin."""

import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from msgspec import Struct

from benchmarks.trials.rivals import TRUTH_SOURCES, Performed, Rivals, performed, rivals
from benchmarks.trials.store import kept
from benchmarks.trials.true_twin import TruePerformance
from benchmarks.trials.voyages import HISTORY_END_S, ship_of, voyage
from stream.core.limits import Settings
from stream.core.loop import Loop
from stream.core.message import Message, message_for
from stream.core.solving import solve_or_fall_back
from stream.simulator.closed_loop import sail
from stream.simulator.family import FamilyShip
from stream.simulator.history import taught_twin
from stream.simulator.outcome import Outcome
from stream.simulator.ship import SimulatedShip
from stream.simulator.voyage import SimulatedVoyage
from twin.twin import Twin

TWINS = ("new", "taught", "true")
TWIN_SOURCES = (*TRUTH_SOURCES, "stream/simulator/history.py", "twin/**/*.py")
SERVICE_SOURCES = (*TWIN_SOURCES, "control/**/*.py", "stream/core/*.py", "stream/simulator/*.py")


class TrialResult(Struct, frozen=True):
    voyage: str
    twin: str
    advised: Performed
    rivals: Rivals
    outcome: Outcome
    first_fuel_error_pct: float  # of the first advice's median
    said_late: bool
    cpu_s: float


class ReturningShip(SimulatedShip):
    """A ship that reports before her order is sent, or it would be planned from her last voyage."""

    def sign_on(self) -> list[Message]:
        ship_file, order, position = super().sign_on()
        return [ship_file, position, order]


def trial(name: str, twin: str, settings: Settings, scratch: Path) -> TrialResult:
    """The result of the voyage of this name, on one of `TWINS`."""

    def make() -> TrialResult:
        stored = taught(ship_of(name), scratch) if twin == "taught" else None
        sailed, began_s = voyage(name), time.process_time()
        with true_laws(sailed) if twin == "true" else nullcontext():
            ship = closed_loop(sailed, settings, stored)
        cpu_s, advised = time.process_time() - began_s, performed(name, sailed, ship.wake, scratch)
        return TrialResult(
            name,
            twin,
            advised,
            rivals(name, scratch),
            Outcome.of(ship, None),
            100 * (ship.advice[0].fuel_to_go_t.p50 / advised.fuel_t - 1),
            any("late" in advice.statuses for advice in ship.advice),
            cpu_s,
        )

    file = scratch / f"{name}-{twin}-{settings.advice_interval_s:g}-{settings.scenarios}"
    return kept(file, SERVICE_SOURCES, TrialResult, make)


def taught(member: FamilyShip, scratch: Path) -> bytes:
    """The stored twin of this ship after 16 days at sea, in weather of her own."""
    seed = int(np.frombuffer(member.name.encode(), np.uint8).sum())
    return kept(
        scratch / f"twin-{member.name}",
        TWIN_SOURCES,
        bytes,
        lambda: taught_twin(member, HISTORY_END_S, seed=seed).snapshot(),
    )


def true_laws(sailed: SimulatedVoyage) -> AbstractContextManager:
    """Within this context, the controller is handed the truth in the place of the twin's model."""
    true = TruePerformance.of(sailed)
    return mock.patch(
        "stream.core.loop.solve_or_fall_back",
        lambda r: solve_or_fall_back(replace(r, performance=true)),
    )


def closed_loop(
    sailed: SimulatedVoyage, settings: Settings, stored_twin: bytes | None = None
) -> SimulatedShip:
    """The ship after her voyage, with all that she was told."""
    loop, ship = Loop(settings), (ReturningShip if stored_twin else SimulatedShip)(sailed)
    if stored_twin:
        loop.send(message_for(sailed.ship))
        loop.fleet.vessels[sailed.ship.id].logbook.twin = Twin.restore(stored_twin)
    for _ in sail(loop, [ship]):
        pass
    return ship
