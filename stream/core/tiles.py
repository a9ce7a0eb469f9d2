"""A cycle on the bus: a manifest, and tiles that each fit in a Kafka message.

A message is MAGIC, a version byte, the CRC-32 of the rest, and a `Manifest` or `Tile` in
MessagePack. A tile holds a run of a field's 16-bit codes without loss: the differences between
neighbours, their low bytes before their high bytes, compressed with Zstandard.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Annotated

import msgspec
import numpy as np
import zstandard
from numpy.typing import NDArray

from stream.core.message import FORECASTS, Message
from twin.compiled import compiled
from twin.errors import InputError
from twin.sea.field import Cycle, Field
from twin.sea.variables import Codes, possible
from twin.units import Floats

MAGIC, VERSION = b"STWX", 1
TILE_VALUES = 450_000  # 900 kB if they don't compress at all, under Kafka's default of 1 MB
# Steps that travel alone are taken in with little memory, and skipped once they are superseded.
MAX_UNSPLIT_VALUES = 16_000_000
MAX_VALUES = 1_000_000_000
MAX_AXIS_BYTES = 8_000_000
# Cycles that never become whole are forgotten, the longest idle first.
MAX_PENDING_CYCLES = 64
MAX_PENDING_BYTES = 1_500_000_000

_HEADER = struct.Struct("<4sBI")
_Index = Annotated[int, msgspec.Meta(ge=0)]


class FieldHeader(msgspec.Struct, frozen=True):
    """A field without its values. An axis is little-endian float64, compressed."""

    variable: str
    period: str
    members: Annotated[list[int], msgspec.Meta(min_length=1)]
    times_s: bytes
    lat: bytes
    lon: bytes


class Manifest(msgspec.Struct, frozen=True, tag="manifest"):
    """A cycle's id, its fields' headers, and how many tiles hold their values."""

    cycle: str
    issued_s: float
    source: str
    fields: Annotated[list[FieldHeader], msgspec.Meta(max_length=256)]
    tiles: _Index


class Tile(msgspec.Struct, frozen=True, tag="tile"):
    """Up to `TILE_VALUES` compressed codes of one of a cycle's fields."""

    cycle: str
    number: _Index  # they run through the fields in order
    data: bytes


_DECODER = msgspec.msgpack.Decoder(Manifest | Tile)


def cycle_messages(cycle: Cycle) -> Iterator[Message]:
    """Yields the messages that carry `cycle`. A large one goes a time step at a time."""
    large = sum(part.codes.size for part in cycle.fields) > MAX_UNSPLIT_VALUES
    for part in cycle.by_step() if large else [cycle]:
        yield from _tiles_and_manifest(part)


def _tiles_and_manifest(cycle: Cycle) -> Iterator[Message]:
    compress = zstandard.ZstdCompressor(level=1).compress
    runs = [run for part in cycle.fields for run in _runs(part.codes)]
    for number, run in enumerate(runs):
        yield _message(Tile(cycle.id, number, compress(_differences(run).data)))
    headers = [
        FieldHeader(
            part.variable,
            part.period,
            list(part.members),
            *(
                compress(axis.astype("<f8").tobytes())
                for axis in (part.times_s, part.lat, part.lon)
            ),
        )
        for part in cycle.fields
    ]
    yield _message(Manifest(cycle.id, cycle.issued_s, cycle.source, headers, len(runs)))


def _runs(codes: Codes) -> list[Codes]:
    flat = codes.reshape(-1)
    return [flat[start : start + TILE_VALUES] for start in range(0, flat.size, TILE_VALUES)]


def _message(piece: Manifest | Tile) -> Message:
    body = msgspec.msgpack.encode(piece)
    return Message(FORECASTS, piece.cycle, _HEADER.pack(MAGIC, VERSION, zlib.crc32(body)) + body)


def decode_piece(value: bytes | None) -> Manifest | Tile:
    """The tile or manifest in a message's value. Raises `InputError` for anything else."""
    if not value or len(value) < _HEADER.size or not value.startswith(MAGIC):
        raise InputError("not a forecast tile: publish forecast files with `shiptwin send`")
    _, version, crc = _HEADER.unpack_from(value)
    if version != VERSION:
        raise InputError(f"a forecast tile of format {version}, where this release reads {VERSION}")
    body = memoryview(value)[_HEADER.size :]
    if zlib.crc32(body) != crc:
        raise InputError("a forecast tile is damaged: its checksum is wrong")
    try:
        return _DECODER.decode(body)
    except msgspec.DecodeError as error:
        raise InputError(f"a forecast tile is malformed: {error}") from None


