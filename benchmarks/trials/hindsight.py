"""The cheapest voyage that arrives at a given time, knowing the true weather and the true ship.

It shares no search with the planner. Dynamic programming runs over a lattice of stations across
the great circle, times of passing and powers. The lattice is then drawn ever finer round the best
path (discrete differential dynamic programming), and the result is sailed again in 2 nm steps.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from control.chart.geodesy import bearing_deg, between, destination, distance_nm, legs_nm
from control.model.seakeeping import SECTOR_ENDS_DEG, Seakeeping
from stream.simulator import laws
from stream.simulator.baselines import sail_track, steady_power
from stream.simulator.laws import Laws, along_course
from stream.simulator.voyage import SampledRoute, SimulatedVoyage, VoyageLog
from twin.sea.packing import PackedSea
from twin.sea.sea import conditions_at
from twin.units import HOUR_S, Floats

# An hour over the limits costs this many hours' fuel, so it is accepted only if there is no choice.
OVER_LIMIT_COST = 200.0
# The search samples the sea less finely than the final sailing does, so it keeps a little inside.
LIMIT_SHARE, SECTOR_SPARE_DEG = 0.99, 2.0


class Lattice(NamedTuple):
    stages: int
    stations: int  # on each side of the path
    spacing: float  # between stations, in stage lengths
    sidestep: int  # the most stations that one stage crosses
    time_bins: int
    time_window: float  # each way, as a share of the voyage
    powers: int
    power_range: float  # each way, as a share of the engine's range
    sample_nm: float


WIDE = Lattice(18, 22, 0.18, 6, 28, 0.14, 8, 1.0, 30.0)
FINER = [
    Lattice(54, 3, 0.3 * shrink, 3, 15, 0.025 * shrink, 7, 0.3 * shrink, 9.0)
    for shrink in (1.0, 1.0, 0.6, 0.6, 0.35, 0.35, 0.2, 0.2, 0.1, 0.1, 0.05)
]


class Path(NamedTuple):
    """At each stage's ends, but for the powers, which are along the stages."""

    offset_nm: Floats  # to starboard of the great circle
    time_s: Floats
    power_kw: Floats

    def in_stages(self, stages: int) -> "Path":
        old, new = np.linspace(0, 1, len(self.time_s)), np.linspace(0, 1, stages + 1)
        stage = np.searchsorted(old, (new[1:] + new[:-1]) / 2) - 1
        ends = (np.interp(new, old, each) for each in (self.offset_nm, self.time_s))
        return Path(*ends, self.power_kw[stage])


def search(passage: SimulatedVoyage, arrival_s: float) -> Path:
    """For a passage in open water, whose shortest route is near to its great circle."""
    steady = steady_power(passage, arrival_s)
    # Fuel goes about as the inverse square of the time taken.
    price_kg_h = 2000 * steady.fuel_t(passage) / steady.hours.sum()
    path = Path(np.zeros_like(steady.time_s), steady.time_s, steady.power_kw)
    for lattice in (WIDE, *FINER):
        path = _improved(passage, path.in_stages(lattice.stages), lattice, arrival_s, price_kg_h)
    return path


def _positions(passage: SimulatedVoyage, offset_nm: Floats) -> tuple[Floats, Floats]:
    """Of `offset_nm[stage end, station]`."""
    start, end = passage.start, passage.order.destination
    shares = np.linspace(0, 1, len(offset_nm))[:, None]
    lat, lon = between(start.lat, start.lon, end.lat, end.lon, shares)
    ahead = between(start.lat, start.lon, end.lat, end.lon, shares + 0.01)
    return destination(lat, lon, bearing_deg(lat, lon, *ahead) + 90, offset_nm)


def _improved(
    passage: SimulatedVoyage, path: Path, lattice: Lattice, arrival_s: float, price_kg_h: float
) -> Path:
    ship = passage.ship
    across = np.arange(-lattice.stations, lattice.stations + 1)
    spacing_nm = lattice.spacing * passage.shortest.length_nm / lattice.stages
    offset_nm = path.offset_nm[:, None] + spacing_nm * across
    offset_nm[[0, -1]] = 0
    lat, lon = _positions(passage, offset_nm)
    legs = lat[:-1, :, None], lon[:-1, :, None], lat[1:, None, :], lon[1:, None, :]
    allowed = passage.waters.clear(*legs)
    allowed &= np.abs(across[:, None] - across) <= lattice.sidestep
    allowed[0, across != 0] = allowed[-1, :, across != 0] = False

    reach_kw = lattice.power_range * (ship.max_power_kw - ship.min_power_kw)
    notches = path.power_kw[:, None] + reach_kw * np.linspace(-1, 1, lattice.powers)
    if lattice.power_range == 1:
        notches[:] = np.geomspace(ship.min_power_kw, ship.max_power_kw, lattice.powers)
    notches = notches.clip(ship.min_power_kw, ship.max_power_kw)

    window_s = lattice.time_window * (arrival_s - passage.depart_s)
    cost, time_s, came_by = _sweep(
        passage.weather.packed,
        passage.laws,
        LIMIT_SHARE * Seakeeping.of(ship, ship.design_draught_m).wave_limits_m,
        lat,
        lon,
        allowed,
        notches,
        path.time_s - window_s,
        2 * window_s / lattice.time_bins,
        lattice.time_bins,
        passage.depart_s,
        price_kg_h,
        lattice.sample_nm,
    )
    missed_h = np.abs(time_s[-1] - arrival_s) / HOUR_S
    score = cost[-1] + 2 * price_kg_h * missed_h
    if np.isinf(score.min()):
        return path
    station, bin_ = np.unravel_index(score.argmin(), score.shape)
    best = Path(*(each.copy() for each in path))
    for stage in range(lattice.stages, 0, -1):
        best.offset_nm[stage] = offset_nm[stage, station]
        best.time_s[stage] = time_s[stage, station, bin_]
        station, bin_, notch = came_by[stage, station, bin_]
        best.power_kw[stage - 1] = notches[stage - 1, notch]
    return best


