"""The controller for a program that holds a twin: one quote, or advice step by step."""

from datetime import datetime

from control.advice import Advice
from control.advise import advise
from control.order import Order, Position
from control.plan import Plan
from control.request import Request
from twin.errors import InputError
from twin.sample import Fix
from twin.sea.sea import Sea
from twin.twin import Twin


def quote(
    twin: Twin, order: Order, start: Position, depart: datetime, sea: Sea | None = None
) -> Advice:
    """The first advice of a voyage that has not begun, with its route, ETA and fuel.

    Args:
        twin: The ship, as learned so far. It is not changed.
        order: Where she is to go, and by when.
        start: Where she sets out from.
        depart: When she does, with a time zone.
        sea: The forecast. By default, the climatology.

    Raises:
        InputError: If the order can't be sailed, as with a destination inland.
    """
    if depart.tzinfo is None:
        raise InputError("the departure needs a time zone")
    fix = Fix(time_s=depart.timestamp(), lat=start.lat, lon=start.lon)
    return advise(Request.of(twin, order, fix, sea or Sea()))[0]


class Controller:
    """The receding-horizon controller of one voyage, which keeps its plan between steps.

    Args:
        order: Where the ship is to go, and by when. It may be replaced between steps.
    """

    def __init__(self, order: Order) -> None:
        self.order = order
        self._plan: Plan | None = None

    def step(self, twin: Twin, sea: Sea | None = None) -> Advice:
        """The advice from the twin's newest position.

        Args:
            twin: The ship, as learned so far. It is not changed.
            sea: The newest forecast. By default, the climatology.

        Raises:
            InputError: If the twin has had no position, or the order can't be sailed.
        """
        if twin.fix is None:
            raise InputError("the twin has had no sample with a position")
        request = Request.of(twin, self.order, twin.fix, sea or Sea(), self._plan)
        advice, self._plan = advise(request)
        return advice
