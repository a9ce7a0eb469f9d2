"""The demo in words and figures: its progress, its summary and its HTML report."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from stream.output.document import Section, write_document
from stream.output.printable import printable
from stream.output.tables import aligned
from stream.shore.figures.chart_layers import draw_chart
from stream.shore.figures.panels import ADVISED, PLAIN, TRUTH, advice_log, eta_band, panels
from stream.shore.figures.sea_map import INK, draw_track, sea_map
from stream.simulator.outcome import Finding, Outcome, VoyageSummary
from stream.simulator.ship import SimulatedShip
from stream.simulator.voyage import SimulatedVoyage, VoyageLog
from twin.units import HOUR_S, utc

Table = list[list[str]]

STAGED = "The storm is staged across her path, so the saving is larger than real weather gives."


def setting_out(passage: SimulatedVoyage, ships: int) -> str:
    """The demo's opening text: the voyage, and the faults hidden from the service."""
    name = printable(passage.ship.name or passage.ship.id)
    company = f", with {ships - 1} more in the same weather" if ships > 1 else ""
    return (
        f"{name} sails {passage.shortest.length_nm:,.0f} nm, due "
        f"{passage.order.arrive_by:%d %b %H:%M} UTC{company}.\n"
        f"The service is not told that her hull takes {passage.fouling:.0%} more power, or that "
        f"her engine burns {passage.wear:.0%} more fuel.\n"
        + (f"{STAGED}\n" if passage.staged_storm else "")
        + "The first run on a machine also compiles, which takes a minute."
    )


def progress_line(ship: SimulatedShip) -> str:
    """One line on a simulated ship's latest advice, sea, and estimated fouling and wear."""
    advice, now = ship.advice[-1], ship.now
    state = ship.twin_states[-1] if ship.twin_states else None
    fouling = state.hull.fouling_pct if state and state.hull else None
    wear = state.engine.wear_pct if state and state.engine else None
    height_m = float(ship.passage.weather.at(now.lat, now.lon, now.time_s).wave_height_m)
    return (
        f"{advice.as_of:%d %b %H:%M} {advice.distance_to_go_nm:5.0f} nm  sea {height_m:3.1f} m "
        f"{advice.power_kw or 0:6.0f} kW {advice.heading_deg or 0:03.0f}°  "
        f"ETA {advice.eta.p50:%d %H:%M}  fouling {_pct(fouling):>5}  wear {_pct(wear):>5}  "
        f"{advice.status}"
        + (f"  {advice.mode}" if advice.mode else "")
        + (f"  stern {advice.stern_share:.2f}" if advice.stern_share is not None else "")
        + ("  estimated" if advice.estimated else "")
    )


def as_text(outcomes: Sequence[Outcome]) -> str:
    """The demo's closing text: the first ship's result, and a table of the fleet if any."""
    tables = [_comparison(outcomes[0]), _findings(outcomes[0])]
    tables += [_fleet(outcomes)] if len(outcomes) > 1 else []
    return "\n\n".join(["", _verdict(outcomes[0]), *(aligned(t, gap=3) for t in tables)])[1:]


def write_report(
    path: Path, ship: SimulatedShip, steady: VoyageLog | None, outcomes: Sequence[Outcome]
) -> None:
    """Writes the demo's HTML report on `ship`, whose outcome is the first of `outcomes`."""
    passage, outcome = ship.passage, outcomes[0]
    arrival = utc(ship.now.time_s) if ship.arrived else None
    sections = [
        Section("The voyage", _verdict(outcome), _comparison(outcome)),
        Section(
            "The track over the waves",
            "The true weather at the hour when the shortest route meets its highest sea. The "
            "service saw only forecasts of it, which erred." + f" {STAGED}" * passage.staged_storm,
            figure=_track(passage, ship.wake, steady),
        ),
        Section(
            "Power",
            "The steady power arrives at the same minute. Only hindsight could have chosen it.",
            figure=_power(passage, ship.wake, steady),
        ),
        Section(
            "The ETA band",
            "Each advice gives the times between which it expects nine arrivals in ten.",
            figure=eta_band(ship.advice, utc(passage.depart_s), passage.order, arrival),
        ),
        Section(
            "The twin closes on the truth",
            "Fouling is the extra power for a speed, and wear the extra fuel for a power. The "
            "service was told neither, and the simulator shares no formula with the twin.",
            _findings(outcome),
            _learning(ship),
        ),
        Section("What the bridge was told", table=advice_log(ship.advice)),
    ]
    if len(outcomes) > 1:
        sections.append(Section("The fleet", table=_fleet(outcomes)))
    write_document(path, f"{passage.ship.name or passage.ship.id}: a simulated voyage", sections)


def _pct(value: float | None) -> str:
    return "-" if value is None else f"{value:z.1f}%"


def _punctuality(outcome: Outcome) -> str:
    if not outcome.arrived:
        return "did not arrive"
    minutes = abs(outcome.arrive_by - outcome.advised.arrival).total_seconds() / 60
    span = f"{minutes:.0f} min" if minutes < 120 else f"{minutes / 60:.1f} h"
    return f"on time, {span} early" if outcome.on_time else f"{span} late"


def _verdict(outcome: Outcome) -> str:
    if outcome.steady_power is None or outcome.fuel_saved_pct is None:
        return "The ship did not arrive."
    saved, over_h = outcome.fuel_saved_pct, outcome.steady_power.hours_over_limits
    return (
        f"Arrived {_punctuality(outcome)}, on {abs(saved):.1f}% {'less' if saved >= 0 else 'more'}"
        " fuel than the shortest route at steady power"
        + (f", which is over the ship's limits for {over_h:.1f} h." if over_h else ".")
    )


