"""The ships of one shard, as plain synchronous code.

A driver hands it inputs and ticks, and publishes what comes back. Slow work is never done here:
the driver takes it from `next_request` and `next_refit`, and returns the result when it has one.
"""

import logging
import math
import time
from collections import Counter
from collections.abc import Mapping, Set
from typing import TYPE_CHECKING, NamedTuple

from control.request import Request
from stream.core import advising, limits
from stream.core.active_order import AdviceTrigger
from stream.core.command import Command
from stream.core.corrections import carry_out
from stream.core.intake import ShipInput, decode_input
from stream.core.logbook import WeatherSource
from stream.core.message import COMMANDS, REGISTRY, REPLIES, TELEMETRY, VOYAGES, Message
from stream.core.outputs import rejected
from stream.core.review import PlannedWeather
from stream.core.solving import NoSolution, Solution
from stream.core.vessel import Vessel
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.twin import Fitted, SlowWork, Trees

log = logging.getLogger(__name__)

# Ships are counted by the best that they have shown, so that neither of the lesser kinds can
# crowd out a better one.
_STANDINGS = (TELEMETRY, VOYAGES, REGISTRY)
_LIMITED = ("ids with no ship file", "orders with no ship file", "ships")


class SolveTask(NamedTuple):
    """A request for the controller, with what triggered it."""

    trigger: AdviceTrigger
    request: Request


def _standing(vessel: Vessel) -> int:
    return 2 if vessel.logbook else 1 if vessel.voyage else 0


