"""The sensors' readings: checked for range, spikes and freezing, and averaged over a window.

This runs for every field of every sample, so it is compiled, and the gauges are array records.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.compiled import compiled
from twin.physics.fuels import FUELS
from twin.ship import Ship
from twin.units import HOUR_S, Floats

SPIKE_WITHIN_S = 300.0  # between slower readings, anything may really have happened
SPIKE_JUMPS = 6.0  # times the usual jump from one reading to the next
FROZEN_AFTER_S = 0.5 * HOUR_S
FROZEN_READINGS = 45  # of a sensor that otherwise never repeats itself
_SMOOTHING = 0.02
FAULTS = ("", "read {:g}, which is out of range", "spiked to {:g}", "is frozen at {:g}")
OUT_OF_RANGE, _SPIKED, _FROZEN = 1, 2, 3

# The telemetry fields that are averaged. Stored twins hold them in this order, so add at the end.
FIELDS = (
    *("sog_kn", "cog_deg", "stw_kn", "heading_deg", "shaft_power_kw", "shaft_rpm", "fuel_kg_h"),
    *("aux_fuel_kg_h", "draught_m", "water_depth_m", "rudder_deg", "wind_speed_ms"),
    *("wind_from_deg", "apparent_wind_speed_ms", "apparent_wind_angle_deg", "wave_height_m"),
    *("wave_from_deg", "wave_period_s", "bow_power_kw", "stern_power_kw", "boiler_fuel_kg_h"),
)


class SensorLimits(NamedTuple):
    """The range, spike threshold and freeze test of one sensor."""

    low: float
    high: float
    spike: float = math.inf  # the least jump that can be a spike
    holds_s: float = 0.0  # how long a value stands for, if longer than until the next is due
    can_freeze: bool = False
    circular: bool = False
    # A reading that stays put is frozen once this other one has moved by this share.
    leader: int = -1
    leader_share: float = 0.0


class _Gauge(NamedTuple):
    """One sensor's running state, as the layout of an array record. All start at zero."""

    # The newest good reading, and the sensor's habits.
    started: float
    value: float
    time_s: float
    interval_s: float
    jump: float
    liveliness: float  # the share of readings that differ from the one before
    repeats: float
    changed_s: float
    leader_then: float
    suspicious: float
    suspect: float  # a jump that the next reading will bear out, or not
    # The open window. A direction sums its sine and its cosine instead.
    n: float
    total: float
    squares: float
    first_s: float
    last_s: float
    fault: float
    fault_value: float
    # The last window that had any readings.
    average: float


GAUGE = np.dtype([(name, "<f8") for name in _Gauge._fields])
_LIMITS = np.dtype(list(SensorLimits.__annotations__.items()), align=True)


def sensor_limits(ship: Ship) -> np.ndarray:
    """A `SensorLimits` for each of `FIELDS`. They are wide, since the ship file may be a guess."""
    mcr_kw, draught_m, place = ship.mcr_kw, ship.design_draught_m, FIELDS.index
    full_kg_h = 0.2 * mcr_kw * FUELS["HFO"].energy_mj_kg / FUELS[ship.fuel].energy_mj_kg
    speed = SensorLimits(-0.05, top_speed_kn(ship), 3)  # a filtered zero may come out just under it
    power = SensorLimits(-mcr_kw, 2 * mcr_kw, 0.2 * mcr_kw, can_freeze=True)
    fuel = SensorLimits(0, 3 * full_kg_h, 0.2 * full_kg_h, can_freeze=True)
    angle = SensorLimits(-360, 360, circular=True)
    wind = SensorLimits(0, 75, 12, 3 * HOUR_S, can_freeze=True)
    by_field = {
        "sog_kn": speed,
        "stw_kn": speed._replace(
            low=-10, can_freeze=True, leader=place("sog_kn"), leader_share=0.4
        ),
        "shaft_power_kw": power._replace(leader=place("shaft_rpm"), leader_share=0.12),
        "shaft_rpm": SensorLimits(-3000, 3000, 25),
        "fuel_kg_h": fuel._replace(leader=place("shaft_power_kw"), leader_share=0.2),
        "aux_fuel_kg_h": fuel._replace(high=max(2 * full_kg_h, 500), can_freeze=False),
        # A tanker's boilers drive her cargo pumps, and can then burn as much as her engine.
        "boiler_fuel_kg_h": fuel._replace(
            high=max(3 * full_kg_h, 500), spike=math.inf, can_freeze=False
        ),
        "draught_m": SensorLimits(0.3 * draught_m, 1.6 * draught_m, 0.2 * draught_m, math.inf),
        "water_depth_m": SensorLimits(0.3 * draught_m, 12_000),
        "wind_speed_ms": wind,
        "wind_from_deg": angle._replace(holds_s=wind.holds_s),
        "apparent_wind_speed_ms": wind._replace(holds_s=0.0),
        "wave_height_m": SensorLimits(0, 25, 4, 6 * HOUR_S),
        "wave_from_deg": angle._replace(holds_s=6 * HOUR_S),
        "wave_period_s": SensorLimits(0, 30, holds_s=6 * HOUR_S),
        "bow_power_kw": power,
        "stern_power_kw": power,
    }
    return np.array([by_field.get(name, angle) for name in FIELDS], _LIMITS)


