"""Dates and times as people write them. A date that can be read in two ways is refused."""

import calendar
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import cached_property, lru_cache
from itertools import groupby
from zoneinfo import ZoneInfo

from stream.core.limits import YEARS
from stream.inputs.decoding.diagnostics import Diagnostics, quoted
from stream.inputs.mapping.log_map import DateOrder, TimeSource
from stream.inputs.mapping.rows import EPOCH
from stream.inputs.tables.numbers import tidy
from twin.errors import InputError
from twin.units import DAY_S

_MICROSECOND = timedelta(microseconds=1)
_NAIVE_EPOCH = EPOCH.replace(tzinfo=None)
_SERIAL_EPOCH = _NAIVE_EPOCH - timedelta(25569)  # day 0 of spreadsheets
_MONTHS = [name.upper() for name in calendar.month_name]
_DATE = re.compile(
    r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? +)?"
    r"(\d{1,4}|[A-Z]{3,9})(?:ST|ND|RD|TH)?([-/. 年]+)(\d{1,2}|[A-Z]{3,9})(?:ST|ND|RD|TH)?"
    r"[-/., 月]+(\d{4}|\d{1,2})(?!\d)[.日]?(?:[T ,_]+(.*)|Z)?"
)
_CLOCK = re.compile(
    r"(?:(\d{1,2})[:.H](\d\d)(?:[:.](\d\d))?|(\d\d)(\d\d)(\d\d)?)(?:[.,](\d+))?"
    r" *(AM|PM)? *(LT|(?:Z|UTC|GMT)? *(?:[-+]\d\d?:?(?:\d\d)?)?)"
)
_MIDNIGHT = re.compile(r"[T ]0?0:00(?::00(?:\.0+)?)?\s*$| 12:00(?::00)? ?AM")
_PLAIN_CLOCK = re.compile(r"([01][0-9]|2[0-3])(:[0-5][0-9]){1,2}")
_OFFSET = re.compile(r"(?:Z|UTC|GMT)? *(?:([-+])(\d\d??):?(\d\d)?)?")
_ROW_OFFSET = re.compile(r"(?:UTC|GMT|ZD)? *([-+]?) ?(\d\d??)(?::?(\d\d)(?::00)?|[.,](\d+))? ?H?")
# What Go, Java and JavaScript print after an offset: `+0000 UTC`, `+01:00[Europe/Oslo]`.
_AFTER_OFFSET = re.compile(r"(?<=:\d\d)([.,\d]* ?(?:GMT)?[-+]\d\d:?\d\d) ?(?:[A-Z(\[]|[-+]\d).*")
# Counts of 100 ns: where each starts, and its values from 1991 to 2100.
_TICKS = {
    ".NET ticks": (_NAIVE_EPOCH.replace(year=1), range(628 * 10**15, 663 * 10**15)),
    "Windows file times": (_NAIVE_EPOCH.replace(year=1601), range(123 * 10**15, 158 * 10**15)),
}


def zone_named(name: str) -> tzinfo:
    """The zone called `+08:00`, `UTC` or `Europe/Oslo`. Raises InputError."""
    try:
        if found := _OFFSET.fullmatch(name.upper()):
            offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
            return timezone(-offset if found[1] == "-" else offset)
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"{quoted(name)} is not a zone like +08:00 or Europe/Oslo") from None


@lru_cache(256)
def row_zone(cell: str, west_positive: bool = False) -> tzinfo:
    """The zone in a row's own cell: `+8`, `-3.5`, `UTC+05:30` or a name. Raises ValueError."""
    text = tidy(cell)
    found = _ROW_OFFSET.fullmatch(text.upper())
    try:
        if not found:
            return zone_named(text or "?")
    except InputError:
        raise ValueError(cell) from None
    sign, whole, minutes, decimals = found.groups("")
    # 5.30 can only mean five and a half hours: no zone is 18 minutes off the hour.
    minutes = minutes or (decimals if decimals in ("30", "45") else "")
    hours = int(whole) + (int(minutes) / 60 if minutes else float(f"0.{decimals or 0}"))
    if hours > 14 or hours % 0.25:
        raise ValueError(cell)
    return timezone(timedelta(hours=-hours if (sign == "-") != west_positive else hours))


