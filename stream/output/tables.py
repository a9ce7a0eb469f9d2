"""Tables as aligned text, and as CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence

_FORMULA_STARTS = ("=", "+", "-", "@")


def aligned(table: Sequence[Sequence[str]], gap: int = 2) -> str:
    """Rows of cells as lines of text. The first column is set to the left, and the rest right."""
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    lines = ([name.ljust(first), *map(str.rjust, cells, widths)] for name, *cells in table)
    return "\n".join((" " * gap).join(line).rstrip() for line in lines)


def _as_text(cell: object) -> object:
    """A spreadsheet would run some text as a formula, however it is quoted."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """A CSV file. It has a byte order mark, without which Excel misreads text that is not ASCII."""
    text = io.StringIO(newline="")
    csv.writer(text).writerows(map(_as_text, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")