# Not cached: Numba would not notice a change to the laws or the lookup that it calls.
@njit
def _sweep(
    weather: PackedSea,
    true: Laws,
    limits_m: Floats,
    lat: Floats,
    lon: Floats,
    allowed: np.ndarray,
    notches_kw: Floats,
    earliest_s: Floats,
    bin_s: float,
    bins: int,
    depart_s: float,
    price_kg_h: float,
    sample_nm: float,
) -> tuple[Floats, Floats, np.ndarray]:
    """For each stage end, station and bin of time: the least cost, its exact time and its way."""
    ends, stations = lat.shape
    cost = np.full((ends, stations, bins), np.inf)
    time_s = np.zeros((ends, stations, bins))
    came_by = np.zeros((ends, stations, bins, 3), np.int64)
    cost[0, stations // 2, 0], time_s[0, stations // 2, 0] = 0.0, depart_s
    for stage, here, there in zip(*np.nonzero(allowed)):  # noqa: B905 (Numba has no strict)
        leg = lat[stage, here], lon[stage, here], lat[stage + 1, there], lon[stage + 1, there]
        samples = int(distance_nm(*leg) / sample_nm) + 1
        part_nm = distance_nm(*leg) / samples
        points = [between(*leg, (part + 0.5) / samples) for part in range(samples)]
        courses_deg = [bearing_deg(*point, leg[2], leg[3]) for point in points]
        for notch, power_kw in enumerate(notches_kw[stage]):
            calm_kn, fuel_kg_h = laws.calm_kn(true, power_kw), laws.fuel_kg_h(true, power_kw)
            for bin_ in range(bins):
                spent, now_s = cost[stage, here, bin_], time_s[stage, here, bin_]
                if spent == np.inf:
                    continue
                hours = part_nm / (0.85 * calm_kn)
                for part in range(samples):
                    sea = conditions_at(weather, *points[part], now_s + hours * HOUR_S / 2)
                    speed_kn, heading_deg = along_course(true, calm_kn, courses_deg[part], sea)
                    hours = part_nm / speed_kn
                    off_bow_deg = abs((sea[3] - heading_deg + 180) % 360 - 180)
                    utilisation = sea[2] / min(
                        limits_m[np.searchsorted(SECTOR_ENDS_DEG, off_bow_deg - SECTOR_SPARE_DEG)],
                        limits_m[np.searchsorted(SECTOR_ENDS_DEG, off_bow_deg + SECTOR_SPARE_DEG)],
                    )
                    penalty_kg_h = (
                        OVER_LIMIT_COST * price_kg_h * utilisation if utilisation > 1 else 0.0
                    )
                    spent += hours * (fuel_kg_h + price_kg_h + penalty_kg_h)
                    now_s += hours * HOUR_S
                slot = int(np.floor((now_s - earliest_s[stage + 1]) / bin_s))
                if 0 <= slot < bins and spent < cost[stage + 1, there, slot]:
                    cost[stage + 1, there, slot], time_s[stage + 1, there, slot] = spent, now_s
                    way = came_by[stage + 1, there, slot]
                    way[0], way[1], way[2] = here, bin_, notch
    return cost, time_s, came_by


def sailed(passage: SimulatedVoyage, path: Path, arrival_s: float) -> VoyageLog:
    """With all its powers scaled by the little that makes it arrive exactly on time."""
    lat, lon = (each[:, 0] for each in _positions(passage, path.offset_nm[:, None]))
    track = SampledRoute.along(lat, lon)
    middles_nm = np.cumsum(track.length_nm) - track.length_nm / 2
    power_kw = path.power_kw[np.searchsorted(np.cumsum(legs_nm(lat, lon)), middles_nm)]
    scales = np.append(np.geomspace(0.05, 0.78, 30), np.geomspace(0.8, 1.25, 41))
    tried = sail_track(passage, track, lambda leg, *_: power_kw[leg] * scales, len(scales))
    scale = np.interp([-arrival_s], [-wake.arrival_s for wake in tried], scales)
    return sail_track(passage, track, lambda leg, *_: power_kw[leg] * scale, 1)[0]
