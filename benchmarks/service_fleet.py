"""One worker holds a fleet in real time: a sample a minute, and advice every 15 minutes.

python -m benchmarks.service_fleet [SHIPS] [MINUTES]

First every ship gets its first advice, at a time that spreads the later ones evenly. Then the
fleet reports in real time, and last a new forecast is sent. The delay of an advice runs from
sending the sample that called for it to reading the advice.

The new forecast is the same storm an hour later, with 12 m seas added across the southernmost
tracks. How many ships it affects is thus a choice of this benchmark.
"""

import asyncio
import json
import random
import sys
import tempfile
import time
from contextlib import aclosing
from pathlib import Path

import numpy as np

from stream.bus.broker import LocalBroker
from stream.bus.connection import Bus
from stream.bus.follow import follow
from stream.bus.outbox import Outbox
from stream.bus.publish import publish
from stream.core.tiles import cycle_messages
from stream.inputs.forecasts import read_forecasts
from tests.needs import SHARED_DATA
from tests.traffic import message, order, sample, ship_file, stamp
from tests.workers import Worker, until
from twin.sea.field import Cycle, Field

HISTORY_MIN = 120
SOLVES = "shiptwin_solve_seconds_count"


def underway(minute: int, number: int) -> dict:
    """Each ship has a track of its own through the storm."""
    report = sample(minute, str(number))
    return report | {"lat": report["lat"] - random.Random(number).uniform(0, 2.5)}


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
    for step in range(ships * minutes):
        await asyncio.sleep(start_s + 60 * step / ships - time.monotonic())
        report = underway(HISTORY_MIN + step // ships, step % ships)
        sent_s[report["ship_id"], report["time"]] = time.monotonic()
        outbox.put([message(report)])
    await asyncio.sleep(10)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    return delays_s


def worsened(cycle: Cycle) -> Cycle:
    fields = []
    for field in cycle.fields:
        values = field.values
        if field.variable == "wave_height_m":
            values[:, (field.lat <= 45.5)[:, None] & (abs(field.lon + 7.5) <= 0.5)] = 12
        times_s = field.times_s + 3600
        fields.append(
            Field(field.variable, times_s, field.lat, field.lon, values, None, field.period)
        )
    return Cycle(cycle.issued_s + 3600, fields, cycle.source)


async def review(bus: Bus, worker: Worker, cycle: Cycle) -> tuple[float, list[float]]:
    """Seconds until the last solve for a new cycle, and until each new alert of heavy weather."""
    solves, sent_s, last_s, unsafe_s = worker.metric(SOLVES), 0.0, 0.0, []
    async with aclosing(follow(bus, ("ship.alerts",), history=0)) as batches:
        async for messages, _ in batches:
            if not sent_s:
                sent_s = last_s = time.monotonic()
                await asyncio.to_thread(publish, bus, cycle_messages(cycle))
            alerts = [(a["kind"], a["state"]) for a in (json.loads(m.value) for m in messages)]
            unsafe_s += [time.monotonic() - sent_s] * alerts.count(("heavy_weather", "raised"))
            if solves != (solves := worker.metric(SOLVES)):
                last_s = time.monotonic()
            elif time.monotonic() - last_s > 20:
                break
    return last_s - sent_s, unsafe_s


def main(ships: int = 1000, minutes: int = 15) -> None:
    (cycle,) = read_forecasts((SHARED_DATA / "weather/natl_saildocs_2023-03-12").glob("*.grb"))
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder, "kafka")) as broker:
        bus = Bus(broker.address)
        publish(bus, cycle_messages(cycle))
        worker = Worker(bus, folder)
        try:
            first = {n: HISTORY_MIN - n % 15 for n in range(ships)}
            for make in (
                lambda n: ship_file(str(n)),
                lambda n: [underway(minute, n) for minute in range(first[n])],
                lambda n: order(str(n), arrive_by=stamp(90 * 60)),
            ):
                publish(bus, (message(make(n)) for n in range(ships)))
                until(lambda: worker.ready().metric("shiptwin_lag") == 0, "the worker", 600)
                time.sleep(3)
            until(lambda: worker.metric(SOLVES) >= ships, "every first advice", 3600)
            print(f"every ship is advised; reporting for {minutes} min", file=sys.stderr)

            before_s, _ = usage(worker)
            delays_s = asyncio.run(live(bus, ships, minutes))
            after_s, gigabytes = usage(worker)

            print("sending a new forecast", file=sys.stderr)
            solves = worker.metric(SOLVES)
            forecast_s, unsafe_s = asyncio.run(review(bus, worker, worsened(cycle)))
            solves = worker.metric(SOLVES) - solves
        finally:
            worker.stop()
    p50_s, p99_s = np.percentile(delays_s, [50, 99])
    due = sum((minutes + n % 15) // 15 for n in range(ships))
    print(f"{ships} ships for {minutes} min: {len(delays_s)} of {due} advice due")
    print(f"advice delay: median {p50_s:.2f} s, p99 {p99_s:.2f} s")
    print(f"{(after_s - before_s) / (60 * minutes + 12):.3f} cores, {gigabytes:.2f} GB")
    print(f"a new forecast took {solves:.0f} solves and {forecast_s:.0f} s")
    print(f"{len(unsafe_s)} ships were told of danger, within {max(unsafe_s, default=0):.0f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
