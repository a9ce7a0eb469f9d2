"""A twin's whole state, and its stored form: a version byte, then MessagePack."""

from typing import Any, Self

import msgspec
import numpy as np
from msgspec import Struct, field

from twin.accounts.alerts import Alerts
from twin.accounts.condition import Baseline, Condition
from twin.accounts.ledger import Ledger
from twin.accounts.meter import Meter
from twin.errors import InputError, LaterFormat
from twin.learning.learner import Learner
from twin.physics.fuels import FUELS
from twin.plants.plants import Plants
from twin.prior import Prior
from twin.ship import Ship
from twin.signals.track import Track
from twin.signals.weather import WeatherEstimator
from twin.signals.window import WindowAccumulator
from twin.state import EngineCondition, HullCondition, PowerPoint, SfocPoint

VERSION = 1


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
    meter: Meter
    ledger: Ledger
    condition: Condition
    live: WindowAccumulator = field(default_factory=WindowAccumulator)
    late: WindowAccumulator = field(
        default_factory=WindowAccumulator
    )  # samples from before the open window
    track: Track = field(default_factory=Track)
    weather_estimator: WeatherEstimator = field(default_factory=WeatherEstimator)
    alerts: Alerts = field(default_factory=Alerts)
    plants: Plants = field(default_factory=Plants)
    assessment: Assessment | None = None
    samples: int = 0
    reported_samples: int = 0
    now_s: float | None = None  # the newest sample's time
    draught_m: float | None = None
    aux_fuel_kg_h: float | None = None
    faults: dict[str, str] = {}  # of fields with no gauge, in the open window; empty if sound
    measured_wind: tuple[float, float, float, float, float] | None = None

    @classmethod
    def of(cls, prior: Prior, max_age_s: float) -> Self:
        """The state of a twin that has seen no sample."""
        ledger = Ledger([(-np.inf, prior.ship.fuel)])
        condition = Condition(Baseline(), Baseline())
        parts = Learner.of(prior), Meter.of(max_age_s), ledger, condition
        return cls(prior.ship, *parts, plants=Plants.of(prior.ship))

    @property
    def sailing_draught_m(self) -> float:
        """The latest reported draught, or else the design draught."""
        return self.draught_m or self.ship.design_draught_m

    def fuel_per_kg(self, time_s: float) -> float:
        """Kilograms of the fuel in use at `time_s` that hold the energy of 1 kg of the file's."""
        return FUELS[self.ship.fuel].energy_mj_kg / FUELS[self.ledger.fuel_at(time_s)].energy_mj_kg

    def encode(self) -> bytes:
        return bytes([VERSION]) + msgspec.msgpack.encode(self, enc_hook=_plain)

    @classmethod
    def decode(cls, stored: bytes) -> Self:
        if stored[:1] != bytes([VERSION]):
            raise LaterFormat(f"a stored twin is not of format {VERSION}: run a later release")
        try:
            return msgspec.msgpack.decode(stored[1:], type=cls, dec_hook=_array)
        except msgspec.DecodeError as error:
            raise InputError(f"a stored twin is damaged: {error}") from error


def _plain(value: np.ndarray | np.generic) -> object:
    if isinstance(value, np.generic):
        return value.item()
    return value.dtype.str, value.shape, value.tobytes()


def _array(_: type, stored: Any) -> np.ndarray:
    kind, shape, data = stored
    return np.frombuffer(data, kind).reshape(shape).copy()
