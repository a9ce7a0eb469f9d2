"""What a worker says of itself, for dashboards that read no Prometheus."""

from twin.wire import Moment, Outgoing


class Health(Outgoing, frozen=True, kw_only=True):
    """A worker's report on `service.health`: its lag, counts, solve times and warnings.

    Counts and solve times are of the `interval_s` before `as_of`, which is wall-clock time.
    """

    worker: str  # the host's name and the port of its /metrics
    as_of: Moment
    interval_s: float
    ships: int
    lag: int  # records that wait to be read
    inputs: int
    solves: int
    rejections: int
    fallbacks: int
    solve_p50_s: float | None
    solve_p99_s: float | None
    forecast_age_s: float | None  # since the newest cycle was issued
    not_ready: str | None = None  # what /readyz gives as its reason, such as a stall
    warnings: tuple[str, ...] = ()  # what needs mending, though the worker runs
    expired: int = 0  # records that Kafka deleted before they were read
