"""The ships of a shard take turns, so that one ship's flood does not hold up the others.

The inbox is read ahead into a queue for each ship. When a ship's queue is full, its ship_inputs are
left in the inbox, and read a second time once it has room. Each ship keeps its own order.
"""

from collections import Counter, deque

from stream.worker.inbox import InboxEntry

SHIP_BYTES = 4 << 20
SHARD_BYTES = 16 << 20
_OVERHEAD_BYTES = 400  # of a entry in memory


def _size(entry: InboxEntry) -> int:
    return len(entry.ship_input.message.value or b"") + _OVERHEAD_BYTES


class FairQueue:
    """Buffers inbox entries by ship, and hands them out to the ships in turn.

    The caller reads the inbox from `wanted()`, which begins at `start`, and calls `add`.
    """

    def __init__(self, start: int, ship_bytes: int = SHIP_BYTES) -> None:
        self._ship_bytes = ship_bytes
        self._read_to = start  # the first record that was never read
        self._queues: dict[str, deque[tuple[int, InboxEntry]]] = {}  # none is empty
        self._sizes: Counter[str] = Counter()
        self._size = 0
        self._left: dict[str, int] = {}  # by ship: its inputs from this record on are unqueued
        self._rereading_for: str | None = None

    @property
    def idle(self) -> bool:
        """Whether no entry is queued, and none was skipped to be read again."""
        return not (self._queues or self._left)

    @property
    def full(self) -> bool:
        """Whether the queue holds so much that reading should pause."""
        return self._size >= SHARD_BYTES

    @property
    def position(self) -> int:
        """The offset of the first inbox record with an entry that `take` has not returned."""
        queued = (queue[0][0] for queue in self._queues.values())
        return min((self._read_to, *self._left.values(), *queued))

    def wanted(self) -> int:
        """The offset of the inbox record to read next."""
        if self._rereading_for is None:
            with_room = (s for s in self._left if self._sizes[s] < self._ship_bytes / 2)
            self._rereading_for = next(with_room, None)
        return self._read_to if self._rereading_for is None else self._left[self._rereading_for]

    def add(self, offset: int, entries: list[InboxEntry]) -> None:
        """Queues the entries of the inbox record at `offset`, but for ships with no room."""
        if offset >= self._read_to:
            self._end_rereading()
            for ship_id in {entry.ship_input.ship_id for entry in entries}:
                if self._sizes[ship_id] >= self._ship_bytes:
                    self._left.setdefault(ship_id, offset)
            self._queue(offset, [d for d in entries if d.ship_input.ship_id not in self._left])
            self._read_to = offset + 1
        elif self._rereading_for is not None:
            ship_id = self._rereading_for
            if self._sizes[ship_id] >= self._ship_bytes:
                self._rereading_for = None
                return
            self._queue(offset, [d for d in entries if d.ship_input.ship_id == ship_id])
            self._left[ship_id] = offset + 1
            if offset + 1 == self._read_to:
                self._end_rereading()

    def _end_rereading(self) -> None:
        if self._rereading_for is not None:
            del self._left[self._rereading_for]
            self._rereading_for = None

    def _queue(self, offset: int, entries: list[InboxEntry]) -> None:
        for entry in entries:
            ship_id, size = entry.ship_input.ship_id, _size(entry)
            self._queues.setdefault(ship_id, deque()).append((offset, entry))
            self._sizes[ship_id] += size
            self._size += size

    def take(self) -> InboxEntry | None:
        """Removes and returns the next entry of the ship whose turn it is, or None."""
        ship_id = next(iter(self._queues), None)
        if ship_id is None:
            return None
        queue = self._queues.pop(ship_id)
        _, entry = queue.popleft()
        size = _size(entry)
        self._size -= size
        self._sizes[ship_id] -= size
        if queue:
            self._queues[ship_id] = queue
        else:
            del self._sizes[ship_id]
        return entry
