"""A ship's whole state as bytes.

A checkpoint is a format byte, the CRC-32 of that byte and the body, and the body: MessagePack,
compressed with Zstandard. Every later format keeps that frame, which tells it from a damaged first
byte. Format 1 had no CRC, and was deflated.
"""

import zlib

import msgspec
import zstandard

from stream.core.active_order import ActiveOrder
from stream.core.alerts import ActiveAlerts
from stream.core.caps import Caps
from stream.core.clock import ShipClock
from stream.core.logbook import Logbook, Resending
from stream.core.message import Message
from stream.core.sample_index import SampleIndex, StoredSpans
from stream.core.silence import SilenceDetector
from stream.core.vessel import Vessel
from twin.errors import InputError, LaterFormat
from twin.ship import Ship
from twin.twin import Twin

VERSION = 2


class _StoredLogbook(msgspec.Struct):
    twin: bytes
    clock: ShipClock
    seen: list[StoredSpans]
    far_ahead: list[Message]
    resending: Resending = msgspec.field(default_factory=Resending)


class _StoredVessel(msgspec.Struct):
    ship_id: str
    ship: Ship | None
    logbook: _StoredLogbook | None
    voyage: ActiveOrder | None
    revision: int
    held: list[Message]
    silence: SilenceDetector
    offsets: dict[str, tuple[int, int]]
    corrections: int = 0
    alerts: ActiveAlerts = msgspec.field(default_factory=ActiveAlerts)
    caps: Caps = msgspec.field(default_factory=Caps)
    commands: dict[str, int] = {}
    raised: list[str] = []  # format 1's alerts, without the twin's and without their text


_PLAIN = [name for name in _StoredVessel.__struct_fields__ if name not in ("logbook", "raised")]


def framed(version: int, body: bytes) -> bytes:
    """A checkpoint's bytes, from its format and its body."""
    return bytes([version]) + zlib.crc32(body, version).to_bytes(4) + body


def freeze(vessel: Vessel) -> bytes:
    """Serialises a ship's whole state as a checkpoint."""
    logbook = None
    if book := vessel.logbook:
        parts = book.twin.snapshot(), book.clock, book.seen.snapshot(), book.far_ahead
        logbook = _StoredLogbook(*parts, book.resending)
    stored = _StoredVessel(logbook=logbook, **{name: getattr(vessel, name) for name in _PLAIN})
    return framed(VERSION, zstandard.compress(msgspec.msgpack.encode(stored), level=1))


def thaw(checkpoint: bytes) -> Vessel:
    """The ship that a checkpoint of this release, or of an earlier one, holds.

    Raises `LaterFormat` for an intact checkpoint of a later release, and `InputError` for damage.
    """
    try:
        stored = msgspec.msgpack.decode(unpacked(checkpoint), type=_StoredVessel)
    except (zlib.error, zstandard.ZstdError, msgspec.DecodeError) as error:
        raise InputError(f"the checkpoint is damaged: {error}") from error
    logbook = None
    if book := stored.logbook:
        twin, seen = Twin.restore(book.twin), SampleIndex.restore(book.seen)
        logbook = Logbook(twin, book.clock, seen, book.far_ahead, book.resending)
    vessel = Vessel(
        logbook=logbook,
        held_bytes=sum(len(message.value or b"") for message in stored.held),
        **{name: getattr(stored, name) for name in _PLAIN},
    )
    if checkpoint[0] == 1 and logbook:
        for kind in (*stored.raised, *logbook.twin.alerts):
            vessel.alert(kind, True, "This alert still holds.")
    return vessel


def unpacked(checkpoint: bytes) -> bytes:
    """A checkpoint's MessagePack."""
    version, body = checkpoint[0] if checkpoint else 0, checkpoint[5:]
    if version == 1:
        return zlib.decompress(checkpoint[1:])
    if framed(version, body) != checkpoint:
        raise InputError("the checkpoint is damaged: its checksum is wrong")
    if version > VERSION:
        raise LaterFormat(
            f"a checkpoint has format {version}, and this release reads up to {VERSION}: "
            "run the release that wrote it, or a later one"
        )
    return zstandard.decompress(body)
