"""The deployment outside containers: after a demo voyage, everything ashore has what it needs."""

import json
import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime

import pytest
import yaml
from jsonschema import Draft7Validator

from stream.bus.publish import publish
from stream.core.message import Message
from tests.deploy.stack import Stack
from tests.needs import ROOT, need
from tests.services import get
from tests.stream.shore.messages import AWKWARD, alert
from tests.traffic import command, message, reply
from tests.workers import published, read, until

pytestmark = [pytest.mark.kafka, pytest.mark.timeout(900)]

GRAFANA = ROOT / "deploy/grafana"
BOARDS = [json.loads(path.read_text()) for path in sorted(GRAFANA.glob("dashboards/*.json"))]
PANELS = {f"{b['title']}: {panel['title']}": (b, panel) for b in BOARDS for panel in b["panels"]}
GROUPS = yaml.safe_load((GRAFANA / "provisioning/alerting/rules.yaml").read_text())["groups"]
RULES = {rule["uid"]: rule for group in GROUPS for rule in group["rules"]}
CHANNELS = yaml.safe_load((ROOT / "docs/asyncapi.yaml").read_text())["channels"]


@pytest.fixture(scope="module")
def stack(tmp_path_factory, bulker_file):
    """The demo profile, cut to one short passage, by a ship with an awkward id and name."""
    need(shutil.which("java") and shutil.which("mvn"), "Java and Maven, to run Apache Kafka")
    folder = tmp_path_factory.mktemp("stack")
    own = re.sub(
        r"(?m)^(id|name) =.*", lambda m: f"{m[1]} = {json.dumps(AWKWARD)}", bulker_file.read_text()
    )
    (folder / "ship.toml").write_text(own)
    with Stack(folder) as stack:
        stack.up()
        # What a good voyage doesn't bring: a rejection, a standing alert, a command and a reply.
        gale = alert(AWKWARD, datetime.now(UTC), schema_version=1, message_id="1")
        office = [message(command("relearn")), message(reply())]
        publish(stack.bus, [Message("ship.telemetry", "A", b"{"), gale, *office])
        passage = {"SHIPTWIN_FROM": "45,-20", "SHIPTWIN_TO": "45,-22"}
        stack.run("demo", SHIPTWIN_SHIP="ship.toml", SHIPTWIN_SHIPS="1", **passage)
        for field in ("solve_p50_s", "forecast_age_s"):
            until(lambda f=field: stack.influx.count(stack.bucket, "health", f), "a health report")
        stack.wait_for_sink()
        yield stack


def as_grafana_sends(query, since, ship=""):
    escaped = re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", ship)
    query = query.replace("$timeFilter", f"time >= now() - {since} and time <= now()")
    return query.replace("$__interval", "10m").replace("${ship:regex}", escaped)


@pytest.mark.parametrize("name", PANELS)
def test_every_column_of_every_panel_gets_data(stack, name):
    board, panel = PANELS[name]
    ship = ""
    for variable in board["templating"]["list"]:
        ships = (row["value"] for row in stack.influx.rows(stack.bucket, variable["query"]))
        ship = next(each for each in ships if "script" in each)
    columns = set()
    for target in panel["targets"]:
        query = as_grafana_sends(target["query"], board["time"]["from"][4:], ship)
        rows = stack.influx.rows(stack.bucket, query)
        assert rows, query
        assert [c for c in rows[0] if all(row[c] is None for row in rows)] == [], query
        assert all(row["Ship"].startswith(AWKWARD) for row in rows if "Ship" in row)
        columns |= rows[0].keys()
    assert {each["matcher"]["options"] for each in panel["fieldConfig"]["overrides"]} <= columns
    if x := panel["options"].get("xField"):  # Grafana draws nothing unless it ascends
        assert [row[x] for row in rows] == sorted({row[x] for row in rows})


@pytest.mark.parametrize("uid", RULES)
def test_every_alert_rule_gets_one_number_for_each_series(stack, uid):
    step = RULES[uid]["data"][0]
    query = as_grafana_sends(step["model"]["query"], f"{step['relativeTimeRange']['from']}s")
    found = stack.influx.series(stack.bucket, query)
    assert found, query
    for series in found:
        ((_, value),) = series["values"]
        assert isinstance(value, int | float)


@pytest.mark.parametrize("topic", sorted(CHANNELS.keys() - {"weather.forecasts", "sink.refused"}))
def test_every_message_passes_its_schema(stack, topic):
    (kind,) = CHANNELS[topic]["messages"].values()
    schema = json.loads((ROOT / "docs" / kind["payload"]["$ref"]).read_text())
    formats = Draft7Validator.FORMAT_CHECKER
    values = [json.loads(each.value) for each in read(stack.bus, topic) if each.value != b"{"]
    assert values
    for value in values:
        Draft7Validator(schema, format_checker=formats).validate(value)


def test_every_advice_is_stored(stack):
    advised = len({each["as_of"] for each in published(stack.bus, "ship.advice")})
    stack.wait_for_sink()
    assert stack.influx.count(stack.bucket, "advice", "is_ok") >= advised > 0


def test_the_sink_refused_nothing(stack):
    assert read(stack.bus, "sink.refused") == []


def test_the_page_shows_the_fleet_to_the_holder_of_the_generated_token(stack):
    token = (stack.folder / "secrets/page-token").read_text()
    stack.run("secrets")  # as at each `up`
    assert (stack.folder / "secrets/page-token").read_text() == token
    ships = stack.urls["web"] + "/api/ships"
    assert get(ships, Authorization="Bearer wrong")[0] == 401
    fleet = json.loads(get(ships, Authorization=f"Bearer {token}")[1])
    assert any(ship["name"].startswith(AWKWARD) and ship["advice"] for ship in fleet)


def test_a_report_is_made_from_the_bus(stack, shiptwin, tmp_path):
    ship = next(each.key for each in read(stack.bus, "ship.advice") if "script" in each.key)
    assert shiptwin("report", "--broker", stack.bus.broker, "--ship", ship).returncode == 0
    page = (tmp_path / "shiptwin-voyage.html").read_text()
    assert "the deadline." in page and "Where the fuel went" in page and "<script" not in page


def test_the_example_subscriber_hears_the_example_gateway_s_advice_once(stack, tmp_path):
    def example(name):
        return [sys.executable, ROOT / f"examples/{name}.py", stack.bus.broker]

    def heard():
        return re.findall(r"(?m)^'example' (\S+) \w+: \d+ kW, heading (\d+)", output.read_text())

    subprocess.run(example("gateway"), check=True)
    with (output := tmp_path / "output").open("w") as file:
        subscriber = subprocess.Popen(example("subscriber"), stdout=file)
    try:
        until(heard, "advice")
        first = next(each for each in read(stack.bus, "ship.advice") if each.key == "example")
        later = json.loads(first.value) | {"message_id": "new", "as_of": "later"}
        publish(stack.bus, [first, first._replace(value=json.dumps(later).encode())])
        until(lambda: "later" in dict(heard()), "the advice after the repeat")
    finally:
        subscriber.kill()
        subscriber.wait()
    times = [time for time, _ in heard()]
    assert times.count(json.loads(first.value)["as_of"]) == 1
    assert int(heard()[0][1]) == pytest.approx(180, abs=30)  # the destination is due south
