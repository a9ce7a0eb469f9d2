"""Reads commands or replies that a person typed: one as TOML or JSON, or several as JSON."""

from pathlib import Path
from typing import TypeVar

from stream.core.command import Command
from stream.core.reply import Reply
from stream.inputs.decoding.config_files import convert, read_config
from stream.inputs.decoding.json_values import is_json, json_objects
from stream.inputs.decoding.text import head_text, read_bytes

_Typed = TypeVar("_Typed", Command, Reply)


def read_typed(path: Path, kind: type[_Typed], ship_id: str | None = None) -> list[_Typed]:
    """Reads a TOML or JSON file as a list of `kind` structs. `ship_id` is their default."""
    if is_json(head_text(read_bytes(path)).lstrip("\ufeff")):
        tables = {f"line {number}": table or {} for number, table in json_objects(path)}
    else:
        tables = {str(path): read_config(path)}
    default = {"ship_id": ship_id} if ship_id else {}
    return [convert(default | table, kind, name) for name, table in tables.items()]
