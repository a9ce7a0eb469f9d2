"""A condition that someone should know about, told once as it starts and once as it ends."""

from typing import Literal

from twin.wire import Moment, Outgoing

Severity = Literal["info", "warning", "critical"]


class Alert(Outgoing, frozen=True, kw_only=True):
    """The message that a condition of one ship was raised or cleared."""

    ship_id: str
    as_of: Moment
    kind: str
    state: Literal["raised", "cleared"]
    severity: Severity
    message: str
