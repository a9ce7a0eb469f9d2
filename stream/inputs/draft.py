"""Drafts a map from a table's header. What was guessed is marked, and a fuel's unit never is."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from stream.inputs.decoding.diagnostics import Diagnostics, file_context
from stream.inputs.file_kinds import FileKind, detect_kind
from stream.inputs.mapping.log_map import LogMap, TimeSource
from stream.inputs.mapping.units import FIELD_UNITS, UNKNOWN, known_unit
from stream.inputs.tables import numbers
from stream.inputs.tables.guesses import FieldGuess, guess_field, words
from stream.inputs.tables.header import Table, find_table, sources, time_columns
from stream.inputs.tables.iso19848 import iso_table
from stream.inputs.tables.times import TimeParser
from twin.errors import InputError
from twin.units import Floats

_USUAL_CODES = (-9999, -999.9, -999, -99.99, -99.9, 8888, 9999, 99999)
_FOR_AND_AFT = (r"\b(for|fore|forward|fwd|bow)\b", r"\b(aft|astern|stern)\b")


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _values(table: Table, place: int) -> Floats:
    values = []
    for cell in table.cells(place):
        try:
            values.append(numbers.number(numbers.tidy(cell), None)[0])
        except ValueError:
            continue
    return np.array(values)


def _time_columns(table: Table) -> tuple[str, ...]:
    """By their usual names, or else by what their cells look like."""
    if known := time_columns(table, LogMap()):
        return known

    def first(pattern: str) -> list[str]:
        firsts = ((name.strip(), table.cells(place)[:5]) for place, name in enumerate(table.header))
        return [n for n, cells in firsts if cells and all(re.match(pattern, c) for c in cells)][:1]

    day = r"\w{1,9}[-/ .]\w{1,9}[-/ .,]+\d{1,4}"
    by_name = [name.strip() for name in table.header if re.search("time|epoch", words(name))]
    whole = first(day + r"[T ]+(?!00:00:00$)\d\d?:\d\d")
    dated = first(day + r"\b") and first(day + r"\b") + first(r"\d\d?:\d\d")
    return tuple(whole or dated or by_name[:1])


def _time_lines(table: Table, columns: tuple[str, ...]) -> Iterator[str]:
    yield "[time]"
    if not columns:
        yield f'column = "{UNKNOWN}"  # FILL IN: the time, or [the date, the time of day]'
        return
    yield f"column = {_toml(columns[0] if len(columns) == 1 else columns)}"
    place, diagnostics = table.place(columns[0]), Diagnostics()
    clock = TimeParser(
        TimeSource(), lambda: (r[place] for _, r in table.rows() if place < len(r)), diagnostics
    )
    for cell in table.cells(place)[:20]:
        try:
            clock.microseconds(cell)
        except InputError:
            yield f'order = "{UNKNOWN}"  # FILL IN: "day_first", "month_first" or "year_first"'
            break
        except (ValueError, OverflowError):
            continue
    if clock.only_dates and len(columns) == 1:
        yield 'at = "12:00"  # GUESSED: the rows have only a date'
    if zone := re.search(r"(?:UTC|GMT) *([-+]\d[\d:]*)?", " ".join(columns), re.IGNORECASE):
        yield f'zone = "{zone[1] or "UTC"}"'
    elif clock.only_dates or any("no zone" in notice for notice in diagnostics.notices):
        yield 'zone = "UTC"  # GUESSED: or one like "+08:00" or "Europe/Oslo"'


def _source_line(table: Table, place: int, guessed: FieldGuess, terms: str) -> str:
    field, unit = guessed
    values = _values(table, place)
    steps = np.diff(values)
    parts, doubt = [terms], "GUESSED"
    if unit is None and field in ("lat", "lon"):
        track = np.array([numbers.number(row[place], None)[0] for row in _placed(table, place)])
        unit = "deg.min" if numbers.counts_in_minutes(track) else None
    if unit is None and "fuel" in field:
        unit, doubt = UNKNOWN, "FILL IN the unit: kg/h, t/day, l/h, or t for a report's total"
    elif unit is None and "wind_speed" in field:
        unit, doubt = UNKNOWN, "FILL IN the unit: kn, m/s, km/h or beaufort"
    elif unit is None and field not in ("lat", "lon"):
        unit, doubt = FIELD_UNITS[field], "GUESSED, and so is the unit"
    parts += [f"unit = {_toml(unit)}"] if unit else []
    known = known_unit(field, unit or "")
    rises = len(steps) > 3 and (steps >= 0).mean() > 0.95 and values[-1] != values[0]
    if known and known.amount and (rises or re.search("count|acc|cum", words(table.header[place]))):
        parts.append("counter = true")
    if known and known.volume:
        parts.append("density_kg_m3 = 900")
        doubt += ", and so is the density"
    codes = [code for code in _USUAL_CODES if code in values]
    parts += [f"missing = {codes}"] if codes else []
    return f"{field} = {{ {', '.join(parts)} }}  # {doubt}"


def _placed(table: Table, place: int) -> Iterator[list[str]]:
    for count, (_, row) in enumerate(table.rows()):
        if count > 5000:
            return
        if place < len(row) and re.fullmatch(r"\d+\.\d+ ?[NSEW]?", row[place]):
            yield row


def _terms(table: Table, field: str, places: list[int]) -> tuple[str, list[int]]:
    """How the columns that look like `field` make it, and those of them that are used."""
    name = {place: table.header[place].strip() for place in places}
    ends = [[p for p in places if re.search(end, words(name[p]))][:1] for end in _FOR_AND_AFT]
    if field == "draught_m" and all(ends):
        used = ends[0] + ends[1]
        return f"mean = {_toml([name[place] for place in used])}", used
    # Names that differ only in the grade of fuel, or in the engine's number.
    stems = {p: re.sub(r"\b\w*(hfo|mdo|mgo|sfo|lng)\b|\d", "", words(name[p])) for p in places}
    alike = [place for place in places if stems[place] == stems[places[0]]]
    if len(alike) > 1 and ("fuel" in field or "power" in field):
        return f"sum = {_toml([name[place] for place in alike])}", alike
    return f"column = {_toml(name[places[0]])}", places[:1]


def _column_lines(table: Table, taken: set[int]) -> Iterator[str]:
    yield "[columns]"
    found: defaultdict[str, dict[int, FieldGuess]] = defaultdict(dict)
    own = sources(table, LogMap())
    named = {table.place(source.terms[0][0]): field for field, source in own.items()}
    for place, name in enumerate(table.header):
        about = f"{name} {table.notes[place]}" if table.notes else name
        guessed = guess_field(about, table.unit(place))
        is_own = place in named and named[place] not in ("lat", "lon")
        if place in named and (codes := own[named[place]].missing):
            yield f"{named[place]} = {{ column = {_toml(name.strip())}, missing = {_toml(codes)} }}"
            taken.add(place)
        elif is_own and not (named[place] == "fuel" and len(_values(table, place))):
            yield f"{named[place]} = {_toml(name.strip())}"
            taken.add(place)
        elif guessed and place not in taken and table.cells(place):
            found[guessed.field][place] = guessed
    for field in FIELD_UNITS:
        if field in found and (field not in own or field in ("lat", "lon")):
            terms, used = _terms(table, field, list(found[field]))
            if field in own and len(own[field].terms[0]) > 1:
                terms = f"column = {_toml(own[field].column)}"
            yield _source_line(table, used[0], found[field][used[0]], terms)
            taken.update(used)
    yield ""
    like = {place: field for field, places in found.items() for place in places}
    for place, name in enumerate(table.header):
        if place not in taken and name.strip():
            hint = f", which also looks like {like[place]}" if place in like else ""
            yield f"# Not used: {_toml(name.strip())}{hint}"


def draft_map(paths: Sequence[Path]) -> str:
    kinds = {}
    for path in paths:
        with file_context(path, None):
            kinds[path] = detect_kind(path)
    logs = [path for path, kind in kinds.items() if kind is not FileKind.CHANNELS]
    if len(logs) != 1:
        raise InputError("give one log, with its channel list if it is ISO 19848")
    path, kind = logs[0], kinds[logs[0]]
    with file_context(path, None) as diagnostics:
        if kind not in (FileKind.TABLE, FileKind.ISO):
            raise InputError(f"it is {kind.value}, which has no columns and needs no map")
        log_map = LogMap(channels=tuple(str(other) for other in kinds if other != path))
        table = (iso_table if kind is FileKind.ISO else find_table)(path, log_map, diagnostics)
        columns = _time_columns(table)
        lines = [
            f"# A draft map of {_toml(path.name)}. Check each line marked GUESSED or FILL IN.",
            *([f"sheet = {_toml(table.sheet.name)}"] if table.sheet.name else []),
            "",
            *_time_lines(table, columns),
            "",
            *_column_lines(table, set(map(table.place, columns))),
        ]
    return "\n".join(lines).rstrip() + "\n"
