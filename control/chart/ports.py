"""Ports by UN/LOCODE or by name. Light to import: orders are checked with it."""

import csv
import difflib
import re
import unicodedata
from functools import cache
from typing import NamedTuple

from control.chart.layers import DATA
from twin.errors import InputError

MAX_CANDIDATES = 8


class Port(NamedTuple):
    """A listed port: its UN/LOCODE, name, country and position in degrees."""

    code: str  # UN/LOCODE
    name: str
    country: str
    lat: float
    lon: float

    def __str__(self) -> str:
        return f"{self.code} ({self.name}, {self.country})"


def find_port(text: str) -> Port:
    """The port with this code or name. A country may follow a name, as in "Newcastle, AU".

    Case, accents and punctuation don't count. Raises `InputError`, with the candidates, if the text
    fits several ports or none.
    """
    by_code, by_name = _index()
    key = _plain(text)
    coded, named = by_code.get(key.replace(" ", "").upper()), by_name.get(key, [])
    # A name of five letters, such as Genoa, may also be the code of another port.
    if coded and (text.isupper() or not named):
        return coded
    if not named and "," in text:
        name, country = map(_plain, text.rsplit(",", 1))
        named = [
            port
            for port in by_name.get(name, [])
            if country in (port.code[:2].lower(), _plain(port.country))
        ]
    if len(named) == 1:
        return named[0]
    if named:
        raise InputError(f"{text!r} fits several ports: give one of {_listed(named)}")
    names = [name for name in by_name if key and f" {key}" in f" {name}"]
    names += difflib.get_close_matches(key, by_name, cutoff=0.75)
    like = list(dict.fromkeys(port for name in names for port in by_name[name]))
    advice = f"the nearest are {_listed(like)}" if like else "give its UN/LOCODE or its position"
    raise InputError(f"no port is listed as {text!r}: {advice}")


def ports() -> list[Port]:
    """Every listed port."""
    return list(_index()[0].values())


@cache
def _index() -> tuple[dict[str, Port], dict[str, list[Port]]]:
    by_code: dict[str, Port] = {}
    by_name: dict[str, list[Port]] = {}
    with (DATA / "ports.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            lat, lon = float(row["lat"]), float(row["lon"])
            port = by_code[row["code"]] = Port(row["code"], row["name"], row["country"], lat, lon)
            names = [port.name, port.name.split("(")[0], *row["aliases"].split("|")]
            for name in set(map(_plain, names)) - {""}:
                by_name.setdefault(name, []).append(port)
    return by_code, by_name


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ø", "o").replace("æ", "ae"))
    return " ".join(re.findall(r"\w+", "".join(c for c in letters if not unicodedata.combining(c))))


def _listed(candidates: list[Port]) -> str:
    return ", ".join(map(str, candidates[:MAX_CANDIDATES]))
