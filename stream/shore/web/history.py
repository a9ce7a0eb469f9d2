"""One ship's latest messages, track and ETAs. Messages may repeat, and her clock may go back."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from control.advice import Advice
from twin.alert import Alert
from twin.sample import Sample
from twin.state import TwinState
from twin.units import DAY_S, HOUR_S

REMEMBERED_IDS = 32
TRACK_STEP_S = HOUR_S / 2
MAX_TRACK_POINTS = 480  # ten days
MAX_ETAS = 240
ADVICE_PAUSE_S = 30.0  # of real time, which is longer than a solve
# A ship whose clock is further behind than this is a recording. The service refuses older samples.
RECORDING_S = 7 * DAY_S

Output = TypeVar("Output", Advice, TwinState, Alert)


class LatestMessage(Generic[Output]):
    """The newest message of one kind for one ship, with repeats dropped.

    After a crash, a worker publishes some messages again under the same ids. An older time under
    a new id means that the ship's clock was set back, unless it comes from another partition:
    then it dates from before the fleet was cut into more shards.
    """

    def __init__(self) -> None:
        self.value: Output | None = None
        self._ids: deque[str] = deque(maxlen=REMEMBERED_IDS)
        self._partition = 0

    def take(self, value: Output, partition: int) -> bool:
        """Keeps `value` unless it is a repeat or outdated, and returns whether it did."""
        if self.value and partition != self._partition and value.as_of < self.value.as_of:
            return False
        if not value.message_id or value.message_id not in self._ids:
            self._ids.append(value.message_id)
        elif self.value is not None and value.as_of <= self.value.as_of:
            return False
        self.value, self._partition = value, partition
        return True


class TrackPoint(NamedTuple):
    """A ship's position in degrees at a POSIX time."""

    time_s: float
    lat: float
    lon: float


class EtaRecord(NamedTuple):
    """An advice's time and its ETA quantiles, as POSIX seconds."""

    time_s: float
    p05_s: float
    p50_s: float
    p95_s: float


Row = TypeVar("Row", TrackPoint, EtaRecord)


def _append_thinned(rows: deque[Row], row: Row) -> None:
    """Appends `row`, keeping one row for each half hour. Rows dated after it are dropped."""
    while rows and rows[-1].time_s >= row.time_s:
        rows.pop()
    if len(rows) > 1 and rows[-1].time_s - rows[-2].time_s < TRACK_STEP_S:
        rows.pop()
    rows.append(row)


@dataclass
class ShipHistory:
    """What the page keeps of one ship."""

    advice: LatestMessage[Advice] = field(default_factory=LatestMessage)
    twin: LatestMessage[TwinState] = field(default_factory=LatestMessage)
    alerts: dict[str, LatestMessage[Alert]] = field(default_factory=dict)
    track: deque[TrackPoint] = field(default_factory=lambda: deque(maxlen=MAX_TRACK_POINTS))
    etas: deque[EtaRecord] = field(default_factory=lambda: deque(maxlen=MAX_ETAS))
    # For each kind of message: the ship's time in the last one, and when it was published.
    heard: dict[type, tuple[float, float]] = field(default_factory=dict)
    advice_published_s: float = 0.0
    alerts_published_s: dict[str, float] = field(default_factory=dict)
    reported: TrackPoint | None = None  # from her own telemetry, until the twin gives a position

    def take_sample(self, sample: Sample, published_s: float) -> None:
        """Notes a raw sample's time and position, to show a ship that has no twin state yet."""
        time_s = sample.time.timestamp()
        if time_s <= self.heard.get(Sample, (-math.inf,))[0] or time_s > published_s + HOUR_S:
            return
        self.heard[Sample] = time_s, published_s
        lat, lon = sample.lat, sample.lon
        if lat is not None and lon is not None and abs(lat) <= 90 and abs(lon) <= 360:
            self.reported = TrackPoint(time_s, lat, lon)

    def take(self, value: Advice | TwinState | Alert, partition: int, published_s: float) -> None:
        """Keeps an advice, twin state or alert unless it is a repeat or outdated.

        It also extends the ETA history or the track.
        """
        time_s = value.as_of.timestamp()
        if isinstance(value, Alert):
            if self.alerts.setdefault(value.kind, LatestMessage()).take(value, partition):
                self.alerts_published_s[value.kind] = published_s
            return
        if isinstance(value, Advice):
            last = self.advice.value
            if not self.advice.take(value, partition):
                return
            self.advice_published_s = published_s
            if last and last.voyage_id != value.voyage_id:
                self.etas.clear()
            band = value.eta.p05, value.eta.p50, value.eta.p95
            _append_thinned(self.etas, EtaRecord(time_s, *(time.timestamp() for time in band)))
        elif not self.twin.take(value, partition):
            return
        elif value.lat is not None and value.lon is not None:
            _append_thinned(self.track, TrackPoint(time_s, value.lat, value.lon))
        self.heard.pop(Sample, None)
        # A new forecast can bring new advice for an old position, which is no new report from her.
        if self.heard.get(type(value), (None,))[0] != time_s:
            self.heard[type(value)] = time_s, published_s

    @property
    def position(self) -> TrackPoint | None:
        """The newest position in a twin state or an advice, or else in a sample, or else None."""
        marks = [self.track[-1]] if self.track else []
        if (advice := self.advice.value) and advice.route:
            marks.append(
                TrackPoint(advice.as_of.timestamp(), advice.route[0].lat, advice.route[0].lon)
            )
        return max(marks, default=self.reported)

    @property
    def raised(self) -> list[Alert]:
        """The alerts that are raised now."""
        alerts = (self.alerts[kind].value for kind in sorted(self.alerts))
        told = [alert for alert in alerts if alert and alert.state == "raised"]
        twin = self.twin.value
        if twin is None:
            return told
        # Fouling lasts for longer than Kafka keeps the alert. The twin's state still names it.
        return told + [
            Alert(
                ship_id=twin.ship_id,
                as_of=twin.as_of,
                kind=kind,
                state="raised",
                severity="warning",
                message="It was raised before the oldest alert that the bus still holds.",
            )
            for kind in twin.alerts
            if kind not in self.alerts
        ]

    @property
    def as_of_s(self) -> float | None:
        """The POSIX time, by the ship's clock, of her newest message. None if there is none."""
        return max((time_s for time_s, _ in self.heard.values()), default=None)

    @property
    def recording(self) -> bool:
        """Whether the ship's clock is so far behind that she must be a replay."""
        heard = self.heard.values()
        return bool(heard) and all(wall_s - time_s > RECORDING_S for time_s, wall_s in heard)

    def advice_expired(self, wall_s: float) -> bool:
        """Whether the latest advice has run out.

        A replay's twin states can run ahead of its advice, so these count only after a pause.
        """
        if self.advice.value is None:
            return False
        now_s, waited_s = self.now_s(wall_s), wall_s - self.advice_published_s
        if waited_s < ADVICE_PAUSE_S:
            now_s = max(
                self.advice.value.as_of.timestamp() + waited_s, 0 if self.recording else wall_s
            )
        return now_s > self.advice.value.valid_until.timestamp()

    def now_s(self, wall_s: float) -> float:
        """The ship's time now: that of her last message, plus the real time since."""
        run_on = [time_s + max(wall_s - then_s, 0) for time_s, then_s in self.heard.values()]
        return max(run_on if self.recording else [*run_on, wall_s])
