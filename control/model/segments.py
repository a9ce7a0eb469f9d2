"""Stretches of a route that are short enough to have one weather each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from control.chart.geodesy import bearing_deg, between, distance_nm, subdivide
from control.model.route_plan import Integers
from twin.units import Floats


class LocalConditions(NamedTuple):
    """The depth, speed limit, wait and ECA share of each leg. The defaults are the open sea's."""

    depth_m: Floats | float = np.inf
    max_speed_kn: Floats | float = np.inf  # over the ground
    wait_h: Floats | float = 0.0  # before the leg is sailed, with the engine stopped
    wait_sigma_h: Floats | float = 0.0
    eca_share: Floats | float = 0.0  # of its length, inside emission control areas

    def at(self, index: Integers | slice) -> LocalConditions:
        """The conditions of the legs with these indices."""
        return LocalConditions(*(each if isinstance(each, float) else each[index] for each in self))

    def for_segments(self, leg: Integers) -> LocalConditions:
        """The conditions of each segment, given its leg. A leg's wait falls on its first."""
        first = np.diff(leg, prepend=-1) > 0
        spread = self.at(leg)
        return spread._replace(
            wait_h=np.where(first, spread.wait_h, 0.0),
            wait_sigma_h=np.where(first, spread.wait_sigma_h, 0.0),
        )


class Segments(NamedTuple):
    """Short stretches of a route: each one's leg, middle position, course and length."""

    leg: Integers
    lat: Floats
    lon: Floats
    course_deg: Floats
    length_nm: Floats
    local: LocalConditions = LocalConditions()

    def at(self, index: slice) -> Segments:
        """The segments in this slice."""
        place = self.lat[index], self.lon[index], self.course_deg[index], self.length_nm[index]
        return Segments(self.leg[index], *place, self.local.at(index))

    @classmethod
    def of(cls, lat: Floats, lon: Floats, counts: Integers, local: LocalConditions) -> Segments:
        """Each leg between these waypoints, cut into `counts` equal parts.

        The waypoints' last axis runs along the route, and any other holds variants of it.
        """
        leg, part = subdivide(counts)
        start, end = (lat[..., leg], lon[..., leg]), (lat[..., leg + 1], lon[..., leg + 1])
        middle = between(*start, *end, (part + 0.5) / counts[leg])
        length_nm = np.maximum(distance_nm(*start, *end), 1e-6) / counts[leg]
        return cls(leg, *middle, bearing_deg(*middle, *end), length_nm, local.for_segments(leg))
