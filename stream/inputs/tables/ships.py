"""Tells the ships of one table apart, so that their rows are never merged."""

import re
from collections.abc import Collection
from itertools import pairwise

from stream.inputs.decoding.diagnostics import Diagnostics, quoted
from stream.inputs.tables.table import Table, key
from twin.errors import InputError

NEEDS_SHIP = "it does not say which ship it is from: give --ship ID"
_SHIP = "(?:ships?|vessels?|vsl)"
_NUMBER = "(?:no|nr|num|number|id|code)"
# The keys of columns that name a ship, the most dependable first.
_CERTAIN = (
    "shipid",
    f"{_SHIP}?mmsi{_NUMBER}?",
    f"{_SHIP}?(?:imo|lrimo){_SHIP}?{_NUMBER}?",
    f"{_SHIP}{_NUMBER}|id{_SHIP}|{_SHIP}(?:key|uuid|ref)",
    f"{_SHIP}(?:name)?|nameof{_SHIP}|{_SHIP}?callsign|schiff|navire|fartyg|skip|buque|navio|船名",
)
# These may as well number the rows.
_POSSIBLE = "id|name|(?:unit|asset|device|object|vehicle|boat|hull)(?:id|name|no)|boat|asset"


def ship_key(name: str) -> str:
    """A ship's name or number without its letter case, punctuation and any leading "IMO"."""
    return re.sub(r"^imo(?=\d)", "", key(name.strip().removesuffix(".0")))


def _names_ships(table: Table, place: int, time: int | None) -> bool:
    """Whether a column like `ID` or `Name` repeats its values, as one that names ships does."""
    cells = table.cells(place)
    if len(set(cells)) <= 0.8 * len(cells):
        return True
    counts_rows = all(map(str.isdecimal, cells)) and all(
        int(b) - int(a) == 1 and len(b) < 7 for a, b in pairwise(cells)
    )
    shares_times = time is not None and len(set(table.cells(time))) <= len(cells) / 2
    return shares_times and not (counts_rows and len(cells) > 2)


def ship_columns(table: Table, time: int | None, excluded: Collection[int]) -> list[int]:
    """The columns that say which ship a row is from, the most dependable first."""
    keys = [set(map(key, table.names_of(place))) for place in range(len(table.header))]
    found = [
        place
        for pattern in (*_CERTAIN, _POSSIBLE)
        for place, own in enumerate(keys)
        if place not in excluded and any(re.fullmatch(pattern, each) for each in own)
        if pattern != _POSSIBLE or (table.cells(place) and _names_ships(table, place, time))
    ]

    def mostly_unknown(place: int) -> bool:
        known = sum(bool(ship_key(cell).strip("0")) for cell in table.cells(place))
        return table.keys[place] != "shipid" and known < len(table.preview) / 2

    return sorted(dict.fromkeys(found), key=mostly_unknown)


def column_with(table: Table, places: list[int], wanted: str | None) -> int:
    """The index of the column among `places` that names the ship `wanted`, or else the first."""
    if wanted and len(places) > 1:
        for read in (table.cells, table.all_cells):
            for place in places:
                if ship_key(wanted) in map(ship_key, set(read(place))):
                    return place
    return places[0]


def ship_ids(
    named: list[str], column: str, ship_id: str | None, pick: str | None, diagnostics: Diagnostics
) -> list[str]:
    """A ship id for each ship that a table names, and a last one for rows that name none.

    An id of "" means that those rows are left out.

    Args:
        named: The ships that the table names.
        column: The name of the column that names them.
        ship_id: The id that the user gave. It picks a ship too, unless `pick` does.
        pick: The ship to take, as the table names her.
    """
    if not named and not ship_id:
        raise InputError(NEEDS_SHIP)
    wanted, is_ais = pick or ship_id, "mmsi" in key(column)
    chosen = [name for name in named if name == wanted]
    chosen = chosen or [name for name in named if wanted and ship_key(name) == ship_key(wanted)]
    if len(named) <= 1 and (chosen or not pick or not named):
        if named and ship_id and not chosen:
            diagnostics.notice(f"the rows of {quoted(named[0])} were read as {quoted(ship_id)}")
            diagnostics.renamed_ship = key(column), named[0]
        return [ship_id or named[0]] * (len(named) + 1)
    if wanted is None and not is_ais:
        return [*named, ""]
    if not chosen:
        shown = ", ".join(map(quoted, named[:5])) + ", ..." * (len(named) > 5)
        how = "--mmsi" if is_ais else "--ship or --pick, or leave both out to send them all"
        raise InputError(
            f"it holds the ships {shown}: pick one with {how}. If {column} does not name ships, "
            "list it under `ignore` in a map"
        )
    return [(ship_id or name) * (name in chosen) for name in named] + [""]
