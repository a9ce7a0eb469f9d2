"""The map: a TOML file that says what a log's columns hold."""

import datetime
import re
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from stream.inputs.decoding.config_files import read_config_as, unknown_key
from stream.inputs.mapping.units import FIELD_UNITS, TEXT_FIELDS
from twin.errors import InputError
from twin.wire import Incoming, ShipId

Names = str | tuple[str, ...]
Codes = tuple[float | str, ...]
Density = Annotated[float, Meta(ge=300, le=1200)]  # from LNG to the heaviest residual fuel
DateOrder = Literal["day_first", "month_first", "year_first"]

MAPPABLE = (*FIELD_UNITS, *TEXT_FIELDS, "ship_id")


def names(given: Names) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else given


class FieldSource(Struct, frozen=True, kw_only=True):
    """Where one field comes from."""

    column: Names = ()  # several are joined as text, like degrees and their hemisphere
    sum: tuple[str, ...] = ()
    mean: tuple[str, ...] = ()
    east_north: tuple[str, str] | None = None  # the two components of a wind
    unit: str | None = None
    scale: float = 1.0
    counter: bool = False
    density_kg_m3: Density | None = None
    missing: Codes = ()

    def __post_init__(self) -> None:
        if sum(map(bool, (self.column, self.sum, self.mean, self.east_north))) != 1:
            raise InputError("give exactly one of column, sum, mean and east_north")

    @property
    def terms(self) -> list[tuple[str, ...]]:
        """The columns of each value that goes into the field."""
        several = self.sum or self.mean or self.east_north
        return [(name,) for name in several] if several else [names(self.column)]


class TimeSource(Struct, frozen=True, kw_only=True):
    column: Names = ()  # one, or the date and the time of day
    zone: str | None = None
    order: DateOrder | None = None
    format: str | None = None  # for strptime
    at: str | None = None  # the time of day, where rows have only a date
    date: datetime.date | None = None  # the first day, where a log has only times of day


class LogMap(Incoming, frozen=True, kw_only=True):
    ship_id: ShipId | None = None
    mmsi: str | None = None
    encoding: str | None = None
    separator: Annotated[str, Meta(max_length=5)] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    missing: Codes = ()
    ignore: tuple[str, ...] = ()
    density_kg_m3: Density | None = None
    transducer_depth_m: Annotated[float, Meta(ge=0, le=35)] | None = None
    channels: tuple[str, ...] = ()  # ISO 19848 channel lists
    time: TimeSource = TimeSource()
    columns: dict[str, str | FieldSource] = msgspec.field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.mmsi is not None and not re.fullmatch("[0-9]{7,9}", self.mmsi):
            raise InputError("an MMSI has nine digits")
        for field in self.columns:
            if field == "time":
                raise InputError('name the time\'s column under [time], as column = "..."')
            if field not in MAPPABLE:
                raise unknown_key(field, list(MAPPABLE), "columns.")

    @property
    def column_names(self) -> list[str]:
        mapped = [name for s in self.sources.values() for term in s.terms for name in term]
        return [*names(self.time.column), *mapped]

    @property
    def sources(self) -> dict[str, FieldSource]:
        return {
            field: FieldSource(column=given) if isinstance(given, str) else given
            for field, given in self.columns.items()
        }


def read_map(path: Path | str | None) -> LogMap:
    """The map in a TOML or JSON file, or an empty one for None. Raises InputError."""
    if path is None:
        return LogMap()
    found = read_config_as(Path(path), LogMap)
    beside = (str(Path(path).parent / name) for name in found.channels)
    return msgspec.structs.replace(found, channels=tuple(beside))
