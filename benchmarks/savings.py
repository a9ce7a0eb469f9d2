"""Checks the reported saving against the simulator's truth, on the trial voyages.

    python -m benchmarks.savings tuning|held-out [COUNT] [--keep DIR] [--taught] [--ignore]

Each voyage is sailed in closed loop on a new twin, or with --taught on one that has been at sea
for 16 days. The truth is the true ship's fuel beside that of
the simulator's own master, who arrives with her. With --ignore, the bridge sails the middle third
of the voyage at powers of its own, and the reported cost of that is checked too.
"""

import argparse
import pickle
import tempfile
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from benchmarks.trials.run import ReturningShip, taught
from benchmarks.trials.voyages import SETS, ship_of, voyage
from control.advice import Advice
from stream.core.limits import Settings
from stream.core.loop import Loop
from stream.core.message import FORECASTS, Message, message_for
from stream.shore.forecast_history import ForecastHistory
from stream.shore.savings.estimate import Saving, saving
from stream.shore.voyage.record import VoyageCollector
from stream.simulator.baselines import master
from stream.simulator.closed_loop import sail
from stream.simulator.ship import SimulatedShip
from stream.simulator.voyage import SimulatedVoyage
from twin.twin import Twin
from twin.units import HOUR_S

SETTINGS = Settings(advice_interval_s=HOUR_S, scenarios=10)


class _Recorded(Loop):
    """The service, with all that goes in and out kept."""

    def __init__(self) -> None:
        super().__init__(SETTINGS)
        self.messages: list[Message] = []

    def send(self, message: Message) -> list[Message]:
        answers = super().send(message)
        self.messages += [message, *answers]
        return answers


class _Wilful(ReturningShip):
    """In the middle third of the voyage she runs hard, and then eases off as far."""

    def follow(self, advice: Advice) -> None:
        trial = self.passage
        done = (self.now.time_s - trial.depart_s) / (trial.deadline_s - trial.depart_s)
        if advice.power_kw and 1 / 3 < done < 2 / 3:
            own_kw = trial.ship.max_power_kw if done < 0.5 else 0.6 * advice.power_kw
            advice = replace(advice, power_kw=own_kw)
        super().follow(advice)


def _master_fuel_t(trial: SimulatedVoyage, arrival_s: float) -> float:
    """The true master's, who aims as much earlier as it takes to arrive with her."""
    aim_s = arrival_s
    for _ in range(6):
        log = master(trial, aim_s)
        if abs(log.arrival_s - arrival_s) < 20:
            break
        aim_s -= 1.5 * (log.arrival_s - arrival_s)
    return log.fuel_t(trial)


def _sailed(
    name: str, ignore: bool, options: argparse.Namespace
) -> tuple[list[Message], bytes, float, float]:
    """The messages, the twin afterwards, her true fuel and the master's."""
    keep = options.keep
    file = keep and keep / f"{name}{'-taught' * options.taught}{'-ignored' * ignore}.pickle"
    if file and file.exists():
        return pickle.loads(file.read_bytes())
    trial, service = voyage(name), _Recorded()
    if options.taught:
        service.send(message_for(trial.ship))
        stored = taught(ship_of(name), keep or Path(tempfile.mkdtemp()))
        service.fleet.vessels[trial.ship.id].logbook.twin = Twin.restore(stored)
    ship = (_Wilful if ignore else ReturningShip if options.taught else SimulatedShip)(trial)
    for _ in sail(service, [ship]):
        pass
    twin = service.fleet.vessels[trial.ship.id].logbook.twin.snapshot()
    found = service.messages, twin, ship.wake.fuel_t(trial), _master_fuel_t(trial, ship.now.time_s)
    if file:
        file.write_bytes(pickle.dumps(found))
    return found


def compare(name: str, ignore: bool, options: argparse.Namespace) -> tuple[Saving, float]:
    """The reported saving, and the true one in percent."""
    messages, stored, fuel_t, master_t = _sailed(name, ignore, options)
    twin, forecasts = Twin.restore(stored), ForecastHistory()
    collector = VoyageCollector(twin.ship.id)
    collector.take(messages)
    for message in messages:
        if message.topic == FORECASTS:
            forecasts.take(message)
    return saving(collector.voyage(), twin, forecasts.sea), 100 * (1 - fuel_t / master_t)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=["tuning", "held-out"])
    parser.add_argument("count", type=int, nargs="?", help="only the first so many voyages")
    parser.add_argument("--keep", type=Path, help="a folder of your own, to reuse the voyages")
    parser.add_argument("--taught", action="store_true")
    parser.add_argument("--ignore", action="store_true")
    options, rows = parser.parse_args(), []
    for name in SETS[options.set][: options.count]:
        found, true_pct = compare(name, options.ignore, options)
        pct, cost_pct = found.saved_pct, 100 * (found.ignoring_cost_t or 0) / found.master_fuel_t
        line = f"{name}: {pct.estimate:+.1f}% ({pct.low:+.1f} to {pct.high:+.1f})"
        line += f", truly {true_pct:+.1f}%"
        line += f". On advice {found.on_advice:.0%}, and ignoring it cost {cost_pct:.1f}%"
        if options.ignore:
            line += f", truly {compare(name, False, options)[1] - true_pct:.1f}%"
        print(line, flush=True)
        rows.append(
            (pct.estimate - true_pct, pct.low <= true_pct <= pct.high, pct.high - pct.estimate)
        )
    errors, held, reach = np.transpose(rows)
    print(
        f"{len(rows)} voyages: bias {errors.mean():+.2f} points, with a standard error of "
        f"{errors.std() / np.sqrt(len(rows)):.2f}. The band holds {held.mean():.0%}, and reaches "
        f"{np.median(reach):.1f} points each way at the median"
    )


if __name__ == "__main__":
    main()
