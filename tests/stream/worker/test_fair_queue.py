import random

from hypothesis import given
from hypothesis import strategies as st

from stream.core.intake import ShipInput
from stream.core.message import Message
from stream.worker.fair_queue import FairQueue
from stream.worker.inbox import InboxEntry


def inbox_of(records):
    """Each letter of each record is an input for that ship, stamped with the record's offset."""
    return [
        [
            InboxEntry(ShipInput(ship_id, Message("t", None, b"x" * 100, 0, place)), offset)
            for place, ship_id in enumerate(record)
        ]
        for offset, record in enumerate(records)
    ]


def taken(inbox, seed=0):
    """Reads and takes at random paces. Yields each input, and the position after it."""
    queue, chance = FairQueue(0, ship_bytes=4000), random.Random(seed)
    while queue.wanted() < len(inbox) or not queue.idle:
        first = queue.wanted()
        for offset in range(first, min(first + chance.randint(0, 9), len(inbox))):
            queue.add(offset, inbox[offset])
        for _ in range(chance.randint(1, 3)):
            if entry := queue.take():
                yield entry, queue.position


@given(st.lists(st.text("AAAABBC", min_size=1, max_size=12), max_size=60), st.integers())
def test_each_ship_gets_its_parcels_once_and_in_order_and_none_is_checkpointed_away(records, seed):
    inbox = inbox_of(records)
    waiting = [entry for record in inbox for entry in record]
    for entry, position in taken(inbox, seed):
        own = (each for each in waiting if each.ship_input.ship_id == entry.ship_input.ship_id)
        assert entry == next(own)
        waiting.remove(entry)
        assert all(position <= each.timestamp_ms for each in waiting)
    assert not waiting


def test_a_ship_behind_a_flood_does_not_wait_for_it():
    order = [each.ship_input.ship_id for each, _ in taken(inbox_of(["A" * 10] * 100 + ["B"]))]
    assert order.index("B") < 0.1 * len(order)
