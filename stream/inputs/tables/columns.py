"""Reads the cells of one column as numbers, in the unit of the field that they feed."""

import re
from collections.abc import Sequence
from functools import cached_property
from math import isfinite, nan
from typing import get_args

import numpy as np

from stream.inputs.decoding.diagnostics import Diagnostics, quoted
from stream.inputs.mapping.log_map import FieldSource, LogMap
from stream.inputs.mapping.units import DIRECTIONS, FIELD_UNITS, Unit, known_unit, unit_named
from stream.inputs.tables import numbers
from stream.inputs.tables.ships import ship_key
from stream.inputs.tables.table import Table, bracketed, key
from twin.errors import InputError
from twin.physics.fuels import FUELS
from twin.sample import Event, Mode
from twin.units import Floats

_BLANKS = frozenset(("", "-", "--", "---", "na", "n/a", "#n/a", "nan", "null", "none", "nil"))
_WORDS = {"fuel": tuple(FUELS), "event": get_args(Event), "mode": get_args(Mode)}
_HEMISPHERES = {"lat": "NS", "lon": "EW"}
_INCOMPLETE = " (incomplete)"
_POSITION_FORMS = ("deg.min", "ddmm")
# Units in which a ship's figures stay under 1,000, so that 12.345 has no thousands mark.
_SMALL_UNITS = ("deg", "kn", "m/s", "s", "h")
_SMALL_FIELDS = ("draught_m", "wave_height_m")
MAX_SHIPS = 100_000
# The middle of each Douglas sea state's range of wave heights (WMO code table 3700).
_DOUGLAS_M = (0, 0.05, 0.3, 0.875, 1.875, 3.25, 5, 7.5, 11.5, 14)
# What reports call the events. A docking includes a cleaning of the hull.
_EVENTS = {
    "hull_cleaned": "hull(?:andpropeller)?clean(?:ed|ing)?|drydock(?:ed|ing)?",
    "propeller_polished": "prop(?:eller)?(?:polish|clean)(?:ed|ing)?",
    "engine_overhauled": "(?:me|(?:main)?engine)overhaul(?:ed)?",
}


class Column:
    """Parses the cells of one value of a field, which lie in the table columns at `places`.

    It is usually one column. A position may have its minutes and hemisphere in others. A bad cell
    becomes NaN.
    """

    def __init__(
        self, table: Table, places: list[int], field: str, source: FieldSource, log_map: LogMap
    ) -> None:
        self.places = places
        self.field = field
        self.name = quoted(table.header[places[0]].strip())
        self.converts = False
        self.unknown_unit: str | None = None  # what the header has where a unit would stand
        self._table = table
        codes = [str(code).strip().casefold() for code in (*log_map.missing, *source.missing)]
        self._blanks = _BLANKS.union(codes)

    def _value(self, text: str) -> float:
        raise NotImplementedError

    def _each(self, cells: Sequence[str], lines: Sequence[int], diagnostics: Diagnostics) -> Floats:
        values: dict[str, float] = {}
        faults = set()
        for cell in dict.fromkeys(cells):
            text = cell.strip()
            try:
                values[cell] = nan if text.casefold() in self._blanks else self._value(text)
            except InputError:
                raise
            except (ValueError, OverflowError):
                values[cell] = nan
                faults.add(cell)
        for line, cell in zip(lines, cells, strict=True) if faults else ():
            if cell in faults:
                diagnostics.skip(f"unreadable cells in {self.name}", f"line {line}, {quoted(cell)}")
        return np.fromiter(map(values.__getitem__, cells), float, len(cells))

    def read(self, cells: Sequence[str], lines: Sequence[int], diagnostics: Diagnostics) -> Floats:
        """A number for each cell, or NaN. `lines` are the cells' line numbers, for the report."""
        return self._each(cells, lines, diagnostics)

    def cells_of(self, rows: list[list[str]]) -> list[str]:
        """This value's text in each row, with the cells of several columns joined.

        A position that lacks a part is marked, so that parsing it fails.
        """
        if len(self.places) == 1:
            return [row[self.places[0]] for row in rows]
        joined = []
        for row in rows:
            parts = [row[place].strip() for place in self.places]
            absent = [part.casefold() in self._blanks for part in parts]
            # A signed or lettered position needs no hemisphere beside it.
            own_sign = (
                not any(absent[:-1]) and re.search("^-|[NSEW]$", parts[0]) and len(parts) == 2
            )
            if all(absent) or (absent[0] and len(parts) == 2):
                joined.append("")
            elif any(absent) and self.field in _HEMISPHERES and not own_sign:
                joined.append(" ".join(part or "?" for part in parts) + _INCOMPLETE)
            else:
                joined.append(" ".join(parts))
        return joined


