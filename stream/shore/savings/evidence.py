"""Gathers what a saving is worked out from: the voyages, the ships' twins and the forecasts."""

from collections.abc import Collection, Iterable, Iterator

from stream.core.message import ADVICE, FORECASTS, REGISTRY, TELEMETRY, VOYAGES, Message
from stream.shore.decoded import ShipDirectory, accepted_samples
from stream.shore.forecast_history import ForecastHistory
from stream.shore.voyage.record import TOPICS as VOYAGE_TOPICS
from stream.shore.voyage.record import VoyageCollector, VoyageRecord
from twin.errors import InputError
from twin.sample import Sample
from twin.sea.field import Cycle
from twin.twin import Twin

TOPICS = (*VOYAGE_TOPICS, FORECASTS)


class Evidence:
    """The past voyages, forecasts and telemetry that savings are computed from.

    Args:
        ships: The ids of the ships to keep. With none, all are kept.
        cycles: Forecasts from files, beside those among the messages.
    """

    def __init__(self, ships: Collection[str] = (), cycles: Iterable[Cycle] = ()) -> None:
        self.forecasts = ForecastHistory(cycles)
        self._only, self._directory = ships, ShipDirectory()
        self._collectors = {ship_id: VoyageCollector(ship_id) for ship_id in ships}
        self._samples: dict[str, list[Sample]] = {}
        self._advised: set[str] = set()

    def take(self, messages: Iterable[Message]) -> None:
        """Files away messages of the bus or of `replay`, in any order of topics."""
        for message in messages:
            if message.topic == FORECASTS:
                self.forecasts.take(message)
            elif message.topic == TELEMETRY:
                for sample in filter(lambda s: self._keeps(s.ship_id), accepted_samples(message)):
                    self._samples.setdefault(sample.ship_id, []).append(sample)
            elif message.topic in VOYAGE_TOPICS:
                named = message.topic in (REGISTRY, VOYAGES)
                for ship_id in self._directory.take(message) if named else [message.key or ""]:
                    if self._keeps(ship_id):
                        self.collector(ship_id).take([message])
                    self._advised.update([ship_id] * (message.topic == ADVICE))

    def _keeps(self, ship_id: str) -> bool:
        return not self._only or ship_id in self._only

    def collector(self, ship_id: str) -> VoyageCollector:
        """The ship's `VoyageCollector`, which is made on first use."""
        return self._collectors.setdefault(ship_id, VoyageCollector(ship_id))

    def voyage(self, ship_id: str, voyage_id: str | None = None) -> VoyageRecord:
        """The record of that voyage, or else of the ship's last. Raises InputError."""
        if ship_id not in self._advised:
            others = ", ".join(map(repr, sorted(self._advised)[:10]))
            raise InputError(
                f"there is no advice for ship {ship_id!r}{others and f': there is for {others}'}"
            )
        return self.collector(ship_id).voyage(voyage_id)

    def voyages(self) -> Iterator[VoyageRecord]:
        """Every advised voyage of the ships that are kept, ship by ship."""
        for ship_id in sorted(self._only or self._advised):
            names: list[str | None] = [*self.collector(ship_id).voyage_ids()] or [None]
            yield from (self.voyage(ship_id, name) for name in names)

    def taught_twin(self, ship_id: str) -> Twin:
        """A new twin that has learned from the ship's collected telemetry. Raises InputError."""
        ship, samples = self._directory.ships.get(ship_id), self._samples.get(ship_id)
        if ship is None or not samples:
            raise InputError(
                "her ship file and her telemetry are not among the messages: give --twin"
            )
        twin = Twin(ship)
        twin.learn(sorted(samples, key=lambda sample: sample.time), self.forecasts.sea)
        return twin
