"""Shows the ship's latest advice, and says when it has expired."""

import asyncio
import logging
import time
from collections.abc import Callable
from datetime import datetime

import msgspec
from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from aiokafka.partitioner import DefaultPartitioner

from stream.bus.connection import Bus, close
from stream.bus.topics import create_topics
from stream.core.message import ADVICE
from stream.gateway.spool import Spool
from stream.gateway.uplink import MAX_PAUSE_S, QUIET
from stream.output.printable import printable
from twin.errors import InputError
from twin.wire import Moment

log = logging.getLogger(__name__)

HISTORY = 20  # messages read back at the start, to find advice that is still good
# Kafka answers as soon as there is advice, so a long wait delays nothing and saves the link.
FETCH_WAIT_S = 280
# Added partitions move a ship's advice. They are looked for this often, at the link's price.
PARTITIONS_AGE_S = 3600
_NOTE, CLOCK_OFFSET = "advice", "clock offset"  # names of notes in the spool


class _Eta(msgspec.Struct):
    p50: Moment


class AdviceSummary(msgspec.Struct):
    """The part of an advice that is printed."""

    ship_id: str
    as_of: Moment
    valid_until: Moment
    status: str
    power_kw: float | None = None
    heading_deg: float | None = None
    shaft_rpm: float | None = None
    eta: _Eta | None = None
    reasons: tuple[str, ...] = ()


def _clock(moment: datetime) -> str:
    return f"{moment:%d %b %H:%M} UTC"


def _text(advice: AdviceSummary) -> str:
    parts = []
    if advice.power_kw is not None and advice.heading_deg is not None:
        rpm = f" ({advice.shaft_rpm:.0f} rpm)" if advice.shaft_rpm else ""
        parts += [f"{advice.power_kw:.0f} kW{rpm}", f"heading {round(advice.heading_deg) % 360:03}"]
    if advice.eta:
        parts.append(f"ETA {_clock(advice.eta.p50)}")
    parts.append(f"valid until {_clock(advice.valid_until)}")
    lines = [f"{_clock(advice.as_of)}  {advice.status.upper()}: {', '.join(parts)}"]
    lines += [f"  {reason}" for reason in advice.reasons]
    return "\n".join(map(printable, lines))


class AdviceDisplay:
    """Holds the ship's latest advice, and judges its age by the time of her newest sample."""

    def __init__(self, ship_id: str, spool: Spool, show: Callable[[str], None]) -> None:
        self._ship_id = ship_id
        self._spool = spool
        self._show = show
        # Until the first sample, the ship's clock is as far from this computer's as it last was.
        offset_s = float(spool.note(CLOCK_OFFSET) or 0)
        self._ship_time = time.time() + offset_s, time.monotonic()
        self.latest: bytes | None = None  # the advice's message, whole
        self._advice: AdviceSummary | None = None
        self._said: tuple[AdviceSummary, bool] | None = None
        if stored := spool.note(_NOTE):
            self.take(stored)

    @property
    def now_s(self) -> float:
        """The ship's time, in Unix seconds."""
        time_s, set_at = self._ship_time
        return time_s + time.monotonic() - set_at

    def set_time(self, time_s: float) -> None:
        """Sets the ship's time, from a sample."""
        self._ship_time = time_s, time.monotonic()

    def take(self, value: bytes) -> None:
        """Keeps a message of the advice topic, if it is for this ship."""
        try:
            advice = msgspec.json.decode(value, type=AdviceSummary)
        except ValueError:
            return
        if advice.ship_id == self._ship_id and value != self.latest:
            self._advice, self.latest = advice, value
            self._spool.add((), {_NOTE: msgspec.Raw(value)})

    def refresh(self) -> None:
        """Shows the advice if it is new, or says once that it has expired."""
        if (advice := self._advice) is None:
            return
        expired = self.now_s > advice.valid_until.timestamp()
        if self._said == (advice, expired):
            return
        self._said = advice, expired
        if expired:
            self._show(
                f"EXPIRED: the advice of {_clock(advice.as_of)} ran out at "
                f"{_clock(advice.valid_until)}, and no newer one has come"
            )
        else:
            self._show(_text(advice))

    async def _listen(self, bus: Bus) -> None:
        """Returns when the topic has gained partitions."""
        await bus.check()
        numbers = list(range((await create_topics(bus, (ADVICE,)))[ADVICE]))
        number = DefaultPartitioner()(self._ship_id.encode(), numbers, numbers)
        partition = TopicPartition(bus.topic(ADVICE), number)
        wait_ms = 1000 * FETCH_WAIT_S
        quiet = QUIET | {"metadata_max_age_ms": 1000 * PARTITIONS_AGE_S}
        consumer = bus.consumer(
            fetch_max_wait_ms=wait_ms, request_timeout_ms=wait_ms + 20_000, **quiet
        )
        try:
            await consumer.start()
            await consumer.topics()
            start = (await consumer.beginning_offsets([partition]))[partition]
            end = (await consumer.end_offsets([partition]))[partition]
            consumer.assign([partition])
            consumer.seek(partition, max(start, end - HISTORY))
            while len(consumer.partitions_for_topic(partition.topic) or ()) <= len(numbers):
                for record in (await consumer.getmany(timeout_ms=wait_ms)).get(partition, ()):
                    self.take(record.value or b"")
                self.refresh()
        finally:
            await close(consumer)

    async def listen(self, bus: Bus) -> None:
        """Follows the ship's partition of the advice topic, and reconnects after a failure."""
        pause_s = 1.0
        while True:
            try:
                await self._listen(bus)
            except (KafkaError, OSError, InputError) as error:
                log.debug("no advice can be fetched: %s", error)  # the uplink reports outages
            await asyncio.sleep(pause_s := min(1.5 * pause_s, MAX_PAUSE_S))
