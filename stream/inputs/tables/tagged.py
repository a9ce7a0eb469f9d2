"""Tables with one row for each reading, such as `time, tag, value, unit`.

They are pivoted on disk, to a column for each tag and a row for each time.
"""

import difflib
import json
import re
import sqlite3
import weakref
from collections.abc import Iterator
from itertools import groupby, islice
from operator import itemgetter

from stream.inputs.decoding.diagnostics import Diagnostics, NothingRead, quoted
from stream.inputs.mapping.log_map import LogMap, TagColumns, names
from stream.inputs.mapping.units import is_unit
from stream.inputs.tables.sheets import MAX_COLUMNS, Row, Sheet
from stream.inputs.tables.ships import ship_columns
from stream.inputs.tables.table import PREVIEW_ROWS, Table, key
from twin.errors import InputError

# Good in OPC UA, in classic OPC, and in the status flags of IEC 61162.
GOOD_QUALITY = ("", "0", "192", "a", "good", "ok", "valid")
_SIGNALS = "tag signal channel datachannel parameter variable sensor metric point item"
_TAG_KEYS = (
    *(word + end for word in _SIGNALS.split() for end in ("", "name", "id")),
    *("path", "topic", "field", "key", "measurement", "name"),
)
_VALUE_KEYS = ("value", "val", "reading", "tagvalue", "measuredvalue", "numericvalue")
_NUMERIC = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")


def _by_content(table: Table, log_map: LogMap) -> TagColumns | None:
    """In a table with no header: one column of numbers, one of tags, and perhaps one of units."""
    taken = {p for name in (*log_map.column_names, *log_map.ignore) for p in table.places(name)}
    numbers, units, texts = [], [], []
    for place in range(len(table.header)):
        if place not in taken and (cells := table.cells(place)):
            if sum(bool(_NUMERIC.fullmatch(cell)) for cell in cells) > len(cells) / 2:
                numbers.append(place)
            elif any(map(is_unit, set(cells))):
                units.append(place)
            elif len(set(cells)) > 1:
                texts.append(place)
    if len(numbers) != 1 or not texts:
        return None
    if len(texts) > 1:
        raise InputError(
            f"columns #{texts[0] + 1} and #{texts[1] + 1} may each hold the tags: add a header, "
            "or name them in a map, as `readings.tag` and as `columns.ship_id` or `ignore`"
        )
    tag, value, *unit = map(table.reference, (*texts, *numbers, *units[:1]))
    return TagColumns(tag=tag, value=value, unit=unit[0] if unit else None)


def tag_columns(table: Table, log_map: LogMap) -> TagColumns | None:
    """The tag and value columns of a table with a row per reading. None for any other table."""
    if log_map.readings:
        return log_map.readings
    if table.header[:1] == ["#1"]:
        return _by_content(table, log_map)
    tag, value = table.named(*_TAG_KEYS), table.named(*_VALUE_KEYS)
    if not tag or not value or key(value) in map(key, log_map.column_names):
        return None
    unit = table.named("unit", "units", "uom", "engunit", "engunits", "unitofmeasure")
    return TagColumns(tag=tag, value=value, unit=unit, quality=table.named("quality"))


def _kept_columns(table: Table, log_map: LogMap, own: set[int]) -> list[int]:
    """The columns that say when a reading was taken, and on which ship."""
    time = [table.place(name) for name in log_map.time.column_names]
    if ship := log_map.sources.get("ship_id"):
        return [*time, *map(table.place, names(ship.column))]
    ignored = {place for name in log_map.ignore for place in table.places(name)}
    return [*time, *ship_columns(table, None, own | ignored)]


def pivoted(table: Table, columns: TagColumns, log_map: LogMap, diagnostics: Diagnostics) -> Table:
    """Turns a table with a row per reading into one with a column per tag.

    Where the map names tags, only those tags are kept.
    """
    tag, value = table.place(columns.tag), table.place(columns.value)
    unit, quality = (table.place(n) if n else None for n in (columns.unit, columns.quality))
    kept = _kept_columns(table, log_map, {tag, value})
    mapped = [n for f, s in log_map.sources.items() if f != "ship_id" for n in s.column_names]
    wanted = set(map(key, mapped))
    units: dict[str, str] = {}  # by tag, in the order met
    places: dict[str, int | None] = {}

    def readings() -> Iterator[tuple[str, int, int, str]]:
        width = max(tag, value, *kept) + 1
        for line, cells in table.rows():
            extra = table.sheet.separator and "".join(cells[len(table.header) :]).strip()
            if len(cells) < width or extra:
                if "".join(cells).strip() or not cells:
                    diagnostics.skip("rows with too few or too many cells", f"line {line}")
                continue
            cells = cells + [""] * (len(table.header) - len(cells))
            name, stated = cells[tag].strip(), "" if unit is None else cells[unit].strip()
            if name not in places:
                if len(places) >= 25 * MAX_COLUMNS or len(units) >= MAX_COLUMNS:
                    raise InputError(f"{quoted(columns.tag)} holds too many tags: map those needed")
                used = name and (not wanted or key(name) in wanted)
                places[name] = len(units) if used else None
                units.update({name: stated} if used else {})
            if (place := places[name]) is None:
                continue
            if quality is not None and cells[quality].strip().casefold() not in GOOD_QUALITY:
                diagnostics.skip("values of bad quality", f"line {line}, {quoted(cells[quality])}")
                continue
            text = cells[value] if stated == units[name] else f"{cells[value]} {stated}"
            yield json.dumps([cells[p].strip() for p in kept]), line, place, text

    store = sqlite3.connect("", check_same_thread=False)  # a temporary file
    store.execute("CREATE TABLE reading (moment, line, place, text)")
    store.executemany("INSERT INTO reading VALUES (?, ?, ?, ?)", readings())
    store.execute(
        "CREATE TABLE grouped AS SELECT min(line) OVER (PARTITION BY moment) AS first, moment, "
        "place, text FROM reading ORDER BY first, line"
    )
    _add_absent_tags(mapped, units, list(places), diagnostics)

    def rows() -> Iterator[Row]:
        found = store.execute("SELECT first, moment, place, text FROM grouped ORDER BY rowid")
        for (line, moment), group in groupby(found, itemgetter(0, 1)):
            row = [""] * len(units)
            for _, _, place, text in group:
                if row[place]:  # a tag that is logged more often than its time can show
                    yield line, [*json.loads(moment), *row]
                    row = [""] * len(units)
                row[place] = text
            yield line, [*json.loads(moment), *row]

    weakref.finalize(rows, store.close)
    header = [*map(table.reference, kept), *units]
    preview = [cells for _, cells in islice(rows(), PREVIEW_ROWS)]
    sheet = Sheet(rows, encoding_guessed=table.sheet.encoding_guessed)
    return Table(sheet, header, 0, preview, [*[""] * len(kept), *units.values()])


def _add_absent_tags(
    mapped: list[str], units: dict[str, str], tags: list[str], diagnostics: Diagnostics
) -> None:
    """Adds an empty column for each mapped tag with no reading: a sensor may have been off."""
    absent = [name for name in mapped if key(name) not in map(key, units)]
    for name in absent:
        close = difflib.get_close_matches(name, tags, n=1)
        hint = f": did you mean {quoted(close[0])}?" if close else ""
        complaint = f"the map's tag {quoted(name)} has no reading{hint}"
        if len(absent) == len(mapped):
            raise NothingRead(complaint)
        diagnostics.notice(complaint)
        units[name] = ""
