"""Opens ZIP files, such as workbooks and packed routes, and refuses those that would swell."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.errors import InputError

ZIP_MARK = b"PK\x03\x04"
MAX_MEMBERS = 2000
# Sheets and routes shrink about tenfold, and the most repetitive real ones fiftyfold.
MAX_RATIO = 150
ANY_RATIO_BYTES = 16 << 20


def unpacking_limit(packed_bytes: int) -> int:
    return max(ANY_RATIO_BYTES, MAX_RATIO * packed_bytes)


@contextmanager
def open_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """Stated sizes can be trusted, since `zipfile` gives no more of a member than is stated."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            size = sum(member.file_size for member in members)
            limit = unpacking_limit(path.stat().st_size)
            if size > limit:
                raise InputError(
                    f"the archive would unpack to {size >> 20:,} MB, over the limit of "
                    f"{limit >> 20} MB for its size"
                )
            if len(members) > MAX_MEMBERS:
                raise InputError(f"the archive holds over {MAX_MEMBERS} files")
            if any(member.header_offset < 0 for member in members):
                raise zipfile.BadZipFile("a file is said to start before the archive does")
            if any(member.flag_bits & 1 for member in members):
                raise InputError("the archive has a password: save it without one")
            # The other methods are unpacked with no bound on memory.
            if any(m.compress_type > zipfile.ZIP_DEFLATED for m in members):
                raise InputError("the archive is not packed with deflate: unpack it first")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"the ZIP archive is damaged ({error})") from None
