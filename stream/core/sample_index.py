"""Recognises the samples that a ship has already sent, in bounded memory.

A sample repeats another with the same time and the same set of fields. Up to `CAPACITY` samples
are remembered one by one, each with a checksum of its values, which covers over a week at one a
minute. Past that, those closest together are joined into spans, and any sample with the same
fields inside a span is a repeat. The widest gaps stay open longest, so a backlog can still fill an
outage.
"""

from array import array
from bisect import bisect_right
from enum import Enum, auto
from itertools import compress
from operator import is_not
from zlib import crc32

import msgspec
import numpy as np
from msgspec.structs import astuple

from twin.sample import Sample

CAPACITY = 16_384
_AFTER_JOINING = CAPACITY * 3 // 4
_NEWEST_KEPT_EXACT = 1024  # so that samples a little out of order always count
_MAX_FIELD_SETS = 2048
_FIELDS = Sample.__struct_fields__
_NONES = (None,) * len(_FIELDS)
_UNKNOWN = 0  # the checksum of a span
_encode = msgspec.msgpack.Encoder().encode


class Match(Enum):
    """How a sample compares with those already seen."""

    NEW = auto()
    REPEAT = auto()
    CONFLICT = auto()  # a repeat with other values


class SampleKey(msgspec.Struct, frozen=True, gc=False):
    """A sample's set of fields, its time, and a 16-bit checksum of its values."""

    fields: bytes  # a mask over the fields of `Sample`
    time_us: int
    checksum: int

    @classmethod
    def of(cls, sample: Sample, time_s: float) -> "SampleKey":
        """The key of a sample, whose POSIX time is `time_s`."""
        fields = bytes(map(is_not, astuple(sample), _NONES))
        # The encoding leaves out what is missing, so a field added to `Sample` changes no checksum.
        return cls(fields, round(time_s * 1e6), crc32(_encode(sample)) & 0xFFFF or 1)


class StoredSpans(msgspec.Struct, frozen=True):
    """One set of fields in a checkpoint. Times are little-endian int64 microseconds."""

    fields: list[str]
    start_steps: bytes  # differences, which compress well
    lengths: bytes
    checksums: bytes = b""  # little-endian uint16


_Columns = tuple[np.ndarray, np.ndarray, np.ndarray]  # starts, ends and checksums


class SampleIndex:
    """The spans of time that each set of fields has been seen in."""

    def __init__(self) -> None:
        self._spans: dict[bytes, tuple[array, array, array]] = {}
        self._count = 0

    def find(self, key: SampleKey) -> Match:
        """Whether a sample is new, a repeat, or a repeat with other values."""
        spans = self._spans.get(key.fields)
        if spans is None or key.time_us > spans[1][-1]:
            return Match.NEW
        place = bisect_right(spans[0], key.time_us) - 1
        if place < 0 or key.time_us > spans[1][place]:
            return Match.NEW
        return Match.REPEAT if spans[2][place] in (key.checksum, _UNKNOWN) else Match.CONFLICT

    def add(self, key: SampleKey) -> None:
        """Remembers a sample, in place of any that it repeats."""
        fields, time_us, checksum = key.fields, key.time_us, key.checksum
        if fields not in self._spans:
            if len(self._spans) >= _MAX_FIELD_SETS:
                stalest = min(self._spans, key=lambda other: self._spans[other][1][-1])
                self._count -= len(self._spans.pop(stalest)[0])
            self._spans[fields] = (array("q"), array("q"), array("H"))
        starts, ends, checksums = self._spans[fields]
        place = len(starts) if not ends or time_us > ends[-1] else bisect_right(starts, time_us)
        if not place or time_us > ends[place - 1]:
            starts.insert(place, time_us)
            ends.insert(place, time_us)
            checksums.insert(place, checksum)
            self._count += 1
        elif starts[place - 1] == ends[place - 1]:
            checksums[place - 1] = checksum

    @property
    def full(self) -> bool:
        """Whether it holds over `CAPACITY` entries, and needs `compact`."""
        return self._count > CAPACITY

    def forget(self, start_s: float, end_s: float) -> None:
        """Forgets the samples dated from `start_s` up to `end_s`."""
        start_us, end_us = round(start_s * 1e6), round(end_s * 1e6)
        kept = {}
        for fields, (starts, ends, checksums) in self._columns().items():
            before, after = starts < start_us, ends >= end_us  # a span may be in both
            kept[fields] = (
                np.concatenate([starts[before], np.maximum(starts[after], end_us)]),
                np.concatenate([np.minimum(ends[before], start_us - 1), ends[after]]),
                np.concatenate([checksums[before], checksums[after]]),
            )
        self._replace(kept)

    def compact(self) -> None:
        """Joins the closest spans, if too many are left to make room for new samples."""
        if self._count > _AFTER_JOINING:
            self._replace(_joined(self._columns()))

    def snapshot(self) -> list[StoredSpans]:
        """The index in its stored form, for `restore`."""
        return [
            StoredSpans(
                list(compress(_FIELDS, fields)),
                np.diff(starts, prepend=0).astype("<i8").tobytes(),
                (ends - starts).astype("<i8").tobytes(),
                checksums.astype("<u2").tobytes(),
            )
            for fields, (starts, ends, checksums) in self._columns().items()
        ]

    @classmethod
    def restore(cls, stored: list[StoredSpans]) -> "SampleIndex":
        """The index that `snapshot` stored."""
        columns = {}
        for spans in stored:
            starts = np.frombuffer(spans.start_steps, "<i8").cumsum()
            columns[bytes(name in spans.fields for name in _FIELDS)] = (
                starts,
                starts + np.frombuffer(spans.lengths, "<i8"),
                np.frombuffer(spans.checksums or bytes(2 * len(starts)), "<u2"),
            )
        index = cls()
        index._replace(columns)
        return index

    def _columns(self) -> dict[bytes, _Columns]:
        return {
            fields: (np.array(starts), np.array(ends), np.array(checksums))
            for fields, (starts, ends, checksums) in self._spans.items()
        }

    def _replace(self, columns: dict[bytes, _Columns]) -> None:
        def packed(kind: str, values: np.ndarray) -> array:
            return array(kind, values.astype(kind).tobytes())

        self._spans = {
            fields: (packed("q", starts), packed("q", ends), packed("H", checksums))
            for fields, (starts, ends, checksums) in columns.items()
            if len(starts)
        }
        self._count = sum(len(spans[0]) for spans in self._spans.values())


def _joined(spans: dict[bytes, _Columns]) -> dict[bytes, _Columns]:
    """`spans` with the narrowest gaps closed, the oldest first among equals."""
    gaps = np.concatenate([starts[1:] - ends[:-1] for starts, ends, _ in spans.values()])
    times = np.concatenate([starts[1:] for starts, _, _ in spans.values()])
    older = np.argsort(times, kind="stable")[:-_NEWEST_KEPT_EXACT]
    excess = len(gaps) + len(spans) - _AFTER_JOINING
    stays_open = np.ones(len(gaps), bool)
    stays_open[older[np.argsort(gaps[older], kind="stable")[:excess]]] = False
    sizes = [len(starts) - 1 for starts, _, _ in spans.values()]
    joined = {}
    for (fields, (starts, ends, checksums)), open_gaps in zip(
        spans.items(), np.split(stays_open, np.cumsum(sizes)[:-1]), strict=True
    ):
        first, last = np.r_[True, open_gaps], np.r_[open_gaps, True]
        joined[fields] = starts[first], ends[last], np.where(last, checksums, _UNKNOWN)[first]
    return joined
