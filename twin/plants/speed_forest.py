"""A random forest for the speed over the ground, after Pradana (2023), section 3."""

import math

import numpy as np

from twin.learning.observation import Observation
from twin.learning.trees import Trees
from twin.stats.dataset import Model
from twin.units import Floats

# The forest is stored with the ship. A larger one did no better on a year of a ferry's reports.
TREES, LEAVES = 30, 128
_FEATURE_SHARE = 0.6
_BAND = (0.05, 0.95)
_LEAST_SPREAD = 0.02


def features(observation: Observation, draught_m: float) -> tuple[float, ...] | None:
    """The forest's inputs: draught, course and weather. None if the course is unknown."""
    means, weather = observation.window.means, observation.weather
    course_deg = means.get("cog_deg", means.get("heading_deg"))
    if course_deg is None:
        return None
    heading_deg, wind = means.get("heading_deg", course_deg), math.radians(weather.wind_deg or 0.0)
    return (
        draught_m,
        course_deg,
        heading_deg,
        (heading_deg - course_deg + 180) % 360 - 180,
        weather.wind_ms * math.cos(wind),
        weather.wind_ms * math.sin(wind),
        weather.wave_height_m,
        weather.wave_period_s,
        90.0 if weather.wave_deg is None else abs((weather.wave_deg + 180) % 360 - 180),
        weather.fair_current_ms,
    )


def fit(rows: Floats) -> Model:
    """The forest as plain arrays, from rows of the features and then the knots."""
    from sklearn.ensemble import RandomForestRegressor

    x, y = rows[:, :-1], np.log(rows[:, -1].astype(float))
    usual = np.median(y)
    forest = RandomForestRegressor(
        TREES, max_leaf_nodes=LEAVES, max_features=_FEATURE_SHARE, oob_score=True, random_state=0
    ).fit(x, y - usual)
    low, high = np.quantile(y - usual - forest.oob_prediction_, _BAND)
    tables = []
    for tree in (each.tree_ for each in forest.estimators_):
        # scikit-learn goes left at the threshold itself, and `Trees` only below it.
        edge = tree.threshold.astype(np.float32)
        edge = np.where(edge > tree.threshold, edge, np.nextafter(edge, np.inf))
        number = np.where(tree.children_left < 0, tree.value[:, 0, 0] / TREES, edge)
        tables.append(np.c_[tree.feature, number, tree.children_left, tree.children_right])
    return {
        "nodes": np.concatenate(tables, dtype=np.float32),
        "roots": np.cumsum([0, *map(len, tables[:-1])]),
        "edges": np.array([x.min(axis=0), x.max(axis=0)], float),
        "speeds": usual + np.array([0, min(low, -_LEAST_SPREAD), max(high, _LEAST_SPREAD)]),
    }


def predict_one(model: Model, x: tuple[float, ...]) -> Floats:
    """The predicted speed over the ground in knots, then the edges of its 90% band."""
    trees = Trees(0, model["nodes"], model["roots"], model["edges"])
    return np.exp(model["speeds"] + trees.predict_one(np.array(x)))
