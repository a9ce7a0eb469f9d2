"""What kind of file this is, and its plain form if it is compressed."""

import bz2
import gzip
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from twin.errors import InputError

Format = Literal["GRIB", "NetCDF"]

MAX_UNPACKED_BYTES = 2_000_000_000
# Real forecasts shrink less than tenfold, so a bomb is known long before it reaches the limit.
MAX_RATIO = 100
ANY_RATIO_BYTES = 50_000_000

_HEAD_BYTES = 4096
_BZIP2 = re.compile(rb"BZh[1-9]1AY&SY")
_GZIP = b"\x1f\x8b"
# A message may follow a bulletin's or a mail's header. Its eighth byte is the edition.
_GRIB = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")


def _format(head: bytes) -> Format | None:
    if head.startswith(_NETCDF):
        return "NetCDF"
    return "GRIB" if not head.startswith(b"PK\x03\x04") and _GRIB.search(head) else None


def is_forecast(head: bytes) -> bool:
    """Whether a file that starts with `head` is for `read_forecasts`.

    bzip2 shows nothing until a whole block is read, so a short head of it counts as a forecast.
    """
    try:
        if _BZIP2.match(head):
            inner = bz2.BZ2Decompressor().decompress(head, _HEAD_BYTES)
        elif head.startswith(_GZIP):
            inner = zlib.decompressobj(wbits=31).decompress(head, _HEAD_BYTES)
        else:
            return _format(head[:_HEAD_BYTES]) is not None
    except (OSError, zlib.error):
        return False
    return not inner or _format(inner) is not None


def _known_format(head: bytes) -> Format:
    if found := _format(head):
        return found
    if not head.strip():
        raise InputError("it is empty")
    if re.search(rb"<(!doctype html|html|head|body|\?xml)", head, re.IGNORECASE):
        raise InputError("it is an HTML or XML page, not a forecast: the download probably failed")
    if head.startswith(b"PK\x03\x04"):
        raise InputError("it is a ZIP archive: unpack it first")
    raise InputError("it is neither GRIB nor NetCDF")


@contextmanager
def plain_file(path: Path) -> Iterator[tuple[Path, Format]]:
    """The file itself, or an unpacked copy in the system's temporary folder."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not (_BZIP2.match(head) or head.startswith(_GZIP)):
        yield path, _known_format(head)
        return
    limit = min(MAX_UNPACKED_BYTES, max(ANY_RATIO_BYTES, MAX_RATIO * path.stat().st_size))
    with tempfile.TemporaryDirectory(prefix="shiptwin-") as folder:
        copy = Path(folder) / "unpacked"
        opener = gzip.open if head.startswith(_GZIP) else bz2.open
        with opener(path, "rb") as packed, copy.open("wb") as plain:
            while True:
                try:
                    chunk = packed.read(1 << 20)
                except (EOFError, OSError, zlib.error) as error:
                    raise InputError(f"it is truncated or damaged ({error})") from None
                if not chunk:
                    break
                if plain.tell() + len(chunk) > limit:
                    raise InputError(
                        f"it would unpack past the limit of {limit // 10**6} MB for a file of its "
                        f"size ({MAX_RATIO} times that size, and {MAX_UNPACKED_BYTES // 10**9} GB"
                        " at most)"
                    )
                plain.write(chunk)
        with copy.open("rb") as file:
            yield copy, _known_format(file.read(_HEAD_BYTES))
