"""When a ship needs advice, what the controller is asked, and what is published of its answer."""

from msgspec.structs import replace

from control.advice import Advice
from control.request import Request
from stream.core.active_order import AdviceTrigger
from stream.core.answer import Answer, NoAnswer
from stream.core.limits import Settings
from stream.core.message import ADVICE, Message
from stream.core.outputs import outgoing, rejected
from stream.core.vessel import Vessel
from twin.sea.sea import Sea
from twin.units import HOUR_S

VALID_INTERVALS = 4  # advice outlasts a few missed successors, and an hour at least


def advice_due(vessel: Vessel, sea: Sea, settings: Settings) -> AdviceTrigger | None:
    """Why the controller should be asked now, or None if it should not."""
    voyage, logbook = vessel.voyage, vessel.logbook
    if voyage is None or vessel.ship is None or logbook is None or voyage.over:
        return None
    fix = logbook.twin.fix
    if fix is None or not logbook.twin.track.confirmed:
        return None
    trigger = voyage.trigger(fix, sea.version)
    if voyage.resumed:
        return None
    if voyage.is_routine(trigger, settings.advice_interval_s):
        return trigger
    listening = "silence" not in vessel.alerts and not voyage.refused
    return trigger if listening and sea.version != voyage.forecast else None


def request_for(vessel: Vessel, sea: Sea, settings: Settings) -> Request:
    """What to ask the controller for a ship whose advice is due."""
    assert vessel.ship and vessel.voyage and vessel.logbook and vessel.logbook.twin.fix
    return Request(
        ship=vessel.ship,
        order=vessel.voyage.order,
        fix=vessel.logbook.twin.fix,
        performance=vessel.logbook.twin.performance(),
        sea=sea,
        previous=vessel.voyage.plan,
        valid_for_s=max(HOUR_S, VALID_INTERVALS * settings.advice_interval_s),
        scenarios=settings.scenarios,
    )


def deliver(
    vessel: Vessel, trigger: AdviceTrigger, answer: Answer | NoAnswer, settings: Settings
) -> list[Message]:
    """Keeps the controller's plan, and returns the advice and the alerts that are to go out."""
    voyage = vessel.voyage
    if voyage is None or vessel.ship is None or trigger.revision != voyage.revision:
        return []  # overtaken while it was being solved
    routine = voyage.is_routine(trigger, settings.advice_interval_s)
    voyage.forecast = trigger.forecast
    if routine:
        voyage.routine = trigger
    if isinstance(answer, NoAnswer):
        outputs = vessel.alert("no_advice", True, f"No advice: {answer.reason}")
        if answer.order_at_fault and not voyage.refused:
            voyage.refused = True
            outputs.append(rejected(voyage.source, answer.reason))
        return outputs
    advice = answer.advice
    voyage.keep(answer.plan, trigger.time_s)
    if not (routine or voyage.changed_by(advice)):
        return []
    voyage.advice, voyage.refused = replace(advice, route=(), reasons=()), False
    identity = (advice.voyage_id, trigger.revision, trigger.time_s, trigger.forecast)
    return [outgoing(ADVICE, vessel.ship_id, advice, *identity), *_alerts(vessel, advice)]


def _alerts(vessel: Vessel, advice: Advice) -> list[Message]:
    late, unsafe = "late" in advice.statuses, "unsafe" in advice.statuses
    arrival = (
        f"ETA {advice.eta.p50:%Y-%m-%d %H:%M} UTC, with a {advice.on_time_probability:.0%} "
        "chance of being on time."
    )
    limits = f"{'No' if unsafe else 'The'} plan keeps within the ship's limits."
    return [
        *vessel.alert("late", late, arrival),
        *vessel.alert("heavy_weather", unsafe, limits),
        *vessel.clear(["no_advice"], "Advice has resumed."),
    ]
