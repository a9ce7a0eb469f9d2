"""Follows whole topics with no consumer group, for views of the fleet."""

from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from stream.bus.connection import Bus, close
from stream.bus.topics import create_topics
from stream.core.message import Message

EVERYTHING = 1 << 62  # as a `history`
METADATA_AGE_MS = 10_000  # how soon added partitions are noticed


async def follow(
    bus: Bus, topics: tuple[str, ...], history: int = 5000
) -> AsyncGenerator[tuple[list[Message], bool], None]:
    """Yields batches of the topics' messages for ever, from `history` back in each partition.

    With each comes whether all that was there at the start has now been read.
    """
    async with aclosing(follow_records(bus, topics, history)) as batches:
        async for records, caught_up in batches:
            yield [bus.message(record) for record in records], caught_up


async def follow_records(
    bus: Bus, topics: tuple[str, ...], history: int | Mapping[str, int]
) -> AsyncGenerator[tuple[list[ConsumerRecord], bool], None]:
    """As `follow`, but yields Kafka's own records, which have timestamps."""
    counts = await create_topics(bus, topics)
    partitions = [TopicPartition(bus.topic(t), n) for t in topics for n in range(counts[t])]
    consumer = bus.consumer(metadata_max_age_ms=METADATA_AGE_MS)
    try:
        await consumer.start()
        consumer.assign(partitions)
        starts = await consumer.beginning_offsets(partitions)
        unread = await consumer.end_offsets(partitions)
        back = {bus.topic(t): history if isinstance(history, int) else history[t] for t in topics}
        for partition, end in unread.items():
            consumer.seek(partition, max(starts[partition], end - back[partition.topic]))
        while True:
            batches = await consumer.getmany(timeout_ms=100 if unread else 1000)
            unread = {tp: end for tp, end in unread.items() if await consumer.position(tp) < end}
            yield [record for batch in batches.values() for record in batch], not unread
            await _take_new_partitions(consumer)
    finally:
        await close(consumer)


async def _take_new_partitions(consumer: AIOKafkaConsumer) -> None:
    """Ships move to them when the fleet is cut into more shards."""
    known = consumer.assignment()
    topics = {partition.topic for partition in known}
    found = {TopicPartition(t, n) for t in topics for n in consumer.partitions_for_topic(t) or ()}
    if found - known:
        positions = {partition: await consumer.position(partition) for partition in known}
        consumer.assign([*known | found])
        for partition, position in positions.items():
            consumer.seek(partition, position)
