"""The simulator's own laws in the place of a twin, which leaves only the controller's loss."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stream.simulator import laws
from stream.simulator.laws import Laws
from stream.simulator.voyage import SimulatedVoyage
from twin.performance import Factors, Performance
from twin.prior import prior_performance
from twin.sea.conditions import Conditions
from twin.units import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class TruePerformance(Performance):
    """A `Performance` that is exact, and knows it."""

    true: Laws

    @classmethod
    def of(cls, trial: SimulatedVoyage) -> "TruePerformance":
        prior = prior_performance(trial.ship)
        plain = prior.draught_m, prior.aux_fuel_kg_h, prior.co2_t_per_t
        return cls(prior.packed, np.zeros_like(prior.covariance), *plain, true=trial.laws)

    def speed_kn(
        self,
        power_kw: ArrayLike,
        conditions: Conditions,
        heading_deg: ArrayLike,
        factors: Factors | None = None,
    ) -> Floats:
        calm_kn = laws.calm_kn(self.true, power_kw)
        speed_kn = laws.speed_kn(self.true, calm_kn, heading_deg, conditions)
        return speed_kn if factors is None else speed_kn * np.ones_like(factors.waves)

    def fuel_kg_h(self, power_kw: ArrayLike) -> Floats:
        return laws.fuel_kg_h(self.true, power_kw)
