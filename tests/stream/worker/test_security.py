"""The loop over TLS with a SASL login."""

import shutil
import subprocess
from dataclasses import replace

import pytest

from stream.bus.broker import LocalBroker, free_port
from stream.bus.connection import Bus
from stream.bus.publish import publish
from tests.needs import need
from tests.traffic import message, order, sample, ship_file
from tests.workers import login, published, until

pytestmark = pytest.mark.kafka

PASSWORD = "made-up-for-this-test"
MODULES = "org.apache.kafka.common.security"


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    need(shutil.which("java") and shutil.which("openssl"), "Java and OpenSSL")
    folder = tmp_path_factory.mktemp("secured")
    key, certificate, both = (folder / f"{name}.pem" for name in ("key", "certificate", "both"))
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request.split(), *files], check=True, capture_output=True)
    both.write_text(key.read_text() + certificate.read_text())
    address = f"127.0.0.1:{free_port()}"
    properties = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(both),
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": (
            f'{MODULES}.plain.PlainLoginModule required user_fleet="{PASSWORD}";'
        ),
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": (
            f"{MODULES}.scram.ScramLoginModule required;"
        ),
    }
    scram = ["--add-scram", f"SCRAM-SHA-512=[name=fleet,password={PASSWORD}]"]
    with LocalBroker(folder / "kafka", None, {"SASL_SSL": address}, properties, scram):
        yield Bus(address, tls=True, ca_file=certificate, username="fleet", password=PASSWORD)


def test_the_loop_runs_over_sasl_ssl_and_logs_no_secret(secured, start_worker):
    scram = replace(secured, mechanism="SCRAM-SHA-512")
    worker = start_worker(scram, "--log-level", "debug", env=login(scram))
    publish(secured, [message(ship_file()), message(order()), message(sample(0))])
    (advice,) = until(lambda: published(secured, "ship.advice"), "advice", 300)
    assert advice["power_kw"] > 0
    assert worker.stop() == 0
    assert PASSWORD not in worker.log.read_text()


@pytest.mark.parametrize(("command", "mechanism"), [("serve", "PLAIN"), ("watch", "SCRAM-SHA-512")])
def test_a_wrong_password_is_named_as_the_cause(secured, shiptwin, command, mechanism):
    env = login(replace(secured, mechanism=mechanism, password="not-the-password"))
    run = shiptwin(command, env=env | {"SHIPTWIN_HTTP": str(free_port())}, timeout=100)
    assert run.returncode == 2
    assert f"refused the login of 'fleet' by {mechanism}" in run.stderr
    assert "not-the-password" not in run.stderr
    assert "Traceback" not in run.stderr


def test_an_unknown_certificate_is_named_as_the_cause(secured):
    with pytest.raises(ValueError, match="certificate that is not trusted"):
        publish(replace(secured, ca_file=None), [message(ship_file())])
