"""Ships as they really send."""

import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream.core import limits
from stream.core.intake import admit
from stream.core.limits import Settings
from stream.core.loop import Loop
from stream.core.message import Message
from tests.traffic import message, sample, ship_file, stamp, values

DAY = 1440


def run(*inputs, settings=None):
    loop = Loop(settings)
    outputs = [out for value in inputs for out in loop.send(message(value))]
    return outputs + loop.fleet.close() + loop.fleet.close_windows()


def final(outputs):
    return values(outputs, "ship.twin")[-1]


def steady(minutes):
    return [sample(minute, fuel_kg_h=600 + minute % 2 * 0.01) for minute in minutes]


def test_fuel_is_the_flow_times_the_time():
    state = final(run(ship_file(), steady(range(601))))
    assert state["samples"] == 601
    assert state["fuel_used_t"] == pytest.approx(6.0, rel=0.003)


def test_a_sample_sent_twice_counts_once_and_two_sensors_at_one_instant_both_count():
    gps = {"ship_id": "A", "time": stamp(0), "lat": 48, "lon": -7}
    meter = {"ship_id": "A", "time": stamp(0), "fuel_kg_h": 500}
    assert final(run(ship_file(), gps, meter, gps, [meter, gps]))["samples"] == 2


@pytest.mark.parametrize("seed", range(3))
def test_order_and_repeats_leave_the_totals_as_they_are(seed):
    samples, closing = [sample(minute) for minute in range(300)], sample(311)
    shuffled = samples + samples[::3]
    random.Random(seed).shuffle(shuffled)
    ours, plain = (final(run(ship_file(), *sent, closing)) for sent in (shuffled, samples))
    assert ours["samples"] == plain["samples"] == 301
    assert ours["fuel_used_t"] == pytest.approx(plain["fuel_used_t"], abs=1e-6)


def test_a_backlog_fills_the_totals_and_leaves_the_ship_where_it_is():
    before, outage, after = steady(range(60)), steady(range(60, 900)), steady(range(900, 960))
    outputs = run(ship_file(), before, after, outage, steady([960]))
    assert final(outputs)["fuel_used_t"] == pytest.approx(9.6, rel=0.003)
    times = [state["as_of"] for state in values(outputs, "ship.twin")]
    assert times == sorted(times)


def test_a_sample_over_seven_days_old_is_rejected():
    outputs = run(ship_file(), steady(range(10)), sample(-8 * DAY), sample(-6 * DAY))
    (rejection,) = values(outputs, "ship.rejected")
    assert "too old" in rejection["reason"]
    assert final(outputs)["samples"] == 11


@pytest.mark.parametrize("place", [0, 1, 30])
@pytest.mark.parametrize("ahead", [DAY, 30 * DAY, 3650 * DAY])
def test_one_sample_dated_far_ahead_does_not_silence_the_ship(place, ahead):
    samples = steady(range(90))
    samples.insert(place, sample(place, time=stamp(ahead)))
    state = final(run(ship_file(), *samples))
    assert state["as_of"] == stamp(90)
    assert state["samples"] >= 87


def test_a_clock_that_jumps_ahead_for_a_while_and_comes_back():
    wrong = [sample(minute, time=stamp(minute + 7168 * DAY)) for minute in range(30, 50)]
    state = final(run(ship_file(), *steady(range(30)), *wrong, *steady(range(50, 90))))
    assert state["as_of"] == stamp(90)


def test_a_ship_back_from_a_month_out_of_touch_loses_nothing():
    outputs = run(
        ship_file(), *steady(range(10)), *(sample(m, time=stamp(30 * DAY + m)) for m in range(10))
    )
    assert values(outputs, "ship.rejected") == []
    assert final(outputs)["samples"] == 20


def test_telemetry_before_its_ship_file_is_held():
    assert final(run(*steady(range(25)), ship_file()))["samples"] == 25


def test_held_telemetry_has_a_limit_and_is_never_silently_dropped(monkeypatch):
    monkeypatch.setattr(limits, "MAX_HELD_BYTES_PER_SHIP", 1000)
    reasons = [r["reason"] for r in values(run(*steady(range(10))), "ship.rejected")]
    assert len(reasons) == 10
    assert "limit" in reasons[0]
    assert "no ship file" in reasons[-1]


def test_a_corrected_ship_file_keeps_the_totals():
    inputs = [ship_file(), steady(range(60)), ship_file(mcr_kw=6200), steady(range(60, 121))]
    assert final(run(*inputs))["fuel_used_t"] == pytest.approx(1.2, rel=0.01)


def test_ships_past_the_limit_are_refused():
    outputs = run(ship_file("A"), ship_file("B"), settings=Settings(max_ships=1))
    assert [r["key"] for r in values(outputs, "ship.rejected")] == ["B"]


def test_an_input_that_is_read_again_is_not_applied_again():
    fleet = Loop().fleet
    first, second = (
        admit(message(ship_file(name=name))._replace(offset=offset))[0][0]
        for offset, name in enumerate(["first", "second"])
    )
    for ship_input in (first, second, first):
        fleet.receive(ship_input, timestamp_ms=5)
    assert fleet.vessels["A"].ship.name == "second"
    fleet.receive(first, timestamp_ms=6)  # the topic was deleted and made again
    assert fleet.vessels["A"].ship.name == "first"


def test_silence_is_raised_once_but_not_between_noon_reports():
    loop = Loop()
    for value in (ship_file("A"), ship_file("noon"), sample(0), sample(1)):
        loop.send(message(value))
    for day in range(3):
        loop.send(message({"ship_id": "noon", "time": stamp(day * DAY), "period_h": 24}))
    alerts = values([out for _ in range(25) for out in loop.fleet.tick(3600)], "ship.alerts")
    assert [(alert["ship_id"], alert["kind"]) for alert in alerts] == [("A", "silence")]


NUMBERS = st.floats() | st.integers(-1000, 10_000) | st.sampled_from([0, 1e308, -1e308, 5e-324])
FIELDS = [*list(sample(0))[2:], "shaft_rpm", "wind_speed_ms", "wind_from_deg", "period_h"]
WILD = st.builds(
    lambda minute, fields: sample(minute) | fields,
    st.integers(0, 100) | st.integers(-20 * DAY, 20 * DAY),
    st.dictionaries(st.sampled_from(FIELDS), NUMBERS | st.none(), max_size=4),
)


@given(st.lists(WILD, max_size=40, unique_by=lambda sample: sample["time"]))
def test_every_sample_is_counted_or_rejected_and_outputs_are_finite(samples):
    outputs = run(ship_file(), *samples)
    states, rejections = values(outputs, "ship.twin"), values(outputs, "ship.rejected")
    assert (states[-1]["samples"] if states else 0) + len(rejections) == len(samples)
    assert not any("service failed" in rejection["reason"] for rejection in rejections)
    # The encoder writes NaN as null.
    assert all(state["fuel_used_t"] >= 0 and 0 <= state["coverage"] <= 1 for state in states)


def test_a_bad_forecast_message_is_rejected():
    (output,) = Loop().send(Message("weather.forecasts", None, b"<html>"))
    assert json.loads(output.value)["topic"] == "weather.forecasts"
