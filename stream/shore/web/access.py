"""Who may read the page, and who may write.

Off loopback, a reader needs a token, as a bearer header or a cookie. A write always needs the
operator's token as a bearer header. No other site can make a browser send that, and no cookie
gives the right to write.
"""

import hashlib
import hmac
from pathlib import Path
from urllib.parse import quote, unquote

from aiohttp import web
from aiohttp.typedefs import Handler

from stream.output.loopback import is_loopback
from stream.shore.desk.refusals import Refusal
from twin.errors import InputError

COOKIE = "shiptwin"
COOKIE_S = 30 * 86_400
NAME_HEADER = "Shiptwin-Operator"  # the name that an operator gives, percent-encoded
STATIC = Path(__file__).with_name("static")
_FONT = "/static/vendor/inter/inter-latin-wght-normal.woff2"
_SIGN_IN_FILES = ("fleet.css", "icon.svg", "theme.js", "sign-in.js", "token.js")
_OPEN = (
    "/healthz",
    "/readyz",
    "/sign-in",
    "/sign-out",
    _FONT,
    *(f"/static/{name}" for name in _SIGN_IN_FILES),
)


def sign_in_link(url: str, token: str) -> str:
    """The page's address with a token in its fragment, which a browser sends to no server."""
    return f"{url}#token={quote(token, safe='')}"


def _digest(token: str | None) -> bytes:
    """The cookie's value: an HMAC of the token, so that a cookie never holds the token itself."""
    key = (token or "").strip().encode(errors="replace")
    return (
        hmac.new(key, b"shiptwin fleet page", hashlib.sha256).hexdigest().encode() if key else b""
    )


def _matches(offered: bytes, *digests: bytes) -> bool:
    return any(digest and hmac.compare_digest(offered, digest) for digest in digests)


def _bearer(request: web.Request) -> bytes:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return _digest(token) if scheme.lower() == "bearer" else b""


class TokenAuth:
    """The middleware that checks the tokens, and the handlers that set and clear the cookie."""

    def __init__(self, host: str, token: str | None, operator_token: str | None = None) -> None:
        self._reader, self._operator = _digest(token), _digest(operator_token)
        self._open = not self._reader and is_loopback(host)
        if not (self._open or self._reader):
            raise InputError(
                f"{host} is not loopback, so the page needs a token: set SHIPTWIN_TOKEN or give "
                "--token-file"
            )
        if _matches(self._reader, self._operator):
            raise InputError("the readers' token and the operator's must differ")

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Middleware that refuses cross-site posts, and readers who lack a needed token."""
        site = request.headers.get("Sec-Fetch-Site", "none")
        if request.method not in ("GET", "HEAD") and site not in ("same-origin", "none"):
            raise web.HTTPForbidden(text="requests from other sites are refused\n")
        if self._open:
            # Else any site could read the fleet through a name of its own that points here.
            if not is_loopback(request.url.host or ""):
                raise web.HTTPForbidden(text="without a token, use localhost or 127.0.0.1\n")
            return await handler(request)
        offered = _bearer(request) or request.cookies.get(COOKIE, "").encode(errors="replace")
        if _matches(offered, self._reader, self._operator) or request.path in _OPEN:
            return await handler(request)
        if request.path == "/":
            return _form("")
        raise web.HTTPUnauthorized(
            text="send the token as `Authorization: Bearer TOKEN`\n",
            headers={"WWW-Authenticate": "Bearer"},
        )

    def authorise(self, request: web.Request) -> str:
        """The operator's name, as they give it. Raises `Refusal` for anyone else."""
        offered = _bearer(request)
        if _matches(offered, self._operator):
            return unquote(request.headers.get(NAME_HEADER, ""))[:100] or "operator"
        if not self._operator:
            raise Refusal(403, "this page only reads: it was started with no operator's token")
        if _matches(offered, self._reader):
            raise Refusal(403, "the readers' token can change nothing")
        raise Refusal(401, "send the operator's token as `Authorization: Bearer TOKEN`")

    async def rights(self, request: web.Request) -> web.Response:
        """Answers, as JSON, whether this browser is an operator's, and can sign in or out."""
        return web.json_response(
            {
                "operator": _matches(_bearer(request), self._operator),
                "has_operators": bool(self._operator),
                "signed_in": not self._open,
            }
        )

    async def sign_in(self, request: web.Request) -> web.Response:
        """Sets the reading cookie for a form with either token, or shows the form again."""
        digest = _digest(str((await request.post()).get("token", "")))
        if not _matches(digest, self._reader, self._operator):
            return _form("That is not the token.")
        response = web.Response(status=303, headers={"Location": "./"})
        secure = request.headers.get("X-Forwarded-Proto") == "https"
        response.set_cookie(
            COOKIE, digest.decode(), max_age=COOKIE_S, httponly=True, samesite="Lax", secure=secure
        )
        return response

    async def sign_out(self, _: web.Request) -> web.Response:
        """Deletes the reading cookie."""
        response = web.Response(status=204)
        response.del_cookie(COOKIE)
        return response


def _form(fault: str) -> web.Response:
    page = (STATIC / "sign-in.html").read_text(encoding="utf-8").replace("{fault}", fault)
    headers = {"WWW-Authenticate": "Bearer"}
    return web.Response(status=401, text=page, content_type="text/html", headers=headers)
