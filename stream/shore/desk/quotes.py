"""Plans a voyage from a ship's live twin, and changes nothing."""

import tempfile
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

import msgspec
from aiohttp import web

from control.advice import Advice
from control.order import Order, Position
from control.quote_figures import QuoteFigures
from stream.bus.connection import Unreachable
from stream.inputs.decoding.config_files import convert
from stream.shore.desk.backend import Backend
from stream.shore.desk.jobs import JobRunner
from stream.shore.desk.refusals import RateLimit, Refusal, json_object
from stream.shore.figures.lines import plan_line
from twin.errors import InputError
from twin.sea.sea import Sea, SharedSea
from twin.ship import Ship
from twin.twin import Twin
from twin.wire import Moment, ShipId

QUOTES_PER_MINUTE = 60
QUOTE_TIMEOUT_S = 600.0  # the first on a new machine waits for the chart


class Departure(msgspec.Struct, kw_only=True):
    """Which ship a plan is for, and where and when she sets out."""

    ship_id: ShipId
    start: Position | None = msgspec.field(default=None, name="from")  # or else where she is
    depart: Moment | None = None  # or else now


class Quote(NamedTuple):
    """A voyage's first advice and its figures, and whether the twin has had any data."""

    advice: Advice
    figures: QuoteFigures
    taught: bool


class KnownShip(NamedTuple):
    """A ship's file, her last position, and her own time if she is a replay."""

    ship: Ship
    position: Position | None
    now: datetime | None  # by her own clock, if she is a replay


class Quotes:
    """The HTTP handlers that plan a voyage without ordering it. Readers may use them."""

    def __init__(
        self,
        backend: Backend,
        jobs: JobRunner,
        known: Callable[[str], KnownShip | None],
        sea: Callable[[], Sea],
    ) -> None:
        self._backend, self._jobs, self._known, self._sea = backend, jobs, known, sea
        self._rate = RateLimit(QUOTES_PER_MINUTE)
        self._folder = tempfile.TemporaryDirectory(prefix="shiptwin-")  # for the shared forecasts

    def routes(self) -> list[web.RouteDef]:
        """The aiohttp routes: the API's, which gives an advice, and the page's, with figures."""
        return [web.post("/api/plans", self._advice), web.post("/page/quotes", self._quote)]

    def shared_sea(self) -> SharedSea:
        """The forecasts, as a handle that the desk's other process can open."""
        return self._sea().share(self._folder.name)

    def close(self) -> None:
        """Deletes the folder of the forecasts that were shared with the jobs' process."""
        self._folder.cleanup()

    async def _advice(self, request: web.Request) -> web.Response:
        return web.json_response(msgspec.to_builtins((await self._planned(request)).advice))

    async def _quote(self, request: web.Request) -> web.Response:
        quote = await self._planned(request)
        shown = quote._asdict() | {"line": plan_line(quote.advice)}
        return web.json_response(msgspec.to_builtins(shown))

    async def _planned(self, request: web.Request) -> Quote:
        self._rate.take()
        body = await json_object(request)
        own = {name: body.pop(name) for name in ("from", "depart") if name in body}
        departure = convert(own | {"ship_id": body.get("ship_id")}, Departure, "")
        order = convert({"voyage_id": "quote"} | body, Order, "")
        known = self._known(departure.ship_id)
        if known is None:
            raise Refusal(404, "no ship file has come for this ship", "ship_id")
        start = departure.start or known.position
        if start is None:
            raise Refusal(422, "she has reported no position, so say where she sails from", "from")
        depart = departure.depart or known.now or datetime.now(UTC)
        try:
            stored = (await self._backend.twin(departure.ship_id)).snapshot()
        except Unreachable:
            raise
        except InputError:  # she is so new that no worker has stored her
            stored = None
        sea = self.shared_sea()
        arguments = known.ship, stored, order, start, depart, sea
        result = await self._jobs.run(QUOTE_TIMEOUT_S, _plan, *arguments)
        if isinstance(result, str):
            raise Refusal(422, result)
        return result


def _plan(
    ship: Ship,
    stored: bytes | None,
    order: Order,
    start: Position,
    depart: datetime,
    sea: SharedSea,
) -> Quote | str:
    """In the jobs' process: the quote, or why there is none."""
    from control.controller import quote  # heavy, and the page itself never needs it

    twin = Twin.restore(stored) if stored else Twin(ship)
    if twin.ship != ship:
        twin.correct(ship)
    forecast = sea.open()
    try:
        advice = quote(twin, order, start, depart, forecast)
    except InputError as error:
        return str(error)
    return Quote(
        advice, QuoteFigures.of(twin, order, advice, forecast), twin.meter.extent_s() is not None
    )
