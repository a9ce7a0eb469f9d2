"""One shard's state in Kafka: each ship's checkpoint, and how far they have read the inbox."""

import asyncio
from collections.abc import Mapping

from aiokafka import TopicPartition

from stream.bus.connection import Bus, close, read_whole
from stream.bus.topics import CHECKPOINTS, INTERNAL_MESSAGE_BYTES

_SHIP = b"ship:"
_POSITION = b"position"
TIMEOUT_S = 60


def records_for(
    ships: Mapping[str, bytes | None], position: int | None
) -> dict[bytes, bytes | None]:
    """The records, by key, that store these ships and this inbox position."""
    records = {_SHIP + ship_id.encode(): state for ship_id, state in ships.items()}
    return records if position is None else records | {_POSITION: b"%d" % position}


class Checkpoints:
    """Reads and writes one shard's checkpoints, as their only owner."""

    def __init__(self, bus: Bus, shard: int) -> None:
        self._bus = bus
        self._partition = TopicPartition(bus.topic(CHECKPOINTS), shard)
        self._producer = bus.producer(
            transactional_id=f"{self._partition.topic}-{shard}",
            max_request_size=INTERNAL_MESSAGE_BYTES,
        )

    async def take_over(self) -> tuple[dict[str, bytes], int | None]:
        """Shuts out every earlier owner, then returns the ships and the inbox position."""
        async with asyncio.timeout(TIMEOUT_S):
            await self._producer.start()  # Kafka now refuses older producers of this id
        records = read_whole(self._bus, CHECKPOINTS, self._partition.partition)
        latest = {record.key: record.value async for record in records}
        ships = {
            key.removeprefix(_SHIP).decode(errors="replace"): value
            for key, value in latest.items()
            if value is not None and key and key.startswith(_SHIP)
        }
        # Without a position the whole inbox is read again, and the ships drop what they have had.
        position = latest.get(_POSITION) or b""
        return ships, int(position) if position.isdigit() else None

    async def store(self, ships: Mapping[str, bytes | None], position: int | None) -> None:
        """Stores all or nothing. None deletes a ship. Raises if another worker has taken over."""
        topic, partition = self._partition
        async with asyncio.timeout(TIMEOUT_S):
            await self._producer.begin_transaction()
            receipts = [
                await self._producer.send(topic, value, key, partition)
                for key, value in records_for(ships, position).items()
            ]
            for result in await asyncio.gather(*receipts, return_exceptions=True):
                if isinstance(result, BaseException):
                    raise result
            await self._producer.commit_transaction()

    async def close(self) -> None:
        """Closes the transactional producer."""
        await close(self._producer)
