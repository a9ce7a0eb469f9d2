"""What a plan does, why, and what it saves, in a bridge's words. Each is read off the plan.

A cause is told in a headline with no figure that drifts, so that it reads the same for as long as
the cause lasts. The figures follow in a sentence of their own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from control.chart.geodesy import bearing_deg, distance_nm, wrap_deg
from control.model.nowcast import WAVE_SHARE
from control.model.problem import Problem
from control.model.seakeeping import SECTORS, WAVE_HEIGHT, forecast_height_m, off_bow_deg, sector
from control.model.trajectory import Trajectory, resampled, simulate
from twin.units import utc

# Less is not worth a bridge's attention: a share of the fuel, which is under a flow meter's error,
# a distance from the shortest route, an alteration of course, and a share of the power.
NOTABLE_SAVING, NOTABLE_DETOUR_NM, NOTABLE_TURN_DEG, NOTABLE_CHANGE = 0.005, 3.0, 5.0, 0.05
NOTABLE_SEA_M = 0.2  # about the error of an analysis of the wave height
_COMPASS = "north north-east east south-east south south-west west north-west".split()  # noqa: SIM905
_DANGERS = {
    "slamming": "slamming",
    "green_water": "green water on deck",
    "propeller_emergence": "the propeller racing",
    "surf_riding": "surf-riding and broaching",
    "high_waves": "successive high waves",
    "roll": "synchronous or parametric roll",
}


class Breach(NamedTuple):
    """A seakeeping criterion that a plan exceeds: where it is worst, by how much and how long."""

    criterion: str
    segment: int  # the worst
    utilisation: float
    hours: float


def breaches(plan: Trajectory, criteria: tuple[str, ...]) -> list[Breach]:
    """A `Breach` for each of these criteria that the plan exceeds, the worst first."""
    found = []
    for name in criteria:
        used = plan.utilisation_of(name)
        if used.max() > 1:
            hours = float(plan.hours[used > 1].sum())
            found.append(Breach(name, int(used.argmax()), float(used.max()), hours))
    return sorted(found, key=lambda breach: -breach.utilisation)


def warned_of(plan: Trajectory) -> list[Breach]:
    """The breaches of the criteria that only warn."""
    return breaches(plan, plan.problem.seakeeping.watched)


def is_notable(saved_kg: float, plan: Trajectory) -> bool:
    """Whether a saving is worth telling: over 0.5%, and ten minutes' fuel at full power."""
    problem = plan.problem
    least_kg = float(problem.request.performance.fuel_kg_h(problem.max_kw)) / 6
    return saved_kg > max(NOTABLE_SAVING * plan.fuel_kg, least_kg)


def is_pressed(plan: Trajectory) -> bool:
    """Whether the plan arrives about at the deadline, so that the deadline sets the pace."""
    return plan.arrival_h > 0.98 * plan.problem.cost_model.latest_h - 0.25


def clock(problem: Problem, hours: float) -> str:
    """The time in UTC, with the date unless it is within 12 hours."""
    time = utc(problem.time_s(hours))
    return f"{time:%H:%M}" if abs(hours) < 12 else f"{time:%H:%M} on {time.day} {time:%b}"


def duration(hours: float) -> str:
    """The hours as text, such as "40 min" or "5.8 h"."""
    return f"{max(hours * 60, 1):.0f} min" if hours < 1.5 else f"{hours:,.1f} h"


def tonnes(kg: float) -> str:
    """A mass of fuel as text, such as "800 kg" or "1.2 t"."""
    return f"{kg:.0f} kg" if kg < 1000 else f"{kg / 1000:,.1f} t"


def sea_at(plan: Trajectory, segment: int) -> str:
    """The sea on one segment as text, such as "4.2 m bow sea"."""
    return f"{plan.sea.wave_height_m[segment]:.1f} m {SECTORS[_sector(plan, segment)]} sea"


def unsafe(plan: Trajectory, found: list[Breach]) -> list[str]:
    """The reasons for the status `unsafe`: a headline, and the breaches' figures."""
    dangers = "; ".join(f"{duration(b.hours)} over, with {_danger(plan, b)}" for b in found)
    return [
        "Unsafe: the plan is over the limits, and no reasonable way inside them was found.",
        f"It is {dangers}.",
    ]


def over_the_cap(plan: Trajectory) -> list[str]:
    """The reasons to give if the plan exceeds the bridge's cap on wave height, or none."""
    cap_m, until_h = plan.problem.wave_cap
    heights_m = forecast_height_m(plan.sea) * (plan.lead_h < until_h)
    if heights_m.max() <= cap_m:
        return []
    return [
        f"Unsafe: no plan keeps the bridge's cap of {cap_m:g} m on the wave height.",
        f"This one meets a {sea_at(plan, int(heights_m.argmax()))}.",
    ]


