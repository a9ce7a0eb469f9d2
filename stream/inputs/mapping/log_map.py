"""The map: a TOML file that says what a log's columns hold."""

import datetime
import re
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import force_setattr

from stream.inputs.decoding.config_files import read_config_as, unknown_key
from stream.inputs.mapping.units import CONSUMER_FIELDS, FIELD_UNITS, TEXT_FIELDS
from twin.errors import InputError
from twin.physics.fuels import fuel_named
from twin.wire import Incoming, ShipId

Names = str | tuple[str, ...]
Codes = tuple[float | str, ...]
Density = Annotated[float, Meta(ge=300, le=1200)]  # from LNG to the heaviest residual fuel
DateOrder = Literal["day_first", "month_first", "year_first"]

MAPPABLE = (*FIELD_UNITS, *TEXT_FIELDS, "ship_id")
OFF_BOW_FIELDS = ("wind_from_deg", "wave_from_deg")


def names(given: Names) -> tuple[str, ...]:
    """A map's column setting as a tuple of names, whether it was written as one or a list."""
    return (given,) if isinstance(given, str) else given


class FieldSource(Struct, frozen=True, kw_only=True):
    """The columns that one telemetry field comes from, and their unit."""

    column: Names = ()  # several are joined as text, like degrees and their hemisphere
    sum: tuple[str, ...] = ()
    mean: tuple[str, ...] = ()
    east_north: tuple[str, str] | None = None  # the two components of a wind
    unit: str | None = None
    scale: float = 1.0
    counter: bool = False
    density_kg_m3: Density | None = None
    missing: Codes = ()
    grades: tuple[str, ...] = ()  # of fuel, one for each column
    off_bow: bool = False  # a direction that is measured from the bow, and not from north

    def __post_init__(self) -> None:
        if self.grades and (len(self.grades) != len(self.terms) or self.mean or self.east_north):
            raise InputError("give one of `grades` for each column of the sum")
        force_setattr(self, "grades", tuple(fuel_named(name).name for name in self.grades))
        if sum(map(bool, (self.column, self.sum, self.mean, self.east_north))) != 1:
            raise InputError("give exactly one of column, sum, mean and east_north")

    @property
    def terms(self) -> list[tuple[str, ...]]:
        """The column names of each operand of the field's sum, mean or east and north pair.

        A plain field has one operand, which may span columns, as degrees and a hemisphere do.
        """
        several = self.sum or self.mean or self.east_north
        return [(name,) for name in several] if several else [names(self.column)]

    @property
    def column_names(self) -> list[str]:
        """The names of all the columns that the field is read from."""
        return [name for term in self.terms for name in term]


class TimeSource(Struct, frozen=True, kw_only=True):
    """Where a row's time comes from, and how it is written."""

    column: Names = ()  # one, or the date and the time of day
    zone: str | None = None
    zone_column: str | None = None  # for a zone that changes from row to row
    zone_sign: Literal["east_positive", "west_positive"] | None = None
    order: DateOrder | None = None
    format: str | None = None  # for strptime
    at: str | None = None  # the time of day, where rows have only a date
    date: datetime.date | None = None  # the first day, where a log has only times of day

    def __post_init__(self) -> None:
        if self.zone and self.zone_column:
            raise InputError("give zone or zone_column, and not both")

    @property
    def column_names(self) -> list[str]:
        """The names of the columns with the date, the time of day and the zone."""
        return [*names(self.column), *filter(None, [self.zone_column])]


class TagColumns(Struct, frozen=True, kw_only=True):
    """The names of the tag, value, unit and quality columns of a table with a row per reading."""

    tag: str
    value: str
    unit: str | None = None
    quality: str | None = None


class LogMap(Incoming, frozen=True, kw_only=True):
    """The settings that say how to read a log's columns. docs/inputs.md describes each key."""

    ship_id: ShipId | None = None
    pick: str | None = None  # the ship to take from a table of several, as the table names her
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
    readings: TagColumns | None = None
    columns: dict[str, str | FieldSource] = msgspec.field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.mmsi is not None and not re.fullmatch("[0-9]{7,9}", self.mmsi):
            raise InputError("an MMSI has nine digits")
        for field in self.columns:
            if field == "time":
                raise InputError('name the time\'s column under [time], as column = "..."')
            if field not in MAPPABLE:
                raise unknown_key(field, list(MAPPABLE), "columns.")
            if getattr(self.columns[field], "grades", ()) and field not in CONSUMER_FIELDS:
                raise InputError(f"columns.{field} is no fuel, and has no grades")
            if getattr(self.columns[field], "off_bow", False) and field not in OFF_BOW_FIELDS:
                raise InputError(f"off_bow is only for {' and '.join(OFF_BOW_FIELDS)}")

    @property
    def column_names(self) -> list[str]:
        """The names of all the columns that the map mentions."""
        mapped = [name for source in self.sources.values() for name in source.column_names]
        tagged = [self.readings.tag, self.readings.value] if self.readings else []
        return [*self.time.column_names, *tagged, *mapped]

    @property
    def sources(self) -> dict[str, FieldSource]:
        """Each mapped telemetry field's `FieldSource`, also where the map gives only a name."""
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
