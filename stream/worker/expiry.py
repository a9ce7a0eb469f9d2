"""Finds input that Kafka deleted before it was read. The clients skip over it in silence."""

import logging

from aiokafka import AIOKafkaConsumer, TopicPartition

from stream.core.message import Message
from stream.core.outputs import rejected

log = logging.getLogger(__name__)


class ReadPositions:
    """How far each input partition has been read, and where the reading jumped."""

    def __init__(self) -> None:
        self.next: dict[TopicPartition, int] = {}
        self._jumps: list[tuple[TopicPartition, range]] = []

    def advance(self, partition: TopicPartition, offset: int, count: int = 0) -> None:
        """Notes that the consumer stood at `offset`, and read `count` records there."""
        if offset > (expected := self.next.get(partition, offset)):
            self._jumps.append((partition, range(expected, offset)))
        self.next[partition] = offset + count

    async def take_expired(self, offsets: AIOKafkaConsumer) -> list[tuple[TopicPartition, range]]:
        """Returns and forgets the ranges of offsets that Kafka deleted before they were read."""
        if not (jumps := self._jumps[:]):
            return []
        starts = await offsets.beginning_offsets(list({partition for partition, _ in jumps}))
        del self._jumps[: len(jumps)]
        spans = ((tp, range(jump.start, min(jump.stop, starts[tp]))) for tp, jump in jumps)
        return [(partition, span) for partition, span in spans if span]


def expiry_notice(topic: str, partition: int, span: range, what: str = "messages") -> Message:
    """Logs the loss of the offsets in `span`, and returns a rejection that records it."""
    # With no stored position, an earlier worker may have read some of them.
    count = len(span) if span.start else f"up to {len(span)}"
    reason = (
        f"{count} {what} were lost: offsets {span.start} to {span.stop - 1} of {topic}, partition "
        f"{partition}, expired before they were read. Send them again, and raise retention.ms"
    )
    log.error("%s", reason)
    return rejected(Message(topic, None, None, partition, span.start), reason)
