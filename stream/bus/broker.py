"""A one-node Apache Kafka on loopback, fetched with Maven and run with Java."""

import base64
import fcntl
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from twin.cache import cache_folder
from twin.errors import InputError

KAFKA_VERSION = "4.1.2"
JAVA_NEEDED = 17
START_TIMEOUT_S = 180

_POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>shiptwin</groupId><artifactId>broker</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId>
      <version>{KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""
_COPY_DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"


def free_port() -> int:
    """A TCP port on loopback that is free at this moment."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def _java() -> str:
    advice = f"install Java {JAVA_NEEDED} or later (Debian: apt install default-jre-headless)"
    java = shutil.which("java")
    if java is None:
        raise InputError(f"Apache Kafka runs on Java, and there is no `java` here: {advice}")
    banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr
    version = re.search(r'version "(\d+)', banner)
    if version is None or int(version[1]) < JAVA_NEEDED:
        raise InputError(f"{java} is too old for Apache Kafka 4, or does not run: {advice}")
    return java


def _jars() -> Path:
    """The folder of the server's jars, which the first call on a machine fetches."""
    jars = cache_folder() / f"kafka-{KAFKA_VERSION}"
    if jars.is_dir():
        return jars
    maven = shutil.which("mvn")
    if maven is None:
        raise InputError(
            "Maven fetches Apache Kafka, and there is no `mvn` here: install Maven "
            "(Debian: apt install maven)"
        )
    print(f"Fetching Apache Kafka {KAFKA_VERSION} into {jars}", file=sys.stderr)
    jars.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=jars.parent) as scratch:
        Path(scratch, "pom.xml").write_text(_POM)
        options = ["-q", "-B", "-DincludeScope=runtime", "-DoutputDirectory=jars"]
        run = subprocess.run(
            [maven, *options, _COPY_DEPENDENCIES], cwd=scratch, capture_output=True, text=True
        )
        if run.returncode:
            raise InputError(f"Maven could not fetch Apache Kafka:\n{run.stdout[-1500:]}")
        if not jars.is_dir():  # another process may have been quicker
            Path(scratch, "jars").rename(jars)
    return jars


class LocalBroker:
    """A Kafka server process. As a context manager it starts and stops, and keeps its data."""

    def __init__(
        self,
        data: Path,
        port: int | None = None,
        listeners: Mapping[str, str] | None = None,
        properties: Mapping[str, str] | None = None,
        format_options: Sequence[str] = (),
        cluster_id: str | None = None,
    ) -> None:
        """Prepares a broker, which `start` runs.

        Args:
            data: The folder for its topics and its log.
            port: Of its plain listener. By default, any free one.
            listeners: More addresses to listen on, by security protocol.
            properties: Server properties that replace or add to the defaults.
            format_options: More arguments for Kafka's storage tool, at the first start.
            cluster_id: The cluster to join. By default, a new one.
        """
        self.cluster_id = cluster_id or base64.urlsafe_b64encode(uuid.uuid4().bytes).decode()[:22]
        self.data = data.resolve()
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.log = self.data / "kafka.log"
        self._listeners = {"PLAINTEXT": self.address, **(listeners or {})}
        self._overrides = dict(properties or {})
        self._format_options = format_options

    def _configure(self) -> Path:
        controller = f"127.0.0.1:{free_port()}"
        listeners = ",".join(f"{name}://{address}" for name, address in self._listeners.items())
        protocols = ",".join(f"{name}:{name}" for name in self._listeners)
        properties = {
            "process.roles": "broker,controller",
            "node.id": "1",
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": f"{protocols},CONTROLLER:PLAINTEXT",
            "log.dirs": str(self.data / "log"),
            # Topics that a gateway creates by writing to them match those that a worker would.
            "num.partitions": "6",
            "offsets.topic.replication.factor": "1",
            "offsets.topic.num.partitions": "3",
            "transaction.state.log.replication.factor": "1",
            "transaction.state.log.min.isr": "1",
            "transaction.state.log.num.partitions": "3",
            "group.initial.rebalance.delay.ms": "0",
            "log.cleaner.dedupe.buffer.size": str(16 << 20),
        } | self._overrides
        path = self.data / "server.properties"
        path.write_text("".join(f"{key}={_escaped(text)}\n" for key, text in properties.items()))
        return path

    def start(self) -> None:
        """Starts Kafka, fetching it first if need be, and waits until it is up.

        Raises `InputError` if Java or Maven is missing, or the port or the folder is in use.
        """
        java = [_java(), "-Xmx1g", "-XX:TieredStopAtLevel=1", "-cp", f"{_jars()}{os.sep}*"]
        try:
            socket.create_server(("127.0.0.1", self.port)).close()
        except OSError as error:
            raise InputError(f"can't listen on {self.address}: {error.strerror}") from None
        self.data.mkdir(parents=True, exist_ok=True)
        with self.log.open("a") as log:
            try:  # Java inherits this file, so the lock lasts for as long as the server.
                fcntl.flock(log, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another broker is using {self.data}") from None
            log.truncate(0)
            config = str(self._configure())
            if not (self.data / "log/meta.properties").exists():
                tool = ["kafka.tools.StorageTool", "format", f"--cluster-id={self.cluster_id}"]
                command = [*java, *tool, "--config", config, *self._format_options]
                if subprocess.run(command, stdout=log, stderr=log).returncode:
                    raise self._failure("could not format its storage")
            self.process = subprocess.Popen([*java, "kafka.Kafka", config], stdout=log, stderr=log)
        try:
            self._await_start()
        except BaseException:
            self.stop()
            raise

    def _await_start(self) -> None:
        deadline = time.monotonic() + START_TIMEOUT_S
        while b"Kafka Server started" not in self.log.read_bytes():
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise self._failure("did not start")
            time.sleep(0.1)

    def _failure(self, what: str) -> InputError:
        tail = self.log.read_text(errors="replace")[-1000:]
        return InputError(f"Apache Kafka {what}. The end of {self.log}:\n{tail}")

    def stop(self) -> None:
        """Asks Kafka to stop, and kills it after a minute."""
        self.process.terminate()
        try:
            self.process.wait(60)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def _escaped(text: str) -> str:
    """`text` for a Java properties file, which is read as Latin-1 with backslash escapes."""
    units = memoryview(text.encode("utf-16")[2:]).cast("H")
    return "".join(chr(u) if 32 <= u < 127 and u != ord("\\") else f"\\u{u:04x}" for u in units)
