"""One HTML file for a voyage: what was advised, what was sailed, fuel, carbon and arrival."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from msgspec.structs import asdict

from control.chart.geodesy import densify
from control.chart.passages import ShipSize
from control.chart.waters import Waters
from stream.output.document import Section, write_document
from stream.shore.figures.chart_layers import draw_chart
from stream.shore.figures.panels import ADVISED, PLAIN, advice_log, eta_band, panels
from stream.shore.figures.sea_map import draw_track, sea_map
from stream.shore.savings import wording
from stream.shore.savings.estimate import Saving
from stream.shore.voyage.record import VoyageRecord
from stream.shore.voyage.table import FOLLOWED_POWER, windows
from twin.sea.sea import Sea
from twin.state import Account

_CONSUMERS = {"main": "main engines", "aux": "auxiliaries", "boiler": "boilers"}
HOUR = timedelta(hours=1)
_PLAN_STEP_NM = 20.0


def write_report(path: Path, record: VoyageRecord, saving: Saving) -> None:
    """Writes the voyage's HTML report."""
    sections = [
        Section("Arrival", _verdict(record), _arrival(record)),
        Section("What the advice saved", _saved(saving), wording.comparison(saving)),
        Section("Track", figure=_track(record)),
    ]
    if record.states:
        sections.append(Section("Advised and sailed", _followed(record), figure=_sailed(record)))
    if (account := record.account) and account.coverage > 0:
        sections += [
            Section("Fuel and carbon", _coverage(account), _totals(account)),
            Section("Where the fuel went", "As the twin judges it.", _split(account)),
        ]
    else:
        sections.append(Section("Fuel and carbon", "No fuel was measured on this voyage."))
    if record.order and len(record.advice) > 1:
        band = eta_band(record.advice, record.advice[0].as_of, record.order, record.arrival)
        words = "Each advice gives the times between which it expects nine arrivals in ten."
        sections.append(Section("The ETA band", words, figure=band))
    if record.alerts:
        rows = [[_at(a.as_of), a.kind.replace("_", " "), a.state, a.message] for a in record.alerts]
        sections.append(Section("Alerts", table=[["UTC", "Alert", "", ""], *rows]))
    sections.append(Section("What the bridge was told", table=advice_log(record.advice)))
    write_document(path, f"{record.name}: voyage {record.voyage_id}", sections)


def _at(time: datetime) -> str:
    return f"{time.astimezone(UTC):%d\xa0%b\xa0%Y\xa0%H:%M}"


def _verdict(record: VoyageRecord) -> str:
    first, last = record.advice[0], record.advice[-1]
    words = "Arrived" if record.arrival else f"Not arrived by {_at(last.as_of)} UTC, and expected"
    time = record.arrival or last.eta.p50
    words += f" {_at(time)} UTC"
    if record.order and record.order.arrive_by:
        hours = (time - record.order.arrive_by) / HOUR
        span = f"{60 * abs(hours):.0f} min" if abs(hours) < 2 else f"{abs(hours):.1f} h"
        words += f", {span} {'after' if hours > 0 else 'before'} the deadline"
    elif not record.order:
        words += ". The order is not among the messages, so the deadline is not known"
    if record.account and first.as_of - record.account.since > HOUR:
        words += (
            f". The totals run from {_at(record.account.since)}, but the earliest advice at hand "
            f"is of {_at(first.as_of)}"
        )
    return words + "."


def _arrival(record: VoyageRecord) -> list[list[str]]:
    first = record.advice[0]
    rows = {
        "First advice": _at(first.as_of),
        "Its ETA": f"{_at(first.eta.p50)} ({_at(first.eta.p05)} to {_at(first.eta.p95)})",
        "Deadline": _at(record.order.arrive_by) if record.order and record.order.arrive_by else "",
        "Arrival": _at(record.arrival) if record.arrival else "",
    }
    return [["", "UTC"], *([name, text] for name, text in rows.items() if text)]


def _saved(saving: Saving) -> str:
    return wording.verdict(saving) + ("" if saving.unknown else f" {wording.METHOD}")


