"""The report of `shiptwin plan`: the route and its rivals over the weather, the power, the legs."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from control.advise import PlanResult
from control.chart.geodesy import densify
from control.model.trajectory import Trajectory
from stream.output.document import Section, write_document
from stream.shore.figures.chart_layers import draw_chart
from stream.shore.figures.sea_map import INK, WIDTH_IN, draw_track, sea_map
from stream.shore.reports import plan_tables
from twin.sea.sea import Sea
from twin.ship import Ship

_STYLES: tuple[dict[str, Any], ...] = (
    {"color": "#0b3d91", "linewidth": 2.2, "zorder": 4},
    {"color": INK, "linewidth": 1.2, "linestyle": "--"},
    *({"color": colour, "linewidth": 1.1} for colour in ("#1b7f5c", "#b5179e", "#8a5a00")),
)
_TRACK_STEP_NM = 20.0


def write_report(path: Path, ship: Ship, sea: Sea, planned: PlanResult) -> None:
    """Writes a plan's HTML report, or for another suffix than .html its map as an image."""
    plan = planned.trajectory
    ways = plan_tables.rivals(planned) or ({"Plan": plan} if plan else {})
    chart = _chart(sea, planned, ways)
    if path.suffix.lower() != ".html":
        chart.savefig(path, dpi=130, bbox_inches="tight")
        return
    sections = [
        Section("Plan", table=plan_tables.summary(planned.advice, planned.deadline)),
        Section(
            "Why", " ".join([*planned.advice.reasons, plan_tables.not_checked(planned.advice)])
        ),
    ]
    if plan:
        moment = "The weather is that of the worst hour on the dashed route. Dots mark the ship."
        sections += [
            Section("Route", moment, plan_tables.comparison(ways), chart),
            Section("Power and sea", figure=_profile(ways)),
            Section("Legs", table=plan_tables.legs(plan)),
        ]
    write_document(path, f"Voyage plan for {ship.name or ship.id}", sections)


def _chart(sea: Sea, planned: PlanResult, ways: dict[str, Trajectory]) -> Figure:
    if planned.trajectory is None:
        here = planned.advice.route[0]
        return sea_map(sea, here.time.timestamp(), here.lat, here.lon)[0]
    problem = planned.trajectory.problem
    plain = list(ways.values())[:2][-1]
    worst_h = plain.lead_h[np.argmax(plain.sea.wave_height_m * plain.sea.cover)]
    tracks = [densify(way.route.lat, way.route.lon, _TRACK_STEP_NM) for way in ways.values()]
    figure, axes = sea_map(sea, problem.time_s(worst_h), *np.concatenate(tracks, axis=1))
    for (name, way), track, style in zip(ways.items(), tracks, _STYLES, strict=False):
        draw_track(axes, *track, label=name, **style)
        ship_at = way.route.position_at(np.interp(worst_h, way.waypoints_h, way.route.along_nm))
        draw_track(axes, *ship_at, marker="o", markeredgecolor="white", **style)
    draw_chart(axes, problem.waters)
    axes.legend(fontsize=8)
    return figure


def _profile(ways: dict[str, Trajectory]) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 6), layout="constrained")
    power, waves, utilisation = figure.subplots(3, sharex=True)
    for (name, way), style in zip(ways.items(), _STYLES[:2], strict=False):
        power.stairs(way.route.power_kw, way.waypoints_h, baseline=None, label=name, **style)
        waves.plot(way.lead_h, way.sea.wave_height_m, **style)
        utilisation.plot(way.lead_h, 100 * way.utilisation, **style)
    utilisation.axhline(100, color="#c1121f", linewidth=0.8)
    power.legend(fontsize=8)
    utilisation.set_xlabel("Hours from departure")
    labels = ("Power (kW)", "Wave height (m)", "Nearest limit (%)")
    for axes, label in zip((power, waves, utilisation), labels, strict=True):
        axes.set_ylabel(label)
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        axes.grid(color=INK, alpha=0.12, linewidth=0.5)
    return figure
