"""The weather route: an isochrone search with a predicted cost-to-go, after Chen (2024, 3.3).

A front of ships advances stage by stage, each on every course and at several powers. Chen keeps
one ship in each subsector, and predicts the rest along the great circle. Here a lane keeps one
ship for each degree of earliness, so that outrunning a storm and letting it pass both survive,
and the prediction follows the best way ahead on the steady plan's timetable.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from control.chart.geodesy import wrap_deg
from control.model.cost import TURN_PRICE
from control.model.problem import Problem
from control.model.route_plan import Integers, RoutePlan
from control.model.trajectory import Trajectory
from control.routing.cost_to_go import CostToGo, best_in_each
from control.routing.lattice import MOVES, Lattice
from twin.units import Floats

# The search's resolution, which the tests hold to within 0.5% of brute force: factors on the power
# that arrives on time, and the bounds of the degrees of earliness, in stages.
POWER_CHOICES = np.array([0.8, 1.0, 1.25])
EARLINESS = np.array([-2.0, -0.9, -0.35, -0.08, 0.08, 0.35, 0.9, 2.0])
# A ship is dropped when, even with no danger ahead, she would cost this much more than the best.
PRUNE_RATIO = 1.04
DISTINCT_LANES = 5  # an alternative is over a stage's length from the best route at mid-voyage


class WayAhead(NamedTuple):
    """The best way on from each node, at the steady plan's power and on its timetable."""

    hours: Floats
    penalty: Floats  # its cost beyond that of as many hours of the steady plan
    move: Integers


class Front(NamedTuple):
    """The isochrone at one stage: arrays with a value for each candidate ship in the search."""

    lane: Integers
    hours: Floats
    spent: Floats
    predicted: Floats  # the cost of the whole voyage
    # -1 for a ship that has kept the least power from the start, 1 for full power, else 0.
    extreme: Integers
    parent: Integers
    course_deg: Floats
    power_kw: Floats


def weather_routes(steady: Trajectory, resolution: float = 1.0) -> list[RoutePlan]:
    """The cheapest route that the search finds, then a distinct one if any is nearly as cheap.

    `steady` is the shortest route at one power. A `resolution` under 1 is coarser and quicker.
    """
    problem, lattice = steady.problem, Lattice.along(steady, resolution)
    steady_kw = float(steady.route.power_kw.max())
    stages = len(lattice.timetable_h) - 1
    stage_h = lattice.timetable_h[-1] / stages
    cost_to_go = CostToGo.of(steady, stage_h)
    ahead = _look_ahead(steady, lattice, cost_to_go)

    whole, real = np.zeros(3, int), np.zeros(3)
    course_deg = real + (np.nan if problem.held_course_deg is None else problem.held_course_deg)
    extreme = np.array([0, -1, 1])
    fronts = [Front(whole + lattice.centre, real, real, real, extreme, whole, course_deg, real)]
    for stage in range(stages):
        ships = _advance(problem, lattice, cost_to_go, ahead, fronts[-1], stage)
        early = (steady.arrival_h - ships.hours - ahead.hours[stage + 1, ships.lane]) / stage_h
        fronts.append(_thinned(ships, early, ahead.penalty[stage + 1, ships.lane]))

    def path(stage: int, ship: int) -> tuple[Integers, Floats]:
        """That ship's lanes and powers so far, and the best way ahead from her."""
        lanes: list[int] = []
        powers_kw: list[float] = []
        for front in fronts[stage:0:-1]:
            lanes.insert(0, front.lane[ship])
            powers_kw.insert(0, front.power_kw[ship])
            ship = front.parent[ship]
        for later in range(stage, stages):
            lanes.append(lanes[-1] + MOVES[ahead.move[later, lanes[-1]]])
            powers_kw.append(steady_kw)
        return np.array([lattice.centre, *lanes]), np.array(powers_kw)

    paths = [path(stages, int(np.argmin(fronts[-1].predicted)))]
    middle = len(fronts) // 2
    paths += [path(middle, ship) for ship in _rivals(fronts[middle], paths[0][0][middle])[:1]]
    return [lattice.route_plan(lanes, powers_kw, steady_kw) for lanes, powers_kw in paths]


