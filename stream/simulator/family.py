"""A family of simulated bulk carriers whose speed loss in waves differs in shape.

Their ship files give only size and calm-water figures, so a twin has to learn the rest.
"""

from typing import NamedTuple

from msgspec.structs import astuple, replace

from stream.simulator.examples import EXAMPLES
from stream.simulator.laws import Laws, LossShape
from twin.ship import SectorLimits, Ship


class FamilyShip(NamedTuple):
    """One simulated ship's size, fouling, wear and response to waves."""

    name: str
    scale: float  # on the example bulker's length, beam and draught
    fouling: float  # the extra power that a speed takes
    wear: float  # the extra fuel that a power takes
    weather_loss: float  # what wind and waves cost her, against the published trials
    loss_shape: LossShape

    @property
    def ship(self) -> Ship:
        """Her ship file: the example bulker at her scale, with wave limits by its root."""
        base, scale = EXAMPLES["bulker"].ship(), self.scale
        wave_limits_m = base.limits.max_wave_height_m
        assert isinstance(wave_limits_m, SectorLimits)
        limits = replace(
            base.limits,
            min_power_kw=round(base.min_power_kw * scale**2),
            max_power_kw=round(base.max_power_kw * scale**2),
            max_wave_height_m=SectorLimits(
                *(round(limit_m * scale**0.5, 1) for limit_m in astuple(wave_limits_m))
            ),
        )
        return replace(
            base,
            name=self.name,
            length_m=base.length_m * scale,
            beam_m=base.beam_m * scale,
            design_draught_m=round(base.design_draught_m * scale, 2),
            deadweight_t=base.deadweight_t * scale**3,
            mcr_kw=base.mcr_kw * scale**2,
            speed_power=tuple((kn, kw * scale**2) for kn, kw in base.speed_power),
            limits=limits,
        )

    @property
    def laws(self) -> Laws:
        """Her true speed and fuel."""
        return Laws.of(self.ship, self.fouling, self.wear, self.weather_loss, self.loss_shape)


# Settings are chosen on these.
TUNING_SHIPS = (
    FamilyShip("published", 1.0, 0.14, 0.06, 1.0, LossShape()),
    FamilyShip("cheap-abeam", 1.0, 0.05, 0.02, 1.1, LossShape(-0.55, 0.85)),
    FamilyShip("steep-short", 0.87, 0.20, 0.08, 0.85, LossShape(-0.25, 0.7, 7.0, 1.3)),
    FamilyShip("flat-long", 1.2, 0.10, 0.04, 1.2, LossShape(0.1, 0.6, 2.2, 0.8)),
)
# Results are reported on these, which play no part in choosing a setting.
HELD_OUT_SHIPS = (
    FamilyShip("dear-abeam", 1.0, 0.08, 0.09, 0.9, LossShape(0.15, 0.65, 4.5, 1.1)),
    FamilyShip("cheap-abeam-steep", 1.1, 0.22, 0.03, 0.95, LossShape(-0.6, 0.8, 6.5, 0.9)),
    FamilyShip("flat-short", 0.9, 0.03, 0.05, 1.15, LossShape(-0.35, 0.75, 2.4, 1.2)),
    FamilyShip("steep-long", 1.25, 0.16, 0.01, 1.05, LossShape(0.0, 0.9, 8.0, 0.75)),
    FamilyShip("flat-cheap-abeam", 0.97, 0.12, 0.07, 0.8, LossShape(-0.45, 0.55, 2.8, 1.0)),
)
