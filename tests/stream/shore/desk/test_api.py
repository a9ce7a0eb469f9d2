"""The desk's API, on a service in the same process."""

import asyncio
import json
import logging
from datetime import timedelta

import msgspec
import pytest
from aiohttp import ClientSession, FormData, request

import control
from stream.core.loop import Loop
from stream.core.message import Message
from stream.shore.desk import writes
from stream.shore.desk.local import LocalBackend
from stream.shore.web.embedded import embedded_server
from stream.shore.web.server import FleetServer
from tests.traffic import START, message, order, sample, ship_file, stamp
from tests.workers import until
from twin import Twin

READER, OPERATOR = "reads", "writes"


class Desk:
    def __init__(self, url, backend):
        self.url, self.backend, self.sent = url, backend, []
        send = backend.service.send
        backend.service.send = lambda each: self.sent.append(each) or send(each)

    def call(self, method, path, body=None, token=OPERATOR, **options):
        async def ask():
            headers = options.pop("headers", {}) | (
                {"Authorization": f"Bearer {token}"} if token else {}
            )
            options["headers"] = headers
            async with request(method, self.url + path, json=body, **options) as answer:
                is_json = answer.content_type == "application/json"
                return answer.status, await (answer.json() if is_json else answer.text())

        return asyncio.run(ask())

    def upload(self, content, name="log.csv", **fields):
        form = FormData(fields)
        form.add_field("file", content, filename=name)
        return self.call("POST", "page/files", data=form)

    def ship(self, check=bool):
        return until(lambda: check(ship := self.call("GET", "api/ships/A")[1]) and ship, "the page")


@pytest.fixture(scope="module")
def served():
    backend = LocalBackend()
    backend.service = Loop()
    site = FleetServer("127.0.0.1", 0, backend, READER, OPERATOR)
    with embedded_server(site, False, OPERATOR) as backend.show:
        yield Desk(site.url, backend)


@pytest.fixture
def desk(served):
    for each in (message(ship_file()), Message("ship.voyages", "A", None), message(sample(0))):
        served.backend.send(each)
    served.sent.clear()
    return served


WRITES = [
    ("PUT", "api/ships/A/order", order()),
    ("DELETE", "api/ships/A/order", None),
    ("POST", "api/ships/A/replies", {"alert_kind": "late", "answer": "acknowledged"}),
    ("POST", "api/ships/A/commands", {"command": "relearn"}),
    ("PUT", "api/ships/A", ship_file()),
]


@pytest.mark.parametrize(("method", "path", "body"), [*WRITES, ("POST", "page/files", None)])
def test_only_the_operators_bearer_token_can_write(desk, method, path, body):
    async def cookie():
        async with ClientSession() as session:
            form = {"data": {"token": OPERATOR}, "allow_redirects": False}
            async with session.post(desk.url + "sign-in", **form) as answer:
                return {"Cookie": f"shiptwin={answer.cookies['shiptwin'].value}"}

    signed_in = asyncio.run(cookie())
    assert desk.call("GET", "api/ships", token=None, headers=signed_in)[0] == 200
    assert desk.call(method, path, body, None, headers=signed_in)[0] == 401
    assert desk.call(method, path, body, READER)[0] == 403
    assert desk.call(method, path, body, "a guess")[0] == 401
    assert desk.call(method, path, body, headers={"Sec-Fetch-Site": "cross-site"})[0] == 403
    assert desk.sent == []


@pytest.mark.parametrize(("method", "path", "body"), WRITES)
def test_a_write_is_one_message_and_is_logged_with_its_operator(desk, caplog, method, path, body):
    with caplog.at_level(logging.INFO, writes.__name__):
        status, _ = desk.call(method, path, body, headers={"Shiptwin-Operator": "Night%0Awatch"})
    (sent,) = desk.sent
    assert (status, sent.key) == (202, "A")
    assert body is None or json.loads(sent.value).items() >= body.items()
    assert f"'Night\\nwatch' from 127.0.0.1: {method}" in caplog.text


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"destination": {"lat": 91, "lon": 0}}, "destination.lat"),
        ({"destination": {"port": "Nowhere at all"}}, "destination"),
        ({"arrive_by": "2026-03-01T12:00"}, "arrive_by"),
        ({"arive_after": stamp(0)}, "arive_after"),
        ({"arrive_after": stamp(10**6)}, "arrive_after"),
        ({"ship_id": "B"}, "ship_id"),
    ],
)
def test_a_bad_order_is_refused_with_the_field_at_fault(desk, changes, field):
    status, refusal = desk.call("PUT", "api/ships/A/order", order(**changes))
    assert (status, refusal["field"], desk.sent) == (422, field, [])


@pytest.mark.parametrize(("data", "status"), [(b"{", 400), (b"[]", 400), (b" " * (1 << 20), 413)])
def test_a_body_that_is_no_order_is_refused(desk, data, status):
    assert desk.call("PUT", "api/ships/A/order", data=data)[0] == status