def _look_ahead(steady: Trajectory, lattice: Lattice, cost_to_go: CostToGo) -> WayAhead:
    problem, timetable_h = steady.problem, lattice.timetable_h
    edges = np.nonzero(lattice.is_open)
    segments, lead_h = lattice.segments(edges), (timetable_h[:-1] + timetable_h[1:])[edges[0]] / 2
    sea = problem.forecast(segments.lat, segments.lon, lead_h)
    motion = problem.motion(steady.route.power_kw.max(), sea, segments, lead_h)
    fuel, limits = problem.running_cost(sea, segments, motion, lead_h)
    hours, penalty = np.full((2, *lattice.is_open.shape), np.inf)
    hours[edges], penalty[edges] = (
        motion.hours,
        limits + fuel - cost_to_go.fuel_per_h * motion.hours,
    )

    per_h = max(cost_to_go.fuel_per_h + cost_to_go.hour_price, 1e-6)
    left_h, left_penalty = np.full((2, *lattice.lat.shape), np.inf)
    left_h[-1, lattice.centre] = max(steady.arrival_h - timetable_h[-1], 0)
    left_penalty[-1, lattice.centre] = 0
    best = np.zeros(lattice.lat.shape, int)
    lanes = np.arange(left_h.shape[1])
    target = np.clip(lanes[:, None] + MOVES, 0, lanes[-1])
    for stage in reversed(range(len(hours))):
        through_h = hours[stage] + left_h[stage + 1, target]
        through_penalty = penalty[stage] + left_penalty[stage + 1, target]
        best[stage] = np.argmin(per_h * through_h + through_penalty, axis=1)
        left_h[stage] = through_h[lanes, best[stage]]
        left_penalty[stage] = through_penalty[lanes, best[stage]]
    return WayAhead(left_h, left_penalty, best)


def _advance(
    problem: Problem,
    lattice: Lattice,
    cost_to_go: CostToGo,
    ahead: WayAhead,
    front: Front,
    stage: int,
) -> Front:
    """Every ship of the front, on each open edge and at each power."""
    parent, move = np.nonzero(lattice.is_open[stage, front.lane])
    lane = front.lane[parent] + MOVES[move]
    leads_on = np.isfinite(ahead.hours[stage + 1, lane])
    parent, move, lane = parent[leads_on], move[leads_on], lane[leads_on]
    segments = lattice.segments((np.full_like(move, stage), front.lane[parent], move))
    start_h, extreme = front.hours[parent], front.extreme[parent]

    needed_kw = cost_to_go.needed_kw(front.hours, ahead.hours[stage, front.lane])[parent]
    power_kw = POWER_CHOICES[:, None] * needed_kw
    power_kw[0, extreme < 0], power_kw[-1, extreme > 0] = problem.min_kw, problem.max_kw
    power_kw = problem.allowed_kw(power_kw, start_h)
    extreme = np.array([np.minimum(extreme, 0), 0 * extreme, np.maximum(extreme, 0)])

    lead_h = start_h + segments.length_nm / problem.calm_speed_kn(needed_kw) / 2
    sea = problem.forecast(segments.lat, segments.lon, lead_h)
    motion = problem.motion(power_kw, sea, segments, lead_h)
    turn_rad = np.radians(np.nan_to_num(wrap_deg(segments.course_deg - front.course_deg[parent])))
    fuel, limits = problem.running_cost(sea, segments, motion, lead_h)
    spent = front.spent[parent] + TURN_PRICE * turn_rad**2 + fuel + limits
    hours, onto = start_h + motion.hours, (stage + 1, lane)
    predicted = spent + cost_to_go.cost(hours, ahead.hours[onto]) + ahead.penalty[onto]
    columns = lane, hours, spent, predicted, extreme, parent, segments.course_deg, power_kw
    return Front(*(column.ravel() for column in np.broadcast_arrays(*columns)))


def _thinned(ships: Front, early: Floats, penalty_ahead: Floats) -> Front:
    degrees = len(EARLINESS) + 1
    kind = np.where(ships.extreme, degrees + (ships.extreme > 0), np.searchsorted(EARLINESS, early))
    kept = best_in_each(ships.lane * (degrees + 2) + kind, ships.predicted)
    at_best = ships.predicted[kept] - np.maximum(penalty_ahead[kept], 0)
    return Front(
        *(column[kept[at_best <= PRUNE_RATIO * ships.predicted.min()]] for column in ships)
    )


def _rivals(front: Front, winning_lane: int) -> list[int]:
    """Ships that are the best for some lanes around, and so have a way of their own."""
    near = np.abs(front.lane[:, None] - front.lane) < DISTINCT_LANES
    best_near = np.where(near, front.predicted, np.inf).argmin(axis=1)
    rivals = np.flatnonzero(
        (best_near == np.arange(len(best_near)))
        & (np.abs(front.lane - winning_lane) >= DISTINCT_LANES)
        & (front.predicted <= PRUNE_RATIO * front.predicted.min())
    )
    return rivals[np.argsort(front.predicted[rivals])].tolist()
