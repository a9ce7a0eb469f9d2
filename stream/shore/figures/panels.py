"""The charts and tables that reports of a voyage share, simulated or real."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from control.advice import Advice
from control.order import Order
from stream.shore.figures.sea_map import INK, WIDTH_IN
from twin.units import HOUR_S

ADVISED, PLAIN, TRUTH = "#0b5cad", "#5f6b76", "#c0392b"
MIN_TURN_DEG = 5.0  # a great circle turns the heading a little with every advice


def panels(*labels: str) -> tuple[Figure, list[Axes]]:
    """A figure of stacked axes that share a time axis, one for each label."""
    figure = Figure(figsize=(WIDTH_IN, 1.2 + 1.9 * len(labels)), layout="constrained")
    stack = list(figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0])
    for axes, label in zip(stack, labels, strict=True):
        axes.set_ylabel(label)
        axes.grid(alpha=0.25)
        axes.margins(x=0)
        axes.spines[["top", "right"]].set_visible(False)
    stack[-1].set_xlabel("Hours from departure")
    return figure, stack


def eta_band(
    advice: Sequence[Advice], departure: datetime, order: Order, arrival: datetime | None
) -> Figure:
    """A chart of each advice's 90% ETA band, in hours after the deadline or the first ETA."""
    due, name = (
        (order.arrive_by, "deadline") if order.arrive_by else (advice[0].eta.p50, "first ETA")
    )
    figure, (axes,) = panels(f"Hours after the {name}")
    told = [each for each in advice if each.status != "arrived"]
    times_s = [[t.timestamp() for t in (a.as_of, a.eta.p05, a.eta.p50, a.eta.p95)] for a in told]
    origins_s = [departure.timestamp(), *[due.timestamp()] * 3]
    hours, early, likely, late = ((np.reshape(times_s, (-1, 4)) - origins_s) / HOUR_S).T
    axes.fill_between(hours, early, late, color=ADVISED, alpha=0.2, linewidth=0, label="90% band")
    axes.plot(hours, likely, color=ADVISED, label="Median ETA")
    axes.axhline(0, color=INK, linewidth=1, label=name[0].upper() + name[1:])
    if arrival:
        arrival_h = (arrival - due).total_seconds() / HOUR_S
        axes.axhline(arrival_h, color=TRUTH, linestyle="--", linewidth=1, label="Arrival")
    axes.legend(fontsize=9, ncols=2)
    return figure


def advice_log(told: Sequence[Advice]) -> list[list[str]]:
    """A table of the advice, with a row at each change of status, power or heading."""
    changes = list(told[:1])
    for advice in told[1:]:
        last = changes[-1]
        turn_deg = ((advice.heading_deg or 0) - (last.heading_deg or 0) + 180) % 360 - 180
        same = (advice.status, advice.power_kw) == (last.status, last.power_kw)
        changes += [advice] * (not same or abs(turn_deg) >= MIN_TURN_DEG)
    rows = [
        [
            f"{advice.as_of:%d\xa0%b\xa0%H:%M}",
            advice.status,
            "" if advice.power_kw is None else f"{advice.power_kw:,.0f}",
            "" if advice.heading_deg is None else f"{advice.heading_deg:03.0f}°",
            " ".join(advice.reasons),
        ]
        for advice in changes
    ]
    return [["UTC", "Status", "kW", "Heading", "Reasons"], *rows]
