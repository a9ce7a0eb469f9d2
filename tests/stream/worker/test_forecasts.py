"""A worker that starts reads only the forecasts in force, and ends with the same sea."""

import asyncio

import numpy as np
import pytest

from stream.bus.connection import close
from stream.bus.publish import publish
from stream.bus.topics import create_topics
from stream.core.tiles import cycle_messages, decode_piece
from stream.worker import forecasts
from tests.forecasts import HOUR_S, START_S, cycle, desk_with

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


def test_superseded_steps_are_skipped_and_nothing_else(bus, tmp_path, monkeypatch):
    cycles = [cycle(6 * n, range(0, 121, 6), wave_height_m=1 + n) for n in range(6)]
    steps = [step for each in cycles for step in each.by_step()]
    messages = [message for step in steps for message in cycle_messages(step)]
    half_way = 2 * 5 * 21 + 1  # into the last cycle, and between a tile and its manifest
    publish(bus, messages[:half_way])
    started(bus, tmp_path)
    publish(bus, messages[half_way:])

    decoded = []
    monkeypatch.setattr(forecasts, "decode_piece", lambda v: decoded.append(v) or decode_piece(v))
    times_s = START_S + np.arange(0, 150) * HOUR_S
    expected = desk_with(*cycles).sea.stated(42, -27, times_s)["wave_height_m"]
    for most_steps in (2 * 21 + 4 * 2, 21 + 5 * 2):
        decoded.clear()
        found = started(bus, tmp_path).stated(42, -27, times_s)["wave_height_m"]
        assert np.array_equal(found, expected) and len(decoded) == 2 * most_steps
