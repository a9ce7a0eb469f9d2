"""The model that the controller gets."""

import gzip

import numpy as np
import pytest

from benchmarks.kinds_waves import sea_of
from tests.needs import ROOT
from tests.twin.examples import cruise, feed
from twin.learning.trees import FEATURES, Refit
from twin.prior import prior_performance
from twin.twin import Twin

CALM = sea_of(0.0, 0.0, 0.0, 8.0)
RANDOM = np.random.default_rng(0)
# Log speed, log draught, the waves' resistance over the calm water's, and how far astern they are.
X = RANDOM.uniform([-0.5, -0.3, 0, 0], [0.4, 0.1, 2, 1], (800, FEATURES)) ** [1, 1, 2, 1]
NOISE = RANDOM.normal(0, 0.02, len(X))


def with_trees(ship, residuals):
    twin, trees = Twin(ship), Refit(1, np.c_[X, residuals]).run()
    twin.adopt(trees)
    return twin.performance(), trees


def test_trees_that_win_change_the_planned_power_where_they_found_a_pattern(bulker):
    plain = Twin(bulker).performance()
    learned, _ = with_trees(bulker, 0.15 * (X[:, 2] > 0.3) + NOISE)
    rough = sea_of(0.0, 4.0, 0.0, 9.0)
    assert learned.power_kw(10, CALM, 0) == pytest.approx(plain.power_kw(10, CALM, 0), rel=0.03)
    assert 1.14 < learned.power_kw(10, rough, 0) / plain.power_kw(10, rough, 0) < 1.25


def test_trees_that_only_learn_the_noise_in_a_logged_speed_do_not_reach_the_controller(bulker):
    """At one power, all change in the logged speed is noise, and the curve seems flat."""
    learned, trees = with_trees(bulker, -2.3 * X[:, 0] + 15 * NOISE)
    assert len(trees.roots) and not trees.plans
    assert (learned.packed == Twin(bulker).performance().packed).all()


def test_a_new_twin_expects_a_ship_in_service_until_her_data_shows_her_clean(bulker):
    twin, trial_kw = Twin(bulker), prior_performance(bulker).power_kw(12, CALM, 0)
    assert twin.performance().power_kw(12, CALM, 0) / trial_kw == pytest.approx(1.12, abs=0.01)
    feed(twin, cruise(24, wave_height_m=0))
    assert twin.performance().power_kw(12, CALM, 0) / trial_kw == pytest.approx(1, abs=0.015)


def test_drawn_ships_differ_by_heading_and_spread_as_speed_sigma_says(bulker):
    performance = Twin(bulker).performance()
    seas = sea_of(10.0, np.full(3, 3.0), np.array([0.0, 90.0, 180.0]), 9.0)
    factors = performance.sample(400, spread=0.1).factors(seas, 0.0)
    assert abs(np.corrcoef(np.log(factors.waves).T)[0, 2]) < 0.8
    speeds = np.log(performance.speed_kn(4000, seas, 0.0, factors))
    assert 10 * speeds.std(axis=0) == pytest.approx(
        performance.speed_sigma(4000, seas, 0.0), rel=0.05
    )


def test_a_twin_of_release_0_1_plans_with_the_speed_and_fuel_that_it_had_learned():
    """The expected values are that release's own, from the same stored twin."""
    stored = gzip.decompress((ROOT / "tests/twin/stored/twin-1.gz").read_bytes())
    performance = Twin.restore(stored).performance()
    assert performance.speed_kn([3000, 4400], CALM, 0) == pytest.approx([11.598, 12.898], abs=0.005)
    assert performance.fuel_kg_h([3000, 4400]) == pytest.approx([539.2, 791.4], abs=0.2)
