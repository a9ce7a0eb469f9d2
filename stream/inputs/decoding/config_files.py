"""Reads TOML or JSON files that people write. Keys may have any case, and must be known."""

import difflib
import json
import re
import tomllib
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from stream.inputs.decoding.text import decode, marked_encoding
from twin.errors import InputError

T = TypeVar("T")

MAX_BYTES = 4 << 20
_HINTS = {
    "_m`": ". Give a plain number of metres, and not feet",
    "'?'": '. Fill in each "?" of a drafted map',
    "datetime": ". Give a time with its zone, like 2023-03-15T14:00:00Z",
}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {key!r} is given twice")
        table[key] = value
    return table


def read_config(path: Path) -> dict[str, Any]:
    """The keys and values of a TOML file or a JSON object."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES >> 20} MB, too large to have been typed")
    raw = path.read_bytes()
    text = raw.decode(marked_encoding(raw) or "utf-8", "replace")
    if any("\ufffd" in line.partition("#")[0] for line in text.splitlines()):  # not in a comment
        text = decode(raw, str(path))
    text = re.sub("\r\n?", "\n", text).replace("\xa0", " ")
    text = re.sub(r"(?m)^[ \t]*(//|```).*", "", text).rstrip("\x1a")
    is_json = text.lstrip().startswith("{")
    try:
        if is_json:
            return json.loads(text, object_pairs_hook=_without_repeats)
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}") from None


def unknown_key(key: str, known: list[str], where: str) -> InputError:
    """Returns the error for a misspelt key, naming the nearest of the `known` keys.

    `where` is the path of the table that holds the key.
    """
    stem = key.rpartition("_")[0]
    same_quantity = [name for name in known if name.rpartition("_")[0] in (stem or key, key)]
    if same_quantity:
        hint = f"give it as {same_quantity[0]}, in the unit that this name ends with"
    elif close := difflib.get_close_matches(key, known, n=1):
        hint = f"did you mean {close[0]}?"
    else:
        hint = f"the keys are {', '.join(known)}"
    return InputError(f"unknown key {where}{key}: {hint}")


def _normalised(value: Any, kind: inspect.Type, where: str) -> Any:
    """`value` with its keys and literal values in the spelling that the type `kind` has."""
    match kind, value:
        case inspect.Metadata(type=inner), _:
            return _normalised(value, inner, where)
        case inspect.UnionType(types=choices), int() | float() if any(
            isinstance(choice, inspect.FloatType) for choice in choices
        ):
            return value
        case inspect.UnionType(types=choices), _:
            for choice in choices:
                value = _normalised(value, choice, where)
        case inspect.StructType(fields=fields), dict():
            kinds = {field.encode_name: field.type for field in fields}
            table = _without_repeats([(key.strip().lower(), v) for key, v in value.items()])
            if unknown := [key for key in table if key not in kinds]:
                raise unknown_key(unknown[0], list(kinds), where)
            return {key: _normalised(v, kinds[key], f"{where}{key}.") for key, v in table.items()}
        case inspect.DictType(value_type=inner), dict():
            if isinstance(inner, inspect.AnyType):
                return value  # GeoJSON, which has its own spelling
            table = _without_repeats([(key.strip().lower(), v) for key, v in value.items()])
            return {key: _normalised(v, inner, f"{where}{key}.") for key, v in table.items()}
        case inspect.VarTupleType(item_type=inner) | inspect.ListType(item_type=inner), list():
            return [_normalised(item, inner, where) for item in value]
        case inspect.FloatType(), str() if re.fullmatch(r"\s*-?\d+(\.\d+)?\s*", value):
            return float(value)
        case inspect.DateTimeType(), str() | datetime():
            with suppress(ValueError, OverflowError):
                time = datetime.fromisoformat(str(value).strip().upper())
                return time.astimezone(UTC) if time.tzinfo else time
        case inspect.VarTupleType(item_type=inspect.UnionType()), int() | float():
            return [value]  # one code for a missing value
        case inspect.VarTupleType(item_type=inspect.StrType()), str() if where.endswith(".grades."):
            return [value]
        case inspect.LiteralType(), str():
            return value.strip().lower()
        case inspect.StrType(), int() if not isinstance(value, bool):
            return str(value)  # an IMO number, typed without quotes
        case inspect.StrType(), str():
            return value.strip()
    return value


def convert(table: dict[str, Any], kind: type[T], name: str) -> T:
    """Converts a file's keys and values to the struct `kind`, or raises InputError.

    The error's message starts with `name`.
    """
    try:
        return msgspec.convert(_normalised(table, inspect.type_info(kind), ""), kind)
    except (InputError, msgspec.ValidationError) as error:
        hint = next((hint for mark, hint in _HINTS.items() if mark in str(error)), "")
        raise InputError(f"{name}: {error}{hint}") from None


def read_config_as(path: Path, kind: type[T]) -> T:
    """A TOML or JSON file as the struct `kind`. Raises InputError."""
    return convert(read_config(path), kind, str(path))
