"""Kafka as others run it: their topics, codecs, access rights and replicas."""

import asyncio
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace

import msgspec
import pytest
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.protocol.admin import CreateAclsRequest

from stream.bus.broker import LocalBroker, free_port
from stream.bus.connection import Bus
from stream.bus.publish import publish
from stream.bus.topics import ALL, INBOX, SETTINGS, create_topics
from stream.core.tiles import cycle_messages
from stream.gateway.display import AdviceDisplay
from stream.gateway.spool import Spool
from stream.gateway.uplink import Uplink
from tests.forecasts import cycle
from tests.load import Load
from tests.needs import ROOT, need
from tests.traffic import message, order, sample, ship_file
from tests.workers import OFTEN, busy, last_states, login, published, read, set_topic, until
from twin.errors import InputError
from twin.sample import Sample

pytestmark = pytest.mark.kafka


def create_with_defaults(bus, *topics):
    async def create():
        async with bus.admin() as admin:
            await admin.create_topics([NewTopic(bus.topic(topic), 1, 1) for topic in topics])

    asyncio.run(create())


def spool_of(folder, minutes):
    spool = Spool(folder, 1 << 20)
    spool.add([msgspec.convert(sample(minute), Sample) for minute in minutes])
    return spool


async def send_spool(bus, spool):
    uplink = Uplink(bus, spool, 1)
    await uplink.send_all()
    await uplink.disconnect()


def test_an_administrators_topics_are_checked_and_every_codec_and_clock_is_taken(
    bus, start_worker, tmp_path
):
    create_with_defaults(bus, INBOX, "ship.registry", "ship.telemetry")
    worker = start_worker(bus)
    until(lambda: "max.message.bytes=8388608" in worker.get("/readyz")[1], "word of the inbox")
    set_topic(bus, INBOX, max_message_bytes=8388608)
    worker.ready()
    assert "ship.registry lets its records expire" in worker.log.read_text()

    async def send(codec, minutes):
        async with bus.producer(compression_type=codec) as producer:
            value = message([sample(minute) for minute in minutes]).value
            await producer.send_and_wait(bus.topic("ship.telemetry"), value)

    publish(bus, [message(ship_file())])
    for number, codec in enumerate(("gzip", "snappy", "lz4", "zstd")):
        asyncio.run(send(codec, range(10 * number, 10 * number + 10)))
    program = FAST_GATEWAY.format(broker=bus.broker, prefix=bus.prefix, folder=str(tmp_path))
    spool_of(tmp_path, range(40, 52)).close()
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.returncode == 0 and "refuses this computer's clock" in run.stderr, run.stderr

    def counted():
        return last_states(read(bus, "ship.twin")).get("A", {}).get("samples", 0)

    until(lambda: counted() >= 50, "every sample")


# The records are built in Python, where the clock can be set three hours fast.
FAST_GATEWAY = """
import asyncio, os, pathlib, time
os.environ["AIOKAFKA_NO_EXTENSIONS"] = "1"
true_time, time.time = time.time, lambda: true_time() + 3 * 3600
from stream.bus.connection import Bus
from stream.gateway.spool import Spool
from stream.gateway.uplink import Uplink
async def send():
    uplink = Uplink(Bus({broker!r}, {prefix!r}), Spool(pathlib.Path({folder!r}), 1 << 20), 1)
    await uplink.send_all()
    await uplink.disconnect()
asyncio.run(send())
"""

# Kafka's codes, from its protocol guide.
RESOURCES = {"topic": 2, "group": 3, "transactional id": 5}
OPERATIONS = {"Read": 3, "Write": 4, "Create": 5, "Describe": 8, "DescribeConfigs": 10}
LITERAL, PREFIXED, ALLOW = 3, 4, 3


def runbook_rights():
    """Each (user, operation, kind of resource, name) in the runbook's table."""
    row = r"^\| `(\w+)` \| ([\w, ]+) \| (topic|group|transactional id) \| (.+) \|$"
    for user, operations, kind, names in re.findall(
        row, (ROOT / "docs/runbook.md").read_text(), re.MULTILINE
    ):
        for operation in operations.split(", "):
            for name in re.findall("`(.+?)`", names):
                yield user, OPERATIONS[operation], RESOURCES[kind], name


