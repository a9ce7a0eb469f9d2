"""Access control. Off loopback, a reader needs the token, as a bearer header or a cookie."""

import hashlib
import hmac
import ipaddress
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from twin.errors import InputError

COOKIE = "shiptwin"
COOKIE_S = 30 * 86_400
STATIC = Path(__file__).with_name("static")
_FONT = "/static/vendor/inter/inter-latin-wght-normal.woff2"
_SIGN_IN_FILES = ("fleet.css", "icon.svg", "theme.js", "sign-in.js")
_OPEN = ("/healthz", "/readyz", "/sign-in", _FONT, *(f"/static/{name}" for name in _SIGN_IN_FILES))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _digest(token: str) -> str:
    """The cookie's value: an HMAC of the token, so that browsers don't store the token itself."""
    key = token.encode(errors="replace")
    return hmac.new(key, b"shiptwin fleet page", hashlib.sha256).hexdigest()


class TokenAuth:
    """The middleware that checks the token, and the sign-in form that sets its cookie."""

    def __init__(self, host: str, token: str | None) -> None:
        token = (token or "").strip()
        if not token and not is_loopback(host):
            raise InputError(
                f"{host} is not loopback, so the page needs a token: set SHIPTWIN_TOKEN or give "
                "--token-file"
            )
        self._digest = _digest(token) if token else None

    def _matches(self, digest: str) -> bool:
        return self._digest is not None and hmac.compare_digest(
            digest.encode(errors="replace"), self._digest.encode()
        )

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if self._digest is None:
            # Else any site could read the fleet through a name of its own that points here.
            if not is_loopback(request.url.host or ""):
                raise web.HTTPForbidden(text="without a token, use localhost or 127.0.0.1\n")
            return await handler(request)
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        bearer = scheme.lower() == "bearer"
        offered = _digest(token.strip()) if bearer else request.cookies.get(COOKIE, "")
        if self._matches(offered) or request.path in _OPEN:
            return await handler(request)
        if request.path == "/":
            return _form("")
        raise web.HTTPUnauthorized(
            text="send the token as `Authorization: Bearer TOKEN`\n",
            headers={"WWW-Authenticate": "Bearer"},
        )

    async def sign_in(self, request: web.Request) -> web.Response:
        digest = _digest(str((await request.post()).get("token", "")).strip())
        if not self._matches(digest):
            return _form("That is not the token.")
        response = web.Response(status=303, headers={"Location": "./"})
        secure = request.headers.get("X-Forwarded-Proto") == "https"
        response.set_cookie(
            COOKIE, digest, max_age=COOKIE_S, httponly=True, samesite="Lax", secure=secure
        )
        return response


def _form(fault: str) -> web.Response:
    page = (STATIC / "sign-in.html").read_text(encoding="utf-8").replace("{fault}", fault)
    headers = {"WWW-Authenticate": "Bearer"}
    return web.Response(status=401, text=page, content_type="text/html", headers=headers)
