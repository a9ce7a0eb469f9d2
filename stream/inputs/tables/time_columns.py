"""Finds the columns that give a row's time: the date, the time of day and the zone."""

import re

from msgspec.structs import replace

from stream.inputs.mapping.log_map import TimeSource, names
from stream.inputs.tables.guesses import words
from stream.inputs.tables.table import Table

TIME_KEYS = ("time", "timestamp", "datetime", "basedatetime", "date")
_DAY = (
    r"(?:\d{1,4}([-/.])\w{1,9}\1\d{1,4}|\d\d? [A-Za-z]{3,9},? \d{2,4}|[A-Za-z]{3,9} \d\d?, \d{4})"
)
_MOMENT = re.compile(rf"\s*(?:{_DAY}(?:[T ,]+\d\d?[:.]?\d\d.{{0,40}})?|1\d{{9}}(?:\d{{3}})*)\s*")
_DATED = re.compile(r"\d[-/ ]\w+[-/ ]\d|\d\.\d+\.\d{4}|\d{8}")
_TIMED = re.compile(r".*\d[T ,]+(?!00:00(?::00)?$)\d\d?:\d\d")
_CLOCK = re.compile(r"(?:\d{4}-\d\d-\d\d )?\d\d?:\d\d|\d{3,4} ?(?:LT|Z|UTC)?$")
_ZONE_NAME = re.compile(
    r"(?:ships? |local )?(?:(?:time ?)?zone|tz)(?: offset| diff\w*)?(?: (?:h|hrs?|hours|utc|gmt))*$"
    r"|(?:utc|gmt|time) ?(?:offset|diff\w*)|(?:offset|diff\w*) (?:to |from )?(?:utc|gmt)"
)
# A navigator's zone description is what is added to the ship's time to give UTC.
_ZONE_DESCRIPTION = re.compile(r"\bzd$|zone desc")
_OFFSET = re.compile(r"(?i)(?:utc|gmt|z|zd)? *(?:[-+\u2212]? ?\d[\d:.,]{0,5})? ?h?$|\w+/\w+")
_IS_UTC = re.compile(r"\b(?:utc|gmt|zulu)\b|utc$")
_NOT_THE_ROWS_TIME = re.compile(
    r"\b(?:eta|etd|steam\w*|run\w*|elapsed|since|hours|duration|stop\w*|zone|diff\w*|offset)\b"
)


def is_moment(cell: str) -> bool:
    """Whether a cell looks like a date, with or without a time of day, or like POSIX time."""
    return len(cell) < 80 and bool(_MOMENT.fullmatch(cell))


def _all_match(pattern: re.Pattern[str], table: Table, place: int) -> bool:
    cells = table.cells(place)[:20]
    return sum(bool(pattern.match(cell)) for cell in cells) > 0.8 * len(cells)


def _clock_beside(table: Table, date: str) -> tuple[str, ...]:
    """The column with the time of day, where the column `date` has only dates."""
    own = table.place(date)
    if any(_TIMED.match(cell) for cell in table.cells(own)):
        return ()
    found = []
    for place, name in enumerate(map(words, table.header)):
        timely = re.search(r"time|\b(?:lt|smt|utc|gmt)\b", name) or (
            place == own + 1 and ":" in "".join(table.cells(place)[:1])
        )
        if place != own and timely and not _NOT_THE_ROWS_TIME.search(name):
            found += [place] * _all_match(_CLOCK, table, place)
    # A date in UTC goes with a time in UTC, and any other with the ship's time.
    in_utc = bool(_IS_UTC.search(words(date)))
    found.sort(key=lambda place: bool(_IS_UTC.search(words(table.header[place]))) != in_utc)
    return tuple(map(table.reference, found[:1]))


def _by_name(table: Table) -> tuple[str, ...]:
    time = table.named(*(name for k in TIME_KEYS for name in (k + "utc", "utc" + k, k)), "utc")
    date = table.named("dateutc", "utcdate", "date")
    if time is None:
        return ()
    if time == date:
        return date, *_clock_beside(table, date)
    has_date = any(map(_DATED.search, table.cells(table.place(time))[:20]))
    return (date, time) if date and not has_date else (time,)


def _by_content(table: Table) -> tuple[str, ...]:
    dated = [p for p in range(len(table.header)) if _all_match(_MOMENT, table, p)]
    dated.sort(
        key=lambda place: (
            bool(_NOT_THE_ROWS_TIME.search(name := words(table.header[place]))),
            not any(map(_TIMED.match, table.cells(place))),
            not _IS_UTC.search(name),
        )
    )
    if dated:
        first = table.reference(dated[0])
        return first, *_clock_beside(table, first)
    named = [p for p, name in enumerate(table.header) if re.search("time|epoch", words(name))]
    return tuple(map(table.reference, named[:1]))


def _with_zone_column(table: Table, time: TimeSource) -> TimeSource:
    if not time.zone_column and not time.zone and not _IS_UTC.search(words(names(time.column)[-1])):
        for place in range(len(table.header)):
            name = words(table.names_of(place)[-1])
            named = _ZONE_NAME.match(name) or _ZONE_DESCRIPTION.search(name)
            if named and _all_match(_OFFSET, table, place):
                time = replace(time, zone_column=table.reference(place))
                break
    if (
        time.zone_column
        and not time.zone_sign
        and _ZONE_DESCRIPTION.search(words(time.zone_column))
    ):
        return replace(time, zone_sign="west_positive")
    return time


def time_source(table: Table, given: TimeSource, guess: bool = False) -> TimeSource:
    """The map's time settings, `given`, completed with columns found by their usual names.

    With `guess`, or in a table with no header, they are also found by what their cells look like.
    """
    column = names(given.column) or _by_name(table)
    if not column and (guess or table.header[:1] == ["#1"]):
        column = _by_content(table)
    return _with_zone_column(table, replace(given, column=column)) if column else given
