"""The log abstract of DNV's Operational Vessel Data (OVD) standard, which needs no map.

Its directions of wind and sea are measured from the bow, and so need a heading or a course.
"""

import re

from stream.inputs.mapping.log_map import FieldSource
from stream.inputs.tables.guesses import grades_in
from stream.inputs.tables.table import Table

# Columns that OVD names like a telemetry field, with another meaning.
OTHER_MEANING = ("event", "mode")
# For each field, its columns and their units, the preferred one first. A distance comes before a
# speed because it covers the report's whole period, as the fuel does.
_SINGLE: dict[str, list[tuple[str, str | None]]] = {
    "period_h": [("timesincepreviousreport", "h")],
    "lat": [("latitudedegree", None)],
    "lon": [("longitudedegree", None)],
    "sog_kn": [("distance", "nm"), ("averagespeedgps", "kn"), ("speedgps", "kn")],
    "stw_kn": [
        ("distancethroughwater", "nm"),
        ("averagespeedthroughwater", "kn"),
        ("speedthroughwater", "kn"),
    ],
    "cog_deg": [("course", "deg")],
    "heading_deg": [("trueheading", "deg")],
    "shaft_rpm": [("averagepropellerspeed", "rpm")],
    "wind_speed_ms": [("windforcekn", "kn"), ("windforcebft", "beaufort")],
    "wave_height_m": [("seastateforcedouglas", "douglas"), ("swellforce", "m")],
    "event": [("cleaningevent", None)],
}
# The direction that goes with each column of wind or waves.
_DIRECTIONS = {
    "windforcekn": ("wind_from_deg", "winddirdegree"),
    "windforcebft": ("wind_from_deg", "winddirdegree"),
    "seastateforcedouglas": ("wave_from_deg", "seastatedirdegree"),
    "swellforce": ("wave_from_deg", "swelldirdegree"),
}
_GRADES = "hfo|lfo|mgo|mdo|lng|lpgp|lpgb|m|e|o"
_CONSUMERS = {
    "fuel_kg_h": ("me",),
    "aux_fuel_kg_h": ("ae", "dpp"),  # diesel power packs are engines too
    "boiler_fuel_kg_h": ("boiler", "igg", "gcu", "incinerator"),
}


def is_ovd(table: Table) -> bool:
    """Whether the table is an OVD log abstract."""
    return {"dateutc", "timeutc"} <= set(table.keys) and any(
        own.startswith(("timesincepreviousreport", "meconsumption", "latitudenorthsouth"))
        for own in table.keys
    )


def _matching(table: Table, pattern: str) -> list[int]:
    return [place for place, own in enumerate(table.keys) if re.fullmatch(pattern, own)]


def _holds_data(table: Table, places: list[int]) -> bool:
    """Exports keep the columns that the ship never fills in, blank or as zeros."""
    return any(cell.strip(" 0.,-") for place in places for cell in table.all_cells(place))


def _consumption(table: Table, consumer: str) -> tuple[str, ...]:
    """One consumer's fuel: by grade, by bunker delivery note, or by engine. They repeat it."""
    by_grade = _matching(table, f"{consumer}consumption(?:{_GRADES})")
    by_note = _matching(table, rf"{consumer}consumption(?:bdn\d)?")
    by_engine = _matching(table, rf"{consumer}\dconsumption")
    ways = [places for places in (by_grade, by_note, by_engine) if places]
    used = next((places for places in ways if _holds_data(table, places)), ways[0] if ways else [])
    burned = [place for place in used if _holds_data(table, [place])] if len(used) > 1 else used
    return tuple(map(table.reference, burned or used))


def ovd_sources(table: Table) -> dict[str, FieldSource]:
    """Where each telemetry field comes from in an OVD log abstract."""
    found = {}
    for field, choices in _SINGLE.items():
        held = [(table.keys.index(own), unit) for own, unit in choices if own in table.keys]
        if len(held) > 1:
            held = [pair for pair in held if _holds_data(table, [pair[0]])] or held
        if held:
            found[field] = FieldSource(column=table.reference(held[0][0]), unit=held[0][1])
            direction, own = _DIRECTIONS.get(table.keys[held[0][0]], ("", "none"))
            if direction and _holds_data(table, places := _matching(table, own)):
                found[direction] = FieldSource(column=table.reference(places[0]), off_bow=True)
    if draughts := _matching(table, "draftactual(?:fore|aft)"):
        found["draught_m"] = FieldSource(mean=tuple(map(table.reference, draughts)), missing=(0,))
    if _holds_data(table, work := _matching(table, r"me\dwork")):
        found["shaft_power_kw"] = FieldSource(sum=tuple(map(table.reference, work)), unit="kWh")
    for field, consumers in _CONSUMERS.items():
        if names := tuple(name for each in consumers for name in _consumption(table, each)):
            found[field] = FieldSource(sum=names, unit="t", grades=grades_in(names))
    return found
