"""Drafts a map of a table. Each guess is marked, and the unit of fuel or wind is never guessed."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import msgspec
import numpy as np
from msgspec.structs import replace

from stream.inputs.decoding.diagnostics import Diagnostics, file_context
from stream.inputs.file_kinds import FileKind, detect_kind
from stream.inputs.mapping.log_map import MAPPABLE, FieldSource, LogMap, TimeSource, names
from stream.inputs.mapping.units import CONSUMER_FIELDS, FIELD_UNITS, UNKNOWN, known_unit
from stream.inputs.tables import numbers
from stream.inputs.tables.guesses import FieldGuess, grades_in, guess_field, words
from stream.inputs.tables.header import find_table
from stream.inputs.tables.iso19848 import iso_table
from stream.inputs.tables.positions import is_position_part
from stream.inputs.tables.profile import ColumnProfile
from stream.inputs.tables.sources import completed, field_sources
from stream.inputs.tables.table import Table
from stream.inputs.tables.tagged import pivoted, tag_columns
from stream.inputs.tables.time_columns import time_source
from stream.inputs.tables.times import TimeParser
from twin.errors import InputError

_FORE_AND_AFT = (r"\b(for|fore|forward|fwd|bow|f)\b", r"\b(aft|astern|stern|a)\b")
_GRADE_OR_NUMBER = r"\b\w*(fo|mdo|mgo|lng)\b|\d|\b(port|stbd|starboard|ps|sb)\b"
_GUESSED_DENSITY_KG_M3 = 900


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _try_time(parser: TimeParser, cell: str) -> None:
    """Shows the parser a cell. Only an ambiguous date is an error."""
    try:
        parser.microseconds(cell)
    except InputError:
        raise
    except (ValueError, OverflowError):
        return


def _time_lines(table: Table, time: TimeSource) -> Iterator[str]:
    yield "[time]"
    if not (columns := names(time.column)):
        yield f'column = "{UNKNOWN}"  # FILL IN: the time, or [the date, the time of day]'
        return
    yield f"column = {_toml(columns[0] if len(columns) == 1 else columns)}"
    place, diagnostics = table.place(columns[0]), Diagnostics()
    for order in (None, "day_first"):  # with any order, an ambiguous date shows its time of day
        parser = TimeParser(TimeSource(order=order), partial(table.all_cells, place), diagnostics)
        try:
            for cell in table.cells(place):
                _try_time(parser, cell)
            break
        except InputError:
            yield f'order = "{UNKNOWN}"  # FILL IN: "day_first", "month_first" or "year_first"'
    if parser.only_dates and len(columns) == 1:
        yield 'at = "12:00"  # GUESSED: the rows have only a date'
    if time.zone_column:
        sign = "a zone description, so -8 is" if time.zone_sign else "an offset, so +8 is"
        yield f"zone_column = {_toml(time.zone_column)}  # GUESSED: {sign} 8 hours ahead of UTC"
    elif zone := re.search(r"(?:UTC|GMT) *([-+]\d[\d:]*)?", " ".join(columns), re.IGNORECASE):
        yield f'zone = "{zone[1] or "UTC"}"'
    elif parser.only_dates or any("no zone" in notice for notice in diagnostics.notices):
        yield 'zone = "UTC"  # GUESSED: or one like "+08:00" or "Europe/Oslo"'


def _terms(table: Table, field: str, guesses: dict[int, FieldGuess]) -> FieldSource:
    """Which of the columns that look like `field` make it, and how."""
    name = {place: words(table.header[place]) for place in guesses}
    first = next(iter(guesses))
    ends = [[p for p in guesses if re.search(end, name[p])][:1] for end in _FORE_AND_AFT]
    if field == "draught_m" and all(ends) and ends[0] != ends[1]:
        return FieldSource(mean=tuple(map(table.reference, ends[0] + ends[1])))
    # Names that differ only in the grade of fuel, or in the engine's number or side.
    stems = {place: re.sub(_GRADE_OR_NUMBER, "", name[place]).split() for place in guesses}
    alike = sorted(p for p in guesses if (stems[p], guesses[p]) == (stems[first], guesses[first]))
    if len(alike) > 1 and ("fuel" in field or "power" in field):
        return FieldSource(sum=tuple(map(table.reference, alike)))
    if len(alike) > 1 and field == "shaft_rpm":
        return FieldSource(mean=tuple(map(table.reference, alike)))
    return FieldSource(column=table.reference(first))


def _with_unit(
    profile: ColumnProfile, place: int, guess: FieldGuess, source: FieldSource
) -> tuple[FieldSource, str]:
    """`source` with its unit, and the remark that says what the user must check."""
    (field, unit), remark = guess, "GUESSED"
    if unit is None and field in ("lat", "lon"):
        unit = "deg.min" if numbers.counts_in_minutes(profile.values(place)) else None
    elif unit is None and "fuel" in field:
        unit, remark = UNKNOWN, "FILL IN the unit: kg/h, t/day, l/h, or t for a report's total"
    elif unit is None and "wind_speed" in field:
        unit, remark = UNKNOWN, "FILL IN the unit: kn, m/s, km/h or beaufort"
    elif unit is None:
        unit, remark = FIELD_UNITS[field], "GUESSED, and so is the unit"
    source, known = replace(source, unit=unit), known_unit(field, unit or "")
    named_counter = re.search("count|acc|cum", words(profile.table.header[place]))
    if known and known.amount and (named_counter or profile.keeps_rising(place)):
        source = replace(source, counter=True)
    if known and known.volume:
        source = replace(source, density_kg_m3=_GUESSED_DENSITY_KG_M3)
        remark += ", and so is the density"
    return source, remark


def _guesses(profile: ColumnProfile, taken: set[int]) -> dict[str, dict[int, FieldGuess]]:
    """For each field, the free columns that look like it, the likeliest first."""
    table, found = profile.table, []
    for place, name in enumerate(table.header):
        about = f"{name} {table.notes[place]}" if table.notes else name
        guess = guess_field(about, table.unit(place))
        if guess and place not in taken and profile.is_filled(place):
            if guess.field in ("lat", "lon") and is_position_part(table, guess.field, place):
                continue
            unlikely = (
                profile.is_flag(place),
                bool(re.search("total", words(name))) and "fuel" in guess.field,
            )
            found.append((unlikely, place, guess))
    by_field: defaultdict[str, dict[int, FieldGuess]] = defaultdict(dict)
    for _, place, guess in sorted(found):
        by_field[guess.field][place] = guess
    return by_field


def _line(field: str, source: FieldSource, remarks: list[str]) -> str:
    blank = FieldSource(column="?")
    held = {
        k: v for k, v in msgspec.structs.asdict(source).items() if v not in ((), getattr(blank, k))
    }
    if source.column:
        held["column"] = (
            names(source.column)[0] if len(names(source.column)) == 1 else source.column
        )
    if list(held) == ["column"] and isinstance(held["column"], str) and not remarks:
        return f"{field} = {_toml(held['column'])}"
    inline = ", ".join(f"{key} = {_toml(value)}" for key, value in held.items())
    return f"{field} = {{ {inline} }}" + f"  # {'. '.join(remarks)}" * bool(remarks)


def _column_lines(table: Table, log_map: LogMap, diagnostics: Diagnostics) -> Iterator[str]:
    def places(source: FieldSource | TimeSource) -> list[int]:
        return [table.place(name) for name in source.column_names]

    profile, sources = ColumnProfile(table), field_sources(table, log_map)
    if "fuel" in sources and profile.is_numeric(places(sources["fuel"])[0]):
        del sources["fuel"]  # an amount, and not a grade
    remarks: defaultdict[str, list[str]] = defaultdict(list)
    taken = {*places(log_map.time), *(p for source in sources.values() for p in places(source))}
    guesses = _guesses(profile, taken)
    for field in FIELD_UNITS:
        if field in sources and field in ("lat", "lon"):
            if numbers.counts_in_minutes(profile.values(places(sources[field])[0])):
                sources[field] = replace(sources[field], unit="deg.min")
                remarks[field].append("GUESSED")
        elif field not in sources and field in guesses:
            source = completed(table, log_map, field, _terms(table, field, guesses[field]))
            first = places(source)[0]
            sources[field], remark = _with_unit(profile, first, guesses[field][first], source)
            if field in CONSUMER_FIELDS:
                sources[field] = replace(sources[field], grades=grades_in(source.column_names))
            remarks[field].append(remark)
            taken.update(places(source))
    values = {f: profile.combined(places(s)) for f, s in sources.items() if f in FIELD_UNITS}
    for field, own in values.items():
        codes = [
            c
            for c in profile.codes(field, places(sources[field])[0])
            if c not in sources[field].missing
        ]
        if 0 not in sources[field].missing and (zeros := profile.false_zeros(field, own, values)):
            codes.append(0)
            remarks[field].append(f"CHECK: its {zeros:,} zeros look like missing values")
            diagnostics.notice(f"the zeros of {field} look like missing values, and are so mapped")
        sources[field] = replace(sources[field], missing=(*sources[field].missing, *codes))
    yield "[columns]"
    yield from (
        _line(field, sources[field], remarks[field]) for field in MAPPABLE if field in sources
    )
    yield ""
    like = {place: field for field, guessed in guesses.items() for place in guessed}
    unused = [
        place for place, name in enumerate(table.header) if place not in taken and name.strip()
    ]
    for place in unused:
        name, hint = _toml(table.header[place].strip()), ""
        if place in like:
            hint = f", which also looks like {like[place]}"
        if "fuel" in like.get(place, "") and np.nansum(profile.values(place)) > 0:
            hint += ". CHECK: this fuel is not counted unless it is added to a sum"
            diagnostics.notice(f"{name} looks like fuel, and is not used")
        yield f"# Not used: {name}{hint}"
    if unused:
        diagnostics.notice(f"columns not used: {len(unused)}. The draft ends with their names")


def _lines(table: Table, diagnostics: Diagnostics) -> Iterator[str]:
    log_map = LogMap(time=time_source(table, TimeSource(), guess=True))
    yield from [f"sheet = {_toml(table.sheet.name)}"] if table.sheet.name else []
    yield ""
    yield from _time_lines(table, log_map.time)
    yield ""
    if log_map.time.column and (tagged := tag_columns(table, log_map)):
        yield "[readings]  # GUESSED: each row holds one reading, and [columns] names their tags"
        yield from (f"{k} = {_toml(v)}" for k, v in msgspec.structs.asdict(tagged).items() if v)
        yield ""
        table = pivoted(table, tagged, log_map, diagnostics)
    yield from _column_lines(table, log_map, diagnostics)


def draft_map(paths: Sequence[Path], diagnostics: Diagnostics | None = None) -> str:
    """A map of a log, as TOML for the user to check.

    Args:
        paths: One log, with its channel list if it is ISO 19848.
        diagnostics: Collects what the user should look at first. Without it, that is logged.

    Raises:
        InputError: If the files are not one table.
    """
    kinds = {}
    for path in paths:
        with file_context(path, None):
            kinds[path] = detect_kind(path)
    logs = [path for path, kind in kinds.items() if kind is not FileKind.CHANNELS]
    if len(logs) != 1:
        raise InputError("give one log, with its channel list if it is ISO 19848")
    path, kind = logs[0], kinds[logs[0]]
    with file_context(path, diagnostics) as diagnostics:
        if kind not in (FileKind.TABLE, FileKind.ISO):
            raise InputError(f"it is {kind.value}, which has no columns and needs no map")
        log_map = LogMap(channels=tuple(str(other) for other in kinds if other != path))
        table = (iso_table if kind is FileKind.ISO else find_table)(path, log_map, diagnostics)
        title = f"# A draft map of {_toml(path.name)}. See each GUESSED, CHECK and FILL IN."
        return "\n".join([title, *_lines(table, diagnostics)]).rstrip() + "\n"
