"""Builds the output messages. One that is published again after a crash keeps its id."""

import base64
import hashlib

import msgspec
from msgspec.structs import replace

from stream.core.message import REJECTED, TWIN, Message
from twin.state import TwinState
from twin.wire import Outgoing

# Base64 adds a third, and the rejection must itself fit in a message.
MAX_REJECTED_BYTES = 512 << 10
MAX_TEXT = 1000


class Rejection(Outgoing, frozen=True, kw_only=True):
    """A refused message. Of an array, only the samples that `reason` names were refused."""

    topic: str
    partition: int
    offset: int
    key: str | None
    reason: str
    value_base64: str | None
    truncated: bool = False


def outgoing(topic: str, key: str | None, value: Outgoing, *identity: object) -> Message:
    """The message for `value`, with an id made from what sets it apart on its topic and key."""
    digest = hashlib.blake2b(msgspec.json.encode((topic, key, identity)), digest_size=12)
    return Message(topic, key, msgspec.json.encode(replace(value, message_id=digest.hexdigest())))


def twin_state(state: TwinState, corrections: int) -> Message:
    """The `ship.twin` message for a state. Its id depends on the count of `corrections`."""
    identity = (state.as_of, state.samples, *([corrections] if corrections else []))
    return outgoing(TWIN, state.ship_id, state, *identity)


def rejected(message: Message, reason: str) -> Message:
    """The rejection of an input, for `ship.rejected`."""
    raw = message.value
    rejection = Rejection(
        topic=message.topic,
        partition=message.partition,
        offset=message.offset,
        key=message.key and message.key[:MAX_TEXT],
        reason=reason[:MAX_TEXT].encode(errors="replace").decode(),
        value_base64=None if raw is None else base64.b64encode(raw[:MAX_REJECTED_BYTES]).decode(),
        truncated=raw is not None and len(raw) > MAX_REJECTED_BYTES,
    )
    where = (message.topic, message.partition, message.offset)
    return outgoing(REJECTED, rejection.key, rejection, *where, rejection.reason)


def batch_reason(faults: list[str], size: int) -> str:
    """The text that rejects the faulty samples of a message that held `size` of them."""
    if size == 1:
        return faults[0]
    return f"{len(faults)} of {size} samples were refused: {'; '.join(faults[:5])}"
