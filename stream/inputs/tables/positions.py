"""Finds the columns that together give a latitude or a longitude."""

import re

from stream.inputs.tables.guesses import guess_field, words
from stream.inputs.tables.table import Table

_AXES = {"lat": r"lat(?:itud\w*)?", "lon": r"(?:longitud\w*|long|lon|lng)"}
_HEMISPHERES = {"lat": ("n", "s", "north", "south"), "lon": ("e", "w", "east", "west")}
_MINUTES = r"m|mm|min|mins|minutes?"
_SECONDS = r"s|ss|sec|secs|seconds?"
_SYMBOLS = {"'": " min", "\u2032": " min", "\u2019": " min", '"': " sec", "\u2033": " sec"}


def _suffix(table: Table, place: int, field: str) -> tuple[bool, str]:
    """Whether a column's name has the axis in it, and the words that follow the axis."""
    name = words(table.header[place].translate(str.maketrans(_SYMBOLS)))
    found = re.search(rf"\b{_AXES[field]} ?(.*)", name)
    return bool(found), found[1] if found else name


def _is_whole(table: Table, place: int) -> bool:
    cells = table.cells(place)
    whole = sum(bool(re.fullmatch(r"[-+]?\d{1,3}(?:[.,]0*)? ?[°\xba]?", cell)) for cell in cells)
    return whole > len(cells) / 2


def _part(table: Table, field: str, after: int, pattern: str) -> int | None:
    """The column of minutes or seconds: one that is so named, or a nameless one that follows."""
    for place in sorted(range(len(table.header)), key=lambda p: (p <= after, abs(p - after))):
        of_axis, rest = _suffix(table, place, field)
        named = re.fullmatch(pattern, rest) and (of_axis or place == after + 1)
        nameless = not rest and place == after + 1
        if place != after and (named or nameless):
            cells = table.cells(place)
            if sum(bool(re.match(r"\d\d?(?!\d)", cell)) for cell in cells) > len(cells) / 2:
                return place
    return None


def _hemisphere(table: Table, field: str, parts: list[int]) -> int | None:
    beside = (max(parts) + 1, min(parts) - 1)
    for place in sorted(
        range(len(table.header)), key=lambda p: (p not in beside, abs(p - parts[-1]))
    ):
        first_cells = {row[place].strip().casefold() for row in table.preview[:20] if row[place:]}
        if first_cells - {""} and first_cells.isdisjoint(_HEMISPHERES[field]):
            continue
        cells = [cell.casefold() for cell in table.cells(place)]
        if sum(cell in _HEMISPHERES[field] for cell in cells) > 0.8 * len(cells):
            of_axis, rest = _suffix(table, place, field)
            guessed = guess_field(table.header[place], None)
            other = (guessed and guessed.field != field) or re.search("wind|cur|swell|sea", rest)
            named = of_axis or re.fullmatch(r"[nsew] ?[nsew]|hemi.*|north south|east west", rest)
            if named or (place in beside and not other):
                return place
    return None


def is_position_part(table: Table, field: str, place: int) -> bool:
    """Whether a column holds only the minutes, the seconds or the hemisphere of a position."""
    cells = [cell.casefold() for cell in table.cells(place)]
    named = re.fullmatch(f"{_MINUTES}|{_SECONDS}", _suffix(table, place, field)[1])
    return bool(named) or (bool(cells) and set(cells) <= set(_HEMISPHERES[field]))


def position_columns(table: Table, field: str, degrees: int) -> list[int]:
    """The column `degrees`, then those with its minutes, seconds and hemisphere, if it has any."""
    parts = [degrees]
    for pattern in (_MINUTES, _SECONDS):
        place = _part(table, field, parts[-1], pattern) if _is_whole(table, parts[-1]) else None
        if place is None or place in parts:
            break
        parts.append(place)
    hemisphere = _hemisphere(table, field, parts)
    return parts if hemisphere is None else [*parts, hemisphere]
