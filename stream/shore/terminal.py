"""The fleet's advice and alerts, as lines or as a table for a terminal."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import get_args

import msgspec
from rich.table import Table
from rich.text import Text

from control.advice import Advice, Status
from stream.core.message import ADVICE, Message
from stream.output.printable import printable
from twin.alert import Alert

COLOURS = {"unsafe": "bold red", "late": "yellow", "degraded": "yellow", "ok": "green"}
_URGENCY = [*get_args(Status)[1:], "arrived"]
_HEADINGS = ("Ship", "As of (UTC)", "Status", "kW", "Heading", "kn", "ETA", "Alerts", "Why")
_advice = msgspec.json.Decoder(Advice).decode
_alert = msgspec.json.Decoder(Alert).decode


class FleetMonitor:
    """Each ship's latest advice and raised alerts, for `shiptwin watch`."""

    def __init__(self, ships: Collection[str] = ()) -> None:
        self._only = ships
        self._advice: dict[str, Advice] = {}
        self._alerts: dict[tuple[str, str], Alert] = {}  # those that stand, by ship and kind
        self._newest: dict[tuple[str, str | None], tuple[int, datetime]] = {}

    def take(self, messages: Iterable[Message]) -> list[str]:
        """Takes advice and alert messages, and returns a line for each that is not outdated."""
        lines = []
        for message in messages:
            if self._only and message.key not in self._only:
                continue
            try:
                value = (_advice if message.topic == ADVICE else _alert)(message.value or b"")
            except (msgspec.DecodeError, UnicodeError) as error:
                lines.append(printable(f"{message.topic} {message.offset} can't be read: {error}"))
                continue
            if self._is_outdated(value, message.partition):
                continue
            if isinstance(value, Advice):
                self._advice[value.ship_id] = msgspec.structs.replace(value, route=())
            elif value.state == "raised":
                self._alerts[value.ship_id, value.kind] = value
            else:
                self._alerts.pop((value.ship_id, value.kind), None)
            lines.append(_line(value))
        return lines

    def _is_outdated(self, value: Advice | Alert, partition: int) -> bool:
        """Whether a newer message on the same subject has come from another partition."""
        subject = (value.ship_id, value.kind if isinstance(value, Alert) else None)
        last_partition, last_as_of = self._newest.get(subject, (partition, value.as_of))
        if partition != last_partition and value.as_of < last_as_of:
            return True
        self._newest[subject] = (partition, value.as_of)
        return False

    def lines(self) -> list[str]:
        """A line for each ship's latest advice, and for each raised alert."""
        return [*map(_line, self._advice.values()), *map(_line, self._alerts.values())]

    def table(self, height: int) -> Table:
        """One row a ship, the most urgent first."""
        kinds: dict[str, list[str]] = {ship_id: [] for ship_id in self._advice}
        for ship_id, kind in self._alerts:
            kinds.setdefault(ship_id, []).append(kind)

        def urgency(ship_id: str) -> tuple[int, int, str]:
            advice = self._advice.get(ship_id)
            return _URGENCY.index(advice.status if advice else "ok"), -len(kinds[ship_id]), ship_id

        shown = sorted(kinds, key=urgency)[: max(height - 4, 1)]
        table = Table(caption=f"{len(shown)} of {len(kinds)} ships", box=None, expand=True)
        for heading in _HEADINGS:
            table.add_column(heading, no_wrap=True, ratio=1 if heading == "Why" else None)
        for ship_id in shown:
            advice = self._advice.get(ship_id)
            figures = _figures(advice) if advice else [""] * 6
            why = advice.reasons[0] if advice and advice.reasons else ""
            cells = (ship_id, *figures, ", ".join(kinds[ship_id]), why)
            style = COLOURS.get(advice.status if advice else "")
            table.add_row(*(Text(printable(cell)) for cell in cells), style=style)
        return table


def _figures(advice: Advice) -> list[str]:
    def shown(value: float | None, form: str) -> str:
        return "" if value is None else format(value, form)

    return [
        _clock(advice.as_of),
        advice.status,
        shown(advice.power_kw, ".0f"),
        shown(advice.heading_deg, "03.0f"),
        shown(advice.speed_kn, ".1f"),
        _clock(advice.eta.p50),
    ]


def _line(value: Advice | Alert) -> str:
    if isinstance(value, Alert):
        text = f"{value.kind} {value.state}: {value.message}"
    elif value.status == "arrived":
        text = "arrived"
    else:
        text = "{1}: {2} kW, heading {3}, {4} kn, ETA {5}. ".format(*_figures(value))
        text += " ".join(value.reasons)
    return printable(f"{_clock(value.as_of)}  {value.ship_id}  {text}")


def _clock(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M}"
