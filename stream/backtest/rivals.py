"""The simpler models that the twin is set beside. Each learns only from windows a lead old."""

import math

import numpy as np
import pandas as pd
from river import linear_model, optim, preprocessing
from xgboost import XGBRegressor

INPUTS = {
    "from_speed": ["speed_kn", "draught_m", "wind_ms", "wind_off_bow_deg", "wave_height_m"],
    "from_power": ["power_kw"],
}
MOST_REFITS = 24
_LEAST_ROWS, _MOST_ROWS = 10, 20_000
_MOST_CORRECTION = 3.0  # in log space


def with_rivals(windows: pd.DataFrame, since: pd.Timestamp, lead_s: float) -> pd.DataFrame:
    """`windows` with each simpler model's predictions from `since` on, made `lead_s` ahead."""
    windows, lead = windows.copy(), pd.Timedelta(seconds=lead_s)
    for task in INPUTS:
        usable = windows[windows[f"{task}_grey_box"].notna()]
        refitted, once = _black_boxes(usable, task, since, lead)
        windows[f"{task}_black_box"], windows[f"{task}_fitted_once"] = refitted, once
        windows[f"{task}_plain_online"] = _plain_online(usable, task, since, lead)
    return windows


def _black_boxes(
    rows: pd.DataFrame, task: str, since: pd.Timestamp, lead: pd.Timedelta
) -> tuple[pd.Series, pd.Series]:
    """XGBoost on the inputs alone: refitted as the log goes on, and fitted once."""
    refitted, once = (pd.Series(np.nan, rows.index) for _ in range(2))
    inputs, end = INPUTS[task], max(rows.index, default=since)
    step = max((end - since) / MOST_REFITS, lead, pd.Timedelta(hours=1))
    for start in pd.date_range(since, end, freq=step):
        past = rows[(rows.index < start - lead) & (rows.fuel_kg_h > 0)][-_MOST_ROWS:]
        ahead = rows[rows.index >= start]
        block = ahead[ahead.index < start + step]
        if len(past) < _LEAST_ROWS or block.empty:
            continue
        trees = XGBRegressor(n_estimators=100, max_depth=4, learning_rate=0.1, n_jobs=1)
        trees.fit(past[inputs], np.log(past.fuel_kg_h))
        refitted[block.index] = np.exp(trees.predict(block[inputs]))
        if once.isna().all():
            once[ahead.index] = np.exp(trees.predict(ahead[inputs]))
    return refitted, once


def _plain_online(
    rows: pd.DataFrame, task: str, since: pd.Timestamp, lead: pd.Timedelta
) -> pd.Series:
    """The physics, times one river regression that learns what it misses, window by window."""
    model = preprocessing.StandardScaler() | linear_model.LinearRegression(
        optim.SGD(0.005), optim.losses.Huber(0.2), intercept_lr=0.1
    )
    physics = rows[f"{task}_white_box"]
    missed = np.log((rows.fuel_kg_h / physics).where(rows.fuel_kg_h > 0)).tolist()
    features = [
        {name: value for name, value in row.items() if not math.isnan(value)}
        for row in rows[INPUTS[task]].to_dict("records")
    ]
    known = rows.index.searchsorted(pd.DatetimeIndex(rows.index) - lead)
    corrections, taught = np.full(len(rows), np.nan), 0
    for n in range(rows.index.searchsorted(since), len(rows)):
        for past in range(taught, known[n]):
            if math.isfinite(missed[past]):
                model.learn_one(features[past], missed[past])
        taught = known[n]
        corrections[n] = model.predict_one(features[n])
    return physics * np.exp(corrections.clip(-_MOST_CORRECTION, _MOST_CORRECTION))
