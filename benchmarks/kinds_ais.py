"""The speed forest on a year of the ferry Hammershus's AIS, as in Pradana (2023).

python -m benchmarks.kinds_ais
"""

from pathlib import Path

import numpy as np
from msgspec.structs import astuple

from benchmarks.kinds_teaching import DATA, teach
from stream.inputs.log import read_log
from twin.plants import speed_forest
from twin.sample import Sample
from twin.ship import Ship
from twin.twin import Twin

MAP = Path(__file__).resolve().parents[1] / "tests/maps/hammershus.toml"
# Her length and beam are in the AIS. The rest are round figures, which the speed does not rest on.
HAMMERSHUS = Ship(
    id="hammershus",
    type="roro_passenger",
    length_m=158,
    beam_m=24,
    design_draught_m=5.5,
    deadweight_t=4000,
    service_speed_kn=17.7,
    mcr_kw=9800,
    fuel="MGO",
)


def reports(data: Path) -> list[Sample]:
    """Those on the route to Køge, under way."""
    log = read_log(data / "telemetry/hammershus_ais.csv", HAMMERSHUS.id, MAP)
    return [each for each in log if (each.lat or 0) > 55.04 and (each.sog_kn or 0) >= 5]


def rows_of(samples: list[Sample]) -> np.ndarray:
    """What the twin gives the forest for each."""
    twin, rows = Twin(HAMMERSHUS), []
    for sample in samples:
        twin.observe(sample)
        twin.flush()
        rows.append((*speed_forest.features(twin.observation, sample.draught_m), sample.sog_kn))
    return np.array(rows, np.float32)


def errors_pct(learned: np.ndarray, unseen: np.ndarray) -> tuple[float, float]:
    """The MAPE of the forest, and of always guessing the mean."""
    model = speed_forest.fit(learned)
    guesses = np.array([speed_forest.predict_one(model, tuple(row[:-1]))[0] for row in unseen])
    return tuple(
        100 * np.mean(abs(g / unseen[:, -1] - 1)) for g in (guesses, learned[:, -1].mean())
    )


def random_splits_pct(rows: np.ndarray) -> np.ndarray:
    shuffles = (np.random.default_rng(seed).permutation(rows) for seed in range(5))
    return np.mean([errors_pct(*np.split(each, [len(rows) * 3 // 4])) for each in shuffles], axis=0)


def main() -> None:
    samples = reports(DATA)
    rows, cut = rows_of(samples), len(samples) * 3 // 4
    print(f"{len(rows)} rows")
    print("five random splits: forest {:.2f}%, the mean {:.2f}%".format(*random_splits_pct(rows)))
    print(
        "in time order: forest {:.2f}%, the mean {:.2f}%".format(
            *errors_pct(*np.split(rows, [cut]))
        )
    )
    twin = Twin(HAMMERSHUS)
    later = [s for s in teach(twin, samples)[cut:] if s.estimates.expected_sog_kn]
    guess, low, high, true = np.transpose(
        [(*astuple(s.estimates.expected_sog_kn), s.window.sog_kn) for s in later]
    )
    print(
        f"in the twin, over that last quarter: {np.mean(abs(guess / true - 1)):.2%}; "
        f"the band held {np.mean((low <= true) & (true <= high)):.0%}; "
        f"the twin is stored in {len(twin.snapshot()) / 1000:.0f} kB"
    )


if __name__ == "__main__":
    main()
