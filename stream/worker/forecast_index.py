"""Where on the forecast topic the cycles in force lie, so that a new worker reads only those."""

import zlib
from collections import deque
from collections.abc import Container
from contextlib import aclosing

import msgspec
from aiokafka import ConsumerRecord, TopicPartition

from stream.bus.connection import Bus, read_whole
from stream.core.message import FORECASTS

MAX_RUNS = 1000  # for each cycle. One that is sent again and again keeps its newest copies
_NO_END = 1 << 62


class ForecastIndex(msgspec.Struct):
    """The offsets on the forecast topic at which each needed cycle's messages lie.

    It is only a cache: without it, a worker reads the whole topic.
    """

    # By cycle: the partition, first offset and end offset of each run of its messages.
    runs: dict[str, list[tuple[int, int, int]]] = {}
    # By partition: the offset and timestamp of the last message that the index covers.
    last: dict[int, tuple[int, int]] = {}

    def add(self, cycle_id: str, record: ConsumerRecord) -> None:
        """Notes that `record` holds a piece of this cycle."""
        runs, start = self.runs.setdefault(cycle_id, []), record.offset
        if runs and (runs[-1][0], runs[-1][2]) == (record.partition, start):
            start = runs.pop()[1]
        runs.append((record.partition, start, record.offset + 1))
        del runs[:-MAX_RUNS]
        self.last[record.partition] = record.offset, record.timestamp

    def keep(self, needed: Container[str]) -> None:
        """Forgets every cycle whose id is not in `needed`."""
        self.runs = {cycle_id: runs for cycle_id, runs in self.runs.items() if cycle_id in needed}

    def encode(self) -> bytes:
        """The index as compressed MessagePack."""
        return zlib.compress(msgspec.msgpack.encode(self))

    @classmethod
    def decode(cls, stored: bytes | None) -> "ForecastIndex":
        """The stored index, or an empty one if it is missing or can't be read."""
        try:
            return msgspec.msgpack.decode(zlib.decompress(stored or b""), type=cls)
        except (zlib.error, msgspec.DecodeError):
            return cls()

    async def to_read(self, bus: Bus, partition: TopicPartition, start: int) -> deque[range]:
        """The offsets to read, in order, of a partition that now begins at `start`."""
        number = partition.partition
        offset, timestamp_ms = self.last.get(number, (-1, 0))
        found = None
        if offset >= start:  # the topic may since have been deleted and made again
            async with aclosing(read_whole(bus, FORECASTS, number, offset)) as records:
                found = await anext(records, None)
        if found is None or (found.offset, found.timestamp) != (offset, timestamp_ms):
            return deque([range(_NO_END)])
        own = sorted(run[1:] for runs in self.runs.values() for run in runs if run[0] == number)
        return deque([*(range(*run) for run in own), range(offset + 1, _NO_END)])
