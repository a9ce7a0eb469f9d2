"""What global forecast cycles of 16 days cost a worker and its two solvers.

python -m benchmarks.forecast_worker [CELL_DEG] [CYCLES]

The fields are made up, on GFS's steps, with enough noise to compress as real ones do. The default
is twelve cycles, or three days, on a grid of 0.25 degrees, which takes 6 GB of disk. It measures:

- a cycle that comes a step at a time, each after the last has been taken in, beside one whole;
- the peak memory while cycles come in steps and a ship is advised after each;
- a start after all the cycles, beside a start after one.
"""

import re
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.fleet_copies import SOLVES
from benchmarks.service_fleet import usage
from stream.bus.broker import LocalBroker
from stream.bus.connection import Bus
from stream.bus.publish import publish
from stream.core import tiles
from stream.inputs.fetch.providers import GFS
from tests.forecasts import HOUR_S, START_S
from tests.traffic import message, order, sample, ship_file
from tests.workers import Worker, until
from twin.sea.field import Cycle, Field
from twin.sea.variables import Codes, encode

STEPS_H = GFS.steps_h(datetime(2026, 1, 1, tzinfo=UTC))
MEANS = {"wind_u_ms": 5, "wind_v_ms": 2, "wave_height_m": 2, "wave_from_deg": 200}
MEANS |= {"wave_period_s": 9}
IDLE_S = 10


@cache
def pattern(variable: str, cell_deg: float) -> Codes:
    lat, lon = np.arange(-90, 90.01, cell_deg)[:, None], np.arange(0, 360, cell_deg)
    if variable not in MEANS:
        return encode(variable, (abs(lat) > 75) + 0 * lon)
    noise = np.random.default_rng(0).normal(0, 0.005, (lat.size, lon.size))
    return encode(variable, MEANS[variable] * (1 + np.sin(lon / 7) * np.sin(lat / 5) / 3 + noise))


def cycle_of(number: int, cell_deg: float, steps_h: list[int]) -> Cycle:
    """The weather drifts east by 2 degrees in six hours, and each cycle has it a little further."""
    lat, lon = np.arange(-90, 90.01, cell_deg), np.arange(0, 360, cell_deg)
    fields, daily_h = [], [hour for hour in steps_h if hour % 24 == 0]
    for variable, hours in (dict.fromkeys(MEANS, steps_h) | {"ice_fraction": daily_h}).items():
        shifts = [round((hour / 3 + 3 * number) / cell_deg) for hour in hours]
        if codes := [np.roll(pattern(variable, cell_deg), shift, axis=1) for shift in shifts]:
            times_s = START_S + HOUR_S * (6 * number + np.array(hours))
            fields.append(Field(variable, times_s, lat, lon, codes, coded=True))
    return Cycle(START_S + 6 * number * HOUR_S, fields, "made up")


def in_steps(number: int, cell_deg: float) -> Iterator[Cycle]:
    return (cycle_of(number, cell_deg, [step_h]) for step_h in STEPS_H)


def send(bus: Bus, cycles: Iterable[Cycle]) -> None:
    with patch.object(tiles, "MAX_UNSPLIT_VALUES", tiles.MAX_VALUES):
        publish(bus, (each for cycle in cycles for each in tiles.cycle_messages(cycle)))


def written(worker: Worker) -> int:
    return int(Path(f"/proc/{worker.process.pid}/io").read_text().split()[3])


def deliver(worker: Worker, bus: Bus, cycles: Iterable[Cycle], apart: bool) -> None:
    """Returns once the worker has written the cycles. If `apart`, each waits for the last."""
    for batch in ([cycle] for cycle in cycles) if apart else [list(cycles)]:
        due = written(worker) + sum(field.codes.nbytes for each in batch for field in each.fields)
        send(bus, batch)
        until(lambda due=due: written(worker) >= due, "the forecast to be written", 600)


