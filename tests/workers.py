"""Real workers as processes, and plain reading of what they publish."""

import asyncio
import os
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from stream.bus.broker import free_port
from stream.bus.connection import read_whole
from stream.bus.topics import create_topics
from stream.core.loop import Loop
from tests.traffic import values

SHIPTWIN = Path(sys.executable).with_name("shiptwin")
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def until(condition, what, timeout_s=120):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        time.sleep(0.2)
    return result


class Worker:
    """`shiptwin serve`, on an empty disk."""

    def __init__(self, bus, folder, *flags, program=SHIPTWIN, **options):
        self.port = free_port()
        home = Path(tempfile.mkdtemp(prefix="worker-", dir=folder))
        self.log = home / "log"
        where = ["--broker", bus.broker, "--topic-prefix", bus.prefix, "--data", home]
        command = [program, "serve", *where, "--http", f"127.0.0.1:{self.port}", *flags]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(list(map(str, command)), stderr=log, **options)

    def get(self, path):
        try:
            with _DIRECT.open(f"http://127.0.0.1:{self.port}{path}", timeout=10) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            assert self.process.poll() is None, self.log.read_text()
            return 0, ""

    def ready(self):
        until(lambda: self.get("/readyz")[0] == 200, "the worker to be ready")
        return self

    def metric(self, name):
        rows = (line.rsplit(" ", 1) for line in self.get("/metrics")[1].splitlines())
        return sum(float(row[1]) for row in rows if row[0] == name)

    def children(self):
        listing = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return [int(pid) for path in listing for pid in path.read_text().split()]

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()


def read(bus, topic):
    """Every message on a topic, partition by partition."""

    async def everything():
        numbers = range((await create_topics(bus, (topic,)))[topic])
        return [bus.message(r) for n in numbers async for r in read_whole(bus, topic, n)]

    return asyncio.run(everything())


def published(bus, topic):
    return values(read(bus, topic), topic)


def last_states(messages):
    """The newest twin state of each ship. Added partitions leave older ones elsewhere."""
    states = sorted(values(messages, "ship.twin"), key=lambda state: state["as_of"])
    return {state["ship_id"]: state for state in states}


def undisturbed(messages):
    loop = Loop()
    return last_states([out for each in messages for out in loop.send(each)])


def differences(states, expected):
    """Where twins differ from `expected`: at all in their totals, or by 0.5% in their curves."""
    found = [f"{ship_id} has no state" for ship_id in expected.keys() - states.keys()]
    for ship_id in expected.keys() & states.keys():
        state, truth = states[ship_id], expected[ship_id]
        for name in ("as_of", "samples", "fuel_used_t"):
            if state[name] != truth[name]:
                found.append(f"{ship_id} {name}: {state[name]}, not {truth[name]}")
        for curve, name in (("sfoc_curve", "sfoc_g_kwh"), ("speed_power_curve", "power_kw")):
            pairs = zip(state[curve], truth[curve], strict=True)
            if any(abs(ours[name] / theirs[name] - 1) > 0.005 for ours, theirs in pairs):
                found.append(f"{ship_id} {curve}")
    return found


def set_topic(bus, topic, **settings):
    """Replaces all of a topic's own settings. `max_message_bytes` is `max.message.bytes`."""
    settings = {key.replace("_", "."): str(value) for key, value in settings.items()}

    async def alter():
        async with bus.admin() as admin:
            resource = ConfigResource(ConfigResourceType.TOPIC, bus.topic(topic), settings)
            (answer,) = await admin.alter_configs([resource])
            assert answer.resources[0][0] == 0, answer

    asyncio.run(alter())


def standing_alerts(bus):
    """The (ship, kind) that a subscriber takes as raised, if it drops repeated message ids."""
    states, seen = {}, set()
    for alert in published(bus, "ship.alerts"):
        if alert["message_id"] not in seen:
            seen.add(alert["message_id"])
            states[alert["ship_id"], alert["kind"]] = alert["state"]
    return {subject for subject, state in states.items() if state == "raised"}


OFTEN = ("--checkpoint-interval-s", 1)


def busy(worker):
    """Returns once the worker has published twin states and had time for a checkpoint."""
    name = 'shiptwin_outputs_total{topic="ship.twin"}'
    before = worker.ready().metric(name)
    until(lambda: worker.metric(name) > before, "twin states")
    time.sleep(1.5)
    return worker


def login(bus):
    """The environment in which a command logs in as `bus` does."""
    return os.environ | {
        "SHIPTWIN_BROKER": bus.broker,
        "SHIPTWIN_SASL_MECHANISM": bus.mechanism,
        "SHIPTWIN_SASL_USERNAME": bus.username,
        "SHIPTWIN_SASL_PASSWORD": bus.password,
        **({"SHIPTWIN_TLS_CA_FILE": str(bus.ca_file)} if bus.ca_file else {}),
    }
