"""Notices a sensor that has gone silent while the rest of the ship goes on reporting."""

from collections.abc import Iterable

from msgspec import Struct

from twin.signals.window import Window
from twin.units import HOUR_S, utc

# The others come and go in normal use: a depth in deep water, or a draught read once a voyage.
WATCHED = frozenset(
    {
        *("position", "sog_kn", "stw_kn", "heading_deg", "shaft_power_kw", "shaft_rpm"),
        *("fuel_kg_h", "aux_fuel_kg_h", "wind_speed_ms", "apparent_wind_speed_ms"),
    }
)
_ALWAYS_RUNNING = ("position", "sog_kn", "aux_fuel_kg_h")  # the others may be off at the quay
_STOPPED_KN = 1.0
LEAST_WINDOWS = 3  # heard before a sensor is expected, and missed before it is silent
SILENT_AFTER_S, SILENT_AFTER_GAPS = 0.5 * HOUR_S, 3.0  # the longer of the two
_GAP_MEMORY = 0.9  # the longest recent gap fades by this with each reading


class Cadence(Struct, array_like=True, gc=False):
    """How one sensor has been reporting."""

    last_s: float
    gap_s: float = 0.0  # the longest lately
    heard: int = 1  # windows
    missed: int = 0


class DropoutDetector(Struct):
    """The cadence of each sensor that has reported."""

    sensors: dict[str, Cadence] = {}

    def hear(self, names: Iterable[str], time_s: float) -> None:
        """Notes that these sensors reported, at this time by the ship's clock."""
        for name in WATCHED.intersection(names):
            cadence = self.sensors.get(name)
            if cadence is None:
                self.sensors = dict(sorted({**self.sensors, name: Cadence(time_s)}.items()))
            elif time_s != cadence.last_s:
                # A gap in which the whole ship was silent says nothing of this sensor.
                gap_s = time_s - cadence.last_s if cadence.missed else 0.0
                cadence.gap_s = max(gap_s, _GAP_MEMORY * cadence.gap_s)
                cadence.last_s, cadence.heard, cadence.missed = time_s, cadence.heard + 1, 0

    def update(self, window: Window, heard: Iterable[str]) -> dict[str, str]:
        """Takes the newest window, and returns a fault for each sensor that is silent."""
        time_s, speed_kn, faults = window.start_s, window.speed_kn, {}
        self.hear((*heard, *window.faults), time_s)
        stopped = speed_kn is not None and abs(speed_kn) < _STOPPED_KN
        for name, cadence in self.sensors.items():
            if cadence.last_s == time_s or (stopped and name not in _ALWAYS_RUNNING):
                continue
            cadence.missed += 1
            overdue_s = max(SILENT_AFTER_S, SILENT_AFTER_GAPS * cadence.gap_s)
            expected = min(cadence.heard, cadence.missed) >= LEAST_WINDOWS
            if expected and time_s - cadence.last_s >= overdue_s:
                faults[name] = f"has been silent since {utc(cadence.last_s):%Y-%m-%d %H:%M} UTC"
        return faults
