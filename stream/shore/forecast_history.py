"""The forecasts that the bus has carried, put together again from their messages."""

import logging
from collections.abc import Iterable

from stream.core.message import Message
from stream.core.tiles import CycleAssembler, decode_piece
from twin.errors import InputError
from twin.sea.field import Cycle
from twin.sea.sea import Sea

log = logging.getLogger(__name__)


class ForecastHistory:
    """Collects forecast cycles in `sea`, which gives each hour by the newest that covers it."""

    def __init__(self, cycles: Iterable[Cycle] = ()) -> None:
        self.sea = Sea(cycles)
        self._assembler = CycleAssembler()

    def take(self, message: Message) -> None:
        """Adds a forecast message, and updates `sea` once its cycle is whole. Logs a bad one."""
        try:
            piece = decode_piece(message.value)
            if not self.sea.holds(piece.cycle) and (cycle := self._assembler.add(piece)):
                self.sea = self.sea.with_cycle(cycle)
        except InputError as error:
            log.warning("%s", error)
