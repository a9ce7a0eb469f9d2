"""One voyage of one ship, gathered from the messages that were about it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from control.advice import Advice
from control.order import Order
from stream.core.message import ADVICE, ALERTS, REGISTRY, TWIN, VOYAGES, Message
from stream.shore.decoded import ShipDirectory, decode_output
from twin.alert import Alert
from twin.errors import InputError
from twin.state import Account, TwinState

TOPICS = (REGISTRY, VOYAGES, ADVICE, TWIN, ALERTS)


@dataclass(frozen=True)
class VoyageRecord:
    """The messages about one voyage, in time order with no repeats, up to any arrival."""

    ship_id: str
    name: str
    voyage_id: str
    order: Order | None  # Kafka keeps only a ship's last order for long
    advice: list[Advice]
    states: list[TwinState]
    alerts: list[Alert]

    @property
    def arrival(self) -> datetime | None:
        """The time of the advice that says that she has arrived, or None if she has not."""
        return self.advice[-1].as_of if self.advice[-1].status == "arrived" else None

    @property
    def account(self) -> Account | None:
        """The voyage's fuel and carbon totals in the last twin state, or None."""
        return self.states[-1].voyage if self.states else None


class VoyageCollector:
    """Collects one ship's messages, in any order of topics, into voyage records."""

    def __init__(self, ship_id: str) -> None:
        self._ship_id = ship_id
        self._directory = ShipDirectory()
        self._name = ship_id
        self._orders: dict[str, Order] = {}
        self._advice: dict[tuple[str, datetime], Advice] = {}
        self._states: dict[datetime, TwinState] = {}
        self._alerts: dict[tuple[datetime, str, str], Alert] = {}
        self._advised: set[str] = set()

    def take(self, messages: Iterable[Message]) -> None:
        """Keeps the ship's name, orders, advice, twin states and alerts among these messages."""
        for message in messages:
            if message.topic in (REGISTRY, VOYAGES):
                self._directory.take(message)
                if self._directory.ships.get(self._ship_id):
                    self._name = self._directory.name(self._ship_id)
                if order := self._directory.orders.get(self._ship_id):
                    self._orders[order.voyage_id] = order
            elif message.topic in TOPICS and message.key == self._ship_id:
                match decode_output(message):
                    case Advice() as advice:
                        self._advice[advice.voyage_id, advice.as_of] = advice
                    case TwinState() as state:
                        self._states[state.as_of] = state
                    case Alert() as alert:
                        self._alerts[alert.as_of, alert.kind, alert.state] = alert
            elif message.topic == ADVICE and message.key:
                self._advised.add(message.key)

    def voyage_ids(self) -> list[str]:
        """The voyages that have advice, oldest first."""
        return list(dict.fromkeys(name for name, _ in sorted(self._advice, key=lambda key: key[1])))

    def voyage(self, voyage_id: str | None = None) -> VoyageRecord:
        """The record of that voyage, or else of the last. Raises InputError if it has no advice."""
        voyages = [name for name, _ in sorted(self._advice, key=lambda key: key[1])]
        if not voyages:
            others = f": there is for {_some(self._advised)}" if self._advised else ""
            raise InputError(f"there is no advice for ship {self._ship_id!r}{others}")
        voyage_id = voyage_id or voyages[-1]
        if voyage_id not in voyages:
            raise InputError(f"no advice for voyage {voyage_id!r}: there is for {_some(voyages)}")
        advice = [self._advice[key] for key in sorted(self._advice) if key[0] == voyage_id]
        while len(advice) > 1 and advice[-2].status == advice[-1].status == "arrived":
            advice.pop()
        states = [self._states[time] for time in sorted(self._states)]
        states = [s for s in states if s.voyage and s.voyage.voyage_id == voyage_id]
        end = max([advice[-1].as_of, *(state.as_of for state in states)])
        if advice[-1].status == "arrived":
            # The twin's account runs on in port, until the next order: stop at the arrival.
            end = min((s.as_of for s in states if s.as_of >= advice[-1].as_of), default=end)
        return VoyageRecord(
            self._ship_id,
            self._name,
            voyage_id,
            self._orders.get(voyage_id),
            advice,
            [state for state in states if state.as_of <= end],
            [self._alerts[k] for k in sorted(self._alerts) if advice[0].as_of <= k[0] <= end],
        )


def _some(names: Iterable[str]) -> str:
    return ", ".join(map(repr, sorted(set(names))[:10]))
