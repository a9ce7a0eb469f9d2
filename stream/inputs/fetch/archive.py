"""The downloaded cycles in a folder, and which of their steps have been published.

A cycle is a subfolder like `gfs-2026030100`, with a GRIB file for each step. Its name starts with a
dot until it is whole, so that `shiptwin feed` and shell patterns pass it over.
"""

import os
import re
import shutil
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path


class CycleArchive:
    """One provider's cycles under `folder`. Every change is atomic, so a kill loses nothing."""

    def __init__(self, folder: Path, provider: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._provider = folder, provider

    def home(self, cycle: datetime) -> Path:
        """The folder of a whole cycle."""
        return self._folder / f"{self._provider}-{cycle:%Y%m%d%H}"

    def _present_home(self, cycle: datetime) -> Path:
        home = self.home(cycle)
        return home if home.is_dir() else home.with_name(f".{home.name}")

    def step_file(self, cycle: datetime, step_h: int) -> Path:
        """The path of the GRIB file for a lead of `step_h` hours, which may not exist yet."""
        return self._present_home(cycle) / f"f{step_h:03}.grib2"

    def has(self, cycle: datetime, steps_h: list[int]) -> bool:
        """Whether the cycle is whole, and has these steps."""
        return self.home(cycle).is_dir() and all(self.step_file(cycle, h).exists() for h in steps_h)

    def add_step(self, cycle: datetime, step_h: int, data: bytes) -> None:
        """Writes a step's GRIB messages to its file, whole or not at all."""
        path = self.step_file(cycle, step_h)
        path.parent.mkdir(exist_ok=True)
        with path.with_suffix(".part").open("wb") as draft:
            draft.write(data)
            draft.flush()
            os.fsync(draft.fileno())
        path.with_suffix(".part").rename(path)

    def finish(self, cycle: datetime) -> None:
        """Marks the cycle as whole."""
        self._present_home(cycle).rename(self.home(cycle))

    def publish_once(
        self, cycle: datetime, step_h: int, destination: str, publish: Callable[[Path], None]
    ) -> bool:
        """Calls `publish` on a step's file, unless it has gone to `destination` before."""
        mark = self.home(cycle) / f".sent-{destination}-{step_h:03}"
        if mark.exists():
            return False
        publish(self.step_file(cycle, step_h))
        mark.touch()
        return True

    def prune(self, keep: int, spare: list[datetime]) -> None:
        """Deletes what is older than the newest `keep` whole cycles, but for those in `spare`.

        A download that a whole cycle has overtaken goes too. Other files are never touched.
        """
        found = [
            (datetime.strptime(named[2], "%Y%m%d%H").replace(tzinfo=UTC), not named[1], path)
            for path in self._folder.iterdir()
            if (named := re.fullmatch(rf"(\.?){self._provider}-(\d{{10}})", path.name))
        ]
        kept = sorted(cycle for cycle, whole, _ in found if whole)[-keep:]
        for cycle, whole, path in found:
            if kept and cycle < kept[0 if whole else -1] and cycle not in spare:
                shutil.rmtree(path)
