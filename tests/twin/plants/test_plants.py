"""What holds for every kind of ship."""

import json

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.kinds_teaching import START_S, teach
from benchmarks.kinds_waves import sea_of
from stream.simulator.examples import EXAMPLES
from twin.sample import Sample
from twin.stats.dataset import Dataset, DatasetPolicy, Fitted
from twin.twin import Twin
from twin.units import utc

ODD = (0.0, -1.0, 1e-9, 1e12, -1e12, 361.0, 511.0)


def wild(ship, metered, seed):
    """Spells of plausible values with faults among them, at any rate and in any order."""
    random, time_s = np.random.default_rng(seed), START_S
    for _ in range(120):
        power_kw, share = ship.mcr_kw * random.uniform(0, 1) ** 3, random.uniform(-0.05, 1.05)
        spell = {
            "sog_kn": ship.service_speed_kn * random.uniform(0, 1.2),
            "wave_height_m": random.uniform(0, 8),
            "wind_speed_ms": random.uniform(0, 30),
            **{
                name: random.uniform(0, 360) for name in ("cog_deg", "heading_deg", "wave_from_deg")
            },
        }
        if metered:
            spell |= {"fuel_kg_h": 0.22 * power_kw, "aux_fuel_kg_h": random.uniform(0, 300)}
            spell |= {"bow_power_kw": (1 - share) * power_kw, "stern_power_kw": share * power_kw}
        mode, step_s = random.choice(["electric", "mechanical", None]), random.choice([20, 60, 700])
        for _ in range(12):
            time_s += step_s
            values = {
                k: v * random.normal(1, 0.002) for k, v in spell.items() if random.random() < 0.95
            }
            if random.random() < 0.1:
                values[random.choice(list(spell))] = random.choice(ODD)
            late_s = random.uniform(0, 9000) * (random.random() < 0.03)
            period_h = 0.5 if random.random() < 0.02 else None
            values = {str(name): float(value) for name, value in values.items()}
            time = utc(time_s - late_s)
            yield Sample(ship_id=ship.id, time=time, mode=mode, period_h=period_h, **values)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["ferry", "hybrid", "ais", "waves"])
def test_wild_telemetry_leaves_finite_figures_and_more_for_more_power(name, seed=0):
    ship = EXAMPLES[name].ship()
    twin = Twin(ship)
    states = teach(twin, wild(ship, metered=name != "ais", seed=seed))
    json.dumps(msgspec.to_builtins(states), allow_nan=False)
    performance = Twin.restore(twin.snapshot()).performance()
    power_kw = np.linspace(0.01, 1, 200) * ship.mcr_kw
    assert (np.diff(performance.fuel_kg_h(power_kw)) > 0).all()
    assert (np.diff(performance.speed_kn(power_kw, sea_of(12.0, 3.0, 40.0, 8.0), 0.0)) >= 0).all()


def test_a_new_file_may_change_the_kind_of_ship():
    ferry, hybrid = EXAMPLES["ferry"].ship(), EXAMPLES["hybrid"].ship()
    twin = Twin(ferry)
    teach(twin, wild(ferry, metered=True, seed=1), refits=False)
    work = twin.refit_due()
    twin.correct(replace(ferry, propulsion=hybrid.propulsion))
    twin.adopt(work.run())
    assert twin.performance().choice.limit_kw > 0
    twin.correct(replace(ferry, propulsion=None))
    assert twin.performance().choice is None


def test_a_dataset_stays_bounded_keeps_its_newest_rows_and_takes_no_stale_fit():
    policy, data = DatasetPolicy("x", capacity=40, first_rows=5, new_rows=5, growth=0), Dataset()
    for i in range(200):
        data.add(policy, (i,), i)
    assert len(data.rows) <= 40 and data.rows[-20:, 0].tolist() == list(range(180, 200))
    for edition in (2, 1):
        data.edition = max(data.edition, edition)
        data.adopt(policy, Fitted("x", edition, {"edition": np.array(edition)}))
    assert data.model["edition"] == 2
