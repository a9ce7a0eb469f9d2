"""Takes one source from its lines to the spool."""

import asyncio
import logging
import os
import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import msgspec

from stream.gateway.averages import Averages
from stream.gateway.decoding import Decoded, LineDecoder, TableRows
from stream.gateway.links import Link, lines_from, link_to
from stream.inputs.decoding.diagnostics import Diagnostics, file_context
from stream.inputs.decoding.json_values import json_objects
from stream.inputs.decoding.text import marked_encoding
from stream.inputs.instruments.sentences import SENTENCE
from stream.inputs.instruments.signalk import own_vessel
from stream.inputs.mapping.log_map import LogMap
from twin.errors import InputError
from twin.sample import Sample

log = logging.getLogger(__name__)

POLL_S = 0.5
CHUNK_BYTES = 1 << 18
_MARK_BYTES = 4096


@dataclass(frozen=True)
class SourceContext:
    """What every source needs: the ship, the map, the interval, and access to the spool."""

    ship_id: str
    log_map: LogMap
    interval_s: float
    store: Callable[[Sequence[Sample], Mapping[str, object]], None]
    note: Callable[[str], bytes | None]


class SampleSource:
    """Decodes one source's lines, averages the readings, and spools the samples."""

    def __init__(self, name: str, setup: SourceContext) -> None:
        self.name = name
        self.tally = Diagnostics()
        self._setup = setup
        self._feed = LineDecoder(setup.log_map, self.tally)
        self._averages = Averages(setup.ship_id, setup.interval_s)
        self._heard_at = time.monotonic()

    async def run(self) -> None:
        """Reads the source and spools its samples for ever."""
        raise NotImplementedError

    def _averaged(self, decoded: Decoded) -> list[Sample]:
        samples = []
        for item in decoded:
            self._heard_at = time.monotonic()
            samples += [item] if isinstance(item, Sample) else self._averages.add(item)
        return samples

    def _store(self, samples: list[Sample]) -> None:
        if samples:
            self._setup.store(samples, {})

    def flush(self) -> None:
        """Ends the averaging interval that is open, and spools its sample."""
        self._store(self._averaged(self._feed.finish(time.time())) + self._averages.close())

    def flush_if_silent(self) -> None:
        """Calls `flush` if nothing has been read for longer than an interval."""
        if time.monotonic() - self._heard_at > self._setup.interval_s + 2:
            self.flush()


class LiveSource(SampleSource):
    """A source that streams from a socket or a serial port."""

    def __init__(self, name: str, link: Link, setup: SourceContext) -> None:
        super().__init__(name, setup)
        self._link = link

    async def run(self) -> None:
        """Reads the link and spools its samples for ever."""
        async for lines in lines_from(self.name, self._link):
            self._store(self._averaged(self._feed.decode(lines, time.time())))


class FileOffset(msgspec.Struct):
    """How far a file has been spooled. It is stored in one transaction with its samples."""

    resume_at: int = 0  # at or before the first line of the open interval
    read_to: int = 0
    closed_to_s: float = 0.0  # up to `read_to`, readings until this time are in the spool
    # The checksum of the file's first bytes, which tells it from one that has taken its name.
    mark_bytes: int = 0
    mark: int = 0


class GrowingFile(SampleSource):
    """A file that a logger appends to. It is read on from its stored offset."""

    def __init__(self, path: Path, setup: SourceContext) -> None:
        super().__init__(str(path), setup)
        self._path = path
        self._note = f"file {path.resolve()}"
        self._place = msgspec.json.decode(setup.note(self._note) or b"{}", type=FileOffset)
        self._spooled = msgspec.structs.replace(self._place)
        self._offset = self._place.resume_at
        self._averages.closed_to_s = self._place.closed_to_s
        self._table: TableRows | None = None
        self._vessel = ""

    def _store(self, samples: list[Sample]) -> None:
        if samples:
            place = self._place
            place.read_to = max(place.read_to, self._offset)
            place.resume_at = place.resume_at if self._averages else self._offset
            place.closed_to_s = self._averages.closed_to_s
            self._setup.store(samples, {self._note: place})

    def _start_again_if_replaced(self, head: bytes, size: int) -> None:
        place = self._place
        if size < self._offset or zlib.crc32(head[: place.mark_bytes]) != place.mark:
            log.info("%s was replaced, and is read from its start", self.name)
            self.flush()
            self._place, self._spooled, self._offset, self._table = (
                FileOffset(),
                FileOffset(),
                0,
                None,
            )
        self._place.mark_bytes, self._place.mark = len(head), zlib.crc32(head)

    def _decoded(self, head: bytes, chunk: bytes) -> Decoded:
        start = head.decode(errors="replace")
        setup = self._setup
        is_signalk = '"updates"' in start or '"roles"' in start
        if is_signalk and not self._vessel:  # a file has no server to say which is ours
            first = (delta for _, delta in islice(json_objects(self._path), 1000))
            self._vessel = setup.log_map.mmsi or own_vessel(first, self.tally)
            self._feed = LineDecoder(setup.log_map, self.tally, self._vessel)
        if is_signalk or SENTENCE.search(start):
            lines = chunk.decode("utf-8-sig", "replace").splitlines()
            return self._feed.decode(lines, time.time())
        self._table = self._table or TableRows(self._path, setup.ship_id, setup.log_map, self.tally)
        return self._table.decode(chunk[max(0, len(self._table.header) - self._offset) :])

    def _next_chunk(self) -> tuple[bytes, bytes]:
        """The file's first bytes, and its next whole lines."""
        with self._path.open("rb") as file:
            head = file.read(_MARK_BYTES)
            if marked_encoding(head) not in (None, "utf-8-sig"):
                raise InputError("a file in UTF-16 can't be followed: have it written as UTF-8")
            self._start_again_if_replaced(head, os.fstat(file.fileno()).st_size)
            file.seek(self._offset)
            again = self._spooled.read_to - self._offset
            chunk = file.read(again if 0 < again < CHUNK_BYTES else CHUNK_BYTES)
        end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r")) + 1
        return head, chunk[: end or len(chunk) * (len(chunk) == CHUNK_BYTES)]

    def step(self) -> bool:
        """Spools the next chunk of new lines. False if there were none."""
        head, chunk = self._next_chunk()
        try:
            decoded = self._decoded(head, chunk) if chunk else []
        except InputError:
            if len(head) == _MARK_BYTES or head.count(b"\n") > 5:
                raise
            self._table = None  # it may have only its title so far
            return False
        if self._offset < self._spooled.read_to:
            since_s = self._spooled.closed_to_s
            decoded = [d for d in decoded if not isinstance(d, Sample) and d.time_s > since_s]
        was_open, closed_to_s = bool(self._averages), self._averages.closed_to_s
        samples = self._averaged(decoded)
        if not was_open or self._averages.closed_to_s != closed_to_s:
            self._place.resume_at = self._offset
        self._offset += len(chunk)
        self._store(samples)
        return bool(chunk)

    async def run(self) -> None:
        """Watches the file and spools its new lines for ever."""
        if not self._path.exists():
            log.warning("waiting for the file %s", self.name)
        with file_context(self._path, self.tally):
            while True:
                try:
                    busy = self.step()
                except FileNotFoundError:
                    busy = False
                await asyncio.sleep(0 if busy else POLL_S)


def source_named(name: str, setup: SourceContext) -> SampleSource:
    """The source that a `--source` value names."""
    link = link_to(name.removeprefix("file://"))
    if link is None:
        return GrowingFile(Path(name.removeprefix("file://")), setup)
    return LiveSource(name, link, setup)
