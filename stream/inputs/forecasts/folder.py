"""Watches a folder that forecasts are downloaded to, and hands on each file once it is complete."""

import logging
import multiprocessing
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple

from stream.inputs.forecasts.selection import Selection
from stream.inputs.forecasts.survey import ForecastFileError, survey
from stream.output.logs import start_logging
from twin.errors import InputError
from twin.sea.field import Cycle

log = logging.getLogger(__name__)

# What download tools call a file until it is whole, and what the centres publish beside their data.
PASSED_OVER = (
    *(".part", ".partial", ".crdownload", ".download", ".filepart", ".tmp", ".aria2"),
    *(".idx", ".index", ".md5", ".sha256"),
)


class _Stamp(NamedTuple):
    modified_ns: int
    size: int


class _UnreadableError(Exception):
    """Its arguments are the cause, and the file at fault if that is known."""


def deliver_files(
    deliver: Callable[[Cycle], None], selection: Selection, paths: list[Path]
) -> set[Path]:
    """Reads files and calls `deliver` on each cycle. Returns the files with half a vector."""
    try:
        found = survey(paths, allow_empty=True, selection=selection)
    except ForecastFileError as error:
        raise _UnreadableError(str(error), error.path) from None
    except InputError as error:
        raise _UnreadableError(str(error), None) from None
    for cycle in found.cycles:
        deliver(cycle)
    for complaint in found.complaints:
        log.warning("%s", complaint)
    return found.unpaired


def deliver_in_subprocess(
    deliver: Callable[[Cycle], None], selection: Selection, paths: list[Path]
) -> set[Path]:
    """`deliver_files` in a process of its own, since a damaged file can crash the C decoders."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), start_logging) as pool:
        try:
            return pool.submit(deliver_files, deliver, selection, paths).result()
        except BrokenProcessPool:
            raise _UnreadableError("its reader crashed, or ran out of memory", None) from None


class FolderWatcher:
    """Passes a folder's files to `send` once each has stood unchanged for `settle_s`.

    Nothing is written to the folder. So a new watcher hands on every file again, to no harm.
    """

    def __init__(
        self, path: Path, settle_s: float, send: Callable[[list[Path]], set[Path]]
    ) -> None:
        if not path.is_dir():
            raise InputError(f"{path} is not a folder")
        self._path, self._settle_s, self._send = path, settle_s, send
        self._seen: dict[Path, tuple[_Stamp, float]] = {}  # and since when
        self._done: dict[Path, _Stamp] = {}
        self._halves: set[Path] = set()  # files that wait for the other half of a vector
        self.refused: set[Path] = set()

    def poll(self, now_s: float) -> None:
        """Sends the files that have settled. If that fails, the next call tries them again."""
        stamps = self._stamps()
        self._seen = {
            path: seen if (seen := self._seen.get(path)) and seen[0] == stamp else (stamp, now_s)
            for path, stamp in stamps.items()
        }
        self._done = {
            path: stamp for path, stamp in self._done.items() if stamps.get(path) == stamp
        }
        self._halves &= self._done.keys()
        self.refused &= self._done.keys()
        settled = [p for p, (_, since_s) in self._seen.items() if now_s - since_s >= self._settle_s]
        self._read(sorted(set(settled) - self._done.keys(), key=lambda path: (stamps[path], path)))

    def _stamps(self) -> dict[Path, _Stamp]:
        stamps = {}
        for path in self._path.rglob("*"):
            hidden = any(part.startswith(".") for part in path.relative_to(self._path).parts)
            if not hidden and path.suffix.lower() not in PASSED_OVER:
                with suppress(OSError):  # it was renamed since the listing
                    if S_ISREG((status := path.stat()).st_mode):
                        stamps[path] = _Stamp(status.st_mtime_ns, status.st_size)
        return stamps

    def _read(self, paths: list[Path]) -> None:
        """Files go together where they can, so that a cycle spread over them comes whole."""
        while paths:
            try:
                self._halves = self._send([*sorted(self._halves), *paths])
            except _UnreadableError as error:
                cause, culprit = error.args
                if culprit is None and len(paths) > 1:
                    self._read(paths[: len(paths) // 2])
                    paths = paths[len(paths) // 2 :]
                else:
                    self._refuse(culprit or paths[0], cause if culprit else f"{paths[0]}: {cause}")
                    paths = [path for path in paths if path not in self._done]
            else:
                self._done |= {path: self._seen[path][0] for path in paths}
                return

    def _refuse(self, path: Path, message: str) -> None:
        log.error("%s. It is read again if it changes", message)
        self._done[path] = self._seen[path][0]
        self._halves.discard(path)
        self.refused.add(path)
