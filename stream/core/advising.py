"""When a ship needs advice, what the controller is asked, and what is published of its answer."""

import dataclasses

from msgspec.structs import replace

from control.advice import Advice
from control.request import Request
from stream.core.active_order import AdviceTrigger
from stream.core.limits import Settings
from stream.core.message import ADVICE, Message
from stream.core.outputs import outgoing, rejected
from stream.core.reckoning import reckon, schedule
from stream.core.solving import NoSolution, Solution
from stream.core.vessel import Vessel
from twin.sea.sea import Sea
from twin.units import HOUR_S

VALID_INTERVALS = 4  # advice outlasts a few missed successors, and an hour at least
# A ship that reports less often than this is advised until her next report, with some to spare.
SELDOM_S, LONGEST_CADENCE_S, CADENCE_MARGIN = 2 * HOUR_S, 48 * HOUR_S, 1.1


def advice_due(vessel: Vessel, sea: Sea, settings: Settings) -> AdviceTrigger | None:
    """The trigger for an advice that is due or has a new forecast to consider, or else None."""
    voyage, logbook = vessel.voyage, vessel.logbook
    if voyage is None or vessel.ship is None or logbook is None or voyage.over:
        return None
    fix = logbook.twin.fix
    if fix is None or not logbook.twin.track.confirmed:
        return None
    trigger = voyage.trigger(fix, sea.version)
    if voyage.resumed:
        return None
    listening = "silence" not in vessel.alerts and not voyage.refused
    routine = voyage.is_routine(trigger, settings.advice_interval_s)
    if not (routine or (listening and sea.version != voyage.forecast)):
        return None
    quiet_s = vessel.silence.quiet_s
    if settings.advice_interval_s < quiet_s < _covered_s(vessel):
        there = reckon(voyage.route, fix.time_s + quiet_s)
        if there and not voyage.order.arrived_at(there.lat, there.lon):
            return replace(trigger, reckoned_s=quiet_s)
    return trigger


def _covered_s(vessel: Vessel) -> float:
    """How long from her last report an advice must last, or zero if she reports often."""
    cadence_s = vessel.logbook.clock.cadence_s if vessel.logbook else 0.0
    return CADENCE_MARGIN * min(cadence_s, LONGEST_CADENCE_S) if cadence_s >= SELDOM_S else 0.0


def request_for(vessel: Vessel, trigger: AdviceTrigger, sea: Sea, settings: Settings) -> Request:
    """The controller's `Request` for a ship whose advice is due, with her twin and caps."""
    assert vessel.ship and vessel.voyage and vessel.logbook
    twin, time_s = vessel.logbook.twin, trigger.time_s + trigger.reckoned_s
    fix = reckon(vessel.voyage.route, time_s) if trigger.reckoned_s else twin.fix
    assert fix is not None
    usual_s = max(HOUR_S, VALID_INTERVALS * settings.advice_interval_s)
    caps = vessel.caps.in_force(time_s)
    return dataclasses.replace(
        Request.of(
            twin, vessel.voyage.order, fix, sea, vessel.voyage.plan, vessel.voyage.draught_ordered_s
        ),
        valid_for_s=max(usual_s, _covered_s(vessel) - trigger.reckoned_s),
        scenarios=settings.scenarios,
        caps=caps,
    )


def deliver(
    vessel: Vessel, trigger: AdviceTrigger, answer: Solution | NoSolution, settings: Settings
) -> list[Message]:
    """Keeps the controller's plan, and returns the advice and the alerts that are to go out."""
    voyage = vessel.voyage
    if voyage is None or vessel.ship is None or trigger.revision != voyage.revision:
        return []  # overtaken while it was being solved
    routine = voyage.is_routine(trigger, settings.advice_interval_s)
    voyage.forecast = trigger.forecast
    if routine:
        voyage.routine = trigger
    if isinstance(answer, NoSolution):
        outputs = vessel.alert("no_advice", True, f"No advice: {answer.reason}")
        if answer.order_at_fault and not voyage.refused:
            voyage.refused = True
            outputs.append(rejected(voyage.source, answer.reason))
        return outputs
    advice = replace(answer.advice, caps=vessel.caps.in_force(trigger.time_s + trigger.reckoned_s))
    if trigger.reckoned_s:  # progress is made only by positions that she has reported
        note = f"The position is by dead reckoning, from that of {vessel.now:%d %b %H:%M} UTC."
        advice = replace(advice, reasons=(*advice.reasons, note))
    else:
        voyage.keep(answer.plan, trigger.time_s)
    if not (routine or voyage.changed_by(advice)):
        return []
    voyage.route = advice.route if _covered_s(vessel) else ()
    if voyage.route:
        advice = replace(advice, schedule=schedule(advice))
    voyage.advice, voyage.refused = replace(advice, route=(), reasons=()), False
    identity = (advice.voyage_id, trigger.revision, trigger.time_s, trigger.forecast)
    return [outgoing(ADVICE, vessel.ship_id, advice, *identity), *_alerts(vessel, advice)]


def _alerts(vessel: Vessel, advice: Advice) -> list[Message]:
    late, unsafe = "late" in advice.statuses, "unsafe" in advice.statuses
    arrival = (
        f"ETA {advice.eta.p50:%Y-%m-%d %H:%M} UTC, with a {advice.on_time_probability:.0%} "
        "chance of being on time."
    )
    limits = "The plan keeps within the ship's limits."
    if unsafe:  # the reason says whether that is for the weather or the chart
        limits = next((r for r in advice.reasons if r.startswith("Unsafe")), "The plan is unsafe.")
    return [
        *vessel.alert("late", late, arrival),
        *vessel.alert("heavy_weather", unsafe, limits),
        *vessel.clear(["no_advice"], "Advice has resumed."),
    ]
