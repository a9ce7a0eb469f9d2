"""What a twin knows of her ship, for the owner: the speed table and the hull's condition."""

import textwrap
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import Self

from msgspec import Struct
from msgspec.structs import astuple

from stream.output.printable import printable
from stream.output.tables import aligned, csv_bytes
from twin.accounts.hull_report import HullReport, Maintenance
from twin.accounts.speed_table import SpeedRow
from twin.state import EngineCondition, PredictionError
from twin.twin import Twin

SHOWN_FORCES = (0, 4, 5, 6, 7)  # in text. JSON and CSV have every force
_TEXT_WIDTH = 100
_LOADINGS = {"laden": "Laden, at", "ballast": "In ballast, at", "light": "Light, at", "given": "At"}


class ShipReport(Struct, frozen=True, kw_only=True):
    """The output of `shiptwin twin --json`. docs/ship-report.md describes each field."""

    ship_id: str
    name: str
    as_of: datetime | None
    samples: int
    fuel: str
    aux_fuel_t_day: float
    speed_table: list[SpeedRow]
    hull: HullReport
    maintenance: tuple[Maintenance, ...]
    engine: EngineCondition | None
    prediction_error: PredictionError | None
    alerts: tuple[str, ...]
    notes: list[str]

    @classmethod
    def of(
        cls,
        twin: Twin,
        draughts_m: Sequence[float] = (),
        fuel_per_t: float | None = None,
        cleaning_cost: float | None = None,
    ) -> Self:
        """The report on a twin as she stands. This closes her open window.

        Args:
            draughts_m: The draughts to tabulate. By default, her usual laden and ballast ones.
            fuel_per_t: The price of fuel, for what fouling costs.
            cleaning_cost: The price of a cleaning in the same currency, for its payback.
        """
        state, ship, performance = twin.learn(()), twin.ship, twin.performance()
        rows, hull = twin.speed_table(draughts_m), twin.hull_report(fuel_per_t, cleaning_cost)
        notes = list(state.notes) if state else []
        if performance.estimated:
            notes.append("The ship reports neither power nor fuel, so the table is an estimate.")
        elif all(row.outside == "speed" for row in rows):
            notes.append("There is too little data yet, so the table is mostly the ship file's.")
        elif not any(row.in_data for row in rows):
            notes.append(
                "The log has too little weather to tell its cost. The figures for calm water may "
                "include the weather that she met."
            )
        return cls(
            ship_id=ship.id,
            name=ship.name or ship.id,
            as_of=state.as_of if state else None,
            samples=state.samples if state else 0,
            fuel=state.fuel if state else ship.fuel,
            aux_fuel_t_day=round(performance.aux_fuel_kg_h * 24 / 1000, 2),
            speed_table=rows,
            hull=hull,
            maintenance=hull.maintenance,
            engine=state.engine if state else None,
            prediction_error=state.prediction_error if state else None,
            alerts=twin.alerts,
            notes=notes,
        )

    def as_csv(self) -> bytes:
        """The speed table, with a row for each draught, speed and force."""
        rows = ([self.ship_id, self.fuel, *astuple(row)] for row in self.speed_table)
        return csv_bytes([["ship_id", "fuel", *SpeedRow.__struct_fields__], *rows])

    def as_text(self) -> str:
        """The report for a terminal."""
        heard = f", to {self.as_of:%Y-%m-%d %H:%M} UTC" if self.as_of else ""
        legend = (
            f"Tonnes of {self.fuel} a day for propulsion, by speed through the water and Beaufort "
            "force, as a mean over all headings, with 90% bands. * is outside the ship's data, "
            f"and - is beyond her engine. The auxiliaries add {self.aux_fuel_t_day:.1f} t a day."
        )
        blocks = [
            f"{printable(self.name)}: {self.samples:,} samples{heard}",
            textwrap.fill(legend, _TEXT_WIDTH),
            *_speed_tables(self.speed_table),
            "\n".join(
                textwrap.fill(line, _TEXT_WIDTH, initial_indent="- ", subsequent_indent="  ")
                for line in self._condition()
            ),
        ]
        return "\n\n".join(filter(None, blocks))

    def _condition(self) -> Iterator[str]:
        yield from self.hull.verdict
        if engine := self.engine:
            band = f"{engine.low_pct:+z.1f} to {engine.high_pct:+z.1f}"
            wear = f"{engine.wear_pct:+z.1f}% wear ({band})"
            yield f"Engine: {engine.sfoc_g_kwh:.0f} g/kWh, with {wear}."
        if self.alerts:
            yield f"Alerts: {', '.join(self.alerts).replace('_', ' ')}."
        yield from self.notes


def _cell(row: SpeedRow) -> str:
    if not row.attainable:
        return "- "
    digits = 0 if row.fuel_t_day >= 50 else 1 if row.fuel_t_day >= 1 else 2
    band = f"{row.fuel_low_t_day:.{digits}f}-{row.fuel_high_t_day:.{digits}f}"
    return f"{row.fuel_t_day:.{digits}f} ({band}){' ' if row.in_data else '*'}"


def _speed_tables(rows: list[SpeedRow]) -> Iterator[str]:
    header = ["kn", *(f"Force {force} " if force else "Calm " for force in SHOWN_FORCES)]
    for (loading, draught_m), own in groupby(rows, lambda row: (row.loading, row.draught_m)):
        shown = (row for row in own if row.beaufort in SHOWN_FORCES)
        lines = [
            [f"{kn:g}", *map(_cell, cells)] for kn, cells in groupby(shown, lambda r: r.speed_kn)
        ]
        yield f"{_LOADINGS[loading]} {draught_m:g} m\n{aligned([header, *lines])}"
