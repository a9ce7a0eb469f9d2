"""Splits a file into rows of cells, in each way that its separators or sheets allow."""

import csv
import datetime
import re
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from stream.inputs.decoding.archives import ZIP_MARK, open_archive, open_seekable
from stream.inputs.decoding.json_values import is_json, json_objects
from stream.inputs.decoding.text import head_text, read_bytes, read_lines, unicode_encoding
from stream.inputs.mapping.log_map import LogMap
from twin.errors import InputError

# A row's line number and its cells. A line that can't be cut into cells has none.
Row = tuple[int, list[str]]

SEPARATORS = (",", ";", "\t", "|", " ")
MAX_COLUMNS = 4096
MAX_LINES_IN_CELL = 30
MAX_SHARED_TEXT_BYTES = 64 << 20  # openpyxl holds this part of a workbook in memory
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}[0-9]{1,3}:[A-Z]{1,3}[0-9]+)"')
# Tried in turn until the map's names are found: Windows' pages, then the old Mac's and DOS's.
CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 949, 950)),
    "mac_roman",
    "cp850",
)


class MergedCells(NamedTuple):
    """A workbook's cell that spans the columns `first` to `last`, counted from 0."""

    line: int
    first: int
    last: int


class Sheet(NamedTuple):
    """One way to cut a file into rows: a workbook's sheet, or text with one separator."""

    rows: Callable[[], Iterator[Row]]
    name: str = ""  # in a workbook
    separator: str = ""  # in text
    encoding_guessed: bool = False
    merged: Callable[[], list[MergedCells]] = list


def _quoted_cells(text: str, separator: str, strict: bool) -> list[str]:
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=strict))
    except csv.Error:
        return []


def _quoted_row(line: str, ahead: deque[tuple[int, str]], separator: str) -> list[str]:
    """The cells of a row with quotes. It runs on into later lines only if they close the quote."""
    if cells := _quoted_cells(line, separator, strict=line.count('"') % 2 == 1):
        return cells
    for count, (_, following) in enumerate(ahead, 1):
        line += following
        if '"' in following and (cells := _quoted_cells(line, separator, strict=True)):
            for _ in range(count):
                ahead.popleft()
            return cells
    return []


def _text_rows(path: Path, encoding: str, separator: str) -> Iterator[Row]:
    lines = enumerate(read_lines(path, encoding), 1)
    ahead: deque[tuple[int, str]] = deque()
    while numbered := ahead.popleft() if ahead else next(lines, None):
        number, line = numbered
        if '"' in line:
            ahead.extend(islice(lines, MAX_LINES_IN_CELL - len(ahead)))
            yield number, _quoted_row(line, ahead, separator)
        elif separator == " ":
            yield number, line.split() or [""]
        else:
            yield number, line.rstrip("\n\x1a\0").split(separator)


def cell_text(value: Any) -> str:
    """A workbook's, DataFrame's or JSON value as text, in a form that is never ambiguous."""
    if isinstance(value, float):
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # not thousands
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    try:
        with open_seekable(path) as file:  # by name, openpyxl would insist on the suffix
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            yield book
    except Exception as error:  # openpyxl has no error of its own for a damaged part
        raise InputError(f"the workbook can't be read ({error.__cause__ or error})") from None


def _workbook_rows(path: Path, name: str) -> Iterator[Row]:
    with _workbook(path) as book:
        sheet = book[name]
        sheet.reset_dimensions()  # some writers state them wrongly
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, [cell_text(value) for value in row[:MAX_COLUMNS]] or [""]


def _merged_cells(path: Path, name: str) -> list[MergedCells]:
    """A sheet's merged cells. openpyxl gives them only if it holds the whole sheet in memory."""
    from openpyxl.utils import range_boundaries

    ranges: set[bytes] = set()
    with _workbook(path) as book, book[name]._get_source() as xml:
        tail = b""
        while chunk := xml.read(1 << 20):
            ranges.update(_MERGED.findall(tail + chunk))
            tail = chunk[-100:]
        bounds: list[Any] = [range_boundaries(each.decode()) for each in ranges]
    return [MergedCells(line, first - 1, last - 1) for first, line, last, _ in bounds]


def _workbook_sheets(path: Path, wanted: str | None) -> Iterator[Sheet]:
    with open_archive(path) as archive:
        held = (m for m in archive.infolist() if "worksheets/" not in m.filename)
        if sum(m.file_size for m in held if "media/" not in m.filename) > MAX_SHARED_TEXT_BYTES:
            raise InputError("the workbook holds too much text: save the log as CSV")
    with _workbook(path) as book:
        titles = [
            s.title for s in sorted(book.worksheets, key=lambda s: s.sheet_state != "visible")
        ]
    chosen = [title for title in titles if not wanted or title.casefold() == wanted.casefold()]
    if not chosen:
        raise InputError(f"there is no sheet {wanted!r}: the sheets are {titles}")
    for title in chosen:
        yield Sheet(
            partial(_workbook_rows, path, title),
            name=title,
            merged=partial(_merged_cells, path, title),
        )


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < 8:
            flat.update(_flat(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = value
    return flat


def _json_sheet(path: Path) -> Sheet:
    keys: dict[str, Any] = {}
    for _, record in json_objects(path):
        if record and len(keys) < MAX_COLUMNS:
            keys.update({key.strip().casefold(): key for key in _flat(record)})

    def rows() -> Iterator[Row]:
        yield 0, list(keys.values())
        for number, record in json_objects(path):
            cells = {key.strip().casefold(): v for key, v in _flat(record or {}).items()}
            yield number, [] if record is None else [cell_text(cells.get(key)) for key in keys]

    return Sheet(rows)


def sheets(path: Path, log_map: LogMap) -> Iterator[Sheet]:
    """The ways to read `path` as a table, the likeliest first."""
    head = read_bytes(path)
    if head.startswith(ZIP_MARK):
        yield from _workbook_sheets(path, log_map.sheet)
        return
    text = head_text(head)
    if is_json(text):
        yield _json_sheet(path)
        return
    if given := log_map.separator:
        separators = [{"tab": "\t", "space": " "}.get(given.lower(), given[0])]
    else:
        lines = text.splitlines()[:200]
        separators = sorted(
            (mark for mark in SEPARATORS if mark in text),
            key=lambda mark: (mark == " ", -sum(mark in line for line in lines), mark == ","),
        )
    known = log_map.encoding or unicode_encoding(head)
    for encoding in [known] if known else [*CODE_PAGES, "utf-8"]:
        for separator in separators or [","]:
            rows = partial(_text_rows, path, encoding, separator)
            yield Sheet(rows, separator=separator, encoding_guessed=not known)
