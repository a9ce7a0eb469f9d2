"""The errors of the twin, and of the models that it is set beside."""

import pandas as pd
from msgspec import Struct
from sklearn.metrics import mean_absolute_percentage_error

MODELS = {
    "white_box": "physics alone",
    "black_box": "XGBoost alone, refitted",
    "fitted_once": "XGBoost alone, fitted once",
    "plain_online": "physics and river",
    "planning": "the twin, as the controller gets it",
    "grey_box": "the twin",
}
_LEAST_FUEL_SHARE = 0.05  # of the usual flow: a percentage of next to nothing means nothing


class ModelErrors(Struct, frozen=True):
    """One model's mean absolute percentage errors, by window and by day, and its bias."""

    mape_pct: float
    daily_mape_pct: float
    bias_pct: float


class TaskScores(Struct, frozen=True):
    """Each model's errors on one task: fuel from speed, or fuel from power."""

    windows: int
    band_coverage_pct: float  # of the twin's 90% band
    models: dict[str, ModelErrors]


def scorable(windows: pd.DataFrame, task: str) -> pd.DataFrame:
    """The windows that have a measured fuel flow and the twin's prediction for this task."""
    burning = windows.fuel_kg_h > _LEAST_FUEL_SHARE * windows.fuel_kg_h.median()
    return windows[burning & windows[f"{task}_grey_box"].notna()]


def score(windows: pd.DataFrame, task: str) -> TaskScores | None:
    """The errors on `from_speed` or `from_power`, or None if no window can be scored."""
    rows = scorable(windows, task)
    if rows.empty:
        return None
    inside = rows.fuel_kg_h.between(rows[f"{task}_low"], rows[f"{task}_high"])
    pairs = {
        name: rows.reindex(columns=["fuel_kg_h", f"{task}_{name}"]).dropna() for name in MODELS
    }
    models = {name: _errors(pair) for name, pair in pairs.items() if not pair.empty}
    return TaskScores(len(rows), round(100 * float(inside.mean()), 1), models)


def _errors(pair: pd.DataFrame) -> ModelErrors:
    measured, predicted = pair.to_numpy().T
    days = pair.groupby(pd.DatetimeIndex(pair.index).floor("D")).sum().to_numpy().T
    figures = (
        mean_absolute_percentage_error(measured, predicted),
        mean_absolute_percentage_error(*days),
        predicted.sum() / measured.sum() - 1,
    )
    return ModelErrors(*(round(100 * float(figure), 3) for figure in figures))
