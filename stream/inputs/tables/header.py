"""Finds the table in a file: its separator or sheet, and the rows that make its header."""

import re
from collections import Counter
from itertools import islice
from pathlib import Path
from statistics import median
from typing import NamedTuple

from stream.inputs.decoding.diagnostics import Diagnostics, quoted
from stream.inputs.mapping.log_map import MAPPABLE, LogMap
from stream.inputs.mapping.units import is_unit
from stream.inputs.tables.sheets import Row, Sheet, sheets
from stream.inputs.tables.table import PREVIEW_ROWS, Table, bracketed, key
from stream.inputs.tables.time_columns import TIME_KEYS, is_moment
from twin.errors import InputError

HEADER_WITHIN_ROWS = 100
MAX_HEADER_ROWS = 4
_USUAL_KEYS = set(map(key, (*MAPPABLE, *TIME_KEYS)))
_NUMBER = re.compile(r"\s*[-+]?[\d.,:]+\s*")


class _Candidate(NamedTuple):
    """The row of one sheet that looks most like a header."""

    score: tuple[bool, bool, int, int, float]  # higher is likelier
    sheet: Sheet
    rows: list[Row]  # the sheet's first rows that are not blank
    place: int | None  # of the header in `rows`. None where the data starts with no header
    known_names: int


def _is_data(cells: list[str], following: list[list[str]]) -> bool:
    """Whether a row has a time in a column in which the next row has one too."""
    below = following[0] if following else cells
    return len(cells) > 1 and any(
        is_moment(own) and is_moment(next_one) for own, next_one in zip(cells, below, strict=False)
    )


