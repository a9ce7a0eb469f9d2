"""Makes telemetry fields from a table's columns, once its rows are in time order."""

from collections.abc import Iterator
from math import nan
from typing import Any

import numpy as np

from stream.inputs.decoding.diagnostics import Diagnostics
from stream.inputs.mapping.log_map import FieldSource
from stream.inputs.mapping.rows import samples_from_columns
from stream.inputs.mapping.units import CONSUMER_FIELDS
from stream.inputs.tables.columns import Column, NumberColumn, TextColumn
from stream.inputs.tables.periods import BRIDGED_H, MAX_PERIOD_H, FuelCounter
from twin.sample import Sample
from twin.units import Floats

FIRST_VALUE = 2  # after the time and the ship
_DECIMALS = 9  # hides the last bits of a unit's factor, and keeps all that a sensor can tell
_LIMITS = {"lat": (-90, 90), "lon": (-180, 360), "period_h": (0, MAX_PERIOD_H)}


def _tidy(values: Floats) -> Floats:
    return values.round(_DECIMALS)


def _mean_rpm(shafts: Floats) -> Floats:
    """Each row's mean shaft speed. Shafts that turn opposite ways don't cancel."""
    return np.abs(shafts).mean(axis=1) * np.where((shafts <= 0).all(axis=1), -1, 1) + 0.0


def _combined(field: str, source: FieldSource, terms: Floats) -> Floats:
    """A field from its terms. NaN if one is missing, since one engine is not the whole ship."""
    if source.east_north:
        east, north = terms.T
        if field.endswith("_deg"):
            return np.degrees(np.arctan2(-east, -north)) % 360
        return np.hypot(east, north)
    if source.mean and field == "shaft_rpm":
        return _mean_rpm(terms)
    if source.mean and field.endswith("_deg") and field != "rudder_deg":
        return np.angle(np.exp(1j * np.radians(terms)).sum(axis=1), deg=True) % 360
    return terms.mean(axis=1) if source.mean else terms.sum(axis=1)


def _in_range(field: str, values: Floats, diagnostics: Diagnostics) -> Floats:
    """`values` without those that a message can't carry, and with angles in their usual range."""
    low, high = _LIMITS.get(field, (-1e15, 1e15))
    outside = (values < low) | (values > high)
    if outside.any():
        diagnostics.skip(
            f"impossible values of {field}", f"{values[outside][0]:g}", int(outside.sum())
        )
        values = np.where(outside, nan, values)
    if field in ("lon", "rudder_deg"):
        values = np.where((values > 180) & (values <= 360), _tidy(values - 360), values)
    elif field == "apparent_wind_angle_deg":
        values = np.where((values < 0) & (values >= -180), _tidy(values + 360), values)
    return values


