"""A folder of slow results, each kept until the source files that it depends on change."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

import msgspec

ROOT = Path(__file__).resolve().parents[2]

T = TypeVar("T")


def kept(file: Path, sources: tuple[str, ...], kind: type[T], make: Callable[[], T]) -> T:
    """What `make` returns, read from near `file` if `sources` (glob patterns) are as they were."""
    file = file.with_name(f"{file.name}-{_digest(sources)}.json")
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(f".{os.getpid()}")
        draft.write_bytes(msgspec.json.encode(make()))
        draft.replace(file)
    return msgspec.json.decode(file.read_bytes(), type=kind)


@cache
def _digest(sources: tuple[str, ...]) -> str:
    files = sorted(file for pattern in sources for file in ROOT.glob(pattern))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]
