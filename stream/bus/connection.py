"""Where Kafka is, how to log in, and clients made to match."""

import asyncio
import logging
import re
import ssl
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import create_conn
from aiokafka.errors import KafkaError
from aiokafka.helpers import create_ssl_context

from stream.core.message import Message
from twin.errors import InputError

log = logging.getLogger(__name__)
# It logs every retry as a warning. What a user must know is raised, or logged by its caller.
logging.getLogger("aiokafka").setLevel(logging.CRITICAL)

MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
CONNECT_TIMEOUT_S = 10
CLOSE_TIMEOUT_S = 3


class Unreachable(InputError):
    """The broker did not answer. Unlike a refused login, this may mend by itself."""


@dataclass(frozen=True)
class Bus:
    """The address and the login of a Kafka cluster, and a factory of clients for it."""

    broker: str = "127.0.0.1:9092"
    prefix: str = ""
    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    mechanism: str = "PLAIN"
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    replication_factor: int | None = None  # of new topics. None: 3, or one for each broker

    def __post_init__(self) -> None:
        for server in self.servers:
            match = re.fullmatch(r"[^\s/@]+:(\d{1,5})", server)
            if not match or int(match[1]) > 65535:
                raise InputError("the broker's address must be HOST:PORT, like 127.0.0.1:9092")
        if not re.fullmatch(r"[A-Za-z0-9._-]{0,100}", self.prefix):
            raise InputError("a topic prefix may hold only letters, digits, '.', '_' and '-'")
        if self.mechanism not in MECHANISMS:
            raise InputError(f"the SASL mechanism must be one of {', '.join(MECHANISMS)}")

    @property
    def servers(self) -> list[str]:
        """The bootstrap servers, each as HOST:PORT."""
        return [server.strip() for server in self.broker.split(",")]

    def topic(self, name: str) -> str:
        """A topic's or group's name with this bus's prefix before it."""
        return self.prefix + name

    def message(self, record: ConsumerRecord) -> Message:
        """Converts a consumer's record to the core's `Message`, without the topic prefix."""
        return Message(
            record.topic.removeprefix(self.prefix),
            None if record.key is None else record.key.decode(errors="replace"),
            record.value,
            record.partition,
            record.offset,
        )

    def ssl_context(self) -> ssl.SSLContext | None:
        """The TLS context made from the certificate files, or None without TLS."""
        if not self.tls:
            return None
        try:
            return create_ssl_context(
                cafile=self.ca_file, certfile=self.cert_file, keyfile=self.key_file
            )
        except OSError as error:
            raise InputError(f"can't load the TLS files: {error}") from None

    def _security(self) -> dict[str, Any]:
        transport = "SSL" if self.tls else "PLAINTEXT"
        return {
            "security_protocol": f"SASL_{transport}" if self.username else transport,
            "ssl_context": self.ssl_context(),
            "sasl_mechanism": self.mechanism,
            "sasl_plain_username": self.username,
            "sasl_plain_password": self.password,
        }

    def producer(self, **options: Any) -> AIOKafkaProducer:
        """A new idempotent producer, not yet started. `options` go to aiokafka."""
        return AIOKafkaProducer(
            bootstrap_servers=self.servers, enable_idempotence=True, **self._security(), **options
        )

    def consumer(self, *topics: str, **options: Any) -> AIOKafkaConsumer:
        """A consumer of unprefixed `topics`, from their start, that commits only when told."""
        defaults = {"enable_auto_commit": False, "auto_offset_reset": "earliest"}
        return AIOKafkaConsumer(
            *map(self.topic, topics),
            bootstrap_servers=self.servers,
            **self._security(),
            **defaults | options,
        )

    @asynccontextmanager
    async def admin(self) -> AsyncIterator[AIOKafkaAdminClient]:
        """Yields a started admin client, and closes it afterwards."""
        client = AIOKafkaAdminClient(bootstrap_servers=self.servers, **self._security())
        try:
            await client.start()
            yield client
        finally:
            await client.close()

    async def check(self) -> None:
        """Logs in once, and raises `InputError` or `Unreachable` with the cause of a failure.

        The clients themselves only ever say "unable to bootstrap".
        """
        cause = ""
        for server in self.servers:
            host, _, port = server.rpartition(":")
            try:
                async with asyncio.timeout(CONNECT_TIMEOUT_S):
                    connection = await create_conn(host.strip("[]"), int(port), **self._security())
            except ssl.SSLCertVerificationError as error:
                raise InputError(
                    f"{server} has a certificate that is not trusted: {error.verify_message}"
                ) from None
            except (KafkaError, OSError) as error:
                if "sasl" in type(error).__name__.lower() or "Authentication" in repr(error):
                    raise InputError(
                        f"{server} refused the login of {self.username!r} by {self.mechanism}: "
                        "check the user name, the password and the mechanism"
                    ) from None
                cause = str(error) or "no answer"
            else:
                connection.close()
                return
        raise Unreachable(
            f"can't reach Kafka at {self.broker} ({cause}). Is it running, and do the TLS and "
            "SASL settings match it? `shiptwin broker` starts one"
        )

    async def wait(self) -> None:
        """Returns once the broker answers, however long that takes."""
        pause_s = 0.25
        while True:
            try:
                return await self.check()
            except Unreachable as error:
                log.warning("waiting for the broker: %s", error)
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, 3)


async def close(client: AIOKafkaProducer | AIOKafkaConsumer) -> None:
    """Stops a client within `CLOSE_TIMEOUT_S`. Its own `stop` waits for a dead broker for ever."""
    stopping = asyncio.ensure_future(client.stop())
    await asyncio.wait([stopping], timeout=CLOSE_TIMEOUT_S)
    if stopping.cancel():
        await (client.client if isinstance(client, AIOKafkaProducer) else client._client).close()
    elif not stopping.cancelled() and stopping.exception():
        log.debug("a client did not stop cleanly: %r", stopping.exception())


async def read_whole(
    bus: Bus, topic: str, number: int, start: int | None = None
) -> AsyncGenerator[ConsumerRecord, None]:
    """Yields the committed records that partition `number` holds now, from offset `start` on."""
    partition = TopicPartition(bus.topic(topic), number)
    consumer = bus.consumer(isolation_level="read_committed", fetch_max_wait_ms=20)
    try:
        await consumer.start()
        consumer.assign([partition])
        if start is not None:
            consumer.seek(partition, start)
        end = (await consumer.end_offsets([partition]))[partition]
        while await consumer.position(partition) < end:
            for record in (await consumer.getmany(timeout_ms=20)).get(partition, ()):
                yield record
    finally:
        await close(consumer)
