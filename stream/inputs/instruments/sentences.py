"""One line of an NMEA 0183 log: the logger's time, the tag block, and the checked sentence."""

import re
from datetime import UTC, date, datetime
from functools import reduce
from operator import xor
from typing import NamedTuple

FIRST_YEAR = 1990  # a receiver that has no date yet gives 1970 or 1980
SENTENCE = re.compile(r"[$!](?:[A-Z][A-Z0-9][A-Z]{3}|P[A-Z0-9]{3,9}),")
_MAX_CHARACTERS = 1024
_PADDING = [""] * 20  # as many fields as MDA has, the longest that is read by place
_TAG_TIME = re.compile(r"(?:^|,)c:(\d{9,13})(?:[,*]|$)")
_STAMP = re.compile(
    r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)[T _,-]*(\d\d):?(\d\d):?(\d\d(?:[.,]\d+)?)"
    r" ?(Z|UTC|[-+]\d\d:?\d\d)?(?!\d)"
)
_POSIX = re.compile(r"(?<![\d.])(\d{9,10}|\d{12,13})(\.\d+)?(?!\d)")


class Sentence(NamedTuple):
    """An NMEA sentence whose checksum has been checked, split into fields."""

    talker: str
    kind: str
    fields: list[str]  # numbered from 1, as in the standard, and padded
    text: str
    stamp_s: float | None  # when a logger or a tag block says that it came
    stamp_has_zone: bool


def _checked(text: str) -> str:
    """`text` without its checksum, which must be right if it is there."""
    body, star, given = text.partition("*")
    if star and given[:2].upper() != f"{reduce(xor, body.encode(), 0):02X}":
        raise ValueError("lines with a wrong checksum")
    return body


def _posix_s(digits: str) -> float:
    return float(digits) / 1000 if float(digits) > 1e11 else float(digits)


def _stamp(before: str) -> tuple[float | None, bool]:
    if before.count("\\") >= 2:
        before, tags, _ = before.rsplit("\\", 2)
        if found := _TAG_TIME.search(_checked(tags)):
            return _posix_s(found[1]), True
    if found := _STAMP.search(before):
        *day, hour, minute, second, zone = found.groups("")
        try:
            text = f"{'-'.join(day)}T{hour}:{minute}:{second}{zone.replace('UTC', 'Z') or 'Z'}"
            return datetime.fromisoformat(text).timestamp(), bool(zone)
        except ValueError:
            raise ValueError("lines with an unreadable time before them") from None
    found = _POSIX.search(before)
    return (_posix_s(found[0]), True) if found else (None, False)


def parse(line: str) -> Sentence:
    """The sentence on a line. Raises ValueError, with the cause to count it under."""
    # Where a line was cut and the next joined on, only the last sentence is whole.
    starts = [found.start() for found in SENTENCE.finditer(line[:_MAX_CHARACTERS])]
    if not starts or len(line) > _MAX_CHARACTERS:
        raise ValueError("lines that are not NMEA")
    text = line[starts[-1] :].strip().rstrip('"')
    body = _checked(text[1:])
    if not body.isascii() or not body.isprintable():
        raise ValueError("lines that are not NMEA")
    fields = body.split(",")
    stamp_s, has_zone = _stamp(line[: starts[0]]) if starts[0] else (None, False)
    if stamp_s is not None and not 6.3e8 < stamp_s < 7e9:  # a logger whose clock is not set
        stamp_s = None
    return Sentence(body[:2], fields[0][2:], fields + _PADDING, text, stamp_s, has_zone)


def midnight_s(day: date) -> float:
    """POSIX time at the start of a day in UTC."""
    return datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()


def time_of_day_s(sentence: Sentence) -> float | None:
    """The seconds since midnight UTC that a sentence gives, or None."""
    place = {"RMC": 1, "GGA": 1, "GNS": 1, "ZDA": 1, "GLL": 5}.get(sentence.kind)
    found = place and re.fullmatch(
        r"([01]\d|2[0-3])([0-5]\d)([0-6]\d(\.\d*)?)", sentence.fields[place]
    )
    return int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3]) if found else None


def day_s(sentence: Sentence) -> float | None:
    """POSIX time at the start of the date in an RMC or ZDA, or None if it is implausible."""
    fields = sentence.fields
    if sentence.kind == "RMC" and fields[2] == "A" and len(fields[9]) == 6:
        day, month, year = fields[9][:2], fields[9][2:4], fields[9][4:]
    elif sentence.kind == "ZDA":
        day, month, year = fields[2:5]
    else:
        return None
    try:
        century = 0 if len(year) > 2 else 1900 if int(year) >= 70 else 2000
        named = date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return midnight_s(named) if FIRST_YEAR <= named.year < 2200 else None
