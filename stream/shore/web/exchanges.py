"""What people have answered about one ship, and which of her inputs the service has refused."""

import math
from collections import deque
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import msgspec

from stream.core.outputs import Rejection
from stream.core.reply import Reply
from twin.units import DAY_S, utc

SHOWN = 3  # of each
SHOWN_FOR_S = DAY_S


class Refused(msgspec.Struct, frozen=True):
    """When an input was rejected, on which topic, and why."""

    time: datetime  # by the wall clock
    topic: str
    reason: str


@dataclass
class Exchanges:
    """One ship's newest replies and rejections, each with the wall-clock time of its publishing."""

    replies: deque[tuple[float, Reply]] = field(default_factory=lambda: deque(maxlen=SHOWN))
    acknowledged: dict[str, tuple[float, Reply]] = field(default_factory=dict)  # by alert kind
    refused: deque[Refused] = field(default_factory=lambda: deque(maxlen=SHOWN))

    def take_reply(self, reply: Reply, published_s: float) -> None:
        """Keeps an acknowledgement by its alert's kind, or else an answer to an advice."""
        if reply.alert_kind:
            self.acknowledged[reply.alert_kind] = published_s, reply
        elif all(reply != earlier for _, earlier in self.replies):
            self.replies.appendleft((published_s, reply))

    def take_rejection(self, rejection: Rejection, published_s: float) -> None:
        """Keeps a rejection's time, topic and reason, unless it has them already."""
        refused = Refused(utc(published_s), rejection.topic, rejection.reason)
        if refused not in self.refused:
            self.refused.appendleft(refused)

    def answer_to(self, advice_id: str) -> Reply | None:
        """The newest kept reply to the advice with this message id, or None."""
        return next((reply for _, reply in self.replies if reply.advice_id == advice_id), None)

    def acknowledgements(self, raised_s: dict[str, float]) -> dict[str, str]:
        """Who acknowledged each raised alert, by its kind.

        `raised_s` gives the wall-clock time at which each kind was raised. An earlier
        acknowledgement does not count.
        """
        return {
            kind: reply.by
            for kind, (published_s, reply) in self.acknowledged.items()
            if published_s >= raised_s.get(kind, math.inf)
        }

    def details(self, wall_s: float) -> dict[str, Any]:
        """The last day's `replies` and `rejections`, up to three of each, newest first."""
        since_s = wall_s - SHOWN_FOR_S
        return {
            "replies": [
                msgspec.structs.replace(reply, time=reply.time or utc(published_s))
                for published_s, reply in self.replies
                if published_s > since_s
            ],
            "rejections": [each for each in self.refused if each.time.timestamp() > since_s],
        }