def _followed(record: VoyageRecord) -> str:
    near = [
        abs(state.window.shaft_power_kw / advice.power_kw - 1) <= FOLLOWED_POWER
        for state, advice in windows(record)
        if advice and advice.power_kw and state.window.shaft_power_kw is not None
    ]
    if not near:
        return "No power was measured while advice was in force."
    share = np.mean(near)
    return f"The power was within {FOLLOWED_POWER:.0%} of the advice for {share:.0%} of the time."


def _coverage(account: Account) -> str:
    return (
        f"From {_at(account.since)} to {_at(account.until)} UTC. Fuel was measured for "
        f"{account.coverage:.0%} of that time, and nothing is added for the rest."
    )


def _totals(account: Account) -> list[list[str]]:
    rows = [
        ["Distance", f"{account.distance_nm:,.0f} nm"],
        ["Fuel", f"{account.fuel_t:,.2f} t"],
        *(
            [f"… {use.fuel}, {_CONSUMERS[use.consumer]}", f"{use.fuel_t:,.2f} t"]
            for use in account.fuels
            if use.consumer and len(account.fuels) > 1
        ),
        ["CO₂", f"{account.co2_t:,.2f} t"],
    ]
    if account.eu_ets_t:
        rows.append(["EU ETS allowances", f"{account.eu_ets_t:,.2f} t"])
    if cii := account.cii:
        figures = f"{cii.attained:.2f} g/t·nm against {cii.required:.2f} required: {cii.rating}"
        rows.append(["CII, of this voyage alone", figures])
    return [["", "Total"], *rows]


def _split(account: Account) -> list[list[str]]:
    rows = [
        [name.replace("_", " ").capitalize(), f"{fuel_t:z,.2f}", f"{fuel_t / account.fuel_t:z.0%}"]
        for name, fuel_t in asdict(account.fuel_split_t).items()
        if fuel_t and account.fuel_t
    ]
    return [["", "Tonnes", "Share"], *rows]


def _track(record: VoyageRecord) -> Figure | None:
    routes = [advice.route for advice in record.advice if advice.route]
    if not routes:
        return None
    fixes = [(s.lat, s.lon) for s in record.states if s.lat is not None and s.lon is not None]
    sailed = np.transpose(fixes or [(route[0].lat, route[0].lon) for route in routes])
    plan = np.transpose([(point.lat, point.lon) for point in routes[0]])
    if len(routes[0]) > 1:
        plan = np.array(densify(plan[0], plan[1], _PLAN_STEP_NM))
    figure, axes = sea_map(Sea(), record.advice[0].as_of.timestamp(), *np.hstack([sailed, plan]))
    axes.set_title("", loc="left")
    draught_m = max(
        (state.window.draught_m or 0 for state in record.states if state.window), default=0
    )
    draw_track(axes, *plan, label="The first plan", color=ADVISED, linestyle="--")
    draw_track(axes, *sailed, label="Sailed", color=PLAIN, linewidth=2, marker="s", markevery=[0])
    draw_chart(axes, Waters(ship=ShipSize(draught_m=draught_m)))
    axes.legend(fontsize=9)
    return figure


def _sailed(record: VoyageRecord) -> Figure:
    figure, axes = panels("Power (kW)", "Heading (°)", "Speed (kn)", "Wave height (m)")
    start, pairs = record.advice[0].as_of, list(windows(record))
    hours = [(state.as_of - start) / HOUR for state, _ in pairs]
    names = ("power_kw", "shaft_power_kw"), ("heading_deg",) * 2, ("speed_kn", "stw_kn")
    for panel, (told, done) in zip(axes, names, strict=False):
        advised = np.array([getattr(advice, told, None) for _, advice in pairs], float)
        sailed = np.array([getattr(state.window, done) for state, _ in pairs], float)
        # Headings are dots, since a line would cross the panel each time the ship passes north.
        style = "." if told == "heading_deg" else ".-"
        panel.plot(hours, sailed, style, ms=2, color=PLAIN, label="Sailed")
        panel.plot(hours, advised, style, ms=2, color=ADVISED, label="Advised")
    axes[3].plot(hours, np.array([s.window.wave_height_m for s, _ in pairs], float), color=PLAIN)
    axes[0].legend(fontsize=9, ncols=2)
    return figure
