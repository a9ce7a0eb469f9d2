"""Which ships need attention, from messages that repeat and clocks that differ."""

import json
from datetime import timedelta

import msgspec
import pytest

from control.advice import Advice
from control.order import Order
from stream.core.message import Message
from stream.shore.web.fleet_view import FleetView, reason_for_attention
from stream.shore.web.layers import planned_at
from tests.stream.shore.messages import advice, alert
from tests.traffic import START, message, order, ship_file, stamp

NOW_S, HOUR = START.timestamp(), timedelta(hours=1)


def view_of(*messages, published_s=NOW_S):
    view = FleetView()
    for each in messages:
        view.take(each, published_s)
    return view


def test_ships_that_need_attention_come_first_and_say_why():
    fleet = view_of(
        advice("fine"),
        advice("fouled"),
        alert("fouled", kind="fouling"),
        advice("in a gale"),
        alert("in a gale"),
        message(order("late", arrive_by=stamp(60 * 60))),
        advice("late", status="late", reasons=["Ten hours late."]),
        advice("unsafe", status="unsafe", reasons=["Over the limit."]),
        message(ship_file("at rest")),
    ).fleet(NOW_S)
    assert [(ship.ship_id, reason_for_attention(ship)) for ship in fleet] == [
        ("unsafe", "Over the limit."),
        ("late", "Ten hours late."),
        ("in a gale", "Seas of 7 m."),
        ("fouled", None),
        ("fine", None),
        ("at rest", None),
    ]
    assert fleet[1].late_h == 10


def test_advice_is_stale_once_it_has_run_out_even_if_it_has_only_just_come():
    assert not view_of(advice()).summary("A", NOW_S + 3500).stale
    assert view_of(advice()).summary("A", NOW_S + 3700).stale
    backlog = view_of(advice(), published_s=NOW_S + 7200).summary("A", NOW_S + 7200)
    assert (backlog.stale, backlog.attention, backlog.age_s) == (True, "warning", 7200)


def test_a_recording_runs_on_its_own_clock():
    later_s = NOW_S + 1e8
    view = view_of(advice(), published_s=later_s)
    assert [view.summary("A", later_s + s).stale for s in (60, 3700)] == [False, True]


def test_a_repeat_after_a_crash_does_not_bring_old_advice_back():
    old, new = advice(message_id="1"), advice(at=START + HOUR, message_id="2", power_kw=3000)
    assert view_of(old, new, old).summary("A", NOW_S).advice.power_kw == 3000


def test_history_in_another_partition_does_not_replace_the_latest():
    new = message(order(voyage_id="V2")), advice(at=START + HOUR, voyage_id="V2")
    view = view_of(*(each._replace(partition=7) for each in new))
    for old in (message(order()), advice()):
        view.take(old, NOW_S - 60)
    ship = view.summary("A", NOW_S)
    assert (ship.status, ship.advice.voyage_id) == ("ok", "V2")


def test_an_ended_order_voids_its_advice_and_a_withdrawn_ship_goes():
    sailing = [message(ship_file()), message(order()), advice()]
    ended, withdrawn = (Message(topic, "A", None) for topic in ("ship.voyages", "ship.registry"))
    next_order = message(order(voyage_id="V2"))
    assert view_of(*sailing, ended).summary("A", NOW_S).status == "idle"
    assert view_of(*sailing, next_order).summary("A", NOW_S).status == "waiting"
    assert view_of(*sailing, withdrawn).fleet(NOW_S) == []


def test_an_alert_that_kafka_has_dropped_is_still_shown_until_it_clears():
    totals = {"samples": 9, "fuel_used_t": 1, "coverage": 1, "fuel": "HFO"}
    state = {"ship_id": "A", "as_of": stamp(0), "alerts": ["fouling"]} | totals
    twin = Message("ship.twin", "A", json.dumps(state).encode())
    assert [each.kind for each in view_of(twin).summary("A", NOW_S).alerts] == ["fouling"]
    assert not view_of(twin, alert(kind="fouling", state="cleared")).summary("A", NOW_S).alerts


def test_a_broken_message_costs_nothing_else():
    broken = [Message(topic, "A", b"{") for topic in ("ship.advice", "ship.registry", "ship.twin")]
    assert [ship.status for ship in view_of(*broken, advice()).fleet(NOW_S)] == ["ok"]


def test_advice_for_an_order_that_was_since_amended_is_not_in_force():
    first, amended = (message(order("A", arrive_by=stamp(60 * hours))) for hours in (80, 54))
    told = advice(order_id=msgspec.json.decode(first.value, type=Order).order_id)
    assert view_of(first, told).summary("A", NOW_S).status == "ok"
    ship = view_of(first, told, amended).summary("A", NOW_S)
    assert (ship.status, ship.late_h) == ("waiting", None)


def test_a_ship_is_on_the_map_from_her_first_position():
    sample = {"ship_id": "A", "time": stamp(0), "lat": 48.5, "lon": -7.0}
    telemetry = Message("ship.telemetry", None, json.dumps(sample).encode())
    ship = view_of(message(ship_file("A")), telemetry).summary("A", NOW_S)
    assert (ship.lat, ship.lon, ship.as_of) == (48.5, -7.0, START)


def test_twin_states_that_run_ahead_of_a_replays_advice_do_not_make_it_stale_at_once():
    state = {"ship_id": "A", "as_of": stamp(180), "samples": 1, "fuel_used_t": 0, "coverage": 1}
    twin = Message("ship.twin", "A", json.dumps(state | {"fuel": "HFO"}).encode())
    view = view_of(advice(), twin)
    assert [view.summary("A", NOW_S + waited_s).stale for waited_s in (2, 60)] == [False, True]


def test_looking_ahead_follows_the_great_circle():
    ends = [(45.0, -45.0, stamp(0)), (45.0, 45.0, stamp(600))]
    route = [{"lat": lat, "lon": lon, "time": time, "power_kw": 1} for lat, lon, time in ends]
    told = msgspec.json.decode(advice(route=route).value, type=Advice)
    # Its vertex has tan(latitude) = tan(45°) / cos(45°).
    assert planned_at(told, NOW_S + 300 * 60) == pytest.approx((54.7356, 0), abs=0.1)
    assert planned_at(told, NOW_S + 1e6) == pytest.approx((45, 45))
