"""The requests that change something. Each only puts messages on the bus."""

import logging
import tempfile
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from aiohttp import BodyPartReader, web

from control.order import Order
from stream.core.command import Command
from stream.core.intake import admit
from stream.core.message import VOYAGES, Message, message_for
from stream.core.reply import Reply
from stream.inputs.decoding.config_files import convert
from stream.shore.desk.backend import Backend
from stream.shore.desk.jobs import JobRunner
from stream.shore.desk.refusals import MAX_JSON_BYTES, RateLimit, Refusal, json_object
from stream.shore.desk.uploads import read_upload, written_messages
from twin.ship import Ship

log = logging.getLogger(__name__)

WRITES_PER_MINUTE = 120
MAX_UPLOAD_BYTES = 256 << 20
UPLOAD_TIMEOUT_S = 600.0

_Input = TypeVar("_Input", Ship, Order, Command, Reply)


class Writes:
    """The HTTP handlers that publish ship files, orders, replies, commands and files.

    `authorise` refuses a request, or returns the name of its operator.
    """

    def __init__(
        self, backend: Backend, authorise: Callable[[web.Request], str], jobs: JobRunner
    ) -> None:
        self._backend, self._authorise, self._jobs = backend, authorise, jobs
        self._rate = RateLimit(WRITES_PER_MINUTE)

    def routes(self) -> list[web.RouteDef]:
        """The aiohttp routes of every write."""
        ship = "/api/ships/{id:[^/]+}"
        return [
            web.put(ship, self._put_ship),
            web.put(f"{ship}/order", self._put_order),
            web.delete(f"{ship}/order", self._delete_order),
            web.post(f"{ship}/replies", self._post_reply),
            web.post(f"{ship}/commands", self._post_command),
            web.post("/page/files", self._post_file),
        ]

    def _operator(self, request: web.Request) -> str:
        name = self._authorise(request)
        self._rate.take()
        return name

    async def _put_ship(self, request: web.Request) -> web.Response:
        name = self._operator(request)
        return await self._send(request, name, await _input(request, Ship, "id"))

    async def _put_order(self, request: web.Request) -> web.Response:
        name = self._operator(request)
        order = await _input(request, Order, "ship_id")
        return await self._send(request, name, order, order_id=order.order_id)

    async def _post_reply(self, request: web.Request) -> web.Response:
        name = self._operator(request)
        return await self._send(request, name, await _input(request, Reply, "ship_id", by=name))

    async def _post_command(self, request: web.Request) -> web.Response:
        name = self._operator(request)
        command = await _input(request, Command, "ship_id", command_id=uuid.uuid4().hex)
        return await self._send(request, name, command, command_id=command.command_id)

    async def _delete_order(self, request: web.Request) -> web.Response:
        name = self._operator(request)
        return await self._send(request, name, Message(VOYAGES, request.match_info["id"], None))

    async def _send(
        self, request: web.Request, name: str, value: _Input | Message, **answer: str
    ) -> web.Response:
        message = value if isinstance(value, Message) else message_for(value)
        for rejection in admit(message)[1]:  # the worker's own checks, of size and depth too
            raise Refusal(422, msgspec.json.decode(rejection.value or b"")["reason"])
        await self._publish(request, name, [message], repr((message.value or b"null")[:500]))
        return web.json_response(answer, status=202)

    async def _publish(
        self, request: web.Request, name: str, messages: Iterable[Message], what: str
    ) -> None:
        await self._backend.publish(messages)
        where = request.remote, request.method, request.path
        log.info("%r from %s: %s %r: %s", name, *where, what)

    async def _post_file(self, request: web.Request) -> web.Response:
        """Checks a file, with the form's `ship` and `map`, and publishes it if it has `send`."""
        name = self._operator(request)
        with tempfile.TemporaryDirectory(prefix="shiptwin-") as folder:
            path, form = await _receive(request, Path(folder))
            arguments = path, form.get("ship") or None, form.get("map", "").strip()
            upload = await self._jobs.run(UPLOAD_TIMEOUT_S, read_upload, *arguments)
            status = 422 if upload.error else 200
            if form.get("send") and upload.messages and not upload.error:
                what = f"{path.name!r}, {upload.kind}, for {form.get('ship')!r}"
                await self._publish(request, name, written_messages(Path(folder)), what)
                status = 202
        return web.json_response(msgspec.to_builtins(upload), status=status)


async def _input(
    request: web.Request, kind: type[_Input], id_field: str, **defaults: Any
) -> _Input:
    """The body as a message for the ship that the path names."""
    ship_id = request.match_info["id"]
    body = {id_field: ship_id, **defaults} | await json_object(request)
    if str(body[id_field]) != ship_id:
        raise Refusal(422, f"`{id_field}` is not the ship that the address names", id_field)
    return convert(body, kind, "")


async def _receive(request: web.Request, folder: Path) -> tuple[Path, dict[str, str]]:
    """Stores a form's file under the folder, and returns it with the form's other fields."""
    if request.content_type != "multipart/form-data":
        raise Refusal(400, "send the file as multipart/form-data")
    path, form, size = None, dict[str, str](), 0
    (folder / "file").mkdir()
    async for part in await request.multipart():
        if not isinstance(part, BodyPartReader) or part.name not in ("file", "ship", "map", "send"):
            raise Refusal(400, "the form's fields are file, ship, map and send")
        target, limit = folder / "field", size + MAX_JSON_BYTES
        if part.name == "file":
            shown = "".join(c if c.isalnum() or c in " ._-" else "_" for c in part.filename or "")
            target = path = folder / "file" / (shown[-60:].strip(". ") or "the file")
            limit = MAX_UPLOAD_BYTES
        with target.open("wb") as file:
            while chunk := await part.read_chunk(1 << 20):
                size += file.write(chunk)
                if size > min(limit, MAX_UPLOAD_BYTES):
                    raise Refusal(
                        413, "it is too large for the page: use `shiptwin send`", part.name
                    )
        if target != path:
            form[part.name] = target.read_text(encoding="utf-8", errors="replace")
    if path is None:
        raise Refusal(422, "choose a file", "file")
    return path, form