def cost(worker: Worker, bus: Bus, cycles: Iterable[Cycle]) -> tuple[float, float]:
    """The CPU seconds, less those that the worker uses when idle, and the megabytes written."""
    idle_s = usage(worker)[0]
    time.sleep(IDLE_S)
    start_s, start_bytes, began_s = usage(worker)[0], written(worker), time.monotonic()
    deliver(worker, bus, cycles, apart=True)
    time.sleep(1)
    idle_s = (start_s - idle_s) / IDLE_S * (time.monotonic() - began_s)
    return usage(worker)[0] - start_s - idle_s, (written(worker) - start_bytes) / 1e6


@contextmanager
def running(bus: Bus, folder: str) -> Iterator[tuple[Worker, float, float]]:
    """A ready worker, with the seconds on the clock and of its own CPU that it took to be so."""
    began_s, worker = time.monotonic(), Worker(bus, folder)
    try:
        until(lambda: worker.get("/readyz")[0] == 200, "the worker to be ready", 600)
        yield worker, time.monotonic() - began_s, worker.metric("process_cpu_seconds_total")
    finally:
        worker.stop()


def advise(worker: Worker, bus: Bus, minute: int) -> None:
    solves = worker.metric(SOLVES)
    publish(bus, [message(sample(minute))])
    until(lambda: worker.metric(SOLVES) > solves, "advice", 600)


def mapped_gb(worker: Worker) -> float:
    """The part of the processes' memory that is pages of the forecasts' file."""
    maps = (
        Path(f"/proc/{pid}/smaps").read_text() for pid in (worker.process.pid, *worker.children())
    )
    sizes = (
        size for text in maps for size in re.findall(r"/sea-.*?^Pss: +(\d+)", text, re.M | re.S)
    )
    return sum(map(int, sizes)) * 1024 / 1e9


@contextmanager
def memory_watch(worker: Worker) -> Iterator[list[tuple[float, float]]]:
    """Readings of the gigabytes in the processes, and in the whole of the forecasts' file."""
    readings, done = [], threading.Event()

    def watch() -> None:
        while not done.wait(1):
            file_gb = sum(path.stat().st_size for path in worker.log.parent.rglob("sea-*")) / 1e9
            readings.append((usage(worker)[1] - mapped_gb(worker), file_gb))

    (watcher := threading.Thread(target=watch)).start()
    try:
        yield readings
    finally:
        done.set()
        watcher.join()


def main(cell_deg: float = 0.25, cycles: float = 12) -> None:
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder, "kafka")) as broker:
        one, many = Bus(broker.address, "one."), Bus(broker.address, "many.")
        for bus in (one, many):
            send(bus, in_steps(0, cell_deg))
        with running(many, folder) as (worker, _, _):
            publish(many, [message(ship_file()), message(order())])
            advise(worker, many, 0)
            with memory_watch(worker) as readings:
                for number in range(1, int(cycles)):
                    deliver(worker, many, in_steps(number, cell_deg), apart=False)
                    advise(worker, many, 360 * number // 10)
        processes_gb, file_gb = max(readings, key=sum)
        print(f"memory: {processes_gb:.2f} GB in the processes, and {file_gb:.2f} GB in the file")

        for name, bus in 2 * [("one cycle", one), (f"{cycles:.0f} cycles", many)]:
            with running(bus, folder) as (_, clock_s, cpu_s):
                print(f"a start after {name}: {clock_s:.1f} s, and {cpu_s:.1f} s of CPU")

        with running(one, folder) as (worker, _, _):
            until(lambda: "the chart is ready" in worker.log.read_text(), "the solvers", 600)
            for name, parts in (
                ("a step at a time", in_steps(1, cell_deg)),
                ("whole", [cycle_of(2, cell_deg, STEPS_H)]),
            ):
                cpu_s, megabytes = cost(worker, one, parts)
                print(f"a cycle {name}: {cpu_s:.2f} s of CPU, and {megabytes:.0f} MB written")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
