"""A service with no broker, and a ship that burns 12 t a day, for tests of the books."""

from stream.core.checkpoint import freeze, thaw
from stream.core.fleet import Fleet
from stream.core.loop import Loop
from stream.core.message import Message
from tests.traffic import message, ship_file, stamp, values

DAY = 1440


def plain(minute, dated=None, factor=1.0, **changes):
    """Minute `minute` of a ship that sails west at 12 kn, and burns 500 kg/h times `factor`."""
    return {
        "ship_id": "A",
        "time": stamp(minute if dated is None else dated),
        "lat": 48,
        "lon": (170 - minute * 0.005) % 360 - 180,
        "sog_kn": 12,
        "fuel_kg_h": (499.5 + int(minute) % 2) * factor,
    } | changes


def log(first, last, **changes):
    return [plain(minute, **changes) for minute in range(first, last)]


def tonnes(minutes):
    return minutes * 500 / 60 / 1000


class Service:
    def __init__(self, *inputs, settings=None, **ship):
        self.loop, self.outputs = Loop(settings), []
        self.send(ship_file(**ship), *inputs)

    def send(self, *inputs):
        """Messages, or their values. A number is so many seconds of real time."""
        for each in inputs:
            if isinstance(each, int):
                self.outputs += self.loop.fleet.tick(each)
            else:
                self.outputs += self.loop.send(each if isinstance(each, Message) else message(each))
        return self

    def live(self, samples):
        """Sends a sample a minute."""
        return self.send(*(each for sample in samples for each in (sample, 60)))

    def restart(self):
        old, self.loop.fleet = self.loop.fleet, Fleet(self.loop.weather, self.loop.fleet.settings)
        for vessel in old.vessels.values():
            self.loop.fleet.add(thaw(freeze(vessel)))
        return self

    @property
    def state(self):
        self.outputs += self.loop.fleet.close_windows()
        return values(self.outputs, "ship.twin")[-1]

    @property
    def advice(self):
        return values(self.outputs, "ship.advice")

    @property
    def reasons(self):
        return [rejection["reason"] for rejection in values(self.outputs, "ship.rejected")]

    def alerts(self, kind):
        return [a["state"] for a in values(self.outputs, "ship.alerts") if a["kind"] == kind]
