"""Runs the core with no broker: each message is fully processed before the next."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

from stream.core.fleet import Fleet
from stream.core.intake import admit
from stream.core.limits import Settings
from stream.core.message import FORECASTS, Message
from stream.core.outputs import rejected
from stream.core.solving import solve_or_fall_back
from stream.core.weather import WeatherDesk
from twin.errors import InputError

if TYPE_CHECKING:
    from control.chart.depths import Depths


class Loop:
    """The whole service in one process. The same messages always give the same answers."""

    def __init__(self, settings: Settings | None = None, depths: "Depths | None" = None) -> None:
        self.weather = WeatherDesk()
        self.fleet = Fleet(self.weather, settings or Settings())
        self._depths = depths
        self._offsets: Counter[str] = Counter()

    def send(self, message: Message) -> list[Message]:
        """Everything that the service publishes because of `message`."""
        message = message._replace(partition=0, offset=self._offsets[message.topic])
        self._offsets[message.topic] += 1
        if message.topic == FORECASTS:
            outputs = self._forecast(message)
        else:
            ship_inputs, outputs = admit(message)
            for ship_input in ship_inputs:
                outputs += self.fleet.receive(ship_input)
        while refit := self.fleet.next_refit():
            self.fleet.adopt(refit[0], refit[1].run())
        while task := self.fleet.next_request():
            request = replace(task.request, depths=self._depths)
            outputs += self.fleet.deliver(task, solve_or_fall_back(request))
        return outputs

    def _forecast(self, message: Message) -> list[Message]:
        before = self.weather.sea
        try:
            outputs = list(self.weather.receive(message))
        except InputError as error:
            return [rejected(message, str(error))]
        if self.weather.sea is not before:
            self.fleet.forecast_changed()
        return outputs
