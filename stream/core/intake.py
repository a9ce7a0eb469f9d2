"""Checks each input and finds the ship that it is for. It keeps no state.

A message is for the ship that its body names. Keys are not trusted, since producers hash them
differently and some send none.
"""

import codecs
import json
import re
from collections import defaultdict
from typing import Any, NamedTuple, TypeVar

import msgspec
import numpy as np
from msgspec.structs import force_setattr

from control.order import Order
from stream.core import limits
from stream.core.command import Command
from stream.core.message import (
    COMMANDS,
    REGISTRY,
    REPLIES,
    SHIP_INPUTS,
    VOYAGES,
    Message,
)
from stream.core.outputs import batch_reason, rejected
from stream.core.reply import Reply
from twin.errors import InputError
from twin.sample import Sample
from twin.ship import Ship

_Input = TypeVar("_Input", Ship, Order, Command, Reply)

_decode_sample = msgspec.json.Decoder(Sample).decode
_decode_telemetry = msgspec.json.Decoder(Sample | list[Sample]).decode
_decode_items = msgspec.json.Decoder(list[msgspec.Raw]).decode

_UNUSABLE = (InputError, msgspec.DecodeError, UnicodeError, OverflowError)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_ESCAPES = re.compile(rb"\\.", re.DOTALL)


class ShipInput(NamedTuple):
    """The usable part of an input that concerns one ship."""

    ship_id: str
    message: Message


def decode_input(value: bytes, kind: type[_Input]) -> _Input:
    """A ship file, an order, a command or a reply, checked to survive a checkpoint."""
    decoded = msgspec.json.decode(value, type=kind)
    if isinstance(decoded, Order) and decoded.keep_out:
        force_setattr(decoded, "keep_out", tuple(map(_storable, decoded.keep_out)))
    if msgspec.msgpack.decode(msgspec.msgpack.encode(decoded), type=kind) != decoded:
        raise InputError("it holds a value that can't be stored unchanged")
    return decoded


def _storable(value: Any) -> Any:
    """Free-form JSON, with any integer beyond MessagePack's 64 bits as text."""
    if isinstance(value, dict):
        return {key: _storable(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_storable, value))
    return str(value) if isinstance(value, int) and abs(value) >= 2**63 else value


def decode_samples(value: bytes) -> list[Sample]:
    """The samples of a telemetry message, which holds one or an array."""
    decoded = _decode_telemetry(value)
    return decoded if isinstance(decoded, list) else [decoded]


def _check_size(value: bytes) -> None:
    if len(value) > limits.MAX_MESSAGE_BYTES:
        raise InputError(f"{len(value)} bytes is over the limit of {limits.MAX_MESSAGE_BYTES}")
    if value.count(b"[") + value.count(b"{") <= limits.MAX_NESTING:
        return
    unescaped = _ESCAPES.sub(b"", value) if b"\\" in value else value
    skeleton = unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    brackets = np.frombuffer(b"".join(skeleton.split(b'"')[::2]), np.uint8)  # outside strings
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), 1, -1)
    if steps.cumsum().max(initial=0) > limits.MAX_NESTING:
        raise InputError(f"the nesting is over the limit of {limits.MAX_NESTING} levels")


def _cause(error: Exception, value: bytes) -> str:
    if type(error) is msgspec.DecodeError and (b"NaN" in value or b"Infinity" in value):
        return f"{error}. NaN and Infinity are not JSON: leave the field out, or send null"
    return str(error)


def _check_count(count: int) -> None:
    if not count:
        raise InputError("the array holds no sample")
    if count > limits.MAX_BATCH_SAMPLES:
        raise InputError(f"{count} samples is over the limit of {limits.MAX_BATCH_SAMPLES}")


def _items(value: bytes) -> list[bytes]:
    """Each sample of a message, as JSON of its own."""
    if not value.lstrip().startswith(b"["):
        return [value]
    try:
        return [bytes(item) for item in _decode_items(value)]
    except msgspec.DecodeError as error:
        try:  # Python's parser takes NaN, which then costs only the sample that holds it.
            return [json.dumps(item).encode() for item in json.loads(value)]
        except ValueError:
            raise error from None


def _split(message: Message, value: bytes) -> tuple[list[ShipInput], list[str], int]:
    """A telemetry message's good samples by ship, the bad ones' faults, and how many it held."""
    items = _items(value)
    _check_count(len(items))
    by_ship: defaultdict[str, list[bytes]] = defaultdict(list)
    faults = []
    for index, item in enumerate(items):
        try:
            sample = _decode_sample(item)
            if sample.time.year not in limits.YEARS:
                raise InputError(f"the year {sample.time.year} can't be right")
            by_ship[sample.ship_id].append(item)
        except _UNUSABLE as error:
            faults.append(f"[{index}] " * (len(items) > 1) + _cause(error, item))
    ship_inputs = [
        ShipInput(ship_id, message._replace(value=b"[%b]" % b",".join(own)))
        for ship_id, own in by_ship.items()
    ]
    return ship_inputs, faults, len(items)


def _sole_ship(value: bytes) -> str | None:
    """The ship's id, if every sample of a message is valid and hers, as is usual."""
    try:
        samples = decode_samples(value)
    except _UNUSABLE:
        return None
    _check_count(len(samples))
    ship_id = samples[0].ship_id
    sound = all(s.ship_id == ship_id and s.time.year in limits.YEARS for s in samples)
    return ship_id if sound else None


def _admit(message: Message) -> tuple[list[ShipInput], list[Message]]:
    if message.topic not in SHIP_INPUTS:
        raise InputError(f"{message.topic} is not a topic that the service reads")
    if message.value is None or message.value.strip() == b"null":
        if message.topic not in (REGISTRY, VOYAGES):
            raise InputError("the value is null")
        if not message.key or len(message.key) > 128:
            raise InputError("a null value needs the ship's id as its key")
        return [ShipInput(message.key, message._replace(value=None))], []
    _check_size(message.value)
    value = message.value.removeprefix(codecs.BOM_UTF8)
    usable = Message(message.topic, message.key, value, message.partition, message.offset)
    if message.topic == REGISTRY:
        return [ShipInput(decode_input(value, Ship).id, usable)], []
    if message.topic == VOYAGES:
        return [ShipInput(decode_input(value, Order).ship_id, usable)], []
    if message.topic == COMMANDS:
        return [ShipInput(decode_input(value, Command).ship_id, usable)], []
    if message.topic == REPLIES:
        return [ShipInput(decode_input(value, Reply).ship_id, usable)], []
    if ship_id := _sole_ship(value):
        return [ShipInput(ship_id, usable)], []
    ship_inputs, faults, size = _split(message, value)
    return ship_inputs, [rejected(message, batch_reason(faults, size))] if faults else []


def admit(message: Message) -> tuple[list[ShipInput], list[Message]]:
    """Validates a message, and returns its usable part for each ship, and any rejection."""
    try:
        return _admit(message)
    except Exception as error:  # whatever a message provokes, the next one is processed
        known = isinstance(error, _UNUSABLE)
        return [], [
            rejected(message, _cause(error, message.value or b"") if known else repr(error))
        ]
