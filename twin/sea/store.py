"""A file of forecast planes that several processes map. Each plane is written to it once."""

import os
import tempfile
import threading
import weakref
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from twin.sea.layers import Plane
from twin.sea.variables import Codes

CODE_BYTES = np.dtype(np.int16).itemsize


class PlaneStore:
    """A file of forecast planes, each written once, which other processes map.

    A plane keeps its place in the file for as long as anything refers to the plane.

    The place is then reused, so the file is only as large as the most that was ever in use.
    Places and sizes are counted in codes.
    """

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._descriptor, name = tempfile.mkstemp(prefix="sea-", dir=folder)
        self.path = Path(name)
        self._name = object()  # its key in a plane's `places`
        self._mapped: Codes = np.empty(0, np.int16)
        self._end = 0
        self._free: list[tuple[int, int]] = []  # start and end, in order
        self._released: deque[tuple[int, int]] = deque()  # any thread may add to it
        self._writing = threading.Lock()
        weakref.finalize(self, _remove, self._descriptor, self.path)

    @classmethod
    def in_folder(cls, folder: Path) -> "PlaneStore":
        """This process's store in `folder`, which is made if there is none."""
        store = _stores.get(folder)
        if store is None or not store.path.exists():
            store = _stores[folder] = cls(folder)
        return store

    def place(self, planes: Sequence[Plane]) -> tuple[Codes, list[int]]:
        """Writes the planes that are new. Returns the mapped file, and each plane's place in it.

        Raises `OSError` if the disk is full. What was written until then stays in place.
        """
        with self._writing:
            self._merge_released()
            name = self._name
            places = [
                plane.places[name] if name in plane.places else self._write(plane)
                for plane in planes
            ]
            if self._end > self._mapped.size:
                self._mapped = map_codes(self.path)
            return self._mapped, places

    def _write(self, plane: Plane) -> int:
        start = self._allocate(plane.codes.size)
        extent = (start, start + plane.codes.size)
        data, offset = plane.codes.data.cast("B"), start * CODE_BYTES
        try:
            while data:
                written = os.pwrite(self._descriptor, data, offset)
                data, offset = data[written:], offset + written
        except OSError:
            self._release(extent)
            raise
        plane.places[self._name] = start
        weakref.finalize(plane, self._release, extent)
        return start

    def _release(self, extent: tuple[int, int]) -> None:
        self._released.append(extent)

    def _allocate(self, size: int) -> int:
        for index, (start, end) in enumerate(self._free):
            if end - start >= size:
                self._free[index] = (start + size, end)
                return start
        self._end += size
        return self._end - size

    def _merge_released(self) -> None:
        released = [self._released.popleft() for _ in range(len(self._released))]
        merged: list[tuple[int, int]] = []
        for start, end in sorted(self._free + released):
            if merged and merged[-1][1] == start:
                start = merged.pop()[0]
            if start < end:
                merged.append((start, end))
        if merged and merged[-1][1] == self._end:
            self._end = merged.pop()[0]
        self._free = merged


_stores: weakref.WeakValueDictionary[Path, PlaneStore] = weakref.WeakValueDictionary()


def map_codes(path: Path) -> Codes:
    """The whole of a store's file, mapped read-only."""
    size = path.stat().st_size // CODE_BYTES
    return np.memmap(path, np.int16, "r", shape=(size,)).view(np.ndarray)


def _remove(descriptor: int, path: Path) -> None:
    os.close(descriptor)
    path.unlink(missing_ok=True)
