"""Fetches the forecast that one passage needs, for `shiptwin plan`."""

import math
from datetime import UTC, datetime

import numpy as np
from filelock import FileLock
from numpy.typing import ArrayLike

from stream.inputs.fetch.archive import CycleArchive
from stream.inputs.fetch.fetcher import Fetcher
from stream.inputs.fetch.providers import Provider
from stream.inputs.forecasts import read_forecasts
from stream.inputs.forecasts.selection import CropArea, Selection
from twin.cache import cache_folder
from twin.sea.field import Cycle
from twin.units import HOUR_S

DETOUR_DEG = 15.0  # room round the shortest route
SPARE_H = 48  # for the age of the newest cycle, and for a late arrival
CYCLES_KEPT = 2


def area_around(lat: ArrayLike, lon: ArrayLike) -> CropArea:
    """The box that holds a track, with room for a detour."""
    eastward = np.unwrap(np.asarray(lon, float), period=360)
    west, east = eastward.min() - DETOUR_DEG, eastward.max() + DETOUR_DEG
    south, north = max(np.min(lat) - DETOUR_DEG, -90), min(np.max(lat) + DETOUR_DEG, 90)
    return CropArea(south, west, north, min(east, west + 360))


def fetch_for_passage(
    provider: Provider, area: CropArea, depart: datetime, arrive: datetime | None
) -> list[Cycle]:
    """The newest cycle issued before now and before `depart`, cropped. Its files are cached."""
    known_at = min(datetime.now(UTC), depart)
    hours = arrive and math.ceil(max((arrive - known_at).total_seconds(), 0) / HOUR_S) + SPARE_H
    folder = cache_folder() / "passages"
    archive = CycleArchive(folder, provider.name)
    fetcher = Fetcher(provider, archive, hours)
    with FileLock(folder / f".{provider.name}.lock"):
        cycles = fetcher.newest(known_at)
        archive.prune(CYCLES_KEPT, spare=cycles)
        files = [archive.step_file(cycle, h) for cycle in cycles for h in fetcher.steps_h(cycle)]
        return read_forecasts(files, Selection(area))
