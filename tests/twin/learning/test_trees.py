import numpy as np
import pytest
import xgboost

from twin.learning.trees import CAPACITY, FEATURES, Refit, ResidualStore, Trees, flatten

RANDOM = np.random.default_rng(0)
X = RANDOM.uniform(-1, 1, (600, FEATURES))
NOISE, PATTERN = RANDOM.normal(0, 0.02, 600), 0.1 * np.sign(X[:, 0] * 1.0) * (X[:, 1] > -0.5)


def refit(residuals, edition=1):
    return Refit(edition, np.column_stack([X, residuals])).run()


def test_the_arrays_predict_what_xgboost_does():
    booster = xgboost.train({"base_score": 0.0, "nthread": 1}, xgboost.DMatrix(X, PATTERN + NOISE))
    trees = Trees(1, *flatten(booster), np.quantile(X, [0, 1], axis=0))
    found = [trees.predict_one(x) for x in X]
    assert found == pytest.approx(booster.predict(xgboost.DMatrix(X)), abs=1e-6)


def test_trees_learn_what_lasts_and_fade_away_from_the_data():
    trees = refit(PATTERN + NOISE)
    assert trees.predict_one(np.full(FEATURES, 0.5)) == pytest.approx(0.1, abs=0.02)
    assert trees.predict_one(np.full(FEATURES, 3.0)) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("residuals", [NOISE, NOISE + PATTERN * (np.arange(600) < 400)])
def test_trees_that_lose_on_later_data_are_not_promoted(residuals):
    store = ResidualStore()
    store.adopt(refit(residuals))
    assert store.trees is None


def test_a_refit_that_comes_back_late_replaces_no_newer_one():
    store, newer = ResidualStore(), refit(PATTERN, edition=2)
    store.adopt(newer)
    store.adopt(refit(-PATTERN, edition=1))
    assert store.trees is newer


def test_the_store_is_bounded_and_keeps_its_rows_in_time_order():
    store = ResidualStore()
    for hour in range(3 * CAPACITY):
        store.add(np.zeros(FEATURES), hour, 3600.0 * hour)
    assert len(store.rows) <= CAPACITY and (np.diff(store.rows[:, -1]) > 0).all()
    assert store.refit_due() and not store.refit_due()
