"""Closed-loop voyages, set beside a master, the best steady power and hindsight.

    python -m benchmarks.trials                       # all 30 voyages
    python -m benchmarks.trials 'storm-0*' ocean-03   # some of them
    python -m benchmarks.trials --variant full no-learning one-scenario --jobs 2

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
from statistics import mean

# Before NumPy loads: its threads only slow small arrays down.
os.environ.setdefault("OMP_NUM_THREADS", "1")

from benchmarks.trials.run import VARIANTS, Result, trial
from benchmarks.trials.voyages import NAMES
from stream.simulator.outcome import Finding, VoyageSummary
from twin.cache import cache_folder


def _over(way: VoyageSummary, best: VoyageSummary) -> float:
    return 100 * (way.fuel_t / best.fuel_t - 1)


def _missed(finding: Finding) -> float:
    return abs((finding.found_pct or 0.0) - finding.true_pct)


def _late_h(result: Result, way: VoyageSummary) -> float:
    return (way.arrival - result.outcome.arrive_by).total_seconds() / 3600


# A voyage is heavy when its shortest route comes this near a limit, inside the planner's margin.
HEAVY = 0.9

# Each column of the tables, with its format. The summary takes its mean.
COLUMNS: dict[str, tuple[Callable[[Result], float], str]] = {
    "Shortest route's nearness to a limit": (lambda r: r.nearness, ".2f"),
    "... the advised ship's": (lambda r: r.advised_nearness, ".2f"),
    "On time, %": (lambda r: 100 * r.outcome.on_time, ".0f"),
    "Arrival after the deadline, h": (lambda r: _late_h(r, r.outcome.advised), "+.2f"),
    "Fuel, t": (lambda r: r.outcome.advised.fuel_t, ".1f"),
    "Fuel over hindsight, %": (lambda r: _over(r.outcome.advised, r.hindsight), "+.2f"),
    "... that arrives at the deadline": (
        lambda r: _over(r.outcome.advised, r.hindsight_at_deadline),
        "+.2f",
    ),
    "Steady power over hindsight, %": (
        lambda r: _over(r.outcome.steady_power, r.hindsight),
        "+.2f",
    ),
    "Master over hindsight, %": (lambda r: _over(r.master, r.hindsight), "+.2f"),
    "Master's arrival after the deadline, h": (lambda r: _late_h(r, r.master), "+.2f"),
    "Over the limits, h": (lambda r: r.outcome.advised.hours_over_limits, ".2f"),
    "... steady power": (lambda r: r.outcome.steady_power.hours_over_limits, ".2f"),
    "... master": (lambda r: r.master.hours_over_limits, ".2f"),
    "... hindsight": (lambda r: r.hindsight.hours_over_limits, ".2f"),
    "Power changes a day": (lambda r: r.outcome.power_changes_per_day, ".1f"),
    "ETA bands that held, %": (lambda r: 100 * (r.outcome.eta_band_held or 0.0), ".0f"),
    "Fouling missed by, points": (lambda r: _missed(r.outcome.fouling), ".1f"),
    "Wear missed by, points": (lambda r: _missed(r.outcome.wear), ".1f"),
    "CPU, s": (lambda r: r.cpu_s, ".0f"),
}


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def summary(results: Sequence[Result]) -> str:
    groups: dict[str, list[Result]] = {
        v: chosen for v in VARIANTS if (chosen := [r for r in results if r.variant == v])
    }
    for variant, group in list(groups.items()):
        for name, heavy in (("clear", False), ("heavy", True)):
            if chosen := [r for r in group if (r.nearness > HEAVY) == heavy]:
                groups[f"{variant}, {name}"] = chosen
    lines = [
        _row("Mean", *(f"{variant} ({len(group)})" for variant, group in groups.items())),
        _row(*["---"] * (len(groups) + 1)),
    ]
    for name, (figure, form) in COLUMNS.items():
        lines.append(_row(name, *(format(mean(map(figure, g)), form) for g in groups.values())))
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("voyages", nargs="*", default=["*"], help="names or patterns")
    parser.add_argument("--variant", nargs="+", choices=VARIANTS, default=VARIANTS[:1])
    parser.add_argument("--interval-min", type=float, default=15, help="between two advices")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--scratch", type=Path, default=cache_folder() / "trials")
    options = parser.parse_args()
    names = [name for each in options.voyages for name in fnmatch.filter(NAMES, each) or [each]]
    runs = [(name, variant) for variant in options.variant for name in names]
    run = partial(trial, interval_s=60 * options.interval_min, scratch=options.scratch)

    print(_row("Voyage", "Variant", *COLUMNS), _row(*["---"] * (len(COLUMNS) + 2)), sep="\n")
    results = []
    with ProcessPoolExecutor(options.jobs) as pool:
        for result in (pool.map if options.jobs > 1 else map)(run, *zip(*runs, strict=True)):
            figures = (format(figure(result), form) for figure, form in COLUMNS.values())
            print(_row(result.voyage, result.variant, *figures), flush=True)
            if not result.outcome.arrived:
                print(f"{result.voyage} did not arrive: its fuel means nothing", file=sys.stderr)
            results.append(result)
    print(f"\n{summary(results)}")


if __name__ == "__main__":
    main()
