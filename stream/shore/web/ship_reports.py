"""Serves each ship's speed table, hull report and carbon, from a copy of her live twin."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

import msgspec
from aiohttp import web
from aiokafka.errors import KafkaError

from stream.shore.reports.carbon_table import carbon_csv
from stream.shore.reports.ship_report import ShipReport
from twin.errors import InputError
from twin.twin import Twin

FRESH_S = 30.0  # for which a copy of a twin is used again
TIMEOUT_S = 30.0
_KEPT_TWINS = 8

T = TypeVar("T")


def _number(request: web.Request, name: str, kind: Callable[[str], T]) -> T | None:
    try:
        return kind(text) if (text := request.query.get(name)) else None
    except ValueError:
        raise web.HTTPBadRequest(text=f"`{name}` must be a number\n") from None


def _download(name: str, content: bytes) -> web.Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return web.Response(body=content, content_type="text/csv", headers=headers)


class ShipReports:
    """HTTP handlers for a ship's reports. `twin_of` gives a copy of her twin by her id."""

    def __init__(self, twin_of: Callable[[str], Awaitable[Twin]]) -> None:
        self._twin_of = twin_of
        self._recent: dict[str, tuple[float, Twin]] = {}
        self._working = asyncio.Lock()  # one at a time, since each reads a partition of twins

    def routes(self) -> list[web.RouteDef]:
        """The GET routes for a ship's report as JSON, and her speed table and carbon as CSV."""
        return [
            web.get("/api/ships/{id:[^/]+}/twin", self._report),
            web.get("/api/ships/{id:[^/]+}/speed-table.csv", self._speed_table),
            web.get("/api/ships/{id:[^/]+}/carbon.csv", self._carbon),
        ]

    async def _report(self, request: web.Request) -> web.Response:
        prices = [_number(request, name, float) for name in ("fuel_per_t", "cleaning_cost")]
        report = await self._from_twin(request, lambda twin: ShipReport.of(twin, (), *prices))
        return web.Response(body=msgspec.json.encode(report), content_type="application/json")

    async def _speed_table(self, request: web.Request) -> web.Response:
        return _download(
            "speed-table.csv", (await self._from_twin(request, ShipReport.of)).as_csv()
        )

    async def _carbon(self, request: web.Request) -> web.Response:
        year = _number(request, "year", int)
        return _download(
            "carbon.csv", await self._from_twin(request, lambda t: carbon_csv(t, year))
        )

    async def _from_twin(self, request: web.Request, work: Callable[[Twin], T]) -> T:
        async with self._working:
            twin = await self._twin(request.match_info["id"])
            try:
                return await asyncio.to_thread(work, twin)
            except InputError as error:
                raise web.HTTPUnprocessableEntity(text=f"{error}\n") from None

    async def _twin(self, ship_id: str) -> Twin:
        if ship_id in self._recent and time.monotonic() - self._recent[ship_id][0] < FRESH_S:
            return self._recent[ship_id][1]
        try:
            twin = await asyncio.wait_for(self._twin_of(ship_id), TIMEOUT_S)
        except (KafkaError, OSError) as error:
            raise web.HTTPServiceUnavailable(text=f"the twin can't be read: {error!r}\n") from None
        except InputError as error:
            raise web.HTTPNotFound(text=f"{error}\n") from None
        self._recent.pop(ship_id, None)
        self._recent[ship_id] = time.monotonic(), twin
        if len(self._recent) > _KEPT_TWINS:
            del self._recent[next(iter(self._recent))]
        return twin