def test_the_runbooks_access_rights_are_enough_and_are_enforced(tmp_path, start_worker, shiptwin):
    need(shutil.which("java") and shutil.which("mvn"), "Java and Maven, to run Apache Kafka")
    rights, address = list(runbook_rights()), f"127.0.0.1:{free_port()}"
    users = {user: Bus(address, username=user, password="made-up") for user, *_ in rights}
    logins = " ".join(f'user_{user}="made-up"' for user in users)
    properties = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "auto.create.topics.enable": "false",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_plaintext.plain.sasl.jaas.config": (
            f"org.apache.kafka.common.security.plain.PlainLoginModule required {logins};"
        ),
    }

    async def grant(bus):
        async with bus.admin() as admin:
            for user, operation, kind, name in rights:
                pattern = PREFIXED if name.endswith("*") else LITERAL
                acl = (kind, name.rstrip("*"), pattern, f"User:{user}", "*", operation, ALLOW)
                answer = await admin._send_request(CreateAclsRequest(*acl))
                assert answer.creation_responses[0][0] == 0, answer

    async def on_board(spool):
        shown = asyncio.Queue()
        listening = asyncio.create_task(AdviceDisplay("A", spool, shown.put_nowait).listen(gateway))
        await send_spool(gateway, spool)
        text = await asyncio.wait_for(shown.get(), 300)
        listening.cancel()
        await asyncio.wait([listening])
        return text

    with LocalBroker(tmp_path / "kafka", None, {"SASL_PLAINTEXT": address}, properties) as broker:
        admin, gateway = Bus(broker.address), users["gateway"]
        asyncio.run(grant(admin))
        worker = start_worker(users["worker"], *OFTEN, env=login(users["worker"])).ready()
        publish(users["forecasts"], cycle_messages(cycle(wave_height_m=2)))
        publish(users["office"], [message(ship_file()), message(order())])
        assert "12 Mar 06:11 UTC" in asyncio.run(on_board(spool_of(tmp_path, range(12))))
        watched = shiptwin("watch", "--once", env=login(users["shore"]))
        assert "kW" in watched.stdout, watched.stderr
        (health, *_) = until(lambda: published(admin, "service.health"), "a report")
        assert health["warnings"] == []
        assert worker.stop() == 0
        assert '"level": "info"' in worker.log.read_text()
        assert "Authorization" not in worker.log.read_text()
        assert read(admin, "shiptwin.checkpoints")
        with pytest.raises(InputError, match="Authorization"):
            publish(gateway, [message(order())])


def test_the_loop_runs_on_three_brokers_while_one_is_killed(tmp_path, start_worker):
    need(shutil.which("java") and shutil.which("mvn"), "Java and Maven, to run Apache Kafka")
    controller, ports = f"127.0.0.1:{free_port()}", [free_port() for _ in range(3)]

    def node(number, cluster_id=None):
        own = f"PLAINTEXT://127.0.0.1:{ports[number]}"
        properties = {
            "node.id": str(number),
            "process.roles": "broker" if number else "broker,controller",
            "listeners": own if number else f"{own},CONTROLLER://{controller}",
            "controller.quorum.voters": f"0@{controller}",
            "offsets.topic.replication.factor": "3",
            "transaction.state.log.replication.factor": "3",
            "transaction.state.log.min.isr": "2",
        }
        return LocalBroker(tmp_path / str(number), ports[number], None, properties, (), cluster_id)

    async def replication(bus):
        async with bus.admin() as admin:
            (topic,) = await admin.describe_topics([INBOX])
            wanted = ConfigResource(ConfigResourceType.TOPIC, INBOX, {"min.insync.replicas": None})
            (answer,) = await admin.describe_configs([wanted])
        return {len(each["replicas"]) for each in topic["partitions"]}, answer.resources[0][4][0][1]

    with ExitStack() as stack:
        first = stack.enter_context(node(0))
        others = [stack.enter_context(node(number, first.cluster_id)) for number in (1, 2)]
        stack.callback(lambda: [each.process.kill() for each in (first, *others)])
        bus = Bus(",".join(each.address for each in (*others, first)))
        worker = start_worker(bus, *OFTEN).ready()
        assert asyncio.run(replication(bus)) == ({3}, "2")
        four = replace(bus, prefix="four.", replication_factor=4)
        with pytest.raises(InputError, match="InvalidReplicationFactor"):
            asyncio.run(create_topics(four))
        load = Load(bus, minute_s=0.2)
        busy(worker)
        others[0].process.kill()
        sent = len(load.sent)
        until(lambda: len(load.sent) > sent + 1200, "more traffic")
        busy(worker)
        load.check()


def test_the_runbook_gives_each_setting_of_each_topic():
    rows = [row for row in (ROOT / "docs/runbook.md").read_text().splitlines() if row[:3] == "| `"]
    for topic in ALL:
        said = " ".join(row for row in rows if f"`{topic}`" in row.split("|")[1])
        assert said and all(f"{key}={value}" in said for key, value in SETTINGS[topic].items()), (
            topic
        )
