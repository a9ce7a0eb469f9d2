"""Replays a year of one-minute samples through a twin, its tree refits included.

    python -m benchmarks.twin_year

The time is CPU time. Its peer is one river model that only predicts and learns each sample.
"""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path

import zstandard
from river.linear_model import BayesianLinearRegression

from benchmarks.twin_simulation import log
from stream.simulator.staging import example_ship
from twin.sample import Sample
from twin.twin import Twin


def peer_s(samples: list[Sample]) -> float:
    model, start_s = BayesianLinearRegression(), time.process_time()
    for each in samples:
        x = {"speed": each.stw_kn, "wind": each.wind_speed_ms, "waves": each.wave_height_m}
        model.predict_one(x)
        model.learn_one(x, each.fuel_kg_h)
    return time.process_time() - start_s


def resident_kb() -> int:
    return int(Path("/proc/self/status").read_text().partition("VmRSS:")[2].split()[0])


def upkeep(stored: bytes, samples: list[Sample], copies: int = 500) -> str:
    """What a worker spends on each such twin, to hold it and to checkpoint it."""
    warm = Twin.restore(stored)
    for sample in samples:
        warm.observe(sample)
    before_kb = resident_kb()
    fleet = [Twin.restore(stored) for _ in range(copies)]
    for each in fleet:
        for sample in samples:
            each.observe(sample)
    held_kb, start_s = (resident_kb() - before_kb) / copies, time.process_time()
    size = sum(len(zstandard.compress(each.snapshot(), level=1)) for each in fleet) / copies
    store_ms = 1000 * (time.process_time() - start_s) / copies
    return f"{held_kb:.0f} kB to hold, and {store_ms:.1f} ms to store in {size / 1000:.0f} kB"


def main() -> None:
    ship = example_ship()
    warm = Twin(ship)  # so that nothing is compiled on the clock
    for sample in log(ship, days=1):
        warm.observe(sample)
    twin, samples = Twin(ship), log(ship, days=365, seed=100, every_s=60)
    count, twin_s, river_s, largest = 0, 0.0, 0.0, 0
    while week := list(islice(samples, 7 * 1440)):
        start_s = time.process_time()
        for sample in week:
            if twin.observe(sample) and (refit := twin.refit_due()):
                twin.adopt(refit.run())
        twin_s += time.process_time() - start_s
        river_s += peer_s(week)
        count, largest = count + len(week), max(largest, len(twin.snapshot()))
    print(f"{count:,} samples in {twin_s:.1f} s, {twin_s / river_s:.1f} times the peer's time")
    print(f"The stored state was {largest / 1000:.0f} kB at most")
    next_hour = list(islice(log(ship, days=366, seed=100, every_s=60), count, count + 60))
    # In a new process, where no freed memory hides the growth.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        cost = pool.submit(upkeep, twin.snapshot(), next_hour).result()
    print(f"A twin of this age takes {cost}")


if __name__ == "__main__":
    main()
