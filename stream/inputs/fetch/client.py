"""HTTP requests to a provider: within its rate limit, with retries, over its mirrors."""

import http.client
import logging
import time
import urllib.error
import urllib.request
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from typing import TypeVar

from stream.inputs.fetch.providers import ByteRange, Provider
from twin.errors import InputError

log = logging.getLogger(__name__)

T = TypeVar("T")

TIMEOUT_S = 60
PAUSES_S = (1, 2, 4, 8, 16)  # between rounds of all the mirrors
MAX_RETRY_AFTER_S = 600
MAX_INDEX_BYTES = 4 << 20
MAX_RANGE_BYTES = 64 << 20  # a global field takes about 1 MB
_CHUNK_BYTES = 1 << 20
_ABSENT = (403, 404)  # S3 answers 403 for a missing file where listing is not allowed


class DownloadFailed(InputError):
    """No mirror gave a usable answer. A later try may succeed."""


class NotPublished(DownloadFailed):
    """A file is on no mirror that answers, or not yet."""


class BadAnswer(DownloadFailed):
    """A mirror answers for a file, but with an error or the wrong content."""


class MirrorClient:
    """Requests files from a provider, and stays with the mirror that last answered."""

    def __init__(self, provider: Provider) -> None:
        self.bytes_read = 0
        self._provider = provider
        self._mirrors = deque(url.rstrip("/") for url in provider.mirrors)
        self._sent_s: deque[float] = deque(maxlen=provider.requests_per_min)
        self._resume_s: dict[str, float] = {}  # by mirror: when its Retry-After ends
        self._agent = f"shiptwin/{version('shiptwin')}"

    def from_any_mirror(self, path: str, read: Callable[[str], T], wait: bool = True) -> T:
        """Returns `read(url)` from the first mirror at which it works.

        Args:
            read: It raises `ValueError` if what it gets is not what was asked for.
            wait: Whether to wait for a file that is absent, as for one that fails.

        Raises:
            DownloadFailed: After every mirror has been tried, with growing pauses.
        """
        for pause_s in (*PAUSES_S, None):
            absent, failure = False, DownloadFailed()
            for _ in range(len(self._mirrors)):
                url = f"{self._mirrors[0]}/{path}"
                try:
                    return read(url)
                except (OSError, http.client.HTTPException, ValueError) as error:
                    if isinstance(error, urllib.error.HTTPError) and error.code in _ABSENT:
                        absent = True
                    else:
                        answered = isinstance(error, ValueError | urllib.error.HTTPError)
                        failure = (BadAnswer if answered else DownloadFailed)(f"{url}: {error}")
                        log.warning("%s", failure)
                self._mirrors.rotate(-1)
            if pause_s is None or (absent and not wait):
                break
            time.sleep(pause_s)
        raise NotPublished(f"{path} is not published") if absent else failure

    def index(self, url: str) -> dict[str, ByteRange]:
        """Downloads the index of the GRIB file at `url`. Returns each field's byte range."""
        with self._open(self._provider.index_path(url)) as response:
            raw = self._read(response, MAX_INDEX_BYTES)
            if response.length:
                raise ValueError("its index was cut short")
        if raw.lstrip().startswith(b"<"):
            raise ValueError("its index is an error page")
        return self._provider.read_index(raw.decode())

    def ranges(self, url: str, wanted: Sequence[ByteRange]) -> bytes:
        """Downloads byte ranges of a GRIB file, and returns them joined in the file's order."""
        left, parts = deque(_joined(wanted)), []
        while left:
            start, end = left[0]
            header = f"bytes={start}-{'' if end is None else end - 1}"
            with self._open(url, Range=header) as response:
                if response.status == 206:
                    parts.append(self._read_part(response, left.popleft()))
                    continue
                position = 0  # the server ignores ranges, so one pass must give all that is left
                while left:
                    start, end = part = left.popleft()
                    for at in range(position, start, _CHUNK_BYTES):
                        self._read(response, min(_CHUNK_BYTES, start - at))
                    parts.append(self._read_part(response, part))
                    position = end or 0
        return b"".join(parts)

    def _read_part(self, response: http.client.HTTPResponse, part: ByteRange) -> bytes:
        size = MAX_RANGE_BYTES if part.end is None else min(part.end - part.start, MAX_RANGE_BYTES)
        data = self._read(response, size)
        if not (data.startswith(b"GRIB") and data.endswith(b"7777")):
            raise ValueError(f"it has no whole GRIB message at byte {part.start:,}")
        return data

    def _read(self, response: http.client.HTTPResponse, size: int) -> bytes:
        data = response.read(max(size, 0))
        self.bytes_read += len(data)
        return data

    @contextmanager
    def _open(self, url: str, **headers: str) -> Iterator[http.client.HTTPResponse]:
        mirror = self._mirrors[0]
        full = len(self._sent_s) == self._sent_s.maxlen
        ready_s = max(self._sent_s[0] + 60 if full else 0, self._resume_s.pop(mirror, 0))
        time.sleep(max(ready_s - time.monotonic(), 0))
        self._sent_s.append(time.monotonic())
        request = urllib.request.Request(url, headers=headers | {"User-Agent": self._agent})
        try:
            with urllib.request.urlopen(request, timeout=TIMEOUT_S) as response:
                yield response
        except urllib.error.HTTPError as error:
            error.close()
            if (after := error.headers.get("Retry-After", "")).isdecimal():
                self._resume_s[mirror] = time.monotonic() + min(int(after), MAX_RETRY_AFTER_S)
            raise


def _joined(ranges: Sequence[ByteRange]) -> list[ByteRange]:
    joined: list[ByteRange] = []
    for start, end in sorted(set(ranges), key=lambda each: each.start):
        if joined and joined[-1].end == start:
            start = joined.pop().start
        joined.append(ByteRange(start, end))
    return joined
