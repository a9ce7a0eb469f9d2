"""The page's HTTP server. Routes under /api are public, and those under /page may change."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import msgspec
from aiohttp import web
from msgspec.structs import asdict

from control.advice import Advice
from control.order import Position
from stream.shore.desk.backend import Backend
from stream.shore.desk.downloads import Downloads
from stream.shore.desk.jobs import JobRunner
from stream.shore.desk.quotes import KnownShip, Quotes
from stream.shore.desk.refusals import refusals_as_json
from stream.shore.desk.writes import Writes
from stream.shore.figures.chart_layers import chart_tile
from stream.shore.figures.lines import plan_line
from stream.shore.forecast_history import ForecastHistory
from stream.shore.web import layers
from stream.shore.web.access import STATIC, TokenAuth
from stream.shore.web.fleet_view import FleetView, ShipSummary, reason_for_attention
from stream.shore.web.layers import MapBounds
from stream.shore.web.ship_reports import ShipReports
from twin.errors import InputError
from twin.units import utc

MAX_TRACKS = 25  # on the map at once: more would hide the sea
STARTING = "Reading the fleet's history"
READING_OLDER = "Reading older history"
NO_BROKER = "No connection to Kafka"
NO_WORKER = "No worker is running"
WORKER_SILENT_S = 45.0  # each reports every 10 s
HEADERS = {
    # Leaflet cancels a tile by giving it an empty image as a data URL.
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class FleetServer:
    """Serves the page. Its owner feeds `view` and `weather`, and sets `not_ready` to a cause."""

    def __init__(
        self,
        host: str,
        port: int,
        backend: Backend,
        token: str | None = None,
        operator_token: str | None = None,
    ) -> None:
        self.view, self.weather = FleetView(), ForecastHistory()
        self.not_ready: str | None = None
        self.url = ""  # once it is listening
        self.broker_down = False
        self.knows_workers = False  # whether `view` has been given the workers' health reports
        self.reading_history = False  # whether `view` still lacks the older messages
        self._host, self._port, self._backend = host, port, backend
        self._access = TokenAuth(host, token, operator_token)
        self._drawing = asyncio.Lock()  # one image at a time, so that the first loads the mask once

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[str]:
        """Listens for as long as the block lasts, and yields the page's URL."""
        app = web.Application(middlewares=[self._access.guard, refusals_as_json])
        app.on_response_prepare.append(_add_headers)
        jobs = JobRunner()
        quotes = Quotes(self._backend, jobs, self._known, lambda: self.weather.sea)
        app.add_routes(
            [
                web.get("/", _index),
                web.get("/healthz", _healthz),
                web.get("/readyz", self._readyz),
                web.get("/sign-in", _to_index),
                web.post("/sign-in", self._access.sign_in),
                web.post("/sign-out", self._access.sign_out),
                web.get("/page/rights", self._access.rights),
                *Writes(self._backend, self._access.authorise, jobs).routes(),
                *Downloads(self._backend, jobs, self._advice, quotes.shared_sea).routes(),
                *quotes.routes(),
                web.get("/api/ships", self._ships),
                web.get("/api/ships/{id:[^/]+}", self._ship),
                *ShipReports(self._backend.twin).routes(),
                web.get("/page/fleet", self._fleet),
                web.get(
                    r"/page/{layer:land|chart}/{z:\d\d?}/{x:\d{1,5}}/{y:\d{1,5}}.png", self._tile
                ),
                web.get("/page/waves.png", self._waves),
                web.static("/static", STATIC),
            ]
        )
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, self._host, self._port).start()
            except OSError as error:
                where = f"{self._host}:{self._port}"
                raise InputError(f"can't listen on {where}: {error.strerror}") from None
            host = f"[{self._host}]" if ":" in self._host else self._host
            self.url = f"http://{host}:{runner.addresses[0][1]}/"
            yield self.url
        finally:
            await runner.cleanup()
            jobs.stop()
            quotes.close()

    async def _readyz(self, _: web.Request) -> web.Response:
        why = self.not_ready
        return web.Response(status=503 if why else 200, text=f"{why or 'ready'}\n")

    def _check_read(self) -> None:
        """Answers 503 until the history is read, since old advice would pass for the latest."""
        if self.not_ready == STARTING:
            raise web.HTTPServiceUnavailable(text=f"{STARTING}\n", headers={"Retry-After": "1"})

    async def _ships(self, _: web.Request) -> web.Response:
        self._check_read()
        return _json(self.view.fleet(time.time()))

    async def _ship(self, request: web.Request) -> web.Response:
        self._check_read()
        if detail := self._detail(request.match_info["id"]):
            return _json(detail)
        raise web.HTTPNotFound(text="no such ship\n")

    def _known(self, ship_id: str) -> KnownShip | None:
        self._check_read()
        ship = self.view.directory.ships.get(ship_id)
        if ship is None:
            return None
        history = self.view.histories[ship_id]
        here, as_of_s = history.position, history.as_of_s
        now = utc(as_of_s) if history.recording and as_of_s is not None else None
        return KnownShip(ship, Position(here.lat, here.lon) if here else None, now)

    def _advice(self, ship_id: str) -> Advice | None:
        self._check_read()
        summary = self.view.summary(ship_id, time.time()) if self.view.shows(ship_id) else None
        return summary.advice if summary and summary.under_way else None

    def _detail(self, ship_id: str) -> dict[str, Any] | None:
        if not self.view.shows(ship_id):
            return None
        summary = self.view.summary(ship_id, time.time())
        return (
            asdict(summary)
            | self.view.details(ship_id)
            | self.view.exchanges[ship_id].details(time.time())
        )

    async def _fleet(self, request: web.Request) -> web.Response:
        """All that the page shows: every ship in brief, the tracks in `box`, and one `ship`."""
        box, chosen = _box(request), request.query.get("ship", "")
        ships = [] if self.not_ready == STARTING else self.view.fleet(time.time())
        seen = [s for s in ships if s.lat is not None and box.holds(s.lat, s.lon or 0.0)]
        drawn = seen if len(seen) <= MAX_TRACKS else []
        drawn += [ship for ship in ships if ship.ship_id == chosen and ship not in drawn]
        sea = self.weather.sea
        ahead_s = _numbers(request, "at", 1)[0] if "at" in request.query else None
        return _json(
            {
                "not_ready": NO_BROKER if self.broker_down else self.not_ready,
                "warning": self._warning(),
                "ships": [_brief(ship, ahead_s) for ship in ships],
                "lines": [self._lines(ship) for ship in drawn],
                "chosen": self._detail(chosen) if ships else None,
                "forecast": sea.issued_s and {"version": sea.version, "issued_s": sea.issued_s},
                "wave_scale": {"metres": layers.WAVE_SCALE_M, "colours": layers.WAVES},
            }
        )

    def _warning(self) -> str | None:
        if self.reading_history:
            return READING_OLDER
        silent_s = time.time() - self.view.worker_heard_s
        return NO_WORKER if self.knows_workers and silent_s > WORKER_SILENT_S else None

    def _lines(self, ship: ShipSummary) -> dict[str, Any]:
        track = self.view.histories[ship.ship_id].track
        plan = plan_line(ship.advice) if ship.advice and ship.under_way else []
        return {"ship_id": ship.ship_id, "track": [mark[1:] for mark in track], "plan": plan}

    async def _tile(self, request: web.Request) -> web.Response:
        zoom, x, y = (int(request.match_info[name]) for name in "zxy")
        if zoom > layers.MAX_ZOOM or max(x, y) >= 2**zoom:
            raise web.HTTPNotFound(text="no such tile\n")
        draw = layers.land_tile if request.match_info["layer"] == "land" else chart_tile
        async with self._drawing:
            png = await asyncio.to_thread(draw, _theme(request), zoom, x, y)
        headers = {"Cache-Control": "private, max-age=86400"}
        return web.Response(body=png, content_type="image/png", headers=headers)

    async def _waves(self, request: web.Request) -> web.Response:
        view = _theme(request), _box(request), _numbers(request, "time", 1)[0]
        async with self._drawing:
            png = await asyncio.to_thread(layers.wave_image, self.weather.sea, *view)
        return web.Response(body=png, content_type="image/png")


