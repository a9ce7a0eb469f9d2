"""A worker's figures, kept for Prometheus and summed up for the health topic."""

import time
from collections.abc import Iterable, Sequence

import numpy as np
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from stream.core.health import Health
from stream.core.message import REJECTED, Message
from stream.core.solving import NoSolution, Solution
from twin.units import utc

SOLVE_BUCKETS_S = (0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60)


class Metrics:
    """The counters and gauges of one worker, in a Prometheus registry."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.inputs = self._counter("inputs", "Ship files, orders and telemetry messages read")
        self.rejections = self._counter("rejections", "Messages refused")
        self.fallbacks = self._counter("fallbacks", "Solves that ended in degraded advice, or none")
        self.solver_failures = self._counter("solver_failures", "SolverProcess processes replaced")
        self.expired = self._counter("expired", "Records deleted by Kafka before they were read")
        self.lag = self._gauge("lag", "Input and inbox records that wait for this worker")
        self.ships = self._gauge("ships", "Ships that this worker holds")
        self.advice_owed = self._gauge("advice_owed", "Ships that wait for a solver")
        self.forecast_age = self._gauge("forecast_age_seconds", "Since the newest cycle's issue")
        self.forecast_age.set(np.nan)
        self._outputs = Counter(
            "shiptwin_outputs", "Messages published", ["topic"], registry=self.registry
        )
        self._solve_time = Histogram(
            "shiptwin_solve_seconds", "One solve", buckets=SOLVE_BUCKETS_S, registry=self.registry
        )
        self._solves_s: list[float] = []
        self._reported: dict[str, int] = {}
        self._reported_s = time.time()

    def _counter(self, name: str, meaning: str) -> Counter:
        return Counter(f"shiptwin_{name}", meaning, registry=self.registry)

    def _gauge(self, name: str, meaning: str) -> Gauge:
        return Gauge(f"shiptwin_{name}", meaning, registry=self.registry)

    def count(self, outputs: Iterable[Message]) -> None:
        """Counts messages that are about to be published."""
        for message in outputs:
            self._outputs.labels(message.topic).inc()
            if message.topic == REJECTED:
                self.rejections.inc()

    def solved(self, took_s: float) -> None:
        """Records how long one solve took."""
        self._solve_time.observe(took_s)
        self._solves_s.append(took_s)

    def answered(self, result: Solution | NoSolution) -> None:
        """Counts a fallback if the solve gave no solution, or degraded advice."""
        if isinstance(result, NoSolution) or "degraded" in result.advice.statuses:
            self.fallbacks.inc()

    def health(
        self, worker: str, not_ready: str | None = None, warnings: Sequence[str] = ()
    ) -> Health:
        """A health report of the counts and solve times since the last call."""
        now = {sample.name: sample.value for m in self.registry.collect() for sample in m.samples}
        counters = ("inputs", "rejections", "fallbacks", "expired")
        totals = {name: int(now[f"shiptwin_{name}_total"]) for name in counters}
        since = {name: total - self._reported.get(name, 0) for name, total in totals.items()}
        p50_s, p99_s = np.percentile(self._solves_s or [np.nan], [50, 99]).round(4).tolist()
        age_s, now_s = now["shiptwin_forecast_age_seconds"], time.time()
        health = Health(
            worker=worker,
            as_of=utc(int(now_s)),  # rounded up, it would be missed by a query that ends now
            interval_s=round(now_s - self._reported_s, 1),
            ships=int(now["shiptwin_ships"]),
            lag=int(now["shiptwin_lag"]),
            solves=len(self._solves_s),
            solve_p50_s=p50_s if self._solves_s else None,
            solve_p99_s=p99_s if self._solves_s else None,
            forecast_age_s=None if np.isnan(age_s) else round(age_s),
            inputs=since["inputs"],
            rejections=since["rejections"],
            fallbacks=since["fallbacks"],
            expired=since["expired"],
            not_ready=not_ready,
            warnings=tuple(warnings),
        )
        self._solves_s, self._reported, self._reported_s = [], totals, now_s
        return health
