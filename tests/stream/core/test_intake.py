import base64
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream.core.intake import admit, decode_samples
from stream.core.message import Message
from tests.traffic import message, order, sample, ship_file, values


def telemetry(value):
    raw = value if isinstance(value, bytes) else json.dumps(value).encode()
    return Message("ship.telemetry", "A", raw, 3, 41)


def refusal(refused):
    ship_inputs, outputs = admit(refused)
    assert ship_inputs == []
    (rejection,) = values(outputs, "ship.rejected")
    return rejection


@pytest.mark.parametrize(
    ("refused", "cause"),
    [
        (telemetry(b"{"), "truncated"),
        (telemetry(b""), "truncated"),
        (telemetry(b"null"), "null"),
        (telemetry([]), "no sample"),
        (telemetry({"ship_id": "A"}), "time"),
        (telemetry(sample(0, time="2023-03-12T06:00:00")), "timezone"),
        (telemetry(sample(0, time="0001-01-01T00:00:00Z")), "year"),
        (telemetry(sample(0, sog_kn="fast")), "sog_kn"),
        (telemetry(sample(0, sog_kn=float("nan"))), "NaN"),
        (telemetry(sample(0, schema_version=2)), "schema_version"),
        (telemetry(b'{"x":' + b"[" * 100_000), "nesting"),
        (telemetry([{}] * 20_001), "limit of 20000"),
        (message(ship_file(type="submarine")), "submarine"),
        (message(ship_file(length_m=-1)), "length_m"),
        (message(order(route=[{"lat": 1, "lon": 1}] * 2001)), "2000"),
        (message(order(destination={"lat": 91, "lon": 0})), "lat"),
        (Message("ship.voyages", None, None), "key"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_rejection_names_the_cause(refused, cause):
    assert cause in refusal(refused)["reason"]


def test_a_rejection_holds_the_original_bytes_and_where_they_stood():
    rejection = refusal(telemetry(b"\xff\x00 not JSON"))
    assert base64.b64decode(rejection["value_base64"]) == b"\xff\x00 not JSON"
    assert [rejection[name] for name in ("topic", "partition", "offset", "key", "truncated")] == [
        *("ship.telemetry", 3, 41, "A", False)
    ]


def test_the_rejection_of_an_oversized_message_fits_in_a_message():
    _, (output,) = admit(telemetry(b" " * 3_000_000))
    assert len(output.value) < 1_000_000
    assert json.loads(output.value)["truncated"]


def test_a_bad_sample_costs_only_itself_in_an_array_of_several_ships():
    batch = [sample(0), sample(1, fuel_kg_h=float("inf")), sample(2, "B"), sample(3, novel=[1])]
    ship_inputs, outputs = admit(telemetry(batch))
    minutes = {
        p.ship_id: [s.time.minute for s in decode_samples(p.message.value)] for p in ship_inputs
    }
    assert minutes == {"A": [0, 3], "B": [2]}
    assert values(outputs, "ship.rejected")[0]["reason"].startswith("1 of 4 samples")


def test_brackets_inside_text_are_not_nesting():
    (ship_input,), _ = admit(message(ship_file(name='\\"' + "[" * 100)))
    assert ship_input.ship_id == "A"


@given(st.sampled_from([ship_file(), order(), [sample(0), sample(1)]]), st.data())
def test_a_damaged_message_is_used_or_rejected(value, data):
    whole = message(value)
    start = data.draw(st.integers(0, len(whole.value)))
    end = start + data.draw(st.integers(0, 5))
    damaged = whole.value[:start] + data.draw(st.binary(max_size=5)) + whole.value[end:]
    ship_inputs, outputs = admit(whole._replace(value=damaged))
    assert ship_inputs or values(outputs, "ship.rejected")
