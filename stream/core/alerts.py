"""One ship's active alerts, and the messages that keep subscribers in step with them."""

from collections.abc import Iterable, Set
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from stream.core.message import ALERTS, Message
from stream.core.outputs import outgoing
from twin.alert import Alert, Severity

_CRITICAL = ("heavy_weather", "no_advice")


def severity_of(kind: str) -> Severity:
    """The severity of this kind of alert: critical for a few, and otherwise a warning."""
    return "critical" if kind in _CRITICAL else "warning"


class ActiveAlerts(Struct):
    """The alerts that stand raised for one ship. Each change returns the message to publish."""

    ship_id: str = ""
    by_kind: dict[str, Alert] = {}
    # These two keep message ids apart where the kind, the state and the ship's time are the same.
    changes: dict[str, int] = {}
    epoch: int = 0

    def __contains__(self, kind: str) -> bool:
        return kind in self.by_kind

    def update(self, alert: Alert) -> list[Message]:
        """Records an alert, and returns its message unless it changes nothing."""
        if (alert.state == "raised") == (alert.kind in self.by_kind):
            return []
        if self.by_kind.pop(alert.kind, None) is None:
            self.by_kind[alert.kind] = alert
        return [self._message(alert)]

    def set(self, kind: str, active: bool, text: str, as_of: datetime) -> list[Message]:
        """Raises or clears an alert, and returns its message unless it changes nothing."""
        return self.update(self._alert(kind, active, text, as_of))

    def clear(self, kinds: Iterable[str], text: str, as_of: datetime) -> list[Message]:
        """Clears those of `kinds` that are raised, and returns a message for each."""
        active = [kind for kind in kinds if kind in self.by_kind]
        return [message for kind in active for message in self.set(kind, False, text, as_of)]

    def restate(self, published: Set[str], as_of: datetime, epoch: int) -> list[Message]:
        """The messages that turn the `published` kinds into the active ones.

        Subscribers drop an id that they have seen, so these and all later alerts get new ids
        from `epoch`, which must never have been used for this ship.
        """
        if published == self.by_kind.keys():
            return []
        self.epoch = epoch
        text = "This alert no longer holds."
        ended = sorted(published - self.by_kind.keys())
        alerts = [self._alert(kind, False, text, as_of) for kind in ended]
        alerts += [replace(a, as_of=as_of) for k, a in self.by_kind.items() if k not in published]
        return [self._message(alert) for alert in alerts]

    def _alert(self, kind: str, active: bool, text: str, as_of: datetime) -> Alert:
        return Alert(
            ship_id=self.ship_id,
            as_of=as_of,
            kind=kind,
            state="raised" if active else "cleared",
            severity=severity_of(kind),
            message=text,
        )

    def _message(self, alert: Alert) -> Message:
        count = self.changes[alert.kind] = self.changes.get(alert.kind, 0) + 1
        identity = (alert.as_of, alert.kind, alert.state, count, self.epoch)
        return outgoing(ALERTS, self.ship_id, alert, *identity)
