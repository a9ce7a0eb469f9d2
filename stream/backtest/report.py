"""Draws a backtest: the errors, the bands and the learned curves."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from msgspec.structs import astuple

from stream.backtest.scores import MODELS, TaskScores, scorable
from stream.output.document import Section, write_document
from twin.state import TwinState

TASKS = {"from_speed": "Fuel from speed, draught and weather", "from_power": "Fuel from power"}
_HISTORIES = {"sfoc_g_kwh": "SFOC, g/kWh", "fouling_pct": "Fouling, %"}
_BLUE, _GREY = "#1668a8", "#6b7780"


def table(scores: TaskScores) -> list[tuple[str, ...]]:
    """The header and one row of errors for each model, as text."""
    rows: list[tuple[str, ...]] = [("Model", "MAPE by window", "MAPE by day", "Bias")]
    for name, errors in scores.models.items():
        label = f"{name.replace('_', ' ').capitalize()} ({MODELS[name]})"
        mape, daily, bias = astuple(errors)
        rows.append((label, f"{mape:.2f}%", f"{daily:.2f}%", f"{bias:+.2f}%"))
    return rows


def caption(scores: TaskScores) -> str:
    """One sentence on how many windows were scored, and how often the band held."""
    return f"{scores.windows:,} windows; the twin's 90% band held {scores.band_coverage_pct}%."


def write_report(
    path: Path,
    title: str,
    windows: pd.DataFrame,
    since: pd.Timestamp,
    scores: dict[str, TaskScores],
    state: TwinState,
) -> None:
    """Writes the HTML page: the errors from `since` on, and the curves in `state`."""
    scored = windows[windows.index >= since]
    sections = [
        Section(TASKS[task], caption(each), table(each), _errors(scorable(scored, task), task))
        for task, each in scores.items()
    ]
    text = " ".join(["At the end of the log, with their 90% bands.", *state.notes])
    sections.append(Section("The learned curves", text, figure=_curves(state)))
    history = windows[list(_HISTORIES)].dropna(axis="columns", how="all")
    if not history.empty:
        sections.append(Section("Engine and hull over time", figure=_history(history)))
    write_document(path, title, sections)


def _errors(rows: pd.DataFrame, task: str) -> Figure:
    figure = Figure(figsize=(10, 6), layout="constrained")
    flows, errors = figure.subplots(2, sharex=True)
    rows = _with_gaps(rows)
    low, high = rows[f"{task}_low"], rows[f"{task}_high"]
    flows.fill_between(rows.index, low, high, color=_BLUE, alpha=0.25, lw=0, label="90% band")
    flows.plot(rows.index, rows[f"{task}_grey_box"], color=_BLUE, lw=0.6, label="twin")
    flows.plot(rows.index, rows.fuel_kg_h, ".", color="black", ms=1.5, label="measured")
    flows.set(ylabel="Fuel, kg/h", ylim=(0, 1.4 * rows.fuel_kg_h.max()))
    span = (rows.index[-1] - rows.index[0]) / 25 + pd.Timedelta(minutes=10)
    for name in (name for name in MODELS if f"{task}_{name}" in rows):
        error = 100 * (rows[f"{task}_{name}"] / rows.fuel_kg_h - 1).abs()
        style = {"color": "black", "lw": 1.6} if name == "grey_box" else {"lw": 1}
        smooth = error.rolling(span).mean().where(error.notna())
        errors.plot(rows.index, smooth, label=name.replace("_", " "), **style)
    errors.set(ylabel="Running mean error, %", ylim=(0, None))
    for axes in (flows, errors):
        axes.legend(ncols=5, frameon=False)
    return figure


def _curves(state: TwinState) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    engine, hull = figure.subplots(ncols=2)
    _curve(engine, list(map(astuple, state.sfoc_curve)), "Share of MCR", "SFOC, g/kWh")
    _curve(hull, list(map(astuple, state.speed_power_curve)), "Knots, in calm water", "Power, kW")
    return figure


def _curve(axes: Axes, points: list[tuple], across: str, up: str) -> None:
    x, learned, low, high, prior = zip(*points, strict=True)
    axes.fill_between(x, low, high, color=_BLUE, alpha=0.25, lw=0)
    axes.plot(x, learned, color=_BLUE, label="learned")
    axes.plot(x, prior, "--", color=_GREY, label="prior")
    axes.set(xlabel=across, ylabel=up)
    axes.legend(frameon=False)


def _history(rows: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 2.3 * rows.shape[1]), layout="constrained")
    panels = figure.subplots(rows.shape[1], sharex=True, squeeze=False)[:, 0]
    for axes, (name, values) in zip(panels, _with_gaps(rows).items(), strict=True):
        axes.plot(values.index, values, color=_BLUE)
        axes.set(ylabel=_HISTORIES[str(name)])
    return figure


def _with_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """An empty row after each stretch, so that no line is drawn across time in port."""
    steps = rows.index.to_series().diff().shift(-1)
    ends = rows.index[steps > max(6 * steps.median(), pd.Timedelta(hours=3))]
    return rows.reindex(rows.index.union(ends + pd.Timedelta(seconds=1)))