class TextColumn(Column):
    """A column of text. Each cell is read as the number that `words` gives its text."""

    @cached_property
    def words(self) -> dict[str, int]:
        """The code of each distinct text met so far, numbered from 0. It starts empty."""
        return {}

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {}

    def _value(self, text: str) -> float:
        if self.field == "event":
            text = next((e for e, said in _EVENTS.items() if re.fullmatch(said, key(text))), text)
        if self.field in _WORDS:
            text = next((word for word in _WORDS[self.field] if key(word) == key(text)), "")
        elif self._table.sheet.encoding_guessed and not text.isascii():
            raise InputError(
                f"the ship id {quoted(text)} is not in UTF-8. Save the file as UTF-8, or name its "
                'code page in a map, like encoding = "cp1252"'
            )
        elif text.endswith(".0") and text[:-2].isdecimal():
            text = text[:-2]  # an IMO number that went through a spreadsheet
        if not 0 < len(text) <= 128 or "\ufffd" in text or not text.isprintable():
            raise ValueError(text)
        if self.field == "ship_id" and self._table.keys[self.places[0]] != "shipid":
            text = self._spellings.setdefault(ship_key(text), text)  # AURORA is Aurora
        if len(self.words) >= MAX_SHIPS:
            raise InputError(f"{self.name} names over {MAX_SHIPS:,} ships")
        return self.words.setdefault(text, len(self.words))