async def _index(_: web.Request) -> web.FileResponse:
    return web.FileResponse(STATIC / "index.html")


async def _to_index(_: web.Request) -> web.Response:
    return web.Response(status=303, headers={"Location": "./"})


async def _healthz(_: web.Request) -> web.Response:
    return web.Response(text="alive\n")


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)


def _json(value: object) -> web.Response:
    response = web.Response(body=msgspec.json.encode(value), content_type="application/json")
    response.enable_compression()
    return response


def _brief(ship: ShipSummary, ahead_s: float | None) -> dict[str, Any]:
    """A ship for the list and the map, with where her plan puts her at the time `ahead_s`."""
    advice = ship.advice if ship.under_way else None
    return asdict(ship) | {
        "why": reason_for_attention(ship),
        "alerts": [alert.kind for alert in ship.alerts],
        "advice": advice and {"power_kw": advice.power_kw, "heading_deg": advice.heading_deg},
        "eta": advice and advice.eta.p50,
        "ahead": layers.planned_at(advice, ahead_s) if advice and ahead_s else None,
    }


def _numbers(request: web.Request, name: str, count: int) -> list[float]:
    try:
        numbers = [float(text) for text in request.query.get(name, "").split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        raise web.HTTPBadRequest(text=f"`{name}` must be {count} finite numbers, with commas\n")
    return numbers


def _box(request: web.Request) -> MapBounds:
    return MapBounds(*_numbers(request, "box", 4))


def _theme(request: web.Request) -> str:
    return "night" if request.query.get("theme") == "night" else "day"
