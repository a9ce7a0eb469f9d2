"""Sends alerts to people, by mail, webhook or chat, through Apprise."""

import asyncio
import hashlib
import logging
from collections.abc import Sequence
from typing import get_args

import apprise
import msgspec
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from stream.bus.connection import Bus, close
from stream.bus.topics import create_topics
from stream.core.message import ALERTS
from stream.output.printable import printable
from twin.alert import Alert, Severity
from twin.errors import InputError

log = logging.getLogger(__name__)

GROUP = "shiptwin.notices"  # each recipient's group starts with this
SEVERITIES: tuple[Severity, ...] = get_args(Severity)  # the least first
MAX_LINES = 30  # in one notice
MAX_REMEMBERED_IDS = 100_000
MAX_PAUSE_S = 300.0
_NOTIFY_TYPES = {"info": "info", "warning": "warning", "critical": "failure"}
_decode = msgspec.json.Decoder(Alert).decode


class Recipient:
    """An Apprise URL, and the least severity that it is told of.

    Args:
        setting: `URL`, or `SEVERITY=URL`. The default severity is `warning`.
    """

    def __init__(self, setting: str) -> None:
        least, _, url = setting.partition("=")
        if least not in SEVERITIES:
            least, url = "warning", setting
        self._least = SEVERITIES.index(least)
        self._service = apprise.Apprise()
        if not self._service.add(url):  # the URL may hold a password, so it is never shown
            raise InputError(
                f"the recipient that starts with {url.partition(':')[0][:12]!r} is no URL that "
                "Apprise knows. Write it like critical=mailtos://user:password@host"
            )
        # It names a consumer group, which others may list, so the hash is a slow one.
        self.id = hashlib.scrypt(url.encode(), salt=GROUP.encode(), n=1 << 14, r=8, p=1).hex()[:12]
        self.name = f"{self._service[0].service_name} {self.id}"

    def wants(self, alert: Alert) -> bool:
        """Whether the alert is severe enough for this recipient."""
        return SEVERITIES.index(alert.severity) >= self._least

    def send(self, title: str, body: str, kind: str = "info") -> bool:
        """Sends plain text, and returns whether the service took it."""
        return bool(
            self._service.notify(
                body, title, apprise.NotifyType(kind), body_format=apprise.NotifyFormat.TEXT
            )
        )


class AlertChanges:
    """Filters repeats out of a stream of alerts."""

    def __init__(self) -> None:
        self._states: dict[tuple[str, str], str] = {}  # by ship and kind
        self._ids: dict[str, None] = {}

    def is_change(self, alert: Alert) -> bool:
        """Takes the next alert. False if it repeats a message, or the state before it."""
        if alert.message_id and alert.message_id in self._ids:
            return False
        self._ids[alert.message_id] = None
        if len(self._ids) > MAX_REMEMBERED_IDS:
            del self._ids[next(iter(self._ids))]
        before = self._states.get((alert.ship_id, alert.kind))
        self._states[alert.ship_id, alert.kind] = alert.state
        return alert.state != before


def notice_of(alerts: Sequence[Alert]) -> tuple[str, str, str]:
    """The title, the body and Apprise's type of one notice. It gives each alert's last state."""
    last = {(alert.ship_id, alert.kind): alert for alert in alerts}.values()
    ranked = sorted(last, key=lambda a: (a.state != "raised", -SEVERITIES.index(a.severity)))
    heads = [
        f"{a.ship_id}: {a.kind.replace('_', ' ')} "
        + (f"({a.severity})" if a.state == "raised" else "has cleared")
        for a in ranked
    ]
    lines = [
        printable(f"{head}, {alert.as_of:%d %b %H:%M} UTC. {alert.message}")
        for head, alert in zip(heads[:MAX_LINES], ranked, strict=False)
    ]
    if len(ranked) > MAX_LINES:
        lines.append(f"And {len(ranked) - MAX_LINES} more, which the fleet page shows.")
    title = f"Shiptwin: {printable(heads[0])}" + f", and {len(heads) - 1} more" * (len(heads) > 1)
    kind = _NOTIFY_TYPES[ranked[0].severity] if ranked[0].state == "raised" else "success"
    return title, "\n".join(lines), kind


async def notify(bus: Bus, recipient: Recipient, every_s: float) -> None:
    """Tells `recipient` of new alerts for ever, in at most one notice every `every_s` seconds.

    Its place on the topic is kept in Kafka, and moves only once a notice has been taken.
    """
    while True:
        await bus.wait()
        consumer = bus.consumer(group_id=bus.topic(f"{GROUP}.{recipient.id}"))
        try:
            await consumer.start()
            await _follow(bus, consumer, recipient, every_s)
        except (KafkaError, OSError) as error:
            log.warning("the notices to %s will start again: %r", recipient.name, error)
            await asyncio.sleep(1)
        finally:
            await close(consumer)


async def _follow(
    bus: Bus, consumer: AIOKafkaConsumer, recipient: Recipient, every_s: float
) -> None:
    """Returns when the topic has gained partitions."""
    count = (await create_topics(bus, (ALERTS,)))[ALERTS]
    partitions = [TopicPartition(bus.topic(ALERTS), number) for number in range(count)]
    consumer.assign(partitions)
    told = {partition: await consumer.committed(partition) for partition in partitions}
    if all(offset is None for offset in told.values()):  # a new recipient gets no history
        await consumer.commit(told := await consumer.end_offsets(partitions))
    await consumer.seek_to_beginning()  # what was told before shows what is a repeat
    log.info("sending notices to %s", recipient.name)
    changes = AlertChanges()
    while len(consumer.partitions_for_topic(partitions[0].topic) or ()) <= count:
        ends, news = await consumer.end_offsets(partitions), []
        while any([await consumer.position(tp) < end for tp, end in ends.items()]):
            for partition, records in (await consumer.getmany(timeout_ms=200)).items():
                for record in records:
                    try:
                        alert = _decode(record.value or b"")
                    except ValueError:
                        continue
                    if changes.is_change(alert) and record.offset >= (told[partition] or 0):
                        news += [alert] * recipient.wants(alert)
        if news:
            await _deliver(recipient, news)
        read = {partition: await consumer.position(partition) for partition in partitions}
        if read != told:
            await consumer.commit(told := read)
        await asyncio.sleep(every_s if news else 1)


async def _deliver(recipient: Recipient, alerts: list[Alert]) -> None:
    pause_s = 1.0
    while not await asyncio.to_thread(recipient.send, *notice_of(alerts)):
        log.error("%s did not take a notice. Trying again in %.0f s", recipient.name, pause_s)
        await asyncio.sleep(pause_s)
        pause_s = min(2 * pause_s, MAX_PAUSE_S)
    log.info("told %s of %d alerts", recipient.name, len(alerts))
