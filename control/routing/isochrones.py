"""The weather route: an isochrone search with a predicted cost-to-go, after Chen (2024, 3.3).

A front of ships advances stage by stage, each on every course and at several powers. Chen keeps
one ship in each subsector, and predicts the rest along the great circle. Here a lane keeps one
ship for each degree of earliness, so that outrunning a storm and letting it pass both survive,
and the prediction follows the best way ahead on the steady plan's timetable.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from control.model.problem import Problem
from control.model.route_plan import Integers, RoutePlan
from control.model.trajectory import Trajectory
from control.routing.cost_to_go import CostToGo, best_in_each
from control.routing.lattice import MOVES, Lattice
from twin.units import Floats

POWER_CHOICES = np.array([0.8, 1.0, 1.25])  # of the power that arrives on time
# Bounds of the degrees of earliness, in stages.
EARLINESS = np.array([-2.0, -0.9, -0.35, -0.08, 0.08, 0.35, 0.9, 2.0])
# A ship is dropped when, even with no danger ahead, she would cost this much more than the best.
HOPELESS = 1.05
TURN_COST = 0.01  # in hours at full power, for each lane of change in the move
# An alternative is this many lanes from the others at mid-voyage, and not much dearer.
DISTINCT_LANES, ALTERNATIVES, WORTH_A_LOOK = 5, 2, 1.04


class Ahead(NamedTuple):
    """The best way on from each node, at the steady plan's power and on its timetable."""

    hours: Floats
    fuel_kg: Floats
    risk: Floats  # with the toll on the extra miles
    move: Integers


class Front(NamedTuple):
    """The ships at one stage."""

    lane: Integers
    hours: Floats
    spent: Floats
    predicted: Floats  # the cost of the whole voyage
    # -1 for a ship that has kept the least power from the start, 1 for full power, else 0.
    extreme: Integers
    parent: Integers
    move: Integers
    power_kw: Floats


def weather_routes(steady: Trajectory) -> list[RoutePlan]:
    """The best passage that the search finds, then distinct others. `steady` is the sea route."""
    lattice = Lattice.along(steady)
    steady_kw = float(steady.route_plan.power_kw[0])
    timetable_h = np.interp(lattice.along_nm, steady.route_plan.along_nm, steady.waypoints_h)
    stage_h = timetable_h[-1] / (len(timetable_h) - 1)
    cost_to_go = CostToGo.of(steady, stage_h)
    ahead = _look_ahead(steady, lattice, timetable_h, cost_to_go.hour_price)

    whole, real = np.zeros(3, int), np.zeros(3)
    fronts = [
        Front(whole + lattice.centre, real, real, real, np.array([0, -1, 1]), whole, whole, real)
    ]
    for stage in range(len(timetable_h) - 1):
        ships = _advance(steady.problem, lattice, cost_to_go, ahead, fronts[-1], stage)
        early = (steady.arrival_h - ships.hours - ahead.hours[stage + 1, ships.lane]) / stage_h
        fronts.append(_thinned(ships, early, ahead.risk[stage + 1, ships.lane]))

    def path(stage: int, ship: int) -> tuple[Integers, Floats]:
        """That ship's way so far, and the best way ahead from her."""
        lanes: list[int] = []
        powers_kw: list[float] = []
        for front in fronts[stage:0:-1]:
            lanes.insert(0, front.lane[ship])
            powers_kw.insert(0, front.power_kw[ship])
            ship = front.parent[ship]
        for later in range(stage, len(fronts) - 1):
            lanes.append(lanes[-1] + MOVES[ahead.move[later, lanes[-1]]])
            powers_kw.append(steady_kw)
        return np.array([lattice.centre, *lanes]), np.array(powers_kw)

    paths = [path(len(fronts) - 1, int(np.argmin(fronts[-1].predicted)))]
    middle = len(fronts) // 2
    for ship in _rivals(fronts[middle], paths[0][0][middle])[:ALTERNATIVES]:
        paths.append(path(middle, ship))
    if all(np.abs(lanes - lattice.centre).max() >= DISTINCT_LANES for lanes, _ in paths):
        lanes, powers_kw = paths[0]
        paths.append((np.full_like(lanes, lattice.centre), np.full_like(powers_kw, steady_kw)))
    return [lattice.route_plan(lanes, powers_kw, steady_kw) for lanes, powers_kw in paths]


