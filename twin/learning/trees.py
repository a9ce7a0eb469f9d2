"""The batch layer: boosted trees on what the online layer's few terms can't express.

XGBoost grows them off the hot path. They come back as plain arrays, so a twin needs no XGBoost
to use them or to store them. Nothing in the online layer depends on them, so when a refit comes
back changes nothing that is learned.
"""

import json
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from msgspec import Struct, field

from twin.compiled import compiled
from twin.learning import hull, wave_response
from twin.learning.operating_point import OperatingPoint, log_speed_of
from twin.physics import tables
from twin.prior import Prior, ShipLaws
from twin.stats import wave_process
from twin.units import DAY_S, HOUR_S, Floats

if TYPE_CHECKING:
    from xgboost import Booster

FEATURES = 4
CAPACITY = 1500
ROW_EVERY_S = HOUR_S
FIRST_ROWS, NEW_ROWS, REFIT_EVERY_S = 200, 50, 14 * DAY_S
LATER_SHARE = 0.3  # of the rows, kept back to choose and to judge the trees
# By which the trees must lower the error in each half of those: to be used, and to reach a plan.
MARGIN, PLANNING_MARGIN = 0.04, 0.08
_DEPTHS, _ROUNDS = (2, 4), 40  # the whole tuning budget
_FADES_OVER = 0.25  # of a feature's range, beyond its edge
_SPEED_STEP = 0.1  # in the logarithm: the slope of a step function is measured over this
_LEAST_EXPONENT = 0.5  # of resistance in speed, lest a flat curve divide by zero
_FEATURE, _THRESHOLD, _LEFT, _RIGHT = range(4)


def features(point: OperatingPoint) -> Floats:
    """The trees' inputs: only those that the controller's tables can hold."""
    astern = point.wave_basis[wave_response.ASTERN]
    return np.array([point.log_speed, point.log_draught, point.waves_n / point.calm_n, astern])


class Trees(Struct, frozen=True):
    """Boosted trees as plain arrays. A refit that did not win has no roots."""

    edition: int
    nodes: np.ndarray  # a leaf has no left child, and holds its value as its threshold
    roots: np.ndarray
    edges: np.ndarray  # the least and the most of each feature in the data
    plans: bool = False  # whether they also predict speed from power better, as a plan must

    def predict_one(self, x: Floats) -> float:
        """The sum of the trees at `x`, which fades to zero outside the data's range."""
        return _walk(self.nodes, self.roots, self.edges, x) if len(self.roots) else 0.0


