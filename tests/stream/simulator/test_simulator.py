import ast

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from control.order import Position
from stream.simulator import laws
from stream.simulator.baselines import master, steady_power
from stream.simulator.forecaster import Forecaster
from stream.simulator.laws import Laws
from stream.simulator.ship import SimulatedShip
from stream.simulator.staging import consort, staged
from stream.simulator.weather import Grid, Storm
from tests.needs import ROOT
from twin.errors import InputError
from twin.sea.field import Cycle, Field
from twin.sea.sea import Sea
from twin.units import HOUR_S, KNOT_MS


def uniform(**values):
    still = dict.fromkeys(("wind_u_ms", "wind_v_ms", "wave_height_m"), 0.0)
    grid = [0.0, 20 * HOUR_S, 40 * HOUR_S], [-10, 10], [-40, -20]
    return Cycle(0.0, [Field(name, *grid, each) for name, each in (still | values).items()])


def along_the_equator(ship, **weather):
    """240 nm due east, in 20 hours."""
    ends = Position(0.0, -32.0), Position(0.0, -28.0)
    return staged(ship, 0.1, 0.05, ends, 0.0, 20 * HOUR_S, [uniform(**weather)])


@pytest.fixture(scope="module")
def stormy(bulker):
    return staged(bulker, 0.14, 0.06)


def test_the_simulator_shares_no_formula_with_the_twin():
    imported = {
        node.module
        for file in (ROOT / "stream/simulator").glob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
    }
    laws_of_the_twin = ("twin.physics", "twin.learning", "twin.prior", "twin.performance")
    assert "twin.ship" in imported
    assert not [name for name in imported if name.startswith(laws_of_the_twin)]


def test_fouling_and_wear_scale_the_ship_file_s_curves(bulker):
    true = Laws.of(bulker, fouling=0.1, wear=0.05)
    assert laws.calm_kn(true, 1.1 * 4384) == pytest.approx(13.5, abs=0.01)
    assert laws.fuel_kg_h(true, 0.75 * 5850) == pytest.approx(1.05 * 0.170 * 0.75 * 5850, rel=1e-3)


@given(st.floats(0, 30), st.floats(0, 12), st.floats(0, 360), st.floats(3, 18))
def test_more_power_gives_more_speed_in_any_weather(bulker, wind_ms, height_m, heading, period_s):
    true, sea = Laws.of(bulker), (0.0, -wind_ms, height_m, 0.0, period_s)
    speeds_kn = laws.speed_kn(true, laws.calm_kn(true, np.linspace(500, 5850, 20)), heading, sea)
    assert (np.diff(speeds_kn, prepend=0) > 0).all()


def test_both_baselines_hold_the_trial_power_in_a_calm(bulker):
    passage = along_the_equator(bulker)
    for baseline in (steady_power, master):
        wake = baseline(passage, passage.deadline_s)
        assert wake.arrival_s == pytest.approx(20 * HOUR_S, abs=5)
        assert wake.power_kw == pytest.approx(1.1 * 2790, rel=0.005)


def test_an_unadvised_ship_crabs_across_a_current_and_reports_what_it_did(bulker):
    ship = SimulatedShip(along_the_equator(bulker, current_u_ms=0.0, current_v_ms=2 * KNOT_MS))
    assert ship.sail_until(40 * HOUR_S) and ship.arrived
    stw_kn = laws.calm_kn(ship.passage.laws, ship.now.power_kw)
    assert ship.now.time_s / HOUR_S == pytest.approx(240 / np.sqrt(stw_kn**2 - 4), rel=1e-3)
    assert abs(ship.wake.lat).max() < 1e-3


def test_the_storm_is_too_much_for_the_shortest_route(stormy):
    assert steady_power(stormy, stormy.deadline_s).hours_over_limits(stormy) > 1


@pytest.mark.parametrize("lat", [45.0, -45.0])
def test_a_storm_has_westerlies_on_its_equatorward_side(lat):
    storm = Storm(lat, 0.0, 0.0, course_deg=90, speed_kn=0, wind_ms=20, radius_nm=120)
    wind = storm.wind(lat - np.copysign(2, lat), 0.0, 0.0)
    assert abs(wind) == pytest.approx(20) and wind.real > 18


def test_forecasts_err_more_the_further_ahead_they_look(stormy):
    grid = Grid.around(stormy.shortest.lat, stormy.shortest.lon, margin_deg=3)
    errors_m = []
    for seed in range(4):
        (cycle,) = Forecaster(stormy.weather, grid, stormy.depart_s, seed).due(stormy.depart_s)
        at = (
            grid.lat[:, None],
            grid.lon,
            stormy.depart_s + HOUR_S * np.array([0, 48])[:, None, None],
        )
        errors_m.append(Sea([cycle]).at(*at).wave_height_m - stormy.weather.at(*at).wave_height_m)
    now_m, later_m = np.sqrt(np.mean(np.square(errors_m), axis=(0, 2, 3)))
    assert 0.01 < now_m < later_m / 2 < 0.6


def test_ships_in_company_differ_but_share_the_weather(stormy):
    fleet = [stormy, *(consort(stormy, number) for number in (1, 2, 3))]
    assert len({each.order.ship_id for each in fleet}) == len({each.start for each in fleet}) == 4
    assert all(each.weather is stormy.weather for each in fleet)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"forecasts": [uniform()]}, "no wind or waves on this passage"),
        ({"depart_s": 1e9, "arrive_by_s": 1e9 - 1}, "after the departure"),
        ({"ends": (Position(40, -30), Position(40, -30))}, "nothing to sail"),
    ],
)
def test_a_passage_that_cannot_be_staged_is_refused(bulker, changes, cause):
    with pytest.raises(InputError, match=cause):
        staged(bulker, 0.0, 0.0, **changes)
