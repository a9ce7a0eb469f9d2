"""The planning problem: one ship under one order at one moment, and how she would move."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from control.chart.conditions import leg_conditions
from control.chart.waters import Waters
from control.model import nowcast
from control.model.cost import RISK_PER_H, CostModel
from control.model.risk import ForecastError, risk
from control.model.route_plan import Flags, RoutePlan, WaypointKind
from control.model.seakeeping import Seakeeping, forecast_height_m
from control.model.segments import LocalConditions, Segments
from control.model.tree import ScenarioTree
from control.request import Request
from twin.design.particulars import Particulars
from twin.performance import Factors
from twin.physics.resistance import Hull, lackenby_speed_loss
from twin.sea.conditions import Conditions
from twin.sea.error_model import HEIGHT, WAVE_ANGLE
from twin.units import HOUR_S, KNOT_MS, Floats

# A ship that can't stem the current is counted as creeping on, so that every time is finite.
MIN_GROUND_SPEED_KN = 0.3
MAX_CRAB = 0.9  # the sine of the greatest drift angle, for the same reason
MIN_LOAD = 0.02  # of the greatest power: the optimiser works in logarithms
BIAS_LASTS_H = 24.0  # the time constant of the speed bias. Chosen on the tuning trials
# The back-off from a limit grows with the forecast's error up to this lead. The rest of a longer
# forecast's error will be known in time to act on it.
RECOURSE_H = 24.0
# The weight of the steep term of the risk: as a rule, and once a plan has broken a limit with that.
# The first keeps the cost smooth, and the second outweighs any lateness. Both are halved at this
# lead. Chosen on the tuning trials.
BINDING, BINDING_H = (0.4, 12.0), 36.0
# Bounds on the forecast's error as planned for: of the wave height, and of its direction. The
# lower ones keep the price smooth enough to optimise when the forecast is certain.
HEIGHT_SIGMAS, DIRECTION_SIGMAS_DEG = (0.015, 0.2), (5.0, 15.0)
LOGISTIC_SCALE = 3**0.5 / np.pi  # of a logistic distribution with a standard deviation of 1


class Motion(NamedTuple):
    """The ship's heading, speeds, hours and fuel on each segment of a route."""

    heading_deg: Floats
    speed_kn: Floats  # through the water
    ground_kn: Floats
    hours: Floats  # with any wait
    fuel_kg: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """The ship, order, chart, limits and prices for one advice. Times are hours from the fix."""

    request: Request
    waters: Waters
    seakeeping: Seakeeping
    cost_model: CostModel
    tree: ScenarioTree
    max_kw: float
    speed_bias: float = 0.0  # the logarithm of the speed lately made good over that predicted
    # The power and the course in force, from which a change has its price.
    held_kw: float | None = None
    held_course_deg: float | None = None
    held_h: float = 0.0  # for how long that power has stood
    preferred: Seakeeping | None = None  # stricter limits, for the search for a gentler way
    strict: bool = False  # whether the limits are priced above any lateness
    may_search: bool = True  # False in a fallback, which must be quick
    _chart_memo: dict[bytes, LocalConditions] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, request: Request) -> Problem:
        """The planning problem of a request, with no speed bias and no order in force."""
        draught_m = request.performance.draught_m
        return cls(
            request,
            request.order.waters(request.depths, draught_m, request.ship, request.fix, request.sea),
            Seakeeping.of(request.ship, draught_m),
            CostModel.of(request),
            ScenarioTree.of(request.scenarios),
            _most_kw(request),
        )

    # The route

    def leg_conditions(self, route: RoutePlan) -> LocalConditions:
        """The depth, speed limit, wait and fuel rule of each leg."""
        key = route.lat.tobytes() + route.lon.tobytes()
        if key not in self._chart_memo:
            ends = route.lat[:-1], route.lon[:-1], route.lat[1:], route.lon[1:]
            found = zip(leg_conditions(self.waters, *ends), LocalConditions(), strict=True)
            # What is as in the open sea stays a plain number, which saves work at every use.
            self._chart_memo[key] = LocalConditions(
                *(usual if (each == usual).all() else each for each, usual in found)
            )
        return self._chart_memo[key]

    def locked(self, route: RoutePlan) -> Flags:
        """Flags the legs outside open water (in a lane, strait or port), which can't move."""
        return ~self.waters.clear(route.lat[:-1], route.lon[:-1], route.lat[1:], route.lon[1:])

    @property
    def new_waypoint(self) -> WaypointKind:
        """The kind for an added waypoint: fixed on an ordered route, and else free."""
        return WaypointKind.FIXED if self.request.order.route else WaypointKind.FREE

    # The engine

    @property
    def min_kw(self) -> float:
        """The lowest power that a plan may use."""
        least_kw = max(self.request.ship.min_power_kw, MIN_LOAD * self.max_kw)
        return min(least_kw, self.max_kw, self.power_cap[0])

    @cached_property
    def power_cap(self) -> tuple[float, float]:
        """The bridge's cap in kW, or infinity, and the hour until which it binds."""
        return self._cap("max_power_kw")

    @cached_property
    def wave_cap(self) -> tuple[float, float]:
        """The bridge's lowest wave cap in metres and its hours left, or (inf, 0) if none."""
        return self._cap("max_wave_height_m")

    def _cap(self, name: str) -> tuple[float, float]:
        now_s = self.request.fix.time_s
        caps = [(getattr(cap, name), cap.until.timestamp() - now_s) for cap in self.request.caps]
        binding = [(value, left_s / HOUR_S) for value, left_s in caps if value and left_s > 0]
        return min(binding, default=(np.inf, 0.0))

    def allowed_kw(self, power_kw: ArrayLike, lead_h: Floats | float = np.inf) -> Floats:
        """The power clipped to the engine's limits, and to the bridge's cap if it binds then."""
        cap_kw, until_h = self.power_cap
        most_kw = np.where(lead_h < until_h, min(cap_kw, self.max_kw), self.max_kw)
        return np.minimum(np.maximum(power_kw, self.min_kw), most_kw)

    def leg_max_kw(self, route: RoutePlan) -> Floats:
        """The highest power for each leg, under the engine's limit, a cap and any speed limit."""
        power_kw, speed_kn = self._calm_curve
        limit_kn = np.broadcast_to(self.leg_conditions(route).max_speed_kn, len(route.power_kw))
        # The earliest that each leg could begin, so that a cap binds every leg that it may touch.
        start_h = route.along_nm[:-1] / self.calm_speed_kn(self.power_cap[0])
        return self.allowed_kw(np.ceil(np.interp(limit_kn, speed_kn, power_kw)), start_h)

    @cached_property
    def economic_kw(self) -> float:
        """The power at which a mile costs least in calm water, with no deadline."""
        power_kw, speed_kn = self._calm_curve
        fuel_per_h = self.cost_model.per_kg * self.request.performance.fuel_kg_h(power_kw)
        return float(power_kw[np.argmin((fuel_per_h + self.cost_model.per_h) / speed_kn)])

    def calm_speed_kn(self, power_kw: ArrayLike) -> Floats:
        """The speed at this power in calm, deep water."""
        return np.interp(np.asarray(power_kw, float), *self._calm_curve)

    @cached_property
    def _calm_curve(self) -> tuple[Floats, Floats]:
        power_kw = np.geomspace(self.min_kw, self.max_kw, 40)
        calm = Conditions(*np.array([0, 0, 0, 0, 8, 0, 0, 1.0]))
        return power_kw, self.request.performance.speed_kn(power_kw, calm, 0.0)

    @cached_property
    def _hull(self) -> Hull:
        return Particulars.of(self.request.ship).hull(self.request.performance.draught_m)

    # The sea

    def time_s(self, hours: float) -> float:
        """The POSIX time that many hours after the fix."""
        return self.request.fix.time_s + hours * HOUR_S

    def forecast(self, lat: ArrayLike, lon: ArrayLike, lead_h: Floats | float) -> Conditions:
        """The best estimate of wind, waves and current at these places, this many hours ahead."""
        fix = self.request.fix
        sea = self.request.sea.at(lat, lon, fix.time_s + np.multiply(lead_h, HOUR_S))
        return nowcast.corrected(sea, fix, lead_h)

    def motion(
        self,
        power_kw: Floats,
        sea: Conditions,
        segments: Segments,
        lead_h: Floats | float,
        factors: Factors | None = None,
    ) -> Motion:
        """The heading, speed, hours and fuel on each segment. The arguments broadcast.

        She heads up into a cross current, and her resistance is taken along the course. `factors`
        makes her one of the ships that the twin can't tell apart.
        """
        performance, local, heading_deg = (
            self.request.performance,
            segments.local,
            segments.course_deg,
        )
        speed_kn = performance.speed_kn(power_kw, sea, heading_deg, factors)
        if isinstance(local.depth_m, np.ndarray):
            speed_kn = speed_kn * (
                1 - lackenby_speed_loss(self._hull, speed_kn * KNOT_MS, local.depth_m)
            )
        ground_kn = speed_kn
        if sea.current_u_ms.any() or sea.current_v_ms.any():
            east, north = np.sin(np.radians(heading_deg)), np.cos(np.radians(heading_deg))
            along_kn = (sea.current_u_ms * east + sea.current_v_ms * north) / KNOT_MS
            starboard_kn = (sea.current_u_ms * north - sea.current_v_ms * east) / KNOT_MS
            crab = np.clip(starboard_kn / speed_kn, -MAX_CRAB, MAX_CRAB)
            ground_kn = speed_kn * np.sqrt(1 - crab**2) + along_kn
            heading_deg = heading_deg - np.degrees(np.arcsin(crab))
        if self.speed_bias:
            ground_kn = ground_kn * np.exp(self.speed_bias * np.exp(-np.abs(lead_h) / BIAS_LASTS_H))
        ground_kn = np.maximum(ground_kn, MIN_GROUND_SPEED_KN)
        fuel_kg_h = performance.fuel_kg_h(power_kw) * (1.0 if factors is None else factors.sfoc)
        if np.ndim(local.max_speed_kn):
            # Under a speed limit the bridge eases off, and power goes as the cube of the speed.
            eased = np.minimum(local.max_speed_kn / ground_kn, 1)
            speed_kn, ground_kn, fuel_kg_h = (
                eased * speed_kn,
                eased * ground_kn,
                eased**3 * fuel_kg_h,
            )
        hours = segments.length_nm / ground_kn
        return Motion(heading_deg, speed_kn, ground_kn, hours + local.wait_h, fuel_kg_h * hours)

    def risk(self, sea: Conditions, motion: Motion, lead_h: Floats | float) -> Floats:
        """The `risk` of the limits and of a wave cap, given the forecast's error at this lead."""
        leads_h, height_sigma, direction_sigma_deg = self._forecast_error
        error = ForecastError(
            LOGISTIC_SCALE * np.interp(lead_h, leads_h, height_sigma),
            LOGISTIC_SCALE * np.interp(lead_h, leads_h, direction_sigma_deg),
            BINDING[self.strict] / (1 + np.square(lead_h / BINDING_H)),
        )
        going = sea, motion.heading_deg, motion.speed_kn, error
        found = self.seakeeping.risk(*going)
        if self.preferred:
            # The ship's own limits weigh far more, so that comfort is never bought with danger.
            found = self.preferred.risk(*going) + 20 * found
        cap_m, until_h = self.wave_cap
        if until_h:
            found += (lead_h < until_h) * risk(forecast_height_m(sea), np.array([cap_m]), error)
        return found

    def running_cost(
        self, sea: Conditions, segments: Segments, motion: Motion, lead_h: Floats | float
    ) -> tuple[Floats, Floats]:
        """Two arrays: each segment's cost of fuel, and its penalty for nearing the limits."""
        fuel = self.cost_model.fuel_price(segments.local.eca_share) * motion.fuel_kg
        return fuel, RISK_PER_H * motion.hours * self.risk(sea, motion, lead_h)

    def height_sigma(self, lead_h: Floats | float) -> Floats:
        """The forecast wave height's relative standard deviation at this lead, up to a day."""
        return np.interp(lead_h, *self._forecast_error[:2])

    @cached_property
    def _forecast_error(self) -> tuple[Floats, Floats, Floats]:
        """At some leads, the errors of height and direction in a sea at the lowest limit."""
        sea, leads_h = self.request.sea, np.linspace(0, RECOURSE_H, 3)
        age_h = max(self.request.fix.time_s - (sea.issued_s or np.inf), 0) / HOUR_S
        height_m = np.full(
            3, min(self.seakeeping.wave_limits_m.min(), self.request.ship.length_m / 20)
        )
        height, direction = (
            sea.errors.spread_at(quantity, age_h + leads_h, height_m)
            for quantity in (HEIGHT, WAVE_ANGLE)
        )
        return (
            leads_h,
            (height / height_m).clip(*HEIGHT_SIGMAS),
            direction.clip(*DIRECTION_SIGMAS_DEG),
        )


def _most_kw(request: Request) -> float:
    """The engine's limit, or what the order's fuel ceiling allows, in steps of 1% of that limit."""
    ship, ceiling_t_day = request.ship, request.order.max_fuel_t_day
    if ceiling_t_day is None:
        return ship.max_power_kw
    power_kw = np.floor(np.linspace(MIN_LOAD, 1, 99) * ship.max_power_kw)
    allowed = request.performance.fuel_kg_h(power_kw) * 24 / 1000 <= ceiling_t_day
    return max(float(power_kw[allowed].max(initial=power_kw[0])), ship.min_power_kw)
