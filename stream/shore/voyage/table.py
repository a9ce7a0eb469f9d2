"""A voyage's windows, each beside the advice that was in force, for a spreadsheet."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC
from pathlib import Path

from control.advice import Advice
from stream.output.tables import csv_bytes
from stream.shore.voyage.record import VoyageRecord
from twin.state import TwinState

FOLLOWED_POWER, FOLLOWED_KN, FOLLOWED_DEG = 0.05, 0.75, 20.0  # the first as a share
_ADVISED = ("power_kw", "heading_deg", "speed_kn")
_SAILED = ("shaft_power_kw", "heading_deg", "stw_kn", "sog_kn", "fuel_kg_h", "wave_height_m")
_TOTALS = ("distance_nm", "fuel_t", "co2_t")


def windows(record: VoyageRecord) -> Iterator[tuple[TwinState, Advice | None]]:
    """Each twin state, with the advice in force at the end of its window, or None."""
    times = [advice.as_of for advice in record.advice]
    for state in record.states:
        advice = record.advice[at - 1] if (at := bisect_left(times, state.as_of)) else None
        yield state, advice if advice and state.as_of <= advice.valid_until else None


def is_followed(state: TwinState, advice: Advice | None) -> bool | None:
    """Whether a window was sailed as advised: in power, or else in speed, and in heading.

    None if no advice was in force, or if the ship reported nothing to tell by.
    """
    window = state.window
    speed_kn = window.sog_kn if window.stw_kn is None else window.stw_kn
    if advice is None or not advice.power_kw:
        return None
    if window.shaft_power_kw is not None:
        pace = abs(window.shaft_power_kw / advice.power_kw - 1) <= FOLLOWED_POWER
    elif speed_kn is not None and advice.speed_kn is not None:
        pace = abs(speed_kn - advice.speed_kn) <= FOLLOWED_KN
    else:
        return None
    if window.heading_deg is None or advice.heading_deg is None or advice.status == "pilotage":
        return pace
    return pace and abs((window.heading_deg - advice.heading_deg + 180) % 360 - 180) <= FOLLOWED_DEG


def write_table(path: Path, record: VoyageRecord) -> None:
    """Writes the voyage as CSV, with a row for each window."""
    advised = [f"advised_{name}" for name in _ADVISED]
    where = ["ship_id", "name", "voyage_id", "time", "lat", "lon"]
    rows = (
        [
            record.ship_id,
            record.name,
            record.voyage_id,
            f"{state.as_of.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}",
            state.lat,
            state.lon,
            *(getattr(advice, name, None) for name in ("status", *_ADVISED)),
            *(getattr(state.window, name) for name in _SAILED),
            *(getattr(state.voyage, name) for name in _TOTALS),
        ]
        for state, advice in windows(record)
    )
    path.write_bytes(csv_bytes([[*where, "status", *advised, *_SAILED, *_TOTALS], *rows]))
