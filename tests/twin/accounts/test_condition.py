"""On the simulated ship, whose laws are not the twin's. The benchmark runs many more seeds."""

import pytest
from msgspec.structs import replace

from benchmarks.twin_simulation import alarms, log
from tests.twin.examples import cruise, feed
from twin.physics.fuels import FUELS
from twin.twin import Twin


@pytest.mark.parametrize("curves", [{}, {"speed_power": (), "sfoc": ()}])
@pytest.mark.parametrize(
    ("step", "kind"), [({"fouling": 0.1}, "fouling"), ({"wear": 0.05}, "engine_wear")]
)
def test_a_step_is_found_within_three_days_and_named_rightly(bulker, curves, step, kind):
    [(found, day)] = alarms(replace(bulker, **curves), log(bulker, 24, step_day=20, **step))
    assert found == kind and 20 < day <= 23


def test_a_clean_year_raises_no_alarm(bulker):
    assert alarms(bulker, log(bulker, 365, seed=100, every_s=3600)) == []


def test_slow_wear_is_measured_against_the_ship_s_own_start_if_its_file_has_no_curve(bulker):
    wearing = {"fuel_kg_h": lambda hour, kg_h: kg_h * (1 + 0.06 * max(hour / 24 - 20, 0) / 80)}
    heard = feed(Twin(replace(bulker, sfoc=())), cruise(24 * 100, every_min=100, **wearing))
    assert heard.state.engine.reference == "baseline"
    assert heard.state.engine.wear_pct == pytest.approx(6, abs=1)
    assert heard.alerts == [("engine_wear", "raised")]


def changing_over(days, sfoc_g_kwh):
    """Noon reports, with gas oil on every fifth. `sfoc_g_kwh` gives each day's, on heavy fuel."""
    for day in range(days):
        fuel = "MGO" if day % 5 == 4 else "HFO"
        heat = FUELS["HFO"].energy_mj_kg / FUELS[fuel].energy_mj_kg
        yield from cruise(24, 24 * day, 1440, sfoc=heat * sfoc_g_kwh(day), period_h=24, fuel=fuel)


def test_a_report_is_learned_as_of_the_grade_that_it_names(bulker):
    twin = Twin(replace(bulker, sfoc=(), fuel="HFO"))
    window = feed(twin, changing_over(30, lambda _: 180)).state.window
    assert window.fuel_from_power_kg_h == pytest.approx(window.fuel_kg_h, rel=0.005)


@pytest.mark.parametrize("worn", [0.0, 0.06])
def test_changing_over_at_every_port_neither_makes_wear_nor_hides_it(bulker, worn):
    def sfoc_g_kwh(day):  # the day of a changeover is under-reported, and the next makes up for it
        return 180 * (1 + worn * day / 300) * {4: 0.96, 0: 1.02}.get(day % 5, 1.0)

    twin = Twin(replace(bulker, sfoc=(), fuel="HFO"))
    state = feed(twin, changing_over(299, sfoc_g_kwh)).state
    assert state.engine.wear_pct == pytest.approx(100 * worn, abs=2)