def _look_ahead(
    steady: Trajectory, lattice: Lattice, timetable_h: Floats, hour_price: float
) -> Ahead:
    problem, power_kw = steady.problem, steady.route_plan.power_kw[:1]
    edges = np.nonzero(lattice.is_open)
    middle_h = (timetable_h[:-1] + timetable_h[1:]) / 2
    sea = problem.forecast(lattice.middle_lat[edges], lattice.middle_lon[edges], middle_h[edges[0]])
    way = problem.way(power_kw, sea, lattice.course_deg[edges])
    hours, risk = np.full((2, *lattice.is_open.shape), np.inf)
    hours[edges] = lattice.length_nm[edges] / way.ground_kn
    risk[edges] = hours[edges] * problem.risk_per_h(problem.utilisation(sea, way))
    risk[edges] += problem.toll_per_nm * lattice.extra_nm[edges]

    fuel_kg_h = problem.fuel_kg_h(power_kw)
    per_h = max(float(problem.cost_model.per_kg * fuel_kg_h[0] + hour_price), 1e-6)
    left_h, left_risk = np.full((2, *lattice.lat.shape), np.inf)
    left_h[-1, lattice.centre] = max(steady.arrival_h - timetable_h[-1], 0)
    left_risk[-1, lattice.centre] = 0
    best = np.zeros(lattice.lat.shape, int)
    lanes = np.arange(left_h.shape[1])
    target = np.clip(lanes[:, None] + MOVES, 0, lanes[-1])
    for stage in reversed(range(len(hours))):
        through_h = hours[stage] + left_h[stage + 1, target]
        through_risk = risk[stage] + left_risk[stage + 1, target]
        best[stage] = np.argmin(per_h * through_h + through_risk, axis=1)
        left_h[stage], left_risk[stage] = (
            through_h[lanes, best[stage]],
            through_risk[lanes, best[stage]],
        )
    return Ahead(left_h, fuel_kg_h * left_h, left_risk, best)


def _advance(
    problem: Problem, lattice: Lattice, cost_to_go: CostToGo, ahead: Ahead, front: Front, stage: int
) -> Front:
    """Every ship of the front, on each open edge and at each power."""
    parent, move = np.nonzero(lattice.is_open[stage, front.lane])
    lane = front.lane[parent] + MOVES[move]
    leads_on = np.isfinite(ahead.hours[stage + 1, lane])
    parent, move, lane = parent[leads_on], move[leads_on], lane[leads_on]
    edge = stage, front.lane[parent], move
    length_nm, start_h, extreme = (
        lattice.length_nm[edge],
        front.hours[parent],
        front.extreme[parent],
    )
    left_h, left_kg = ahead.hours[stage + 1, lane], ahead.fuel_kg[stage + 1, lane]

    needed_kw = cost_to_go.needed_kw(front.hours, ahead.hours[stage, front.lane])[parent]
    power_kw = problem.allowed_kw(POWER_CHOICES[:, None] * needed_kw)
    power_kw[0, extreme < 0], power_kw[-1, extreme > 0] = problem.min_kw, problem.max_kw
    extreme = np.array([np.minimum(extreme, 0), 0 * extreme, np.maximum(extreme, 0)])

    middle_h = start_h + length_nm / problem.calm_speed_kn(needed_kw) / 2
    sea = problem.forecast(lattice.middle_lat[edge], lattice.middle_lon[edge], middle_h)
    way = problem.way(power_kw, sea, lattice.course_deg[edge])
    hours = length_nm / way.ground_kn
    per_h = problem.cost_model.per_kg * problem.fuel_kg_h(power_kw) + problem.risk_per_h(
        problem.utilisation(sea, way)
    )
    turn = np.abs(MOVES[move] - MOVES[front.move[parent]]) * (stage > 0)
    spent = front.spent[parent] + TURN_COST * turn + per_h * hours
    spent += problem.toll_per_nm * lattice.extra_nm[edge]
    hours += start_h
    predicted = spent + cost_to_go.cost(hours, left_h, left_kg) + ahead.risk[stage + 1, lane]
    columns = np.broadcast_arrays(lane, hours, spent, predicted, extreme, parent, move, power_kw)
    return Front(*(column.ravel() for column in columns))


def _thinned(ships: Front, early: Floats, risk_ahead: Floats) -> Front:
    degrees = len(EARLINESS) + 1
    kind = np.where(ships.extreme, degrees + (ships.extreme > 0), np.searchsorted(EARLINESS, early))
    kept = best_in_each(ships.lane * (degrees + 2) + kind, ships.predicted)
    least = ships.predicted.min()
    kept = kept[ships.predicted[kept] - risk_ahead[kept] <= HOPELESS * least]
    return Front(*(column[kept] for column in ships))


def _rivals(front: Front, winning_lane: int) -> list[int]:
    """Ships that are the best for some lanes around, and so have a way of their own."""
    near = np.abs(front.lane[:, None] - front.lane) < DISTINCT_LANES
    best_near = np.where(near, front.predicted, np.inf).argmin(axis=1)
    rivals = np.flatnonzero(
        (best_near == np.arange(len(best_near)))
        & (np.abs(front.lane - winning_lane) >= DISTINCT_LANES)
        & (front.predicted <= WORTH_A_LOOK * front.predicted.min())
    )
    return rivals[np.argsort(front.predicted[rivals])].tolist()
