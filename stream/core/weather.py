"""Takes in forecast tiles, keeps the sea up to date, and scores the forecasts."""

import math
import zlib

import msgspec
import numpy as np

from stream.core.message import SKILL, Message
from stream.core.tiles import CycleAssembler, decode_piece
from twin.errors import InputError, LaterFormat
from twin.sea import scores
from twin.sea.field import Cycle
from twin.sea.sea import Sea
from twin.sea.skill import Skill, growth_of, scores_of
from twin.sea.verification import Observation, Verifier
from twin.units import utc

SNAPSHOT_VERSION = 1
SKILL_KEY = "forecasts"


class _Snapshot(msgspec.Struct):
    """MessagePack, deflated. The sums are little-endian float64 in the shape `scores.SHAPE`."""

    version: int
    against_cycles: bytes
    against_ships: bytes
    marks: list[str]
    winds: list[Observation]
    newest_s: float


class WeatherDesk:
    """The forecasts in force (`sea`), and what has been learned of their errors."""

    def __init__(self) -> None:
        self._assembler = CycleAssembler()
        self._verifier = Verifier()
        self.sea = Sea()

    def receive(self, message: Message) -> list[Message]:
        """Takes one message of weather.forecasts. A bad one raises, and changes nothing."""
        piece = decode_piece(message.value)
        cycle = None if self.sea.holds(piece.cycle) else self._assembler.add(piece)
        return self.take(cycle) if cycle else []

    def take(self, cycle: Cycle) -> list[Message]:
        """Scores earlier forecasts against a whole cycle, and puts it in force.

        Returns the message for `weather.skill`, if anything could be scored.
        """
        verified = self._verifier.take(cycle)
        self.sea = self.sea.with_cycle(cycle, self._verifier.model)
        if not verified:
            return []
        skill = msgspec.structs.replace(self.skill(cycle.issued_s), message_id=f"skill-{cycle.id}")
        return [Message(SKILL, SKILL_KEY, msgspec.json.encode(skill))]

    def observe_wind(self, lat: float, lon: float, time_s: float, u: float, v: float) -> None:
        """Stores a ship's mean true wind at 10 m, in m/s, to score the forecasts against."""
        self._verifier.observe_wind((float(lat), float(lon), float(time_s), float(u), float(v)))

    def skill(self, as_of_s: float) -> Skill:
        """The scores so far, as the message of weather.skill."""
        verifier = self._verifier
        cycles, ships, model = verifier.against_cycles, verifier.against_ships, verifier.model
        return Skill(
            as_of=utc(as_of_s),
            scores=[*scores_of("analysis", cycles, model), *scores_of("anemometer", ships, model)],
            growth=[*growth_of("analysis", cycles), *growth_of("anemometer", ships)],
        )

    def snapshot(self) -> bytes:
        """The learned forecast errors as bytes, without the forecasts themselves."""
        verifier = self._verifier
        snapshot = _Snapshot(
            SNAPSHOT_VERSION,
            verifier.against_cycles.astype("<f8").tobytes(),
            verifier.against_ships.astype("<f8").tobytes(),
            verifier.marks,
            verifier.winds,
            verifier.newest_s,
        )
        return zlib.compress(msgspec.msgpack.encode(snapshot))

    def restore(self, data: bytes) -> None:
        """Takes up a `snapshot`. Raises `InputError` if it is damaged, or `LaterFormat`."""
        try:
            snapshot = msgspec.msgpack.decode(zlib.decompress(data), type=_Snapshot)
            if snapshot.version > SNAPSHOT_VERSION:
                raise LaterFormat(
                    f"the stored forecast errors have format {snapshot.version}, and this release "
                    f"reads up to {SNAPSHOT_VERSION}"
                )
            cycles, ships = (
                np.frombuffer(sums, "<f8").reshape(scores.SHAPE).copy()
                for sums in (snapshot.against_cycles, snapshot.against_ships)
            )
            if not math.isfinite(cycles.sum() + ships.sum()):
                raise ValueError("its sums are not finite")
        except LaterFormat:
            raise
        except (ValueError, msgspec.DecodeError, zlib.error) as error:
            raise InputError(f"the stored forecast errors can't be read: {error}") from None
        verifier = self._verifier
        verifier.against_cycles, verifier.against_ships = cycles, ships
        verifier.marks, verifier.winds = snapshot.marks, snapshot.winds
        verifier.newest_s = snapshot.newest_s
        verifier.recalibrate()
