"""Puts a log's rows in time order on disk, and turns rows into samples.

A block is a matrix of floats with a row for each record. Its first column is the time in POSIX
microseconds, which a float holds exactly until 2255. NaN stands for a missing value.
"""

import tempfile
import weakref
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from itertools import compress
from typing import Any

import numpy as np

from twin.sample import Sample
from twin.units import Floats

BLOCK_ROWS = 4096
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
HOUR_US = 3600e6
DAY_US = 24 * HOUR_US


class RowSorter:
    """Sorts blocks of rows by time, in a temporary file.

    Memory stays flat for rows that come in order. Others take 20 bytes each to sort.
    """

    def __init__(self, width: int) -> None:
        self.rows = 0
        self._width = width
        self._newest_us = -np.inf
        self._ordered = True
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def add(self, block: Floats) -> None:
        """Appends rows to the temporary file. Their first column is the time in microseconds."""
        if len(block):
            self._ordered &= bool((np.diff(block[:, 0], prepend=self._newest_us) >= 0).all())
            self._newest_us = block[-1, 0]
            self._file.write(block.tobytes())
            self.rows += len(block)

    def _as_added(self) -> Iterator[Floats]:
        self._file.seek(0)
        while stored := self._file.read(BLOCK_ROWS * self._width * 8):
            yield np.frombuffer(stored).reshape(-1, self._width).copy()

    def blocks(self) -> Iterator[Floats]:
        """Yields the rows in blocks, oldest first.

        Rows of the same time keep the file's order, reversed if the file runs backward.
        """
        if self._ordered:
            yield from self._as_added()
            return
        times = np.concatenate([block[:, 0].copy() for block in self._as_added()])
        if (times[1:] < times[:-1]).sum() > (times[1:] > times[:-1]).sum():
            order = self.rows - 1 - np.argsort(times[::-1], kind="stable")
        else:
            order = np.argsort(times, kind="stable")
        stored = np.memmap(self._file, float, "r", shape=(self.rows, self._width))
        for start in range(0, self.rows, BLOCK_ROWS):
            yield np.array(stored[order[start : start + BLOCK_ROWS]])


def samples_from_columns(
    times_us: Floats, ship_ids: Sequence[str], fields: Mapping[str, Sequence[Any]]
) -> Iterator[Sample]:
    """A sample for each row that has a value. NaN is a missing value, in text fields too."""
    held = {name: [v if v == v else None for v in column] for name, column in fields.items()}
    held = {name: column for name, column in held.items() if column.count(None) < len(column)}
    told = (column for name, column in held.items() if name != "period_h")
    wanted = (row.count(None) < len(row) for row in zip(*told, strict=True))
    times = [EPOCH + timedelta(0, 0, time_us) for time_us in times_us.astype(np.int64).tolist()]
    names = ("ship_id", "time", *held)
    for row in compress(zip(ship_ids, times, *held.values(), strict=True), wanted):
        yield Sample(**dict(zip(names, row)))  # noqa: B905
