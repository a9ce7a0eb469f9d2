"""A twin's whole state, and its stored form: a version byte, then MessagePack."""

from typing import Self

import msgspec
from msgspec import Struct, field

from twin.accounts.alerts import Alerts
from twin.accounts.books import Books
from twin.accounts.condition import Baseline, Condition
from twin.accounts.envelope import Envelope
from twin.accounts.hull_history import HullHistory
from twin.errors import InputError, LaterFormat
from twin.learning.learner import Learner
from twin.physics.fuels import FUELS, Fuel
from twin.pipeline.migration import from_format_1
from twin.plants.plants import Plants
from twin.prior import Prior
from twin.ship import Ship
from twin.signals.discards import Discards
from twin.signals.dropouts import DropoutDetector
from twin.signals.track import Track
from twin.signals.weather import WeatherEstimator
from twin.signals.window import WindowAccumulator
from twin.state import EngineCondition, HullCondition, PowerPoint, SfocPoint
from twin.stats.arrays import array_from, to_plain

VERSION = 2


class Assessment(Struct, frozen=True):
    """The curves and the condition as last computed, cached since they change slowly."""

    time_s: float
    draught_m: float
    updates: int
    sfoc_curve: tuple[SfocPoint, ...]
    speed_power_curve: tuple[PowerPoint, ...]
    hull: HullCondition | None
    engine: EngineCondition | None


class Memory(
    Struct, rename={"weather_estimator": "lookout", "plants": "kinds", "assessment": "findings"}
):
    """A twin's whole state. A new field needs a default, so that stored twins still open."""

    ship: Ship
    learner: Learner
    books: Books
    condition: Condition
    live: WindowAccumulator = field(default_factory=WindowAccumulator)
    # For samples from before the open window.
    late: WindowAccumulator = field(default_factory=WindowAccumulator)
    dropouts: DropoutDetector = field(default_factory=DropoutDetector)
    discards: Discards = field(default_factory=Discards)
    track: Track = field(default_factory=Track)
    weather_estimator: WeatherEstimator = field(default_factory=WeatherEstimator)
    alerts: Alerts = field(default_factory=Alerts)
    plants: Plants = field(default_factory=Plants)
    envelope: Envelope = field(default_factory=Envelope)
    hull_history: HullHistory = field(default_factory=HullHistory)
    assessment: Assessment | None = None
    samples: int = 0
    reported_samples: int = 0
    now_s: float | None = None  # the newest sample's time
    draught_m: float | None = None
    aux_fuel_kg_h: float | None = None
    boiler_fuel_kg_h: float = 0.0
    faults: dict[str, str] = {}  # of fields with no gauge, in the open window; empty if sound
    measured_wind: tuple[float, float, float, float, float] | None = None

    @classmethod
    def of(cls, prior: Prior, max_age_s: float) -> Self:
        """The state of a twin that has seen no sample. Samples may come `max_age_s` late."""
        books, condition = Books.of(prior.ship.fuel, max_age_s), Condition(Baseline(), Baseline())
        return cls(prior.ship, Learner.of(prior), books, condition, plants=Plants.of(prior.ship))

    @property
    def sailing_draught_m(self) -> float:
        """The latest reported draught, or else the design draught."""
        return self.draught_m or self.ship.design_draught_m

    def fuel_per_kg(self, time_s: float) -> float:
        """Kilograms of the fuel in use at `time_s` that hold the energy of 1 kg of the file's."""
        return FUELS[self.ship.fuel].energy_mj_kg / self.fuel_at(time_s).energy_mj_kg

    def fuel_at(self, time_s: float) -> Fuel:
        """The fuel that the ship burns at that time."""
        return FUELS[self.books.ledger.fuel_at(time_s)]

    def uncount(self, samples: int) -> None:
        """Takes retracted or replaced samples off the count."""
        self.samples -= samples
        self.reported_samples -= samples

    def forget(self, start_s: float, end_s: float) -> None:
        """Reopens the models after a span was retracted, and drops a position dated in it."""
        self.learner.forget(start_s, end_s)
        self.condition.forget()
        self.hull_history.forget(start_s, end_s)
        self.track.retract(start_s, end_s)
        if self.now_s is not None and start_s <= self.now_s < end_s:
            self.live = WindowAccumulator()
            self.draught_m = self.aux_fuel_kg_h = None
        self.late, self.assessment = WindowAccumulator(), None

    def reset_models(self, prior: Prior) -> None:
        """Resets the learned models to the prior, and keeps the accounts."""
        fresh = self.of(prior, 0.0)
        fresh.plants.unmetered = self.plants.unmetered  # which holds an account
        self.learner, self.condition, self.plants = fresh.learner, fresh.condition, fresh.plants
        self.weather_estimator, self.assessment = fresh.weather_estimator, None
        self.envelope = fresh.envelope

    def encode(self) -> bytes:
        """The state as bytes: the format's version, and then MessagePack."""
        return bytes([VERSION]) + msgspec.msgpack.encode(self, enc_hook=to_plain)

    @classmethod
    def decode(cls, stored: bytes) -> Self:
        """The state that `encode` stored, in this release or an earlier one."""
        if not stored or not 1 <= stored[0] <= VERSION:
            raise LaterFormat(f"a stored twin is not of format 1 to {VERSION}: run a later release")
        body = stored[1:]
        try:
            if stored[0] == 1:
                migrated = from_format_1(msgspec.msgpack.decode(body))
                body = msgspec.msgpack.encode(migrated, enc_hook=to_plain)
            return msgspec.msgpack.decode(body, type=cls, dec_hook=lambda _, x: array_from(x))
        except (msgspec.DecodeError, LookupError, TypeError, ValueError) as error:
            raise InputError(f"a stored twin is damaged: {error}") from error
