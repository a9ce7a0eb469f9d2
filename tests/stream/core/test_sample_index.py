from datetime import UTC, datetime

from hypothesis import given
from hypothesis import strategies as st

from stream.core.sample_index import CAPACITY, Match, SampleIndex, SampleKey
from twin.sample import Sample

NOW = datetime(2023, 1, 1, tzinfo=UTC)
SENSORS = ("lat", "stw_kn", "fuel_kg_h")


def key(tenths, sensor=0, value=1.0):
    return SampleKey.of(Sample(ship_id="A", time=NOW, **{SENSORS[sensor]: value}), tenths / 10)


REPORTS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 2), st.sampled_from([1.0, 2.0])))


@given(REPORTS, st.integers(0, 20), st.integers(0, 20))
def test_it_agrees_with_a_dict_across_a_checkpoint_and_a_retraction(reports, restart, retraction):
    seen, exact = SampleIndex(), {}
    for index, (tenths, sensor, value) in enumerate(reports):
        if index == restart:
            seen = SampleIndex.restore(seen.snapshot())
        if index == retraction:
            seen.forget(1, 2)
            exact = {at: held for at, held in exact.items() if not 10 <= at[0] < 20}
        expected = {None: Match.NEW, value: Match.REPEAT}.get(exact.get((tenths, sensor)))
        assert seen.find(key(tenths, sensor, value)) is (expected or Match.CONFLICT)
        seen.add(key(tenths, sensor, value))
        exact[tenths, sensor] = value


def test_at_10_hz_memory_is_bounded_and_a_backlog_still_fills_an_outage():
    seen = SampleIndex()

    def count_new(tenths):
        count = 0
        for each in map(key, tenths):
            count += seen.find(each) is Match.NEW
            seen.add(each)
            if seen.full:
                seen.compact()
        return count

    live, outage = [*range(30_000), *range(60_000, 90_000)], range(30_000, 60_000)
    assert count_new(live) == len(live)
    assert count_new(outage) == len(outage)
    assert count_new(range(90_000)) == 0
    assert sum(len(spans.start_steps) for spans in seen.snapshot()) <= 8 * CAPACITY
    seen.forget(100, 200)  # from the middle of a span
    assert count_new(range(5000)) == 1000
