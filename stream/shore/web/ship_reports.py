"""Serves each ship's speed table and hull report, worked out from a copy of her live twin."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING

import msgspec
from aiohttp import web
from aiokafka.errors import KafkaError

from twin.errors import InputError

if TYPE_CHECKING:
    from stream.shore.reports.ship_report import ShipReport
    from twin.twin import Twin

FRESH_S = 60.0  # for which a report is served again
TIMEOUT_S = 30.0
_KEPT_REPORTS = 50

TwinSource = Callable[[str], Awaitable["Twin"]]


class ShipReports:
    """The routes for the reports. `twin_of` gives a copy of a ship's twin by her id."""

    def __init__(self, twin_of: TwinSource) -> None:
        self._twin_of = twin_of
        self._recent: dict[str, tuple[float, ShipReport]] = {}
        self._working = asyncio.Lock()  # one at a time, since each reads a partition of twins

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/ships/{id:[^/]+}/twin", self._json),
            web.get("/api/ships/{id:[^/]+}/speed-table.csv", self._csv),
        ]

    async def _json(self, request: web.Request) -> web.Response:
        report = await self._report(request.match_info["id"])
        return web.Response(body=msgspec.json.encode(report), content_type="application/json")

    async def _csv(self, request: web.Request) -> web.Response:
        report = await self._report(request.match_info["id"])
        headers = {"Content-Disposition": 'attachment; filename="speed-table.csv"'}
        return web.Response(body=report.as_csv(), content_type="text/csv", headers=headers)

    async def _report(self, ship_id: str) -> "ShipReport":
        async with self._working:
            if ship_id in self._recent and time.monotonic() - self._recent[ship_id][0] < FRESH_S:
                return self._recent[ship_id][1]
            try:
                twin = await asyncio.wait_for(self._twin_of(ship_id), TIMEOUT_S)
            except (KafkaError, OSError) as error:
                raise web.HTTPServiceUnavailable(
                    text=f"the twin can't be read: {error!r}\n"
                ) from None
            except InputError as error:
                raise web.HTTPNotFound(text=f"{error}\n") from None
            report = await asyncio.to_thread(_report_on, twin)
            self._recent.pop(ship_id, None)
            self._recent[ship_id] = time.monotonic(), report
            if len(self._recent) > _KEPT_REPORTS:
                del self._recent[next(iter(self._recent))]
            return report


def _report_on(twin: "Twin") -> "ShipReport":
    from stream.shore.reports.ship_report import ShipReport  # the twin's models load slowly

    return ShipReport.of(twin)
