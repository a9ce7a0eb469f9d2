"""How the desk refuses a request: a status, the cause, and the field that is at fault."""

import re
import time
from typing import Any

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from stream.bus.connection import Unreachable
from stream.core.limits import MAX_MESSAGE_BYTES
from stream.worker.solver import SolverFailed
from twin.errors import InputError

MAX_JSON_BYTES = MAX_MESSAGE_BYTES - 4096  # with room for the fields that the desk adds
_FIELD = re.compile(r"at `\$\.([\w.\[\]]+)`|field `(\w+)`|unknown key ([\w.]+)|^`?(\w+_\w+)")


class Refusal(Exception):
    """A request that is not carried out, with the HTTP status that says so."""

    def __init__(self, status: int, cause: str, field: str | None = None) -> None:
        super().__init__(cause)
        self.status, self.field = status, field


@web.middleware
async def refusals_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Answers a refusal as `{"error": ..., "field": ...}`."""
    try:
        return await handler(request)
    except Refusal as refusal:
        status, cause, field = refusal.status, str(refusal), refusal.field
    except (Unreachable, SolverFailed) as error:
        status, cause, field = 503, str(error), None
    except InputError as error:
        status, cause = 422, str(error).removeprefix(": ")
        field = next(
            filter(None, (match.groups() if (match := _FIELD.search(cause)) else ())), None
        )
    headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}}.get(status)
    return web.json_response({"error": cause, "field": field}, status=status, headers=headers)


async def json_object(request: web.Request) -> dict[str, Any]:
    """The request's body, which must be one JSON object that fits in a message."""
    body = b""
    async for chunk in request.content.iter_any():
        body += chunk
        if len(body) > MAX_JSON_BYTES:
            raise Refusal(413, f"the body is over the limit of {MAX_JSON_BYTES:,} bytes")
    try:
        return msgspec.json.decode(body, type=dict[str, Any])
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise Refusal(400, f"the body is not a JSON object: {error}") from None


class RateLimit:
    """A token bucket: so many requests at once, and as many again each minute."""

    def __init__(self, per_minute: int) -> None:
        self._per_minute, self._left, self._at_s = per_minute, float(per_minute), time.monotonic()

    def take(self) -> None:
        """Counts a request, or refuses it with 429."""
        now_s = time.monotonic()
        refilled = self._left + (now_s - self._at_s) * self._per_minute / 60
        self._left, self._at_s = min(refilled, self._per_minute), now_s
        if self._left < 1:
            raise Refusal(429, f"over the limit of {self._per_minute} a minute: try again shortly")
        self._left -= 1
