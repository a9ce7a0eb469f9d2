"""Progress and arrival rest on a track that the ship could have sailed."""

import pytest

from tests.stream.core.replays import Service, log
from tests.traffic import command, order, stamp

GOAL, VIA = {"lat": 44, "lon": -24}, {"lat": 43, "lon": -14}
ORDER = order(destination=GOAL, via=[VIA], arrive_by=stamp(100 * 60))
PAST_VIA = {"lat": 43.5, "lon": -19}


def sailed(value, false_minutes=range(0), **false):
    minutes = range(max(false_minutes.stop + 60, 240))
    samples = [log(m, m + 1, **false if m in false_minutes else {})[0] for m in minutes]
    return Service(value, *samples)


def is_bound_for_via(advice):
    return advice["status"] != "arrived" and 195 < advice["heading_deg"] < 225


@pytest.mark.parametrize("where", [PAST_VIA, GOAL], ids=["past via", "at the destination"])
def test_a_short_spell_of_false_positions_brings_no_advice_from_there(where):
    service = sailed(ORDER, range(60, 90), **where)
    assert all(map(is_bound_for_via, service.advice))
    assert service.advice[-1]["as_of"] > stamp(220)


@pytest.mark.parametrize("where", [PAST_VIA, GOAL], ids=["past via", "at the destination"])
@pytest.mark.parametrize("minutes", [range(20, 100), range(0, 30)], ids=["long", "from the start"])
def test_what_false_positions_did_is_undone_when_they_are_found_false(where, minutes):
    value = ORDER if where is PAST_VIA else order(destination=GOAL)
    service = sailed(value, minutes, **where)
    assert any(a["status"] == "arrived" or a["route"][0]["lat"] < 45 for a in service.advice)
    last = service.advice[-1]
    route = [(point["lat"], point["lon"]) for point in last["route"]]
    assert last["as_of"] > stamp(220) and route[0][0] == pytest.approx(48)
    assert ((43, -14) in route) == (value is ORDER) and route[-1] == (44, -24)


def test_a_ship_that_really_is_elsewhere_gets_advice_from_there_within_three_hours():
    service = Service(ORDER, log(0, 600), *log(600, 790, lat=46))
    assert service.advice[-1]["route"][0]["lat"] == pytest.approx(46, abs=0.01)


def noon(day, **where):
    return {"ship_id": "A", "time": stamp(day * 1440), "period_h": 24, "sog_kn": 12} | where


@pytest.mark.parametrize("mend", [command("resume"), command("retract", minutes=(1400, 1500))])
def test_an_arrival_that_a_typo_caused_can_be_taken_back(mend):
    service = Service(order(destination=GOAL), noon(0, lat=48, lon=-10), noon(1, **GOAL))
    assert service.advice[-1]["status"] == "arrived"
    service.send(mend).restart().send(noon(2, lat=46, lon=-20))
    assert (service.advice[-1]["as_of"], service.reasons) == (stamp(2 * 1440), [])
    assert service.advice[-1]["status"] != "arrived"
    assert service.send(noon(3, **GOAL)).advice[-1]["status"] == "arrived"
