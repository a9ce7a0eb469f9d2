"""The state of the whole fleet, built from the bus: which ships need attention, and why."""

import logging
import math
from datetime import datetime
from typing import Any, Literal

from msgspec import Struct

from control.advice import Advice, Status
from stream.core.intake import admit, decode_input
from stream.core.message import (
    ADVICE,
    ALERTS,
    HEALTH,
    REGISTRY,
    REJECTED,
    REPLIES,
    TELEMETRY,
    TWIN,
    VOYAGES,
    Message,
)
from stream.core.outputs import Rejection
from stream.core.reply import Reply
from stream.shore.decoded import ShipDirectory, accepted_samples, decode_output, late_h
from stream.shore.web.exchanges import Exchanges
from stream.shore.web.history import ShipHistory
from twin.alert import Alert
from twin.errors import InputError
from twin.state import TwinState
from twin.units import HOUR_S, utc

log = logging.getLogger(__name__)

TOPICS = (REGISTRY, VOYAGES, ADVICE, TWIN, ALERTS, REPLIES)
FRESH_S = HOUR_S  # for a ship with no advice in force: as long as advice would last
Attention = Literal["critical", "warning", "notice", "none"]
_ATTENTION: tuple[Attention, ...] = ("critical", "warning", "notice", "none")
# These last for months, and need no action today.
_SLOW_ALERTS = ("fouling", "engine_wear")
_NO_ADVICE_IN_FORCE = ("waiting", "idle", "arrived")


class ShipSummary(Struct, frozen=True, kw_only=True):
    """One ship's status, as /api/ships gives it."""

    ship_id: str
    name: str
    # `waiting` has an order and no advice for it yet. `idle` has no order.
    status: Status | Literal["waiting", "idle"]
    attention: Attention
    stale: bool
    recording: bool  # the ship's clock is far behind the real one
    as_of: datetime | None  # the ship's time when it was last heard
    age_s: float | None
    lat: float | None
    lon: float | None
    heading_deg: float | None
    late_h: float | None  # the median ETA, after the deadline
    alerts: list[Alert]
    acknowledged: dict[str, str] = {}  # for each such alert's kind, by whom
    answer: Reply | None = None  # to the latest advice
    advice: Advice | None  # the latest, even if its voyage has ended

    @property
    def under_way(self) -> bool:
        """Whether the ship's status is one with an advice in force."""
        return self.status not in _NO_ADVICE_IN_FORCE


