"""A ship's route and her voyage's report, as files to save."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import msgspec
from aiohttp import web

from control.advice import Advice
from stream.inputs.routes.export import AdvisedRoute, exported
from stream.shore.desk.backend import Backend
from stream.shore.desk.jobs import JobRunner
from stream.shore.desk.refusals import RateLimit, Refusal
from stream.shore.voyage.record import TOPICS, VoyageCollector, VoyageRecord
from twin.errors import InputError
from twin.sea.sea import SharedSea
from twin.twin import Twin

REPORTS_PER_MINUTE = 10  # each reads the bus's whole history
REPORT_TIMEOUT_S = 300.0


class Downloads:
    """The HTTP handlers that give a ship's RTZ route and her voyage's HTML report.

    `advice` gives a ship's advice for her present order, if she has one.
    """

    def __init__(
        self,
        backend: Backend,
        jobs: JobRunner,
        advice: Callable[[str], Advice | None],
        sea: Callable[[], SharedSea],
    ) -> None:
        self._backend, self._jobs, self._advice = backend, jobs, advice
        self._sea = sea
        self._rate = RateLimit(REPORTS_PER_MINUTE)

    def routes(self) -> list[web.RouteDef]:
        """The aiohttp routes of both downloads."""
        ship = "/api/ships/{id:[^/]+}"
        return [
            web.get(f"{ship}/route.rtz", self._route),
            web.get(f"{ship}/report.html", self._report),
        ]

    async def _route(self, request: web.Request) -> web.Response:
        advice = self._advice(request.match_info["id"])
        if advice is None or not advice.route:
            raise Refusal(404, "this ship has no advised route now")
        route = msgspec.convert(advice, AdvisedRoute, from_attributes=True)
        name = _file_name(advice.voyage_id)  # RTZ wants a route named as its file
        return _attachment(exported(route, name, "rtz", "1.2"), f"{name}.rtz", "application/xml")

    async def _report(self, request: web.Request) -> web.Response:
        self._rate.take()
        collector = VoyageCollector(request.match_info["id"])
        await self._backend.history(TOPICS, collector.take)
        record = collector.voyage(request.query.get("voyage"))
        try:
            stored: bytes | str = (await self._backend.twin(record.ship_id)).snapshot()
        except InputError as error:
            stored = str(error)
        sea = self._sea()
        page = await self._jobs.run(REPORT_TIMEOUT_S, _report, record, stored, sea)
        return _attachment(page, f"{_file_name(request.match_info['id'])}-voyage.html", "text/html")


def _report(record: VoyageRecord, stored: bytes | str, sea: SharedSea) -> bytes:
    """The HTML report. `stored` is her twin, or else why there is none."""
    from stream.shore.reports.voyage_report import write_report  # slow to load
    from stream.shore.savings.estimate import saving, unknown

    if isinstance(stored, str):
        saved = unknown(record, InputError(stored))
    else:
        saved = saving(record, Twin.restore(stored), sea.open())
    with tempfile.TemporaryDirectory() as folder:
        write_report(path := Path(folder, "report.html"), record, saved)
        return path.read_bytes()


def _file_name(text: str) -> str:
    plain = "".join(c if c.isascii() and (c.isalnum() or c in "-_") else "_" for c in text)
    return plain[:60]


def _attachment(body: bytes, name: str, content_type: str) -> web.Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return web.Response(body=body, content_type=content_type, headers=headers)
