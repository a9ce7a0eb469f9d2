"""Finds the routes in a file or an archive, and picks the one that is meant."""

from collections.abc import Iterator
from pathlib import Path, PurePath

from stream.inputs.decoding.archives import ZIP_MARK, open_archive
from stream.inputs.decoding.diagnostics import Diagnostics, file_context, quoted
from stream.inputs.decoding.text import read_bytes
from stream.inputs.routes import markup
from stream.inputs.routes.gpx import read_gpx
from stream.inputs.routes.route import ImportedRoute
from stream.inputs.routes.rtz import read_rtz, route_name
from stream.inputs.routes.rtz_rules import broken_rules
from twin.errors import InputError

MAX_ARCHIVED_BYTES = 2 * markup.MAX_BYTES
_SHOWN_FAULTS = 12


def _documents(path: Path) -> Iterator[tuple[str, bytes]]:
    raw = read_bytes(path, markup.MAX_BYTES + 1)
    if not raw.startswith(ZIP_MARK):
        yield path.stem, raw
        return
    with open_archive(path) as archive:
        members = [
            member
            for member in archive.infolist()
            if member.filename.lower().endswith((".rtz", ".gpx"))
            and not PurePath(member.filename).name.startswith("._")  # macOS adds these
        ]
        if sum(member.file_size for member in members) > MAX_ARCHIVED_BYTES:
            raise InputError(f"the archive's routes unpack to over {MAX_ARCHIVED_BYTES >> 20} MB")
        for member in members:
            with archive.open(member) as file:
                yield PurePath(member.filename).stem, file.read(markup.MAX_BYTES + 1)


def _routes(path: Path) -> Iterator[tuple[ImportedRoute, list[str]]]:
    for stem, raw in _documents(path):
        root = markup.parse(raw)
        if root.tag == "gpx":
            yield from ((route, []) for route in read_gpx(root, stem))
        elif root.tag == "route":
            yield read_rtz(root, route_name(root) or stem), broken_rules(root, stem)
        else:
            raise InputError(f"it is XML, but its root {quoted(root.tag)} is not RTZ or GPX")


def read_route(
    path: Path, name: str | None = None, diagnostics: Diagnostics | None = None
) -> ImportedRoute:
    """The file's one route, or the one with `name` in its name.

    A fault that leaves the route's course in doubt raises InputError. Any other is a notice.
    """
    with file_context(path, diagnostics) as diagnostics:
        found = list(_routes(Path(path)))
        if not found:
            raise InputError("it holds no RTZ or GPX route")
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
