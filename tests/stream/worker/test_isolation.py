"""A fault costs what it touches and no more, and is told."""

import asyncio
import errno
import json
import resource
import signal
import tempfile

import numpy as np
import pytest
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from stream.bus.publish import publish
from stream.bus.topics import CHECKPOINTS, INBOX, create_topics
from stream.core.checkpoint import freeze
from stream.core.loop import Loop
from stream.core.message import Message
from stream.core.tiles import cycle_messages
from stream.worker.scratch import scratch_folder
from tests.forecasts import cycle
from tests.traffic import message, order, sample, ship_file
from tests.workers import last_states, published, read, set_topic, standing_alerts, until

pytestmark = pytest.mark.kafka


def frozen(ship_id):
    loop = Loop()
    for value in (ship_file(ship_id), sample(0, ship_id)):
        loop.send(message(value))
    return freeze(loop.fleet.vessels[ship_id])


def test_a_damaged_byte_costs_one_ship_wherever_it_is_and_a_reset_brings_her_back(
    bus, start_worker
):
    asyncio.run(create_topics(bus, partitions=1))
    damage = {
        "first": lambda whole: b"\x81" + whole[1:],
        "next": lambda whole: bytes([whole[0] + 1]) + whole[1:],  # as if of the next format
        "last": lambda whole: whole[:-1] + bytes([whole[-1] ^ 1]),
        "empty": lambda whole: b"",
    }
    stored = [
        Message(CHECKPOINTS, f"ship:{name}", how(frozen(name))) for name, how in damage.items()
    ]
    stored += [
        Message(CHECKPOINTS, "ship:B", frozen("B")),
        Message(CHECKPOINTS, "position", b"\xff"),
    ]
    publish(bus, [*stored, Message(INBOX, None, b"\1damaged")])
    publish(bus, [message(ship_file("first")), message(order("first"))])
    worker = start_worker(bus)
    publish(bus, [message([sample(n, s) for n in range(1, 12)]) for s in (*damage, "B")])

    until(lambda: "B" in last_states(read(bus, "ship.twin")), "the sound ship's state")
    until(
        lambda: {r["key"] for r in published(bus, "ship.rejected")} == {*damage, None}, "refusals"
    )
    reset = {"ship_id": "first", "command_id": "c1", "command": "reset"}
    publish(bus, [Message("ship.commands", "first", json.dumps(reset).encode())])
    publish(bus, [message(sample(20, "first"))])
    assert until(lambda: published(bus, "ship.advice"), "advice", 300)[0]["ship_id"] == "first"
    assert worker.stop() == 0


def test_a_worker_stops_at_an_intact_record_of_a_later_release(bus, start_worker):
    asyncio.run(create_topics(bus, partitions=1))
    publish(bus, [Message(INBOX, None, b"\2\x90")])
    worker = start_worker(bus)
    assert worker.process.wait(120) == 2
    assert "run the release that wrote it" in worker.log.read_text()


def test_a_full_data_folder_costs_the_cache_and_the_forecast_still_counts(bus, start_worker):
    worker = start_worker(bus)
    until(lambda: "the chart is ready" in worker.log.read_text(), "the chart", 300)
    resource.prlimit(worker.ready().process.pid, resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))
    globe = np.arange(-90.0, 91), np.arange(360.0)
    publish(bus, cycle_messages(cycle(0, range(0, 120, 6), *globe, wave_height_m=14)))
    until(lambda: "forecasts stay in memory" in worker.log.read_text(), "word of the disk")
    publish(bus, [message(make()) for make in (ship_file, order)] + [message(sample(0))])
    (advice,) = until(lambda: published(bus, "ship.advice"), "advice")
    assert advice["status"] == "unsafe"
    assert worker.get("/readyz")[0] == 200


def test_a_disk_that_is_full_from_the_start_gives_no_folder(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "mkdtemp", full)
    with scratch_folder(tmp_path) as folder:
        assert folder is None


def test_input_that_expired_unread_is_reported_once_with_its_count(bus, start_worker):
    async def expire(offset):
        async with bus.admin() as admin:
            partition = TopicPartition(bus.topic("ship.telemetry"), 0)
            await admin.delete_records({partition: RecordsToDelete(offset)})

    def losses():
        return [each["reason"].partition(":")[0] for each in published(bus, "ship.rejected")]

    asyncio.run(create_topics(bus, partitions=1))
    publish(bus, [message(ship_file()), *(message(sample(n)) for n in range(60))])
    first = start_worker(bus)
    until(lambda: first.metric("shiptwin_inputs_total") == 61, "the first hour")
    assert first.stop() == 0
    publish(bus, [message(sample(n)) for n in range(60, 180)])
    asyncio.run(expire(120))
    second = start_worker(bus)
    assert until(losses, "the notice") == ["60 messages were lost"]
    assert second.metric("shiptwin_expired_total") == 60
    assert second.stop() == 0

    publish(bus, [message(sample(n)) for n in range(180, 187)])
    asyncio.run(expire(187))  # and nothing follows them
    start_worker(bus)
    until(lambda: len(losses()) > 1, "the second notice")
    assert losses() == ["60 messages were lost", "7 messages were lost"]


def test_an_alert_raised_just_before_a_crash_is_cleared_after_it(bus, start_worker):
    first = start_worker(bus, "--silence-min", 0.03, "--checkpoint-interval-s", 3600)
    publish(bus, [message(ship_file()), message(sample(0))])
    until(lambda: ("A", "silence") in standing_alerts(bus), "the alert")
    first.kill()
    publish(bus, [message(sample(1))])
    start_worker(bus)
    until(lambda: ("A", "silence") not in standing_alerts(bus), "it to clear")


def test_a_stall_is_told_and_sigterm_ends_the_worker_though_its_broker_hangs(
    bus, kafka, start_worker
):
    worker = start_worker(bus).ready()
    set_topic(bus, INBOX, max_message_bytes=100)
    publish(bus, [message(ship_file())])
    until(lambda: "stalled" in worker.get("/readyz")[1], "word of the stall")
    status, reason = worker.get("/readyz")
    assert status == 503 and INBOX in reason and "TooLarge" in reason
    until(lambda: INBOX in (published(bus, "service.health")[-1]["not_ready"] or ""), "the report")

    kafka.process.send_signal(signal.SIGSTOP)
    try:
        assert worker.stop() == 0
    finally:
        kafka.process.send_signal(signal.SIGCONT)
