"""Finds the routes in a file or an archive, and picks the one that is meant."""

import json
import re
from collections.abc import Iterator
from pathlib import Path, PurePath

from stream.inputs.decoding.archives import ROUTE_SUFFIXES, ZIP_MARK, members, open_archive
from stream.inputs.decoding.diagnostics import Diagnostics, file_context, quoted
from stream.inputs.decoding.json_values import is_json
from stream.inputs.decoding.text import decode, head_text, read_bytes
from stream.inputs.routes import markup
from stream.inputs.routes.geojson import read_geojson
from stream.inputs.routes.gpx import read_gpx
from stream.inputs.routes.kml import read_kml
from stream.inputs.routes.route import ImportedRoute
from stream.inputs.routes.rtz import read_rtz, route_name
from stream.inputs.routes.rtz_rules import broken_rules
from twin.errors import InputError

MAX_ARCHIVED_BYTES = 2 * markup.MAX_BYTES
_SHOWN_FAULTS = 12
# What marks the chart systems' own formats.
_OTHER_FORMATS = {
    "JRC ECDIS": "a JRC ECDIS route sheet",
    "sevencs": "a SevenCs or ChartWorld eGlobe route",
    "<TSH_Route": "a Transas (Wärtsilä) RT3 route",
    "S-?421": "an IHO S-421 route plan",
    "furuno": "a Furuno route",
}


def _documents(path: Path) -> Iterator[tuple[str, bytes]]:
    raw = read_bytes(path, markup.MAX_BYTES + 1)
    if not raw.startswith(ZIP_MARK):
        yield path.stem, raw
        return
    with open_archive(path) as archive:
        routes = [m for m in members(archive) if m.filename.lower().endswith(ROUTE_SUFFIXES)]
        if sum(member.file_size for member in routes) > MAX_ARCHIVED_BYTES:
            raise InputError(f"the archive's routes unpack to over {MAX_ARCHIVED_BYTES >> 20} MB")
        for member in routes:
            with archive.open(member) as file:
                stem = PurePath(member.filename).stem
                yield path.stem if stem == "doc" else stem, file.read(markup.MAX_BYTES + 1)


def _other_format(raw: bytes, otherwise: str) -> InputError:
    """The error for a route in a format that is not read, which names the format if it can."""
    head = head_text(raw[:4096])
    named = (name for mark, name in _OTHER_FORMATS.items() if re.search(mark, head, re.IGNORECASE))
    return InputError(
        f"it is {next(named, otherwise)}, which can't be read: export it as RTZ or GPX"
    )


def _routes_in(raw: bytes, stem: str) -> list[tuple[ImportedRoute, list[str]]]:
    """Each route in one document, with the rules of RTZ that it breaks."""
    text = head_text(raw[:4096]).lstrip("\ufeff \t\r\n")
    if is_json(text):
        if len(raw) > markup.MAX_BYTES:
            raise InputError(f"a route may have {markup.MAX_BYTES >> 20} MB at most")
        try:
            document = json.loads(decode(raw, "the GeoJSON").rstrip("\x1a\0"))
        except (ValueError, RecursionError) as error:
            raise InputError(f"it is not valid JSON: {error}") from None
        return [(route, []) for route in read_geojson(document, stem)]
    if not text:
        raise InputError("it is empty")
    if not text.startswith("<"):
        raise _other_format(raw, "a table of waypoints or other text")
    root = markup.parse(raw)
    if root.tag in ("gpx", "kml"):
        return [(route, []) for route in (read_gpx if root.tag == "gpx" else read_kml)(root, stem)]
    if root.tag == "route" and not re.search(r"<(\w+:)?route[^>]*xmlns=.[^\"']*sevencs", text):
        return [(read_rtz(root, route_name(root) or stem), broken_rules(root, stem))]
    raise _other_format(raw, f"XML with the root {quoted(root.tag)}, not RTZ or GPX")


def read_route(
    path: Path, name: str | None = None, diagnostics: Diagnostics | None = None
) -> ImportedRoute:
    """Reads the one route in an RTZ, GPX, KML or GeoJSON file. `name` picks one of several.

    A fault that leaves the route's course in doubt raises InputError. Any other is a notice.
    """
    with file_context(path, diagnostics) as diagnostics:
        found = [pair for stem, raw in _documents(Path(path)) for pair in _routes_in(raw, stem)]
        if not found:
            raise InputError("it holds no route: no line, and no waypoints")
        wanted = (name or "").casefold()
        chosen = [pair for pair in found if pair[0].name.casefold() == wanted]
        chosen = chosen or [pair for pair in found if wanted in pair[0].name.casefold()]
        if len(chosen) != 1:
            listed = ", ".join(quoted(route.name) for route, _ in found[:10])
            raise InputError(f"it holds the routes {listed}: pick one with --route-name")
        route, faults = chosen[0]
        for fault in faults[:_SHOWN_FAULTS]:
            diagnostics.notice(f"warning: it breaks a rule of RTZ: {fault}")
        return route.checked()
