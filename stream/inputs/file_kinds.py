"""Tells what a file is from its content. Its name plays no part."""

import re
from enum import Enum
from pathlib import Path

from stream.inputs.decoding.archives import ROUTE_SUFFIXES, ZIP_MARK, members, open_archive
from stream.inputs.decoding.diagnostics import quoted
from stream.inputs.decoding.json_values import is_json, json_objects
from stream.inputs.decoding.text import HEAD_BYTES, head_text, read_bytes
from stream.inputs.forecasts import is_forecast
from stream.inputs.instruments.sentences import SENTENCE
from twin.errors import InputError


class FileKind(Enum):
    """The kinds of input file. Each value is the kind's name in messages to the user."""

    SHIP = "a ship file"
    ORDER = "a voyage order"
    COMMAND = "a command"
    REPLY = "a reply"
    ROUTE = "a route"
    FORECAST = "a forecast"
    MESSAGES = "recorded messages"
    MAP = "a map"
    CHANNELS = "an ISO 19848 channel list"
    TABLE = "a table"
    NMEA = "an NMEA 0183 log"
    SIGNALK = "a Signal K log"
    ISO = "an ISO 19848 time series"


LOGS = (FileKind.TABLE, FileKind.NMEA, FileKind.SIGNALK, FileKind.ISO)

_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_OTHER_PACKINGS = {"tar": rb".{257}ustar[\0 ]", "7-Zip": rb"7z\xbc\xaf", "RAR": rb"Rar!\x1a"}
_GEOJSON_TYPES = ("Feature", "FeatureCollection", "LineString", "MultiLineString")
# The first line of a route from JRC's chart system, or a header of waypoints.
_ROUTE_SHEET = re.compile(r"(?i)\W*(?:route sheet|(?:wpt|wp|waypoint)\b(?!.*(?:time|date)).*\blat)")
_SHIP_KEYS = {"id", "type", "length_m", "beam_m", "design_draught_m", "deadweight_t", "mcr_kw"}
_ORDER_KEYS = {"voyage_id", "destination", "arrive_by"}
_MAP_KEYS = {"columns", "time", "missing", "decimal", "encoding", "density_kg_m3", "mmsi", "sheet"}
_TIME_KEYS = {"time", "timestamp", "datetime", "date"}
_TOML_KEY = re.compile(r"""^[ \t]*(?:["']?(\w+)[\w."']*[ \t]*=|\[+[ \t]*(\w+)[\w.]*\])""", re.M)


def _config_kind(keys: set[str]) -> FileKind | None:
    if keys & {"command", "command_id"}:
        return FileKind.COMMAND
    if "answer" in keys and keys & {"advice_id", "alert_kind"}:
        return FileKind.REPLY
    if len(keys & _SHIP_KEYS) > 2 or keys & _SHIP_KEYS - {"id", "type"}:
        return FileKind.SHIP
    return FileKind.ORDER if keys & _ORDER_KEYS else None


def _json_kind(path: Path, text: str) -> FileKind:
    if '"Package"' in text:
        return FileKind.CHANNELS if re.search(r'"DataChannelList(ID)?"\s*:', text) else FileKind.ISO
    if re.search(r'"updates"\s*:\s*\[', text):
        return FileKind.SIGNALK
    first = next((record for _, record in json_objects(path) if record), {})
    keys = {key.strip().lower() for key in first}
    if first.get("type") in _GEOJSON_TYPES:
        return FileKind.ROUTE
    if {"topic", "value"} <= keys and not keys & _TIME_KEYS:
        return FileKind.MESSAGES
    if "as_of" in keys:
        raise InputError("it is one of the service's own outputs, and not an input")
    kind = _config_kind(keys)
    return kind if kind and (kind is FileKind.REPLY or not keys & _TIME_KEYS) else FileKind.TABLE


def _archive_kind(path: Path) -> FileKind:
    with open_archive(path) as archive:
        held = members(archive)
        names = [member.filename.lower() for member in held]
        if any(name.endswith(ROUTE_SUFFIXES) for name in names):
            return FileKind.ROUTE
        if any(name.startswith("xl/") for name in names):
            return FileKind.TABLE
        for member in held:
            with archive.open(member) as file:
                if (head := file.read(HEAD_BYTES)) and is_forecast(head):
                    return FileKind.FORECAST
    shown = ", ".join(quoted(member.filename) for member in held[:5]) + ", ..." * (len(held) > 5)
    raise InputError(f"it is a ZIP archive of {shown or 'nothing'}, and not of one log: unpack it")


def detect_kind(path: Path) -> FileKind:
    """The `FileKind` of a file, judged by its content. Raises InputError if it is unknown."""
    if path.exists() and not path.is_file():
        raise InputError("it is not a plain file, and a folder or a pipe can't be read")
    head = read_bytes(path)
    if head.startswith(ZIP_MARK):
        return _archive_kind(path)
    if head and is_forecast(head):
        return FileKind.FORECAST
    for name, mark in _OTHER_PACKINGS.items():
        if re.match(mark, head, re.DOTALL):
            raise InputError(f"it is a {name} archive: unpack it")
    if head.startswith(_OLD_OFFICE_MARK):
        raise InputError("it is an old XLS workbook, or has a password: save it as XLSX or CSV")
    text = head_text(head).lstrip("\ufeff")
    if not text.strip():
        raise InputError("it is empty")
    if re.match(r"\s*(<\?xml[^>]*>\s*)?<(!doctype\s+html|html|head|body|error)\b", text, re.I):
        raise InputError("it is an HTML or XML error page: the download probably failed")
    if text.lstrip().startswith("<") and not SENTENCE.search(text):
        return FileKind.ROUTE
    if _ROUTE_SHEET.match(text):
        return FileKind.ROUTE
    if is_json(text):
        return _json_kind(path, text)
    lines = [line for line in text.splitlines() if line.strip() and line.strip()[0] != "#"]
    if sum(bool(SENTENCE.search(line)) for line in lines) > len(lines) / 4:
        return FileKind.NMEA
    settings = [found for line in lines if (found := _TOML_KEY.match(line))]
    keys = {(found[1] or found[2]).lower() for found in settings}
    rows = sum(line.lstrip()[0].isdigit() for line in lines)  # settings may head a table
    if len(settings) > rows and (kind := _config_kind(keys) or (keys & _MAP_KEYS and FileKind.MAP)):
        return kind
    if len(re.findall("[\x01-\x08]", text)) > len(text) / 100:
        raise InputError("it is binary, and no ship file, order, route, log or forecast")
    return FileKind.TABLE
