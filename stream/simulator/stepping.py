"""A simulated ship for a program to step, in a closed loop of its own."""

from datetime import datetime

from control.advice import Advice
from control.order import Order, Position
from stream.core.intake import decode_samples
from stream.core.message import TELEMETRY
from stream.simulator.ship import SimulatedShip
from stream.simulator.voyage import SimulatedVoyage
from twin.errors import InputError
from twin.sample import Sample
from twin.sea.sea import Sea
from twin.ship import Ship


class Simulator:
    """A ship that obeys advice, by laws that are not the twin's, and reports with noisy sensors.

    Args:
        ship: Her ship file.
        order: Her voyage.
        start: Where she sets out from.
        depart: When she does, with a time zone.
        sea: The true weather. By default, the climatology.
        fouling: The extra power that a speed takes, as a fraction.
        wear: The extra fuel that a power takes, as a fraction.
        seed: Of the sensors' noise.
    """

    def __init__(
        self,
        ship: Ship,
        order: Order,
        start: Position,
        depart: datetime,
        sea: Sea | None = None,
        fouling: float = 0.0,
        wear: float = 0.0,
        seed: int = 0,
    ) -> None:
        if depart.tzinfo is None:
            raise InputError("the departure needs a time zone")
        self._voyage = SimulatedVoyage(
            ship, order, start, depart.timestamp(), sea or Sea(), fouling, wear, seed=seed
        )
        self._ship = SimulatedShip(self._voyage)
        self._unsent = self._ship.sign_on()

    @property
    def under_way(self) -> bool:
        """False once she has arrived, or has taken far too long."""
        return self._ship.under_way

    @property
    def fuel_t(self) -> float:
        """The propulsion fuel that she has truly burned."""
        return self._ship.wake.fuel_t(self._voyage)

    def step(self, advice: Advice | None = None, minutes: float = 60.0) -> list[Sample]:
        """Sails on the advice for so long, and returns her samples, one for each minute.

        With no advice she holds the last, or at first the shortest route at half power.
        """
        if advice is not None:
            self._ship.follow(advice)
        messages = self._unsent + self._ship.sail_until(self._ship.now.time_s + 60 * minutes)
        self._unsent = []
        telemetry = (message.value or b"" for message in messages if message.topic == TELEMETRY)
        return [sample for value in telemetry for sample in decode_samples(value)]
