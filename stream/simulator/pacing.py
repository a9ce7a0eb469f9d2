"""A demo for people to watch: all that passes is shown, and ship time may keep to the clock."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from stream.core.message import Message
from stream.simulator.closed_loop import Service
from twin.units import DAY_S, HOUR_S


@dataclass(frozen=True)
class ObservedService:
    """A service whose inputs and outputs also go to `show`."""

    service: Service
    show: Callable[[Message], None]

    def send(self, message: Message) -> list[Message]:
        answers = self.service.send(message)
        for each in (message, *answers):
            self.show(each)
        return answers


def a_day_ago_s() -> float:
    """A departure that leaves some history to look at, once the ships have caught up."""
    return (time.time() - DAY_S) // HOUR_S * HOUR_S


def wait_for_clock(time_s: float) -> None:
    time.sleep(max(time_s - time.time(), 0))
