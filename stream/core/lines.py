"""Messages as JSON Lines: what `send --print` writes, and what `replay` reads and writes."""

import base64
import binascii
import codecs
import json
from typing import NamedTuple

import msgspec
from msgspec import UNSET, Raw, UnsetType

from stream.core.message import FORECASTS, Message
from twin.errors import InputError


class Tick(NamedTuple):
    """A line that tells a replay how much real time has passed."""

    elapsed_s: float


class File(msgspec.Struct):
    """A replay's line that names a file, whose messages are replayed as `send` makes them."""

    file: str
    ship: str | None = None
    map: str | None = None
    arrive_by: str | None = None


class _Line(msgspec.Struct):
    topic: str | None = None
    key: str | int | None = None
    value: Raw = Raw()
    file: str | UnsetType = UNSET
    tick_s: float | None = None


_decode = msgspec.json.Decoder(_Line).decode


def to_line(message: Message) -> bytes:
    """A message as one JSON line, with its newline. A forecast tile is in base64."""
    value = message.value
    shown = value if value is None or message.topic == FORECASTS else Raw(value)
    return msgspec.json.encode({"topic": message.topic, "key": message.key, "value": shown}) + b"\n"


def from_line(line: bytes) -> Message | File | Tick:
    """Parses a replay's JSON line as a message, a file or a tick. Raises `InputError`."""
    line = line.removeprefix(codecs.BOM_UTF8)
    try:
        parsed = _parse(line)
        if parsed.file is not UNSET:
            return msgspec.json.decode(line, type=File)
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"the line can't be read: {error}") from None
    if parsed.tick_s is not None and parsed.tick_s >= 0:
        return Tick(parsed.tick_s)
    if parsed.topic is None or not parsed.value:
        raise InputError('a line needs "topic" and "value", or else "file" or "tick_s"')
    key = None if parsed.key is None else str(parsed.key)
    value = bytes(parsed.value)
    if value == b"null":
        return Message(parsed.topic, key, None)
    return Message(parsed.topic, key, _tile(value) if parsed.topic == FORECASTS else value)


def _parse(line: bytes) -> _Line:
    try:
        return _decode(line)
    except msgspec.DecodeError:
        if b"NaN" not in line and b"Infinity" not in line:
            raise
    # Python writes these, though they are not JSON. Pass them on, to be refused as on the bus.
    loose = json.loads(line)
    if not isinstance(loose, dict):
        raise ValueError("it is not a JSON object")
    parsed = _decode(json.dumps(loose | {"value": None}).encode())
    parsed.value = Raw(json.dumps(loose.get("value")).encode())
    return parsed


def _tile(value: bytes) -> bytes:
    try:
        return base64.b64decode(msgspec.json.decode(value, type=str), validate=True)
    except (binascii.Error, ValueError, msgspec.DecodeError):
        return value  # it is then rejected as no tile
