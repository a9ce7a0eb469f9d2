"""A track as a run of points, close together wherever it is outside open water."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from control.chart.geodesy import (
    bearing_deg,
    between,
    distance_nm,
    legs_nm,
    subdivide,
    wrap_deg,
)
from control.chart.passages import near_track
from control.chart.waters import Waters, coast
from twin.units import Floats

FINE_STEP_NM, OPEN_STEP_NM = 0.2, 5.0  # between the points: outside open water, and in it
PORT_OFF_NM = 12.0  # a point of the order that is this near to land may be a port

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Walk:
    """A planned track, sampled at points for the check against the chart."""

    waters: Waters
    lat: Floats
    lon: Floats
    step_nm: Floats
    course_deg: Floats
    tight: Flags  # whether the stretch is outside open water
    piloted: Flags  # whether its leg is marked as pilotage
    straight_nm: Floats  # the length of the straight run that the point is on

    @classmethod
    def of(cls, waters: Waters, lat: Floats, lon: Floats, pilotage: Flags) -> "Walk":
        """Samples a track: every 5 nm in open water, and every 0.2 nm elsewhere."""
        length_nm = legs_nm(lat, lon)
        onward_deg = bearing_deg(lat[:-1], lon[:-1], lat[1:], lon[1:])
        back_deg = bearing_deg(lat[1:], lon[1:], lat[:-1], lon[:-1])
        run = np.append(0, np.cumsum(np.abs(wrap_deg(onward_deg[1:] - back_deg[:-1] - 180)) > 1))

        counts = np.ceil(length_nm / OPEN_STEP_NM + 1e-9).astype(np.int64)
        leg, part = subdivide(counts)
        lats, lons = between(lat[leg], lon[leg], lat[leg + 1], lon[leg + 1], part / counts[leg])
        ends = np.append(lats[1:], lat[-1]), np.append(lons[1:], lon[-1])
        tight, piece_nm = ~waters.clear(lats, lons, *ends), (length_nm / counts)[leg]
        course_deg = bearing_deg(lats, lons, *ends)

        counts = np.where(tight, np.ceil(piece_nm / FINE_STEP_NM + 1e-9), 1).astype(np.int64)
        at, part = subdivide(counts)
        return cls(
            waters,
            *between(lats[at], lons[at], ends[0][at], ends[1][at], part / counts[at]),
            (piece_nm / counts)[at],
            course_deg[at],
            tight[at],
            np.asarray(pilotage, bool)[leg[at]],
            np.bincount(run, length_nm)[run[leg[at]]],
        )

    @cached_property
    def along_nm(self) -> Floats:
        """The distance of each point from the start of the track."""
        return np.cumsum(self.step_nm) - self.step_nm

    @cached_property
    def off_nm(self) -> Floats:
        """The distance from land. In open water it is not measured, and is infinite."""
        off_nm = np.full(len(self.lat), np.inf)
        off_nm[self.tight] = coast().nearest_nm(self.lat[self.tight], self.lon[self.tight], 4.0)
        return off_nm

    @cached_property
    def on_track(self) -> Flags:
        """Whether each point is in a listed canal, strait or fairway."""
        return near_track(self.lat, self.lon)

    @cached_property
    def from_port_nm(self) -> Floats:
        """The distance from the nearest point of the order that may be a port."""
        away_nm = np.full(len(self.lat), np.inf)
        for stop in self.waters.stops[1:]:
            shallow = self.waters.relief.at(stop.lat, stop.lon) < self.waters.needed_depth_m
            if shallow or coast().nearest_nm(stop.lat, stop.lon) < PORT_OFF_NM:
                away_nm = np.minimum(away_nm, distance_nm(self.lat, self.lon, stop.lat, stop.lon))
        return away_nm

    def from_ends(self, flags: Flags) -> Flags:
        """The flagged points that an unbroken run of them joins to an end or to a via point."""
        if not flags.any():
            return flags
        seeds = self.from_port_nm < 2 * FINE_STEP_NM
        seeds[[0, -1]] = True
        run = np.cumsum(~flags)
        return flags & np.isin(run, run[flags & seeds])

    def miles(self, flags: Flags) -> float:
        """The nautical miles of track that the flagged points stand for."""
        return float(self.step_nm[flags].sum())

    def where(self, flags: Flags) -> str:
        """Text such as "for 8 nm, first at 43.85°N 5.42°W, 28 nm ahead", for the flagged points."""
        first = int(flags.argmax())
        lat, lon = self.lat[first], self.lon[first]
        place = f"{abs(lat):.2f}°{'NS'[int(lat < 0)]} {abs(lon):.2f}°{'EW'[int(lon < 0)]}"
        miles = max(self.miles(flags), 1)
        return f"for {miles:,.0f} nm, first at {place}, {self.along_nm[first]:,.0f} nm ahead"
