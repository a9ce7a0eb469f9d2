"""What kind of file this is, and its plain form if it is compressed."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Literal

from stream.inputs.decoding.archives import ZIP_MARK, members, open_archive, open_unpacked
from twin.errors import InputError

Format = Literal["GRIB", "NetCDF"]

MAX_UNPACKED_BYTES = 2_000_000_000
# Real forecasts shrink less than tenfold, so a bomb is known long before it reaches the limit.
MAX_RATIO = 100
ANY_RATIO_BYTES = 50_000_000

_HEAD_BYTES = 4096
# A message may follow a bulletin's or a mail's header. Its eighth byte is the edition.
_GRIB = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")


def _format(head: bytes) -> Format | None:
    if head.startswith(_NETCDF):
        return "NetCDF"
    return "GRIB" if not head.startswith(ZIP_MARK) and _GRIB.search(head) else None


def is_forecast(head: bytes) -> bool:
    """Whether a file whose unpacked content starts with `head` is GRIB or NetCDF."""
    return _format(head[:_HEAD_BYTES]) is not None


def _known_format(head: bytes) -> Format:
    if found := _format(head):
        return found
    if not head.strip():
        raise InputError("it is empty")
    if re.search(rb"<(!doctype html|html|head|body|\?xml)", head, re.IGNORECASE):
        raise InputError("it is an HTML or XML page, not a forecast: the download probably failed")
    if head.startswith(ZIP_MARK):
        raise InputError("it is an archive inside an archive: unpack it first")
    raise InputError("it is neither GRIB nor NetCDF")


@contextmanager
def plain_files(path: Path) -> Iterator[list[tuple[Path, Format]]]:
    """The forecasts in `path`: itself, or unpacked copies in the system's temporary folder."""
    limit = min(MAX_UNPACKED_BYTES, max(ANY_RATIO_BYTES, MAX_RATIO * path.stat().st_size))
    with ExitStack() as stack:

        def unpack(head: bytes, rest: IO[bytes]) -> Path:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="shiptwin-"))
            return _copy(head, rest, Path(folder, "unpacked"), limit)

        found = []
        with open_unpacked(path) as (file, packed):
            head = file.read(_HEAD_BYTES)
            if packed or not head.startswith(ZIP_MARK):
                form = _known_format(head)
                found.append((unpack(head, file) if packed else path, form))
        if not found:  # several files, as the Climate Data Store sends them
            with open_archive(path) as archive:
                for member in members(archive):
                    with archive.open(member) as file:
                        if known := _format(head := file.read(_HEAD_BYTES)):
                            found.append((unpack(head, file), known))
        if not found:
            raise InputError("it is a ZIP archive with no GRIB or NetCDF file in it")
        yield found


def _copy(head: bytes, rest: IO[bytes], target: Path, limit: int) -> Path:
    with target.open("wb") as plain:
        plain.write(head)
        while chunk := rest.read(1 << 20):
            if plain.tell() + len(chunk) > limit:
                raise InputError(
                    f"it would unpack past the limit of {limit // 10**6} MB for a file of its size "
                    f"({MAX_RATIO} times that size, and {MAX_UNPACKED_BYTES // 10**9} GB at most)"
                )
            plain.write(chunk)
    return target
