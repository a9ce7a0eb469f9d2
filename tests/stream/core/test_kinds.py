"""Each kind of ship, from its topics to its advice."""

import json
from datetime import timedelta
from itertools import chain, islice

import pytest
from msgspec.structs import replace
from pyais import encode_dict

from benchmarks.kinds_ferry import crossings
from benchmarks.kinds_hybrid import patrol
from control.order import Order, Position
from stream.core.checkpoint import freeze, thaw
from stream.core.intake import ShipInput
from stream.core.loop import Loop
from stream.core.message import message_for
from stream.inputs.log import read_log
from stream.simulator.examples import EXAMPLES
from tests.logs import MAPS
from tests.traffic import values
from twin.sample import Sample

FERRY, HYBRID, FEEDER = (EXAMPLES[name].ship() for name in ("ferry", "hybrid", "ais"))


def advice_after(ship, samples, knots):
    """For a passage of 60 nm in open water, that takes this speed."""
    time = samples[-1].time + timedelta(days=1)
    here = Sample(ship_id=ship.id, time=time, lat=45.0, lon=-20.0)
    due = time + timedelta(hours=60 / knots)
    order = Order(ship_id=ship.id, voyage_id="V", destination=Position(46, -20), arrive_by=due)
    loop, samples = Loop(), [replace(sample, lat=None, lon=None) for sample in samples]
    sent = [out for each in (ship, samples, here, order) for out in loop.send(message_for(each))]
    assert not values(sent, "ship.rejected")
    return values(sent, "ship.advice")[-1]


def test_a_ferry_s_history_in_one_message_is_enough_for_her_first_advice():
    advice = advice_after(FERRY, list(crossings(FERRY, 0.85, seed=4, days=1.7)), knots=8)
    assert advice["stern_share"] == pytest.approx(0.85, abs=0.07)
    assert "trailing end" in advice["reasons"][-1] and advice["mode"] is None


@pytest.mark.parametrize("fails", [False, True])
def test_advice_waits_for_the_fit_that_decides_the_split_but_not_if_that_fails(fails):
    samples, fleet = list(crossings(FERRY, 0.85, seed=4, days=0.2)), Loop().fleet
    due = samples[-1].time + timedelta(hours=9)
    order = Order(ship_id=FERRY.id, voyage_id="V", destination=Position(56.6, 12), arrive_by=due)
    for each in (FERRY, samples, order):
        fleet.receive(ShipInput(FERRY.id, message_for(each)._replace(offset=-1)))
    ship_id, work = fleet.next_pressing_refit()
    assert fleet.next_request() is None
    fleet.adopt(ship_id, None if fails else work.run())
    assert (fleet.next_request().request.performance.choice.saving is None) == fails


@pytest.mark.parametrize(("knots", "mode"), [(6.5, "electric"), (15, "mechanical")])
def test_a_hybrid_ship_is_told_her_mode(knots, mode):
    advice = advice_after(HYBRID, list(patrol(HYBRID, 0.1, hours=12)), knots)
    assert (advice["mode"], advice["stern_share"], advice["estimated"]) == (mode, None, False)


def test_advice_from_ais_alone_is_marked_and_has_a_wide_band():
    first = next(patrol(HYBRID, 0, hours=1))
    advice = advice_after(FEEDER, [Sample(ship_id=FEEDER.id, time=first.time, sog_kn=14)], 13)
    assert advice["estimated"] and "estimates" in advice["reasons"][-1]
    assert advice["fuel_to_go_t"]["p95"] > 1.5 * advice["fuel_to_go_t"]["p05"]


def test_the_real_ferry_log_gives_sane_shares(data):
    path = data / "telemetry/double_ended_ferry_1s.csv"
    samples = list(read_log(path, FERRY.id, MAPS / "ferry.toml"))
    plant = replace(FERRY.propulsion, max_end_power_kw=3000)
    sizes = {"length_m": 111, "beam_m": 28, "design_draught_m": 5.3, "service_speed_kn": 14}
    ship = replace(FERRY, **sizes, mcr_kw=6000, speed_power=(), propulsion=plant)
    due = samples[-1].time + timedelta(minutes=15)
    order = Order(ship_id=ship.id, voyage_id="V", destination=Position(56.04, 12.68), arrive_by=due)
    loop = Loop()
    sent = [out for each in (ship, order, *samples) for out in loop.send(message_for(each))]
    sent += loop.fleet.close_windows()
    # In the log, the trailing pair gives 46 to 50% of the power.
    ferry = values(sent, "ship.twin")[-1]["ferry"]
    assert 0.46 <= ferry["stern_share"] <= 0.5 and 0.46 <= ferry["best_stern_share"] <= 0.5
    shares = [advice["stern_share"] for advice in values(sent, "ship.advice")]
    assert shares and all(0.46 <= share <= 0.5 for share in shares)


def test_her_own_ais_sentences_become_estimates(tmp_path):
    lines = []
    for minute in range(0, 33, 3):
        for mmsi, knots in ((FEEDER.id, 15.0), ("219000999", 22.0)):
            report = {"type": 1, "mmsi": mmsi, "lat": 45 + minute / 240, "lon": -20, "course": 0}
            (line,) = encode_dict(report | {"speed": knots}, sentence_type="VDM")
            lines.append(f"2024-06-01T00:{minute:02}:00Z {line}\n")
    (tmp_path / "ais.log").write_text("".join(lines))
    loop, samples = Loop(), list(read_log(tmp_path / "ais.log", FEEDER.id))
    sent = [out for each in (FEEDER, samples) for out in loop.send(message_for(each))]
    state = values(sent, "ship.twin")[-1]
    assert (state["window"]["sog_kn"], state["fuel_used_t"]) == (15, 0)
    # By the cube law from her service point, at 40 to 90% of MCR.
    assert 0.4 < state["estimates"]["power_kw"]["estimate"] / 8400 / (15 / 17) ** 3 < 0.9


def bare(samples):
    return (Sample(ship_id=FEEDER.id, time=s.time, sog_kn=s.sog_kn, cog_deg=90) for s in samples)


@pytest.mark.parametrize(
    ("ship", "samples", "block"),
    [
        (FERRY, lambda: crossings(FERRY, 0.8, seed=0, days=0.15), "ferry"),
        (HYBRID, lambda: patrol(HYBRID, 0.1, hours=5), "hybrid"),
        (FEEDER, lambda: bare(islice(patrol(HYBRID, 0, hours=40), 0, None, 15)), "estimates"),
    ],
)
def test_a_checkpoint_at_any_time_changes_nothing_that_is_published(ship, samples, block):
    def published(restores):
        loop, sent = Loop(), []
        for i, each in enumerate(chain([ship], samples())):
            sent += loop.send(message_for(each))
            if restores and i % 13 == 7:
                loop.fleet.vessels[ship.id] = thaw(freeze(loop.fleet.vessels[ship.id]))
        return [message.value for message in sent]

    straight = published(restores=False)
    assert published(restores=True) == straight
    assert json.loads(straight[-1])[block]
