"""How long a new cycle takes to reach a fleet, beside another checkout's worker.

python -m benchmarks.forecast_review [SHIPS] [OTHER_CHECKOUT]

The new cycle is the fleet's storm an hour later, with 12 m seas added across the southernmost
tracks. How many ships it affects is thus a choice of this benchmark. The times run from sending
it to the last solve, and to each alert that a plan is unsafe. The other checkout needs a `.venv`.
"""

import asyncio
import json
import sys
import tempfile
import time
from contextlib import aclosing
from pathlib import Path

import numpy as np

from benchmarks.fleet_copies import (
    INTERVAL_MIN,
    SOLVES,
    fleet,
    last_minute,
    originals,
    settle,
    storm,
    underway,
)
from stream.bus.broker import LocalBroker
from stream.bus.connection import Bus
from stream.bus.follow import follow
from stream.bus.publish import publish
from stream.core.tiles import cycle_messages
from tests.traffic import message
from tests.workers import SHIPTWIN, Worker, until
from twin.sea.field import Cycle, Field

QUIET_S = 10  # with no solve for this long, the worker has done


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
            elif time.monotonic() - last_s > QUIET_S:
                break
    return last_s - sent_s, unsafe_s


def measure(bus: Bus, worker: Worker, ships: int) -> str:
    """Has every ship advised once more, as in steady work, and then sends the new cycle."""
    minutes = np.arange(1, INTERVAL_MIN + 1)
    reports = ([underway(int(m), n) for m in last_minute(n) + minutes] for n in range(ships))
    publish(bus, map(message, reports))
    until(lambda: worker.metric(SOLVES) >= ships, "every routine advice", 3600)
    settle(worker)
    before = worker.metric(SOLVES)
    all_s, unsafe_s = asyncio.run(review(bus, worker, worsened(storm())))
    median_s, last_s = np.percentile(unsafe_s or [np.nan], [50, 100])
    return (
        f"{worker.metric(SOLVES) - before:.0f} solves for {ships} ships in {all_s:.0f} s. "
        f"{len(unsafe_s)} were told of danger: half in {median_s:.0f} s, and all in {last_s:.0f} s"
    )


def main(ships: str = "1000", other: str = "") -> None:
    programs = [SHIPTWIN, *([Path(other, ".venv/bin/shiptwin")] if other else [])]
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder, "kafka")) as broker:
        for number, program in enumerate(programs):
            few = originals(Bus(broker.address, f"few{number}."), folder, None, program)
            bus = Bus(broker.address, f"all{number}.")
            with fleet(bus, folder, few, int(ships), program) as worker:
                print(f"{program}: {measure(bus, worker, int(ships))}")


if __name__ == "__main__":
    main(*sys.argv[1:])
