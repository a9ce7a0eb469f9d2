"""Closed-loop voyages, set beside a master, a plain pilot and hindsight.

    python -m benchmarks.trials tuning                 # the voyages that settings are chosen on
    python -m benchmarks.trials held-out --jobs 2      # the voyages that results are reported on
    python -m benchmarks.trials 'storm-0*' ocean-03 --twin true

Results are kept until the code changes, so a run that is cut short goes on where it stopped.
"""

import argparse
import fnmatch
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean, median

# Before NumPy loads: its threads only slow small arrays down.
os.environ.setdefault("OMP_NUM_THREADS", "1")

from benchmarks.trials.rivals import Performed
from benchmarks.trials.run import TWINS, TrialResult, trial
from benchmarks.trials.voyages import SETS
from stream.core.limits import Settings
from twin.cache import cache_folder

# The master aims at the deadline itself, so a minute's rounding is not held against him.
MASTERS_GRACE_H = 1 / 60

# Each column of the table of voyages, with its format.
COLUMNS: dict[str, tuple[Callable[[TrialResult], float], str]] = {
    "Shortest route's utilisation": (lambda r: r.rivals.steady_utilisation, ".2f"),
    "Fuel over hindsight, %": (lambda r: r.advised.excess_fuel_pct, "+5.1f"),
    "... pilot": (lambda r: r.rivals.pilot.excess_fuel_pct, "+5.1f"),
    "... master": (lambda r: r.rivals.master.excess_fuel_pct, "+5.1f"),
    "Minutes late": (lambda r: 60 * r.advised.late_h, "+4.0f"),
    "Over the limits, h": (lambda r: r.advised.over_limits_h, "4.1f"),
    "... shortest route": (lambda r: r.rivals.steady.over_limits_h, "4.1f"),
    "Changes of power a day": (lambda r: r.outcome.power_changes_per_day, "4.1f"),
    "ETA bands that held, %": (lambda r: 100 * (r.outcome.eta_band_held or 0), "3.0f"),
    "Fuel bands that held, %": (lambda r: 100 * (r.outcome.fuel_band_held or 0), "3.0f"),
    "First fuel figure's error, %": (lambda r: r.first_fuel_error_pct, "+3.0f"),
    "Said late, and was not, %": (lambda r: 100 * (r.said_late and r.outcome.on_time), "3.0f"),
    "CPU, s": (lambda r: r.cpu_s, ".0f"),
}
OF_THE_ADVICE = list(COLUMNS)[7:12]


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _figures(
    results: Sequence[TrialResult], ships: Sequence[Performed], grace_h: float = 0.0
) -> dict[str, str]:
    """The headline figures of `ships`, which sailed the voyages of `results`."""
    figures = {}
    for kind in ("storm", "ocean"):
        pairs = zip(results, ships, strict=True)
        if excess := [ship.excess_fuel_pct for r, ship in pairs if r.voyage.startswith(kind)]:
            name = f"Fuel over hindsight, {len(excess)} {kind} voyages: mean (median), %"
            figures[name] = f"{mean(excess):.1f} ({median(excess):.1f})"
    figures["On time, %"] = f"{100 * mean(ship.late_h <= grace_h for ship in ships):.0f}"
    if shortest_h := sum(r.rivals.steady.over_limits_h for r in results):
        share = sum(ship.over_limits_h for ship in ships) / shortest_h
        figures["Time over the limits, % of the shortest route's"] = f"{100 * share:.0f}"
    return figures


def summary(results: Sequence[TrialResult]) -> str:
    """A table with a column for each twin and each rival."""
    columns = {}
    for twin in dict.fromkeys(result.twin for result in results):
        group = [result for result in results if result.twin == twin]
        columns[f"{twin.capitalize()} twin"] = _figures(group, [r.advised for r in group]) | {
            name: f"{mean(map(COLUMNS[name][0], group)):.1f}" for name in OF_THE_ADVICE
        }
    columns["Plain pilot, true laws"] = _figures(group, [r.rivals.pilot for r in group])
    columns["Master"] = _figures(group, [r.rivals.master for r in group], MASTERS_GRACE_H)
    lines = [_row("", *columns), _row(*["---"] * (len(columns) + 1))]
    for name in next(iter(columns.values())):
        lines.append(_row(name, *(column.get(name, "") for column in columns.values())))
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("voyages", nargs="+", help="tuning, held-out, names, or tuning patterns")
    parser.add_argument("--twin", nargs="+", choices=TWINS, default=TWINS)
    parser.add_argument("--interval-min", type=float, default=15, help="between two advices")
    parser.add_argument("--scenarios", type=int, default=Settings.scenarios)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--scratch", type=Path, default=cache_folder() / "trials")
    options = parser.parse_args()
    names = [
        name
        for each in options.voyages
        for name in SETS.get(each) or fnmatch.filter(SETS["tuning"], each) or [each]
    ]
    runs = [(name, twin) for twin in options.twin for name in names]
    settings = Settings(advice_interval_s=60 * options.interval_min, scenarios=options.scenarios)
    run = partial(trial, settings=settings, scratch=options.scratch)

    print(_row("Voyage", "Twin", *COLUMNS), _row(*["---"] * (len(COLUMNS) + 2)), sep="\n")
    results = []
    with ProcessPoolExecutor(options.jobs) as pool:
        for result in (pool.map if options.jobs > 1 else map)(run, *zip(*runs, strict=True)):
            figures = (format(figure(result), form) for figure, form in COLUMNS.values())
            print(_row(result.voyage, result.twin, *figures), flush=True)
            if not result.outcome.arrived:
                print(f"{result.voyage} did not arrive: its fuel means nothing", file=sys.stderr)
            results.append(result)
    print(f"\n{summary(results)}")


if __name__ == "__main__":
    main()
