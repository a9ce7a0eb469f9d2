"""A planned voyage as tables, for a terminal and for the report. The first row is the header."""

import textwrap
from datetime import datetime
from itertools import pairwise

import numpy as np
from msgspec.structs import astuple

from control.advice import Advice
from control.advise import PlanResult
from control.chart.geodesy import wrap_deg
from control.model.trajectory import Trajectory, resampled, simulate
from control.report import reasons
from stream.output.tables import aligned
from twin.units import utc

Table = list[list[str]]

SAME_COURSE_DEG = 3.0
TEXT_WIDTH = 100


def summary(advice: Advice, deadline: datetime | None = None) -> Table:
    """The advice's main figures, each in a row with its name."""
    rows = [["Status", ", ".join(advice.statuses)]]
    if advice.status == "arrived":
        return rows
    fuel_t = (reasons.tonnes(1000 * tonnes) for tonnes in astuple(advice.fuel_to_go_t))
    return [
        *rows,
        ["Now", f"{advice.power_kw:,.0f} kW, {_course(advice.heading_deg)}, {advice.speed_kn} kn"],
        ["Distance", f"{advice.distance_to_go_nm:,.1f} nm"],
        *([["Through", ", ".join(advice.passages)]] if advice.passages else []),
        *([["In ECAs", f"{advice.eca_nm:,.0f} nm"]] if advice.eca_nm else []),
        ["ETA (UTC)", "{1}  (90% band: {0} to {2})".format(*map(_time, astuple(advice.eta)))],
        *([["Due (UTC)", _time(deadline)]] if deadline else []),
        ["On time", f"{advice.on_time_probability:.0%}"],
        ["Fuel", "{1}  (90% band: {0} to {2})".format(*fuel_t)],
        ["Auxiliaries", reasons.tonnes(1000 * advice.aux_fuel_to_go_t)],
    ]


def legs(trajectory: Trajectory) -> Table:
    """A table of the plan, with a row for each change of power or course and for the arrival."""
    problem, route = trajectory.problem, trajectory.route

    def place(waypoint: int) -> list[str]:
        time = utc(problem.time_s(trajectory.waypoints_h[waypoint]))
        lat, lon = route.lat[waypoint], wrap_deg(route.lon[waypoint])
        return [_time(time), f"{lat:z.3f}", f"{lon:z.3f}"]

    rows = [["From (UTC)", "Lat", "Lon", "Course", "nm", "kn", "kW", "Fuel", "Highest sea"]]
    for first, end in pairwise(_alterations(trajectory)):
        on_leg = (first <= trajectory.segments.leg) & (trajectory.segments.leg < end)
        length_nm = route.legs_nm[first:end].sum()
        highest = int(np.argmax(np.where(on_leg, trajectory.sea.wave_height_m, -1)))
        sea = (
            reasons.sea_at(trajectory, highest)
            if trajectory.sea.cover[highest] > 0.25
            else "no forecast"
        )
        rows.append(
            [
                *place(first),
                _course(route.courses_deg[first]),
                f"{length_nm:.1f}",
                f"{length_nm / trajectory.hours[on_leg].sum():.1f}",
                f"{route.power_kw[first]:,.0f}",
                reasons.tonnes(trajectory.motion.fuel_kg[on_leg].sum()),
                "pilotage" if route.pilotage[first] else sea,
            ]
        )
    return [*rows, [*place(-1), *[""] * 6]]


def rivals(planned: PlanResult) -> dict[str, Trajectory]:
    """The plan and the routes that it was chosen over, by name. Empty if there is no plan.

    Each is timed to arrive with the plan if it can.
    """
    plan, choice = planned.trajectory, planned.choice
    if plan is None or choice is None:
        return {}
    plain = "Same route" if plan.problem.request.order.route else "Shortest route"
    others = {f"{plain}, steady power": choice.steady}
    others |= {f"Alternative {n}": other for n, other in enumerate(choice.others, start=1)}
    timed = {
        name: simulate(plan.problem, way.route, plan.arrival_h) for name, way in others.items()
    }
    fine = {name: resampled(way.problem, way.route, way.arrival_h) for name, way in timed.items()}
    return {"Plan": plan, **fine}


def comparison(ways: dict[str, Trajectory]) -> Table:
    """A table of each named trajectory's length, arrival, fuel, highest sea and unsafe hours."""
    rows = [["In the forecast weather", "nm", "Arrival", "Fuel", "Highest sea", "Over the limits"]]
    for name, way in ways.items():
        over_h = way.hours[way.utilisation > 1].sum()
        rows.append(
            [
                name,
                f"{way.route.length_nm:,.1f}",
                _time(utc(way.problem.time_s(way.arrival_h))),
                reasons.tonnes(way.fuel_kg),
                f"{way.highest_sea_m:.1f} m",
                reasons.duration(over_h) if over_h else "never",
            ]
        )
    return rows


def as_text(planned: PlanResult) -> str:
    """A plan for the terminal: its summary, reasons, legs and the routes it was chosen over."""
    blocks = [
        "\n".join(
            f"{name:<13}{value}" for name, value in summary(planned.advice, planned.deadline)
        ),
        "\n".join(
            textwrap.fill(reason, TEXT_WIDTH, initial_indent="- ", subsequent_indent="  ")
            for reason in planned.advice.reasons
        ),
    ]
    if planned.trajectory:
        blocks.append(aligned(legs(planned.trajectory)))
    if ways := rivals(planned):
        blocks.append(aligned(comparison(ways)))
    if planned.advice.unchecked:
        blocks.append(textwrap.fill(not_checked(planned.advice), TEXT_WIDTH))
    return "\n\n".join(blocks)


def not_checked(advice: Advice) -> str:
    """A sentence on what the route was not checked against, or "" if there is no route."""
    return f"Not checked against {'; '.join(advice.unchecked)}." if advice.unchecked else ""


def _alterations(trajectory: Trajectory) -> list[int]:
    route, starts = trajectory.route, [0]
    for leg in range(1, len(route.power_kw)):
        first = starts[-1]
        if (
            abs(wrap_deg(route.courses_deg[leg] - route.courses_deg[first])) > SAME_COURSE_DEG
            or route.power_kw[leg] != route.power_kw[first]
            or route.pilotage[leg] != route.pilotage[first]
        ):
            starts.append(leg)
    return [*starts, len(route.power_kw)]


def _time(time: datetime) -> str:
    return f"{time:%d %b %H:%M}"


def _course(course_deg: float | None) -> str:
    return f"{round(course_deg or 0) % 360:03d}°"
