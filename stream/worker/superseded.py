"""Finds the forecasts on the topic that a starting worker need not read, from their manifests."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from stream.bus.connection import Bus, close
from stream.core.tiles import FieldHeader, Manifest, Tile, decode_axis, decode_piece
from twin.errors import InputError
from twin.sea import layers
from twin.sea.store import CODE_BYTES
from twin.sea.variables import VARIABLES
from twin.units import Floats

FETCH_BYTES = 1024  # Kafka sends the first batch whole, so this fetches little but the record
WAIT_MS = 5000
_NO_END = 1 << 62


class _Sent(NamedTuple):
    """A cycle, or a step of one, whose tiles and manifest lie together at these offsets."""

    manifest: Manifest
    offsets: range


class _Steps:
    """The steps that have been sent of one variable, on one grid and of one issue time."""

    def __init__(self) -> None:
        self.ids = defaultdict[float, set[str]](set)  # of the cycles that have each step
        self.step_bytes = 0

    def add(self, cycle_id: str, field: FieldHeader) -> None:
        """Raises `ValueError` for a field that no sea would take."""
        times_s, lat, lon = map(decode_axis, (field.times_s, field.lat, field.lon))
        if field.variable not in VARIABLES or not times_s.size:
            raise ValueError(field.variable)
        self.step_bytes = len(field.members) * lat.size * lon.size * CODE_BYTES
        for time_s in times_s.tolist():
            self.ids[time_s].add(cycle_id)


async def offsets_to_read(bus: Bus, partition: TopicPartition, held: range) -> deque[range]:
    """The offsets to read, in order and without end, of a partition that now has those `held`."""
    consumer = bus.consumer(
        max_partition_fetch_bytes=FETCH_BYTES, check_crcs=False, auto_offset_reset="none"
    )
    try:
        await consumer.start()
        consumer.assign([partition])
        sent = await _walk_back(consumer, partition, held)
    finally:
        await close(consumer)
    spans, start = deque[range](), 0
    for skipped in sorted(_superseded(sent), key=lambda offsets: offsets.start):
        if start < skipped.start:
            spans.append(range(start, skipped.start))
        start = skipped.stop
    spans.append(range(start, _NO_END))
    return spans


async def _walk_back(
    consumer: AIOKafkaConsumer, partition: TopicPartition, held: range
) -> list[_Sent]:
    """Hops from manifest to manifest, newest first, since each follows its tiles and counts them.

    Where a hop lands on no manifest, a sender was cut short or two were mixed. That part is left
    out. Their records may stay mixed over the next hops, until one has its own first tile in place.
    """

    async def piece_at(offset: int) -> Manifest | Tile | None:
        if offset not in held:
            return None
        consumer.seek(partition, offset)
        try:
            batches = await consumer.getmany(timeout_ms=WAIT_MS, max_records=1)
            records = [each for each in batches.get(partition, ()) if each.offset == offset]
            return decode_piece(records[0].value) if records else None
        except (InputError, OffsetOutOfRangeError):
            return None

    async def starts_in_place(each: _Sent) -> bool:
        first = await piece_at(each.offsets.start)
        return isinstance(first, Tile) and (first.cycle, first.number) == (each.manifest.cycle, 0)

    sent: list[_Sent] = []
    offset = held.stop - 1
    while offset in held:
        chain, end = [], offset
        while isinstance(manifest := await piece_at(offset), Manifest):
            chain.append(_Sent(manifest, range(offset - manifest.tiles, offset + 1)))
            offset -= manifest.tiles + 1
        while chain and not await starts_in_place(chain[-1]):
            chain.pop()
        sent += chain
        offset = chain[-1].offsets.start - 1 if chain else end - 1
    return sent


def _superseded(sent: list[_Sent]) -> list[range]:
    """The offsets of repeats, and of what a sea would drop for a later cycle of the same grid."""
    # By variable, source and grid, and then by issue time.
    products = defaultdict[tuple, dict[float, _Steps]](lambda: defaultdict(_Steps))
    needed = set()
    for manifest, _ in sent:
        for field in manifest.fields:
            issues = products[field.variable, manifest.source, field.lat, field.lon]
            try:
                issues[manifest.issued_s].add(manifest.cycle, field)
            except ValueError:
                needed.add(manifest.cycle)  # so that it is rejected, with the reason
    history = defaultdict[float, list[tuple[int, set[str]]]](list)  # bytes and ids, by issue time
    for (variable, *_), issues in products.items():
        newer: list[Floats] = []
        for issued_s in sorted((key for key in issues if issues[key].ids), reverse=True):
            steps = issues[issued_s]
            times_s = np.array(sorted(steps.ids))
            covered = np.zeros(times_s.size, bool)
            for newer_s in newer:
                covered |= layers.covered_steps(variable, times_s, newer_s)
            newer.append(times_s)
            left = [steps.ids[time_s] for time_s in times_s[~covered].tolist()]
            if covered[-1] and (times_s[~covered] <= times_s[0] + layers.HISTORY_SPAN_S).all():
                history[issued_s].append((len(left) * steps.step_bytes, set().union(*left)))
            else:
                needed.update(*left)
    room = layers.MAX_HISTORY_BYTES
    for issued_s in sorted(history, reverse=True):
        if room > 0:
            needed.update(*(ids for _, ids in history[issued_s]))
            room -= sum(size for size, _ in history[issued_s])
    skipped = []
    for manifest, offsets in sent:  # newest first, so the last copy is the one that is read
        if manifest.cycle not in needed:
            skipped.append(offsets)
        needed.discard(manifest.cycle)
    return skipped
