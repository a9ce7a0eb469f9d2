"""What the controller is asked, and what it remembers from one answer to the next."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from control.advice import Cap
from control.order import Order
from control.plan import Plan
from twin.sample import Fix
from twin.ship import Ship

if TYPE_CHECKING:
    from control.chart.depths import Depths
    from twin.performance import Performance
    from twin.sea.sea import Sea
    from twin.twin import Twin

__all__ = ["Plan", "Request"]


@dataclass(frozen=True)
class Request:
    """Everything that one advice depends on. The time is that of the fix."""

    ship: Ship
    order: Order
    fix: Fix
    performance: Performance
    sea: Sea
    # The plan returned with this ship's last advice. One made for another order is ignored.
    previous: Plan | None = None
    valid_for_s: float = 3600.0
    scenarios: int = 30
    depths: Depths | None = None
    caps: tuple[Cap, ...] = ()

    @classmethod
    def of(
        cls,
        twin: Twin,
        order: Order,
        fix: Fix,
        sea: Sea,
        previous: Plan | None = None,
        ordered_s: float = math.inf,
    ) -> Request:
        """The request for a ship as her twin knows her.

        The order's draught holds, unless she has reported one since the order came at `ordered_s`.
        """
        draught_m = None if twin.reported_since(ordered_s, "draught_m") else order.draught_m
        return cls(twin.ship, order, fix, twin.performance(draught_m), sea, previous)
