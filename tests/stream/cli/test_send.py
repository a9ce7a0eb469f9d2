import gzip
import json

import pytest

from stream.core.limits import MAX_MESSAGE_BYTES
from stream.inputs.messages import file_messages
from stream.inputs.routes import read_route
from tests.logs import MAPS
from tests.workers import read
from twin.errors import InputError


def test_each_file_is_known_by_its_content_and_logs_merge_in_time(
    shiptwin, tmp_path, data, bulker_file, storm_grib
):
    (tmp_path / "late.toml").write_text("time,sog_kn\n2023-03-20,2\n")
    (tmp_path / "early.grb").write_text('{"time": "2023-03-01T00:00:00Z", "sog_kn": 1}\n')
    files = ["late.toml", "early.grb", storm_grib, data / "routes/Ahus_IN.rtz", bulker_file]
    done = shiptwin("send", *files, "--print", "--arrive-by", "2023-03-21T00:00Z")
    ship, log, *tiles, order = map(json.loads, done.stdout.splitlines())
    assert (ship["topic"], log["key"], order["key"]) == ("ship.registry", "9000001", "9000001")
    assert [sample["sog_kn"] for sample in log["value"]] == [1, 2]
    assert {tile["topic"] for tile in tiles} == {"weather.forecasts"}
    assert order["value"]["destination"] == {"lat": 55.92761667, "lon": 14.32781667}
    assert len(order["value"]["route"]) == 5
    assert "late.toml: read 1 records as 1 samples" in done.stderr


def test_a_fault_in_the_last_file_stops_all_of_them(shiptwin, tmp_path, bulker_file):
    (tmp_path / "log.csv").write_text("time,sog_kn\n01/02/2024,1\n")
    done = shiptwin("send", bulker_file, "log.csv", "--print")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("shiptwin: log.csv: the date '01/02/2024' is ambiguous")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xd0\xcf\x11\xe0", "XLS"),
        (bytes(range(256)), "binary"),
        (b"<!DOCTYPE html><title>404</title>", "HTML"),
        (b"<kml></kml>", "holds no route"),
        (b"<svg></svg>", "RTZ"),
        (b'[columns]\nsog_kn = "v"', "--map"),
        (b"time,sog_kn\n2023-03-12,1", "--ship"),
        (b'<gpx><rte><rtept lat="1" lon="1"/><rtept lat="2" lon="1"/></rte></gpx>', "--arrive-by"),
    ],
)
def test_a_file_that_cannot_be_sent_says_what_is_needed(tmp_path, content, cause):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        list(file_messages(tmp_path / "file"))


@pytest.mark.kafka
def test_a_long_log_reaches_kafka_whole_and_in_order(shiptwin, data, bus):
    log = data / "telemetry/lpg_carrier_hourly.csv"
    where = ["--broker", bus.broker, "--topic-prefix", bus.prefix]
    done = shiptwin("send", log, "--ship", "lpg", "--map", MAPS / "lpg_carrier.toml", *where)
    assert done.returncode == 0, done.stderr
    messages = read(bus, "ship.telemetry")
    times = [sample["time"] for each in messages for sample in json.loads(each.value)]
    assert len(times) == 7480 and times == sorted(times)
    assert max(len(each.value) for each in messages) < MAX_MESSAGE_BYTES


def test_export_takes_the_last_advice_from_a_replay(shiptwin, tmp_path):
    def line(lat):
        ends = ((48, "06"), (lat, "18"))
        route = [
            {"lat": y, "lon": -7, "time": f"2023-03-12T{h}:00:00Z", "power_kw": 3500}
            for y, h in ends
        ]
        advice = {"ship_id": "s", "voyage_id": "V1", "as_of": route[0]["time"], "route": route}
        return json.dumps({"topic": "ship.advice", "key": "s", "value": advice}) + "\n"

    assert shiptwin("export", "-", "--output", "V1.rtz", input=line(45) + line(46)).returncode == 0
    assert [point.lat for point in read_route(tmp_path / "V1.rtz").waypoints] == [48, 46]
    assert 'speed="10.00"' in (tmp_path / "V1.rtz").read_text()  # 120 nm in 12 hours


def test_a_gzipped_log_is_read_unless_it_would_swell(tmp_path):
    header, row = b"time,sog_kn,remark\n", b"2023-03-12,1," + b"x" * 10_000 + b"\n"
    (tmp_path / "log").write_bytes(gzip.compress(header + row))
    assert len(list(file_messages(tmp_path / "log", "s"))) == 1
    (tmp_path / "log").write_bytes(gzip.compress(header + row * 3000))
    with pytest.raises(InputError, match="past the limit of 16 MB"):
        list(file_messages(tmp_path / "log", "s"))
