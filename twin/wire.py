"""What all messages share: a format version, and the types of their common fields."""

from datetime import UTC, datetime
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import force_setattr

from twin.errors import InputError

SCHEMA_VERSION = 1

ShipId = Annotated[str, Meta(min_length=1, max_length=128)]
Moment = Annotated[datetime, Meta(tz=True)]
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=360)]


class Incoming(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The base class of what users write. Unknown fields are ignored, a later format refused."""

    schema_version: Annotated[int, Meta(ge=1, le=SCHEMA_VERSION)] = SCHEMA_VERSION


class Outgoing(Struct, frozen=True, kw_only=True):
    """The base class of every published message: its schema version and its id."""

    schema_version: int = SCHEMA_VERSION
    # Set as the message leaves the core. A message published twice has the same id both times.
    message_id: str = ""


def store_times_plainly(message: Struct, *fields: str) -> None:
    """Makes these fields of a new message plain datetimes that every encoder can write.

    A pandas Timestamp is none, nor is a time that UTC puts outside the years 1 to 9999, which
    becomes the nearest inside them. Raises `InputError` for a time with no zone.
    """
    first, last = datetime(1, 1, 1, tzinfo=UTC), datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)
    for name in fields:
        if (time := getattr(message, name)) is None:
            continue
        if time.tzinfo is None:
            raise InputError(f"{name} needs a time zone")
        plain = datetime.combine(time.date(), time.timetz())
        force_setattr(message, name, min(max(plain, first), last))