def _width(cells: list[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)


def _first_rows(sheet: Sheet) -> list[Row]:
    first = islice(sheet.rows(), HEADER_WITHIN_ROWS + PREVIEW_ROWS)
    return [(number, cells) for number, cells in first if "".join(cells).strip()]


def _candidate(sheet: Sheet, rows: list[Row], wanted: set[str]) -> _Candidate | None:
    spaced = sheet.separator == " "
    best: tuple[tuple[bool, int, float], int] | None = None
    data_from = None
    for index, (_, cells) in enumerate(rows[:HEADER_WITHIN_ROWS]):
        below = [row for _, row in rows[index + 1 : index + 4]]
        if _is_data(cells, below):
            data_from = index if data_from is None else data_from
            continue
        keys = {key(cell[:200]) for cell in cells}
        words = sum(k[:1].isalpha() for k in keys)
        # Cut at spaces, any line of prose has many words.
        score = (words > 1, len(keys & wanted), 0.5 if spaced else words)
        numbers_below = any(re.search(r"\d", cell) for row in below for cell in row)
        if (numbers_below or keys & wanted) and (best is None or score > best[0]):
            best = score, index
    if data_from is not None and (best is None or not (best[0][1] or _heads(best, data_from))):
        return _Candidate((False, True, 2 * (not spaced), 0, 1), sheet, rows[data_from:], None, 0)
    if best is None:
        return None
    (has_words, known, word_count), index = best
    widths = [_width(cells) for _, cells in rows[index + 1 : index + 30]] or [0]
    header = rows[index][1]
    # With the wrong separator, the header and the rows fall into different numbers of cells.
    fits = not sheet.separator or (max(widths) > 1 and median(widths) <= len(header))
    # Names often have spaces in them, so a separator that fits exactly beats the space.
    exact = bool(sheet.separator.strip(" ")) and 2 < _width(header) <= median(widths) <= len(header)
    rank = (has_words, fits, exact + (not spaced or known > 1), known, word_count)
    if spaced and 2 * median(widths) <= len(header):
        rank = (False, False, False, known, word_count)
    return _Candidate(rank, sheet, rows, index, known)


def _heads(best: tuple[tuple[bool, int, float], int], data_from: int) -> bool:
    """Whether a row with no known name can still be the header of the data."""
    (has_words, _, _), index = best
    return has_words and index < data_from


def _is_text(cells: list[str]) -> bool:
    return not any(is_moment(cell) or _NUMBER.fullmatch(cell) for cell in cells if len(cell) > 1)


def _cell(cells: list[str], place: int) -> str:
    return " ".join(cells[place].strip("\ufeff").split()) if place < len(cells) else ""


def _header_span(found: _Candidate, main: int) -> range:
    """Which of the candidate's rows make the header. Titles and a row of units are left out."""
    rows, header = found.rows, found.rows[main][1]
    names = Counter(key(cell) for cell in header)
    width = max(_width(cells) for _, cells in rows[main : main + 20])
    unnamed = [p for p in range(width) if not _cell(header, p) or names[key(header[p])] > 1]

    def completes(index: int) -> bool:
        return any(_cell(rows[index][1], place) for place in unnamed)

    def groups(index: int) -> bool:
        """Whether a row above names groups of columns, as a title or `Ship: name` does not."""
        cells = [cell.strip() for cell in rows[index][1][: _width(rows[index][1])]]
        spread = "" in cells or len(set(cells)) < len(cells)
        labelled = any(cell.endswith(":") for cell in cells) or sum(map(bool, cells[1:])) == 0
        return not labelled and (spread or completes(index)) and bool(unnamed or not known)

    def joins(index: int, neighbour: int) -> bool:
        inside = 0 <= index < len(rows) and end - start < MAX_HEADER_ROWS
        return inside and abs(rows[index][0] - rows[neighbour][0]) == 1 and _is_text(rows[index][1])

    start, end, known = main, main + 1, found.known_names > 1
    while joins(end, end - 1) and (completes(end) or (joins(end + 1, end) and completes(end + 1))):
        end += 1
    while joins(start - 1, start) and groups(start - 1):
        start -= 1
    return range(start, end)


def _joined_names(sheet: Sheet, rows: list[Row]) -> list[str]:
    """One name for each column, from header rows in which a cell may span several columns."""
    width = max(len(cells) for _, cells in rows)
    grid = [[_cell(cells, place) for place in range(width)] for _, cells in rows]
    levels = {line: level for level, (line, _) in enumerate(rows)}
    merged = [span for span in sheet.merged() if span.line in levels and span.first < width]
    for line, first, last in merged:
        row = grid[levels[line]]
        row[first : last + 1] = [row[first]] * len(row[first : last + 1])
    # A text file does not say what was merged. A group then runs on until the next one starts.
    for level, row in enumerate([] if merged else grid):
        for place in range(1, width):
            same_group = all(above[place] == above[place - 1] for above in grid[:level])
            if not row[place] and same_group and any(low[place] for low in grid[level + 1 :]):
                row[place] = row[place - 1]
    return [
        _joined_name(list(dict.fromkeys(p for p in parts if p.strip("-"))))
        for parts in zip(*grid, strict=True)
    ]


def _joined_name(parts: list[str]) -> str:
    """`Fuel (t/day)` over `Aux` as `Fuel Aux (t/day)`: the lowest unit goes to the end."""
    words, unit = list[str](), ""
    for part in parts:
        if words and is_unit(part):
            unit = part.strip("()[]")
        elif (own := bracketed(part)) and is_unit(own):
            unit = own
            words.append(re.sub(r"\s*[(\[\uff08][^(\[\uff08]*$", "", part))
        else:
            words.append(part)
    return " ".join(words) + f" ({unit})" * bool(unit)


def _table(found: _Candidate) -> Table:
    sheet, rows = found.sheet, found.rows
    if found.place is None:
        header = [f"#{number}" for number in range(1, max(len(row) for _, row in rows[:20]) + 1)]
        return Table(sheet, header, rows[0][0] - 1, [row for _, row in rows])
    span = _header_span(found, found.place)
    line, preview = rows[span[-1]][0], [row for _, row in rows[span.stop :]]
    main = [cell.strip("\ufeff") for cell in rows[found.place][1]]
    if len(span) == 1:
        return Table(sheet, main, line, preview)
    names = _joined_names(sheet, rows[span.start : span.stop])
    # A name that stands for a whole group must not be taken for the group's first column.
    grouped = [
        sum(name.startswith(_joined_name([own]).partition(" (")[0]) for name in names) > 1
        and found.place < span[-1]
        for own in main
    ]
    short = ["" if group else own for own, group in zip(main, grouped, strict=True)]
    return Table(sheet, names, line, preview, short_names=short)


def find_table(path: Path, log_map: LogMap, diagnostics: Diagnostics) -> Table:
    """The table in `path` whose header has most of the names that the map or telemetry uses.

    Raises:
        InputError: If no part of the file looks like a table.
    """
    wanted = _USUAL_KEYS | {key(name) for name in log_map.column_names if not name.startswith("#")}
    candidates = (_candidate(sheet, _first_rows(sheet), wanted) for sheet in sheets(path, log_map))
    found = list(filter(None, candidates))
    if not found:
        raise InputError("it is no ship file, order, route, log or forecast that can be read")
    best = max(found, key=lambda each: each.score)
    others = [c.sheet.name for c in found if c is not best and c.score[:4] == best.score[:4]]
    if best.sheet.name and others:
        diagnostics.notice(
            f"only the sheet {quoted(best.sheet.name)} was read, and not "
            f"{', '.join(map(quoted, others))}: `sheet` in the map picks another"
        )
    # A drafted map has the joined names of the header that was found without it.
    tables = map(_table, filter(None, (best, _candidate(best.sheet, best.rows, _USUAL_KEYS))))
    return max(tables, key=lambda table: sum(bool(table.places(n)) for n in log_map.column_names))
