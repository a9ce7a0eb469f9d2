"""All that the service holds of one ship, and what each input does to it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from control.order import Order
from stream.core.active_order import ActiveOrder
from stream.core.alerts import ActiveAlerts
from stream.core.caps import Caps
from stream.core.intake import decode_input
from stream.core.limits import MAX_HOLD_S, Settings
from stream.core.logbook import Logbook, LogEntry, WeatherSource
from stream.core.message import Message
from stream.core.outputs import rejected, twin_state
from stream.core.port_calls import port_of
from stream.core.reply import Reply
from stream.core.silence import MISSED_REPORTS, SilenceDetector
from twin.alert import Alert
from twin.ship import Ship
from twin.state import TwinState
from twin.twin import Twin
from twin.units import DAY_S, utc

VOYAGE_ALERTS = ("late", "heavy_weather", "no_advice")
_FEED_ALERTS = ("silence", "clock")


@dataclass
class Vessel:
    """One ship's file, order, twin and alerts. Each method returns the messages to publish."""

    ship_id: str
    ship: Ship | None = None  # None before its file has come, and after it is withdrawn
    logbook: Logbook | None = None
    voyage: ActiveOrder | None = None
    revision: int = 0  # counts the changes that call for new advice at once
    corrections: int = 0  # counts those to what the twin holds
    held: list[Message] = field(default_factory=list)  # telemetry that waits for the ship file
    held_bytes: int = 0
    silence: SilenceDetector = field(default_factory=SilenceDetector)
    alerts: ActiveAlerts = field(default_factory=ActiveAlerts)
    caps: Caps = field(default_factory=Caps)
    commands: dict[str, int] = field(default_factory=dict)  # recent ids, each with a checksum
    # For each "topic:partition", the newest input included: its offset and Kafka's timestamp.
    offsets: dict[str, tuple[int, int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.alerts.ship_id = self.ship_id

    @property
    def now(self) -> datetime:
        """The ship's own time, which is 1970 until her first sample."""
        return utc((self.logbook and self.logbook.clock.now_s) or 0.0)

    def register(
        self, message: Message, weather: WeatherSource, settings: Settings
    ) -> list[Message]:
        """Takes a ship file. A null one withdraws the ship, and keeps what was learned."""
        ship = None if message.value is None else decode_input(message.value, Ship)
        if ship == self.ship:
            return []
        if ship is None:
            self.ship = None
            return self.clear((*_FEED_ALERTS, *VOYAGE_ALERTS), "The ship was withdrawn.")
        outputs = []
        if self.logbook is None:
            self.start_logbook(ship, settings)
        else:
            outputs += self._correct(self.logbook, ship, settings)
        self.ship = ship
        self.revise()
        held, self.held, self.held_bytes = self.held, [], 0
        return outputs + [out for each in held for out in self.report(each, weather, settings)]

    def start_logbook(self, ship: Ship, settings: Settings) -> None:
        """Gives the ship a twin that has seen no sample."""
        self.logbook = Logbook(Twin(ship, settings.max_age_s))
        self._tell_twin_of_voyage()

    def _correct(self, logbook: Logbook, ship: Ship, settings: Settings) -> list[Message]:
        lost = logbook.twin.correct(ship)
        self.corrections += 1
        if self.ship is None:
            logbook.allow_amendments(settings.max_age_s)
        if lost is None:
            return []
        first, last = (f"{utc(time_s):%Y-%m-%d %H:%M}" for time_s in lost)
        text = f"Readings from {first} to {last} UTC were dropped under the former ship file. "
        if logbook.expect_again(*lost):
            text += "The log of that time must be sent again."
        else:
            text += "Send `reset`: the whole log must then be sent again."
        outputs = self.clear(["resend_log"], "More of the log must be sent again.")
        return outputs + self.alert("resend_log", True, text)

    def order(self, message: Message) -> list[Message]:
        """Takes a voyage order. A null one ends the voyage."""
        order = None if message.value is None else decode_input(message.value, Order)
        last = self.voyage
        if order == (last and last.order):
            return []
        self.revision += 1
        self.voyage = ActiveOrder(order, message, self.revision) if order else None
        self._tell_twin_of_voyage()
        if self.voyage and order and order.draught_m:
            self.voyage.draught_ordered_s = self.now.timestamp()
            if last and (last.order.voyage_id, last.order.draught_m) == (
                order.voyage_id,
                order.draught_m,
            ):
                self.voyage.draught_ordered_s = last.draught_ordered_s
        if self.voyage and last:
            self.voyage.route = last.route
        if self.voyage and last and self.voyage.order.voyage_id == last.order.voyage_id:
            self.voyage.plan, self.voyage.via_passed_s = last.plan, last.via_passed_s
            return []
        return self.clear(VOYAGE_ALERTS, "The voyage has ended.")

    def reply(self, message: Message) -> list[Message]:
        """Takes an answer to an advice or an alert. Only its caps concern the worker."""
        reply = decode_input(message.value or b"", Reply)
        now = self.now + timedelta(seconds=self.silence.quiet_s)
        if self.caps.take(reply, now) and self.voyage and not self.voyage.over:
            self.revise()
        return []

    def report(self, message: Message, weather: WeatherSource, settings: Settings) -> list[Message]:
        """Takes telemetry, or holds it until there is a ship file."""
        self.silence.quiet_s = 0.0
        logbook = self.logbook
        if self.ship is None or logbook is None:
            self.held.append(message)
            self.held_bytes += len(message.value or b"")
            return []
        before_s = logbook.clock.now_s
        outputs = self.publish(logbook.enter(message, weather, settings.max_age_s))
        if before_s is not None and (now_s := logbook.clock.now_s) is not None:
            self.silence.heard(now_s - before_s)
            if now_s < before_s:
                self.corrections += 1
                self.revise()
        track = logbook.twin.track
        if track.false_since_s is not None:
            self.undo_progress(track.false_since_s)
            track.false_since_s = None
        if self.alerts.by_kind or logbook.clock.late_run:
            outputs += self._review_feed(logbook, settings)
        return outputs

    def _review_feed(self, logbook: Logbook, settings: Settings) -> list[Message]:
        outputs = self.clear(["silence"], "The ship is reporting again.")
        if logbook.resending.awaited_s is None:
            outputs += self.clear(["resend_log"], "The log has been taken again.")
        if logbook.clock.late_run is None:
            return outputs + self.clear(["clock"], "The ship's dates can be believed again.")
        if (misdated_s := logbook.misdated_s(settings.max_age_s)) is None:
            return outputs
        text = (
            f"Samples keep coming dated {utc(misdated_s):%Y-%m-%d}, after ones of "
            f"{self.now:%Y-%m-%d}, and are rejected. Set the clock on board, or retract the later."
        )
        return outputs + self.alert("clock", True, text)

    def tick(self, elapsed_s: float, settings: Settings) -> list[Message]:
        """Counts real time that has passed, and notices silence."""
        self.silence.quiet_s += elapsed_s
        if self.held and self.silence.quiet_s > MAX_HOLD_S:
            return self.refuse_held(f"within {MAX_HOLD_S / DAY_S:g} days")
        if self.ship is None or self.logbook is None or self.logbook.clock.now_s is None:
            return []
        self.logbook.clock.tick(elapsed_s)
        least_s = max(settings.silence_s, MISSED_REPORTS * self.logbook.clock.cadence_s)
        if self.silence.quiet_s < self.silence.limit_s(least_s):
            return []
        text = f"No telemetry since {self.now:%Y-%m-%d %H:%M} UTC. Advice will not be renewed."
        return self.alert("silence", True, text)

    def refuse_held(self, when: str) -> list[Message]:
        """Rejects the telemetry that was waiting for a ship file."""
        held, self.held, self.held_bytes = self.held, [], 0
        return [rejected(m, f"no ship file for {self.ship_id!r} came {when}") for m in held]

    def revise(self) -> None:
        """Calls for new advice at once, and drops any that is being worked out."""
        self.revision += 1
        if self.voyage is not None:
            self.voyage.revision = self.revision

    def undo_progress(self, start_s: float, end_s: float = float("inf")) -> None:
        """Takes back the waypoints and the arrival that rest on the positions of a span."""
        if self.voyage and (self.voyage.undo_progress(start_s, end_s) or not self.voyage.over):
            self.revise()

    def _tell_twin_of_voyage(self) -> None:
        if self.logbook is None:
            return
        if self.voyage is None:
            self.logbook.twin.begin_voyage(None, None)
        else:
            order = self.voyage.order
            self.logbook.twin.begin_voyage(
                order.voyage_id, order.eu_ets_share, port_of(order.destination)
            )

    def publish(self, outputs: Iterable[LogEntry]) -> list[Message]:
        """Encodes a twin's states and changed alerts as messages, and passes rejections on."""
        messages = []
        for output in outputs:
            if isinstance(output, TwinState):
                messages.append(twin_state(output, self.corrections))
            elif isinstance(output, Alert):
                messages += self.alerts.update(output)
            else:
                messages.append(output)
        return messages

    def alert(self, kind: str, active: bool, text: str) -> list[Message]:
        """Raises or clears an alert, and returns its message, or nothing if it is so already."""
        return self.alerts.set(kind, active, text, self.now)

    def clear(self, kinds: Iterable[str], text: str) -> list[Message]:
        """Clears those of these alerts that are raised, and returns a message for each."""
        return self.alerts.clear(kinds, text, self.now)
