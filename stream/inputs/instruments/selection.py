"""Chooses among a ship's redundant instruments, and sums or averages her engines."""

from math import inf
from typing import NamedTuple

from stream.inputs.decoding.diagnostics import Diagnostics
from stream.inputs.mapping.log_map import LogMap

SILENT_S = 15.0  # after which another instrument takes over, or an engine is taken as off
DIESEL_KG_M3 = 860.0  # between marine gas oil and diesel oil, at 15 °C

Values = dict[str, float]


class Reading(NamedTuple):
    """Telemetry fields that one instrument gave at one time."""

    time_s: float
    values: Values
    rank: int = 0  # lower is better


class _LastValue(NamedTuple):
    time_s: float
    value: float
    source: str = ""
    rank: int = 0


class InstrumentSelector:
    """Takes each field from its best-ranked instrument, until that one falls silent."""

    def __init__(self, log_map: LogMap, diagnostics: Diagnostics) -> None:
        self._map = log_map
        self._diagnostics = diagnostics
        self._readings: list[Reading] = []
        self._latest: dict[str, _LastValue] = {}
        self._engines: dict[str, dict[str, _LastValue]] = {}
        self._rounds: dict[str, tuple[float, set[str]]] = {}  # its start, and the engines heard

    def report(self, time_s: float, source: str, rank: int, values: Values) -> None:
        """Queues an instrument's values, except for fields that a preferred instrument gives.

        A lower `rank` is preferred. `take` returns what is queued.
        """
        taken = {}
        for field, value in values.items():
            held = self._latest.get(field)
            if (
                held is None
                or rank < held.rank
                or (rank == held.rank and source == held.source)
                or abs(time_s - held.time_s) > SILENT_S
            ):
                self._latest[field] = _LastValue(time_s, value, source, rank)
                taken[field] = value
        if taken:
            self._readings.append(Reading(time_s, taken, rank))

    def fresh(self, field: str, time_s: float) -> float | None:
        """A field's last value, or None if its instrument has fallen silent."""
        held = self._latest.get(field)
        return held.value if held and abs(time_s - held.time_s) <= SILENT_S else None

    def report_relative_wind(
        self, time_s: float, source: str, speed_ms: float, angle: float
    ) -> None:
        """Takes a true wind whose angle is measured from the bow, in degrees."""
        values = {"wind_speed_ms": speed_ms}
        if (heading := self.fresh("heading_deg", time_s)) is not None:
            values["wind_from_deg"] = (heading + angle) % 360
        self.report(time_s, source, 2, values)

    def report_sounding(self, time_s: float, source: str, rank: int, depth_m: float) -> None:
        """Takes a depth below the transducer, and adds the transducer's own depth if known."""
        below = self._map.transducer_depth_m
        if below is None and "draught_m" in self._latest:
            below = self._latest["draught_m"].value
        before = len(self._readings)
        self.report(time_s, source, rank, {"water_depth_m": depth_m + (below or 0)})
        if below is None and len(self._readings) > before:
            self._diagnostics.notice(
                "a depth with no offset is short by the transducer's own depth: a map can give "
                "transducer_depth_m"
            )

    def report_engine(self, time_s: float, field: str, engine: str, value: float) -> None:
        """Takes one engine's value. The ship's is reported once every engine has given one."""
        began_s, heard = self._rounds.get(field, (time_s, set()))
        if engine in heard or abs(time_s - began_s) > SILENT_S:
            self._close_round(field)
        self._rounds.setdefault(field, (time_s, set()))[1].add(engine)
        self._engines.setdefault(field, {})[engine] = _LastValue(time_s, value)

    def report_fuel_flow(self, time_s: float, engine: str, flow_m3_s: float) -> None:
        """Takes one engine's fuel flow by volume, and converts it to kg/h."""
        if not self._map.density_kg_m3:
            self._diagnostics.notice(
                f"fuel comes by volume, and was weighed at {DIESEL_KG_M3:g} kg/m3: --density or "
                "density_kg_m3 in a map gives the real figure"
            )
        rate = flow_m3_s * 3600 * (self._map.density_kg_m3 or DIESEL_KG_M3)
        # Meters that measure supply less return idle a little under zero.
        self.report_engine(time_s, "fuel_kg_h", engine, 0.0 if -1 < rate < 0 else rate)

    def _close_round(self, field: str) -> None:
        began_s, _ = self._rounds.pop(field)
        engines = self._engines[field].items()
        running = {name: held for name, held in engines if abs(began_s - held.time_s) <= SILENT_S}
        self._engines[field] = running
        values = [held.value for held in running.values()]
        if field.endswith("_rpm"):
            # The mean of the shafts that turn. Twin screws turn opposite ways, and must not cancel.
            turning = [value for value in values if value] or [0.0]
            sign = -1 if max(turning) < 0 else 1
            speed = {"shaft_rpm": sign * sum(map(abs, turning)) / len(turning)}
            self.report(began_s, field, field != "shaft_rpm", speed)
        else:
            self.report(began_s, field, 0, {field: sum(values)})

    def take(self, time_s: float = inf) -> list[Reading]:
        """Returns and clears the queued readings.

        A total over engines that has waited `SILENT_S` for one of them by `time_s` is closed first.
        With no `time_s`, all such totals are.
        """
        for field, (began_s, _) in list(self._rounds.items()):
            if time_s - began_s > SILENT_S:
                self._close_round(field)
        readings, self._readings = self._readings, []
        return readings
