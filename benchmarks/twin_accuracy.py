"""The twin's fuel error on public logs, in time order, with one set of defaults.

python -m benchmarks.twin_accuracy [--data DIR] [LOG...]
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from msgspec.structs import replace
from river.linear_model import BayesianLinearRegression

from stream.backtest.rivals import with_rivals
from stream.backtest.run import run
from stream.backtest.scores import TaskScores, scorable, score
from stream.inputs.log import read_log
from stream.inputs.ship_file import read_ship
from twin.sample import Sample
from twin.ship import Ship

ROOT = Path(__file__).resolve().parents[1]
SMOOTHINGS = (0.8, 0.9, 0.97, 0.99, 0.997, 0.999)


def _full_day_at_sea(report: Sample) -> bool:
    hours = report.period_h or 0
    return (
        20 <= hours <= 25
        and 6 <= (report.sog_kn or 0) <= 18
        and 10 <= (report.fuel_kg_h or 0) * hours / 1000 <= 90
        and 5 <= (report.draught_m or 0) <= 20
    )


def _at_sea(hour: Sample) -> bool:
    return (hour.stw_kn or 0) > 8 and (hour.fuel_kg_h or 0) > 5000 / 24


class Case(NamedTuple):
    file: str
    task: str
    lead_h: float
    since: str | None = None  # or else the second half
    scored: Callable[[Sample], bool] | None = None  # or else every window under way


CASES = {
    "pacific": Case("pacific_1min.csv", "from_power", 24),
    "yuming": Case("yuming_10s.csv", "from_power", 1),
    "lpg_carrier": Case("lpg_carrier_hourly.csv", "from_speed", 24, "2018-01-01", _at_sea),
    "capesize": Case("bulker_noon_reports.csv", "from_speed", 12, "2017-01-01", _full_day_at_sea),
}


def load(name: str, data: Path) -> tuple[Ship, list[Sample]]:
    ship = read_ship(data / f"ships/{name}.toml")
    log = read_log(data / "telemetry" / CASES[name].file, ship.id, ROOT / f"tests/maps/{name}.toml")
    if name == "capesize":  # the task is to predict from the speed over the ground
        return ship, [replace(report, stw_kn=None) for report in log]
    return ship, list(log)


def fleet_logs(data: Path) -> Iterator[tuple[str, Ship, list[Sample]]]:
    """The name, ship file and noon reports of each of the six container ships."""
    ship = read_ship(data / "ships/container_ship.toml")
    for path in sorted((data / "telemetry/container_fleet").glob("*.csv")):
        yield path.stem, ship, list(read_log(path, ship.id))


def fleet_errors(data: Path) -> dict[str, float]:
    """Percentages over the second half of each ship's days at sea, as means over the ships."""

    def at_sea(ship: Ship, samples: list[Sample], lead_h: float) -> pd.DataFrame:
        windows = run(ship, samples, lead_h * 3600).windows
        windows = windows[(windows.speed_kn > 8) & (windows.fuel_kg_h > 400)]
        return windows[len(windows) // 2 :]

    figures = []
    for _, ship, samples in fleet_logs(data):
        days = at_sea(ship, samples, 12)
        by_speed, by_power = score(days, "from_speed"), score(days, "from_power")
        sums = at_sea(ship, samples, 7 * 24).rolling(14).sum()
        figures.append(
            {
                **{f"from speed, {name}": e.mape_pct for name, e in by_speed.models.items()},
                "from speed, the band held": by_speed.band_coverage_pct,
                "14 reports, a week ahead": 100
                * abs(sums.from_speed_grey_box / sums.fuel_kg_h - 1).mean(),
                "from power": by_power.models["grey_box"].mape_pct,
                "from power, the band held": by_power.band_coverage_pct,
            }
        )
    return pd.DataFrame(figures).mean().round(2).to_dict()


def replayed(name: str, data: Path) -> pd.DataFrame:
    """The windows that the case counts."""
    case, (ship, samples) = CASES[name], load(name, data)
    windows = run(ship, samples, case.lead_h * 3600).windows
    if case.scored:
        times = pd.DatetimeIndex([sample.time for sample in samples if case.scored(sample)])
        windows = windows[windows.index.isin(times.floor("10min"))]
    return windows


def measure(case: Case, windows: pd.DataFrame, rivals: bool = True) -> TaskScores:
    since = pd.Timestamp(case.since, tz="UTC") if case.since else windows.index[len(windows) // 2]
    if rivals:
        windows = with_rivals(windows, since, case.lead_h * 3600)
    scores = score(windows[windows.index >= since], case.task)
    assert scores is not None
    return scores


def rivers_mape_pct(windows: pd.DataFrame, lead_h: float, smoothing: float) -> float:
    """River's Bayesian regression with forgetting, on a quadratic SFOC curve in log space."""
    rows = scorable(windows, "from_power")
    loads = rows.power_kw / rows.power_kw.max() - 0.6
    features = [{"one": 1.0, "load": load, "square": load**2} for load in loads]
    targets = np.log(rows.fuel_kg_h / rows.power_kw / 0.19).to_numpy()
    known = rows.index.searchsorted(rows.index - pd.Timedelta(hours=lead_h))
    model, taught, errors = BayesianLinearRegression(beta=100, smoothing=smoothing), 0, []
    for n in range(len(rows) // 2, len(rows)):
        for past in range(taught, known[n]):
            model.learn_one(features[past], targets[past])
        taught = known[n]
        errors.append(abs(np.expm1(model.predict_one(features[n]) - targets[n])))
    return 100 * float(np.mean(errors))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", nargs="*", default=[*CASES, "container_fleet"])
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    arguments = parser.parse_args()
    for name in arguments.logs:
        if name == "container_fleet":
            print(f"{name}: {fleet_errors(arguments.data)}")
            continue
        case, windows = CASES[name], replayed(name, arguments.data)
        scores = measure(case, windows)
        errors = ", ".join(f"{model} {e.mape_pct:.2f}%" for model, e in scores.models.items())
        print(
            f"{name}, {scores.windows} windows: {errors}; "
            f"by day {scores.models['grey_box'].daily_mape_pct:.2f}%; "
            f"the band held {scores.band_coverage_pct}%"
        )
        if case.task == "from_power":
            best = np.nanmin([rivers_mape_pct(windows, case.lead_h, kept) for kept in SMOOTHINGS])
            print(f"  river's regression, with the best forgetting in hindsight: {best:.2f}%")


if __name__ == "__main__":
    main()
