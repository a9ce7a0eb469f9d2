"""What global forecast cycles of 16 days cost a worker and its two solvers.

python -m benchmarks.forecast_worker [CELL_DEG] [CYCLES]

The fields are made up, on GFS's steps. The default is a grid of 1 degree; 0.25 has 16 times the
nodes. It compares a cycle that comes a step at a time with one that comes whole, and a worker's
start after many cycles with its start after one.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.service_fleet import usage
from stream.bus.broker import LocalBroker
from stream.bus.connection import Bus
from stream.bus.publish import publish
from stream.core import tiles
from stream.core.message import Message
from stream.inputs.fetch.providers import GFS
from tests.forecasts import HOUR_S, START_S
from tests.traffic import message, order, sample, ship_file
from tests.workers import Worker, published, until
from twin.sea.field import Cycle, Field

STEPS_H = GFS.steps_h(datetime(2026, 1, 1, tzinfo=UTC))
MEANS = {"wind_u_ms": 5, "wind_v_ms": 2, "wave_height_m": 2, "wave_from_deg": 200}
MEANS |= {"wave_period_s": 9}


def cycle_of(number: int, cell_deg: float, steps_h: list[int]) -> Cycle:
    lat, lon = np.arange(-90, 90.01, cell_deg), np.arange(0, 360, cell_deg)
    issued_s = START_S + 6 * number * HOUR_S
    times_s = issued_s + HOUR_S * np.array(steps_h)
    ripples = (
        np.sin(lon / 7 + times_s[:, None, None] / 1e5 + number / 50) * np.sin(lat / 5)[:, None]
    )
    fields = [
        Field(name, times_s, lat, lon, mean * (1 + ripples / 3)) for name, mean in MEANS.items()
    ]
    return Cycle(issued_s, fields, "made up")


def in_steps(number: int, cell_deg: float) -> Iterator[Message]:
    for step_h in STEPS_H:
        yield from tiles.cycle_messages(cycle_of(number, cell_deg, [step_h]))


def written_mb(worker: Worker) -> float:
    return int(Path(f"/proc/{worker.process.pid}/io").read_text().split()[3]) / 1e6


def cost(worker: Worker, bus: Bus, batches: list[list[Message]]) -> tuple[float, float]:
    """The worker's CPU seconds and megabytes written, less the CPU that it uses when idle."""

    def cpu_s() -> float:
        return worker.metric("process_cpu_seconds_total")

    idle_s = cpu_s()
    time.sleep(10)
    start_s, start_mb, began_s = cpu_s(), written_mb(worker), time.monotonic()
    for batch in batches:
        publish(bus, batch)
    time.sleep(10)
    idle_s = (start_s - idle_s) / 10 * (time.monotonic() - began_s)
    return cpu_s() - start_s - idle_s, written_mb(worker) - start_mb


def start(bus: Bus, folder: str) -> tuple[Worker, float]:
    """A ready worker, and the CPU seconds that it took to get there."""
    worker = Worker(bus, folder).ready()
    return worker, worker.metric("process_cpu_seconds_total")


def main(cell_deg: float = 1.0, cycles: float = 12) -> None:
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder, "kafka")) as broker:
        bus = Bus(broker.address)
        publish(bus, in_steps(0, cell_deg))
        start(bus, folder)[0].stop()  # so that nothing is left to compile
        worker, one_s = start(bus, folder)
        try:
            with patch.object(tiles, "MAX_UNSPLIT_VALUES", tiles.MAX_VALUES):
                whole = cost(
                    worker, bus, [list(tiles.cycle_messages(cycle_of(1, cell_deg, STEPS_H)))]
                )
            steps = [list(tiles.cycle_messages(cycle_of(2, cell_deg, [h]))) for h in STEPS_H]
            stepwise = cost(worker, bus, steps)
            publish(bus, [message(ship_file()), message(order())])
            peak_gb = 0.0
            for number in range(3, int(cycles)):
                publish(bus, [*in_steps(number, cell_deg), message(sample(15 * number))])
                until(lambda n=number: len(published(bus, "ship.advice")) > n - 3, "advice", 600)
                peak_gb = max(peak_gb, usage(worker)[1])
            time.sleep(10)
            file_gb = sum(path.stat().st_size for path in Path(folder).rglob("sea-*")) / 1e9
            worker.stop()
            worker, many_s = start(bus, folder)
        finally:
            worker.stop()
    for name, (cpu_s, megabytes) in (("whole", whole), ("a step at a time", stepwise)):
        print(f"a cycle {name}: {cpu_s:.2f} s of CPU, {megabytes:.0f} MB written")
    print(f"start: {one_s:.1f} s of CPU after one cycle, {many_s:.1f} s after {cycles:.0f}")
    print(f"memory: {peak_gb:.2f} GB in the processes, and a file of {file_gb:.2f} GB")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
