"""What each release stored opens whole. `python -m tools.keep_formats` makes the samples."""

import json
from pathlib import Path

import msgspec
import pytest

from control.advice import Advice
from stream.core.checkpoint import VERSION, framed, freeze, thaw
from stream.core.intake import admit
from stream.core.lines import from_line
from stream.core.loop import Loop
from stream.core.message import SHIP_INPUTS
from stream.core.outputs import Rejection
from stream.core.solving import solve_or_fall_back
from stream.worker.inbox import unwrap
from tests.traffic import values
from twin.alert import Alert
from twin.errors import InputError, LaterFormat
from twin.sea.skill import Skill
from twin.state import TwinState

CHECKPOINTS = sorted((Path(__file__).parent / "samples/released").glob("*/*.checkpoint"))
TYPES = {
    "ship.advice": Advice,
    "ship.twin": TwinState,
    "ship.alerts": Alert,
    "ship.rejected": Rejection,
    "weather.skill": Skill,
}
released = pytest.mark.parametrize("path", CHECKPOINTS, ids=lambda p: f"{p.parent.name}-{p.stem}")


def messages_beside(path):
    return [from_line(line) for line in path.with_suffix(".jsonl").read_bytes().splitlines()]


def holds(now, then):
    """Whether every field of `then` is in `now`, unchanged."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_todays_format_has_a_sample():
    assert VERSION in {path.read_bytes()[0] for path in CHECKPOINTS}


@released
def test_a_ship_goes_on_from_her_checkpoint_as_she_did_in_that_release(path):
    fleet = Loop().fleet
    fleet.add(thaw(path.read_bytes()))
    deliveries = unwrap(path.with_suffix(".inbox").read_bytes())
    outputs = [out for delivery in deliveries for out in fleet.receive(*delivery)]
    now, then = values(outputs, "ship.twin")[-1], values(messages_beside(path), "ship.twin")[-1]
    for name in ("as_of", "samples", "fuel_used_t"):
        assert now[name] == then[name]
    for curve, name in (("sfoc_curve", "sfoc_g_kwh"), ("speed_power_curve", "power_kw")):
        learned = [point[name] for point in then[curve]]
        assert [point[name] for point in now[curve]] == pytest.approx(learned, rel=0.02)

    task = fleet.next_request()
    assert task.request.previous is not None
    assert "failed" not in " ".join(solve_or_fall_back(task.request).advice.reasons)


@released
def test_messages_keep_every_field(path):
    for message in messages_beside(path):
        if message.topic in SHIP_INPUTS:
            ship_inputs, rejections = admit(message)
            assert ship_inputs and not rejections
        else:
            read = msgspec.json.decode(message.value, type=TYPES[message.topic])
            assert holds(json.loads(msgspec.json.encode(read)), json.loads(message.value))


@pytest.mark.parametrize(("open_", "stored"), [(thaw, framed(200, b"")), (unwrap, bytes([200, 0]))])
def test_a_later_format_is_refused_by_name(open_, stored):
    with pytest.raises(LaterFormat, match="format 200"):
        open_(stored)


@pytest.mark.parametrize("format_1", [True, False])
def test_damage_to_any_byte_is_told_from_a_later_format(format_1):
    stored = CHECKPOINTS[0].read_bytes()
    stored = stored if format_1 else freeze(thaw(stored))
    places = [0] * 255 + list(range(1, 20)) + list(range(20, len(stored), 97))
    for n, place in enumerate(places):
        damaged = bytearray(stored)
        damaged[place] ^= n % 255 + 1
        try:  # Deflate has a few bits that mean nothing.
            assert freeze(thaw(bytes(damaged))) == freeze(thaw(stored)) and format_1
        except InputError as error:
            assert "damaged" in str(error) and not isinstance(error, LaterFormat)
