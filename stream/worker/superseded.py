"""Finds the forecasts on the topic that a starting worker need not read, from their manifests."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from stream.bus.connection import Bus, close
from stream.core.tiles import Manifest, Tile, decode_axis, decode_piece
from twin.errors import InputError
from twin.sea.layers import covered_steps
from twin.sea.variables import VARIABLES

FETCH_BYTES = 1024  # Kafka sends the first batch whole, so this fetches little but the record
WAIT_MS = 5000
_NO_END = 1 << 62


class _Sent(NamedTuple):
    """A cycle, or a step of one, whose tiles and manifest lie together at these offsets."""

    manifest: Manifest
    offsets: range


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

    Where a hop does not land on the first tile, two senders were mixed. That part is left out.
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

    sent, offset = [], held.stop - 1
    while offset in held:
        if isinstance(manifest := await piece_at(offset), Manifest):
            first = await piece_at(offset - manifest.tiles)
            if isinstance(first, Tile) and (first.cycle, first.number) == (manifest.cycle, 0):
                sent.append(_Sent(manifest, range(offset - manifest.tiles, offset + 1)))
                offset -= manifest.tiles
        offset -= 1
    return sent


def _superseded(sent: list[_Sent]) -> list[range]:
    """The offsets of repeats, and of all that a later cycle of the same model and grid covers."""
    # For each product and issue time, the id of the cycle that has each step.
    products: dict[tuple, dict[float, list[tuple[float, str]]]] = defaultdict(
        lambda: defaultdict(list)
    )
    needed = set()
    for manifest, _ in sent:
        for field in manifest.fields:
            try:
                times_s = decode_axis(field.times_s).tolist()
            except ValueError:
                times_s = []
            if not times_s or field.variable not in VARIABLES:
                needed.add(manifest.cycle)  # so that it is rejected, with the reason
                continue
            issues = products[field.variable, manifest.source, field.lat, field.lon]
            issues[manifest.issued_s] += [(time_s, manifest.cycle) for time_s in times_s]
    for (variable, *_), issues in products.items():
        newer: list[np.ndarray] = []
        for _, steps in sorted(issues.items(), reverse=True):
            times_s = np.unique([time_s for time_s, _ in steps])
            covered = np.zeros(times_s.size, bool)
            for newer_s in newer:
                covered |= covered_steps(variable, times_s, newer_s)
            useful = set(times_s[~covered].tolist())
            needed.update(cycle_id for time_s, cycle_id in steps if time_s in useful)
            newer.append(times_s)
    skipped = []
    for manifest, offsets in sent:  # newest first, so the last copy is the one that is read
        if manifest.cycle not in needed:
            skipped.append(offsets)
        needed.discard(manifest.cycle)
    return skipped
