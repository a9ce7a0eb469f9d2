"""Reads a voyage order from a TOML or JSON file."""

from datetime import datetime
from pathlib import Path

from control.order import Order
from stream.inputs.decoding.config_files import convert, read_config


def read_order(path: Path, ship_id: str | None = None, arrive_by: datetime | None = None) -> Order:
    """The order in a file. `ship_id` and `arrive_by` are defaults. Raises InputError."""
    table = read_config(path)
    keys = {key.strip().lower(): key for key in table}
    for key, value in (("ship_id", ship_id), ("arrive_by", arrive_by)):
        if value and key not in keys:
            table[key] = value
    if "keep_out" in keys and isinstance(table[keys["keep_out"]], dict):
        table[keys["keep_out"]] = [table[keys["keep_out"]]]
    return convert(table, Order, str(path))
