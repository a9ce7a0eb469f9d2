"""The bridge's answers bind the plan, and a ship that reports once a day is advised for her day."""

from datetime import datetime

import numpy as np
import pytest

from control.chart.geodesy import distance_nm
from stream.core.tiles import cycle_messages
from tests.stream.core.replays import DAY, Service
from tests.traffic import START, order, reply, sample, stamp
from twin.sea.field import Cycle, Field


def under_way():
    return Service(order(arrive_by=stamp(66 * 60)), sample(0), sample(5))


def test_a_cap_on_power_binds_at_once_and_for_twelve_hours():
    service = under_way()
    free_kw = service.advice[-1]["power_kw"]
    capped = service.send(reply(max_power_kw=0.7 * free_kw)).advice[-1]
    assert (capped["as_of"], capped["power_kw"] <= 0.7 * free_kw) == (stamp(5), True)
    assert capped["caps"][0]["until"] == stamp(725)
    service.restart().send(reply("accepted"), sample(720))
    assert service.advice[-1]["power_kw"] <= 0.7 * free_kw
    after = service.send(sample(740)).advice[-1]
    assert (after["caps"], after["power_kw"] > 0.9 * free_kw) == ([], True)


def test_a_cap_below_the_least_power_of_the_ship_file_still_binds():
    assert under_way().send(reply(max_power_kw=600)).advice[-1]["power_kw"] <= 600


def test_a_cap_on_the_sea_that_no_plan_can_keep_is_unsafe():
    axes = START.timestamp() + np.array([0, 5e5]), np.array([35.0, 55.0]), np.array([-30.0, 0.0])
    sea = {"wind_u_ms": 5, "wind_v_ms": 0, "wave_height_m": 2, "wave_from_deg": 270}
    cycle = Cycle(START.timestamp(), [Field(name, *axes, value) for name, value in sea.items()])
    service = under_way().send(*cycle_messages(cycle))
    assert "unsafe" not in service.advice[-1]["statuses"]
    assert "unsafe" in service.send(reply(max_wave_height_m=0.5)).advice[-1]["statuses"]


def test_a_reply_that_is_sent_again_does_not_bring_back_a_cap_that_was_lifted():
    cap = reply(max_power_kw=2000, time=stamp(5))
    service = under_way().send(cap, reply(max_power_kw=2000, time=stamp(6), until=stamp(6)))
    count = len(service.advice)
    assert service.advice[-1]["caps"] == []
    assert len(service.restart().send(cap).advice) == count


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (reply("acknowledged"), "needs an `alert_kind`"),
        (reply(advice_id=None), "needs an `advice_id`"),
        (reply(until=stamp(60)), "`until` needs"),
        (reply(max_power_kw=0), "max_power_kw"),
        (reply(ship_id="B"), "no ship 'B'"),
    ],
)
def test_a_reply_that_makes_no_sense_says_why(value, cause):
    (reason,) = Service(value).reasons
    assert cause in reason


def noon(day):
    return sample(day * DAY, period_h=24)


def test_advice_for_a_noon_report_covers_her_day_with_a_schedule():
    via = {"lat": 47.5, "lon": -10}
    (advice,) = Service(order(via=[via], arrive_by=stamp(90 * 60)), noon(0)).advice
    assert stamp(DAY) < advice["valid_until"] < stamp(DAY + 180)
    first, *later = advice["schedule"]
    assert first == {"time": stamp(0)} | {
        name: advice[name] for name in ("power_kw", "heading_deg")
    }
    at_via = next(p["time"] for p in advice["route"] if (p["lat"], p["lon"]) == (47.5, -10))
    (turn,) = (step for step in later if step["time"] == at_via)
    assert turn["heading_deg"] == pytest.approx(246, abs=3)


def test_a_change_of_order_in_her_afternoon_is_advised_from_her_reckoned_position():
    service = Service(order(), noon(0), 6 * 3600).restart().send(order(arrive_by=stamp(70 * 60)))
    before, after = service.advice
    assert after["as_of"] == stamp(360)
    assert after["valid_until"] == before["valid_until"]
    assert "dead reckoning" in after["reasons"][-1]
    start = after["route"][0]
    hours = (
        datetime.fromisoformat(before["eta"]["p50"]) - datetime.fromisoformat(stamp(0))
    ).total_seconds() / 3600
    run_nm = 6 * before["distance_to_go_nm"] / hours
    assert distance_nm(48, -7, start["lat"], start["lon"]) == pytest.approx(run_nm, rel=0.2)
    assert service.send(18 * 3600, noon(1)).advice[-1]["as_of"] == stamp(DAY)


def test_a_ship_that_reports_each_minute_is_not_reckoned_and_her_advice_lasts_an_hour():
    service = Service(order(), sample(0), sample(1), 1200, order(arrive_by=stamp(70 * 60)))
    assert (service.advice[-1]["as_of"], service.advice[-1]["valid_until"]) == (stamp(1), stamp(61))