@dataclass
class _Pending:
    manifest: Manifest | None = None
    tiles: dict[int, bytes] = field(default_factory=dict)
    size: int = 0


class CycleAssembler:
    """Gathers the pieces of cycles, which come in any order and any number of times."""

    def __init__(self) -> None:
        self._pending: dict[str, _Pending] = {}

    def add(self, piece: Manifest | Tile) -> Cycle | None:
        """Stores a tile or manifest. Returns the cycle if it is now whole, or else None."""
        pending = self._pending.pop(piece.cycle, None) or _Pending()
        if isinstance(piece, Manifest):
            pending.manifest = piece
        elif piece.number not in pending.tiles:
            pending.tiles[piece.number] = piece.data
            pending.size += len(piece.data)
        manifest = pending.manifest
        if manifest and all(number in pending.tiles for number in range(manifest.tiles)):
            return _whole(manifest, pending.tiles)
        self._pending[piece.cycle] = pending
        while (
            len(self._pending) > MAX_PENDING_CYCLES
            or sum(waiting.size for waiting in self._pending.values()) > MAX_PENDING_BYTES
        ):
            del self._pending[next(iter(self._pending))]
        return None


def _unpacked(data: bytes, most_bytes: int) -> bytes:
    try:
        if 0 <= zstandard.frame_content_size(data) <= most_bytes:
            return zstandard.decompress(data)
    except zstandard.ZstdError as error:
        raise ValueError(str(error)) from None
    raise ValueError("a piece is larger than it may be")


@lru_cache(maxsize=16)  # a cycle's steps and variables repeat their axes
def decode_axis(packed: bytes) -> Floats:
    """The values of a `FieldHeader`'s axis. Raises `ValueError` if they can't be read."""
    return np.frombuffer(_unpacked(packed, MAX_AXIS_BYTES), "<f8")


def _whole(manifest: Manifest, tiles: dict[int, bytes]) -> Cycle:
    fields, number, values = [], 0, 0
    try:
        for header in manifest.fields:
            times_s, lat, lon = map(decode_axis, (header.times_s, header.lat, header.lon))
            shape = (len(header.members), times_s.size, lat.size, lon.size)
            if (values := values + math.prod(shape)) > MAX_VALUES:
                raise ValueError(f"it has over {MAX_VALUES:,} values")
            codes = np.empty(shape, np.int16)
            for run in _runs(codes):
                data = np.frombuffer(_unpacked(tiles.pop(number, b""), run.nbytes), np.uint8)
                _sum_differences(data.reshape(2, run.size), run)
                if not possible(header.variable, run):
                    raise ValueError(f"{header.variable!r} has impossible values")
                number += 1
            members, period = header.members, header.period
            fields.append(Field(header.variable, times_s, lat, lon, codes, members, period, True))
        cycle = Cycle(manifest.issued_s, fields, manifest.source)
    except ValueError as error:
        raise InputError(f"forecast cycle {manifest.cycle} can't be used: {error}") from None
    if cycle.id != manifest.cycle:
        raise InputError(f"forecast cycle {manifest.cycle} does not match its digest")
    return cycle


@compiled
def _differences(run: Codes) -> NDArray[np.uint8]:
    """Signs go to the lowest bit, so that the high byte of a small difference is zero."""
    planes = np.empty((2, run.size), np.uint8)
    for i in range(run.size):
        step = np.int16(run[i] - (run[i - 1] if i else 0))
        folded = (step << 1) ^ (step >> 15)
        planes[0, i], planes[1, i] = folded & 0xFF, (folded >> 8) & 0xFF
    return planes


@compiled
def _sum_differences(planes: NDArray[np.uint8], run: Codes) -> None:
    code = 0
    for i in range(run.size):
        folded = int(planes[0, i]) | int(planes[1, i]) << 8
        code += (folded >> 1) ^ -(folded & 1)
        run[i] = code
