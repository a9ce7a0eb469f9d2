"""Small logs written on the spot, and read back as plain dicts."""

from functools import reduce

import msgspec

from stream.inputs.decoding.diagnostics import Diagnostics
from stream.inputs.draft import draft_map
from stream.inputs.log import read_log
from tests.needs import ROOT

CASES = ROOT / "tests/stream/inputs/cases"
MAPS = ROOT / "tests/maps"


class Read(list):
    """The samples, with the `report` that a user would see."""

    report = ""

    def column(self, field):
        return [sample.get(field) for sample in self]


def read(path, map_path=None, ship_id="s"):
    diagnostics = Diagnostics()
    result = Read(msgspec.to_builtins(list(read_log(path, ship_id, map_path, diagnostics))))
    result.report = "\n".join(diagnostics.lines())
    return result


def read_text(folder, text, log_map=None, ship_id="s", encoding="utf-8"):
    (folder / "log").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    (folder / "map").write_text(log_map or "", "utf-8")
    return read(folder / "log", folder / "map" if log_map else None, ship_id)


def read_drafted(folder, path, ship_id="s", fill_in="t/day"):
    """Drafts a map of a file or of text, fills in what it asks for, and reads the log with it."""
    if isinstance(path, str):
        (folder / "log").write_text(path, "utf-8")
        path = folder / "log"
    draft = draft_map([path], Diagnostics()).replace('order = "?"', 'order = "day_first"')
    (folder / "map").write_text(draft.replace('"?"', f'"{fill_in}"'), "utf-8")
    result = read(path, folder / "map", ship_id)
    result.draft = draft
    return result


def sentence(body, start="$"):
    return f"{start}{body}*{reduce(lambda total, c: total ^ ord(c), body, 0):02X}\r\n"
