"""The simulated ship's machinery, and what her crew does with it. The twin shares none of this."""

from typing import Any

import numpy as np

from control.advice import Advice
from stream.simulator import laws
from stream.simulator.voyage import SimulatedVoyage
from twin.sample import Mode, Sample

# The power lost for the square of the share by which the split is too low, and too high.
BOW_HEAVY_LOSS, STERN_HEAVY_LOSS = 1.1, 2.0
EVEN_SPLIT = 0.5  # at which the ship file's curve holds
TRIES_EVERY = 2  # of the advice messages, the crew gives one in so many to the trial split
MOTORS_SHARE, MOTORS_USABLE = 0.08, 0.95  # of MCR if the file is silent, and of their rating
MOTORS_KG_KWH, HOTEL_KG_KWH, HOTEL_SHARE = 0.255, 0.24, 0.05
METER_ERROR = 0.01


class Machinery:
    """A simulated plant of one engine on one shaft, and the base of the other plants."""

    def __init__(self, passage: SimulatedVoyage) -> None:
        self._passage = passage
        self._random = np.random.default_rng([passage.seed, 6])

    def follow(self, advice: Advice) -> None:
        """Sets the split or the mode that an advice asks for. One shaft has neither."""
        pass

    def useful_kw(self, power_kw: float) -> float:
        """The power that drives the hull, after any loss from a poor split."""
        return power_kw

    def fuel_kg_h(self, power_kw: float) -> float:
        """The true propulsion fuel rate at this power, in whichever engines burn it."""
        return float(laws.fuel_kg_h(self._passage.laws, power_kw))

    def readings(self, power_kw: float, usual: Sample) -> dict[str, Any]:
        """The sample fields that this plant reports differently from the `usual` sample."""
        return {}


class DoubleEndedMachinery(Machinery):
    """A simulated ferry's two propellers, whose split gains or loses against an even one."""

    share = EVEN_SPLIT
    _heard = 0

    def follow(self, advice: Advice) -> None:
        """Takes the advised split, or every other time the trial split."""
        self._heard += 1
        tries = advice.trial_stern_share is not None and self._heard % TRIES_EVERY == 0
        share = advice.trial_stern_share if tries else advice.stern_share
        self.share = self.share if share is None else share

    def useful_kw(self, power_kw: float) -> float:
        """The power at an even split that gives the same speed."""
        best = self._passage.best_stern_share
        return power_kw * split_cost(EVEN_SPLIT, best) / split_cost(self.share, best)

    def readings(self, power_kw: float, usual: Sample) -> dict[str, Any]:
        """Splits the usual sample's shaft power into noisy bow and stern readings."""
        share = float(np.clip(self.share + self._random.normal(0, METER_ERROR), 0, 1))
        bow_kw, stern_kw = (
            round(part * (usual.shaft_power_kw or 0), 1) for part in (1 - share, share)
        )
        return {"bow_power_kw": bow_kw, "stern_power_kw": stern_kw, "shaft_power_kw": None}


class HybridMachinery(Machinery):
    """A simulated hybrid plant. Its engines take over when the motors can't give the power."""

    wanted: Mode = "mechanical"

    def follow(self, advice: Advice) -> None:
        """Takes the advised mode as the wanted one."""
        self.wanted = advice.mode or self.wanted

    def mode(self, power_kw: float) -> Mode:
        """The mode in use at this power: the wanted one, if the motors can give it."""
        ship = self._passage.ship
        motor_kw = (ship.propulsion and ship.propulsion.motor_kw) or MOTORS_SHARE * ship.mcr_kw
        return self.wanted if power_kw <= MOTORS_USABLE * motor_kw else "mechanical"

    def fuel_kg_h(self, power_kw: float) -> float:
        """The true propulsion fuel rate at this power, in the mode in use."""
        electric = self.mode(power_kw) == "electric"
        return MOTORS_KG_KWH * power_kw if electric else super().fuel_kg_h(power_kw)

    def readings(self, power_kw: float, usual: Sample) -> dict[str, Any]:
        """The mode, with the motors' fuel moved to the generators' meter."""
        ship, mode = self._passage.ship, self.mode(power_kw)
        hotel_kw = (ship.propulsion and ship.propulsion.hotel_kw) or HOTEL_SHARE * ship.mcr_kw
        hotel_kg_h = HOTEL_KG_KWH * hotel_kw * self._random.normal(1, METER_ERROR)
        fuel_kg_h = usual.fuel_kg_h or 0.0
        motors_kg_h = fuel_kg_h if mode == "electric" else 0.0
        flows = {"fuel_kg_h": fuel_kg_h - motors_kg_h, "aux_fuel_kg_h": hotel_kg_h + motors_kg_h}
        return {"mode": mode} | {name: round(kg_h, 2) for name, kg_h in flows.items()}


def split_cost(share: float, best: float) -> float:
    """The power that a speed takes, over that at the best split."""
    return 1 + (BOW_HEAVY_LOSS if share < best else STERN_HEAVY_LOSS) * (share - best) ** 2


def plant_for(passage: SimulatedVoyage) -> Machinery:
    """The simulated machinery for this voyage's kind of ship."""
    return {"double_ended": DoubleEndedMachinery, "hybrid": HybridMachinery}.get(
        passage.ship.kind, Machinery
    )(passage)