def time_of_day(text: str) -> tuple[timedelta, tzinfo | None]:
    """The time since midnight, and the zone if `text` has one. Raises ValueError."""
    found = _CLOCK.fullmatch(text)
    if not found:
        raise ValueError(text)
    hour, minute, second = (int(found[i] or found[i + 3] or 0) for i in (1, 2, 3))
    fraction = float(f"0.{found[7] or 0}")
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 60:
        raise ValueError(text)
    if (found[8] and hour > 12) or (fraction and not (found[3] or found[6])):
        raise ValueError(text)
    if found[8]:
        hour = hour % 12 + 12 * (found[8] == "PM")
    try:
        zone = zone_named(found[9]) if found[9] not in ("", "LT") else None
    except InputError:
        raise ValueError(text) from None
    return timedelta(0, 3600 * hour + 60 * minute + second + fraction), zone


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    return next((i for i, name in enumerate(_MONTHS) if name.startswith(text)), 0)


@lru_cache(1024)
def _day(parts: tuple[str, ...], order: DateOrder) -> datetime:
    places = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}[order]
    year, month, day = (parts[place] for place in places)
    if len(year) not in (2, 4):
        raise ValueError(year)
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    return datetime.combine(date(century + int(year), _month(month), int(day)), _NAIVE_EPOCH.time())


def _plain_order(parts: tuple[str, ...]) -> DateOrder | None:
    if parts[0].isalpha():
        return "month_first"
    return "year_first" if len(parts[0]) == 4 else "day_first" if parts[1].isalpha() else None


def _order_of(cells: Iterable[str]) -> DateOrder:
    """The one order in which a column's dates make sense."""
    distinct = (next(run) for _, run in groupby(cells, lambda cell: cell[:12]))
    found = filter(None, (_DATE.match(tidy(cell).upper()) for cell in distinct))
    dates = {m.group(1, 3, 4): m[2] for m in found if not _plain_order(m.group(1, 3, 4))}
    days: dict[DateOrder, list[datetime]] = {"day_first": [], "month_first": [], "year_first": []}
    for order, valid in days.items():
        for parts, mark in dates.items():
            with suppress(ValueError):
                # No country writes the month first with dots.
                if order != "month_first" or "." not in mark or int(parts[1]) > 12:
                    valid.append(_day(parts, order))
    day_first, month_first, year_first = days.values()
    order = "day_first" if len(day_first) >= len(month_first) else "month_first"
    best = days[order]
    if not best and not year_first:
        return order
    parts, mark = next(iter(dates.items()))
    example = quoted(mark.join(parts))
    if len(year_first) >= len(best) and (not best or _span(year_first) < _span(best)):
        raise InputError(
            f'a date like {example} may start with its year. Put order = "year_first", '
            '"day_first" or "month_first" under [time] in a map'
        )
    rival = month_first if order == "day_first" else day_first
    # One slip among dates that fit both orders must not decide it.
    slip = len(rival) == len(best) - 1 > 1 and _span(rival) < _span(best)
    if rival != best and (len(rival) == len(best) or slip):
        raise InputError(
            f"the date {example} is ambiguous: it may have the day or the month first. Put "
            'order = "day_first" or "month_first" under [time] in a map'
        )
    return order


def _span(days: list[datetime]) -> timedelta:
    return max(days) - min(days)


def _from_number(text: str) -> datetime:
    """A compact date, a spreadsheet's serial day, or POSIX time from seconds to nanoseconds."""
    if re.fullmatch(r"(19|20)\d{6}(\d{4}|\d{6})?", text):
        return datetime.fromisoformat(f"{text[:8]}T{text[8:] or '00'}")
    value = float(text.replace(",", "."))
    if 20_000 < value < 80_000:
        seconds = value * DAY_S
        whole = abs(seconds - round(seconds)) < 0.05  # as near as six decimals of a day come
        return _SERIAL_EPOCH + timedelta(0, round(seconds, 0 if whole else 3))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 < value / per_second < 4e9:
            return EPOCH + timedelta(0, value / per_second)
    raise ValueError(text)


