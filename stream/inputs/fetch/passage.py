"""Fetches the forecast that one passage needs, for `shiptwin plan`."""

import logging
import math
from datetime import UTC, datetime

import numpy as np
from filelock import FileLock
from numpy.typing import ArrayLike

from control.chart.geodesy import densify
from control.chart.sea_route import sea_route
from control.order import Order, Position
from stream.inputs.fetch.archive import CycleArchive
from stream.inputs.fetch.fetcher import Fetcher
from stream.inputs.fetch.providers import provider_named
from stream.inputs.forecasts import read_forecasts
from stream.inputs.forecasts.selection import CropArea, Selection
from stream.output.logs import start_logging
from twin.cache import cache_folder
from twin.sample import Fix
from twin.sea.field import Cycle
from twin.ship import Ship
from twin.units import HOUR_S, utc

log = logging.getLogger(__name__)

DETOUR_DEG = 15.0  # room round the shortest route
STEP_NM = 200.0
SPARE_H = 24  # for the age of the newest cycle, and for a late arrival
CYCLES_KEPT = 2


def area_around(lat: ArrayLike, lon: ArrayLike) -> CropArea:
    """The box that holds a track, with room for a detour."""
    eastward = np.unwrap(np.asarray(lon, float), period=360)
    west, east = eastward.min() - DETOUR_DEG, eastward.max() + DETOUR_DEG
    south, north = max(np.min(lat) - DETOUR_DEG, -90), min(np.max(lat) + DETOUR_DEG, 90)
    return CropArea(south, west, north, min(east, west + 360))


def fetch_for_passage(
    source: str, mirrors: list[str] | None, ship: Ship, order: Order, start: Fix
) -> list[Cycle]:
    """The newest cycle issued before now and before the `start`, for the waters and days needed.

    Its files are kept in the cache. Progress and the provider's credit go to standard error.
    """
    provider = provider_named(source).configured(mirrors, None)
    start_logging()
    log.info("%s", provider.credit)
    stops = (Position(start.lat, start.lon), *order.via, order.destination)
    if order.route:
        area = area_around(*zip(*((p.lat, p.lon) for p in (stops[0], *order.route)), strict=True))
    else:
        route = sea_route(stops, order.waters(ship=ship, fix=start))
        area = area_around(*densify(route.lat, route.lon, STEP_NM)[:2])
    known_at, hours = min(datetime.now(UTC), utc(start.time_s)), None
    if order.arrive_by is not None:
        hours = math.ceil(max((order.arrive_by - known_at).total_seconds(), 0) / HOUR_S) + SPARE_H
    folder = cache_folder() / "passages"
    archive = CycleArchive(folder, provider.name)
    fetcher = Fetcher(provider, archive, hours)
    with FileLock(folder / f".{provider.name}.lock"):
        cycles = fetcher.newest(known_at)
        archive.prune(CYCLES_KEPT, spare=cycles)
        files = [archive.step_file(cycle, h) for cycle in cycles for h in fetcher.steps_h(cycle)]
        return read_forecasts(files, Selection(area))
