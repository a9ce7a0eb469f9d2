import math

import pytest
from msgspec.structs import replace

from tests.twin.examples import cruise, feed, sample
from twin.sea.conditions import Conditions
from twin.twin import Twin

CALM = Conditions(*[0.0] * len(Conditions._fields))


def knots_and_fuel(twin, power_kw=3900):
    performance = twin.performance()
    return float(performance.speed_kn(power_kw, CALM, 90)), float(performance.fuel_kg_h(power_kw))


@pytest.mark.parametrize(("fouling", "wear"), [(0, 0), (15, 0), (0, 7), (15, 7)])
def test_fouling_and_wear_are_not_taken_for_each_other(bulker, fouling, wear):
    log = cruise(72, fouling=fouling / 100, sfoc=169.2 * (1 + wear / 100), wave_height_m=0)
    heard = feed(Twin(bulker), log)
    assert heard.state.hull.fouling_pct == pytest.approx(fouling, abs=1.5)
    assert heard.state.engine.wear_pct == pytest.approx(wear, abs=0.5)
    assert set(heard.state.alerts) == {*["fouling"][:fouling], *["engine_wear"][:wear]}


def test_a_ship_with_no_power_meter_learns_fuel_from_speed_and_from_rpm(bulker):
    heard = feed(Twin(bulker), cruise(60, fouling=0.2, sfoc=190, shaft_power_kw=None))
    window = heard.state.window
    assert window.fuel_from_speed_kg_h == pytest.approx(190 * 3.9, rel=0.02)
    assert window.fuel_from_rpm_kg_h == pytest.approx(190 * 3.9, rel=0.02)
    assert heard.state.engine is None


def test_a_ship_with_no_flow_meter_learns_power_and_rpm(bulker):
    twin = Twin(bulker)
    heard = feed(twin, cruise(60, fouling=4384 / 3400 - 1, fuel_kg_h=None))
    assert (
        heard.state.prediction_error.power_from_speed_pct
        < heard.states[0].prediction_error.power_from_speed_pct / 3
    )
    assert knots_and_fuel(twin, 4384 * 2790 / 3400)[0] == pytest.approx(12, abs=0.1)
    assert twin.performance().shaft_rpm(3900, 12.3) == pytest.approx(110.9, rel=0.01)
    assert (heard.state.fuel_used_t, heard.state.coverage) == (0, 0)


def test_noon_reports_teach_and_a_long_one_counts_for_more(bulker):
    def taught_kg_h(period_h):
        twin, means = Twin(bulker), {"stw_kn": 12, "shaft_power_kw": 2790}
        feed(twin, [sample(24 * day, period_h=24, fuel_kg_h=520, **means) for day in range(10)])
        assert knots_and_fuel(twin, 2790)[1] == pytest.approx(520, rel=0.005)
        feed(twin, [sample(240, period_h=period_h, fuel_kg_h=526, **means)])
        return knots_and_fuel(twin, 2790)[1]

    assert 519.9 < taught_kg_h(2) < taught_kg_h(24) - 1


def test_manoeuvring_counts_in_the_totals_and_teaches_nothing(bulker):
    swinging = {"shaft_rpm": lambda hour, rpm: rpm + 8 * (round(60 * hour) % 2)}
    state = feed(Twin(bulker), cruise(4, every_min=1, sfoc=200, **swinging)).state
    assert state.fuel_used_t == pytest.approx(4 * 0.68, rel=0.01)
    assert state.hull is None and state.engine is None


@pytest.mark.parametrize(("event", "hours"), [("hull_cleaned", 3), (None, 48)])
def test_a_cleaning_reopens_the_estimate_at_once_if_reported_and_soon_if_not(bulker, event, hours):
    twin, calm = Twin(bulker), {"wave_height_m": 0}
    assert feed(twin, cruise(240, fouling=0.25, **calm)).state.alerts == ("fouling",)
    heard = feed(twin, [sample(240, event=event)], cruise(hours, since=240.01, **calm))
    assert heard.state.hull.fouling_pct == pytest.approx(0, abs=3)
    assert heard.alerts == [("fouling", "cleared")]


