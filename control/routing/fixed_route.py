"""Power along a route that may not change, after Vergara (2026, 4.2 to 4.4).

The route is cut into legs of like weather, dynamic programming picks a power for each, and the
program of the MPC refines them.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from control.model.route_plan import Integers
from control.model.segments import Segments
from control.model.trajectory import Trajectory, simulate
from control.mpc.solve import REFINE_STEPS, refine
from control.routing.cost_to_go import CostToGo, best_in_each
from twin.units import Floats

# The search's resolution, which the tests hold to within 0.5% of brute force: the places at which
# the weather is met, the powers tried on each leg, and the times kept at its end.
STATIONS, POWERS, TIME_BINS = 96, 14, 80
CUT_PENALTY = 6 * 0.015**2  # a cut must explain as much as a 3% step in speed over six stations


def plan_powers(steady: Trajectory, resolution: float = 1.0) -> Trajectory:
    """The cheapest powers for the route of `steady`, which sails it at one power.

    A `resolution` under 1 is coarser and quicker.
    """
    route, stations = steady.route, _stations(steady)
    cuts = like_weather(_scores(steady, stations))
    power_kw = _best_powers(steady, stations, cuts, resolution)
    cuts_nm = cuts * route.length_nm / STATIONS
    leg = np.searchsorted(cuts_nm[1:-1], route.along_nm[:-1] + route.legs_nm / 2)
    ends = np.concatenate([[0], np.flatnonzero(np.diff(leg)) + 1, [len(leg)]])
    return refine(simulate(steady.problem, route.at_power(power_kw[leg])), ends)


def like_weather(scores: Floats) -> Integers:
    """The station indices that cut a route into legs of similar weather, by PELT.

    No leg is over an eighth of the route. Even in like weather a ship may want to hurry first and
    ease later, to miss what lies beyond.
    """
    import ruptures  # slow to import, and only a fixed route needs it

    search, penalty = ruptures.KernelCPD(kernel="linear", min_size=2).fit(scores), CUT_PENALTY
    while True:
        cuts = [0]
        for end in search.predict(pen=penalty):
            parts = -(-(end - cuts[-1]) // (STATIONS // 8))
            cuts += np.linspace(cuts[-1], end, parts + 1)[1:].round().astype(int).tolist()
        if len(cuts) <= REFINE_STEPS + 1:
            return np.array(cuts)
        penalty *= 2


def _stations(steady: Trajectory) -> Segments:
    """Equal stretches of the route, with the waits that fall in each."""
    route, segments = steady.route, steady.segments
    length_nm = np.full(STATIONS, route.length_nm / STATIONS)
    along_nm, ends_nm = np.cumsum(length_nm) - length_nm / 2, np.cumsum(segments.length_nm)
    at = np.searchsorted(ends_nm, along_nm)
    station = ((ends_nm - segments.length_nm) // length_nm[0]).astype(int).clip(0, STATIONS - 1)
    wait_h = np.bincount(station, segments.local.wait_h, STATIONS).astype(float)
    local = segments.local.at(at)._replace(wait_h=wait_h, wait_sigma_h=0.0)
    lat, lon = route.position_at(along_nm)
    return Segments(segments.leg[at], lat, lon, segments.course_deg[at], length_nm, local)


def _timetable_h(steady: Trajectory, stations: Floats) -> Floats:
    """When the steady plan has passed that many stations."""
    run_nm = np.append(0, np.cumsum(steady.segments.length_nm))
    return np.interp(
        stations * run_nm[-1] / STATIONS, run_nm, np.append(0, np.cumsum(steady.hours))
    )


def _scores(steady: Trajectory, stations: Segments) -> Floats:
    """Each station's weather, as the ship's speed there and her nearness to a limit.

    Vergara scores it on the Beaufort and Douglas scales, and the twin can do better. Both are
    means over reference voyages that run up to 8% early and late.
    """
    problem = steady.problem
    lead_h = np.linspace(0.92, 1.08, 5)[:, None] * _timetable_h(steady, np.arange(0.5, STATIONS))
    sea = problem.forecast(stations.lat, stations.lon, lead_h)
    motion = problem.motion(steady.route.power_kw.max(), sea, stations, lead_h)
    used = problem.seakeeping.utilisation(sea, motion.heading_deg, motion.speed_kn)
    return np.column_stack([np.log(motion.ground_kn).mean(axis=0), used.clip(0.85).mean(axis=0)])


def _best_powers(
    steady: Trajectory, stations: Segments, cuts: Integers, resolution: float
) -> Floats:
    """A power for each leg, by dynamic programming over the time at which it ends."""
    problem = steady.problem
    cost_to_go = CostToGo.of(steady, steady.arrival_h / len(cuts))
    grid_kw = np.geomspace(problem.min_kw, problem.max_kw, round(resolution * POWERS))
    ahead_h = steady.arrival_h - _timetable_h(steady, cuts.astype(float))
    hours, spent, choices = np.zeros(1), np.zeros(1), []
    for leg, (first, last) in enumerate(pairwise(cuts)):
        needed_kw = cost_to_go.needed_kw(hours, ahead_h[leg])
        power_kw = np.column_stack([np.tile(grid_kw, (len(hours), 1)), needed_kw]).ravel()
        parent = np.repeat(np.arange(len(hours)), len(grid_kw) + 1)
        hours, spent = hours[parent], spent[parent]
        power_kw = problem.allowed_kw(power_kw, hours)
        taken_h = stations.length_nm[first] / problem.calm_speed_kn(power_kw)
        for k in range(first, last):
            station = stations.at(slice(k, k + 1))
            lead_h = hours + taken_h / 2
            sea = problem.forecast(station.lat, station.lon, lead_h)
            motion = problem.motion(power_kw, sea, station, lead_h)
            taken_h, hours = motion.hours, hours + motion.hours
            spent = spent + sum(problem.running_cost(sea, station, motion, lead_h))
        predicted = spent + cost_to_go.cost(hours, ahead_h[leg + 1])
        bins = (hours - hours.min()) / (np.ptp(hours) + 1e-9) * resolution * TIME_BINS
        kept = best_in_each(bins.astype(int), predicted)
        hours, spent, best = hours[kept], spent[kept], int(np.argmin(predicted[kept]))
        choices.append((parent[kept], power_kw[kept]))

    chosen_kw = []
    for parents, powers_kw in reversed(choices):
        chosen_kw.append(powers_kw[best])
        best = parents[best]
    return np.array(chosen_kw[::-1])
