"""Parses and writes the XML of routes. Entities and very large documents are refused."""

import re
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, ParseError, indent, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from stream.inputs.decoding.diagnostics import quoted
from stream.inputs.decoding.text import decode, marked_encoding
from twin.errors import InputError

# RTZ allows a file 1 MB. Chart plotters pad their GPX with much more.
MAX_BYTES = 8 << 20
MAX_TAGS = 200_000
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def _text(raw: bytes) -> str:
    declared = None if marked_encoding(raw) else _DECLARED.match(raw)
    if not declared or declared[1].lower().startswith(b"utf"):
        return decode(raw, "the XML")
    try:
        return raw.decode(declared[1].decode())
    except (LookupError, UnicodeError):
        raise InputError(f"it is not in {declared[1].decode()}, as it declares") from None


def _local(name: str) -> str:
    return name.rpartition("}")[2].lower()


def parse(raw: bytes) -> Element:
    """Parses XML into a tree whose tag and attribute names are in lower case, with no namespace."""
    if len(raw) > MAX_BYTES or raw.count(b"<") > MAX_TAGS:
        raise InputError(f"a route may have {MAX_BYTES >> 20} MB and {MAX_TAGS:,} tags at most")
    try:
        root = fromstring(_text(raw).strip().rstrip("\x1a\0"))
    except DefusedXmlException:
        raise InputError(
            "it declares XML entities, which are refused: no route needs any"
        ) from None
    except ParseError as error:
        raise InputError(f"it is not well-formed XML: {error}") from None
    for element in root.iter():
        element.tag = _local(element.tag)
        element.attrib = {_local(name): text.strip() for name, text in element.attrib.items()}
    return root


def number(element: Element, name: str, low: float, high: float, where: str) -> float:
    """An element's attribute as a number from `low` to `high`. Raises InputError."""
    text = element.get(name.lower())
    if text is None:
        raise InputError(f"{where} has no {name}")
    try:
        value = float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        raise InputError(f"{where}: {name} is {quoted(text)}, which is no number") from None
    if not low <= value <= high:
        raise InputError(f"{where}: {name} is {quoted(text)}, outside {low:g} to {high:g}")
    return value


def position(element: Element, where: str) -> tuple[float, float]:
    """An element's `lat` and `lon` attributes, in degrees."""
    lon = number(element, "lon", -180, 360, where)
    return number(element, "lat", -90, 90, where), round(lon - 360, 12) if lon > 180 else lon


def label(text: str | None) -> str | None:
    """`text` cut to one line of bounded length, for use as a name. None if it is blank."""
    return " ".join((text or "").split())[:200] or None


def coordinates(lat: float, lon: float) -> dict[str, str]:
    """`lat` and `lon` attributes as RTZ and GPX want them: no exponent, and -180 for 180."""
    return {"lat": f"{lat:.8f}", "lon": f"{(round(lon, 8) + 180) % 360 - 180:.8f}"}


def stamp(time: datetime) -> str:
    """A time as RFC 3339 in UTC."""
    return f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def document(root: Element) -> bytes:
    """Serialises an XML tree as indented UTF-8, without the characters that XML forbids."""
    indent(root)
    text = _NOT_XML.sub("", tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()
