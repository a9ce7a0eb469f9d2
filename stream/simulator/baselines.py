"""How the passage would go with no advice, on the shortest route."""

from collections.abc import Callable

import numpy as np

from stream.simulator import laws
from stream.simulator.voyage import SampledRoute, SimulatedVoyage, VoyageLog
from twin.sea.conditions import Conditions
from twin.units import HOUR_S, Floats

CANDIDATES, NOTCHES = 24, 400

# The power of each of several ships, from the leg that they are on, their times and their weather.
PowerPolicy = Callable[[int, Floats, Conditions], Floats]


def steady_power(passage: SimulatedVoyage, arrival_s: float) -> VoyageLog:
    """The log of sailing the shortest route at the one power that arrives at that time.

    It may be outside the engine's limits, so that fuel can always be compared at one arrival time.
    """
    track = SampledRoute.along(passage.shortest.lat, passage.shortest.lon)
    powers_kw = passage.ship.mcr_kw * np.geomspace(0.01, 2.0, CANDIDATES)
    for spread in (0.02, 0.0):
        wakes = sail_track(passage, track, lambda *_, held=powers_kw: held, len(powers_kw))
        hours = [wake.hours.sum() for wake in wakes]
        wanted_h = (arrival_s - passage.depart_s) / HOUR_S
        power_kw = np.exp(np.interp(-np.log(wanted_h), -np.log(hours), np.log(powers_kw)))
        powers_kw = power_kw * np.linspace(1 - spread, 1 + spread, CANDIDATES if spread else 1)
    return sail_track(passage, track, lambda *_: powers_kw, 1)[0]


def master(passage: SimulatedVoyage, arrival_s: float) -> VoyageLog:
    """The log of a master who holds the needed speed over the ground, on the shortest route."""
    track = SampledRoute.along(passage.shortest.lat, passage.shortest.lon)
    to_go_nm = np.cumsum(track.length_nm[::-1])[::-1]
    notches_kw = np.linspace(passage.ship.min_power_kw, passage.ship.max_power_kw, NOTCHES)
    calm_kn = laws.calm_kn(passage.laws, notches_kw)

    def policy(leg: int, time_s: Floats, sea: Conditions) -> Floats:
        needed_kn = to_go_nm[leg] * HOUR_S / np.maximum(arrival_s - time_s, 1.0)
        speeds_kn, _ = laws.along_course(passage.laws, calm_kn, track.course_deg[leg], sea)
        return np.exp(np.interp(np.log(needed_kn), np.log(speeds_kn), np.log(notches_kw)))

    return sail_track(passage, track, policy, 1)[0]


def sail_track(
    passage: SimulatedVoyage, track: SampledRoute, policy: PowerPolicy, ships: int
) -> list[VoyageLog]:
    """The logs of several ships that sail one track in the true weather, powered by `policy`."""
    times_s, powers_kw, headings_deg = [np.full(ships, passage.depart_s)], [], []
    for leg, course_deg in enumerate(track.course_deg):
        sea = passage.weather.at(track.lat[leg], track.lon[leg], times_s[-1])
        power_kw = policy(leg, times_s[-1], sea)
        calm_kn = laws.calm_kn(passage.laws, power_kw)
        speed_kn, heading_deg = laws.along_course(passage.laws, calm_kn, course_deg, sea)
        times_s.append(times_s[-1] + HOUR_S * track.length_nm[leg] / speed_kn)
        powers_kw.append(power_kw)
        headings_deg.append(heading_deg)
    columns = zip(*map(np.transpose, (times_s, powers_kw, headings_deg)), strict=True)
    return [VoyageLog(time_s, track.lat, track.lon, *sailed) for time_s, *sailed in columns]
