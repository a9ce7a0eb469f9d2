import random
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from pytest import approx

from stream.core import tiles
from stream.core.limits import MAX_MESSAGE_BYTES
from stream.core.lines import from_line
from stream.core.tiles import CycleAssembler, cycle_messages, decode_piece
from stream.core.weather import WeatherDesk
from tests.forecasts import HOUR_S, START_S, cycle, desk_with
from twin.errors import InputError

SAMPLES = Path(__file__).with_name("samples")


def height_m(desk):
    return desk.sea.stated(42, -27, START_S + 9 * HOUR_S)["wave_height_m"]


def test_noise_comes_back_bit_for_bit_in_messages_that_fit_kafka():
    noise = np.random.default_rng(0).uniform(-160, 160, (3, 500, 700))  # some of it impossible
    sent = cycle(lat=np.linspace(0, 60, 500), lon=np.linspace(150, 220, 700), wind_u_ms=noise)
    messages, mosaic = list(cycle_messages(sent)), CycleAssembler()
    *_, received = (mosaic.add(decode_piece(each.value)) for each in messages)
    assert np.array_equal(received.fields[0].codes, sent.fields[0].codes)
    assert len(messages) == 4 and max(len(each.value) for each in messages) < MAX_MESSAGE_BYTES


@pytest.mark.parametrize("seed", range(5))
def test_a_cycle_takes_effect_only_when_whole_in_any_order(monkeypatch, seed):
    monkeypatch.setattr(tiles, "TILE_VALUES", 20)
    old, chance = cycle(0, wave_height_m=3), random.Random(seed)
    desk = desk_with(old)
    last, *others = chance.sample(messages := list(cycle_messages(cycle(6, wave_height_m=5))), 6)
    assert len(messages) == 6
    for message in chance.sample(others * 2, 10):
        desk.receive(message)
        assert height_m(desk) == approx(3)
    desk.receive(last)
    version = desk.sea.version
    for message in [*messages, *cycle_messages(old)]:
        assert desk.receive(message) == []
    assert (height_m(desk), desk.sea.version) == (approx(5), version)


def test_a_late_cycle_does_not_displace_a_newer_one():
    assert height_m(desk_with(cycle(6, wave_height_m=5), cycle(0, wave_height_m=3))) == approx(5)


def test_cycles_that_never_become_whole_are_forgotten():
    desk = WeatherDesk()
    pairs = [list(cycle_messages(cycle(-n, wave_height_m=3))) for n in range(100)]
    for tile, _ in pairs:
        desk.receive(tile)
    for _, manifest in (pairs[0], pairs[-1]):
        desk.receive(manifest)
    assert [layer.issued_s for layer in desk.sea.layers] == [START_S - 99 * HOUR_S]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda value: value[:-1], "checksum"),
        (lambda value: value[:4] + b"\x02" + value[5:], "format 2"),
        (lambda value: b"GRIB", "shiptwin send"),
        (lambda value: None, "not a forecast tile"),
    ],
)
def test_a_bad_tile_is_refused_and_changes_nothing(spoil, cause):
    desk = desk_with(cycle(0, wave_height_m=3))
    tile, manifest = cycle_messages(cycle(6, wave_height_m=5))
    desk.receive(manifest)
    with pytest.raises(InputError, match=cause):
        desk.receive(tile._replace(value=spoil(tile.value)))
    assert height_m(desk) == approx(3)
    desk.receive(tile)
    assert height_m(desk) == approx(5)


def test_a_tile_of_another_cycle_is_caught_by_the_digest():
    (_, manifest), (tile, _) = (
        [decode_piece(each.value) for each in cycle_messages(cycle(wave_height_m=height))]
        for height in (3, 5)
    )
    mosaic = CycleAssembler()
    mosaic.add(manifest)
    with pytest.raises(InputError, match="digest"):
        mosaic.add(replace(tile, cycle=manifest.cycle))


def test_tiles_of_version_1_are_read():
    desk = WeatherDesk()
    for line in (SAMPLES / "tiles_v1.jsonl").read_bytes().splitlines():
        desk.receive(from_line(line))
    stated = desk.sea.stated(42, [-30, -28, -25], START_S + 6 * HOUR_S)
    assert stated["wave_height_m"] == approx([1, 3, 5])  # the last node is land
    assert stated["wind_u_ms"] == approx(-7.5) and stated["wave_from_deg"] == approx(355)


def test_stored_errors_of_version_1_are_read():
    desk = WeatherDesk()
    desk.restore((SAMPLES / "forecast_errors_v1.bin").read_bytes())
    score = desk.skill(START_S).scores[0]  # 3.5 m was forecast on 30 nodes, and 3 m came
    assert (score.lead_h, score.sea_state, score.pairs, score.bias) == (6, "2.5-4 m", 30, 0.5)
    assert score.correction > 0
    with pytest.raises(InputError, match="stored forecast errors"):
        desk.restore(b"not that")
