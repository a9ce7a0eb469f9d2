"""A ship's current order: when it needs advice, and which answers are worth publishing."""

import math

from msgspec import Struct

from control.advice import Advice, RoutePoint
from control.order import Order
from control.plan import Plan
from stream.core.message import Message
from twin.sample import Fix

# After a new forecast, smaller changes than these wait for the next routine advice.
POWER_CHANGE = 0.01
HEADING_CHANGE_DEG = 1.0
ETA_CHANGE_S = 900.0
FUEL_CHANGE = 0.01


class AdviceTrigger(Struct, frozen=True):
    """The revision, position time and forecast for which an advice was requested."""

    revision: int
    time_s: float
    forecast: str
    close_by: bool
    reckoned_s: float = 0.0  # how far past that time her position was carried by dead reckoning


class ActiveOrder(Struct):
    """A voyage order, with the plan and the advice that it has had so far."""

    order: Order
    source: Message  # kept for the rejection, should the order prove impossible
    # Counts the changes of order, ship file and clock. Each calls for advice at once.
    revision: int
    plan: Plan | None = None
    advice: Advice | None = None  # the last one published, without its route
    routine: AdviceTrigger | None = None  # the last that was answered whatever came of it
    forecast: str = ""  # the last that was planned on
    refused: bool = False
    via_passed_s: list[float] = []  # when each of the plan's `via_passed` was
    route: tuple[RoutePoint, ...] = ()  # the last advised, for a ship that reports seldom
    resumed: bool = False  # after an arrival, and she has not yet left the destination
    draught_ordered_s: float = 0.0  # her own time when the order first gave its draught

    def trigger(self, fix: Fix, forecast: str) -> AdviceTrigger:
        """The trigger for an advice from this fix. It clears `resumed` once she is away."""
        close_by = self.order.arrived_at(fix.lat, fix.lon)
        self.resumed &= close_by
        return AdviceTrigger(self.revision, fix.time_s, forecast, close_by)

    @property
    def over(self) -> bool:
        """Whether the ship has arrived, and nothing has been changed since."""
        last = self.advice
        arrived = last is not None and last.status == "arrived"
        return arrived and self.routine is not None and self.routine.revision == self.revision

    def keep(self, plan: Plan, time_s: float) -> None:
        """Stores a new plan, and notes `time_s` as when its newly passed via points were."""
        before = len(self.plan.via_passed) if self.plan else 0
        times_s = [-math.inf] * (before - len(self.via_passed_s)) + self.via_passed_s
        passed = len(plan.via_passed)
        self.plan, self.via_passed_s = plan, (times_s + [time_s] * passed)[:passed]

    def undo_progress(self, start_s: float, end_s: float = math.inf) -> bool:
        """Drops the plan's route, and the via points passed from that span on.

        It does nothing, and returns False, if no position of the span shaped the plan.
        """
        passed = next(
            (n for n, at_s in enumerate(self.via_passed_s) if start_s <= at_s < end_s), None
        )
        planned = self.routine is not None and start_s <= self.routine.time_s < end_s
        if self.plan is None or (passed is None and not planned):
            return False
        self.plan = Plan(voyage_id=self.plan.voyage_id, via_passed=self.plan.via_passed[:passed])
        self.via_passed_s = self.via_passed_s[:passed]
        return True

    def is_routine(self, trigger: AdviceTrigger, interval_s: float) -> bool:
        """Whether to publish even unchanged advice: after a revision or interval, or arriving."""
        last = self.routine
        return (
            last is None
            or trigger.revision != last.revision
            or (trigger.close_by and not last.close_by)
            # A second's grace, since loggers' clocks jitter.
            or trigger.time_s >= last.time_s + interval_s - min(1.0, interval_s / 100)
        )

    def changed_by(self, advice: Advice) -> bool:
        """Whether an advice differs enough from the last one to be published out of turn."""
        last = self.advice
        if last is None or advice.statuses != last.statuses:
            return True
        turn_deg = ((advice.heading_deg or 0) - (last.heading_deg or 0) + 180) % 360 - 180
        power_kw, fuel_t = last.power_kw or 0, last.fuel_to_go_t.p50
        return (
            abs((advice.power_kw or 0) - power_kw) > POWER_CHANGE * power_kw
            or abs(turn_deg) > HEADING_CHANGE_DEG
            or abs((advice.eta.p50 - last.eta.p50).total_seconds()) > ETA_CHANGE_S
            or abs(advice.fuel_to_go_t.p50 - fuel_t) > FUEL_CHANGE * fuel_t
        )
