"""The propeller law: power against rpm and speed, with no prior but the cube."""

import math
from typing import Self

import numpy as np
from msgspec import Struct

from twin.performance import RpmLaw
from twin.stats.kalman import NoiseGroup
from twin.stats.regression import Regression, Term
from twin.units import Floats

OFFSET, BY_RPM, BY_SLIP = range(3)
_TERMS = [
    Term(1.0, 0.004, group=NoiseGroup.WEEKS),
    Term(0.3),
    Term(0.5),
    Term.passing(0.01, 0.1, NoiseGroup.HOURS),
    Term.passing(0.01, 2.0, NoiseGroup.DAYS),
]
_SLIP_RANGE = (0.0, 1.5)  # a screw that advances less for each turn never takes less power


class PropellerLaw(Struct):
    """The online estimate of power against rpm and speed, relative to the first observation."""

    law: Regression
    power_kw: float
    rpm: float
    speed_kn: float | None

    @classmethod
    def of(cls, power_kw: float, rpm: float, speed_kn: float | None) -> Self:
        """An untaught cube law through this point."""
        return cls(Regression.of(_TERMS, 0.01), power_kw, rpm, speed_kn)

    def learn_one(
        self, power_kw: float, rpm: float, speed_kn: float | None, time_s: float, noise_scale: float
    ) -> None:
        """Updates from one steady window."""
        if self.speed_kn is None and speed_kn:
            self.speed_kn = speed_kn * self.rpm / rpm
        x = self._features(rpm, speed_kn)
        self.law.learn_one(
            x, math.log(power_kw / self.power_kw) - 3 * x[BY_RPM], time_s, noise_scale
        )

    def predict_one(self, rpm: float, speed_kn: float | None) -> float:
        """The shaft power in kW at this rpm and speed."""
        x = self._features(rpm, speed_kn)
        return self.power_kw * math.exp(min(3 * x[BY_RPM] + x @ self.law.mean, 10.0))

    def rpm_law(self) -> RpmLaw:
        """The same law, solved for the rpm."""
        offset, by_rpm, by_slip = self.law.mean[:3].tolist()
        by_slip = min(max(by_slip, _SLIP_RANGE[0]), _SLIP_RANGE[1]) if self.speed_kn else 0.0
        root = 1 / max(3 + by_rpm + by_slip, 1.5)
        level = math.exp(offset) * self.power_kw * (self.speed_kn or 1.0) ** by_slip
        return RpmLaw(self.rpm / level**root, root, by_slip * root)

    def _features(self, rpm: float, speed_kn: float | None) -> Floats:
        turns = math.log(rpm / self.rpm)
        slip = turns - math.log(speed_kn / self.speed_kn) if speed_kn and self.speed_kn else 0.0
        return np.array([1.0, turns, slip, 1.0, 1.0])