class NumberColumn(Column):
    """A column of numbers, converted to the unit of its field."""

    def __init__(
        self, table: Table, places: list[int], field: str, source: FieldSource, log_map: LogMap
    ) -> None:
        super().__init__(table, places, field, source, log_map)
        self._given_decimal = log_map.decimal
        self._decimal: str | None = None
        self._unit_given = source.unit is not None
        self._form = (
            source.unit if field in _HEMISPHERES and source.unit in _POSITION_FORMS else None
        )
        self._measures = "wind_speed_ms" if source.east_north else field
        self.unit = self._unit(None if self._form else source.unit or table.unit(places[0]))
        if not (self._form or source.unit or table.unit(places[0])):
            self.unknown_unit = bracketed(table.header[places[0]])
        density = source.density_kg_m3 or log_map.density_kg_m3
        if self.unit.volume and not density:
            raise InputError(f"{self.name} is a volume: give the fuel's density_kg_m3 in a map")
        if source.counter and not self.unit.amount:
            raise InputError(f"the counter {self.name} needs a unit like kg, t, l, m3, nm or kWh")
        self._factor = (
            self.unit.factor * source.scale * (density if density and self.unit.volume else 1)
        )
        self.converts = self._factor != 1 or self.unit != Unit()
        small = FIELD_UNITS[field] in _SMALL_UNITS or field in _SMALL_FIELDS
        self._small = small and not self.unit.amount and self._factor > 0.1 and self._form != "ddmm"
        codes = [code for code in (*log_map.missing, *source.missing) if not isinstance(code, str)]
        # In a sum, one zero is a fuel that was not burned. Only a sum of zero is missing.
        self.zero_sum_is_missing = bool(source.sum) and 0 in codes
        self._codes = [code for code in codes if code or not source.sum]
        self._blanks -= set(map(str, codes))
        # A noon report leaves the fuels that it did not burn blank.
        self.blank_is_zero = bool(source.sum) and self.unit.amount and not source.counter

    def _unit(self, name: str | None) -> Unit:
        try:
            return unit_named(self._measures, name) if name else Unit()
        except InputError as error:
            raise InputError(f"column {self.name}: {error}") from None

    def _decimal_mark(self, example: str, mark: str) -> str:
        """The decimal mark, from this column if it shows one, or else from the whole table."""
        table, place = self._table, self.places[0]
        found = (
            self._given_decimal
            or numbers.decimal_mark(row[place] for _, row in table.rows() if place < len(row))
            or numbers.decimal_mark(
                cell for _, row in table.rows() for cell in row if cell.count(".") < 2
            )
        )
        if not found and (mark == "," or table.sheet.separator == ";"):
            raise InputError(
                f"{quoted(example)} in {self.name} is ambiguous: the mark may be a decimal or a "
                'thousands mark. Put decimal = "." or decimal = "," in a map'
            )
        return found or "."

    def _in_own_unit(self, value: float, unit: str) -> float:
        """A value whose cell names its unit."""
        if self._table.repeats_name(self.places[0], unit):
            return value / self.unit.factor
        other = known_unit(self._measures, unit)
        if other is None or other[1:] != self.unit[1:]:
            raise ValueError(unit)
        return value * (other.factor / self.unit.factor)

    def _value(self, text: str) -> float:
        text = numbers.tidy(text)
        if self.field in _HEMISPHERES and (self._form or not numbers.is_plain(text)):
            return numbers.coordinate(text, _HEMISPHERES[self.field], self._form)
        if self.field in DIRECTIONS and text.upper() in numbers.COMPASS:
            return numbers.COMPASS[text.upper()] / self.unit.factor
        if self.field == "period_h" and ":" in text:
            return numbers.hours(text) / self.unit.factor
        value, unit = numbers.number(text, self._decimal)
        if not isfinite(value):
            raise ValueError(text)
        return self._in_own_unit(value, unit) if unit else value

    def _numbers(
        self, cells: Sequence[str], lines: Sequence[int], diagnostics: Diagnostics
    ) -> Floats:
        text = "\n".join(cells)
        if not (self._small or self._decimal) and (found := numbers.EITHER_MARK.search(text)):
            self._decimal = self._decimal_mark(found[0].strip(), found[1])
        plain = cells
        if self._decimal != "." and "." not in text and "," not in "".join(self._blanks):
            plain = [cell.replace(",", ".") for cell in cells] if "," in text else cells
        if (self._decimal != "," or "." not in text) and not self._form and "_" not in text:
            try:
                filled = [cell or "nan" for cell in plain] if "" in plain else plain
                values = np.fromiter(map(float, filled), float, len(filled))
                if not np.isinf(values).any():
                    return values
            except ValueError:
                pass
        return self._each(cells, lines, diagnostics)

    def read(self, cells: Sequence[str], lines: Sequence[int], diagnostics: Diagnostics) -> Floats:
        """Each cell's number in the field's unit. NaN for a blank, a missing code or a bad cell."""
        if self.blank_is_zero:
            cells = [cell if cell.strip(" -") else "-0" for cell in cells]
        values = self._numbers(cells, lines, diagnostics)
        for code in self._codes:
            values[values == code] = nan
        if (
            self.field in _HEMISPHERES
            and not self._unit_given
            and numbers.counts_in_minutes(values)
        ):
            raise InputError(
                f"{self.name} seems to hold degrees and minutes, with 28.59 followed by 29.00. "
                'Give it unit = "deg.min" in a map, or unit = "deg" if it is decimal'
            )
        with np.errstate(all="ignore"):
            if self.unit.scale == "beaufort":  # the WMO's relation of force to speed at 10 m
                values = np.where(values <= 12, 0.836 * values**1.5, nan)
            elif self.unit.scale == "douglas":
                values = np.interp(values, range(len(_DOUGLAS_M)), _DOUGLAS_M, nan, nan)
            return values * self._factor
