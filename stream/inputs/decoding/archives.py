"""Opens compressed files and ZIP archives, and refuses those that would unpack too large."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePath
from typing import IO, Any

import zstandard

from twin.errors import InputError

ZIP_MARK = b"PK\x03\x04"
MAX_MEMBERS = 2000
# Sheets and routes shrink about tenfold, and the most repetitive real ones fiftyfold.
MAX_RATIO = 150
ANY_RATIO_BYTES = 16 << 20
ROUTE_SUFFIXES = (".rtz", ".gpx", ".kml")
# Each compression's first bytes, and how to read it.
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](?:1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "Zstandard": (
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
        lambda f: io.BufferedReader(_Zstandard(f)),
    ),
}


class _Zstandard(io.RawIOBase):
    """Unpacks Zstandard. The library's own reader takes a file that was cut short for whole."""

    _STEP_BYTES = 512  # each of which may unpack to 32 kB

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._frame = zstandard.ZstdDecompressor().decompressobj()
        self._ready = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._ready:
            packed = self._frame.unused_data or self._file.read(self._STEP_BYTES)
            if not packed:
                if not self._frame.eof:
                    raise EOFError("it is cut short")
                return 0
            if self._frame.eof:
                self._frame = zstandard.ZstdDecompressor().decompressobj()
            self._ready = memoryview(self._frame.decompress(packed))
        count = min(len(buffer), len(self._ready))
        buffer[:count], self._ready = self._ready[:count], self._ready[count:]
        return count


def unpacking_limit(packed_bytes: int) -> int:
    """The most bytes that a packed file of this size may unpack to."""
    return max(ANY_RATIO_BYTES, MAX_RATIO * packed_bytes)


@contextmanager
def _checked_zip(file: IO[bytes], packed_bytes: int) -> Iterator[zipfile.ZipFile]:
    # Stated sizes can be trusted, since `zipfile` gives no more of a member than is stated.
    try:
        with zipfile.ZipFile(file) as archive:
            listed = archive.infolist()
            size = sum(member.file_size for member in listed)
            limit = unpacking_limit(packed_bytes)
            if size > limit:
                raise InputError(
                    f"the archive would unpack to {size >> 20:,} MB, over the limit of "
                    f"{limit >> 20} MB for its size"
                )
            if len(listed) > MAX_MEMBERS:
                raise InputError(f"the archive holds over {MAX_MEMBERS} files")
            if any(member.header_offset < 0 for member in listed):
                raise zipfile.BadZipFile("a file is said to start before the archive does")
            if any(member.flag_bits & 1 for member in listed):
                raise InputError("the archive has a password: save it without one")
            # The other methods are unpacked with no bound on memory.
            if any(m.compress_type > zipfile.ZIP_DEFLATED for m in listed):
                raise InputError("the archive is not packed with deflate: unpack it first")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"the ZIP archive is damaged ({error})") from None


def members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """An archive's files, without its folders and the hidden files that macOS adds."""
    listed = archive.infolist()
    return [m for m in listed if not (m.is_dir() or PurePath(m.filename).name.startswith("."))]


@contextmanager
def open_unpacked(path: Path) -> Iterator[tuple[IO[bytes], bool]]:
    """Opens a file as bytes, unpacking it if it is compressed or alone in a ZIP archive.

    It yields the stream, and whether the file was packed.

    The caller bounds how much it reads. Raises InputError if the packing is damaged.
    """
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        head = file.peek(16)
        if head.startswith(ZIP_MARK):
            archive = stack.enter_context(_checked_zip(file, path.stat().st_size))
            held = members(archive)
            # A route takes its name from its file, and so is left to the routes' reader.
            if len(held) == 1 and not held[0].filename.lower().endswith(ROUTE_SUFFIXES):
                yield stack.enter_context(archive.open(held[0])), True
                return
            file.seek(0)
        for name, (mark, unpack) in _COMPRESSIONS.items():
            if re.match(mark, head):
                try:
                    yield stack.enter_context(unpack(file)), True
                except (
                    EOFError,
                    OSError,
                    zlib.error,
                    lzma.LZMAError,
                    zstandard.ZstdError,
                ) as error:
                    cause = f"it is truncated, or its {name} packing is damaged ({error})"
                    raise InputError(cause) from None
                return
        yield file, False


@contextmanager
def open_seekable(path: Path) -> Iterator[IO[bytes]]:
    """Opens a file as a seekable stream of bytes. A packed file is unpacked into memory."""
    with open_unpacked(path) as (file, packed):
        limit = unpacking_limit(path.stat().st_size)
        if packed and len(content := file.read(limit + 1)) > limit:
            raise InputError(f"it unpacks past the limit of {limit >> 20} MB for its size")
        yield io.BytesIO(content) if packed else file


@contextmanager
def open_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """Opens a ZIP archive, such as a workbook. Raises InputError if damaged or too large."""
    with open_seekable(path) as file, _checked_zip(file, path.stat().st_size) as archive:
        yield archive
