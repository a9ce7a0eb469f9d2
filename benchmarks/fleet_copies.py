"""A large fleet under way in a real storm, made quickly: copies of a few ships' checkpoints.

A real worker gives the originals their first advice. Each has a track of her own, and the minute of
her last advice is such that the fleet's advice falls due evenly.
"""

import asyncio
import hashlib
import random
import subprocess
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from functools import cache
from itertools import islice
from pathlib import Path

import zstandard
from msgspec.structs import replace

from benchmarks import twin_simulation
from stream.bus.connection import Bus
from stream.bus.publish import publish
from stream.bus.topics import CHECKPOINTS, DEFAULT_PARTITIONS, create_topics
from stream.core.checkpoint import framed, freeze, unpacked
from stream.core.loop import Loop
from stream.core.message import message_for
from stream.core.tiles import cycle_messages
from stream.inputs.forecasts import read_forecasts
from stream.simulator.staging import example_ship
from stream.worker.checkpoints import Checkpoints
from stream.worker.inbox import shard_of
from tests.needs import SHARED_DATA
from tests.traffic import START, message, order, sample, ship_file, stamp
from tests.workers import SHIPTWIN, Worker, read, until
from twin.sea.field import Cycle
from twin.units import utc

ORIGINALS = 120
HISTORY_MIN = 120  # of this voyage, when the fleet is ready
INTERVAL_MIN = 15  # between two routine advices
UNPLACED = timedelta(days=30)  # a twin's last samples have no position, so that she may be anywhere
SOLVES = "shiptwin_solve_seconds_count"
_PRINT_TERMS = """
import msgspec, pickle, sys
from stream.core.checkpoint import thaw
vessel = thaw(sys.stdin.buffer.read())
terms = pickle.loads(pickle.dumps((vessel.voyage.order, vessel.ship)))
sys.stdout.buffer.write(msgspec.msgpack.encode(terms, order="deterministic"))
"""


def ship_id(number: int) -> str:
    """All are as long, so that one can stand for another inside a checkpoint."""
    return f"ship-{number:06}"


def underway(minute: int, number: int) -> dict:
    """A sample of this ship, on the track of her original."""
    report = sample(minute, ship_id(number))
    return report | {"lat": report["lat"] - random.Random(number % ORIGINALS).uniform(0, 2.5)}


def last_minute(number: int) -> int:
    """That of the last sample in this ship's checkpoint, and of her last advice."""
    return HISTORY_MIN - 1 - number % INTERVAL_MIN


@cache
def storm() -> Cycle:
    (cycle,) = read_forecasts((SHARED_DATA / "weather/natl_saildocs_2023-03-12").glob("*.grb"))
    return cycle


def aged(days: int) -> bytes:
    """The checkpoint of ship 0 after so many days of a sample a minute, with its trees fitted."""
    ship, loop = replace(example_ship(), id=ship_id(0)), Loop()
    shift = START - timedelta(days=days) - utc(twin_simulation.START_S)
    samples = twin_simulation.log(ship, days, seed=100, every_s=60)
    loop.send(message_for(ship))
    while day := [replace(each, time=each.time + shift) for each in islice(samples, 1440)]:
        if day[-1].time > START - UNPLACED:
            day = [replace(each, lat=None, lon=None) for each in day]
        loop.send(message_for(day))
    return freeze(loop.fleet.vessels[ship.id])


def originals(bus: Bus, folder: str, twin: bytes | None, program: Path = SHIPTWIN) -> list[bytes]:
    """The checkpoints of ships that `program` has advised once. Each starts from `twin`, if any."""
    numbers = range(ORIGINALS)
    with fleet(bus, folder, [twin] if twin else [], ORIGINALS if twin else 0, program) as worker:
        for make in (
            *([] if twin else [lambda n: ship_file(ship_id(n))]),
            lambda n: [underway(minute, n) for minute in range(last_minute(n) + 1)],
            lambda n: order(ship_id(n), arrive_by=stamp(90 * 60)),
        ):
            publish(bus, (message(make(n)) for n in numbers))
            settle(worker)
        until(lambda: worker.metric(SOLVES) >= ORIGINALS, "every first advice", 3600)
    stored = {each.key: each.value for each in read(bus, CHECKPOINTS)}
    return [stored[f"ship:{ship_id(n)}"] for n in numbers]


def settle(worker: Worker) -> None:
    """Waits until the worker has read all its input. It measures its lag every second."""
    for _ in range(2):
        time.sleep(1.5)
        until(lambda: worker.metric("shiptwin_lag") == 0, "the worker to catch up", 600)


@contextmanager
def fleet(
    bus: Bus, folder: str, checkpoints: list[bytes], ships: int, program: Path = SHIPTWIN
) -> Iterator[Worker]:
    """A ready worker that holds the storm, and so many copies of these ships."""
    publish(bus, cycle_messages(storm()))
    terms = _terms(checkpoints[0], program) if len(checkpoints) > 1 else b""
    copies = {
        ship_id(n): _renamed(checkpoints[n % len(checkpoints)], n % len(checkpoints), n, terms)
        for n in range(ships)
    }
    asyncio.run(_store(bus, copies))
    worker = Worker(bus, folder, program=program)
    try:
        until(lambda: worker.get("/readyz")[0] == 200, "the worker to be ready", 600)
        until(lambda: "the chart is ready" in worker.log.read_text(), "the solvers", 600)
        yield worker
    finally:
        worker.stop()


def _terms(first: bytes, program: Path) -> bytes:
    """The order and the file of ship 0, as `program`'s solvers encode them for a plan's digest."""
    command = [program.with_name("python"), "-I", "-B", "-c", _PRINT_TERMS]
    return subprocess.run(command, input=first, capture_output=True, check=True).stdout


def _renamed(checkpoint: bytes, old: int, new: int, terms: bytes) -> bytes:
    """With `terms`, the plan's digest is renamed too, or else it would not be taken for hers."""

    def digest(number: int) -> bytes:
        own = terms.replace(ship_id(0).encode(), ship_id(number).encode())
        return hashlib.sha256(own).hexdigest()[:16].encode()

    body = unpacked(checkpoint).replace(ship_id(old).encode(), ship_id(new).encode())
    if terms:
        assert digest(old) in body, "a plan's digest is no longer of its order and ship file"
        body = body.replace(digest(old), digest(new))
    if checkpoint[0] == 1:
        return b"\x01" + zlib.compress(body, level=1)
    return framed(checkpoint[0], zstandard.compress(body, level=1))


async def _store(bus: Bus, ships: Mapping[str, bytes]) -> None:
    await create_topics(bus)
    for shard in range(DEFAULT_PARTITIONS):
        checkpoints = Checkpoints(bus, shard)
        try:
            await checkpoints.take_over()
            own = {k: v for k, v in ships.items() if shard_of(k, DEFAULT_PARTITIONS) == shard}
            await checkpoints.store(own, None)
        finally:
            await checkpoints.close()