class TimeParser:
    """Reads one table's times. `column` gives all its date cells, to settle ambiguous ones."""

    def __init__(
        self, timing: TimeSource, column: Callable[[], Iterable[str]], diagnostics: Diagnostics
    ) -> None:
        self.only_dates = True
        self._timing = timing
        self._column = column
        self._diagnostics = diagnostics
        self._zone = zone_named(timing.zone) if timing.zone else None
        self._previous_us = 0
        self._backward = False
        self._warned = False
        self._days: dict[str, str] = {}  # the last date met, as written and in ISO 8601
        self._days_passed = 0
        self._previous_clock = timedelta()
        try:
            self._at = time_of_day(timing.at.upper())[0] if timing.at else timedelta()
        except ValueError:
            raise InputError(f"time.at is {quoted(timing.at)}, not a time like 12:00") from None

    @cached_property
    def _order(self) -> DateOrder:
        order = self._timing.order or _order_of(self._column())
        if not self._timing.order:
            self._diagnostics.notice(f"dates were read with the {order.replace('_', ' ')}")
        return order

    def _on_given_date(self, first: date, text: str) -> datetime:
        clock, zone = time_of_day(text)
        self._days_passed += self._previous_clock - clock > timedelta(hours=12)
        self._previous_clock = clock
        midnight = datetime.combine(first, _NAIVE_EPOCH.time(), zone)
        return midnight + timedelta(self._days_passed) + clock

    def _moment(self, text: str) -> datetime:
        if self._timing.format:
            return datetime.strptime(text.strip(), self._timing.format)  # noqa: DTZ007
        if text[4:5] == "-" and text[13:14] in (":", ""):
            try:
                return datetime.fromisoformat(text)
            except ValueError:
                pass
        head, _, tail = text.partition(" ")
        if head in self._days and _PLAIN_CLOCK.fullmatch(tail):
            return datetime.fromisoformat(self._days[head] + tail)
        if len(text) == 18 and text.isdecimal():
            for name, (start, values) in _TICKS.items():
                if int(text) in values:
                    self._diagnostics.notice(f"times were read as {name}")
                    return start + int(text) // 10 * _MICROSECOND
        text = _AFTER_OFFSET.sub(r"\1", tidy(text).upper())
        if found := _DATE.fullmatch(text):
            parts = found.group(1, 3, 4)
            day = _day(parts, _plain_order(parts) or self._order)
            if found[5] == tail:
                self._days = {head: f"{day:%Y-%m-%d}T"}
            clock, zone = time_of_day(found[5] or "00:00")
            return (day + clock).replace(tzinfo=zone)
        if self._timing.date and _CLOCK.fullmatch(text):
            return self._on_given_date(self._timing.date, text)
        return datetime.fromisoformat(text) if text[8:9] == "T" else _from_number(text)

    def _joined(self, day: str, clock: str) -> datetime:
        if self._timing.format:
            return self._moment(f"{day.strip()} {clock.strip()}")
        text = re.sub(r"^\d{4}-\d\d-\d\d[ T]", "", tidy(clock).upper())  # a workbook's day 0
        if re.fullmatch(r"0([.,]\d{3,}|[.,]\d)?|\d[.,]\d+E-\d+", text):  # a share of the day
            since, zone = timedelta(0, round(float(text.replace(",", ".")) * DAY_S)), None
        else:
            since, zone = time_of_day(text.zfill(len(text) + len(text) % 2 * text.isdecimal()))
        return datetime.combine(self._moment(day), _NAIVE_EPOCH.time(), zone) + since

    def _local_us(self, moment: datetime, zone: tzinfo) -> int:
        """POSIX microseconds of a local time. The rows' order settles an hour that repeats."""
        first, second = (
            (moment.replace(tzinfo=zone, fold=fold) - EPOCH) // _MICROSECOND for fold in (0, 1)
        )
        if first >= second:
            self._backward = first < self._previous_us
        elif second < self._previous_us if self._backward else first <= self._previous_us:
            first = second
        self._previous_us = first
        return first

    @cached_property
    def _has_clocks(self) -> bool:
        """Whether any row has a time of day. If none has, 00:00 is how a workbook shows a date."""
        return any(
            re.search(r"\d:\d\d", cell) and not _MIDNIGHT.search(cell) for cell in self._column()
        )

    def microseconds(self, text: str, clock: str | None = None, zone: str | None = None) -> int:
        """POSIX time in microseconds. Raises ValueError if the cells give none.

        Args:
            text: The cell with the date, or with the whole time.
            clock: The cell with the time of day, if that has its own column.
            zone: The cell with the row's zone, if there is such a column.
        """
        moment = self._moment(text) if clock is None else self._joined(text, clock)
        if moment.year not in YEARS:
            raise ValueError(text)
        if moment.hour or moment.minute or moment.second or moment.tzinfo:
            self.only_dates = False
        elif self._at and self.only_dates and clock is None and not self._has_clocks:
            moment += self._at
        if moment.tzinfo:
            return (moment - EPOCH) // _MICROSECOND
        if zone is not None:
            return self._local_us(moment, row_zone(zone, self._timing.zone_sign == "west_positive"))
        if self._zone not in (None, UTC):
            return self._local_us(moment, self._zone or UTC)
        if not self._zone and not self._warned:
            self._warned = True
            self._diagnostics.notice(
                "times with no zone were taken as UTC: a map can give their zone"
            )
        return (moment - _NAIVE_EPOCH) // _MICROSECOND
