"""Several ways of sailing one voyage, side by side."""

from collections.abc import Callable, Sequence

from msgspec import Struct

from control.advice import Advice
from control.quote_figures import QuoteFigures
from stream.output.printable import printable
from stream.output.tables import aligned
from twin.state import Cii


class NamedQuote(Struct, frozen=True):
    """One way to sail, as `plan --compare --json` lists it."""

    name: str
    figures: QuoteFigures
    advice: Advice


def _cii(cii: Cii | None) -> str:
    return f"{cii.attained:.2f} {cii.rating}" if cii else "-"


def as_text(quotes: Sequence[NamedQuote]) -> str:
    """A column for each quote, and under the table why any of them is late or unsafe."""
    first = quotes[0].figures
    rows: dict[str, Callable[[Advice, QuoteFigures], str]] = {
        "Status": lambda advice, _: advice.status,
        "ETA (UTC)": lambda advice, _: f"{advice.eta.p50:%d %b %H:%M}",
        "Distance, nm": lambda advice, _: f"{advice.distance_to_go_nm:,.0f}",
        "Through": lambda advice, _: ", ".join(advice.passages) or "-",
        "Mean speed, kn": lambda advice, own: f"{advice.distance_to_go_nm / (own.hours or 1):.1f}",
        "Fuel, t": lambda _, own: f"{own.fuel_t:,.1f}",
        "Cost": lambda _, own: f"{own.cost:,.0f}",
        "... against the first": lambda _, own: (
            f"{own.cost - first.cost:+z,.0f}" * (own is not first)
        ),
        "CO2, t": lambda _, own: f"{own.co2_t:,.1f}",
        "CII of the voyage": lambda _, own: _cii(own.cii),
        "CII of the year": lambda _, own: _cii(own.year_cii),
        "Highest sea, m": lambda _, own: f"{own.max_wave_height_m:.1f}",
    }
    body = [[name, *(cell(q.advice, q.figures) for q in quotes)] for name, cell in rows.items()]
    troubled = (q for q in quotes if q.advice.status in ("late", "unsafe") and q.advice.reasons)
    lines = [
        aligned([["", *(printable(quote.name) for quote in quotes)], *body], gap=3),
        "The fuel includes the auxiliaries. The cost has no canal dues or port charges.",
        *(printable(f"{quote.name}: {quote.advice.reasons[0]}") for quote in troubled),
    ]
    return "\n\n".join(lines)
