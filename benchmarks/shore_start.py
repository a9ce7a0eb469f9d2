"""How soon the fleet page is usable, beside the time that it takes to read the whole history.

python -m benchmarks.shore_start [SHIPS] [DAYS]

Each ship has an advice every 15 minutes and a twin state every ten, copied from a real run of the
core. The answers to the page's polling are timed while the older history is being read.
"""

import json
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from stream.bus.broker import LocalBroker
from stream.bus.connection import Bus
from stream.bus.publish import publish
from stream.core.loop import Loop
from stream.core.message import ADVICE, TWIN, Message
from stream.shore.web.server import READING_OLDER
from tests.services import Service, on
from tests.traffic import message, order, sample, ship_file, stamp


def history(ships: int, days: float) -> Iterator[Message]:
    loop, inputs = (
        Loop(),
        [ship_file("@ship"), order("@ship"), *(sample(m, "@ship") for m in range(31))],
    )
    newest = {
        out.topic: json.loads(out.value) for each in inputs for out in loop.send(message(each))
    }
    ids = [f"ship-{number}" for number in range(ships)]
    yield from (message(make(ship_id)) for ship_id in ids for make in (ship_file, order))
    for minute in range(0, round(days * 1440), 5):
        for topic in [ADVICE] * (minute % 15 == 0) + [TWIN] * (minute % 10 == 0):
            times = {"as_of": stamp(minute), "message_id": f"{topic} {minute}", "order_id": None}
            value = json.dumps(newest[topic] | times).encode()
            yield from (Message(topic, id_, value.replace(b"@ship", id_.encode())) for id_ in ids)


def main(ships: int, days: float) -> None:
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder, "kafka")) as broker:
        bus = Bus(broker.address)
        count = publish(bus, history(ships, days))
        started_s, polls_s = time.monotonic(), []
        with Service(Path(folder), "web", *on(bus), "--log-level", "error") as web:
            web.ready()
            usable_s, reading = time.monotonic() - started_s, True
            while reading:
                asked_s = time.monotonic()
                view = json.loads(web.get("/page/fleet?box=-180,-80,180,80")[1])
                polls_s.append(time.monotonic() - asked_s)
                assert sum(bool(ship["advice"]) for ship in view["ships"]) == ships
                reading = view["warning"] == READING_OLDER
                time.sleep(1)
            whole_s = time.monotonic() - started_s
    print(f"{ships} ships, {days:g} days, {count:,} messages")
    print(f"usable in {usable_s:.1f} s: {usable_s / whole_s:.2f} of the {whole_s:.0f} s for all")
    print(
        f"a poll meanwhile: median {statistics.median(polls_s):.2f} s, worst {max(polls_s):.2f} s"
    )


if __name__ == "__main__":
    main(int((sys.argv[1:] or [1000])[0]), float((sys.argv[2:] or [7])[0]))