class Refit(NamedTuple):
    """A job that fits the trees to the stored residuals."""

    edition: int
    rows: Floats  # in time order: the features, and then the residual

    def run(self) -> Trees:
        """Fits on the earlier rows, and keeps the trees only if they win on the later ones."""
        import xgboost  # slow to load, and needed by no other path
        from sklearn.metrics import mean_absolute_error

        x, y = self.rows[:, :-1], self.rows[:, -1]
        cut = int(len(y) * (1 - LATER_SHARE))
        early, later = xgboost.DMatrix(x[:cut], y[:cut]), xgboost.DMatrix(x[cut:])
        halves = np.array_split(np.arange(len(y) - cut), 2)

        def errors(guess: Floats) -> Floats:
            return np.array([mean_absolute_error(y[cut:][half], guess[half]) for half in halves])

        def errors_in_speed(booster: "Booster", rounds: int, guess: Floats) -> Floats:
            # A curve made flatter turns the same error in resistance into a larger one in speed.
            # Noise in the logged speed flattens it so, and must not reach the controller.
            slower, faster = (
                booster.predict(xgboost.DMatrix(x[cut:] + step), iteration_range=(0, rounds))
                for step in np.outer([-_SPEED_STEP, _SPEED_STEP], np.eye(FEATURES)[0])
            )
            exponent = hull.RESISTANCE_EXPONENT + (faster - slower) / (2 * _SPEED_STEP)
            gain = hull.RESISTANCE_EXPONENT / np.maximum(exponent, _LEAST_EXPONENT)
            return errors(y[cut:] - gain * (y[cut:] - guess))

        plans = False
        without, best, least = errors(np.zeros(len(y) - cut)) + 1e-9, None, 1 - MARGIN
        for depth in _DEPTHS:
            booster = xgboost.train(_settings(depth), early, _ROUNDS)
            for rounds in (_ROUNDS // 4, _ROUNDS):
                guess = booster.predict(later, iteration_range=(0, rounds))
                if (share := (errors(guess) / without).max()) < least:
                    best, least = (depth, rounds), share
                    plans = share < 1 - PLANNING_MARGIN
                    plans = bool(
                        plans and (errors_in_speed(booster, rounds, guess) < without).all()
                    )
        edges = np.quantile(x, [0.005, 0.995], axis=0).astype(float)
        if best is None:
            return Trees(self.edition, np.zeros((0, 4), np.float32), np.zeros(0, np.int64), edges)
        booster = xgboost.train(_settings(best[0]), xgboost.DMatrix(x, y), best[1])
        return Trees(self.edition, *flatten(booster), edges, plans)


class ResidualStore(Struct):
    """The online model's errors, at most one an hour, and the trees fitted to them."""

    rows: np.ndarray = field(default_factory=lambda: np.zeros((0, FEATURES + 1), np.float32))
    row_s: float = -math.inf
    new_rows: int = 0
    asked_s: float = -math.inf
    edition: int = 0  # of the newest refit asked for
    trees: Trees | None = None
    adopted: int = 0

    def wants(self, time_s: float) -> bool:
        """Whether an hour has passed since the last row."""
        return abs(time_s - self.row_s) >= ROW_EVERY_S

    def add(self, x: Floats, residual: float, time_s: float) -> None:
        """Appends a row, and thins the older half if the store is full."""
        rows = self.rows
        if len(rows) >= CAPACITY:
            rows = np.concatenate([rows[: CAPACITY // 2 : 2], rows[CAPACITY // 2 :]])
        self.rows = np.concatenate([rows, [[*x, residual]]], dtype=np.float32)
        self.row_s, self.new_rows = time_s, self.new_rows + 1

    def refit_due(self) -> Refit | None:
        """The refit, if enough rows and time have come since the last."""
        if len(self.rows) < FIRST_ROWS or self.new_rows < NEW_ROWS:
            return None
        if abs(self.row_s - self.asked_s) < REFIT_EVERY_S:
            return None
        self.new_rows, self.asked_s, self.edition = 0, self.row_s, self.edition + 1
        return Refit(self.edition, self.rows)

    def adopt(self, trees: Trees) -> None:
        """Takes a refit's result, unless a newer one is in use."""
        if trees.edition > self.adopted:
            self.trees, self.adopted = trees if len(trees.roots) else None, trees.edition

    def emptied(self) -> "ResidualStore":
        """A store with no rows or trees, which ignores any refit that is still running."""
        return ResidualStore(edition=self.edition, adopted=self.edition)


def corrected(
    trees: Trees, laws: ShipLaws, formula: ShipLaws, prior: Prior, log_draught: float
) -> ShipLaws:
    """`laws` with the trees tabulated into them. `formula` is the prior at the same draught."""

    def factor(log_speed: Floats, waves_share: Floats | float, astern: Floats | float) -> Floats:
        x = np.stack(np.broadcast_arrays(log_speed, log_draught, waves_share, astern), axis=-1)
        found = _walk_rows(trees.nodes, trees.roots, trees.edges, x.reshape(-1, FEATURES))
        return np.exp(found).reshape(x.shape[:-1])

    speeds_ms = tables.SPEED_SHARES * prior.service_ms
    # Trees are step functions, and the controller needs a smooth curve.
    around = log_speed_of(prior, speeds_ms)[:, None] + _SPEED_STEP * np.linspace(-1, 1, 9)
    calm = factor(around, 0.0, 0.0).mean(axis=1)

    angle, period, height, share = np.moveaxis(wave_process.nodes(), -1, 0)
    rows = np.array(
        [
            share * prior.service_ms,
            *np.zeros((3, *share.shape)),
            height * prior.knee_m,
            angle,
            period,
        ]
    )
    (formula_calm_n, _, formula_waves_n), (calm_n, _, waves_n) = (
        tables.resistances_for(tables.pack(*each), rows.reshape(7, -1)).reshape(3, *share.shape)
        for each in (formula, laws)
    )
    astern = hull.wave_grid(prior)[..., wave_response.ASTERN, None]
    whole = factor(log_speed_of(prior, rows[0]), formula_waves_n / formula_calm_n, astern)
    added_n = (calm_n + waves_n) * whole - calm_n * np.interp(rows[0], speeds_ms, calm)
    ratio = np.clip(added_n / np.maximum(waves_n, 1.0), *wave_process.FACTOR_RANGE)
    return laws._replace(calm_n=laws.calm_n * calm, wave_factors=ratio * laws.wave_factors)


def _settings(depth: int) -> dict[str, str | float]:
    return {
        "objective": "reg:pseudohubererror",
        "huber_slope": 0.1,
        "base_score": 0.0,
        "max_depth": depth,
        "eta": 0.08,
        "min_child_weight": 15,
        "max_bin": 32,
        "nthread": 1,
    }


def flatten(booster: "Booster") -> tuple[Floats, Floats]:
    """An XGBoost model as two arrays: a table of all nodes, and each tree's first row."""
    model = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]["model"]
    columns = ("split_indices", "split_conditions", "left_children", "right_children")
    tables = [np.array([tree[name] for name in columns], np.float32).T for tree in model["trees"]]
    return np.ascontiguousarray(np.concatenate(tables)), np.cumsum([0, *map(len, tables[:-1])])


@compiled
def _walk(nodes: Floats, roots: Floats, edges: Floats, x: Floats) -> float:
    total = beyond = 0.0
    for root in roots:
        node = nodes[root]
        while node[_LEFT] >= 0:
            below = np.float32(x[int(node[_FEATURE])]) < node[_THRESHOLD]
            node = nodes[root + int(node[_LEFT] if below else node[_RIGHT])]
        total += node[_THRESHOLD]
    for i in range(len(x)):
        outside = max(edges[0, i] - x[i], x[i] - edges[1, i], 0.0)
        beyond += (outside / (_FADES_OVER * (edges[1, i] - edges[0, i]) + 0.01)) ** 2
    return total * math.exp(-beyond)


@compiled
def _walk_rows(nodes: Floats, roots: Floats, edges: Floats, rows: Floats) -> Floats:
    return np.array([_walk(nodes, roots, edges, x) for x in rows])
