"""How many shards the fleet is cut into, and how to change that."""

from collections import defaultdict
from contextlib import AsyncExitStack

from aiokafka.admin import NewPartitions

from stream.bus.connection import Bus, close, read_whole
from stream.bus.topics import (
    BY_SHIP,
    CHECKPOINTS,
    INBOX,
    INTERNAL_MESSAGE_BYTES,
    LAYOUT,
    create_topics,
    has_workers,
)
from stream.worker.checkpoints import Checkpoints, records_for
from stream.worker.inbox import InboxEntry, shard_of, unwrap, wrap
from twin.errors import InputError

_KEY = b"shards"


async def shard_count(bus: Bus, at_first: int) -> int:
    """The stored number of shards, which becomes `at_first` if none is stored.

    It is stored so that partitions added to a topic can't part ships from their state.
    """
    if stored := [record.value async for record in read_whole(bus, LAYOUT, 0)]:
        return int(stored[-1])
    async with bus.producer() as producer:
        await producer.send_and_wait(bus.topic(LAYOUT), b"%d" % at_first, _KEY)
    return at_first


async def reshard(bus: Bus, shards: int) -> int:
    """Moves ships among shards and returns how many. Raises `InputError` if workers run.

    The move is one transaction. If it is cut short, run it again.
    """
    await bus.check()
    if await has_workers(bus):
        raise InputError("workers are running: stop them all first. Gateways may go on sending")
    counts = await create_topics(bus)
    before = await shard_count(bus, counts[INBOX])
    async with bus.admin() as admin:
        if few := [bus.topic(name) for name in BY_SHIP if counts[name] < shards]:
            await admin.create_partitions({topic: NewPartitions(shards) for topic in few})

    async with AsyncExitStack() as stack:
        producer = bus.producer(
            transactional_id=bus.topic(LAYOUT), max_request_size=INTERNAL_MESSAGE_BYTES
        )
        stack.push_async_callback(close, producer)
        await producer.start()
        ships: defaultdict[int, dict[str, bytes | None]] = defaultdict(dict)
        positions, unread = {}, []
        for shard in range(max(before, shards)):
            checkpoints = Checkpoints(bus, shard)
            stack.push_async_callback(checkpoints.close)
            held, position = await checkpoints.take_over()
            for ship_id, state in held.items():
                if (home := shard_of(ship_id, shards)) != shard:
                    ships[shard][ship_id], ships[home][ship_id] = None, state
            positions[shard] = position or 0
            async for record in read_whole(bus, INBOX, shard, position):
                positions[shard] = record.offset + 1
                unread.append(unwrap(record.value))

        async with producer.transaction():
            for entries in unread:
                for shard, own in _by_shard(entries, shards).items():
                    await producer.send(bus.topic(INBOX), wrap(own), partition=shard)
            for shard, position in positions.items():
                for key, value in records_for(ships[shard], position).items():
                    await producer.send(bus.topic(CHECKPOINTS), value, key, shard)
            await producer.send(bus.topic(LAYOUT), b"%d" % shards, _KEY)
    return sum(state is not None for moved in ships.values() for state in moved.values())


def _by_shard(entries: list[InboxEntry], shards: int) -> dict[int, list[InboxEntry]]:
    sorted_out = defaultdict(list)
    for entry in entries:
        sorted_out[shard_of(entry.ship_input.ship_id, shards)].append(entry)
    return sorted_out
