"""The bridge's page: the last advice, and the officer's answer to it. It needs no link."""

import asyncio
import hmac
import logging
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from aiohttp import BasicAuth, web
from aiohttp.typedefs import Handler
from msgspec.structs import replace

from control.advice import Advice, ScheduleStep
from stream.core.reckoning import schedule
from stream.core.reply import Reply
from stream.gateway.display import AdviceDisplay
from stream.gateway.spool import Spool
from stream.gateway.uplink import Uplink
from stream.inputs.routes.export import exported, last_advice
from stream.output.loopback import is_loopback
from twin.errors import InputError
from twin.units import utc

log = logging.getLogger(__name__)

STATIC = Path(__file__).with_name("static")
MAX_BODY_BYTES = 16_000
CHANGES_SHOWN = 4
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Answer(msgspec.Struct):
    """What the page posts. A cap for zero hours lifts the one in force."""

    advice_id: str
    answer: Literal["accepted", "declined"]
    note: str = ""
    by: str = ""
    max_power_kw: float | None = None
    max_wave_height_m: float | None = None
    hours: Annotated[float, msgspec.Meta(ge=0, le=240)] = 12


class BridgePage:
    """The web server on board that shows the advice and takes the officer's answer.

    With a `password`, the browser asks for it. With none, only this computer is served.
    """

    def __init__(
        self,
        ship_id: str,
        display: AdviceDisplay,
        spool: Spool,
        uplink: Uplink,
        password: str | None,
    ) -> None:
        self._ship_id, self._password = ship_id, password
        self._display, self._spool, self._uplink = display, spool, uplink

    async def serve(self, host: str, port: int) -> None:
        """Serves until it is cancelled. A port that is taken costs the page, not the gateway."""
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_BODY_BYTES)
        app.router.add_get("/", self._index)
        app.router.add_get("/api/bridge", self._state)
        app.router.add_post("/api/replies", self._reply)
        app.router.add_get("/advice.rtz", self._rtz)
        app.router.add_static("/static", STATIC)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, host, port).start()
                log.info("the bridge's page is at http://%s:%d/", host, port)
            except OSError as error:
                log.error("the bridge's page can't listen on %s:%d: %s", host, port, error.strerror)
            await asyncio.Event().wait()
        finally:
            await runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if self._password:
            offered = ""
            with suppress(ValueError):
                header = request.headers.get("Authorization", "")
                offered = BasicAuth.decode(header, encoding="utf-8").password
            if not hmac.compare_digest(offered.encode(), self._password.encode()):
                challenge = 'Basic realm="Shiptwin bridge", charset="UTF-8"'
                raise web.HTTPUnauthorized(headers={"WWW-Authenticate": challenge})
        elif not is_loopback(request.url.host or ""):  # another site's name that points here
            raise web.HTTPForbidden(text="without a password, use localhost or 127.0.0.1\n")
        # Another site's page can't send JSON here, since the browser would first ask permission.
        if request.method == "POST" and request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="send JSON\n")
        try:
            response = await handler(request)
        except (InputError, msgspec.DecodeError, UnicodeError) as error:
            response = web.Response(status=422, text=str(error))
        response.headers.update(_HEADERS)
        return response

    async def _index(self, _: web.Request) -> web.FileResponse:
        return web.FileResponse(STATIC / "index.html")

    async def _state(self, _: web.Request) -> web.Response:
        latest = self._display.latest
        state = {
            "ship_id": self._ship_id,
            "now": utc(self._display.now_s),
            "advice": latest and msgspec.Raw(latest),
            "changes": self._changes(),
            "link_down": self._uplink.failing,
            "unsent_replies": len(self._spool.unsent_replies()),
            "last_reply": self._spool.last_reply(),
        }
        return web.Response(body=msgspec.json.encode(state), content_type="application/json")

    def _changes(self) -> tuple[ScheduleStep, ...]:
        """The plan's changes of power or heading: those that are due, and the next few."""
        try:
            advice = msgspec.json.decode(self._display.latest or b"", type=Advice)
        except msgspec.DecodeError:
            return ()
        steps = schedule(replace(advice, valid_until=advice.eta.p50))[1:]
        due = sum(step.time.timestamp() <= self._display.now_s for step in steps)
        return steps[: due + CHANGES_SHOWN]

    async def _reply(self, request: web.Request) -> web.Response:
        answer = msgspec.json.decode(await request.read(), type=_Answer)
        fields, now = msgspec.structs.asdict(answer), utc(self._display.now_s)
        hours = fields.pop("hours")
        if answer.max_power_kw is not None or answer.max_wave_height_m is not None:
            fields["until"] = now + timedelta(hours=hours)
        reply = msgspec.convert(fields | {"ship_id": self._ship_id, "time": now}, Reply)
        self._spool.add_reply(reply)
        log.info("the bridge (%s) has %s advice %r", request.remote, reply.answer, reply.advice_id)
        return web.Response(status=202)

    async def _rtz(self, _: web.Request) -> web.Response:
        route = last_advice(self._display.latest or b"", self._ship_id)
        return web.Response(
            body=exported(route, "advice", "rtz", "1.2"),
            content_type="application/xml",
            headers={"Content-Disposition": 'attachment; filename="advice.rtz"'},
        )
