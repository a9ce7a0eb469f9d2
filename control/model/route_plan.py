"""A way to the destination: waypoints, great circles between them, and a power for each leg."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from control.chart.geodesy import bearing_deg, between, legs_nm, subdivide
from twin.units import Floats

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

SAME_PLACE_NM = 1e-3  # two metres, which is under a GPS fix's error


class WaypointKind(IntEnum):
    """Whether the optimiser may move a waypoint, and if not, why."""

    FREE = 0  # the optimiser's choice
    FIXED = 1  # it clears a headland, or lies on the order's route
    VIA = 2  # one of the order's points to pass


@dataclass(frozen=True, eq=False)
class RoutePlan:
    """Waypoints from the ship to the destination, with a power for each great-circle leg."""

    lat: Floats
    lon: Floats
    marks: Integers
    pilotage: Flags  # for each leg
    power_kw: Floats  # for each leg

    @classmethod
    def through(
        cls,
        lat: ArrayLike,
        lon: ArrayLike,
        marks: ArrayLike = WaypointKind.FIXED,
        pilotage: ArrayLike = False,
        power_kw: ArrayLike = 0.0,
    ) -> RoutePlan:
        """A route plan through these positions. A single mark, flag or power applies to all."""
        lats = np.array(lat, float)
        legs = len(lats) - 1
        return cls(
            lats,
            np.array(lon, float),
            np.full(legs + 1, marks, np.int64),
            np.full(legs, pilotage, bool),
            np.full(legs, power_kw, float),
        )

    @cached_property
    def legs_nm(self) -> Floats:
        """The length of each leg."""
        return legs_nm(self.lat, self.lon)

    @cached_property
    def along_nm(self) -> Floats:
        """The distance run at each waypoint."""
        return np.append(0.0, np.cumsum(self.legs_nm))

    @property
    def length_nm(self) -> float:
        """The length of the whole route."""
        return float(self.along_nm[-1])

    @cached_property
    def courses_deg(self) -> Floats:
        """The true course at the start of each leg."""
        return bearing_deg(self.lat[:-1], self.lon[:-1], self.lat[1:], self.lon[1:])

    @property
    def after_first_order(self) -> Flags:
        """Flags the legs from the first change of power on."""
        return ~np.logical_and.accumulate(self.power_kw == self.power_kw[0])

    def at_power(self, power_kw: ArrayLike) -> RoutePlan:
        """The same waypoints with these powers: one for each leg, or one for all."""
        return replace(self, power_kw=np.full(len(self.power_kw), power_kw, float))

    def leg_at(self, along_nm: ArrayLike) -> Integers:
        """The index of the leg at each distance along the route."""
        return np.searchsorted(self.along_nm[1:-1], along_nm, side="right")

    def position_at(self, along_nm: ArrayLike) -> tuple[Floats, Floats]:
        """The latitude and longitude at each distance along the route."""
        leg = self.leg_at(along_nm)
        run = np.subtract(along_nm, self.along_nm[leg]) / np.maximum(self.legs_nm[leg], 1e-9)
        return self._on_leg(leg, np.clip(run, 0, 1))

    def split(self, counts: ArrayLike, mark: WaypointKind) -> RoutePlan:
        """Each leg cut into equal parts, rounded up. New waypoints in pilotage water stay put."""
        parts = np.maximum(np.ceil(counts), 1).astype(np.int64)
        leg, part = subdivide(parts)
        lat, lon = self._on_leg(leg, part / parts[leg])
        old = part == 0
        marks = np.where(self.pilotage[leg], WaypointKind.FIXED, mark)
        return RoutePlan(
            np.append(np.where(old, self.lat[leg], lat), self.lat[-1]),
            np.append(np.where(old, self.lon[leg], lon), self.lon[-1]),
            np.append(np.where(old, self.marks[leg], marks), self.marks[-1]),
            self.pilotage[leg],
            self.power_kw[leg],
        )

    def without_repeats(self) -> RoutePlan:
        """The route without legs of zero length. A merged waypoint keeps the stronger mark."""
        kept = np.append(self.legs_nm > SAME_PLACE_NM, True)
        if kept.all() or kept.sum() < 2:
            return self
        marks = np.maximum.reduceat(self.marks, np.append(0, np.flatnonzero(kept)[:-1] + 1))
        legs = kept[:-1]
        return RoutePlan(
            self.lat[kept], self.lon[kept], marks, self.pilotage[legs], self.power_kw[legs]
        )

    def onward(self, lat: float, lon: float, waypoint: int) -> RoutePlan:
        """The route from a new first position straight to the waypoint of this index, and on."""
        leg = max(waypoint - 1, 0)
        return RoutePlan(
            np.append(lat, self.lat[waypoint:]),
            np.append(lon, self.lon[waypoint:]),
            np.append(WaypointKind.FIXED, self.marks[waypoint:]),
            np.append(self.pilotage[leg], self.pilotage[waypoint:]),
            np.append(self.power_kw[leg], self.power_kw[waypoint:]),
        )

    def then(self, rest: RoutePlan, waypoint: int) -> RoutePlan:
        """This route joined to `rest`, at the waypoint of `rest` where this one ends."""
        return RoutePlan(
            np.append(self.lat[:-1], rest.lat[waypoint:]),
            np.append(self.lon[:-1], rest.lon[waypoint:]),
            np.append(self.marks[:-1], rest.marks[waypoint:]),
            np.append(self.pilotage, rest.pilotage[waypoint:]),
            np.append(self.power_kw, rest.power_kw[waypoint:]),
        )

    def _on_leg(self, leg: Integers, share: Floats) -> tuple[Floats, Floats]:
        return between(self.lat[leg], self.lon[leg], self.lat[leg + 1], self.lon[leg + 1], share)
