"""A planned voyage as tables, for a terminal and for the report. The first row is the header."""

import textwrap
from datetime import datetime
from itertools import pairwise

import numpy as np
from msgspec.structs import astuple

from control import reasons
from control.advice import Advice
from control.advise import Counsel
from control.chart.geodesy import wrap_deg
from control.voyage.sailing import Sailed, sail
from twin.units import utc

Table = list[list[str]]

SAME_COURSE_DEG = 3.0
TEXT_WIDTH = 100


def summary(advice: Advice) -> Table:
    rows = [["Status", ", ".join(advice.statuses)]]
    if advice.status == "arrived":
        return rows
    fuel_t = (reasons.tonnes(1000 * tonnes) for tonnes in astuple(advice.fuel_to_go_t))
    return [
        *rows,
        ["Now", f"{advice.power_kw:,.0f} kW, {_course(advice.heading_deg)}, {advice.speed_kn} kn"],
        ["Distance", f"{advice.distance_to_go_nm:,.1f} nm"],
        ["ETA (UTC)", "{1}  (90% band: {0} to {2})".format(*map(_time, astuple(advice.eta)))],
        ["On time", f"{advice.on_time_probability:.0%}"],
        ["Fuel", "{1}  (90% band: {0} to {2})".format(*fuel_t)],
        ["Auxiliaries", reasons.tonnes(1000 * advice.aux_fuel_to_go_t)],
    ]


def legs(sailed: Sailed) -> Table:
    """A row for each change of power or course, and one for the arrival."""
    voyage, passage = sailed.voyage, sailed.passage

    def place(waypoint: int) -> list[str]:
        time = utc(voyage.time_s(sailed.waypoints_h[waypoint]))
        lat, lon = passage.lat[waypoint], wrap_deg(passage.lon[waypoint])
        return [_time(time), f"{lat:.3f}", f"{lon:.3f}"]

    rows = [["From (UTC)", "Lat", "Lon", "Course", "nm", "kn", "kW", "Fuel", "Highest sea"]]
    for first, end in pairwise(_alterations(sailed)):
        on_leg = (first <= sailed.pieces.leg) & (sailed.pieces.leg < end)
        length_nm = passage.legs_nm[first:end].sum()
        highest = int(np.argmax(np.where(on_leg, sailed.sea.wave_height_m, -1)))
        sea = reasons.sea_at(sailed, highest) if sailed.sea.cover[highest] > 0.25 else "no forecast"
        rows.append(
            [
                *place(first),
                _course(passage.courses_deg[first]),
                f"{length_nm:.1f}",
                f"{length_nm / sailed.hours[on_leg].sum():.1f}",
                f"{passage.power_kw[first]:,.0f}",
                reasons.tonnes(sailed.burned_kg[on_leg].sum()),
                "pilotage" if passage.pilotage[first] else sea,
            ]
        )
    return [*rows, [*place(-1), *[""] * 6]]


def rivals(planned: Counsel) -> dict[str, Sailed]:
    """The plan and the ways that it was chosen over, each timed to arrive with it if it can."""
    plan, choice = planned.sailed, planned.choice
    if plan is None or choice is None:
        return {}
    plain = "Same route" if plan.voyage.request.order.route else "Shortest route"
    others = {f"{plain}, steady power": choice.steady}
    others |= {f"Alternative {n}": other for n, other in enumerate(choice.others, start=1)}
    timed = {name: sail(plan.voyage, way.passage, plan.arrival_h) for name, way in others.items()}
    return {"Plan": plan, **timed}


def comparison(ways: dict[str, Sailed]) -> Table:
    rows = [["In the forecast weather", "nm", "Arrival", "Fuel", "Highest sea", "Over the limits"]]
    for name, way in ways.items():
        over_h = way.hours[way.bare_strain > 1].sum()
        rows.append(
            [
                name,
                f"{way.passage.length_nm:,.1f}",
                _time(utc(way.voyage.time_s(way.arrival_h))),
                reasons.tonnes(way.fuel_kg),
                f"{way.sea.wave_height_m.max():.1f} m",
                reasons.duration(over_h) if over_h else "never",
            ]
        )
    return rows


def as_text(planned: Counsel) -> str:
    blocks = [
        "\n".join(f"{name:<13}{value}" for name, value in summary(planned.advice)),
        "\n".join(
            textwrap.fill(reason, TEXT_WIDTH, initial_indent="- ", subsequent_indent="  ")
            for reason in planned.advice.reasons
        ),
    ]
    if planned.sailed:
        blocks.append(_aligned(legs(planned.sailed)))
    if ways := rivals(planned):
        blocks.append(_aligned(comparison(ways)))
    return "\n\n".join(blocks)


def _alterations(sailed: Sailed) -> list[int]:
    passage, starts = sailed.passage, [0]
    for leg in range(1, len(passage.power_kw)):
        first = starts[-1]
        if (
            abs(wrap_deg(passage.courses_deg[leg] - passage.courses_deg[first])) > SAME_COURSE_DEG
            or passage.power_kw[leg] != passage.power_kw[first]
            or passage.pilotage[leg] != passage.pilotage[first]
        ):
            starts.append(leg)
    return [*starts, len(passage.power_kw)]


def _aligned(table: Table) -> str:
    first, *rest = (max(map(len, column)) for column in zip(*table, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], rest)]).rstrip() for row in table
    )


def _time(time: datetime) -> str:
    return f"{time:%d %b %H:%M}"


def _course(course_deg: float | None) -> str:
    return f"{round(course_deg or 0) % 360:03d}°"
