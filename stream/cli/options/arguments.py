"""Values that several commands take, read the same way in each."""

import re
from datetime import UTC, datetime

from control.order import Position
from twin.errors import InputError


def moment(text: str) -> datetime:
    """Parses an RFC 3339 time. One with no zone is UTC. Raises InputError."""
    try:
        time = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise InputError(f"{text!r} is not a time like 2023-03-12T06:00:00Z") from None
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def position(text: str) -> Position:
    """Parses `LAT,LON` in decimal degrees, or a port's UN/LOCODE or name. Raises InputError."""
    if text.strip()[:1].isalpha() and not re.search(r"\d|\b(nan|inf)\b", text):
        return Position(port=text)
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{text!r} is not a position like 48.0,-7.0") from None
    if not (-90 <= lat <= 90 and -180 <= lon <= 360):
        raise InputError(f"{text!r} is off the globe: give LAT,LON in degrees")
    return Position(lat, lon - 360 if lon > 180 else lon)


def address(text: str) -> tuple[str, int]:
    """Parses `HOST:PORT`, or a port alone for loopback. Raises InputError."""
    host, _, port = text.rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise InputError(f"{text!r} is not an address like 127.0.0.1:8080")
    return host.strip("[]") or "127.0.0.1", int(port)
