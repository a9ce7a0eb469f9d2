"""Turns a source's lines into readings, whichever of the formats they are in."""

import tempfile
from pathlib import Path

from msgspec.structs import asdict

from stream.inputs.decoding.diagnostics import Diagnostics, NothingRead
from stream.inputs.decoding.json_values import is_json, parse_line
from stream.inputs.decoding.text import head_text, read_bytes
from stream.inputs.instruments.nmea import NmeaParser
from stream.inputs.instruments.selection import Reading
from stream.inputs.instruments.signalk import SignalKParser
from stream.inputs.log import open_log
from stream.inputs.mapping.log_map import LogMap
from stream.inputs.mapping.units import FIELD_UNITS, TEXT_FIELDS
from stream.inputs.tables.header import find_table
from twin.sample import Sample

# A sample that covers its own period, or that names an event, is not to be averaged.
Decoded = list[Reading | Sample]


class LineDecoder:
    """Decodes lines of NMEA 0183 or Signal K into readings, telling the two apart."""

    def __init__(self, log_map: LogMap, tally: Diagnostics, vessel: str = "self") -> None:
        self._nmea = NmeaParser(log_map, tally)
        self._signalk = SignalKParser(log_map, tally, vessel)

    def decode(self, lines: list[str], now_s: float) -> Decoded:
        """The readings in these lines. `now_s` dates those that carry no time."""
        readings: Decoded = []
        for line in lines:
            if line.lstrip().startswith("{"):
                readings += self._signalk.feed(parse_line(line), now_s)
            else:
                readings += self._nmea.feed(line, now_s)
        return readings

    def finish(self, now_s: float) -> Decoded:
        """The readings that the decoders were still holding back for more lines."""
        return [*self._nmea.finish(now_s), *self._signalk.finish()]


def _for_averaging(sample: Sample) -> Reading | Sample:
    values = {field: value for field, value in asdict(sample).items() if value is not None}
    if values.keys() & {"period_h", "fuel_grades", *TEXT_FIELDS}:
        return sample
    return Reading(sample.time.timestamp(), {f: v for f, v in values.items() if f in FIELD_UNITS})


class TableRows:
    """Decodes rows appended to a CSV or JSON Lines file, using the file's header."""

    def __init__(self, path: Path, ship_id: str, log_map: LogMap, tally: Diagnostics) -> None:
        self._ship_id = ship_id
        self._map = log_map
        self._tally = tally
        head = read_bytes(path)
        count = 0
        if not is_json(head_text(head)):
            table = find_table(path, log_map, tally)
            count = table.header_line + bool(table.units_row)
        self.header = b"".join(head.splitlines(keepends=True)[:count])
        # A counter or a total needs the row before, to know its interval.
        self._last_row = b""

    def _samples(self, rows: bytes, tally: Diagnostics) -> list[Sample]:
        with tempfile.TemporaryDirectory(prefix="shiptwin-") as folder:
            part = Path(folder, "rows")
            part.write_bytes(self.header + rows)
            try:
                return list(open_log(part, self._ship_id, self._map, tally)) if rows.strip() else []
            except NothingRead:
                return []

    def decode(self, rows: bytes) -> Decoded:
        """The readings or samples in these new rows."""
        known = {sample.time for sample in self._samples(self._last_row, Diagnostics())}
        samples = self._samples(self._last_row + rows, self._tally)
        self._tally.read -= len(known)
        if rows.strip():
            self._last_row = rows.strip().splitlines()[-1] + b"\n"
        return [_for_averaging(sample) for sample in samples if sample.time not in known]
