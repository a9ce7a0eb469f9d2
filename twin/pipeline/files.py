"""A twin's file: a mark, then its stored state in gzip, whose checksum shows any damage."""

import gzip
import zlib
from pathlib import Path

from twin.errors import InputError

_MARK = b"shiptwin\n"


def write_twin_file(path: Path, state: bytes) -> None:
    """Replaces the file in one step, so that a failure leaves the former one whole."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(_MARK + gzip.compress(state, mtime=0))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_twin_file(path: Path) -> bytes:
    """The stored state in a file. Raises `InputError` if it is no twin's, or is damaged."""
    data = path.read_bytes()
    if not data.startswith(_MARK):
        raise InputError(f"{path}: it is not a saved twin")
    try:
        return gzip.decompress(data[len(_MARK) :])
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the saved twin is damaged ({error})") from error
