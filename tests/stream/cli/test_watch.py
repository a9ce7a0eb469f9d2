import io

from rich.console import Console

from stream.core.loop import Loop
from stream.shore.terminal import FleetMonitor
from tests.traffic import message, order, sample, ship_file, stamp

ODD = "[bold]\x1b[2J\n"


def test_the_late_ship_comes_first_and_its_id_stays_text():
    loop, watch = Loop(), FleetMonitor()
    for ship_id, minutes in (("A", 9000), (ODD, 600)):
        inputs = ship_file(ship_id), order(ship_id, arrive_by=stamp(minutes)), sample(0, ship_id)
        watch.take([out for value in inputs for out in loop.send(message(value))])
    screen = io.StringIO()
    Console(file=screen, width=200).print(watch.table(height=10))
    _, first, second, *_ = screen.getvalue().splitlines()
    assert first.split()[:4] == ["[bold]\\x1b[2J\\n", "2023-03-12", "06:00", "late"]
    assert second.split()[0] == "A"
    assert all(line.isprintable() for line in watch.lines())
