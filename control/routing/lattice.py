"""The places that a weather route may pass: stages along the sea route, and lanes across it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from control.chart.conditions import eca_share
from control.chart.geodesy import bearing_deg, between, destination, distance_nm, wrap_deg
from control.model.route_plan import Flags, Integers, RoutePlan, WaypointKind
from control.model.segments import LocalConditions, Segments
from control.model.trajectory import Trajectory
from twin.units import Floats

# A stage is about as long as a forecast's step, within bounds on their number that keep it quick.
STAGE_H, STAGE_COUNTS = 3.5, (4, 30)
FURTHEST_H = 320.0  # no forecast is worth a detour beyond this, so the lattice ends there
# Lanes are a quarter of a stage apart, so these moves alter course by 14°, 27°, 45° and 56°.
LANES_PER_STAGE = 4
MOVES = np.array([0, -1, 1, -2, 2, -4, 4, -6, 6])
WIDTH_SHARE = 0.27  # of the lattice's length, to either side: a detour of 14% at the least


@dataclass(frozen=True, eq=False)
class Lattice:
    """The search's grid: nodes by `[stage, lane]`, and edges by `[stage, lane, move]`.

    The middle lane is the sea route itself, with all its corners.
    """

    route: RoutePlan
    along_nm: Floats  # of each stage's ends, on the sea route
    timetable_h: Floats  # when the steady plan passes them
    lat: Floats
    lon: Floats
    is_open: Flags
    # Each edge's middle latitude and longitude, course, length, lost hours and share in an ECA.
    edges: Floats

    @property
    def centre(self) -> int:
        """The index of the middle lane, which is the sea route."""
        return self.lat.shape[1] // 2

    @classmethod
    def along(cls, steady: Trajectory, resolution: float = 1.0) -> Lattice:
        """The lattice about `steady`, which is the sea route at one power.

        `resolution` is a factor on the number of stages, and so on that of the lanes.
        """
        route, waters = steady.route, steady.problem.waters
        along_nm, stage_nm = _stages(steady, resolution)
        lane_nm = stage_nm / LANES_PER_STAGE
        side = int(np.ceil(WIDTH_SHARE * along_nm[-1] / lane_nm))
        lanes = np.arange(-side, side + 1)

        # Lanes are square to the route's trend, so that they don't swing at every headland.
        here = route.position_at(along_nm)
        ahead_deg = bearing_deg(*here, *route.position_at(along_nm + 2 * stage_nm))
        behind_deg = bearing_deg(*here, *route.position_at(along_nm - 2 * stage_nm)) + 180
        trend_deg = behind_deg + wrap_deg(ahead_deg - behind_deg) / 2
        lat, lon = destination(
            here[0][:, None], here[1][:, None], trend_deg[:, None] + 90, lanes * lane_nm
        )

        via_nm = route.along_nm[route.marks == WaypointKind.VIA]
        to_gate_nm = np.abs(along_nm[:, None] - [0, along_nm[-1], *via_nm]).min(axis=1)
        steepest = MOVES.max() / LANES_PER_STAGE + 1e-6
        in_reach = np.abs(lanes) * lane_nm <= steepest * to_gate_nm[:, None]
        in_reach[:, side] = True
        target = np.clip(lanes[:, None] + MOVES, -side, side) + side
        is_open = (
            in_reach[:-1, :, None]
            & in_reach[1:, target]
            & (target == lanes[:, None] + MOVES + side)
            & (np.abs(MOVES) * lane_nm <= 1.2 * steepest * np.diff(along_nm)[:, None, None])
        )
        stage, lane, move = tried = np.nonzero(is_open)
        onto = stage + 1, target[lane, move]
        ends = lat[stage, lane], lon[stage, lane], lat[onto], lon[onto]
        is_open[tried] = waters.clear(*ends)
        middle = between(*ends, 0.5)
        edges = np.zeros((6, *is_open.shape))
        edges[:4, stage, lane, move] = *middle, bearing_deg(*middle, *ends[2:]), distance_nm(*ends)
        is_open[:, side, 0], edges[3, :, side, 0] = True, np.diff(along_nm)
        edges[4] = _lost_h(steady, along_nm)[:, None, None]
        if (prices := steady.problem.cost_model).eca_per_kg != prices.per_kg:
            edges[5, stage, lane, move] = eca_share(waters, *ends, samples=4)
        timetable_h = np.interp(along_nm, route.along_nm, steady.waypoints_h)
        return cls(route, along_nm, timetable_h, lat, lon, is_open, edges)

    def segments(self, edge: tuple[Integers, ...]) -> Segments:
        """The edges with these indices, each as one segment."""
        lat, lon, course_deg, length_nm, lost_h, in_eca = (each[edge] for each in self.edges)
        local = LocalConditions(wait_h=lost_h, eca_share=in_eca)
        return Segments(edge[0], lat, lon, course_deg, length_nm, local)

    def route_plan(self, lanes: Integers, power_kw: Floats, later_kw: float) -> RoutePlan:
        """The route plan through these lanes, then along the sea route beyond the last stage."""
        route = self.route
        on_route = np.append(lanes == self.centre, True)
        # The route's own waypoints, where it is followed.
        stage = np.searchsorted(self.along_nm, route.along_nm + 1e-6) - 1
        at_stage = np.abs(route.along_nm - self.along_nm[stage]) < 1e-5
        own = on_route[stage] & (on_route[stage + 1] | at_stage)
        added = np.setdiff1d(np.arange(len(lanes)), stage[own & at_stage])
        confined = on_route[added] & route.pilotage[route.leg_at(self.along_nm[added])]

        along_nm = np.append(route.along_nm[own], self.along_nm[added])
        order = np.argsort(along_nm)
        lat = np.append(route.lat[own], self.lat[added, lanes[added]])
        lon = np.append(route.lon[own], self.lon[added, lanes[added]])
        kinds = np.where(confined, WaypointKind.FIXED, WaypointKind.FREE)
        marks = np.append(route.marks[own], kinds)
        middle_nm = along_nm[order][:-1] + np.diff(along_nm[order]) / 2
        stage = np.searchsorted(self.along_nm, middle_nm) - 1
        pilotage = route.pilotage[route.leg_at(middle_nm)] & on_route[stage] & on_route[stage + 1]
        powers_kw = np.append(power_kw, later_kw)[stage]
        return RoutePlan(lat[order], lon[order], marks[order], pilotage, powers_kw)


def _stages(steady: Trajectory, resolution: float) -> tuple[Floats, float]:
    """Even stages, with one at each via point and wherever long locked legs begin or end."""
    route = steady.route
    span_h = min(steady.arrival_h, FURTHEST_H)
    span_nm = float(np.interp(span_h, steady.waypoints_h, route.along_nm))
    if span_nm > 0.9 * route.length_nm:
        span_nm = route.length_nm
    fewest, most = STAGE_COUNTS
    stage_nm = span_nm / max(np.ceil(resolution * min(span_h / STAGE_H, most)), fewest)

    fixed = [0.0, span_nm, *route.along_nm[route.marks == WaypointKind.VIA]]
    for turn_nm in route.along_nm[1:-1][np.diff(route.pilotage | steady.problem.locked(route))]:
        if np.abs(np.subtract(fixed, turn_nm)).min() > stage_nm / 8:
            fixed.append(turn_nm)
    bounds_nm = np.unique(np.minimum(fixed, span_nm))
    counts = np.maximum(np.rint(np.diff(bounds_nm) / stage_nm), 1)
    stages = np.arange(counts.sum() + 1)
    return np.interp(stages, np.append(0, np.cumsum(counts)), bounds_nm), float(stage_nm)


def _lost_h(steady: Trajectory, along_nm: Floats) -> Floats:
    """What waits, speed limits and shallows cost the sea route in each stage, and so any route."""
    segments, open_sea = steady.segments, steady.segments._replace(local=LocalConditions())
    unhindered = steady.problem.motion(
        steady.route.power_kw.max(), steady.sea, open_sea, steady.lead_h
    )
    lost_h = np.append(0, np.cumsum(steady.hours - unhindered.hours))
    return np.diff(np.interp(along_nm, np.append(0, np.cumsum(segments.length_nm)), lost_h))
