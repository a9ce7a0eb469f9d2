"""One ship under one order at one moment: everything that a plan is judged by."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from control.chart.waters import Waters
from control.model.cost import CostModel, risk_price
from control.model.route_plan import WaypointKind
from control.model.seakeeping import WAVE_HEIGHT, Seakeeping
from control.model.tree import BRANCH_AFTER_H, ScenarioTree
from control.request import Request
from twin.performance import Factors
from twin.sea.conditions import Conditions
from twin.sea.scenarios import scenarios
from twin.units import HOUR_S, KNOT_MS, Floats

# A ship that can't stem the current is counted as creeping on, so that every time is finite.
LEAST_GROUND_SPEED_KN = 0.3
MOST_CRAB = 0.9  # the sine of the greatest angle between heading and course
# Of the greatest power. The optimiser works in logarithms, and a ship needs steerage way.
LEAST_LOAD = 0.02
# Even with a perfect forecast, a plan keeps this far inside a limit.
LEAST_CAUTION = 0.03
WALL_CAUTION = 0.015  # the part of the caution that is never given up
# What the ship's run tells of her lasting speed: to this share, at half weight after these hours.
RUN_DOUBT, RUN_H = 0.015, 2.0
_PROBE = 0.1


class Motion(NamedTuple):
    """How a ship makes good a course."""

    heading_deg: Floats
    speed_kn: Floats  # through the water
    ground_kn: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Times are hours from the ship's fix."""

    request: Request
    waters: Waters
    seakeeping: Seakeeping
    cost_model: CostModel
    tree: ScenarioTree
    # The chance constraint on the limits, as a back-off: waves are planned this share higher.
    caution: float = LEAST_CAUTION
    spare_deg: int = 0  # and from up to this far either side of the forecast's direction
    # A detour's gain rests on the twin and the forecast, and its extra miles are certain. So each
    # mile pays this toll besides its cost, and only a gain with something to spare is pursued.
    toll_per_nm: float = 0.0
    # On the speed over the ground, for what the ship has lately made beyond the twin's figure.
    gain: float = 1.0
    watched_h: float = 0.0  # for how long that has been measured

    @classmethod
    def of(cls, request: Request) -> Problem:
        return cls(
            request,
            request.order.waters(request.depths, request.performance.draught_m),
            Seakeeping.of(request.ship, request.performance.draught_m),
            CostModel.of(request),
            ScenarioTree.of(request.scenarios),
        )

    @property
    def max_kw(self) -> float:
        return self.request.ship.max_power_kw

    @property
    def min_kw(self) -> float:
        return max(self.request.ship.min_power_kw, LEAST_LOAD * self.max_kw)

    @property
    def new_mark(self) -> WaypointKind:
        """The mark of a waypoint that the planner adds."""
        return WaypointKind.FIXED if self.request.order.route else WaypointKind.FREE

    @cached_property
    def factors(self) -> Factors:
        """The ship of each scenario, as columns."""
        performance = self.request.performance
        if self.watched_h:
            performance = replace(performance, covariance=self._doubt_left())
        drawn = performance.draw(self.tree.scenarios)
        return Factors(*(factor[:, None] for factor in drawn))

    def _doubt_left(self) -> Floats:
        """The twin's covariance, given that the ship is seen to make the speed that she does."""
        fix, previous = self.request.fix, self.request.previous
        assert previous and previous.advised_power_kw and previous.advised_heading_deg is not None
        covariance, sea = self.request.performance.covariance, self.forecast(fix.lat, fix.lon, 0.0)
        probes = Factors(*np.exp(_PROBE * np.eye(4, 5)))
        speeds_kn = self.request.performance.speed_kn(
            previous.advised_power_kw, sea, previous.advised_heading_deg, probes
        )
        effect = np.log(speeds_kn[:-1] / speeds_kn[-1]) / _PROBE
        shared = covariance @ effect
        noise = RUN_DOUBT**2 * (1 + RUN_H / self.watched_h)
        return covariance - np.outer(shared, shared) / (effect @ shared + noise)

    @cached_property
    def _calm_curve(self) -> tuple[Floats, Floats]:
        power_kw = np.geomspace(self.min_kw, self.max_kw, 40)
        calm = Conditions(*np.array([0, 0, 0, 0, 8, 0, 0, 1.0]))
        return power_kw, self.request.performance.speed_kn(power_kw, calm, 0.0)

    @cached_property
    def economic_kw(self) -> float:
        """The power at which a mile costs least in calm water, with no deadline."""
        power_kw, speed_kn = self._calm_curve
        per_h = self.cost_model.per_kg * self.fuel_kg_h(power_kw) + self.cost_model.per_h
        return float(power_kw[np.argmin(per_h / speed_kn)])

    def calm_speed_kn(self, power_kw: ArrayLike) -> Floats:
        return np.interp(np.asarray(power_kw, float), *self._calm_curve)

    def allowed_kw(self, power_kw: ArrayLike) -> Floats:
        return np.minimum(np.maximum(power_kw, self.min_kw), self.max_kw)

    def fuel_kg_h(self, power_kw: ArrayLike) -> Floats:
        return self.request.performance.fuel_kg_h(power_kw)

    def time_s(self, hours: float) -> float:
        return self.request.fix.time_s + hours * HOUR_S

    def forecast(self, lat: ArrayLike, lon: ArrayLike, hours: ArrayLike) -> Conditions:
        return self.request.sea.at(lat, lon, self.request.fix.time_s + np.multiply(hours, HOUR_S))

    def weathers(self, lat: Floats, lon: Floats, hours: Floats) -> Conditions:
        """A row for each scenario."""
        now_s = self.request.fix.time_s
        times_s = now_s + hours * HOUR_S
        return scenarios(
            self.request.sea, lat, lon, times_s, now_s, self.tree.branching, BRANCH_AFTER_H
        )

    def way(
        self, power_kw: Floats, sea: Conditions, course_deg: Floats, factors: Factors | None = None
    ) -> Motion:
        """The ship heads up into a cross current. Her resistance is taken along the course."""
        speed_kn = self.request.performance.speed_kn(power_kw, sea, course_deg, factors)
        if not (sea.current_u_ms.any() or sea.current_v_ms.any()):
            return Motion(
                course_deg, speed_kn, np.maximum(self.gain * speed_kn, LEAST_GROUND_SPEED_KN)
            )
        east, north = np.sin(np.radians(course_deg)), np.cos(np.radians(course_deg))
        along_kn = (sea.current_u_ms * east + sea.current_v_ms * north) / KNOT_MS
        starboard_kn = (sea.current_u_ms * north - sea.current_v_ms * east) / KNOT_MS
        crab = np.clip(starboard_kn / speed_kn, -MOST_CRAB, MOST_CRAB)
        made_good_kn = self.gain * (speed_kn * np.sqrt(1 - crab**2) + along_kn)
        ground_kn = np.maximum(made_good_kn, LEAST_GROUND_SPEED_KN)
        return Motion(course_deg - np.degrees(np.arcsin(crab)), speed_kn, ground_kn)

    def utilisation(self, sea: Conditions, way: Motion) -> Floats:
        """As planned against: ramped, and raised by the caution and for a sea that may veer."""
        limits, going = self.seakeeping, (sea, way.heading_deg, way.speed_kn)
        utilisation = limits.utilisation(*going, 0) * (1 + self.caution)
        if not self.spare_deg or WAVE_HEIGHT not in limits.enforced:
            return utilisation
        veered = limits.utilisation_of(WAVE_HEIGHT, *going, self.spare_deg) * (1 + self.caution)
        # That too is only a margin, so it levels off short of the wall.
        more, room = np.maximum(veered - utilisation, 0), np.maximum(self.wall - utilisation, 1e-9)
        return utilisation + more * room / np.sqrt(np.hypot(more**2, room**2))

    @property
    def wall(self) -> float:
        """The planned strain at which the margin is used up."""
        return (1 + self.caution) / (1 + WALL_CAUTION)

    def risk_per_h(self, utilisation: Floats) -> Floats:
        return risk_price(np.maximum(utilisation - 1, 0), np.maximum(utilisation - self.wall, 0))
