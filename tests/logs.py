"""Small logs written on the spot, and read back as plain dicts."""

from functools import reduce

import msgspec

from stream.inputs.decoding.diagnostics import Diagnostics
from stream.inputs.log import read_log
from tests.needs import ROOT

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


def sentence(body, start="$"):
    return f"{start}{body}*{reduce(lambda total, c: total ^ ord(c), body, 0):02X}\r\n"
