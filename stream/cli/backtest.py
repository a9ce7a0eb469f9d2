"""`shiptwin backtest`: scores the twin on a log, in time order."""

import re
import sys
from pathlib import Path
from typing import Annotated

import msgspec
import pandas as pd
import typer
from rich.console import Console
from rich.progress import track

from stream.backtest.report import TASKS, caption, table, write_report
from stream.backtest.rivals import with_rivals
from stream.backtest.run import run
from stream.backtest.scores import TaskScores, score
from stream.cli.options.arguments import moment
from stream.inputs.decoding.diagnostics import Diagnostics
from stream.inputs.log import read_log
from stream.inputs.ship_file import read_ship
from twin.errors import InputError
from twin.sea.sea import Sea

_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_LONGEST_LEAD_S = 3650 * 86400
_COLUMNS = {
    "fuel_kg_h": "fuel_kg_h",
    "from_speed_grey_box": "fuel_from_speed_kg_h",
    "from_power_grey_box": "fuel_from_power_kg_h",
}


def command(
    log: Annotated[Path, typer.Argument(help="A ship's log")],
    ship_file: Annotated[Path, typer.Option("--ship", help="The ship file")],
    map_file: Annotated[Path | None, typer.Option("--map", help="The log's map")] = None,
    lead: Annotated[str, typer.Option(help="How far ahead to predict: 30m, 24h, 7d")] = "24h",
    start: Annotated[
        str | None, typer.Option("--from", help="Score from this time; by default the second half")
    ] = None,
    forecast: Annotated[
        list[Path] | None, typer.Option(help="Weather for the log's time; may be repeated")
    ] = None,
    predictions: Annotated[
        Path | None, typer.Option(help="Write each window's predictions to this CSV file")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(help="Draw the errors, bands and curves in this HTML file")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON")] = False,
) -> None:
    """Score the twin on a log, beside physics, XGBoost and a plain online model."""
    lead_s, asked = _seconds(lead), pd.Timestamp(moment(start)) if start else None
    _check_outputs([predictions, report], [log, ship_file, map_file, *(forecast or [])])
    ship, tally = read_ship(ship_file), Diagnostics()
    samples = list(read_log(log, ship.id, map_file, tally))
    for line in tally.lines():
        print(line, file=sys.stderr)
    progress = track(samples, "Replaying", console=Console(stderr=True), transient=True)
    windows, state, alerts = run(ship, progress, lead_s, _sea(forecast))
    if state is None or windows.empty:
        raise InputError(f"{log}: the ship is never under way, so check the speed and its unit")
    if asked is not None and asked > windows.index[-1]:
        raise InputError(f"--from is after the last window under way, at {windows.index[-1]}")

    since = max(asked, windows.index[0]) if asked else windows.index[len(windows) // 2]
    windows = with_rivals(windows, since, lead_s)
    scored = windows[windows.index >= since]
    scores = {task: each for task in TASKS if (each := score(scored, task))}
    if not scores:
        print("No fuel was measured in the scored time, so nothing is scored.", file=sys.stderr)
    if predictions:
        rows = (scored if asked else windows)[list(_COLUMNS)].rename(columns=_COLUMNS)
        rows.to_csv(predictions, date_format="%Y-%m-%dT%H:%M:%SZ", float_format="%.4f")
    title = f"Backtest from {since:%Y-%m-%d %H:%M} UTC, predicting {lead_s / 3600:g} h ahead"
    if report:
        write_report(report, f"{ship.name or ship.id}: {title}", windows, since, scores, state)
    if as_json:
        summary = {"ship_id": ship.id, "lead_h": lead_s / 3600, "from": since.to_pydatetime()}
        tasks = {f"fuel_{task}": scores.get(task) for task in TASKS}
        print(msgspec.json.encode(summary | tasks | {"alerts": alerts, "twin": state}).decode())
    else:
        print(title, *(_text(task, each) for task, each in scores.items()), sep="\n\n")


def _seconds(lead: str) -> float:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?(s|m|min|h|d)?", lead.strip().lower())
    if not found or (not found[2] and float(found[1])):
        raise InputError(f"{lead!r} is not a lead like 30m, 24h or 7d")
    return min(float(found[1]) * _UNITS_S[found[2] or "s"], _LONGEST_LEAD_S)


def _check_outputs(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice, and would be overwritten")
        if path.is_dir() or not path.resolve().parent.is_dir():
            raise InputError(f"{path} can't be written: name a file in a folder that exists")
        taken.add(path.resolve())


def _sea(files: list[Path] | None) -> Sea:
    if not files:
        return Sea()
    from stream.inputs.forecasts.survey import survey  # slow to load

    return Sea(survey(files).cycles)


def _text(task: str, scores: TaskScores) -> str:
    rows = [f"  {name:<42}{a:>15}{b:>13}{c:>10}" for name, a, b, c in table(scores)]
    return "\n".join([f"{TASKS[task]}: {caption(scores)}", *rows])
