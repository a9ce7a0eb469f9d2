"""Decodes files as text, in whichever encoding they were saved."""

import codecs
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from stream.inputs.decoding.archives import open_unpacked, unpacking_limit
from twin.errors import InputError

HEAD_BYTES = 1 << 16
MAX_LINE_CHARACTERS = 4 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that the zero bytes of UTF-16 give away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:200]
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    if start[0::2].count(0) > len(start) // 4:
        return "utf-16-be"
    return None


def decode(raw: bytes, name: str) -> str:
    """The text of a small UTF-8 or UTF-16 file. Any other encoding raises InputError."""
    try:
        return raw.decode(marked_encoding(raw) or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: this is not UTF-8. Save it as UTF-8") from None


def read_bytes(path: Path, most: int = HEAD_BYTES) -> bytes:
    """The first `most` bytes of a file, unpacked if it is packed."""
    with open_unpacked(path) as (file, _):
        return file.read(most)


def unicode_encoding(head: bytes) -> str | None:
    """The encoding of a file that starts with `head`, or None if it is in some code page."""
    if marked := marked_encoding(head):
        return marked
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    faults = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - faults
    return "utf-8" if sound >= 4 * faults else None


def head_text(head: bytes) -> str:
    """The first bytes of a file as text, good enough to tell the file's kind."""
    return head.decode(unicode_encoding(head) or "cp1252", "replace")


def _bounded(lines: Iterator[str], packed_bytes: int) -> Iterator[str]:
    left = limit = unpacking_limit(packed_bytes)
    for line in lines:
        if (left := left - len(line)) < 0:
            raise InputError(f"it unpacks past the limit of {limit >> 20} MB for its size")
        yield line


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """A file's lines, unpacked and decoded. A byte that can't be decoded becomes U+FFFD."""
    encoding = encoding or unicode_encoding(read_bytes(path)) or "cp1252"
    with open_unpacked(path) as (raw, packed):
        try:
            with io.TextIOWrapper(raw, encoding, "replace") as file:
                lines = iter(partial(file.readline, MAX_LINE_CHARACTERS), "")
                yield from _bounded(lines, path.stat().st_size) if packed else lines
        except (LookupError, UnicodeError) as error:
            raise InputError(f"it can't be read as {encoding}: {error}") from None
