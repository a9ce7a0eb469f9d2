"""How long advice and plans take, warm and on one core, in CPU time.

python -m benchmarks.control_speed
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from unittest import mock

os.environ.setdefault("OMP_NUM_THREADS", "1")

import msgspec
import numpy as np

from benchmarks.trials.run import closed_loop
from benchmarks.trials.voyages import STORM_FOLDER, voyage
from control import advise
from control.order import Position, Waypoint
from control.request import Request
from stream.core.limits import Settings
from stream.simulator.staging import order_for
from twin.prior import prior_performance
from twin.sample import Fix
from twin.units import HOUR_S

VOYAGES = ("storm-01", "storm-02", "storm-03", "ocean-05")
# Cape St Vincent to off Hatteras, which is 3,000 nm, in the weather of this trial voyage.
CROSSING, CROSSING_HOURS, GOAL = "ocean-03", 290.0, Position(35.5, -73.0)
SHIP_FILE = Path(__file__).resolve().parents[1] / "stream/examples/bulker.toml"
REPEATS = 5


def cpu_s(work: Callable[[], object]) -> float:
    began_s = time.process_time()
    work()
    return time.process_time() - began_s


def advice_times() -> None:
    """Every advice of some closed-loop voyages, a quarter of an hour apart."""
    every_ms, solved_ms, plan_voyage = [], [], advise.plan_voyage

    def watched(request: Request) -> advise.PlanResult:
        began_s = time.process_time()
        told = plan_voyage(request)
        every_ms.append(1000 * (time.process_time() - began_s))
        if told.plan.solved_s == request.fix.time_s:
            solved_ms.append(every_ms[-1])
        return told

    with mock.patch.object(advise, "plan_voyage", watched):
        for name in VOYAGES:
            closed_loop(voyage(name), Settings())
    for name, ms in {"One advice": every_ms, "... of those that solve": solved_ms}.items():
        middle, p99 = np.percentile(ms, [50, 99])
        print(f"| {name} ({len(ms)}) | median {middle:.0f} ms, p99 {p99:.0f} ms |")


def crossing_times() -> None:
    """A first advice: the sea route, the search, the solve and the reasons."""
    passage = voyage(CROSSING)
    ship, start = passage.ship, passage.start
    order = order_for(ship, GOAL, passage.depart_s + CROSSING_HOURS * HOUR_S)
    fix = Fix(time_s=passage.depart_s, lat=start.lat, lon=start.lon)
    free = Request(ship, order, fix, prior_performance(ship), passage.weather)
    route = tuple(Waypoint(point.lat, point.lon) for point in (start, GOAL))
    fixed = replace(free, order=msgspec.structs.replace(order, route=route))
    for name, request in {"A weather route": free, "A fixed route": fixed}.items():
        length_nm = advise.advise(request)[0].distance_to_go_nm
        taken_s = median(cpu_s(partial(advise.advise, request)) for _ in range(REPEATS))
        print(f"| {name} of {length_nm:,.0f} nm | {taken_s:.2f} s |")


def command_time() -> None:
    command = [
        *(Path(sys.executable).with_name("shiptwin"), "plan", "--ship", SHIP_FILE, "--json"),
        *("--from", "48,-7", "--to", "43,-22", "--forecast", *STORM_FOLDER.glob("*.grb")),
        *("--depart", "2023-03-12T06:00:00Z", "--arrive-by", "2023-03-16T00:00:00Z"),
    ]
    for _ in range(2):  # the first builds the caches
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, used = os.wait4(process.pid, 0)
        assert status == 0
    taken = f"{used.ru_utime + used.ru_stime:.1f} s, {used.ru_maxrss / 1024:.0f} MB"
    print(f"| `shiptwin plan`, the whole process | {taken} |")


def main() -> None:
    print("| Work | CPU |\n|---|---|")
    command_time()  # first: a child's peak memory starts from its parent's
    advise.warm_up()
    crossing_times()
    advice_times()


if __name__ == "__main__":
    main()
