"""Whatever is accepted survives a checkpoint and its reload."""

import pickle
from datetime import timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream.core.checkpoint import freeze, thaw
from tests.stream.core.replays import Service, log
from tests.traffic import command, order, ship_file

AREA = {"type": "Polygon", "coordinates": [[[-30, 30], [-29, 30], [-29, 31], [-30, 30]]]}
ZONES = st.integers(-1439, 1439).map(lambda minutes: timezone(timedelta(minutes=minutes)))
EDGES = ["0001-01-01T00:00:00+01:00", "0001-01-01T00:00:00Z", "9999-12-31T23:59:59-05:00"]
TIMES = st.datetimes(timezones=ZONES).map(lambda time: time.isoformat()) | st.sampled_from(EDGES)
NUMBERS = st.integers(-(2**80), 2**80) | st.floats(0, 1) | st.floats(0, 400) | st.floats()
TEXT = st.text(st.characters(), max_size=9)
JSON = st.recursive(
    NUMBERS | TEXT | st.none() | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=6,
)
POINTS = st.fixed_dictionaries({"lat": st.floats(-90, 90), "lon": st.floats(-180, 360)})
FEATURES = st.builds(
    lambda id_, more: {"type": "Feature", "id": id_, "properties": more, "geometry": AREA},
    JSON,
    JSON,
)


def changed(base, **fields):
    some = st.lists(st.sampled_from(list(fields)), max_size=2, unique=True)
    return some.flatmap(lambda names: st.fixed_dictionaries({n: fields[n] for n in names})).map(
        base.__or__
    )


ORDERS = changed(
    order(),
    voyage_id=TEXT,
    arrive_by=TIMES,
    arrive_after=TIMES,
    keep_out=st.lists(FEATURES, min_size=1, max_size=2),
    route=st.lists(st.builds(lambda point, name: point | {"name": name}, POINTS, TEXT), max_size=3),
    prices=st.fixed_dictionaries({"fuel_per_t": NUMBERS}),
    eu_ets_share=NUMBERS,
)
SHIPS = changed(
    ship_file(),
    name=TEXT,
    sfoc=st.lists(st.tuples(NUMBERS, NUMBERS), max_size=3),
    limits=st.fixed_dictionaries({"min_power_kw": NUMBERS}),
    **dict.fromkeys(("length_m", "deadweight_t", "mcr_kw", "gross_tonnage"), NUMBERS),
)
COMMANDS = st.builds(
    lambda times, name: (
        command("retract", command_id=name) | dict(zip(("from", "to"), sorted(times), strict=True))
    ),
    st.tuples(TIMES, TIMES),
    TEXT,
) | st.builds(command, st.sampled_from(["reset", "relearn", "resume"]), command_id=TEXT)


def assert_stored_whole(service):
    assert not [reason for reason in service.reasons if "Error" in reason]
    for vessel in service.loop.fleet.vessels.values():
        stored = freeze(vessel)
        again = thaw(stored)
        assert (again.ship, again.voyage) == (vessel.ship, vessel.voyage)
        assert freeze(again) == stored
        if vessel.voyage:  # the solver gets a pickled order, and the shore decodes its own
            copies = vessel.voyage.order, pickle.loads(pickle.dumps(again.voyage.order))
            assert len({each.order_id for each in copies}) == 1


@settings(max_examples=150)
@given(st.lists(ORDERS | SHIPS | COMMANDS, min_size=1, max_size=3))
def test_any_order_ship_file_and_command_that_is_accepted(inputs):
    assert_stored_whole(Service(log(0, 25, lat=None), *inputs))


@pytest.mark.parametrize(
    "change",
    [
        {"arrive_after": EDGES[0]},
        {"arrive_by": EDGES[2]},
        {"keep_out": [{"type": "Feature", "id": 2**64 + 5, "geometry": AREA}]},
    ],
)
def test_a_legal_order_at_the_edge_of_what_can_be_stored_gets_advice(change):
    service = Service(order(**change), log(0, 1))
    assert (service.reasons, len(service.advice)) == ([], 1)
    assert_stored_whole(service)
