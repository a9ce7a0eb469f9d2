import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.kinds_teaching import teach
from benchmarks.kinds_waves import (
    later_error_kn,
    sea_of,
    simulator_trials,
    table_errors_kn,
    through_storms,
)
from twin.learning import waves
from twin.performance import Performance
from twin.physics.tables import pack, resistances_at
from twin.prior import Prior, prior_performance
from twin.ship import WaveTest
from twin.stats import wave_process
from twin.twin import Twin
from twin.units import KNOT_MS


def waves_n(performance, knots, height_m, from_deg, period_s):
    sea = height_m, from_deg, period_s
    return resistances_at(performance.packed, knots * KNOT_MS, 0.0, 0.0, 0.0, *map(float, sea))[2]


def test_a_ship_s_own_storms_show_a_response_that_the_formula_gets_wrong(bulker):
    learned = Twin(bulker)
    teach(learned, through_storms(bulker, 12, seed=1, quirk=1.5))
    formula_kn, learned_kn = (
        later_error_kn(bulker, each, quirk=1.5)
        for each in (prior_performance(bulker), learned.performance())
    )
    assert learned_kn < 0.45 * formula_kn
    # She suffers on the bow, where the formula expects much what it does from ahead.
    on_the_bow, ahead = (waves_n(learned.performance(), 9, 4, deg, 10) for deg in (55, 0))
    assert on_the_bow > 1.4 * ahead
    # No storm has had seas like these, and the twin knows it.
    met, unmet = (
        learned.performance().speed_sigma(4000, sea_of(10.0, *sea), 0.0)
        for sea in ((4.0, 55.0, 10.0), (12.0, 55.0, 16.0))
    )
    assert unmet > 1.5 * met


def test_the_process_reaches_the_controller_where_it_beats_the_online_basis(bulker):
    online, refitted = Twin(bulker), Twin(bulker)
    samples = list(through_storms(bulker, 12, seed=1, quirk=4))
    teach(online, samples, refits=False), teach(refitted, samples)
    online_kn, refitted_kn = (
        later_error_kn(bulker, twin.performance(), quirk=4) for twin in (online, refitted)
    )
    assert refitted_kn < online_kn


def test_noise_about_the_formula_is_not_taken_for_a_response():
    random = np.random.default_rng(0)
    x = random.uniform([0, 6, 0.5, 0.6], [180, 13, 3, 0.9], (200, 4))
    rows = np.c_[
        x, np.arange(200) / 24, random.normal(1, 0.15, 200), np.zeros(200), np.full(200, 3)
    ]
    assert waves.fit(rows, wind_factor=1.0, resonant_s=10.0) == {}


@pytest.mark.parametrize(
    ("is_given", "most"),
    [
        (lambda i, _: i % 4 == 0, 0.8),
        (lambda _, test: test.calm_speed_kn == 13.5, 0.8),
        (lambda _, test: test.wave_height_m < 6, 1.0),
    ],
    ids=["a quarter", "one speed", "low seas"],
)
def test_given_part_of_the_simulator_s_table_it_beats_the_formula_on_the_rest(
    data, bulker, is_given, most
):
    tests = simulator_trials(data)
    given = np.array([is_given(*each) for each in enumerate(tests)])
    formula_kn, process_kn = table_errors_kn(bulker, tests, given)
    assert process_kn < most * formula_kn


def test_tank_results_hold_where_they_were_taken_and_the_formula_elsewhere(bulker):
    formula = prior_performance(bulker)
    tank = tuple(
        WaveTest(
            speed_kn=knots,
            wave_height_m=height_m,
            encounter_deg=deg,
            wave_period_s=period_s,
            added_resistance_n=1.6 * waves_n(formula, knots, height_m, deg, period_s),
        )
        for knots in (9, 13)
        for height_m in (2, 3)
        for deg in (0, 20)
        for period_s in (7, 9)
    )
    told = Twin(replace(bulker, wave_response=tank)).performance()
    for sea, factor in (((11, 2.5, -10, 8), 1.6), ((11, 12, 170, 18), 1.0)):
        assert waves_n(told, *sea) == pytest.approx(factor * waves_n(formula, *sea), rel=0.05)


def test_more_power_never_gives_less_speed_whatever_the_factors(bulker):
    random, laws = np.random.default_rng(0), Prior(bulker).laws(9.819)
    factors = random.uniform(*wave_process.FACTOR_RANGE, wave_process.nodes().shape[:-1])
    performance = Performance(pack(*laws._replace(wave_factors=factors)), np.eye(4), 9.8, 0, 3.1)
    sea = sea_of(*random.uniform([0, 0, -360, 0], [30, 30, 720, 30], (400, 4)).T)
    speeds_kn = performance.speed_kn(np.linspace(50, 7000, 60)[:, None], sea, 0.0)
    assert (speeds_kn > 0).all() and (np.diff(speeds_kn, axis=0) >= -1e-5).all()
