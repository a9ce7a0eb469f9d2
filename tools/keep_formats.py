"""`python -m tools.keep_formats NAME` stores a sample of each format that workers write today.

Run it before releasing a change of format. Tests open every folder that it has ever made, so
those are never rewritten. For each example ship, it stops a voyage midway and keeps:

- `.checkpoint`: her state then;
- `.inbox`: her next inputs, as one inbox record;
- `.jsonl`: her first message on each input topic, and the last on each output topic.
"""

import sys
from dataclasses import replace
from itertools import islice
from pathlib import Path

from stream.core.checkpoint import freeze
from stream.core.intake import ShipInput
from stream.core.limits import Settings
from stream.core.lines import to_line
from stream.core.loop import Loop
from stream.core.message import SHIP_INPUTS, TELEMETRY, Message
from stream.simulator.closed_loop import REPORT_S, sail
from stream.simulator.examples import EXAMPLES, Example
from stream.simulator.ship import SimulatedShip
from stream.simulator.staging import staged
from stream.worker.inbox import InboxEntry, wrap
from twin.units import HOUR_S

KEPT = Path(__file__).resolve().parents[1] / "tests/stream/core/samples/released"
BEFORE_H, AFTER_H = 14, 1


class Recorder:
    def __init__(self) -> None:
        self.loop = Loop(Settings(advice_interval_s=HOUR_S))
        self.by_topic: dict[str, Message] = {}
        self.telemetry: list[Message] = []

    def send(self, message: Message) -> list[Message]:
        if message.topic in SHIP_INPUTS:
            self.by_topic.setdefault(message.topic, message)
        if message.topic == TELEMETRY:
            self.telemetry.append(message._replace(offset=len(self.telemetry)))
        outputs = self.loop.send(message)
        self.by_topic |= {output.topic: output for output in outputs}
        return outputs


def keep(example: Example, folder: Path) -> None:
    scene = staged(example.ship(), 0.14, 0.06, example.ends, pace=example.pace, stormy=False)
    ship, recorder = SimulatedShip(replace(scene, ais_only=example.ais_only)), Recorder()
    steps, ship_id = sail(recorder, [ship]), ship.passage.ship.id
    list(islice(steps, round(BEFORE_H * HOUR_S / REPORT_S)))
    stem, included = folder / example.name, len(recorder.telemetry)
    stem.with_suffix(".checkpoint").write_bytes(freeze(recorder.loop.fleet.vessels[ship_id]))
    list(islice(steps, round(AFTER_H * HOUR_S / REPORT_S)))
    # The first is in the checkpoint already, as after a crash.
    later = [InboxEntry(ShipInput(ship_id, each), 0) for each in recorder.telemetry[included - 1 :]]
    stem.with_suffix(".inbox").write_bytes(wrap(later))
    recorder.send(Message(TELEMETRY, ship_id, b"broken"))
    stem.with_suffix(".jsonl").write_bytes(b"".join(map(to_line, recorder.by_topic.values())))


if __name__ == "__main__":
    (name,) = sys.argv[1:]
    (KEPT / name).mkdir(parents=True)
    for each in EXAMPLES.values():
        keep(each, KEPT / name)
