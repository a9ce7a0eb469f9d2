"""Forecast verification: scores old cycles against new analyses and ships' anemometers."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from twin.sea import scores, wind_sea
from twin.sea.calibration import calibrated, drift_model
from twin.sea.error_model import HEIGHT, LEADS_H, PERIOD, SPEED, WAVE_ANGLE, WIND_ANGLE
from twin.sea.field import SAME_DEG, Cycle, Field
from twin.sea.scores import Pairs, lead_index
from twin.sea.sea import Sea
from twin.sea.variables import PEAK_RATIO, VARIABLES, WEATHER_PERSISTENCE, WEATHER_VARIABLES, decode
from twin.units import HOUR_S, Floats

TRUTH_LEAD_H = 6.0  # a step this early stands for the truth (Marjanović 2026, 4.2.2)
SHORTEST_LEAD_H, LONGEST_LEAD_H = 3.5, 300.0
# Errors this far apart count as independent cases.
CASE_DEG = 5.0
CASE_WINDOWS = 36  # six hours of one ship's ten-minute windows

# A larger field is kept on every n-th node. Later parts of a cycle may be many, and so get less.
MAX_FIELD_VALUES, MAX_LATER_NODES = 500_000, 20_000
MAX_KEPT_BYTES = 200_000_000
MAX_KEPT_CYCLES = 64
MAX_MARKS = 4096
WIND_BATCH = 512

VARIABLE_OF = {
    SPEED: "wind_u_ms",
    WIND_ANGLE: "wind_u_ms",
    HEIGHT: "wave_height_m",
    PERIOD: "wave_period_s",
    WAVE_ANGLE: "wave_from_deg",
}
AT_SHIPS = ("wind_u_ms", "wind_v_ms", "wave_height_m")
Observation = tuple[float, float, float, float, float]  # lat, lon, time_s, u, v


class Verifier:
    """Keeps thinned copies of recent cycles, sums their errors, and calibrates `model`."""

    def __init__(self) -> None:
        self.against_cycles = np.zeros(scores.SHAPE)
        self.against_ships = np.zeros(scores.SHAPE)
        self.marks: list[str] = []  # first steps already used, so that none counts twice
        self.winds: list[Observation] = []  # not yet counted
        self.newest_s = -math.inf
        self._kept: dict[tuple[float, str], list[Field]] = {}  # by issue time and source
        self._kept_bytes = 0
        self.recalibrate()

    def recalibrate(self) -> None:
        """Derives `model` from the sums."""
        self._drift = drift_model(self.against_cycles)
        self.model = calibrated(self._drift, self.against_ships)

    def observe_wind(self, observation: Observation) -> None:
        """Takes a ship's measured wind, unless it is impossible."""
        lat, _, _, u, v = observation
        possible = abs(lat) <= 90 and math.hypot(u, v) <= VARIABLES["wind_u_ms"].highest
        if possible and math.isfinite(sum(observation)):
            self.winds.append(observation)
        if len(self.winds) >= WIND_BATCH:
            self._count_winds()

    def take(self, cycle: Cycle) -> bool:
        """Scores kept cycles against this one's first step, and keeps it. True if any counted."""
        counted = 0
        if cycle.issued_s > self.newest_s:  # else the topic is being read again
            self.newest_s = cycle.issued_s
            counted += self._count_winds()
        early = [f for f in cycle.fields if f.times_s[0] <= cycle.issued_s + TRUTH_LEAD_H * HOUR_S]
        for quantity, variable in VARIABLE_OF.items():
            for field in early:
                mark = f"{cycle.issued_s:.0f} {quantity} {field.grid.hex()[:8]} {cycle.source}"
                if field.variable == variable and mark not in self.marks:
                    count = self._count_maps(cycle, quantity, field.times_s[0])
                    self.marks = [*self.marks[-MAX_MARKS:], mark] if count else self.marks
                    counted += count
        self._keep(cycle)
        if counted:
            self.recalibrate()
        return counted > 0

    def _older(self, cycle: Cycle, variable: str, time_s: float) -> Iterator[tuple[float, Field]]:
        """For each of the table's leads, the nearest field from the same source with that step."""
        nearest: dict[int, tuple[float, float, Field]] = {}
        for (issued_s, source), fields in self._kept.items():
            lead_h = (time_s - issued_s) / HOUR_S
            earlier = source == cycle.source and issued_s < cycle.issued_s
            if not (earlier and SHORTEST_LEAD_H <= lead_h <= LONGEST_LEAD_H):
                continue
            index = lead_index(lead_h)
            miss_h = abs(lead_h - LEADS_H[index])
            for field in fields:
                better = index not in nearest or miss_h < nearest[index][0]
                if better and field.variable == variable and time_s in field.times_s:
                    nearest[index] = miss_h, issued_s, field
        return (entry[1:] for entry in nearest.values())

    def _count_maps(self, cycle: Cycle, quantity: int, time_s: float) -> int:
        counted, truths = 0, {}
        for issued_s, nodes in self._older(cycle, VARIABLE_OF[quantity], time_s):
            fields = self._kept[issued_s, cycle.source]
            if nodes.grid not in truths:
                truths[nodes.grid] = _map(cycle.fields, quantity, time_s, nodes)
            forecast, truth = _map(fields, quantity, time_s, nodes), truths[nodes.grid]
            if not (np.abs(forecast - truth) > 0).any():
                continue  # two cuts of one reanalysis are no test of a forecast
            state_m = forecast if quantity == HEIGHT else _map(fields, HEIGHT, time_s, nodes)
            if np.isnan(state_m).all():
                state_m = _grown_m(_map(fields, SPEED, time_s, nodes))
            cell_deg2 = math.prod(np.ptp(axis) / axis.size for axis in (nodes.lat, nodes.lon))
            share = np.minimum(cell_deg2 / CASE_DEG**2 * np.cos(np.radians(nodes.lat)), 1).clip(0)
            evidence = np.where(np.isnan(state_m), 0.0, share[:, None])  # land teaches nothing
            state_m = np.nan_to_num(state_m, nan=0.0)
            pairs = Pairs(
                quantity, (time_s - issued_s) / HOUR_S, forecast, truth, state_m, evidence
            )
            counted += scores.add(self.against_cycles, pairs, self._drift)
            if quantity == HEIGHT:
                scores.add_fractions(self.against_cycles, pairs)
        return counted

    def _count_winds(self) -> int:
        if not self.winds:
            return 0
        lat, lon, time_s, u, v = np.array(self.winds).T
        self.winds, found = [], []
        for (issued_s, _), fields in self._kept.items():
            lead_h = (time_s - issued_s) / HOUR_S
            due = (lead_h >= 0) & (lead_h <= LONGEST_LEAD_H)
            needed = _about(fields[::-1], time_s[due]) if due.any() else []
            if needed:
                stated = Sea([Cycle(issued_s, needed)]).stated(lat, lon, time_s)
                forecast = [stated[name] for name in AT_SHIPS]
                found.append(np.array([lead_h, *forecast, u, v])[:, due])
        if not found:
            return 0
        lead_h, forecast_u, forecast_v, state_m, u, v = np.hstack(found)
        state_m = np.where(np.isnan(state_m), _grown_m(np.hypot(forecast_u, forecast_v)), state_m)
        leads, counted = np.abs(LEADS_H - lead_h[:, None]).argmin(axis=1), 0
        for quantity in (SPEED, WIND_ANGLE):
            forecast_wind, truth = _wind(quantity, forecast_u, forecast_v), _wind(quantity, u, v)
            columns = np.array([forecast_wind, truth, state_m, np.full(u.size, 1 / CASE_WINDOWS)])
            for index in np.unique(leads):
                pairs = Pairs(quantity, LEADS_H[index], *columns[:, leads == index])
                counted += scores.add(self.against_ships, pairs, self.model)
        return counted

    def _keep(self, cycle: Cycle) -> None:
        begun = {field.variable for field in self._kept.get((cycle.issued_s, cycle.source), ())}
        new = [
            _thinned(field, later=field.variable in begun)
            for field in cycle.fields
            if field.variable in WEATHER_VARIABLES
        ]
        if new:  # first, since the later of two fields with the same step is the one in force
            self._kept.setdefault((cycle.issued_s, cycle.source), [])[:0] = new
            self._kept_bytes += sum(field.codes.nbytes for field in new)
        while len(self._kept) > MAX_KEPT_CYCLES or self._kept_bytes > MAX_KEPT_BYTES:
            oldest = self._kept.pop(next(iter(self._kept)))
            self._kept_bytes -= sum(field.codes.nbytes for field in oldest)


