"""The objects in a JSON file: one on each line, one array of them, or one after another."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec

from stream.inputs.decoding.text import read_lines
from twin.errors import InputError

MAX_DOCUMENT_CHARACTERS = 128 << 20
_BETWEEN = re.compile(r"(?:[\s,\[\]]|(?://|```)[^\n]*)*+")


def is_json(text: str) -> bool:
    """Whether a file that starts with `text` holds JSON objects."""
    return bool(re.match(r'(?:\s|(?://|```).*\n)*+(?:\[\s*+)?\{|.*\n\{".*\}\s*\n', text))


def parse_line(line: str | bytes) -> Any:
    """The JSON value in `line`, or None if it is not valid JSON."""
    try:
        return msgspec.json.decode(line)
    except (ValueError, RecursionError):
        try:  # Python's parser also takes NaN, which then costs only its own field.
            return json.loads(line)
        except (ValueError, RecursionError):
            return None


def _by_line(path: Path) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(read_lines(path), 1):
        text = line.strip("\ufeff\x1a\x1e\0 \t\n,")
        if text not in ("", "[", "]") and not text.startswith(("//", "#", "```")):
            value = parse_line(text)
            for item in value if isinstance(value, list) else [value]:
                yield number, item


def _by_value(path: Path) -> Iterator[tuple[int, Any]]:
    lines, size = [], 0
    for line in read_lines(path):
        lines.append(line)
        if (size := size + len(line)) > MAX_DOCUMENT_CHARACTERS:
            raise InputError(
                f"one JSON document of over {MAX_DOCUMENT_CHARACTERS >> 20} MB is too large: "
                "write one object on each line"
            )
    text = "".join(lines).rstrip("\x1a\0")
    del lines
    decode = json.JSONDecoder().raw_decode
    number, start, end = 1, 0, 0
    while (gap := _BETWEEN.match(text, end)) and gap.end() < len(text):
        number += text.count("\n", start, gap.end())
        start = gap.end()
        try:
            value, end = decode(text, start)
        except (ValueError, RecursionError) as error:
            raise InputError(f"it is not valid JSON: {error}") from None
        yield number, value


def json_objects(path: Path) -> Iterator[tuple[int, dict[str, Any] | None]]:
    """Yields (line number, object) for a JSON file. The object is None for a line with none."""
    # An indented document has no whole object at the very start of a line.
    starts = (line.strip("\n,") for line in islice(read_lines(path), 20) if line[0] in "{[")
    whole = sum(bool(parse_line(line)) for line in starts)
    for number, value in (_by_line if whole else _by_value)(path):
        yield number, value if isinstance(value, dict) else None
