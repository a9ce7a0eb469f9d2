"""What a real InfluxDB makes of the points."""

import asyncio
import itertools
from urllib.parse import unquote

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from stream.shore.decoded import ShipDirectory
from stream.shore.sink import points
from stream.shore.sink.influx import InfluxSettings
from stream.shore.sink.points import PointEncoder
from stream.shore.sink.writer import InfluxWriter
from tests.stream.shore.messages import AWKWARD, advice, alert
from tests.traffic import message, order, sample, ship_file
from twin.errors import InputError


def lines_of(*messages):
    directory = ShipDirectory()
    scribe, lines = PointEncoder(directory), []
    for each in messages:
        if each.topic in ("ship.registry", "ship.voyages"):
            directory.take(each)
        else:
            lines += scribe.lines(each, timestamp_ms=0)
    return lines


def store(influx, bucket, lines):
    async def write():
        client = InfluxWriter(InfluxSettings(influx.url, bucket=bucket, token=influx.token))
        try:
            return await asyncio.wait_for(client.write(lines), 60)
        finally:
            await client.close()

    return asyncio.run(write())


@pytest.fixture(scope="module")
def shared_bucket(influx):
    return influx.new_bucket()


_numbers = itertools.count()


@given(st.text("\\\"', =\n\r\t#%0Aø\u2028", min_size=1, max_size=8))
@example(AWKWARD)
def test_any_text_comes_back_as_it_went_in(influx, shared_bucket, text):
    kind = f"k{next(_numbers)}"
    told = alert(text, kind=kind, message=text)
    lines = lines_of(message(ship_file(text, name=text)), told, alert("next", kind=kind))
    assert store(influx, shared_bucket, lines) == {}
    rows = influx.rows(shared_bucket, f"SELECT * FROM alert WHERE kind = '{kind}'")
    found = {(unquote(row["ship_id"]), row["ship_name"], row["message"]) for row in rows}
    assert found == {(text, text, text), ("next", "next", "Seas of 7 m.")}


def test_a_repeat_overwrites_itself_and_sensors_that_report_apart_share_a_point(influx):
    bucket = influx.new_bucket()
    wind = {"ship_id": "A", "time": sample(0)["time"], "wind_speed_ms": 11}
    lines = lines_of(message([sample(0), sample(1)]), message(wind), advice(), alert())
    for _ in range(2):
        assert store(influx, bucket, lines) == {}
    first, _ = influx.rows(bucket, "SELECT * FROM telemetry")
    assert (first["time"], first["lat"], first["wind_speed_ms"]) == (wind["time"], 48, 11)
    assert (
        influx.count(bucket, "advice", "power_kw") == influx.count(bucket, "alert", "raised") == 1
    )


def test_advice_is_stored_with_its_lateness_and_its_plan_from_ship_to_destination(influx):
    bucket = influx.new_bucket()
    store(influx, bucket, lines_of(message(order()), advice()))  # due in 80 h, there in 68 to 73
    (row,) = influx.rows(bucket, "SELECT * FROM advice")
    assert [row[f"late_{p}_h"] for p in ("p05", "p50", "p95")] == [-12, -10, -7]
    plan = influx.rows(bucket, "SELECT * FROM plan")
    corners = {(round(point["lat"], 6), round(point["lon"], 6)) for point in plan}
    assert len(plan) == points.PLAN_POINTS
    assert corners >= {(48 - n, -7 - 3 * n) for n in range(6)}
    assert [point["due_ms"] for point in plan] == sorted(point["due_ms"] for point in plan)


def test_only_ships_and_short_lists_are_tags():
    lines = lines_of(message(sample(0, fuel="MGO")), advice(), alert())
    tags = {tag.split("=")[0] for line in lines for tag in line.split(" ")[0].split(",")[1:]}
    assert tags == {"ship_id", "kind"}


def test_made_up_ship_ids_cannot_fill_the_index(monkeypatch):
    monkeypatch.setattr(points, "MAX_UNREGISTERED_SHIPS", 2)
    known = [message(ship_file("A")), *(message(sample(0, name)) for name in "XYAX")]
    assert len(lines_of(*known)) == 4
    with pytest.raises(InputError, match="no ship file"):
        lines_of(*known, message(sample(0, "Z")))


def test_refused_points_are_named_and_the_rest_go_in(influx):
    bucket = influx.new_bucket()
    lines = [f"m x={n} {n}" for n in range(100)]
    store(influx, bucket, lines[:1])
    lines[17], lines[80] = 'm x="text" 17', "m x= 80"
    refused = store(influx, bucket, lines)
    assert refused.keys() == {17, 80}
    assert "field type conflict" in refused[17] and "unable to parse" in refused[80]
    assert influx.count(bucket, "m", "x") == 98


@pytest.mark.parametrize(
    "url", ["influx:8086", "http://me:secret@127.0.0.1", "http://[", "http://"]
)
def test_a_bad_address_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match="must be like") as raised:
        InfluxSettings(url)
    assert "secret" not in str(raised.value)
