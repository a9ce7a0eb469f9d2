import json

import pytest

from stream.inputs.mapping.log_map import read_map
from stream.inputs.order_file import read_order
from stream.inputs.ship_file import read_ship
from twin.errors import InputError


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: (
            text.replace("length_m", "Length_M").replace("bulk_carrier", "Bulk Carrier").encode()
        ),
        lambda text: text.replace('"9000001"', "9000001").replace("160.4", '"160.4"').encode(),
        lambda text: f"# Åsa\n{text}".encode("cp1252", "ignore"),
    ],
)
def test_a_ship_file_may_be_saved_in_any_usual_way(tmp_path, bulker_file, bulker, saved):
    (tmp_path / "ship").write_bytes(saved(bulker_file.read_text("utf-8")))
    assert read_ship(tmp_path / "ship") == bulker


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("beam_m", "baem_m", "baem_m: did you mean beam_m"),
        ("length_m", "length_ft", "length_ft: give it as length_m"),
        ("160.4", "526", "length_m.*feet"),
        ("160.4", '"526 ft"', "length_m.*feet"),
        ("160.4", "450", "length_m = 450 .* feet"),
        ("27.2", "89.2", "beam_m = 89.2 .* feet"),
        ("9.819", "32.2", "design_draught_m = 32.2 .* feet"),
        ("max_power_kw", "max_power", "limits.max_power"),
    ],
)
def test_a_slip_in_a_ship_file_is_named(tmp_path, bulker_file, right, wrong, cause):
    (tmp_path / "ship").write_text(bulker_file.read_text("utf-8").replace(right, wrong), "utf-8")
    with pytest.raises(InputError, match=cause):
        read_ship(tmp_path / "ship")


def test_an_order_keeps_its_geojson_and_gets_its_time_in_utc(tmp_path):
    zone = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}
    typed = {"Voyage_ID": 7, "destination": {"LAT": 43, "lon": -22}, "keep_out": zone}
    (tmp_path / "order").write_text(json.dumps(typed | {"arrive_by": "2023-03-15 15:00+01:00"}))
    order = read_order(tmp_path / "order", "s")
    assert (order.voyage_id, order.keep_out) == ("7", (zone,))
    assert order.arrive_by.isoformat() == "2023-03-15T14:00:00+00:00"


def test_a_misspelt_field_in_a_map_is_named(tmp_path):
    (tmp_path / "map").write_text('columns.shaft_power = "P"')
    with pytest.raises(InputError, match="give it as shaft_power_kw"):
        read_map(tmp_path / "map")
