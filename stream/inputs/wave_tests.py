"""Reads a table of tank or simulator results, which a ship file names as its `wave_response`."""

import re
from itertools import islice
from pathlib import Path

import msgspec

from stream.inputs.decoding.config_files import convert, unknown_key
from stream.inputs.mapping.log_map import LogMap
from stream.inputs.tables.numbers import decimal_mark, number, tidy
from stream.inputs.tables.sheets import Row, sheets
from stream.inputs.tables.table import key
from twin.errors import InputError
from twin.ship import MAX_WAVE_TESTS, WaveTest

_FIELDS = {key(name): name for name in WaveTest.__struct_fields__} | {
    "hsm": "wave_height_m",
    "tps": "wave_period_s",
    "attainedspeedkn": "speed_kn",
}
_QUANTITY = re.compile("^hs|^tp|wave|wind|speed|period|height|encounter|resist")
_RESULTS = ("speed_kn", "added_resistance_n")
_MISSING = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")
_HEADER_WITHIN = 20  # rows


def read_wave_tests(path: Path) -> list[dict[str, float]]:
    """Reads a table of model tests in waves, as a dict of `WaveTest` fields for each row.

    Rows with no result are left out. Raises InputError.
    """
    try:
        if not path.is_file():
            raise InputError("there is no such file")
        tests = _tests(*_table(path))
    except InputError as error:
        raise InputError(f"wave_response {path}: {error}") from None
    return [msgspec.to_builtins(test) for test in tests]


def _table(path: Path) -> tuple[list[str], list[Row]]:
    """The field of each column, and the rows under them."""
    for sheet in sheets(path, LogMap()):
        rows = iter(sheet.rows())
        for _, cells in islice(rows, _HEADER_WITHIN):
            if sum(key(cell) in _FIELDS for cell in cells) < 2:
                continue
            if unknown := [cell for cell in cells if _is_misnamed(key(cell))]:
                raise unknown_key(unknown[0].strip(), list(WaveTest.__struct_fields__), "")
            fields = [_FIELDS.get(key(cell), "") for cell in cells]
            if twice := [name for name in fields if name and fields.count(name) > 1]:
                raise InputError(f"two columns give {twice[0]}")
            body = (row for row in rows if any(map(key, row[1])) and row[1] != cells)
            return fields, list(islice(body, 10 * MAX_WAVE_TESTS))
    raise InputError(f"no header names its columns: use {', '.join(WaveTest.__struct_fields__)}")


def _is_misnamed(name: str) -> bool:
    """Whether an unknown column's name looks like a misspelt quantity, and not a remark."""
    return name not in _FIELDS and bool(_QUANTITY.search(name))


def _tests(fields: list[str], rows: list[Row]) -> list[WaveTest]:
    mark, tests = decimal_mark(cell for _, cells in rows for cell in cells), []
    for line, cells in rows:
        if cells[0].lstrip().startswith("#"):
            continue
        if any(map(tidy, cells[len(fields) :])):
            raise InputError(f"line {line} has more cells than the header")
        values = {
            name: _number(tidy(cell), mark, f"line {line}: {name}")
            for name, cell in zip(fields, cells, strict=False)
            if name and tidy(cell).lower() not in _MISSING
        }
        if all(name in values for name in _RESULTS if name in fields):
            tests.append(convert(values, WaveTest, f"line {line}"))
    if not 0 < len(tests) <= MAX_WAVE_TESTS:
        raise InputError(f"it holds {len(tests)} results: give from 1 to {MAX_WAVE_TESTS}")
    return tests


def _number(text: str, mark: str | None, where: str) -> float:
    try:
        value, rest = number(text, mark)
    except ValueError:
        rest = text
    if rest.strip():
        raise InputError(f"{where} is {text[:40]!r}, and not a plain number")
    return value
