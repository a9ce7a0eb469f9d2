"""A worker's own folder under `--data`. Nothing in it outlives the worker."""

import errno
import fcntl
import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

log = logging.getLogger(__name__)


@contextmanager
def scratch_folder(data: Path) -> Iterator[Path | None]:
    """Yields a new folder under `data`, or None if the disk is full.

    It first clears away the folders of workers that were killed.
    """
    for lock in data.glob("worker-*/in-use"):
        with suppress(OSError), lock.open() as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(lock.parent)
    with ExitStack() as stack:
        try:
            folder = _claim(data, stack)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            log.error("%s is full, so forecasts stay in memory", data)
            folder = None
        yield folder


def _claim(data: Path, stack: ExitStack) -> Path:
    data.mkdir(parents=True, exist_ok=True)
    scratch = tempfile.TemporaryDirectory(prefix="worker-", dir=data.resolve())
    draft = Path(stack.enter_context(scratch), "draft")
    fcntl.flock(stack.enter_context(draft.open("w")), fcntl.LOCK_EX)
    return draft.rename(draft.with_name("in-use")).parent