class Fleet:
    """The ships of one shard. Each method that changes them returns the messages to publish."""

    def __init__(self, weather: WeatherSource, settings: limits.Settings) -> None:
        self.weather = weather
        self.settings = settings
        self.vessels: dict[str, Vessel] = {}
        # Ship ids in order of arrival. Dicts serve as ordered sets.
        self.changed: dict[str, None] = {}  # since the driver last took a checkpoint
        self.advice_due: dict[str, None] = {}  # routine advice
        self.to_review: dict[str, float] = {}  # against a new forecast, with its impact
        self.refits: dict[str, SlowWork] = {}
        self.damaged: dict[str, str] = {}  # ships whose checkpoint failed, and how
        # For such a ship, the driver gives her newest file and order here, for a `reset`.
        self.recovered: dict[str, list[Message]] = {}
        self._planned: dict[str, PlannedWeather | None] = {}  # a cache, in no checkpoint
        self._asked: set[str] = set()
        self._fitting: set[str] = set()
        self._outdated_fits: set[str] = set()  # begun before a command changed the twin
        self._standings: Counter[int] = Counter()
        self._held_bytes = 0

    def add(self, vessel: Vessel) -> None:
        """Takes over a ship from her checkpoint."""
        self.vessels[vessel.ship_id] = vessel
        self._count(vessel, 1)
        self._queue_advice(vessel)

    def _count(self, vessel: Vessel, sign: int) -> None:
        self._standings[_standing(vessel)] += sign
        self._held_bytes += sign * vessel.held_bytes

    def receive(self, ship_input: ShipInput, timestamp_ms: int = 0) -> list[Message]:
        """Applies an input, unless the ship's state already includes it."""
        ship_id, message = ship_input
        try:
            vessel = self.vessels.get(ship_id) or self._new_vessel(ship_id, message)
        except InputError as error:
            return [rejected(message, str(error))]
        source = f"{message.topic}:{message.partition}"
        offset, newest_ms = vessel.offsets.get(source, (-1, 0))
        # A low offset with a new timestamp is no repeat: the topic was deleted and made again.
        if 0 <= message.offset <= offset and timestamp_ms <= newest_ms:
            return []
        vessel.offsets[source] = (message.offset, max(timestamp_ms, newest_ms))
        self.changed[ship_id] = None
        self._count(vessel, -1)
        try:
            outputs = self._apply(vessel, message)
        except InputError as error:
            outputs = [rejected(message, str(error))]
        except Exception as error:  # one ship's trouble must not stop the others
            log.exception("a message for ship %r failed", ship_id)
            outputs = [rejected(message, f"the service failed on this message: {error!r}")]
        self._count(vessel, 1)
        self._queue_advice(vessel)
        return outputs

    def _new_vessel(self, ship_id: str, message: Message) -> Vessel:
        vessel, failure = Vessel(ship_id), self.damaged.get(ship_id)
        if failure and _is_reset(message):
            for earlier in self.recovered.pop(ship_id, ()):
                self._apply(vessel, earlier)
            del self.damaged[ship_id]
            # The counts behind her earlier messages' ids are lost, so these start far from them.
            start = (message.offset + 2) << 24
            vessel.revision = vessel.corrections = vessel.alerts.epoch = start
        elif failure:
            raise InputError(
                f"this ship's checkpoint can't be opened: {failure}. Send `reset` to start her anew"
            )
        elif message.topic in (COMMANDS, REPLIES):
            raise InputError(f"no ship {ship_id!r} is known")
        else:
            self._check_room(_STANDINGS.index(message.topic) if message.value else 0)
        self.add(vessel)
        return vessel

    def _check_room(self, standing: int) -> None:
        if self._standings[standing] >= self.settings.max_ships:
            raise InputError(f"over the limit of {self.settings.max_ships} {_LIMITED[standing]}")

    def _apply(self, vessel: Vessel, message: Message) -> list[Message]:
        if message.topic == TELEMETRY:
            self._check_room_to_hold(vessel, message)
            outputs = vessel.report(message, self.weather, self.settings)
        elif message.topic == REPLIES:
            return vessel.reply(message)
        elif message.topic == COMMANDS:
            command = decode_input(message.value or b"", Command)
            before = vessel.corrections
            outputs = carry_out(vessel, command, self.weather.sea, self.settings)
            if vessel.corrections != before:
                self.refits.pop(vessel.ship_id, None)
                self._outdated_fits.add(vessel.ship_id)
        else:
            if message.value and (standing := _STANDINGS.index(message.topic)) > _standing(vessel):
                self._check_room(standing)
            if message.topic == VOYAGES:
                return vessel.order(message)
            outputs = vessel.register(message, self.weather, self.settings)
        if outputs or message.topic == REGISTRY:
            self._ask_refit(vessel)
        return outputs

    def _check_room_to_hold(self, vessel: Vessel, message: Message) -> None:
        if vessel.ship is not None:
            return
        size = vessel.held_bytes + len(message.value or b"")
        if size > limits.MAX_HELD_BYTES_PER_SHIP or self._held_bytes + size > limits.MAX_HELD_BYTES:
            raise InputError(
                f"no ship file for {vessel.ship_id!r} yet, and the limit of telemetry that "
                "is held for one has been reached"
            )

    def _ask_refit(self, vessel: Vessel) -> None:
        waiting = vessel.ship_id in self.refits
        if not waiting and vessel.logbook and (refit := vessel.logbook.twin.refit_due()):
            self.refits[vessel.ship_id] = refit

    def tick(self, elapsed_s: float) -> list[Message]:
        """Tells the ships how much real time has passed, so that silence is noticed."""
        outputs = []
        for vessel in list(self.vessels.values()):
            self._count(vessel, -1)
            if said := vessel.tick(elapsed_s, self.settings):
                self.changed[vessel.ship_id] = None
                outputs += said
            if vessel.logbook or vessel.voyage or vessel.held:
                self._count(vessel, 1)
            else:
                del self.vessels[vessel.ship_id]  # an id that never came to anything
                self._planned.pop(vessel.ship_id, None)
                self.changed[vessel.ship_id] = None
        return outputs

    def restate_alerts(self, published: Mapping[str, Set[str]]) -> list[Message]:
        """The alert messages that make subscribers' alerts equal to this fleet's.

        `published` gives, for each ship, the kinds that subscribers now take as raised.

        After a crash, what was published may be ahead of the checkpoints. This is the one place
        where the core reads the wall clock, for message ids that no earlier run can have used.
        """
        outputs = []
        for ship_id in sorted((self.vessels.keys() | published.keys()) - self.damaged.keys()):
            vessel = self.vessels.get(ship_id) or Vessel(ship_id)
            kinds = published.get(ship_id, frozenset())
            if said := vessel.alerts.restate(kinds, vessel.now, epoch=time.time_ns()):
                self.changed[ship_id] = None
                outputs += said
        return outputs

    def close(self) -> list[Message]:
        """At the end of a replay, rejects the telemetry that is still being held."""
        outputs = []
        for vessel in self.vessels.values():
            outputs += vessel.refuse_held("before the end of the recording")
            outputs += vessel.logbook.refuse_far_ahead() if vessel.logbook else []
        self._held_bytes = 0
        return outputs

    def close_windows(self) -> list[Message]:
        """Reports each ship's open window, which would otherwise wait for a later sample."""
        outputs = []
        for vessel in self.vessels.values():
            if vessel.logbook:
                outputs += vessel.publish(vessel.logbook.twin.flush(self.weather.sea))
        return outputs

    # Work for the driver

    def forecast_changed(self) -> None:
        """Checks each plan against the new forecast, and queues the ships that it affects."""
        for vessel in self.vessels.values():
            self._queue_advice(vessel)

    def _queue_advice(self, vessel: Vessel) -> None:
        busy = vessel.ship_id in self._asked or vessel.ship_id in self._fitting
        if vessel.voyage is None or busy:
            return
        if trigger := advising.advice_due(vessel, self.weather.sea, self.settings):
            if vessel.voyage.is_routine(trigger, self.settings.advice_interval_s):
                self.advice_due[vessel.ship_id] = None
            elif (impact := self._impact(vessel)) >= 1:
                self.to_review[vessel.ship_id] = impact
            else:
                vessel.voyage.forecast = trigger.forecast
                self.to_review.pop(vessel.ship_id, None)

    def _impact(self, vessel: Vessel) -> float:
        planned = self._planned.get(vessel.ship_id)
        if planned is None or vessel.ship is None:
            return 1.0
        return planned.impact(self.weather.sea, vessel.ship.length_m)

    @property
    def urgency(self) -> float:
        """Ranks this fleet's next request among other fleets'. Advice that is owed comes first."""
        return math.inf if self.advice_due else max(self.to_review.values(), default=0.0)

    def next_request(self) -> SolveTask | None:
        """The request of the next ship that is due advice, made from her newest position."""
        while self.advice_due or self.to_review:
            ship_id = next(iter(self.advice_due), None) or max(
                self.to_review, key=self.to_review.__getitem__
            )
            self.advice_due.pop(ship_id, None)
            self.to_review.pop(ship_id, None)
            vessel = self.vessels.get(ship_id)
            if vessel and (trigger := advising.advice_due(vessel, self.weather.sea, self.settings)):
                try:
                    request = advising.request_for(vessel, trigger, self.weather.sea, self.settings)
                except Exception:
                    log.exception("the twin of ship %r gave no performance", ship_id)
                    continue
                self._asked.add(ship_id)
                return SolveTask(trigger, request)
        return None

    def deliver(self, task: SolveTask, answer: Solution | NoSolution) -> list[Message]:
        """Stores the result of a task from `next_request`, and returns advice and alerts."""
        vessel = self.vessels[task.request.ship.id]
        self._asked.discard(vessel.ship_id)
        self.changed[vessel.ship_id] = None
        self._planned[vessel.ship_id] = (
            PlannedWeather.of(answer.advice, task.request.sea)
            if isinstance(answer, Solution)
            else None
        )
        outputs = advising.deliver(vessel, task.trigger, answer, self.settings)
        self._queue_advice(vessel)
        return outputs

    def advise_again(self, ship_id: str) -> None:
        """Makes a ship's advice due at once, as when a slow search has at last found her plan."""
        if vessel := self.vessels.get(ship_id):
            vessel.revise()
            self.changed[ship_id] = None
            self._queue_advice(vessel)

    def next_refit(self) -> "tuple[str, SlowWork] | None":
        """The next batch fit that is due, with its ship's id."""
        ship_id = next(iter(self.refits), None)
        return None if ship_id is None else self._hand_out(ship_id)

    def _hand_out(self, ship_id: str) -> "tuple[str, SlowWork]":
        self._outdated_fits.discard(ship_id)
        return ship_id, self.refits.pop(ship_id)

    def next_pressing_refit(self) -> "tuple[str, SlowWork] | None":
        """A ferry's or hybrid's batch fit that her due advice waits for, with her id."""
        for ship_id in self.refits:
            ship = self.vessels[ship_id].ship
            if ship_id in self.advice_due and ship and ship.propulsion:
                del self.advice_due[ship_id]
                self.to_review.pop(ship_id, None)
                self._fitting.add(ship_id)
                return self._hand_out(ship_id)
        return None

    def adopt(self, ship_id: str, result: "Trees | Fitted | None") -> None:
        """Gives a ship's twin the result of her batch fit, which is None if that failed."""
        vessel = self.vessels[ship_id]
        if vessel.logbook and result is not None and ship_id not in self._outdated_fits:
            vessel.logbook.twin.adopt(result)
            self.changed[ship_id] = None
            self._ask_refit(vessel)
        if ship_id in self._fitting:
            self._fitting.discard(ship_id)
            self._queue_advice(vessel)


def _is_reset(message: Message) -> bool:
    if message.topic != COMMANDS:
        return False
    return decode_input(message.value or b"", Command).command == "reset"
