"""Power along a route that may not change, after Vergara (2026, 4.2 to 4.4).

The route is cut into legs of like weather, dynamic programming picks a power for each, and the
program of the MPC refines them.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from control.model.route_plan import Integers
from control.model.trajectory import Trajectory, simulate
from control.mpc.solve import POLISH_STEPS, polish
from control.routing.cost_to_go import CostToGo, best_in_each
from twin.units import Floats

STATIONS = 96  # places at which the weather is scored, and met in the dynamic program
REFERENCE_PACES = np.array([0.92, 0.96, 1.0, 1.04, 1.08])[:, None]
# A cut must explain as much as a 3% step in speed over six stations.
CUT_PENALTY = 6 * 0.015**2
# Even in like weather a ship may want to hurry first and ease later, to miss what lies beyond.
LONGEST_LEG_STATIONS = 12
POWERS, ARRIVAL_BINS = 14, 80


class Stations(NamedTuple):
    """The middles of equal stretches of the route."""

    lat: Floats
    lon: Floats
    course_deg: Floats
    lead_h: Floats  # at steady power
    length_nm: float


def plan_powers(steady: Trajectory) -> Trajectory:
    route = steady.route_plan
    stations = _stations(steady)
    cuts = like_weather(_scores(steady, stations))
    power_kw = _best_powers(steady, stations, cuts)
    cuts_nm = cuts * stations.length_nm
    leg = np.searchsorted(cuts_nm[1:-1], route.along_nm[:-1] + route.legs_nm / 2)
    ends = np.concatenate([[0], np.flatnonzero(np.diff(leg)) + 1, [len(leg)]])
    return polish(simulate(steady.problem, route.at_power(power_kw[leg])), ends)


def like_weather(scores: Floats) -> Integers:
    """The stations at which legs begin, and the end: PELT on the metocean score (MS-PELT)."""
    import ruptures  # slow to import, and only a fixed route needs it

    search, penalty = ruptures.KernelCPD(kernel="linear", min_size=2).fit(scores), CUT_PENALTY
    while True:
        cuts = [0]
        for end in search.predict(pen=penalty):
            parts = -(-(end - cuts[-1]) // LONGEST_LEG_STATIONS)
            cuts += np.linspace(cuts[-1], end, parts + 1)[1:].round().astype(int).tolist()
        if len(cuts) <= POLISH_STEPS + 1:
            return np.array(cuts)
        penalty *= 2


def _stations(steady: Trajectory) -> Stations:
    route, segments = steady.route_plan, steady.segments
    length_nm = route.length_nm / STATIONS
    along_nm = (np.arange(STATIONS) + 0.5) * length_nm
    ends_nm = np.cumsum(segments.length_nm)
    lead_h = np.interp(along_nm, np.append(0, ends_nm), np.append(0, np.cumsum(steady.hours)))
    course_deg = segments.course_deg[np.searchsorted(ends_nm, along_nm)]
    return Stations(*route.position_at(along_nm), course_deg, lead_h, length_nm)


def _scores(steady: Trajectory, stations: Stations) -> Floats:
    """Vergara scores the weather on the Beaufort and Douglas scales. The twin can do better.

    The score is the speed that this ship makes, with her nearness to a limit as a second column.
    Both are means over reference voyages that run a little early and late.
    """
    problem = steady.problem
    sea = problem.forecast(stations.lat, stations.lon, REFERENCE_PACES * stations.lead_h)
    way = problem.way(steady.route_plan.power_kw[:1], sea, stations.course_deg)
    nearness = np.maximum(problem.utilisation(sea, way), 0.9)
    return np.column_stack([np.log(way.ground_kn).mean(axis=0), nearness.mean(axis=0)])


def _best_powers(steady: Trajectory, stations: Stations, cuts: Integers) -> Floats:
    """The state is the time at which a leg ends."""
    problem = steady.problem
    cost_to_go = CostToGo.of(steady, steady.arrival_h / len(cuts))
    grid_kw = np.geomspace(problem.min_kw, problem.max_kw, POWERS)
    steady_kg_h = steady.fuel_kg / steady.arrival_h
    ahead_h = steady.arrival_h - np.interp(
        cuts * stations.length_nm, steady.route_plan.along_nm, steady.waypoints_h
    )
    hours, spent, choices = np.zeros(1), np.zeros(1), []
    for leg, (first, last) in enumerate(pairwise(cuts)):
        needed_kw = cost_to_go.needed_kw(hours, ahead_h[leg])
        power_kw = np.column_stack([np.tile(grid_kw, (len(hours), 1)), needed_kw]).ravel()
        parent = np.repeat(np.arange(len(hours)), POWERS + 1)
        hours, spent = hours[parent], spent[parent]
        fuel_per_h = problem.cost_model.per_kg * problem.fuel_kg_h(power_kw)
        taken_h = stations.length_nm / problem.calm_speed_kn(power_kw)
        for k in range(first, last):
            sea = problem.forecast(stations.lat[k], stations.lon[k], hours + taken_h / 2)
            way = problem.way(power_kw, sea, stations.course_deg[k])
            taken_h = stations.length_nm / way.ground_kn
            hours = hours + taken_h
            spent = spent + taken_h * (
                fuel_per_h + problem.risk_per_h(problem.utilisation(sea, way))
            )
        left_h = ahead_h[leg + 1]
        predicted = spent + cost_to_go.cost(hours, left_h, steady_kg_h * left_h)
        bins = (hours - hours.min()) / (np.ptp(hours) + 1e-9) * ARRIVAL_BINS
        kept = best_in_each(bins.astype(int), predicted)
        hours, spent, best = hours[kept], spent[kept], int(np.argmin(predicted[kept]))
        choices.append((parent[kept], power_kw[kept]))

    chosen_kw = []
    for parents, powers_kw in reversed(choices):
        chosen_kw.append(powers_kw[best])
        best = parents[best]
    return np.array(chosen_kw[::-1])
