"""All the conditions at a point, compiled: bias removed, and gaps estimated or faded out."""

import math
from typing import NamedTuple

import numpy as np

from twin.compiled import called, compiled, inlined
from twin.sea import wind_sea
from twin.sea.climatology import MEANS, climate_at
from twin.sea.error_model import HEIGHT, PERIOD, SPEED, read_table
from twin.sea.interpolation import Interpolated, read, unlocated
from twin.sea.packing import PackedSea
from twin.sea.variables import (
    CURRENT_U,
    CURRENT_V,
    ICE,
    WAVE_FROM,
    WAVE_HEIGHT,
    WAVE_PERIOD,
    WIND_U,
    WIND_V,
    Index,
)
from twin.units import HOUR_S, Floats

WESTERLY = -1j  # the waves' direction where even the usual wind is a calm
# Waves are damped in proportion to the ice cover, and wholly at this one. Our choice.
CLOSED_ICE = 0.75
ESTIMATED_COVER = 0.5  # what waves estimated from the wind count for, beside forecast ones
MAX_BIAS = 0.3  # of the value: a correction never turns a storm into a breeze
CONTROL = np.intp(0)  # the member that is the central forecast

Eight = tuple[float, float, float, float, float, float, float, float]


class Provenance(NamedTuple):
    """The weight, lead time and ensemble size of the forecast of wind, and of wave height."""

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
def _upwind(wind: complex) -> complex:
    return -wind * (1 / abs(wind)) if wind != 0 else WESTERLY


@inlined
def _degrees(direction: complex) -> float:
    degrees = math.degrees(math.atan2(direction.imag, direction.real))
    return degrees + 360.0 if degrees < -1e-9 else abs(degrees)


@called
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
    guess_m, usual_wind = 0.0, 0j
    if wave_weight < 1 or bearing.weight < 1:
        usual_u, usual_v, usual_m = climate_at(packed.climate, MEANS, lat, lon, time_s)
        usual_wind = complex(usual_v, usual_u)
        ice, place = read(packed, ICE, member, lat, lon, time_s, place)
        guess_m = wind_weight * wind_sea.wave_height_m(raw_ms) + (1 - wind_weight) * usual_m
        guess_m *= 1 - ice.weight * min(ice.value.real / CLOSED_ICE, 1.0)
    state_m = wave_weight * height.value.real + (1 - wave_weight) * guess_m
    height_m = wave_weight * _unbiased(packed, HEIGHT, height.value.real, wave_lead_h, state_m)
    height_m += (1 - wave_weight) * guess_m
    wind_ms = wind_weight * _unbiased(packed, SPEED, raw_ms, wind_lead_h, state_m)
    wind = complex(v.value.real, u.value.real) * (wind_ms / raw_ms if raw_ms > 0 else 0.0)

    direction = bearing.weight * bearing.value
    if bearing.weight < 1:
        estimate = wind_weight * _upwind(wind) + (1 - wind_weight) * _upwind(usual_wind)
        direction += (1 - bearing.weight) * estimate
    # Under a forecast of waves alone no wind is counted, since the usual one might contradict it.
    unforecast = 1 - max(wind_weight, wave_weight)
    wind += unforecast * usual_wind
    if unforecast > 0:  # the usual sea is raised by the wind's speed, and not by its mean vector
        wind_ms += unforecast * math.sqrt(height_m / wind_sea.FULLY_GROWN_S2_M)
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


@compiled
def conditions_at(packed: PackedSea, lat: float, lon: float, time_s: float) -> Eight:
    """The fields of `Conditions` at one point, in their order. Compiled code can call it."""
    return _member_at(packed, CONTROL, float(lat), float(lon), float(time_s))[0]


@compiled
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


@compiled
def look_up_variable(packed: PackedSea, variable: int, points: Floats) -> Floats:
    """Rows of uncorrected value, weight and record, at `points` rows lat, lon, time_s."""
    rows = np.zeros((3, points.shape[1]))
    for i in range(points.shape[1]):
        lat, lon, time_s = points[0, i], points[1, i], points[2, i]
        if math.isfinite(lat + lon):
            found, _ = read(packed, variable, CONTROL, lat, lon, time_s, unlocated())
            rows[0, i] = _degrees(found.value) if variable == WAVE_FROM else found.value.real
            rows[1, i], rows[2, i] = found.weight, found.record
    return rows
