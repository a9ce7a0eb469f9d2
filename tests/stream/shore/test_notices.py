"""Notices, to a webhook and a mail server of the test's own on loopback."""

import email
import email.policy
import json
import os
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller

from stream.bus.broker import free_port
from stream.bus.publish import publish
from stream.core.message import Message
from tests.services import on
from tests.traffic import stamp
from tests.workers import SHIPTWIN, until


def alert(ship_id, minute, severity="warning", state="raised", kind="late"):
    value = {"message_id": f"{ship_id} {kind} {minute}", "ship_id": ship_id, "as_of": stamp(minute)}
    value |= {"kind": kind, "state": state, "severity": severity, "message": "A <b>text</b>."}
    return Message("ship.alerts", ship_id, json.dumps(value).encode())


@pytest.fixture
def webhook():
    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status = server.statuses.pop() if server.statuses else 200
            server.taken += [body] * (status == 200)
            self.send_response(status)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.taken, server.statuses = [], []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def mailbox():
    class Box(list):
        async def handle_DATA(self, _server, _session, envelope):
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    box = Box()
    box.port = free_port()
    server = Controller(box, hostname="127.0.0.1", port=box.port)
    server.start()
    yield box
    server.stop()


@pytest.mark.kafka
def test_alerts_go_out_by_severity_once_each_and_a_backlog_as_one_notice(
    bus, webhook, mailbox, tmp_path
):
    hook = f"json://127.0.0.1:{webhook.server_port}/hook?-key=made-up-secret"
    mail = f"critical=mailto://127.0.0.1:{mailbox.port}?from=a@example.org&to=b@example.org"
    log = tmp_path / "log"

    @contextmanager
    def running():
        command = [SHIPTWIN, "notify", *on(bus), "--every-s", "0"]
        environment = os.environ | {"SHIPTWIN_RECIPIENTS": f"{hook}\n# the duty officer\n{mail}"}
        with log.open("w") as file, subprocess.Popen(command, stderr=file, env=environment) as run:
            try:
                until(lambda: log.read_text().count("sending notices") == 2, "both to start")
                yield
            finally:
                run.terminate()
        assert run.returncode == 0 and "made-up-secret" not in log.read_text()

    publish(bus, [alert("old", 0)])
    webhook.statuses = [500]
    with running():
        publish(bus, [alert("A", 1), alert("A", 1), alert("A", 2), alert("B", 1, "info")])
        until(lambda: webhook.taken, "the first notice")
        publish(bus, [alert("C\r\nBcc: x", 3, "critical", kind="heavy_weather")])
        until(lambda: len(webhook.taken) == 2 and mailbox, "the critical one")
    publish(bus, [alert("A", 1), alert("old", 4), *(alert(str(n), 5) for n in range(100))])
    with running():
        until(lambda: len(webhook.taken) == 3, "the backlog")
        publish(bus, [alert("A", 6, state="cleared")])
        until(lambda: len(webhook.taken) == 4, "the clearing")

    first, critical, backlog, cleared = webhook.taken
    assert first["message"] == "A: late (warning), 12 Mar 06:01 UTC. A <b>text</b>."
    assert (critical["type"], cleared["title"]) == ("failure", "Shiptwin: A: late has cleared")
    assert backlog["title"].endswith("and 99 more") and "And 70 more" in backlog["message"]
    (letter,) = mailbox
    assert letter["Subject"] == "Shiptwin: C\\r\\nBcc: x: heavy weather (critical)"
    assert letter.get_content_type() == "text/plain" and "A <b>text</b>." in letter.get_content()


def test_a_bad_recipient_is_refused_without_showing_it(shiptwin):
    run = shiptwin("notify", env=os.environ | {"SHIPTWIN_RECIPIENTS": "nonsense://me:secret@here"})
    assert run.returncode == 2 and "Apprise" in run.stderr and "secret" not in run.stderr