class FleetView:
    """Every ship's latest messages and history, as the page shows them."""

    def __init__(self) -> None:
        self.directory = ShipDirectory()
        self.histories: dict[str, ShipHistory] = {}
        self.exchanges: dict[str, Exchanges] = {}  # apart, since a reply alone makes no ship
        self.worker_heard_s = -math.inf  # when a worker last published its health

    def take(self, message: Message, published_s: float) -> None:
        """Takes a message of any topic. `published_s` is wall-clock time."""
        if message.topic in (REGISTRY, VOYAGES):
            for ship_id in self.directory.take(message, published_s):
                self._history(ship_id)
        elif message.topic == HEALTH:
            self.worker_heard_s = max(self.worker_heard_s, published_s)
        elif message.topic == TELEMETRY:
            self._take_telemetry(message, published_s)
        elif message.topic == REPLIES:
            for ship_id, admitted in admit(message)[0]:
                reply = decode_input(admitted.value or b"", Reply)
                self._exchanges(ship_id).take_reply(reply, published_s)
        elif message.topic in (*TOPICS, REJECTED):
            try:
                value = decode_output(message)
            except InputError as error:
                log.warning("%s", error)
                return
            if isinstance(value, Advice | TwinState | Alert):
                self._history(value.ship_id).take(value, message.partition, published_s)
            elif isinstance(value, Rejection) and value.key in self.histories:
                self._exchanges(value.key).take_rejection(value, published_s)

    def inherit(self, older: "FleetView") -> None:
        """Copies from an older view what is not read again when this one is rebuilt.

        That is the workers' last heartbeat, the rejections and the positions in raw telemetry.
        """
        self.worker_heard_s = older.worker_heard_s
        for ship_id, history in older.histories.items():
            self._exchanges(ship_id).refused = older._exchanges(ship_id).refused
            if ship_id in self.histories:
                self.histories[ship_id].reported = history.reported

    def _exchanges(self, ship_id: str) -> Exchanges:
        return self.exchanges.setdefault(ship_id, Exchanges())

    def _take_telemetry(self, message: Message, published_s: float) -> None:
        """Shows the ships that have a ship file or an order, and no twin state or advice yet."""

        def is_new(ship_id: str) -> bool:
            history = self.histories.get(ship_id)
            return history is not None and not (history.twin.value or history.advice.value)

        if message.key not in self.histories or is_new(message.key):  # or else, save the decoding
            for sample in accepted_samples(message):
                if is_new(sample.ship_id):
                    self.histories[sample.ship_id].take_sample(sample, published_s)

    def _history(self, ship_id: str) -> ShipHistory:
        if ship_id not in self.histories:
            self.histories[ship_id] = ShipHistory()
        return self.histories[ship_id]

    def shows(self, ship_id: str) -> bool:
        """Whether the ship is known, and her ship file has not been withdrawn."""
        withdrawn = ship_id in self.directory.ships and self.directory.ships[ship_id] is None
        return ship_id in self.histories and not withdrawn

    def fleet(self, wall_s: float) -> list[ShipSummary]:
        """Every ship's summary at the wall-clock time `wall_s`, the most urgent first."""
        ships = [self.summary(ship_id, wall_s) for ship_id in self.histories if self.shows(ship_id)]
        return sorted(ships, key=_urgency)

    def summary(self, ship_id: str, wall_s: float) -> ShipSummary:
        """One ship's summary at the wall-clock time `wall_s`."""
        history = self.histories[ship_id]
        advice, twin, alerts = history.advice.value, history.twin.value, history.raised
        as_of_s, now_s, position = history.as_of_s, history.now_s(wall_s), history.position
        status = self._status(ship_id, advice)
        order = self.directory.order_for(advice) if advice else None
        heading_deg = twin.window.heading_deg if twin else None
        expired = as_of_s is not None and now_s > as_of_s + FRESH_S
        under_way = status not in _NO_ADVICE_IN_FORCE
        if advice and under_way:
            expired = history.advice_expired(wall_s)
            heading_deg = advice.heading_deg if heading_deg is None else heading_deg
        stale = any(alert.kind == "silence" for alert in alerts) or expired
        exchanges = self._exchanges(ship_id)
        raised_s = {alert.kind: history.alerts_published_s.get(alert.kind, 0.0) for alert in alerts}
        acknowledged = exchanges.acknowledgements(raised_s)
        answer = exchanges.answer_to(advice.message_id) if advice and under_way else None
        unfollowed = (stale and under_way) or (answer is not None and answer.answer == "declined")
        return ShipSummary(
            ship_id=ship_id,
            name=self.directory.name(ship_id),
            status=status,
            attention=_attention(
                status, unfollowed, [a for a in alerts if a.kind not in acknowledged]
            ),
            stale=stale,
            recording=history.recording,
            as_of=None if as_of_s is None else utc(as_of_s),
            age_s=None if as_of_s is None else round(now_s - as_of_s),
            lat=position.lat if position else None,
            lon=position.lon if position else None,
            heading_deg=heading_deg,
            late_h=round(late_h(advice, order.arrive_by)[1], 2)
            if advice and order and order.arrive_by
            else None,
            alerts=alerts,
            acknowledged=acknowledged,
            answer=answer,
            advice=advice,
        )

    def _status(self, ship_id: str, advice: Advice | None) -> Status | Literal["waiting", "idle"]:
        if advice and (ship_id not in self.directory.orders or self.directory.order_for(advice)):
            return advice.status
        return "waiting" if self.directory.orders.get(ship_id) else "idle"

    def details(self, ship_id: str) -> dict[str, Any]:
        """The fields that /api/ships/ID adds to a ship's summary."""
        history = self.histories[ship_id]
        return {
            "ship": self.directory.ships.get(ship_id),
            "order": self.directory.orders.get(ship_id),
            "twin": history.twin.value,
            "track": [{"time": utc(at), "lat": lat, "lon": lon} for at, lat, lon in history.track],
            "eta_history": [
                dict(zip(("as_of", "p05", "p50", "p95"), map(utc, row), strict=True))
                for row in history.etas
            ],
        }


def _attention(status: str, unfollowed: bool, alerts: list[Alert]) -> Attention:
    severities = {alert.severity for alert in alerts if alert.kind not in _SLOW_ALERTS}
    if status == "unsafe" or "critical" in severities:
        return "critical"
    if status in ("late", "degraded") or unfollowed or "warning" in severities:
        return "warning"
    return "notice" if alerts else "none"


def reason_for_attention(ship: ShipSummary) -> str | None:
    """One sentence on why a ship needs attention. None if she doesn't, or is stale."""
    if ship.stale or ship.attention not in ("critical", "warning"):
        return None
    pressing = [
        alert for alert in ship.alerts if alert.kind not in (*_SLOW_ALERTS, *ship.acknowledged)
    ]
    reasons = [alert.message for alert in pressing if alert.severity == "critical"]
    if ship.advice and ship.status in ("unsafe", "late", "degraded"):
        reasons += ship.advice.reasons
    reasons += [alert.message for alert in pressing if alert.severity == "warning"]
    if ship.answer and ship.answer.answer == "declined":
        reasons.append(f"The bridge declined the advice. {ship.answer.note}".strip())
    return next(iter(reasons), None)


def _urgency(ship: ShipSummary) -> tuple[int, float, bool, str, str]:
    overdue_h = max(ship.late_h or 0, 0) if ship.status == "late" else -1
    resting = ship.status in ("arrived", "idle")
    return _ATTENTION.index(ship.attention), -overdue_h, resting, ship.name.casefold(), ship.ship_id
