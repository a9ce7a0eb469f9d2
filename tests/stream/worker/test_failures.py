"""Whatever befalls workers or the broker, the twins end as in an undisturbed replay."""

import asyncio
import signal

import pytest

from stream.bus.broker import LocalBroker
from stream.bus.connection import Bus
from stream.bus.topics import create_topics
from stream.worker.checkpoints import Checkpoints
from stream.worker.inbox import shard_of
from tests.load import SHIPS, Load
from tests.workers import OFTEN, busy, published, until

pytestmark = pytest.mark.kafka


def test_kill_9_twice_a_restart_with_a_backlog_and_a_new_cut_of_the_fleet(
    bus, start_worker, shiptwin
):
    reshard = ("reshard", 7, "--broker", bus.broker, "--topic-prefix", bus.prefix)
    load = Load(bus)
    busy(start_worker(bus, *OFTEN)).kill()
    busy(start_worker(bus)).kill()  # with much that no checkpoint holds
    third = busy(start_worker(bus, *OFTEN))
    assert "workers are running" in shiptwin(*reshard).stderr
    assert third.stop() == 0
    moved = sum(shard_of(ship_id, 6) != shard_of(ship_id, 7) for ship_id in SHIPS)
    assert shiptwin(*reshard).stdout == f"The fleet has 7 shards. {moved} ships moved.\n"
    start_worker(bus)
    load.check()

    by_id = {}
    for state in published(bus, "ship.twin"):
        by_id.setdefault(state["message_id"], set()).add((state["ship_id"], state["as_of"]))
    windows = [window for windows in by_id.values() for window in windows]
    assert len(windows) == len(set(windows)) == len(by_id), "a repeat has the id of its original"


def test_a_worker_joins_and_another_leaves(bus, start_worker):
    load = Load(bus)
    first = busy(start_worker(bus))
    second = busy(start_worker(bus))
    assert 0 < second.metric("shiptwin_ships") < len(SHIPS)
    assert first.stop() == 0
    load.check()


def test_a_worker_is_paused_until_it_loses_its_partitions(bus, start_worker):
    load = Load(bus)
    sleeper, other = start_worker(bus, *OFTEN), start_worker(bus, *OFTEN)
    busy(other)
    busy(sleeper).process.send_signal(signal.SIGSTOP)
    until(lambda: other.metric("shiptwin_ships") == len(SHIPS), "the other to take over")
    busy(other)
    sleeper.process.send_signal(signal.SIGCONT)
    until(lambda: other.metric("shiptwin_ships") < len(SHIPS), "the sleeper to join again")
    busy(sleeper)
    load.check()


def test_a_worker_waits_for_its_broker_and_outlives_its_restart(tmp_path, start_worker):
    broker = LocalBroker(tmp_path / "kafka")
    bus = Bus(broker.address)
    worker = start_worker(bus, *OFTEN)
    until(lambda: worker.get("/healthz")[0] == 200, "the worker to be alive")
    assert worker.get("/readyz") == (503, "waiting for the broker\n")
    with broker:
        worker.ready()
        load = Load(bus)
        busy(worker)
    until(lambda: worker.get("/readyz")[0] == 503, "the worker to notice")
    with broker:
        busy(worker)
        load.check()


def test_a_former_owner_cannot_overwrite_the_new_owners_state(bus):
    async def run():
        await create_topics(bus)
        former, new, later = (Checkpoints(bus, shard=0) for _ in range(3))
        try:
            await former.take_over()
            await former.store({"A": b"first", "gone": b"x"}, position=1)
            assert await new.take_over() == ({"A": b"first", "gone": b"x"}, 1)
            await new.store({"A": b"second", "gone": None}, position=2)
            with pytest.raises(Exception, match=r"Fenced|Epoch"):
                await former.store({"A": b"stale"}, position=9)
            return await later.take_over()
        finally:
            for owner in (former, new, later):
                await owner.close()

    assert asyncio.run(run()) == ({"A": b"second"}, 2)
