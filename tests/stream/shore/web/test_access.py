import asyncio

import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from stream.shore.web.access import TokenAuth


def status(access, **headers):
    """Of a request to a server on loopback, guarded as if it were wherever `access` says."""

    async def ships(_):
        return web.Response()

    async def ask():
        app = web.Application(middlewares=[access.guard])
        app.router.add_get("/api/ships", ships)
        async with TestClient(TestServer(app)) as client:
            return (await client.get("/api/ships", headers=headers)).status

    return asyncio.run(ask())


@pytest.mark.parametrize("command", ["web", "demo --web"])
def test_off_loopback_the_page_does_not_start_without_a_token(shiptwin, command, monkeypatch):
    monkeypatch.setenv("SHIPTWIN_TOKEN", " ")
    done = shiptwin(*command.split(), "--http", "0.0.0.0:0", timeout=120)
    assert done.returncode == 2 and "needs a token" in done.stderr


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({}, 401),
        ({"Authorization": "Bearer wrong"}, 401),
        ({"Authorization": "Bearer "}, 401),
        ({"Cookie": "shiptwin=right"}, 401),
        ({"Authorization": "Bearer right"}, 200),
    ],
)
def test_off_loopback_only_the_right_token_is_let_in(headers, expected):
    assert status(TokenAuth("0.0.0.0", "right"), **headers) == expected


def test_with_no_token_the_page_answers_only_to_loopback_s_names():
    access = TokenAuth("127.0.0.1", None)
    assert [status(access, Host=name) for name in ("localhost:1", "other.example")] == [200, 403]