def _about(fields: Sequence[Field], times_s: Floats) -> list[Field]:
    """The fields that bear on ships' winds at these times: a cycle may be hundreds of steps."""
    first_s, last_s = (
        times_s.min() - WEATHER_PERSISTENCE.gap_s,
        times_s.max() + WEATHER_PERSISTENCE.gap_s,
    )
    return [
        field
        for field in fields
        if field.variable in AT_SHIPS
        and field.times_s[-1] >= first_s
        and field.times_s[0] <= last_s
    ]


def _thinned(field: Field, later: bool) -> Field:
    """The first member, on few enough nodes."""
    excess = field.codes[0].size / MAX_FIELD_VALUES
    n = math.ceil(math.sqrt(max(excess, later * field.codes[0, 0].size / MAX_LATER_NODES)))
    codes = field.codes[:1, :, ::n, ::n].copy()
    lat, lon = field.lat[::n], field.lon[::n]
    return Field(field.variable, field.times_s, lat, lon, codes, period=field.period, coded=True)


def _grown_m(wind_ms: Floats) -> Floats:
    speeds_ms = np.arange(60.0)
    return np.interp(wind_ms, speeds_ms, [wind_sea.wave_height_m(speed) for speed in speeds_ms])


def _wind(quantity: int, u: Floats, v: Floats) -> Floats:
    if quantity == SPEED:
        return np.hypot(u, v)
    return np.where((u != 0) | (v != 0), np.degrees(np.arctan2(-u, -v)) % 360, np.nan)


