"""Reads a recorded NMEA or Signal K feed as one sample a second."""

from collections.abc import Iterable, Iterator
from math import floor, nan
from pathlib import Path

import numpy as np

from stream.inputs.decoding.diagnostics import Diagnostics
from stream.inputs.decoding.json_values import json_objects
from stream.inputs.decoding.text import read_lines
from stream.inputs.instruments.nmea import NmeaParser
from stream.inputs.instruments.selection import SILENT_S, Reading
from stream.inputs.instruments.signalk import SignalKParser, own_vessel
from stream.inputs.mapping.log_map import LogMap
from stream.inputs.mapping.rows import RowSorter, samples_from_columns
from stream.inputs.mapping.units import FIELD_UNITS
from twin.errors import InputError
from twin.sample import Sample

_PLACES = {field: place for place, field in enumerate(FIELD_UNITS, 1)}
_OPEN_SECONDS = 4 * int(SILENT_S)  # an engine's round is reported that much later, at most


def nmea_readings(path: Path, log_map: LogMap, diagnostics: Diagnostics) -> Iterator[Reading]:
    """The readings in an NMEA log. Raises InputError if no sentence can be dated."""
    nmea = NmeaParser(log_map, diagnostics)
    for line in read_lines(path):
        yield from nmea.feed(line)
    yield from nmea.finish()
    if nmea.clock.waiting:
        raise InputError(
            "no sentence gives a usable date and time: RMC and ZDA are missing, or have no date, "
            "or one like 1970. If they give the time of day, name the first day with "
            "--date YYYY-MM-DD"
        )


def signalk_readings(path: Path, log_map: LogMap, diagnostics: Diagnostics) -> Iterator[Reading]:
    """The own ship's readings in a file of Signal K deltas."""
    vessel = log_map.mmsi or own_vessel((delta for _, delta in json_objects(path)), diagnostics)
    signalk = SignalKParser(log_map, diagnostics, vessel)
    for _, delta in json_objects(path):
        yield from signalk.feed(delta)
    yield from signalk.finish()


def _rows(readings: Iterable[Reading]) -> Iterator[list[list[float]]]:
    """Each second keeps the first value of its best instrument, and its first reading's time."""
    seconds: dict[int, tuple[list[float], dict[str, int]]] = {}
    for time_s, values, rank in readings:
        if (second := floor(time_s)) not in seconds:
            if len(seconds) > 10 * _OPEN_SECONDS:
                yield [seconds.pop(old)[0] for old in list(seconds)[:-_OPEN_SECONDS]]
            seconds[second] = [round(time_s * 1000) * 1000, *[nan] * len(_PLACES)], {}
        row, ranks = seconds[second]
        for field, value in values.items():
            if rank < ranks.get(field, rank + 1):
                row[_PLACES[field]], ranks[field] = round(value, 9), rank
    yield [row for row, _ in seconds.values()]


def recorded_samples(
    readings: Iterable[Reading], ship_id: str, diagnostics: Diagnostics
) -> Iterator[Sample]:
    """A sample for each second that has a reading, oldest first."""
    sorter = RowSorter(1 + len(_PLACES))
    for rows in _rows(readings):
        sorter.add(np.array(rows, float))
    if not sorter.rows:
        raise diagnostics.nothing_read()
    return (
        sample
        for block in sorter.blocks()
        for sample in samples_from_columns(
            block[:, 0],
            [ship_id] * len(block),
            dict(zip(_PLACES, block.T[1:].tolist(), strict=True)),
        )
    )
