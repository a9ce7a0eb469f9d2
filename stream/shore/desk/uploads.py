"""Reads a file that was dropped on the page, in a process of its own, since readers are heavy."""

import os
import tomllib
from collections.abc import Iterator
from pathlib import Path

from msgspec import Struct, json

from control.order import Waypoint
from stream.core.lines import from_line, to_line
from stream.core.message import TELEMETRY, Message
from twin.errors import InputError

MESSAGES_FILE = "messages"


class Upload(Struct):
    """What a file was found to hold."""

    kind: str = ""  # in words
    error: str | None = None
    notes: list[str] = []  # what was read, skipped and assumed
    messages: int = 0
    draft_map: str | None = None  # for a table that was given no map
    needs_map: bool = False  # whether the table lacks, as it is, fields that the draft finds
    route: tuple[Waypoint, ...] = ()  # which goes into an order, and is no message by itself


def read_upload(path: Path, ship_id: str | None, map_text: str) -> Upload:
    """Checks a file, and writes its messages as JSON Lines into the folder above its own."""
    from stream.inputs.file_kinds import FileKind, detect_kind
    from stream.inputs.routes import read_route

    def plain(text: str) -> str:
        return text.replace(f"{path.parent}{os.sep}", "").replace(
            f"{path.parent.parent}{os.sep}", ""
        )

    upload = Upload()
    try:
        kind = detect_kind(path)
        upload.kind = kind.value
        if kind is FileKind.ROUTE:
            upload.route = tuple(read_route(path).waypoints)
            return upload
        if kind is FileKind.TABLE and not map_text:
            upload.draft_map = plain(_draft_map(path))
            upload.needs_map = bool(upload.draft_map)
        fields = _write_messages(upload, path, ship_id, map_text)
        if upload.draft_map:
            upload.needs_map = (
                not fields >= tomllib.loads(upload.draft_map).get("columns", {}).keys()
            )
    except InputError as error:
        upload.error = plain(str(error))
    upload.notes = list(map(plain, upload.notes))
    return upload


def _draft_map(path: Path) -> str:
    from stream.inputs.decoding.diagnostics import Diagnostics
    from stream.inputs.draft import draft_map

    try:
        return draft_map([path], Diagnostics())
    except InputError:  # reading the table will give the same cause
        return ""


def _write_messages(upload: Upload, path: Path, ship_id: str | None, map_text: str) -> set[str]:
    """Returns the fields that the samples have."""
    from stream.inputs.mapping.log_map import read_map
    from stream.inputs.messages import InputFiles

    folder = path.parent.parent
    (folder / "the map").write_text(map_text, encoding="utf-8")
    log_map = read_map(folder / "the map" if map_text else None)
    if log_map.channels:
        raise InputError("a map that names other files can't be used here: use `shiptwin send`")
    files = InputFiles([path], ship_id, log_map)
    fields: set[str] = set()
    with (folder / MESSAGES_FILE).open("wb") as lines:
        for message in files.messages():
            lines.write(to_line(message))
            upload.messages += 1
            if upload.draft_map and message.topic == TELEMETRY:
                fields.update(*json.decode(message.value or b"[]"))
    upload.notes = files.report()
    return fields


def written_messages(folder: Path) -> Iterator[Message]:
    """Yields the messages that `read_upload` stored in this folder."""
    with (folder / MESSAGES_FILE).open("rb") as lines:
        yield from (message for message in map(from_line, lines) if isinstance(message, Message))
