"""Every fault at once: the totals stay a plain sum of the distinct samples that are truly dated."""

from itertools import pairwise

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from tests.stream.core.replays import DAY, Service, plain
from tests.traffic import command

MINUTES = st.integers(1, 50)
BRIDGED_MIN = 90


def plain_sum_t(flows_kg_h):
    """The trapezoid rule over the minutes that have a sample."""
    minutes = sorted(flows_kg_h)
    steps = [(a, b) for a, b in pairwise(minutes) if b - a <= BRIDGED_MIN]
    return sum((flows_kg_h[a] + flows_kg_h[b]) / 2 * (b - a) for a, b in steps) / 60_000


class Books(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.service, self.minute = Service(), 0
        self.counted = {}  # the true samples that the service has had, by minute
        self.delayed = []
        self.commands = 0
        self.sail(120)

    def next_samples(self, count, **changes):
        """The flow is steady within each ten minutes, where the docs promise the plain sum."""
        minutes, self.minute = range(self.minute, self.minute + count), self.minute + count
        flow = {m: 400 + 7 * (m // 10 % 23) + m % 2 * 1e-3 for m in minutes}
        return {m: plain(m, fuel_kg_h=flow[m], **changes) for m in minutes}

    @rule(count=MINUTES)
    def sail(self, count):
        samples = self.next_samples(count)
        self.service.live(samples.values())
        self.counted |= samples

    @rule(count=st.integers(1, 200), lost=st.booleans())
    def lose_the_link(self, count, lost):
        samples = self.next_samples(count)
        self.delayed += [] if lost else [samples]
        self.service.send(60 * count)
        self.sail(1)

    @precondition(lambda self: self.delayed)
    @rule(data=st.data())
    def send_a_backlog(self, data):
        samples = self.delayed.pop(data.draw(st.integers(0, len(self.delayed) - 1)))
        self.service.send(data.draw(st.permutations(list(samples.values()))))
        self.counted |= samples

    @rule(data=st.data(), count=MINUTES, slowly=st.booleans())
    def repeat(self, data, count, slowly):
        first = data.draw(st.integers(0, max(len(self.counted) - 1, 0)))
        samples = [self.counted[m] for m in sorted(self.counted)[first : first + count]]
        self.service.live(samples) if slowly else self.service.send(*samples)

    @rule(count=MINUTES, lag=st.integers(1, 100))
    def hear_only_a_lagging_feed(self, count, lag):
        first = self.minute - lag - 0.5
        self.delayed.append(self.next_samples(count))
        self.service.live(plain(first + n, fuel_kg_h=None) for n in range(count))
        self.sail(1)

    @rule(count=MINUTES, shift=st.sampled_from([-7168 * DAY, -9 * DAY, 5 * DAY, 7168 * DAY]))
    def misdate(self, count, shift):
        true = self.next_samples(count)
        false = [each | {"time": plain(m + shift)["time"]} for m, each in true.items()]
        self.service.live(false)
        self.sail(1)

    @rule(count=MINUTES)
    def report_false_positions(self, count):
        samples = self.next_samples(count, lat=-20)
        self.service.live(samples.values())
        self.counted |= samples
        self.sail(12)

    @rule(data=st.data(), windows=st.integers(1, 15), resend=st.booleans())
    def retract(self, data, windows, resend):
        first = 10 * data.draw(st.integers(0, self.minute // 10))
        span, self.commands = range(first, first + 10 * windows), self.commands + 1
        self.service.send(command("retract", "A", str(self.commands), (span.start, span.stop)))
        gone = {m: self.counted.pop(m) for m in span if m in self.counted}
        self.delayed += [gone] if gone and resend else []
        self.sail(3)

    @rule()
    def restart(self):
        self.service.restart()

    @invariant()
    def the_totals_are_the_plain_sum(self):
        state = self.service.state
        expected_t = plain_sum_t({m: each["fuel_kg_h"] for m, each in self.counted.items()})
        assert state["fuel_used_t"] == pytest.approx(expected_t, abs=1e-4)
        assert state["year"]["fuel_t"] == pytest.approx(expected_t, abs=2e-4)
        assert not any(
            "failed" in reason or "other values" in reason for reason in self.service.reasons
        )


TestBooks = Books.TestCase
TestBooks.settings = settings(max_examples=40, stateful_step_count=25)
