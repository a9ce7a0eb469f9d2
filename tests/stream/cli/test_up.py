import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from stream.bus.broker import free_port
from stream.bus.connection import Bus
from stream.bus.publish import publish
from tests.needs import need
from tests.services import get
from tests.traffic import message, order, sample, ship_file, stamp
from tests.workers import SHIPTWIN, until

pytestmark = pytest.mark.kafka


def children(pid):
    """The ids of a process's children, by their subcommands."""
    pids = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    lines = {int(each): Path(f"/proc/{each}/cmdline").read_text().split("\0") for each in pids}
    return {line[3]: each for each, line in lines.items() if len(line) > 3}


def test_up_gives_advice_restarts_what_dies_and_leaves_nothing_running(tmp_path, shiptwin):
    need(shutil.which("java") and shutil.which("mvn"), "Java and Maven, to run Apache Kafka")
    port, page = free_port(), f"127.0.0.1:{free_port()}"
    flags, bus = ("up", "--port", str(port), "--http", page), Bus(f"127.0.0.1:{port}")
    options = {"cwd": tmp_path, "env": os.environ | {"SHIPTWIN_SOLVERS": "1"}, "text": True}

    def advised(minute):
        publish(bus, [message(sample(minute))])
        until(
            lambda: f'"as_of":"{stamp(minute)}"' in get(f"http://{page}/api/ships/A")[1], "it", 300
        )

    with subprocess.Popen([SHIPTWIN, *flags], stdout=subprocess.PIPE, **options) as up:
        try:
            link = up.stdout.readline()
            token = tmp_path / "shiptwin-data/operator-token"
            assert link.startswith(f"http://{page}/") and token.read_text() in link
            assert token.stat().st_mode & 0o077 == 0
            assert "Is Shiptwin up already?" in shiptwin(*flags).stderr
            publish(bus, [message(ship_file()), message(order())])
            advised(0)

            first = children(up.pid)
            assert first.keys() == {"broker", "serve", "web"}
            for pid in first.values():
                os.kill(pid, signal.SIGKILL)
            until(lambda: len({*children(up.pid).values()} - {*first.values()}) == 3, "new ones")
            until(lambda: get(f"http://{page}/readyz")[0] == 200, "the page")
            advised(15)
            last = children(up.pid)
        finally:
            up.send_signal(signal.SIGINT)
    assert up.returncode == 0
    assert not [pid for pid in last.values() if Path(f"/proc/{pid}").exists()]
