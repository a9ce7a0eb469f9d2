"""What a plan does, why, and what it saves, in a bridge's words. Each is read off the plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from control.chart.geodesy import bearing_deg, distance_nm, wrap_deg
from control.model.evaluation import Evaluation
from control.model.problem import Problem
from control.model.seakeeping import SECTORS, WAVE_HEIGHT, off_bow_deg, sector
from control.model.trajectory import Trajectory, simulate
from twin.units import utc

NOTABLE_SHARE = 0.001  # of the fuel
NOTABLE_DETOUR_NM = 3.0
NOTABLE_TURN_DEG = 5.0
_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)
_DANGERS = {
    "slamming": "slamming",
    "green_water": "green water on deck",
    "propeller_emergence": "the propeller racing",
    "surf_riding": "surf-riding and broaching",
    "high_waves": "successive high waves",
    "roll": "synchronous or parametric roll",
}


class Breach(NamedTuple):
    criterion: str
    segment: int  # the worst
    utilisation: float
    hours: float


def breaches(trajectory: Trajectory, criteria: tuple[str, ...]) -> list[Breach]:
    """The criteria that the passage exceeds in the central forecast, the worst first."""
    found = []
    for name in criteria:
        utilisation = trajectory.utilisation_of(name)
        if utilisation.max() > 1:
            hours = float(trajectory.hours[utilisation > 1].sum())
            found.append(Breach(name, int(utilisation.argmax()), float(utilisation.max()), hours))
    return sorted(found, key=lambda breach: -breach.utilisation)


def clock(problem: Problem, hours: float) -> str:
    """The time in UTC, with the date unless it is within 12 hours."""
    time = utc(problem.time_s(hours))
    return f"{time:%H:%M}" if abs(hours) < 12 else f"{time:%H:%M} on {time.day} {time:%b}"


def duration(hours: float) -> str:
    return f"{max(hours * 60, 1):.0f} min" if hours < 1.5 else f"{hours:,.1f} h"


def tonnes(kg: float) -> str:
    return f"{kg:.0f} kg" if kg < 1000 else f"{kg / 1000:,.1f} t"


def sea_at(trajectory: Trajectory, segment: int) -> str:
    return (
        f"{trajectory.sea.wave_height_m[segment]:.1f} m {SECTORS[_sector(trajectory, segment)]} sea"
    )


def _sector(trajectory: Trajectory, segment: int) -> int:
    return int(
        sector(
            off_bow_deg(trajectory.way.heading_deg[segment], trajectory.sea.wave_from_deg[segment])
        )
    )


def _danger(trajectory: Trajectory, breach: Breach) -> str:
    problem, segment = trajectory.problem, breach.segment
    when = f"at about {clock(problem, trajectory.lead_h[segment])}"
    if breach.criterion != WAVE_HEIGHT:
        return f"a risk of {_DANGERS[breach.criterion]} in the {sea_at(trajectory, segment)} {when}"
    limit_m = problem.seakeeping.wave_limits_m[_sector(trajectory, segment)]
    return f"the {sea_at(trajectory, segment)} {when} (limit {limit_m:.1f} m)"


def _avoided(plan: Trajectory, other: Trajectory) -> str:
    """The danger in `other` that the plan keeps out of, or keeps a margin from, if any."""
    enforced = plan.problem.seakeeping.enforced
    if other.risk < plan.risk + 1:
        return ""
    if over := breaches(other, enforced):
        return _danger(other, over[0])
    segment = int(other.utilisation.argmax())
    when = clock(plan.problem, other.lead_h[segment])
    return (
        f"the {sea_at(other, segment)} at about {when} (too near a limit, should the forecast err)"
    )


def unsafe(trajectory: Trajectory, found: list[Breach]) -> str:
    dangers = "; ".join(f"{duration(b.hours)} over, with {_danger(trajectory, b)}" for b in found)
    return f"Unsafe: no plan stays within the limits, and this one exceeds them least: {dangers}."


def warnings(trajectory: Trajectory) -> list[str]:
    found = breaches(trajectory, trajectory.problem.seakeeping.watched)
    return [f"Warning: {_danger(trajectory, breach)}." for breach in found]


def late(trajectory: Trajectory, seen: Evaluation) -> str:
    problem = trajectory.problem
    behind_h = float(np.median(seen.arrivals_h)) - problem.cost_model.closes_h
    if problem.cost_model.closes_h <= 0:
        return f"Late: the deadline has passed. The ship arrives {duration(behind_h)} after it."
    if behind_h <= 0:
        return (
            f"Late is possible: the chance of arriving in time is {seen.on_time_probability:.0%}."
        )
    flat_out = trajectory.route_plan.power_kw.min() >= 0.98 * problem.max_kw
    cause = "even at full power" if flat_out else "at the best speed that the limits allow"
    return f"Late by about {duration(behind_h)}, {cause}."


def power(trajectory: Trajectory, steady: Trajectory, held: bool) -> str:
    """`steady` is the same track at one power, with the same arrival."""
    problem, power_kw = trajectory.problem, trajectory.route_plan.power_kw
    now = f"{power_kw[0]:,.0f} kW"
    changes = np.flatnonzero(np.diff(power_kw)) + 1
    if not len(changes):
        arrival = clock(problem, trajectory.arrival_h)
        return f"A steady {now} arrives at {arrival}: {_why_steady(trajectory)}."
    change_h = trajectory.waypoints_h[changes[0]]
    easing = power_kw[0] < steady.route_plan.power_kw[0]
    plan = f"{now} until {clock(problem, change_h)}, then {power_kw[changes[0]]:,.0f} kW"
    verb = "Easing off at" if easing else "Pressing on at"
    if danger := _avoided(trajectory, steady):
        return f"{verb} {plan}, keeps out of {danger}, which a steady power would meet."
    if saved := saving_kg(trajectory, steady):
        worst = int(np.argmin(steady.way.ground_kn))
        slowed_kn = problem.calm_speed_kn(steady.power_kw[worst]) - steady.way.speed_kn[worst]
        stemmed_kn = steady.way.speed_kn[worst] - steady.way.ground_kn[worst]
        cause = (
            f"{stemmed_kn:.1f} kn foul current" if stemmed_kn > slowed_kn else sea_at(steady, worst)
        )
        return (
            f"{verb} {plan}, saves {tonnes(saved)} on one steady power. The slowest going is in "
            f"the {cause} at about {clock(problem, steady.lead_h[worst])}."
        )
    if held:
        return f"Holding {plan}: a change now would not pay."
    if problem.request.ship.limits.barred_rpm and problem.request.performance.rpm_law:
        return f"Running at {plan}, with the shaft out of its barred range."
    if easing:
        return f"{verb} {plan}: the later hours suit more power, for the same fuel."
    return f"{verb} {plan}, keeps time in hand in case the going is slower than forecast."


def _why_steady(trajectory: Trajectory) -> str:
    problem, power_kw = trajectory.problem, trajectory.route_plan.power_kw[0]
    if power_kw >= problem.max_kw:
        return "it is the most that the ship's limits allow"
    if power_kw <= problem.min_kw:
        return "it is the least that the ship's limits allow"
    if trajectory.arrival_h < 0.98 * problem.cost_model.latest_h - 0.25:
        return "going slower would cost more in time than it saves in fuel"
    return "varying it would save nothing worth a change"


def saving_kg(plan: Trajectory, other: Trajectory) -> float:
    """The fuel that the plan saves, if that is notable and the two arrive together."""
    together = abs(plan.arrival_h - other.arrival_h) < 0.02
    saved_kg = other.fuel_kg - plan.fuel_kg
    return saved_kg if together and saved_kg > NOTABLE_SHARE * other.fuel_kg else 0.0


def route(plan: Trajectory, shortest: Trajectory) -> tuple[str, float]:
    """Why the plan leaves the shortest route, and the hour at which it is furthest from it."""
    problem, route_plan = plan.problem, plan.route_plan
    lat, lon = shortest.route_plan.position_at(np.linspace(0, shortest.route_plan.length_nm, 1500))
    apart_nm = distance_nm(route_plan.lat[:, None], route_plan.lon[:, None], lat, lon)
    far = int(apart_nm.min(axis=1).argmax())
    foot = int(apart_nm[far].argmin())
    if apart_nm[far, foot] < NOTABLE_DETOUR_NM + shortest.route_plan.length_nm / 1500:
        return "", 0.0
    side_deg = bearing_deg(lat[foot], lon[foot], route_plan.lat[far], route_plan.lon[far])
    track = (
        f"The track, as planned at {utc(problem.time_s(0)):%H:%M}, stands up to "
        f"{apart_nm[far, foot]:.0f} nm {_COMPASS[round(side_deg / 45) % 8]} of the shortest route"
    )
    shortest = simulate(problem, shortest.route_plan, plan.arrival_h)
    if danger := _avoided(plan, shortest):
        why = f"to keep out of {danger}"
    elif saved := saving_kg(plan, shortest):
        why = (
            f"and saves {tonnes(saved)} ({saved / shortest.fuel_kg:.1%}) on it at one steady power"
        )
    elif shortest.arrival_h > plan.arrival_h + 0.05:
        why = f"and arrives {duration(shortest.arrival_h - plan.arrival_h)} sooner"
    else:
        return "", 0.0
    return f"{track} {why}.", float(plan.waypoints_h[far])


def next_alteration(trajectory: Trajectory, within_h: float) -> list[str]:
    """A heading holds only to the next waypoint, which may come before the next advice."""
    route_plan = trajectory.route_plan
    turns = np.abs(wrap_deg(route_plan.courses_deg - route_plan.courses_deg[0])) > NOTABLE_TURN_DEG
    leg = int(turns.argmax())
    if not leg or trajectory.waypoints_h[leg] > within_h:
        return []
    course_deg = round(route_plan.courses_deg[leg]) % 360
    time = clock(trajectory.problem, trajectory.waypoints_h[leg])
    when = f"{time}, in {route_plan.along_nm[leg]:.1f} nm"
    return [f"Alter course to {course_deg:03d}° at {when}."]


def early(trajectory: Trajectory) -> list[str]:
    wait_h = trajectory.problem.cost_model.opens_h - trajectory.arrival_h
    if wait_h < 0.05:
        return []
    return [f"The ship arrives {duration(wait_h)} before the window opens, and will have to wait."]
