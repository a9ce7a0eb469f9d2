"""Reads commands that a person typed: one as TOML or JSON, or several as JSON."""

from pathlib import Path

from stream.core.command import Command
from stream.inputs.decoding.config_files import convert, read_config
from stream.inputs.decoding.json_values import is_json, json_objects
from stream.inputs.decoding.text import head_text, read_bytes


def read_commands(path: Path, ship_id: str | None = None) -> list[Command]:
    """The commands in a file. `ship_id` stands in where one leaves it out."""
    if is_json(head_text(read_bytes(path)).lstrip("\ufeff")):
        tables = {f"line {number}": table or {} for number, table in json_objects(path)}
    else:
        tables = {str(path): read_config(path)}
    default = {"ship_id": ship_id} if ship_id else {}
    return [convert(default | table, Command, name) for name, table in tables.items()]
