"""An ISO 19848 time series as a table: a column for each channel, a row for each time."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import Struct

from stream.inputs.decoding.diagnostics import Diagnostics, quoted
from stream.inputs.decoding.json_values import json_objects
from stream.inputs.mapping.log_map import MAPPABLE, LogMap
from stream.inputs.tables.sheets import MAX_COLUMNS, Row, Sheet, cell_text
from stream.inputs.tables.table import PREVIEW_ROWS, Table, key
from stream.inputs.tables.tagged import GOOD_QUALITY
from twin.errors import InputError

T = TypeVar("T")


class _Part(Struct, rename=lambda name: name.title().replace("_", "").replace("Id", "ID")):
    """A part of a package, whose JSON keys are the standard's, like DataChannelID."""


class _Ids(_Part):
    local_id: str
    short_id: str = ""


class _Unit(_Part):
    unit_symbol: str = ""


class _Property(_Part):
    name: str = ""
    unit: _Unit | None = None


class _Channel(_Part):
    data_channel_id: _Ids
    property: _Property


class _Channels(_Part):
    data_channel: list[_Channel]


class _Header(_Part):
    ship_id: str = ""


class _ChannelPackage(_Part):
    header: _Header
    data_channel_list: _Channels


class _Tabular(_Part):
    data_channel_id: list[str] = msgspec.field(default_factory=list)
    data_set: list[dict[str, Any]] = msgspec.field(default_factory=list)


class _Series(_Part):
    tabular_data: list[_Tabular] | None = None
    event_data: _Tabular | None = None


class _SeriesPackage(_Part):
    time_series_data: list[_Series]
    header: _Header | None = None


def _package(path: Path, kind: type[T]) -> T:
    document = next((value for _, value in json_objects(path) if value), {})
    try:
        return msgspec.convert(document.get("Package"), kind)
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: this is not the ISO 19848 package expected: {error}") from None


def _points(
    package: _SeriesPackage, diagnostics: Diagnostics
) -> Iterator[tuple[Any, Any, Any, Any]]:
    """Each value's time, channel, value and quality."""
    for series in package.time_series_data:
        for table in series.tabular_data or ():
            ids = table.data_channel_id
            for row in table.data_set:
                values, marks = row.get("Value"), row.get("Quality") or [""] * len(ids)
                if all(
                    isinstance(each, list) and len(each) == len(ids) for each in (values, marks)
                ):
                    for point in zip(ids, values or (), marks, strict=True):
                        yield row.get("TimeStamp"), *point
                else:
                    diagnostics.skip(
                        "data sets that don't fit their channels", quoted(row.get("TimeStamp"))
                    )
        for event in series.event_data.data_set if series.event_data else ():
            get = event.get
            yield get("TimeStamp"), get("DataChannelID"), get("Value"), get("Quality") or ""


def _column_name(aliases: Iterable[str], log_map: LogMap) -> str:
    """Of a channel's name and ids, the one that the map or telemetry uses, or else the first."""
    given = [alias for alias in aliases if alias]
    wanted = {key(name) for name in (*log_map.column_names, *MAPPABLE)}
    return next((alias for alias in given if key(alias) in wanted), given[0] if given else "")


def iso_table(path: Path, log_map: LogMap, diagnostics: Diagnostics) -> Table:
    """The time series in `path`, named and with units by the map's channel lists."""
    package = _package(path, _SeriesPackage)
    ship_id = package.header.ship_id if package.header else ""
    listed: dict[str, _Channel] = {}
    for list_path in log_map.channels:
        described = _package(Path(list_path), _ChannelPackage)
        if not ship_id or described.header.ship_id == ship_id:
            for channel in described.data_channel_list.data_channel:
                ids = channel.data_channel_id
                listed[ids.local_id] = listed[ids.short_id] = channel
    places: dict[str, int] = {}
    by_time: dict[str, dict[int, str]] = {}
    for time, own_id, value, quality in _points(package, diagnostics):
        place = places.setdefault(str(own_id), len(places))
        if str(quality).casefold() in GOOD_QUALITY:
            by_time.setdefault(str(time), {})[place] = cell_text(value)
        else:
            diagnostics.skip(
                "values of bad quality", f"channel {quoted(own_id)}, {quoted(quality)}"
            )
    if len(places) > 4 * MAX_COLUMNS:
        raise InputError(f"it has over {4 * MAX_COLUMNS:,} channels")
    names, units, notes = [], [], []
    for own_id in places:
        known = listed.get(own_id) or _Channel(_Ids(own_id), _Property())
        ids, about = known.data_channel_id, known.property
        names.append(_column_name((own_id, ids.local_id, ids.short_id, about.name), log_map))
        units.append(about.unit.unit_symbol if about.unit else "")
        notes.append(about.name or ids.local_id)

    def rows() -> Iterator[Row]:
        for number, (time, cells) in enumerate(by_time.items(), 1):
            yield number, [time, ship_id, *(cells.get(p, "") for p in range(len(places)))]

    preview = [cells for _, (_, cells) in zip(range(PREVIEW_ROWS), rows(), strict=False)]
    header = ["time", "ship_id", *names]
    return Table(Sheet(rows), header, 0, preview, ["", "", *units], ["", "", *notes])
