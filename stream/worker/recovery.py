"""Finds a ship's file and order again, for a `reset` after her checkpoint was damaged."""

from stream.bus.connection import Bus, read_whole
from stream.bus.topics import create_topics
from stream.core.intake import admit
from stream.core.message import REGISTRY, VOYAGES, Message


async def latest_file_and_order(bus: Bus, ship_id: str) -> list[Message]:
    """The ship's newest usable message on each of the two compacted topics, where she has one."""
    counts, found = await create_topics(bus, (REGISTRY, VOYAGES)), []
    for topic in (REGISTRY, VOYAGES):
        newest: list[tuple[int, Message]] = []  # one for each partition, with its timestamp
        for number in range(counts[topic]):
            own = [
                (record.timestamp, ship_input.message)
                async for record in read_whole(bus, topic, number)
                for ship_input in admit(bus.message(record))[0]
                if ship_input.ship_id == ship_id
            ]
            newest += own[-1:]
        if newest:
            found.append(max(newest, key=lambda pair: pair[0])[1])
    return found
