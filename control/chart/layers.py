"""Where the chart's layers are kept, and how they are read. Light to import."""

import hashlib
import json
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from control.chart.keep_out import Ring
from twin.cache import cache_folder
from twin.errors import InputError

DATA = Path(__file__).with_name("data")
# Raise it with any change to how cached arrays are derived from the layers.
DERIVATION = 6

Points = tuple[tuple[float, float], ...]  # (lat, lon)


@cache
def table(name: str) -> dict[str, Any]:
    """The content of one of the built-in TOML files."""
    return tomllib.loads((DATA / f"{name}.toml").read_text(encoding="utf-8"))


def points(text: str) -> Points:
    """Parses a text such as "51.1 1.7, 51.35 2.05" into pairs of (lat, lon)."""
    pairs = (pair.split() for pair in text.split(","))
    return tuple((float(lat), float(lon)) for lat, lon in pairs)


def ring(text: str) -> Ring:
    """Parses a text of "lat lon" pairs into a closed polygon ring of (lon, lat)."""
    corners = tuple((lon, lat) for lat, lon in points(text))
    return (*corners, corners[0])


def downloads_folder() -> Path:
    """Where `shiptwin chart` keeps the finer layers."""
    return cache_folder() / "chart-downloads"


@cache
def downloads() -> dict[str, dict[str, str]]:
    """For each downloaded layer, its `file`, `source` and `date`. Read once in a process."""
    index = downloads_folder() / "index.json"
    try:
        listed = json.loads(index.read_text(encoding="utf-8"))
        return {
            layer: entry
            for layer, entry in listed.items()
            if (downloads_folder() / entry["file"]).exists()
        }
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{index} is damaged: delete it, and download the layers again") from None


def downloaded(layer: str) -> Path | None:
    """The file of a downloaded layer, or None where the built-in one is in use."""
    entry = downloads().get(layer)
    return downloads_folder() / entry["file"] if entry else None


@cache
def edition() -> str:
    """A digest of the layers that the roadmap is derived from, to name cached files by."""
    files = sorted(entry["file"] for entry in downloads().values())  # named by their content
    tables = [table(name) for name in ("passages", "schemes", "dangers")]
    digest = hashlib.sha256(repr((DERIVATION, files, tables)).encode())
    for name in ("relief.npz", "nodes.npz"):
        digest.update((DATA / name).read_bytes())
    return digest.hexdigest()[:10]
