import numpy as np
import pytest
from river.linear_model import BayesianLinearRegression

from twin.stats.changes import DriftDetector
from twin.stats.kalman import NoiseGroup
from twin.stats.regression import Regression, Term
from twin.units import DAY_S


def test_with_no_drift_it_is_river_s_bayesian_linear_regression():
    random = np.random.default_rng(0)
    ours = Regression.of([Term(1.0)] * 3, noise=0.5, tunes=False)
    rivers = BayesianLinearRegression(alpha=1, beta=4)
    for n, x in enumerate(random.normal(size=(50, 3))):
        y = x @ [0.3, -0.2, 0.1] + random.uniform(-0.3, 0.3)
        ours.learn_one(x, y, 600.0 * n)
        rivers.learn_one(dict(enumerate(x)), y)
    x = np.array([1.0, 2.0, 3.0])
    assert ours.posterior().predict_one(x, 0)[0] == pytest.approx(
        rivers.predict_one(dict(enumerate(x)))
    )


@pytest.mark.parametrize("noise", [0.005, 0.1])
def test_it_finds_how_noisy_its_data_is(noise):
    law = Regression.of([Term(1.0, 0.001, group=NoiseGroup.WEEKS)], noise=0.02)
    for n, y in enumerate(np.random.default_rng(1).normal(0.3, noise, 2000)):
        law.learn_one(np.ones(1), y, 600.0 * n)
    assert law.posterior().noise == pytest.approx(noise, rel=0.15)


def test_one_wild_value_moves_it_little():
    law = Regression.of([Term(1.0)], noise=0.02, tunes=False)
    for n, y in enumerate([0.0] * 100 + [50.0]):
        law.learn_one(np.ones(1), y, 600.0 * n)
    assert abs(law.mean[0]) < 0.001


def test_a_random_walk_s_band_grows_with_the_root_of_the_lead():
    posterior = Regression.of([Term(0.0, 0.01)], noise=0.0).posterior()
    assert posterior.predict_one(np.ones(1), 25 * DAY_S)[1] == pytest.approx(0.05)


def test_a_step_is_noticed_within_a_day_and_noise_is_not():
    surprises = np.random.default_rng(2).normal(size=6000) + 3 * (np.arange(6000) >= 5850)
    watch = DriftDetector()
    noticed = [n for n, surprise in enumerate(surprises) if watch.update(surprise, 600.0 * n)]
    assert 5850 < noticed[0] < 5850 + 144