def caps(problem: Problem) -> list[str]:
    """A sentence for each of the bridge's caps that is in force."""
    kinds = {"power to {:,.0f} kW": problem.power_cap, "wave height to {:g} m": problem.wave_cap}
    return [
        f"The bridge has capped the {words.format(value)} until {clock(problem, until_h)}."
        for words, (value, until_h) in kinds.items()
        if until_h
    ]


def pace(plan: Trajectory) -> list[str]:
    """A sentence each if the ordered speed or the fuel ceiling can't be kept."""
    problem, order, said = plan.problem, plan.problem.request.order, []
    if order.speed_kn and plan.arrival_h > (1 + NOTABLE_SAVING) * problem.cost_model.deadline_h:
        said.append(f"The limits don't allow the ordered mean speed of {order.speed_kn:g} kn.")
    least_t_day = float(problem.request.performance.fuel_kg_h(problem.min_kw)) * 24 / 1000
    if order.max_fuel_t_day and least_t_day > order.max_fuel_t_day:
        said.append(
            f"The ship burns more than {order.max_fuel_t_day:g} t a day at her least power."
        )
    return said


def warnings(plan: Trajectory) -> list[str]:
    """The reasons to give if the plan exceeds a criterion that only warns, or none."""
    found = sorted(warned_of(plan))
    if not found:
        return []
    names = ", and of ".join(_DANGERS[breach.criterion] for breach in found)
    details = "; ".join(f"{_danger(plan, b)}, for {duration(b.hours)} in all" for b in found)
    return [f"Warning: the plan runs a risk of {names}.", f"There is {details}."]


def late(plan: Trajectory, probability: float) -> list[str]:
    """The reasons for the status `late`: a headline, then the delay or the chance."""
    deadline_h = plan.problem.cost_model.due_h
    behind_h = plan.arrival_h - deadline_h
    if behind_h <= 0:
        return [
            "Late is possible: there is little power in hand, should the going be slower.",
            f"The chance of arriving in time is {probability:.0%}.",
        ]
    flat_out = (
        np.average(plan.power_kw, weights=plan.hours) >= (1 - NOTABLE_CHANGE) * plan.problem.max_kw
    )
    cause = "even at full power" if flat_out else "at the best speed that the limits allow"
    headline = (
        f"the deadline can't be met, {cause}" if deadline_h > 0 else "the deadline has passed"
    )
    return [f"Late: {headline}.", f"The ship arrives about {duration(behind_h)} after it."]


def power(plan: Trajectory) -> list[str]:
    """The sentences on why the power is what it is, and on its next notable change."""
    problem, power_kw = plan.problem, plan.route.power_kw
    now = f"{power_kw[0]:,.0f} kW"
    if power_kw[0] >= problem.allowed_kw(np.inf, 0.0):
        by_ceiling = power_kw[0] == problem.max_kw < problem.request.ship.max_power_kw
        limit = "fuel ceiling allows" if by_ceiling else "limits on power allow"
        headline = f"{now} is the most that the {limit}."
    elif power_kw[0] <= problem.min_kw:
        headline = f"{now} is the least that the ship's limits allow."
    elif is_pressed(plan):
        by_speed = problem.cost_model.deadline_h < problem.cost_model.due_h
        aim = "make good the ordered speed" if by_speed else "keep to the arrival time"
        headline = f"{now} is the cheapest safe way to {aim}."
    else:
        headline = f"{now} costs least: going slower would cost more in time than it saves in fuel."
    changes = np.flatnonzero(np.abs(np.log(power_kw / power_kw[0])) > NOTABLE_CHANGE)
    if not len(changes):
        return [headline]
    then = f"{power_kw[changes[0]]:,.0f} kW from {clock(problem, plan.waypoints_h[changes[0]])}"
    steady = simulate(problem, plan.route.at_power(power_kw.mean()), plan.arrival_h)
    if danger := _avoided(plan, steady):
        return [
            headline,
            f"Then {then}. That keeps out of {danger}, which a steady power would meet.",
        ]
    if saved_kg := _saving_kg(plan, steady):
        return [headline, f"Then {then}. That saves {tonnes(saved_kg)} on one steady power."]
    return [headline, f"Then {then}, as the forecast stands."]


