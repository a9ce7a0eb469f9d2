"""The CPU time of `shiptwin plan` as a whole process, beside another checkout's.

    python -m benchmarks.plan_start OTHER_CHECKOUT [ROUNDS]

The first run has empty caches, as on a new machine. The warm figure is the median of five more. The
two checkouts take turns, so that both meet the same load. Each needs its own `.venv`.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

WARM_RUNS = 5
# Round Finisterre and St Vincent, so that the chart and its search are needed.
VOYAGE = "--from 44.2,-7.5 --to 36.5,-7 --depart 2026-03-01T00:00Z --arrive-by 2026-03-03T12:00Z"


def plan_cpu_s(checkout: Path, caches: Path) -> float:
    def spent_s() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    folders = {"SHIPTWIN_CACHE": f"{caches}/chart", "NUMBA_CACHE_DIR": f"{caches}/numba"}
    command = [".venv/bin/shiptwin", "plan", "--ship", "stream/examples/bulker.toml", "--json"]
    before_s = spent_s()
    subprocess.run(
        [*command, *VOYAGE.split()],
        cwd=checkout,
        env=os.environ | folders,
        capture_output=True,
        check=True,
    )
    return spent_s() - before_s


def main(other: str, rounds: str = "1") -> None:
    checkouts = Path(__file__).parents[1], Path(other)
    for _ in range(int(rounds)):
        with tempfile.TemporaryDirectory() as folder:
            first, *warm = (
                [plan_cpu_s(each, Path(folder, str(n))) for n, each in enumerate(checkouts)]
                for _ in range(1 + WARM_RUNS)
            )
        medians = [median(times) for times in zip(*warm, strict=True)]
        for name, (ours_s, theirs_s) in (("first", first), ("warm", medians)):
            print(f"{name}: {ours_s:.2f} s beside {theirs_s:.2f} s, {ours_s / theirs_s:.2f} times")


if __name__ == "__main__":
    main(*sys.argv[1:])