def top_speed_kn(ship: Ship) -> float:
    """The highest speed that is credible for this ship."""
    return 1.6 * ship.service_speed_kn + 8


@compiled
def read(gauges: np.ndarray, limits: np.ndarray, values: Floats, time_s: float) -> None:
    """Checks one sample's `values` and adds the good ones to `gauges`. NaN is not reported."""
    for i in range(len(values)):
        gauge, limit, value = gauges[i], limits[i], values[i]
        if math.isnan(value):
            continue
        if not limit.low <= value <= limit.high:
            gauge.fault, gauge.fault_value = OUT_OF_RANGE, value
            continue
        if not gauge.n:
            gauge.first_s = gauge.last_s = time_s
        if limit.circular:
            gauge.total += math.sin(math.radians(value))
            gauge.squares += math.cos(math.radians(value))
        elif not gauge.started or (
            not _jumps(gauge, limit, value, time_s)
            and not _freezes(gauge, limit, value, time_s, gauges[limit.leader].value)
        ):
            gauge.total += value
            gauge.squares += value * value
        else:
            continue
        gauge.first_s, gauge.last_s = min(gauge.first_s, time_s), max(gauge.last_s, time_s)
        if not gauge.started:
            gauge.started, gauge.changed_s = 1, time_s
        elif time_s > gauge.time_s:
            gauge.interval_s = time_s - gauge.time_s
        gauge.n, gauge.value, gauge.time_s = gauge.n + 1, value, time_s


@compiled
def _jumps(gauge: np.record, limit: np.record, value: float, time_s: float) -> bool:
    """Whether a reading is a sudden jump, held back until the next shows a step or a spike."""
    jump = abs(value - gauge.value)
    if gauge.suspicious:
        gauge.suspicious = 0
        if abs(value - gauge.suspect) < jump:
            gauge.n += 1
            gauge.total += gauge.suspect
            gauge.squares += gauge.suspect**2
        else:
            gauge.fault, gauge.fault_value = _SPIKED, gauge.suspect
            gauge.jump += _SMOOTHING * abs(gauge.suspect - gauge.value)
    elif jump > max(limit.spike, SPIKE_JUMPS * gauge.jump):
        gauge.suspicious, gauge.suspect = abs(time_s - gauge.time_s) <= SPIKE_WITHIN_S, value
    if not gauge.suspicious:
        gauge.jump += _SMOOTHING * (jump - gauge.jump)
    return gauge.suspicious != 0


@compiled
def _freezes(gauge: np.record, limit: np.record, value: float, time_s: float, led: float) -> bool:
    """Whether a sensor is frozen: it repeats unusually often, or while a related one moves."""
    if value != gauge.value:
        gauge.liveliness += _SMOOTHING * (1 - gauge.liveliness)
        gauge.liveliness *= (1 - _SMOOTHING) ** min(gauge.repeats, 10.0)
        gauge.repeats, gauge.changed_s, gauge.leader_then = 0, time_s, led
        return False
    gauge.repeats += 1
    if not (limit.can_freeze and value and time_s - gauge.changed_s >= FROZEN_AFTER_S):
        gauge.leader_then = led
        return False
    moved = abs(led - gauge.leader_then) > limit.leader_share * max(led, gauge.leader_then)
    left_behind = limit.leader >= 0 and gauge.repeats >= 3 and led * gauge.leader_then > 0 and moved
    if left_behind or gauge.repeats * gauge.liveliness**2 >= FROZEN_READINGS:
        gauge.fault, gauge.fault_value = _FROZEN, value
        return True
    return False


@compiled
def close(gauges: np.ndarray, limits: np.ndarray, start_s: float) -> Floats:
    """Ends a window, and returns one row for each sensor that has a mean or a fault.

    A row is the sensor's index, its fault, the value at fault, and then a `SensorSummary`. A mean
    with no readings is an earlier one that still holds.
    """
    rows, count = np.empty((len(gauges), 8)), 0
    for i in range(len(gauges)):
        gauge, limit, spread = gauges[i], limits[i], 0.0
        if gauge.n and limit.circular:
            gauge.average = math.degrees(math.atan2(gauge.total, gauge.squares)) % 360
            agreement = min(math.hypot(gauge.total, gauge.squares) / gauge.n, 1.0)
            spread = math.degrees(math.sqrt(2 * (1 - agreement)))
        elif gauge.n:
            gauge.average = gauge.total / gauge.n
            spread = math.sqrt(max(gauge.squares / gauge.n - gauge.average**2, 0.0))
        due_s = 0.9 * gauge.interval_s if gauge.interval_s <= 1.5 * HOUR_S else 0.0
        holds = gauge.started and start_s - gauge.time_s < max(limit.holds_s, due_s)
        if gauge.n or holds or gauge.fault:
            row, count = rows[count], count + 1
            row[0], row[1], row[2] = i, gauge.fault, gauge.fault_value
            row[3] = gauge.average if gauge.n or holds else math.nan
            row[4], row[5], row[6], row[7] = spread, gauge.first_s, gauge.last_s, gauge.n
        gauge.n = gauge.total = gauge.squares = gauge.fault = 0.0
    return rows[:count]
