"""Works out where each telemetry field comes from: the map, and then the columns' own names."""

from msgspec.structs import replace

from stream.inputs.mapping.log_map import MAPPABLE, FieldSource, LogMap, names
from stream.inputs.tables import ovd
from stream.inputs.tables.positions import position_columns
from stream.inputs.tables.ships import column_with, ship_columns
from stream.inputs.tables.table import Table, key

_DEGREES = ("", "deg", "degree", "degrees")
# Names that can mean only one thing, and so need no map either.
_ALIASES = {
    "lat": tuple(name + end for end in _DEGREES for name in ("lat", "latitude")),
    "lon": tuple(name + end for end in _DEGREES for name in ("lon", "longitude", "long", "lng")),
    "draught_m": ("draftm",),
}
# In a table with an MMSI, these names have AIS's own units.
_AIS_NAMES = {
    "sog_kn": ("sog",),
    "cog_deg": ("cog",),
    "heading_deg": ("heading", "trueheading"),
    "draught_m": ("draught", "draft"),
}
# What AIS sends for "not available" (ITU-R M.1371).
_AIS_CODES = {"lon": 181, "sog_kn": 102.3, "cog_deg": 360, "heading_deg": 511, "draught_m": 0}


def _is_ais(table: Table, log_map: LogMap) -> bool:
    ignored = set(map(key, log_map.ignore))
    return any("mmsi" in own and own not in ignored for own in table.keys)


def completed(table: Table, log_map: LogMap, field: str, source: FieldSource) -> FieldSource:
    """`source` with what the table shows it to lack: a position's other columns, or AIS's codes."""
    if field in ("lat", "lon") and len(names(source.column)) == 1:
        degrees = table.place(names(source.column)[0])
        ignored = {place for name in log_map.ignore for place in table.places(name)}
        parts = [p for p in position_columns(table, field, degrees) if p not in ignored - {degrees}]
        if len(parts) > 1:
            source = replace(source, column=tuple(map(table.reference, parts)))
    code = _AIS_CODES.get(field)
    if code is not None and code not in source.missing and _is_ais(table, log_map):
        source = replace(source, missing=(*source.missing, code))
    return source


def field_sources(
    table: Table, log_map: LogMap, wanted_ship: str | None = None
) -> dict[str, FieldSource]:
    """The source of each field that the table has, in the order of the telemetry fields.

    Args:
        wanted_ship: Where several columns name ships, the one that has this name is used.
    """
    found = log_map.sources
    taken = {
        place for name in (*log_map.column_names, *log_map.ignore) for place in table.places(name)
    }
    if ovd.is_ovd(table):
        for field, source in ovd.ovd_sources(table).items():
            if not taken.intersection(table.place(name) for name in source.column_names):
                found.setdefault(field, source)
        taken.update(place for name in ovd.OTHER_MEANING for place in table.places(name))
    ais_names = _AIS_NAMES if _is_ais(table, log_map) else {}
    for field in MAPPABLE:
        keys = (key(field), *_ALIASES.get(field, ()), *ais_names.get(field, ()))
        free = [k for k in keys if not taken.intersection(table.places(k))]
        if field not in found and field != "ship_id" and (name := table.named(*free)):
            found[field] = FieldSource(column=name)
    time = [table.place(name) for name in names(log_map.time.column)]
    if "ship_id" not in found and (ships := ship_columns(table, time[-1] if time else None, taken)):
        found["ship_id"] = FieldSource(
            column=table.reference(column_with(table, ships, wanted_ship))
        )
    return {f: completed(table, log_map, f, found[f]) for f in MAPPABLE if f in found}
