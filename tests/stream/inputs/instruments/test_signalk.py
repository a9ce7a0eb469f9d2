import json
from math import degrees

import pytest
from pytest import approx

from tests.logs import read, read_text
from twin.errors import InputError


def delta(second, context=None, **values):
    paths = [{"path": path.replace("_", "."), "value": value} for path, value in values.items()]
    update = {"timestamp": f"2023-03-12T06:00:{second:02}Z", "values": paths}
    return json.dumps({"updates": [update]} | ({"context": context} if context else {})) + "\n"


def test_the_real_capture_is_converted_from_si(data):
    log = read(data / "gateway/signalk/dirona_converted.ndjson")
    wanted = {
        "time": "2016-02-28T19:57:02.364000Z",
        "lat": 14.0740582,
        "lon": -60.950393,
        "sog_kn": 0.03 * 3600 / 1852,
        "heading_deg": degrees(1.512),
        "apparent_wind_speed_ms": 4.79,
        "water_depth_m": 2.92,
        "fuel_kg_h": 0,
    }
    assert {field: log[0][field] for field in wanted} == approx(wanted)


@pytest.mark.parametrize(
    ("name", "field", "values"),
    [
        ("docs-data_model", "shaft_rpm", [16.341667 * 60, None]),
        ("docs-data_model_multiple_values", "cog_deg", [207.16]),
        ("0183-RMC-export-delta", "lat", [-41.156426]),
        ("0183-RMC-export-delta", "cog_deg", [None]),  # it is in degrees, against the standard
    ],
)
def test_the_specifications_examples_read(data, name, field, values):
    assert read(data / f"gateway/signalk/{name}.json").column(field) == approx(values)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("0183-RMC-export-min-delta", "no timestamp"), ("docs-data_model_meta_deltas", "no usable")],
)
def test_examples_with_no_time_or_no_value_say_so(data, name, cause):
    with pytest.raises(InputError, match=cause):
        read(data / f"gateway/signalk/{name}.json")


def test_engines_that_report_apart_are_summed_until_one_stops(tmp_path):
    text = "".join(
        delta(second, propulsion_port_fuel_rate=1e-5, propulsion_port_revolutions=10)
        + delta(second, propulsion_stbd_fuel_rate=2e-5, propulsion_stbd_revolutions=12)
        * (second < 20)
        for second in range(0, 60, 5)
    )
    log = read_text(tmp_path, text, "density_kg_m3 = 1000")
    assert log.column("fuel_kg_h")[:4] == approx([108] * 4)
    assert (log[0]["shaft_rpm"], log[-1]["fuel_kg_h"]) == approx((660, 36))


def test_other_vessels_are_never_ours(tmp_path):
    ours, theirs = (f"vessels.urn:mrn:imo:mmsi:21900000{n}" for n in (1, 2))
    text = delta(0, theirs, navigation_speedOverGround=9) + delta(
        1, ours, navigation_speedOverGround=0
    )
    with pytest.raises(InputError, match="--mmsi"):
        read_text(tmp_path, text)
    assert read_text(tmp_path, text, "mmsi = 219000001").column("sog_kn") == [0]
    hello = json.dumps({"self": ours, "roles": ["master"]}) + "\n"
    assert read_text(tmp_path, hello + "broken\n" + text).column("sog_kn") == [0]


def test_a_number_in_quotes_is_still_a_number(tmp_path):
    text = delta(0, environment_wind_speedApparent="7.5", navigation_speedOverGround="fast")
    (sample,) = read_text(tmp_path, text)
    assert sample["apparent_wind_speed_ms"] == 7.5 and "sog_kn" not in sample
