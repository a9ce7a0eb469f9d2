"""A worker that starts reads only the forecasts in force, and ends with the same sea."""

import asyncio

import numpy as np
import pytest

from stream.bus.connection import close
from stream.bus.publish import publish
from stream.bus.topics import create_topics
from stream.core import weather
from stream.core.message import Message
from stream.core.tiles import cycle_messages, decode_piece
from stream.worker import forecasts
from tests.forecasts import HOUR_S, LAT, LON, START_S, cycle, desk_with
from twin.sea import layers

pytestmark = pytest.mark.kafka


def started(bus, folder):
    """The sea of a follower once it is ready. What it had to publish is published."""
    outputs = []

    async def run():
        await create_topics(bus)
        follower = forecasts.ForecastFollower(bus, folder, lambda news, _: outputs.extend(news))
        offsets = bus.consumer()
        await offsets.start()
        following = asyncio.create_task(follower.run(1, offsets))
        await asyncio.wait_for(follower.loaded.wait(), 120)
        following.cancel()
        await asyncio.wait([following])
        await close(offsets)
        return follower.sea

    sea = asyncio.run(run())
    publish(bus, outputs)
    return sea


def read_at_start(bus, folder, monkeypatch, cycles):
    """How many messages a new worker reads. Its sea must be that of all the `cycles`."""
    decoded = []
    times_s = START_S + np.arange(0, 150) * HOUR_S
    expected = desk_with(*cycles).sea.stated(42, -27, times_s)["wave_height_m"]
    with monkeypatch.context() as patch:
        patch.setattr(weather, "decode_piece", lambda v: decoded.append(v) or decode_piece(v))
        found = started(bus, folder).stated(42, -27, times_s)["wave_height_m"]
    np.testing.assert_array_equal(found, expected)
    return len(decoded)


def in_steps(whole):
    return [message for step in whole.by_step() for message in cycle_messages(step)]


CYCLES = [cycle(6 * n, range(0, 121, 6), wave_height_m=1 + n) for n in range(6)]


def test_superseded_steps_and_repeats_are_skipped_and_nothing_else(bus, tmp_path, monkeypatch):
    publish(bus, [message for each in (*CYCLES, CYCLES[-1]) for message in in_steps(each)])
    # A tile and a manifest for each step of the newest cycle, and for two of each older one.
    assert read_at_start(bus, tmp_path, monkeypatch, CYCLES) == 2 * (21 + 5 * 2)


def test_history_that_the_sea_has_no_room_for_is_not_read(bus, tmp_path, monkeypatch):
    monkeypatch.setattr(layers, "MAX_HISTORY_BYTES", 5 * 2 * LAT.size * LON.size)
    publish(bus, [message for each in CYCLES for message in in_steps(each)])
    assert read_at_start(bus, tmp_path, monkeypatch, CYCLES) == 2 * (21 + 3 * 2)


def test_senders_that_were_mixed_or_cut_short_lose_nothing(bus, tmp_path, monkeypatch):
    first, second, third, fourth = map(in_steps, CYCLES[:4])
    mixed = [message for pair in zip(second, third, strict=True) for message in pair]
    junk = Message("weather.forecasts", None, b"no tile")
    publish(bus, [*first[:5], *first, junk, *mixed, *fourth[:7]])
    whole = [*CYCLES[:3], *list(CYCLES[3].by_step())[:3]]
    read_at_start(bus, tmp_path, monkeypatch, whole)


def test_a_tile_among_those_of_a_superseded_step_is_not_skipped(bus, tmp_path, monkeypatch):
    old, new = in_steps(CYCLES[0]), in_steps(CYCLES[1])
    # The last old manifest has one tile between it and the manifest before, but not its own.
    publish(bus, [*old[:-1], *new[:21], old[-1], *new[21:]])
    read_at_start(bus, tmp_path, monkeypatch, CYCLES[:2])


def test_another_regions_cycle_supersedes_nothing(bus, tmp_path, monkeypatch):
    cycles = [CYCLES[0], cycle(6, range(0, 121, 6), lon=LON + 100, wave_height_m=9)]
    publish(bus, [message for each in cycles for message in in_steps(each)])
    assert read_at_start(bus, tmp_path, monkeypatch, cycles) == 2 * 2 * 21
