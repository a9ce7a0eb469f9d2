"""One worker holds a fleet in real time: a sample a minute, and advice every 15 minutes.

python -m benchmarks.service_fleet [SHIPS] [MINUTES] [DAYS]

The ships are copies of 120, whose twins have learned for `DAYS`. The delay of an advice runs from
sending the sample that called for it to reading the advice.
"""

import asyncio
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.fleet_copies import (
    HISTORY_MIN,
    INTERVAL_MIN,
    aged,
    fleet,
    last_minute,
    originals,
    settle,
    underway,
)
from stream.bus.broker import LocalBroker
from stream.bus.connection import Bus
from stream.bus.follow import follow
from stream.bus.outbox import Outbox
from stream.bus.publish import publish
from tests.traffic import message
from tests.workers import Worker


def usage(worker: Worker) -> tuple[float, float]:
    """CPU seconds and gigabytes of the worker and its solvers. Shared pages count once."""
    cpu_s = gigabytes = 0.0
    for pid in (worker.process.pid, *worker.children()):
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        cpu_s += (int(fields[11]) + int(fields[12])) / 100
        rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
        gigabytes += int(rollup.partition("Pss:")[2].split()[0]) * 1024 / 1e9
    return cpu_s, gigabytes


async def live(bus: Bus, ships: int, minutes: int) -> list[float]:
    sent_s: dict[tuple[str, str], float] = {}
    delays_s = []

    async def listen() -> None:
        async for messages, _ in follow(bus, ("ship.advice",), history=0):
            for advice in (json.loads(each.value) for each in messages):
                delays_s.append(time.monotonic() - sent_s[advice["ship_id"], advice["as_of"]])

    outbox = Outbox(bus)
    tasks = [asyncio.create_task(listen()), asyncio.create_task(outbox.run())]
    start_s = time.monotonic() + 2
    # Each ship has a second of the minute, at random, at which she reports.
    turns = np.random.default_rng(0).permutation(ships).tolist()
    for step in range(ships * minutes):
        await asyncio.sleep(start_s + 60 * step / ships - time.monotonic())
        report = underway(HISTORY_MIN + step // ships, turns[step % ships])
        sent_s[report["ship_id"], report["time"]] = time.monotonic()
        outbox.put([message(report)])
    await asyncio.sleep(10)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    return delays_s


def measure(bus: Bus, worker: Worker, ships: int, minutes: int) -> str:
    """Brings every ship up to the same minute, and then has the fleet report in real time."""
    missed = (
        [underway(m, n) for m in range(last_minute(n) + 1, HISTORY_MIN)] for n in range(ships)
    )
    publish(bus, map(message, filter(None, missed)))
    settle(worker)
    before_s, started_s = usage(worker)[0], time.monotonic()
    delays_s = asyncio.run(live(bus, ships, minutes))
    after_s, gigabytes = usage(worker)
    cores = (after_s - before_s) / (time.monotonic() - started_s)
    p50_s, p99_s, most_s = np.percentile(delays_s, [50, 99, 100])
    due = sum((HISTORY_MIN + minutes - 1 - last_minute(n)) // INTERVAL_MIN for n in range(ships))
    return (
        f"{ships} ships for {minutes} min: {len(delays_s)} of {due} advice due\n"
        f"advice delay: median {p50_s:.2f} s, p99 {p99_s:.2f} s, at most {most_s:.2f} s\n"
        f"{cores:.2f} cores, {gigabytes:.2f} GB"
    )


def main(ships: int = 5000, minutes: int = 15, days: int = 365) -> None:
    twin = aged(days)
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder, "kafka")) as broker:
        few, bus = originals(Bus(broker.address, "few."), folder, twin), Bus(broker.address)
        with fleet(bus, folder, few, ships) as worker:
            print(measure(bus, worker, ships, minutes))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
