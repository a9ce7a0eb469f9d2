"""Arrays that take seconds to derive, kept in the user's cache and shared between processes."""

import contextlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from twin.cache import cache_folder

log = logging.getLogger(__name__)

# Raise it with any change to what is stored or to how it is derived.
FORMAT = 1

Arrays = tuple[NDArray, ...]


def cached(name: str, count: int, derive: Callable[[], Arrays], title: str = "") -> Arrays:
    """Loads `count` arrays from the disk cache, memory-mapped. If absent, `derive` makes them.

    One process derives them while the others wait. A damaged file is made again, and where the
    cache can't be written, the arrays are derived for this process alone. A slow step has a
    `title`, which is logged as it starts.
    """
    folder = cache_folder() / f"chart-{FORMAT}"
    paths = [folder / f"{name}-{part}.npy" for part in range(count)]
    if arrays := _open(paths):
        return arrays
    with _turn(folder / f"{name}.lock"):
        if arrays := _open(paths):
            return arrays
        if title:
            log.warning("Preparing the chart: %s. This is done once, in %s", title, folder)
        arrays = derive()
        try:
            for path, array in zip(paths, arrays, strict=True):
                _write(path, array)
        except OSError as error:
            log.warning("The chart can't be kept (%s): set SHIPTWIN_CACHE", error)
        return _open(paths) or arrays


@contextlib.contextmanager
def _turn(lock: Path) -> Iterator[None]:
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # the lock only saves work: files appear whole
            lock.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(lock))
        yield


def _open(paths: list[Path]) -> Arrays:
    # Copy-on-write, as Numba would compile everything again for read-only arrays.
    try:
        return tuple(np.asarray(np.load(path, mmap_mode="c")) for path in paths)
    except (OSError, ValueError, EOFError):
        return ()


def _write(path: Path, array: NDArray) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch) / path.name
        with draft.open("wb") as file:
            np.save(file, array)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
