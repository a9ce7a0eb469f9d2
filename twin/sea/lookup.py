"""All the conditions at a point, compiled: bias removed, and gaps estimated or faded out."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from twin.sea import wind_sea
from twin.sea.compiled import inlined
from twin.sea.error_model import HEIGHT, PERIOD, SPEED, read_table
from twin.sea.interpolation import Interpolated, read, unlocated
from twin.sea.packing import PackedSea
from twin.sea.variables import (
    CURRENT_U,
    CURRENT_V,
    WAVE_FROM,
    WAVE_HEIGHT,
    WAVE_PERIOD,
    WIND_U,
    WIND_V,
    Index,
)
from twin.units import HOUR_S, Floats

# Where there is no forecast: no mean wind or current, and a usual open sea from the west.
DEFAULT_WAVE_HEIGHT_M = 2.0
DEFAULT_WAVE_FROM = -1j
ESTIMATED_COVER = 0.5  # what waves estimated from the wind count for, beside forecast ones
MAX_BIAS = 0.3  # of the value: a correction never turns a storm into a breeze
CONTROL = np.intp(0)  # the member that is the central forecast

Eight = tuple[float, float, float, float, float, float, float, float]


class Provenance(NamedTuple):
    """What the wind and the wave height at a point rest on."""

    wind_weight: float
    wind_lead_h: float
    wind_members: float
    wave_weight: float
    wave_lead_h: float
    wave_members: float


@inlined
def _lead_and_members(
    packed: PackedSea, reading: Interpolated, time_s: float
) -> tuple[float, float]:
    if reading.record < 0:
        return 0.0, 0.0
    layer = packed.records[reading.record]
    return max(time_s - layer.issued_s, 0.0) / HOUR_S, float(layer.members)


@inlined
def _unbiased(
    packed: PackedSea, quantity: int, value: float, lead_h: float, state_m: float
) -> float:
    bias = read_table(packed.bias, quantity, lead_h, state_m)
    return value - min(max(bias, -MAX_BIAS * value), MAX_BIAS * value)


@inlined
def _degrees(direction: complex) -> float:
    degrees = math.degrees(math.atan2(direction.imag, direction.real))
    return degrees + 360.0 if degrees < -1e-9 else abs(degrees)


@njit(cache=True)
def _member_at(
    packed: PackedSea, member: Index, lat: float, lon: float, time_s: float
) -> tuple[Eight, Provenance]:
    if not math.isfinite(lat + lon):
        time_s = math.nan  # which no layer covers
    u, place = read(packed, WIND_U, member, lat, lon, time_s, unlocated())
    v, place = read(packed, WIND_V, member, lat, lon, time_s, place)
    height, place = read(packed, WAVE_HEIGHT, member, lat, lon, time_s, place)
    bearing, place = read(packed, WAVE_FROM, member, lat, lon, time_s, place)
    period, place = read(packed, WAVE_PERIOD, member, lat, lon, time_s, place)
    set_u, place = read(packed, CURRENT_U, member, lat, lon, time_s, place)
    set_v, place = read(packed, CURRENT_V, member, lat, lon, time_s, place)
    wind_lead_h, wind_members = _lead_and_members(packed, u, time_s)
    wave_lead_h, wave_members = _lead_and_members(packed, height, time_s)

    wind_weight, wave_weight = min(u.weight, v.weight), height.weight
    raw_ms = math.sqrt(u.value.real**2 + v.value.real**2)
    guess_m = 0.0
    if wave_weight < 1:
        guess_m = (
            wind_weight * wind_sea.wave_height_m(raw_ms) + (1 - wind_weight) * DEFAULT_WAVE_HEIGHT_M
        )
    state_m = wave_weight * height.value.real + (1 - wave_weight) * guess_m
    height_m = wave_weight * _unbiased(packed, HEIGHT, height.value.real, wave_lead_h, state_m)
    height_m += (1 - wave_weight) * guess_m
    wind_ms = wind_weight * _unbiased(packed, SPEED, raw_ms, wind_lead_h, state_m)
    wind = complex(v.value.real, u.value.real) * (wind_ms / raw_ms if raw_ms > 0 else 0.0)

    direction = bearing.weight * bearing.value
    if bearing.weight < 1:
        upwind = -wind * (1 / wind_ms) if wind_ms > 0 else DEFAULT_WAVE_FROM
        direction += (1 - bearing.weight) * (
            wind_weight * upwind + (1 - wind_weight) * DEFAULT_WAVE_FROM
        )
    period_s = 0.0
    if period.weight > 0:
        peak_s = period.value.real * packed.records[period.record].to_peak
        period_s = period.weight * _unbiased(packed, PERIOD, peak_s, wave_lead_h, state_m)
    if period.weight < 1:
        period_s += (1 - period.weight) * wind_sea.peak_period_s(height_m, wind_ms)

    current_weight = min(set_u.weight, set_v.weight)
    conditions = (
        wind.imag,
        wind.real,
        height_m,
        _degrees(direction),
        period_s,
        current_weight * set_u.value.real,
        current_weight * set_v.value.real,
        (wind_weight + wave_weight + (1 - wave_weight) * wind_weight * ESTIMATED_COVER) / 2,
    )
    return conditions, Provenance(
        wind_weight, wind_lead_h, wind_members, wave_weight, wave_lead_h, wave_members
    )


@njit(cache=True)
def conditions_at(packed: PackedSea, lat: float, lon: float, time_s: float) -> Eight:
    """The fields of `Conditions`, in their order."""
    return _member_at(packed, CONTROL, float(lat), float(lon), float(time_s))[0]


@njit(cache=True)
def look_up(packed: PackedSea, member: int, points: Floats) -> Floats:
    """For `points[(lat, lon, time_s), n]`: rows of `Conditions`, then rows of `Provenance`."""
    rows = np.empty((14, points.shape[1]))
    for i in range(points.shape[1]):
        conditions, origin = _member_at(packed, member, points[0, i], points[1, i], points[2, i])
        for row in range(8):
            rows[row, i] = conditions[row]
        for row in range(6):
            rows[8 + row, i] = origin[row]
    return rows


@njit(cache=True)
def look_up_stated(packed: PackedSea, points: Floats) -> Floats:
    """The seven variables as the files state them, and NaN where they state none."""
    rows = np.full((7, points.shape[1]), np.nan)
    for i in range(points.shape[1]):
        lat, lon, time_s = points[0, i], points[1, i], points[2, i]
        if not math.isfinite(lat + lon):
            continue
        place = unlocated()
        for variable in range(7):
            reading, place = read(packed, variable, CONTROL, lat, lon, time_s, place)
            if reading.weight == 1:
                value = reading.value
                rows[variable, i] = _degrees(value) if variable == WAVE_FROM else value.real
    return rows