def route(plan: Trajectory, shortest: Trajectory) -> tuple[str, float]:
    """A sentence on why the plan leaves the shortest route, or "", and the hour it is furthest."""
    problem, track, direct = plan.problem, plan.route, shortest.route
    along_nm, step_nm = np.linspace(0, direct.length_nm, 600, retstep=True)
    lat, lon = direct.position_at(along_nm)
    apart_nm = distance_nm(track.lat[:, None], track.lon[:, None], lat, lon)
    far = int(apart_nm.min(axis=1).argmax())
    foot = int(apart_nm[far].argmin())
    if apart_nm[far, foot] < NOTABLE_DETOUR_NM + step_nm:
        return "", 0.0
    timed = simulate(problem, direct, plan.arrival_h)
    shortest = resampled(problem, timed.route, timed.arrival_h)
    if danger := _avoided(plan, shortest):
        why = f"to keep out of {danger}"
    elif saved_kg := _saving_kg(plan, timed):
        share = saved_kg / timed.fuel_kg
        why = f"and saves {tonnes(saved_kg)} ({share:.1%}) on it at one steady power"
    elif timed.arrival_h > plan.arrival_h + problem.cost_model.reserve_h:
        why = f"and arrives {duration(timed.arrival_h - plan.arrival_h)} sooner"
    else:
        return "", 0.0
    side_deg = bearing_deg(lat[foot], lon[foot], track.lat[far], track.lon[far])
    where = f"{apart_nm[far, foot]:.0f} nm {_COMPASS[round(side_deg / 45) % 8]}"
    planned = f"The track, as planned at {utc(problem.time_s(0)):%H:%M},"
    return f"{planned} stands up to {where} of the shortest route {why}.", float(
        plan.waypoints_h[far]
    )


def option(name: str, way: Trajectory, plan: Trajectory) -> str:
    """A sentence that compares an option's seas, time and fuel with the plan's."""
    hours, kg = way.arrival_h - plan.arrival_h, way.fuel_kg - plan.fuel_kg
    time = f"{duration(abs(hours))} {'more' if hours > 0 else 'less'}"
    fuel = f"{tonnes(abs(kg))} {'more' if kg > 0 else 'less'}"
    seas = f"meets {way.highest_sea_m:.1f} m at most, against {plan.highest_sea_m:.1f} m"
    for breach in warned_of(plan)[:1]:
        over_h = way.hours[way.utilisation_of(breach.criterion) > 1].sum()
        danger = _DANGERS[breach.criterion]
        seas += f", and risks {danger} for {over_h:.0f} h, against {breach.hours:.0f} h"
    return f"A {name} way {seas}. It takes {time}, and burns {fuel}."


def next_alteration(plan: Trajectory, within_h: float) -> list[str]:
    """A sentence on the next alteration of course, if it is due within these hours."""
    courses_deg = plan.route.courses_deg
    leg = int((np.abs(wrap_deg(courses_deg - courses_deg[0])) > NOTABLE_TURN_DEG).argmax())
    if not leg or plan.waypoints_h[leg] > within_h:
        return []
    when = f"{clock(plan.problem, plan.waypoints_h[leg])}, in {plan.route.along_nm[leg]:.1f} nm"
    return [f"Alter course to {round(courses_deg[leg]) % 360:03d}° at {when}."]


def early(plan: Trajectory) -> list[str]:
    """A sentence on the wait, if the ship arrives before the window opens."""
    model = plan.problem.cost_model
    wait_h = model.opens_h - plan.arrival_h
    if wait_h < model.reserve_h:
        return []
    return [f"The ship arrives {duration(wait_h)} before the window opens, and will have to wait."]


def nowcast(plan: Trajectory) -> list[str]:
    """A sentence on how her own wind has changed the seas expected, if that is by 20 cm or more."""
    change_m = plan.sea.wave_height_m[0] * (1 - plan.problem.request.fix.wind_ratio**-WAVE_SHARE)
    if abs(change_m) < NOTABLE_SEA_M:
        return []
    wind, sea = ("stronger", "higher") if change_m > 0 else ("lighter", "lower")
    return [f"The wind measured is {wind}, so the seas nearby are taken as {sea} than forecast."]


def _sector(plan: Trajectory, segment: int) -> int:
    angle_deg = off_bow_deg(plan.motion.heading_deg[segment], plan.sea.wave_from_deg[segment])
    return int(sector(angle_deg))


def _danger(plan: Trajectory, breach: Breach) -> str:
    problem, segment = plan.problem, breach.segment
    sea = f"the {sea_at(plan, segment)} at about {clock(problem, plan.lead_h[segment])}"
    if breach.criterion != WAVE_HEIGHT:
        return f"a risk of {_DANGERS[breach.criterion]} in {sea}"
    return f"{sea} (limit {problem.seakeeping.wave_limits_m[_sector(plan, segment)]:.1f} m)"


def _avoided(plan: Trajectory, other: Trajectory) -> str:
    """The danger in `other` that the plan keeps out of, or keeps a margin from, if any."""
    if other.limit_cost < plan.limit_cost + 1:
        return ""
    if over := breaches(other, plan.problem.seakeeping.enforced):
        return _danger(other, over[0])
    segment = int(other.risk.argmax())
    sea = f"the {sea_at(other, segment)} at about {clock(plan.problem, other.lead_h[segment])}"
    return f"{sea} (too near a limit, should the forecast err)"


def _saving_kg(plan: Trajectory, other: Trajectory) -> float:
    """The fuel that the plan saves, if that is notable and the two arrive together."""
    together = abs(plan.arrival_h - other.arrival_h) < plan.problem.cost_model.reserve_h
    saved_kg = other.fuel_kg - plan.fuel_kg
    return saved_kg if together and is_notable(saved_kg, plan) else 0.0