class FieldBuilder:
    """Combines the columns of a block of rows into telemetry fields, and the rows into samples.

    A block's columns are the time, the ship, one for each of `columns`, and the period in hours.
    """

    def __init__(
        self, sources: dict[str, FieldSource], columns: list[Column], diagnostics: Diagnostics
    ) -> None:
        self._sources = sources
        self._diagnostics = diagnostics
        self._columns: dict[str, dict[int, Column]] = {}
        self._counters: dict[int, FuelCounter] = {}
        self.totals: list[int] = []
        for place, column in enumerate(columns, FIRST_VALUE):
            self._columns.setdefault(column.field, {})[place] = column
            if sources[column.field].counter:
                self._counters[place] = FuelCounter(column.name, diagnostics)
            elif isinstance(column, NumberColumn) and column.unit.amount:
                self.totals.append(place)

    def _field(self, field: str, block: Floats) -> Floats:
        columns = self._columns[field]
        terms = block[:, list(columns)]
        values = _combined(field, self._sources[field], terms)
        if len(columns) > 1:
            partial = np.isnan(values) & (terms > 0).any(axis=1)
            self._diagnostics.skip(f"values of {field} that lack a term", count=int(partial.sum()))
        if "fuel" not in field and any(getattr(c, "blank_is_zero", 0) for c in columns.values()):
            values[(np.signbit(terms) & (terms == 0)).all(axis=1)] = nan  # all blank
        if any(isinstance(c, NumberColumn) and c.zero_sum_is_missing for c in columns.values()):
            values[values == 0] = nan
        if self._sources[field].off_bow:
            values = self._from_north(field, values, block)
        if len(columns) > 1 or any(c.converts for c in columns.values()):
            values = _tidy(values)
        return _in_range(field, values, self._diagnostics)

    def _from_north(self, field: str, off_bow_deg: Floats, block: Floats) -> Floats:
        """Directions off the bow as true ones, by each row's heading or else its course."""
        bow_deg = np.full(len(block), nan)
        for name in filter(self._columns.__contains__, ("heading_deg", "cog_deg")):
            given = _combined(name, self._sources[name], block[:, list(self._columns[name])])
            bow_deg = np.where(np.isnan(bow_deg) & (given >= 0) & (given <= 360), given, bow_deg)
        lost = np.isnan(bow_deg) & ~np.isnan(off_bow_deg)
        self._diagnostics.skip(f"values of {field} with no heading", count=int(lost.sum()))
        return _tidy(np.where(abs(off_bow_deg) <= 360, bow_deg + off_bow_deg, nan) % 360)

    def _grades(self, block: Floats) -> list[Any]:
        """Each row's `fuel_grades` in kg/h, or NaN where it burned nothing of a named grade."""
        rows: list[dict[str, dict[str, float]]] = [{} for _ in block]
        for field, consumer in CONSUMER_FIELDS.items():
            grades = self._sources[field].grades if field in self._sources else ()
            for grade, place in zip(grades, self._columns.get(field, ()), strict=False):
                for row, rate in zip(rows, _tidy(block[:, place]).tolist(), strict=True):
                    if 0 < rate < 1e12:
                        rates = row.setdefault(consumer, {})
                        rates[grade] = rates.get(grade, 0.0) + rate
        return [row or nan for row in rows]

    def with_periods(self, block: Floats) -> Floats:
        """Writes each row's `period_h`, if the table has it, into the last column of `block`.

        It returns the same array.
        """
        if "period_h" in self._columns:
            with np.errstate(all="ignore"):
                block[:, -1] = self._field("period_h", block)
        return block

    def _with_counted_rates(self, block: Floats) -> Floats:
        spans = np.zeros(len(block))
        for place, counter in self._counters.items():
            block[:, place], hours = counter.rates(block, place)
            spans = np.fmax(spans, hours)
        long = (spans > BRIDGED_H) & np.isnan(block[:, -1])
        if not long.any():
            return block
        # After an outage, the counters' rates cover the gap, in a row of their own.
        outage = np.flatnonzero(long & (spans > 3 * np.median(spans[spans > 0])))
        block[long, -1] = spans[long]
        gaps = np.full((len(outage), block.shape[1]), nan)
        kept = np.array([0, 1, *self._counters, -1])
        gaps[:, kept] = block[np.ix_(outage, kept)]
        block[np.ix_(outage, kept[2:])] = nan
        return np.insert(block, outage, gaps, axis=0)

    def samples(self, block: Floats, ship_ids: list[str]) -> Iterator[Sample]:
        """Yields a sample for each parsed row of `block`, with totals turned into hourly rates."""
        fields: dict[str, list[Any]] = {}
        with np.errstate(all="ignore"):
            block = self._with_counted_rates(block)
            untimed = np.isnan(block[:, -1]) & (block[:, self.totals] > 0).any(axis=1)
            self._diagnostics.skip("fuel totals with no hours to cover", count=int(untimed.sum()))
            block[:, self.totals] /= block[:, -1:]
            for field, columns in self._columns.items():
                place, column = next(iter(columns.items()))
                if isinstance(column, TextColumn):
                    words = dict(enumerate(column.words))
                    fields[field] = [words.get(code, nan) for code in block[:, place].tolist()]
                elif field != "period_h":
                    fields[field] = self._field(field, block).tolist()
        if any(source.grades for source in self._sources.values()):
            fields["fuel_grades"] = self._grades(block)
        fields["period_h"] = _tidy(block[:, -1]).tolist()
        return samples_from_columns(
            block[:, 0], [ship_ids[int(code)] for code in block[:, 1].tolist()], fields
        )
