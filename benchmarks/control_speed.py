"""How long advice takes, warm and on one core, in CPU time.

    python -m benchmarks.control_speed
    python -m benchmarks.control_speed --beside ../release/.venv/bin/python

With `--beside`, the release that is installed for that interpreter gets the same voyages and
forecasts, at the same time, so that both meet the same load.
"""

import argparse
import json
import os
import pickle
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from benchmarks.trials.voyages import voyage
from control.order import Position
from stream.simulator.closed_loop import forecaster_for
from stream.simulator.voyage import SimulatedVoyage
from twin.units import HOUR_S, utc

# The tuning voyages of the ship that has the example bulker's file.
VOYAGES = ("storm-04", "storm-08", "storm-12", "storm-16", "storm-20")
# Cape St Vincent to off Hatteras, which is 3,000 nm, in the weather of this trial voyage.
CROSSING, CROSSING_HOURS, GOAL = "ocean-03", 290.0, Position(35.5, -73.0)
HERE = Path(__file__).resolve().parent
SHIP = tomllib.loads((HERE.parent / "stream/examples/bulker.toml").read_text())


def plain(trial: SimulatedVoyage, goal: Position, due_s: float, until_s: float, **terms) -> dict:
    """A voyage with its forecasts up to `until_s`, as data that any release can read."""
    cycles = [
        {
            "issued_s": cycle.issued_s,
            "fields": [(f.variable, f.times_s, f.lat, f.lon, f.values) for f in cycle.fields],
        }
        for cycle in forecaster_for([trial], trial.depart_s).due(until_s)
    ]
    destination = {"lat": goal.lat, "lon": goal.lon}
    order = {"ship_id": SHIP["id"], "voyage_id": "V", "destination": destination, **terms}
    fix = {"time_s": trial.depart_s, "lat": trial.start.lat, "lon": trial.start.lon}
    return {"ship": SHIP, "order": order | {"arrive_by": utc(due_s)}, "fix": fix, "cycles": cycles}


def work() -> dict:
    ocean = voyage(CROSSING)
    first = ocean, GOAL, ocean.depart_s + CROSSING_HOURS * HOUR_S, ocean.depart_s
    route = [{"lat": point.lat, "lon": point.lon} for point in (ocean.start, GOAL)]
    trials = map(voyage, VOYAGES)
    return {
        "voyages": [plain(t, t.order.destination, t.deadline_s, t.deadline_s) for t in trials],
        "crossings": {
            "A first advice for 3,000 nm": plain(*first),
            "The same on a fixed route": plain(*first, route=route),
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--beside", metavar="PYTHON", help="another release's interpreter")
    pythons = [sys.executable, *filter(None, [parser.parse_args().beside])]
    with tempfile.NamedTemporaryFile() as file:
        pickle.dump(work(), file)
        file.flush()
        command, env = (
            (HERE / "control_timing.py", file.name),
            os.environ | {"OMP_NUM_THREADS": "1"},
        )
        runs = [
            subprocess.Popen([each, *command], stdout=subprocess.PIPE, env=env) for each in pythons
        ]
        own, *others = (json.loads(run.communicate()[0]) for run in runs)
    print("| CPU, ms | This release |" + " The other | Ratio |" * len(others))
    print("|---|---|" + "---|---|" * len(others))
    for name, ms in own.items():
        beside = "".join(f" {other[name]:.0f} | {ms / other[name]:.2f} |" for other in others)
        print(f"| {name} | {ms:.0f} |{beside}")


if __name__ == "__main__":
    main()