def test_a_lighter_fuel_is_no_change_in_the_engine(bulker):
    twin, sfoc = Twin(bulker), 169.2 * 40.2 / 42.7
    feed(twin, cruise(48, sfoc=169.2))
    state = feed(twin, cruise(3, since=48, sfoc=sfoc, fuel="mgo")).state
    assert (state.fuel, twin.performance().co2_t_per_t) == ("MGO", 3.206)
    assert state.engine.wear_pct == pytest.approx(0, abs=0.5)
    assert knots_and_fuel(twin)[1] == pytest.approx(3.9 * sfoc, rel=0.005)


def test_an_unknown_fuel_raises_an_alert_and_changes_nothing(bulker):
    heard = feed(Twin(bulker), cruise(1, fuel="coal"))
    assert (heard.state.fuel, heard.alerts) == ("HFO", [("sensor_fuel", "raised")])


@pytest.mark.parametrize(
    "wrong",
    [
        {"name": "Misspelt"},
        {"mcr_kw": 7500, "service_speed_kn": 15.5},
        {"speed_power": (), "sfoc": (), "beam_m": 22.0, "design_draught_m": 9.0},
        {"fuel": "MGO"},
    ],
)
def test_a_corrected_ship_file_keeps_what_was_learned_and_goes_on_learning(bulker, wrong):
    twin, worn = Twin(replace(bulker, **wrong)), {"fouling": 0.2, "draught_m": 9.819}
    before = feed(twin, cruise(60, sfoc=185, **worn)).state
    learned = knots_and_fuel(twin)
    twin.correct(bulker)
    assert knots_and_fuel(twin) == pytest.approx(learned, rel=0.01)
    after = feed(twin, cruise(60, since=60, sfoc=195, **worn)).state
    assert after.fuel_used_t > 2 * before.fuel_used_t
    assert after.hull.fouling_pct == pytest.approx(20, abs=2)
    assert knots_and_fuel(twin)[1] == pytest.approx(195 * 3.9, rel=0.01)


def test_the_controller_s_uncertainty_narrows_as_the_ship_teaches(bulker):
    twin = Twin(bulker)
    untaught = twin.performance().draw(30)
    feed(twin, cruise(48))
    taught = twin.performance().draw(30)
    assert taught.calm.std() < untaught.calm.std() / 4
    assert taught.sfoc.std() < untaught.sfoc.std() / 4
    assert taught.waves.std() > untaught.waves.std() / 2  # it has met none


def test_a_ballast_voyage_that_physics_gets_wrong_is_no_fouling(bulker):
    """The simple ship takes the same power at any draught, and the prior expects much less."""

    def voyage(day, draught_m):
        logged = {"draught_m": lambda hour, _: draught_m + 0.3 * math.sin(hour), "wave_height_m": 0}
        return cruise(24 * 8, since=24 * day, every_min=30, **logged)

    heard = feed(Twin(bulker), voyage(0, 9.8), voyage(8, 6.0), voyage(16, 9.8))
    assert heard.alerts == []
    assert max(abs(state.hull.fouling_pct) for state in heard.states[48:]) < 3


def test_retracting_a_day_of_false_fuel_undoes_what_it_taught(bulker):
    twin = Twin(replace(bulker, sfoc=()))
    feed(twin, cruise(24 * 6, sfoc=170), cruise(48, since=24 * 6, sfoc=215))
    assert knots_and_fuel(twin)[1] > 1.1 * 170 * 3.9
    twin.retract(*(sample(24 * day).time.timestamp() for day in (6, 8)))
    assert knots_and_fuel(twin)[1] == pytest.approx(170 * 3.9, rel=0.01)
    state = feed(twin, cruise(48, since=24 * 6, sfoc=170)).state
    assert state.engine.wear_pct == pytest.approx(0, abs=1)


def test_on_noon_reports_a_wandering_power_meter_leaves_the_fuel_for_a_speed(bulker):
    misread = {"shaft_power_kw": lambda hour, kw: kw * (1 + 0.1 * math.sin(hour / 24 / 5))}
    twin, errors = Twin(bulker), []
    for day in range(120):
        log = cruise(24, 24 * day, 1440, period_h=24, wave_height_m=0, **misread)
        window = feed(twin, log).state.window
        errors.append(abs(window.fuel_from_speed_kg_h / window.fuel_kg_h - 1))
    assert sum(errors[60:]) / 60 < 0.013  # a fifth of the meter's mean error
