"""The sink between a real Kafka and a real InfluxDB."""

import base64
import os

import pytest

from stream.bus.publish import publish
from stream.core.message import Message
from tests.services import Service, on
from tests.stream.shore.messages import advice
from tests.traffic import message, order, sample, ship_file
from tests.workers import published, until

pytestmark = pytest.mark.kafka


def start_sink(folder, bus, influx, bucket, token=None):
    where = "--influx-url", influx.url, "--influx-bucket", bucket
    return Service(folder, "sink", *on(bus), *where, SHIPTWIN_INFLUX_TOKEN=token or influx.token)


def test_advice_goes_on_while_influxdb_is_down_and_no_point_is_missing_afterwards(
    bus, influx, start_worker
):
    bucket, ships = influx.new_bucket(), [f"S{n}" for n in range(10)]

    def hour(number):
        minutes = range(60 * number, 60 * number + 60)
        return [message(sample(minute, ship)) for minute in minutes for ship in ships]

    def missing():
        wanted = {"telemetry": {(s, sample(m)["time"]) for s in ships for m in range(4 * 60)}}
        for name in ("advice", "twin"):
            wanted[name] = {(v["ship_id"], v["as_of"]) for v in published(bus, f"ship.{name}")}
        return [
            point
            for name, points in wanted.items()
            for point in points
            - {(r["ship_id"], r["time"]) for r in influx.rows(bucket, f"SELECT * FROM {name}")}
        ]

    def advised_to(minute):
        return any(a["as_of"] >= sample(minute)["time"] for a in published(bus, "ship.advice"))

    worker = start_worker(
        bus,
        *("--influx-url", influx.url, "--influx-bucket", bucket, "--scenarios", 1),
        env=os.environ | {"SHIPTWIN_INFLUX_TOKEN": influx.token},
    ).ready()
    publish(bus, [*(message(ship_file(ship)) for ship in ships), message(order("S0")), *hour(0)])
    until(lambda: influx.count(bucket, "advice", "power_kw"), "advice in InfluxDB", 300)
    publish(bus, hour(1))
    influx.kill()
    try:
        publish(bus, hour(2))
        until(lambda: advised_to(165), "advice during the outage")
        until(lambda: "will try again" in worker.log.read_text(), "the sink to notice")
    finally:
        influx.start()
    publish(bus, hour(3))
    until(lambda: advised_to(225) and len(published(bus, "ship.twin")) >= 230, "the last outputs")
    until(lambda: not missing(), "every point")
    assert worker.stop() == 0


def test_a_sink_that_is_killed_in_an_outage_has_committed_nothing_unstored(bus, influx, tmp_path):
    bucket = influx.new_bucket()
    with start_sink(tmp_path, bus, influx, bucket) as sink:
        sink.ready()
        influx.kill()
        try:
            publish(bus, [message(sample(minute)) for minute in range(50)])
            until(lambda: "can't write" in sink.get("/readyz")[1], "the sink to say so")
            sink.process.kill()
        finally:
            influx.start()
    assert influx.count(bucket, "telemetry", "lat") == 0
    with start_sink(tmp_path, bus, influx, bucket) as sink:
        until(lambda: influx.count(bucket, "telemetry", "lat") == 50, "every point")
        assert sink.stop() == 0


def test_what_cannot_be_stored_is_set_aside_with_its_reason(bus, influx, tmp_path):
    bucket = influx.new_bucket()
    influx.request("POST", f"/write?db={bucket}&precision=s", 'telemetry shaft_rpm="x" 1678600000')
    batch = [sample(0), sample(1, shaft_rpm=100), sample(2)]
    publish(bus, [message(batch), Message("ship.advice", "A", b"{"), advice()])
    with start_sink(tmp_path, bus, influx, bucket) as sink:
        until(lambda: "shiptwin_sink_refused_total 2" in sink.get("/metrics")[1], "two refusals")
        until(lambda: influx.count(bucket, "advice", "power_kw"), "the next message")
    refused = {each["topic"]: each for each in published(bus, "sink.refused")}
    assert "field type conflict" in refused["ship.telemetry"]["reason"]
    assert b"shaft_rpm=100" in base64.b64decode(refused["ship.telemetry"]["value_base64"])
    assert "can't be read" in refused["ship.advice"]["reason"]
    assert influx.count(bucket, "telemetry", "lat") == 2


def test_a_wrong_token_is_named_and_costs_no_point(bus, influx, tmp_path):
    publish(bus, [message(sample(0))])
    with start_sink(tmp_path, bus, influx, influx.new_bucket(), token="not-the-one") as sink:
        until(lambda: "HTTP 401" in sink.get("/readyz")[1], "the sink to say why it waits")
        assert "not-the-one" not in sink.log.read_text()
    assert published(bus, "sink.refused") == []
