"""The saving on made-up voyages in a flat calm, against the twin's own table."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from stream.core.lines import to_line
from stream.core.message import Message, message_for
from stream.core.tiles import cycle_messages
from stream.shore.savings import wording
from stream.shore.savings.estimate import FleetSaving, saving
from stream.shore.savings.evidence import Evidence
from tests.stream.shore.messages import advice
from tests.traffic import START, message, order
from twin.sea.field import Cycle, Field
from twin.twin import Twin

CALM = ("wind_u_ms", "wind_v_ms", "wave_height_m", "current_u_ms", "current_v_ms")


def calm():
    times_s, grid = START.timestamp() + 3600 * np.arange(0, 49, 6), np.arange(-10.0, 11)
    fields = [Field(name, times_s, 45 + grid, grid - 30, 0.0) for name in CALM]
    return list(cycle_messages(Cycle(START.timestamp(), fields, source="test")))


def fuel_t(twin, knots_and_hours):
    knots, hours = np.transpose(knots_and_hours)
    return float(twin.predict(pd.DataFrame({"speed_kn": knots})).fuel_kg_h @ hours / 1000)


def power_kw(twin, speed_kn):
    return float(twin.predict(pd.DataFrame({"speed_kn": [speed_kn]})).power_kw[0])


def voyage(twin, speeds_kn, voyage_id="V1"):
    """Due north, an hour at each speed. Each advice is for the even speed that is still needed."""
    ship_id, lats = twin.ship.id, 43 + np.append(0, np.cumsum(speeds_kn)) / 60.04
    end = {"lat": lats[-1], "lon": -30.0}
    messages = [message(order(ship_id, voyage_id=voyage_id, destination=end))]
    arrival = (START + timedelta(hours=len(speeds_kn))).isoformat()
    for hour, lat in enumerate(lats):
        at, left = START + timedelta(hours=hour), speeds_kn[hour:]
        kw = power_kw(twin, np.mean(left)) if left else 0
        route = [{"lat": lat, "lon": -30, "time": at.isoformat(), "power_kw": kw}]
        route += [end | {"time": arrival, "power_kw": kw}] * bool(left)
        told = {"power_kw": kw, "heading_deg": 0, "status": "ok" if left else "arrived"}
        messages.append(advice(ship_id, at, voyage_id=voyage_id, route=route, **told))
        if hour:
            state = twin_state(twin, at, voyage_id, speeds_kn[hour - 1])
            messages.append(Message("ship.twin", ship_id, state.encode()))
    return messages


def twin_state(twin, at, voyage_id, speed_kn):
    totals = dict.fromkeys(("coverage", "fuel_t", "distance_nm", "co2_t", "eu_ets_t"), 1)
    times = {"since": START.isoformat(), "until": at.isoformat()}
    return json.dumps(
        {
            **{"ship_id": twin.ship.id, "as_of": at.isoformat(), "fuel": "HFO"},
            **dict.fromkeys(("samples", "fuel_used_t", "coverage"), 1),
            "window": {"shaft_power_kw": power_kw(twin, speed_kn), "heading_deg": 0},
            "voyage": {"voyage_id": voyage_id, "fuel_split_t": {}, **totals, **times},
        }
    )


@pytest.fixture(scope="module")
def twin(bulker):
    return Twin(bulker)


def judged(twin, messages):
    evidence = Evidence()
    evidence.take(messages)
    return saving(evidence.voyage(twin.ship.id), twin, evidence.forecasts.sea)


def test_a_voyage_sailed_as_the_master_would_saves_nothing(twin):
    found = judged(twin, [*calm(), *voyage(twin, [11] * 12)])
    assert found.master_fuel_t == approx(fuel_t(twin, [(11, 12)]), rel=0.01)
    assert found.saved_pct.estimate == approx(0, abs=0.1)
    assert (found.on_advice, found.ignoring_cost_t) == (1, 0)
    assert "can't be told from none" in wording.verdict(found)


def test_hurrying_and_then_dawdling_is_a_loss_and_is_put_down_to_leaving_the_advice(twin):
    found = judged(twin, [*calm(), *voyage(twin, [13] * 6 + [9] * 6)])
    lost_t = fuel_t(twin, [(13, 6), (9, 6)]) - fuel_t(twin, [(11, 12)])
    assert found.saved_t.low < -lost_t < found.saved_t.high < 0
    assert (-found.saved_t.estimate, found.ignoring_cost_t) == approx((lost_t, lost_t), rel=0.06)
    assert found.on_advice == 0.5 and wording.verdict(found).startswith("A loss of")

    twice = FleetSaving.of([found, found])
    assert twice.saved_t.estimate == approx(2 * found.saved_t.estimate)
    assert twice.saved_pct.low == approx(found.saved_pct.low, abs=0.2)  # one twin errs alike


def test_with_no_weather_the_saving_is_not_guessed(twin):
    found = judged(twin, voyage(twin, [11] * 12))
    assert found.saved_t is None and "no forecast" in wording.verdict(found)


def test_the_command_totals_the_fleet_and_the_report_has_the_same_figure(shiptwin, twin, tmp_path):
    twin.save(tmp_path / "a.twin")
    messages = [message_for(twin.ship), *calm(), *voyage(twin, [13] * 6 + [9] * 6), advice("B")]
    (tmp_path / "all.jsonl").write_bytes(b"".join(map(to_line, messages)))
    given = "all.jsonl", "--twin", "a.twin"
    fleet = json.loads(shiptwin("savings", *given, "--json", "--csv", "s.csv").stdout)
    ours, other = fleet["voyages"]
    assert fleet["saved_t"] == approx(ours["saved_t"], abs=0.011) and "--twin" in other["unknown"]
    assert len((tmp_path / "s.csv").read_text().splitlines()) == 3
    assert "In all: A loss" in shiptwin("savings", *given).stdout
    shiptwin("report", *given, "--ship", twin.ship.id)
    page = (tmp_path / "shiptwin-voyage.html").read_text()
    assert f"A loss of {-ours['saved_t']['estimate']:.1f} t" in page


def test_one_window_off_the_advice_is_not_charged_with_the_hour_around_it(twin):
    messages = voyage(twin, [11] * 3 + [14] + [10.625] * 8)
    states = [m for m in messages if m.topic == "ship.twin"]
    # She makes good 14 knots in the fourth hour, but is off the advised power for only ten minutes.
    windows = [
        twin_state(twin, START + timedelta(hours=3, minutes=minutes), "V1", speed_kn)
        for minutes, speed_kn in ((10, 14), (20, 11), (60, 11))
    ]
    at = messages.index(states[3])
    messages[at : at + 1] = [Message("ship.twin", twin.ship.id, each.encode()) for each in windows]
    found = judged(twin, [*calm(), *messages])
    assert found.on_advice < 1 and found.ignoring_cost_t == 0