def _comparison(outcome: Outcome) -> Table:
    ways = {"On advice": outcome.advised, "Steady power": outcome.steady_power}
    rows: dict[str, Callable[[VoyageSummary], str]] = {
        "Arrival, UTC" if outcome.arrived else "Given up": lambda way: f"{way.arrival:%d %b %H:%M}",
        "Fuel, t": lambda way: f"{way.fuel_t:,.2f}",
        "Distance, nm": lambda way: f"{way.distance_nm:,.0f}",
        "Highest sea, m": lambda way: f"{way.highest_wave_m:.1f}",
        "Over the limits, h": lambda way: f"{way.hours_over_limits:.1f}",
    }
    body = [[name, *(cell(w) if w else "-" for w in ways.values())] for name, cell in rows.items()]
    return [["", *ways], *body]


def _findings(outcome: Outcome) -> Table:
    found = {"Hull fouling": outcome.fouling, "Engine wear": outcome.wear}
    rows = [[name, _pct(each.found_pct), _pct(each.true_pct)] for name, each in found.items()]
    for name, figure in (
        ("Best stern share", outcome.best_stern_share),
        ("Fuel, t, estimated", outcome.estimated_fuel_t),
    ):
        if figure and figure.found is not None:
            band = " ({:.1f} to {:.1f})".format(*figure.band) if figure.band else ""
            rows.append([name, f"{figure.found:.2f}{band}", f"{figure.true:.2f}"])
    return [["", "The twin found", "The truth"], *rows]


def _fleet(outcomes: Sequence[Outcome]) -> Table:
    def found(finding: Finding) -> str:
        return f"{_pct(finding.found_pct)} ({_pct(finding.true_pct)})"

    rows = [
        [str(n), _punctuality(o), _pct(o.fuel_saved_pct), found(o.fouling), found(o.wear)]
        for n, o in enumerate(outcomes, start=1)
    ]
    return [["Ship", "Arrival", "Fuel saved", "Fouling (true)", "Wear (true)"], *rows]


def _track(passage: SimulatedVoyage, advised: VoyageLog, steady: VoyageLog | None) -> Figure:
    roughest = steady or advised
    time_s = roughest.time_s[roughest.wave_height_m(passage).argmax()]
    extent = np.append(advised.lat, roughest.lat), np.append(advised.lon, roughest.lon)
    figure, axes = sea_map(passage.weather, time_s, *extent)
    for wake, label, colour, dashes in _ways(advised, steady):
        draw_track(axes, wake.lat, wake.lon, label=label, color=colour, ls=dashes, linewidth=2)
        at = [min(np.searchsorted(wake.time_s, time_s), len(wake.lat) - 1)]
        draw_track(axes, wake.lat[at], wake.lon[at], marker="o", color=colour, mec="white", ms=10)
    start = advised.lat[:1], advised.lon[:1]
    draw_track(axes, *start, marker="s", linestyle="", color=INK, label="Departure")
    draw_chart(axes, passage.waters)
    axes.legend(fontsize=9)
    return figure


def _ways(advised: VoyageLog, steady: VoyageLog | None) -> list[tuple[VoyageLog, str, str, str]]:
    plain = [(steady, "Shortest route, steady power", PLAIN, "--")] if steady else []
    return [*plain, (advised, "On advice", ADVISED, "-")]


def _power(passage: SimulatedVoyage, advised: VoyageLog, steady: VoyageLog | None) -> Figure:
    figure, (power, waves) = panels("Power (kW)", "Wave height met (m)")
    for wake, label, colour, dashes in _ways(advised, steady):
        hours = (wake.time_s - passage.depart_s) / HOUR_S
        power.step(hours[:-1], wake.power_kw, where="post", label=label, color=colour, ls=dashes)
        waves.plot(hours, wake.wave_height_m(passage), color=colour, ls=dashes)
    power.set_ylim(0, max(1.05 * passage.ship.max_power_kw, power.get_ylim()[1]))
    waves.set_ylim(bottom=0)
    power.legend(fontsize=9, ncols=2, loc="lower left")
    return figure


def _learning(ship: SimulatedShip) -> Figure:
    figure, stack = panels("Hull fouling (%)", "Engine wear (%)")
    passage, states = ship.passage, ship.twin_states
    hull = [(s, h.low_pct, h.fouling_pct, h.high_pct) for s in states if (h := s.hull)]
    engine = [(s, e.low_pct, e.wear_pct, e.high_pct) for s in states if (e := s.engine)]
    truths = passage.fouling, passage.wear
    for axes, rows, truth in zip(stack, (hull, engine), truths, strict=True):
        hours = [(row[0].as_of.timestamp() - passage.depart_s) / HOUR_S for row in rows]
        low, found, high = np.reshape([row[1:] for row in rows], (-1, 3)).T
        axes.fill_between(hours, low, high, color=ADVISED, alpha=0.2, lw=0, label="90% band")
        axes.plot(hours, found, color=ADVISED, label="The twin")
        axes.axhline(100 * truth, color=TRUTH, linestyle="--", linewidth=1, label="The truth")
        axes.axhline(0, color=PLAIN, linewidth=1, label="The ship file")
    stack[0].legend(fontsize=9, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    return figure