def _map(fields: Sequence[Field], quantity: int, time_s: float, nodes: Field) -> Floats:
    """A quantity on the grid of `nodes`, with NaN over land and wherever it is not forecast."""

    def of(variable: str) -> Floats:
        found = [f for f in fields if f.variable == variable and time_s in f.times_s]
        if not found:
            return np.full(nodes.codes.shape[2:], np.nan)
        return _resampled(max(found, key=lambda field: field.grid == nodes.grid), time_s, nodes)

    if quantity in (SPEED, WIND_ANGLE):
        return _wind(quantity, of("wind_u_ms"), of("wind_v_ms"))
    return of(VARIABLE_OF[quantity])


def _resampled(field: Field, time_s: float, nodes: Field) -> Floats:
    codes = field.codes[0, field.times_s.searchsorted(time_s)]
    if field.grid == nodes.grid:
        return decode(field.variable, codes) * PEAK_RATIO[field.period]
    lon = field.lon[0] + (nodes.lon - field.lon[0] + SAME_DEG) % 360 - SAME_DEG
    axes = ((field.lat, nodes.lat), (field.lon, lon))
    indices = [np.interp(points, axis, np.arange(axis.size)).round(3) for axis, points in axes]
    if not any((index % 1).any() for index in indices):  # a thinned copy of the same grid
        rows, columns = (index.astype(int) for index in indices)
        values = decode(field.variable, codes[rows][:, columns]) * PEAK_RATIO[field.period]
    else:
        values = decode(field.variable, codes) * PEAK_RATIO[field.period]
        circular = field.variable == "wave_from_deg"
        plane = np.exp(1j * np.radians(values)) if circular else values
        for index in indices:
            before, after = plane[np.floor(index).astype(int)], plane[np.ceil(index).astype(int)]
            plane = (before + (after - before) * (index % 1)[:, None]).T
        values = np.degrees(np.angle(plane)) % 360 if circular else plane
    beyond = [(at < axis[0] - SAME_DEG) | (at > axis[-1] + SAME_DEG) for axis, at in axes]
    values[beyond[0]] = values[:, beyond[1]] = np.nan
    return values
