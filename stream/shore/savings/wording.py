"""Savings in words and tables. A loss is called a loss."""

from stream.output.printable import printable
from stream.output.tables import aligned, csv_bytes
from stream.shore.savings.estimate import FleetSaving, Saving
from twin.state import Range

METHOD = (
    "The master leaves and arrives with her, takes the shortest sailable route, and holds the "
    "speed over the ground that the rest of it needs. Both are sailed again through her twin, in "
    "the weather as it turned out, so that the twin's bias cancels. The fuel is for propulsion."
)


def _signed(figure: Range | None, unit: str) -> str:
    if figure is None:
        return "-"
    return f"{figure.estimate:+z.1f}{unit} ({figure.low:+z.1f} to {figure.high:+z.1f})"


def _share(share: float | None) -> str:
    return "-" if share is None else f"{share:.0%}"


def _outcome(saved_t: Range, saved_pct: Range) -> str:
    size = f"{abs(saved_t.estimate):,.1f} t, or {abs(saved_pct.estimate):.1f}%"
    words = f"{'A saving' if saved_t.estimate >= 0 else 'A loss'} of {size}, against the master."
    words += f" The 90% band of the saving is {saved_pct.low:+z.1f} to {saved_pct.high:+z.1f}%"
    return words + (", so it can't be told from none." if saved_t.low < 0 < saved_t.high else ".")


def _ignoring(on_advice: float | None, cost_t: float | None) -> str:
    if on_advice is None:
        return ""
    words = f"The advice was followed for {on_advice:.0%} of the time."
    if cost_t and abs(cost_t) >= 0.05:
        words += f" Leaving it {'cost' if cost_t > 0 else 'saved'} about {abs(cost_t):,.1f} t."
    return words


def verdict(saving: Saving) -> str:
    """One voyage's result, in a few sentences."""
    if saving.saved_t is None or saving.saved_pct is None:
        return f"The saving can't be told: {saving.unknown}."
    sentences = [
        _outcome(saving.saved_t, saving.saved_pct),
        _ignoring(saving.on_advice, saving.ignoring_cost_t),
    ]
    if saving.master_late_h:
        sentences.append(f"The master's engine leaves him {saving.master_late_h:.1f} h behind her.")
    return " ".join(filter(None, [*sentences, *saving.notes]))


def comparison(saving: Saving) -> list[list[str]]:
    """A table of the ship's and the master's figures. Empty where there is no comparison."""
    if saving.unknown:
        return []
    return [
        [
            f"{saving.since:%d %b %H:%M} to {saving.until:%d %b %H:%M} UTC",
            "As sailed",
            "The master",
        ],
        ["Fuel, t", f"{saving.fuel_t:,.1f}", f"{saving.master_fuel_t:,.1f}"],
        ["Highest sea, m", f"{saving.highest_sea_m:.1f}", f"{saving.master_highest_sea_m:.1f}"],
    ]


def as_text(fleet: FleetSaving) -> str:
    """A table for the terminal, with each voyage's saving and the total."""
    rows = [["Ship", "Voyage", "Master, t", "Saved, t", "Saved", "On advice", "Leaving it cost, t"]]
    remarks = []
    for each in fleet.voyages:
        ship, voyage = printable(each.ship_id), printable(each.voyage_id)
        master_t, cost_t = (
            "-" if t is None else f"{t:z,.1f}" for t in (each.master_fuel_t, each.ignoring_cost_t)
        )
        saved = _signed(each.saved_t, ""), _signed(each.saved_pct, "%")
        rows.append([ship, voyage, master_t, *saved, _share(each.on_advice), cost_t])
        notes = [verdict(each)] if each.unknown else each.notes
        remarks += [printable(f"{ship}, {voyage}: {note}") for note in notes]
    if fleet.saved_t and fleet.saved_pct:
        total = _outcome(fleet.saved_t, fleet.saved_pct)
        remarks.insert(0, f"In all: {total} {_ignoring(fleet.on_advice, fleet.ignoring_cost_t)}")
    return "\n\n".join(filter(None, [aligned(rows), "\n".join(remarks)]))


def as_csv(fleet: FleetSaving) -> bytes:
    """A CSV file with a row for each voyage's saving."""
    names = "ship_id", "voyage_id", "fuel_t", "master_fuel_t", "on_advice", "ignoring_cost_t"
    rows = (
        [
            *(getattr(each, name) for name in names),
            *(getattr(each.saved_t, edge, None) for edge in ("estimate", "low", "high")),
            each.unknown or " ".join(each.notes),
        ]
        for each in fleet.voyages
    )
    return csv_bytes([[*names, "saved_t", "saved_low_t", "saved_high_t", "notes"], *rows])
