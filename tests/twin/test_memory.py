import gzip
from pathlib import Path

import pytest

from benchmarks.twin_simulation import log
from tests.twin.examples import cruise, feed, sample
from twin.errors import InputError
from twin.pipeline.memory import VERSION
from twin.twin import Twin

STORED = Path(__file__).with_name("stored")


def test_a_twin_that_is_stored_and_restored_goes_on_to_the_last_digit(bulker):
    samples = list(log(bulker, days=5, every_s=240, fouling=0.2, step_day=3))
    samples[900:900] = samples[100:110]  # late
    kept, thawed = Twin(bulker), Twin(bulker)
    for n, each in enumerate(samples):
        if n % 43 == 0:
            thawed = Twin.restore(thawed.snapshot())
        assert thawed.observe(each) == kept.observe(each)
    assert thawed.snapshot() == kept.snapshot()
    assert (thawed.performance().packed == kept.performance().packed).all()


def test_the_state_stays_under_500_kb_with_every_store_full(bulker):
    twin, sizes = Twin(bulker), []
    for n, each in enumerate(log(bulker, days=6 * 365, every_s=10 * 3600)):
        twin.observe(each)
        if n % 100 == 0:
            twin.begin_voyage(f"V{n}", 0.5)
            twin.observe(sample((each.time - sample(0).time).total_seconds() / 3600, fuel="LFO"))
            sizes.append(len(twin.snapshot()))
        if n % 1000 == 0 and (refit := twin.refit_due()):
            twin.adopt(refit.run())
    half = len(sizes) // 2
    assert max(sizes) < 500_000
    assert max(sizes[half:]) < 1.1 * max(sizes[:half])


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_twin_stored_by_each_release_opens_and_goes_on_learning(version):
    """Each holds `cruise(48, fouling=0.2, sfoc=180)` of the example bulker."""
    twin = Twin.restore(gzip.decompress((STORED / f"twin-{version}.gz").read_bytes()))
    state = feed(twin, cruise(12, since=48, fouling=0.2, sfoc=180)).state
    assert state.samples == 360
    assert state.fuel_used_t == pytest.approx(60 * 0.18 * 3.65, rel=0.01)
    assert state.hull.fouling_pct == pytest.approx(20, abs=2)


@pytest.mark.parametrize("damage", [lambda b: b"\x7f" + b[1:], lambda b: b[:999], lambda b: b""])
def test_a_later_format_or_a_damaged_one_is_refused(bulker, damage):
    with pytest.raises(InputError, match="stored twin"):
        Twin.restore(damage(Twin(bulker).snapshot()))
