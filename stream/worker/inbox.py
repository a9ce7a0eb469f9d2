"""The inbox: checked inputs, regrouped so that each ship's stand in one partition, in one order."""

from hashlib import blake2b
from typing import NamedTuple

import msgspec

from stream.core.intake import ShipInput
from twin.errors import LaterFormat

VERSION = 1


class InboxEntry(NamedTuple):
    """The part of one input that is for one ship. An inbox record holds a list of them."""

    ship_input: ShipInput
    timestamp_ms: int  # Kafka's, on the input


_decode = msgspec.msgpack.Decoder(list[InboxEntry]).decode


def shard_of(ship_id: str, shards: int) -> int:
    """The shard that holds this ship. Stored checkpoints depend on the rule: never change it."""
    return int.from_bytes(blake2b(ship_id.encode(), digest_size=8).digest()) % shards


def wrap(entries: list[InboxEntry]) -> bytes:
    """The inbox record for `entries`: a version byte, then MessagePack."""
    return bytes([VERSION]) + msgspec.msgpack.encode(entries)


def unwrap(record: bytes) -> list[InboxEntry]:
    """The entries of an inbox record. Raises `LaterFormat`, or `ValueError` if it is damaged."""
    if record and record[0] > VERSION:
        raise LaterFormat(
            f"the inbox has a record of format {record[0]}, and this release reads up to "
            f"{VERSION}: run the release that wrote it, or a later one"
        )
    return _decode(memoryview(record)[1:])