def test_writes_are_bounded_in_rate(monkeypatch):
    monkeypatch.setattr(writes, "WRITES_PER_MINUTE", 2)
    backend = LocalBackend()
    backend.service = Loop()
    site = FleetServer("127.0.0.1", 0, backend, None, OPERATOR)
    with embedded_server(site, False, OPERATOR):
        desk = Desk(site.url, backend)
        assert desk.call("DELETE", "api/ships/A/order", token=None)[0] == 401  # on loopback too
        assert [desk.call("DELETE", "api/ships/A/order")[0] for _ in range(3)] == [202, 202, 429]


def test_a_plan_equals_the_first_advice_and_a_saved_twins_quote_and_changes_nothing(desk, tmp_path):
    moored = {"sog_kn": 0, "stw_kn": 0, "shaft_power_kw": 0, "fuel_kg_h": 0, "heading_deg": None}
    desk.backend.send(message([sample(minute) for minute in range(1, 300)]))
    desk.backend.send(message([sample(m, **moored, lat=47.6, lon=-8.2) for m in range(400, 501)]))
    desk.sent.clear()
    departure = {"from": {"lat": 47.6, "lon": -8.2}, "depart": stamp(500)}
    status, planned = desk.call("POST", "api/plans", order() | departure, READER)
    assert (status, desk.sent) == (200, [])

    asyncio.run(desk.backend.twin("A")).save(tmp_path / "a.twin")
    start, depart = control.Position(47.6, -8.2), START + timedelta(minutes=500)
    typed = msgspec.convert(order(), control.Order)
    quoted = control.quote(Twin.load(tmp_path / "a.twin"), typed, start, depart)
    assert json.loads(msgspec.json.encode(quoted)) == planned
    desk.call("PUT", "api/ships/A/order", order())
    advised = desk.ship(lambda ship: ship["advice"] and ship["advice"]["as_of"] == stamp(500))[
        "advice"
    ]
    assert planned | {"message_id": ""} == advised | {"message_id": ""}


def test_a_plan_that_cannot_be_sailed_or_has_no_ship_says_why(desk):
    status, refusal = desk.call(
        "POST",
        "api/plans",
        order(destination={"lat": 23, "lon": 10}, **{"from": {"lat": 48, "lon": -7}}),
    )
    assert (status, "land" in refusal["error"]) == (422, True)
    assert desk.call("POST", "api/plans", order("B"))[0] == 404


def test_a_log_is_checked_before_it_is_sent_and_gets_a_draft_map_if_it_needs_one(desk):
    log = b"Timestamp,ME Power [kW],ME Fuel [kg/h]\n2023-03-20T00:00:00Z,3000,560\n"
    status, upload = desk.upload(log, "../../noon log.csv", ship="A", send="yes")
    assert (status, desk.sent) == (422, [])
    assert "shiptwin-" not in upload["error"] and "ME Power" in upload["draft_map"]
    assert desk.upload(log, ship="A", map=upload["draft_map"])[0] == 200 and desk.sent == []
    assert desk.upload(log, ship="A", map=upload["draft_map"], send="yes")[0] == 202
    assert json.loads(desk.sent[0].value)[0]["fuel_kg_h"] == 560


def test_a_table_asks_for_a_map_only_if_the_draft_finds_more_in_it(desk):
    plain = "time,fuel_kg_h\n2023-03-20T00:00:00Z,560\n"
    more = "time,fuel_kg_h,ME Power [kW]\n2023-03-20T00:00:00Z,560,3000\n"
    assert [desk.upload(log.encode(), ship="A")[1]["needs_map"] for log in (plain, more)] == [
        False,
        True,
    ]


def test_a_file_over_the_limit_is_refused(desk, monkeypatch):
    monkeypatch.setattr(writes, "MAX_UPLOAD_BYTES", 100)
    assert desk.upload(b"x" * 101)[0] == 413


def test_a_refused_command_and_an_acknowledged_alert_show_on_her_panel(desk):
    desk.call("POST", "api/ships/A/commands", {"command": "resume"})
    assert "no order" in desk.ship(lambda ship: ship["rejections"])["rejections"][0]["reason"]
    late = order(voyage_id="late", arrive_by=stamp(600))
    desk.call("PUT", "api/ships/A/order", late)
    assert desk.ship(lambda ship: ship["status"] == "late")["acknowledged"] == {}
    desk.call(*WRITES[2])
    assert desk.ship(lambda ship: ship["acknowledged"])["acknowledged"] == {"late": "operator"}
    desk.call("DELETE", "api/ships/A/order")
    desk.call("PUT", "api/ships/A/order", late | {"voyage_id": "late again"})
    desk.ship(lambda ship: ship["advice"]["voyage_id"] == "late again" and not ship["acknowledged"])
