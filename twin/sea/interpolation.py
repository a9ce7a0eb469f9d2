"""One variable at one point, compiled: linear in time and space, and around land."""

import math
from typing import Any, NamedTuple

import numpy as np

from twin.compiled import called, inlined
from twin.sea.packing import PackedSea
from twin.sea.variables import FULL_CIRCLE, MISSING, WAVE_FROM, Codes, Index
from twin.units import Floats

EDGE_FADE_DEG = 3.0  # about the size of a weather system's core
_QUARTER = FULL_CIRCLE // 4
_SINE = np.sin(np.arange(FULL_CIRCLE + _QUARTER + 1) * (2 * np.pi / FULL_CIRCLE))
_TINY = 1e-9


class GridPosition(NamedTuple):
    """Where a point falls on a layer's axes: the node before it, and the share of the way on."""

    axes: int
    step: int
    later: float
    row: int
    north: float
    column: int
    east: float
    outside_deg: float
    span_s: float  # between the steps on either side
    apart_s: float  # from the nearest step


class Interpolated(NamedTuple):
    """One variable's value at a point, and how far the forecast supports it."""

    value: complex  # a direction is the unit vector north + i east; anything else is real
    weight: float  # 1 on the forecast, fading to 0 away from it
    record: int  # the layer that gave the most, or -1


@inlined
def unlocated() -> GridPosition:
    """A position on no layer's axes, for the first `read` at a point."""
    return GridPosition(-1, 0, 0.0, 0, 0.0, 0, 0.0, 0.0, 0.0, 0.0)


@inlined
def _search(axes: Floats, start: int, size: int, value: float) -> tuple[int, float]:
    first, last = axes[start], axes[start + size - 1]
    if value <= first:
        return 0, 0.0
    if value >= last:
        return size - 1, 0.0
    # The guess is right on an even axis, and near on any other.
    index = min(int((value - first) / (last - first) * (size - 1)), size - 2)
    while axes[start + index] > value:
        index -= 1
    while axes[start + index + 1] <= value:
        index += 1
    before = axes[start + index]
    return index, (value - before) / (axes[start + index + 1] - before)


@inlined
def _locate(axes: Floats, layer: Any, lat: float, lon: float, time_s: float) -> GridPosition:
    lats = layer.axes + layer.steps
    lons = lats + layer.rows
    step, later = _search(axes, layer.axes, layer.steps, time_s)
    span_s, apart_s = 0.0, abs(time_s - axes[layer.axes + step])
    if later > 0:
        span_s = axes[layer.axes + step + 1] - axes[layer.axes + step]
        apart_s = min(apart_s, span_s - apart_s)
    row, north = _search(axes, lats, layer.rows, lat)
    outside_deg = max(axes[lats] - lat, lat - axes[lons - 1], 0.0)
    west, edge = axes[lons], axes[lons + layer.columns - 1]
    lon -= 360.0 * math.floor((lon - west) / 360.0)
    column, east = _search(axes, lons, layer.columns, lon)
    if lon > edge:
        past_deg, short_deg = lon - edge, west + 360.0 - lon
        if layer.wraps:
            east = past_deg / (past_deg + short_deg)
        else:
            column = 0 if short_deg < past_deg else column
            outside_deg = max(outside_deg, min(past_deg, short_deg))
    return GridPosition(
        layer.axes, step, later, row, north, column, east, outside_deg, span_s, apart_s
    )


@inlined
def _decoded(code: int, circular: bool) -> complex:
    if circular:
        return complex(_SINE[code + _QUARTER], _SINE[code])
    return complex(code, 0.0)


@called
def _nearest_sea(
    codes: Codes, layer: Any, start: int, place: GridPosition, circular: bool
) -> tuple[complex, float]:
    """The sea nodes on the smallest ring that has any, weighted steeply towards the nearest."""
    total, weights = 0j, 0.0
    for ring in range(1, layer.reach + 1):
        for up in range(-ring, ring + 2):
            row = place.row + up
            if not 0 <= row < layer.rows:
                continue
            for across in range(-ring, ring + 2):
                column = place.column + across
                column = column % layer.columns if layer.wraps else column
                if 0 <= column < layer.columns:
                    code = codes[start + row * layer.columns + column]
                    if code != MISSING:
                        weight = ((up - place.north) ** 2 + (across - place.east) ** 2) ** -4
                        total += weight * _decoded(code, circular)
                        weights += weight
        if weights > 0:
            break
    return total, weights


@inlined
def _on_step(
    codes: Codes, layer: Any, start: int, place: GridPosition, circular: bool
) -> tuple[complex, bool]:
    south = start + place.row * layer.columns
    north = south + layer.columns if place.north > 0 else south
    west = place.column
    east = west + 1 if west + 1 < layer.columns else 0
    nodes = (south + west, south + east, north + west, north + east)
    up, across = place.north, place.east
    shares = ((1 - up) * (1 - across), (1 - up) * across, up * (1 - across), up * across)
    real, imaginary, weights = 0.0, 0.0, 0.0
    for corner in range(4):
        code = codes[np.uintp(nodes[corner])]
        if code != MISSING:
            value = _decoded(code, circular)
            real += shares[corner] * value.real
            imaginary += shares[corner] * value.imag
            weights += shares[corner]
    if weights == 0:
        total, weights = _nearest_sea(codes, layer, start, place, circular)
        real, imaginary = total.real, total.imag
    if weights == 0:
        return 0j, False
    return complex(real / weights, imaginary / weights), True


@inlined
def _fade(share: float) -> float:
    share = min(max(share, 0.0), 1.0)
    return 1 - share * share * (3 - 2 * share)


@called
def read(
    packed: PackedSea,
    variable: Index,
    member: Index,
    lat: float,
    lon: float,
    time_s: float,
    place: GridPosition,
) -> tuple[Interpolated, GridPosition]:
    """Interpolates in the first layer that covers the point, or else blends those near it.

    Pass each call the `place` that the last one gave for this point, to save a search.
    """
    blend, shares, best_weight, best_share, best = 0j, 0.0, 0.0, 0.0, -1
    for record in range(packed.starts[variable], packed.starts[variable + 1]):
        layer = packed.records[record]
        slack_s = layer.hold_s + layer.fade_s
        if not layer.first_s - slack_s < time_s < layer.last_s + slack_s:
            continue
        if layer.axes != place.axes:
            place = _locate(packed.axes, layer, lat, lon, time_s)
        later, off_s = place.later, place.apart_s
        if place.span_s > layer.gap_s:
            later = 1.0 if later > 0.5 else 0.0
        elif place.span_s > 0:
            off_s = 0.0
        weight = 1.0
        covers = off_s == 0 and place.outside_deg < 1e-3
        if not covers:
            weight = _fade((off_s - layer.hold_s) / layer.fade_s)
            weight *= _fade((place.outside_deg - layer.cell_deg / 2) / EDGE_FADE_DEG)
            if weight == 0:
                continue
        value, found = 0j, 0.0
        first_step = (member % layer.members if member else 0) * layer.steps + place.step
        for after in range(2):
            share = later if after else 1 - later
            if share > 0:
                start = packed.planes[layer.planes + first_step + after]
                part, at_sea = _on_step(packed.codes, layer, start, place, variable == WAVE_FROM)
                value += share * part
                found += share * at_sea
        if found == 0:
            continue
        value *= 1 / (found if variable == WAVE_FROM else found * layer.codes_per_unit)
        if covers:
            return Interpolated(value, 1.0, record), place
        # By inverse distance, so that the blend meets each layer at its edge. A layer that is
        # no nearer than a newer one has nothing to add.
        share = weight / (off_s / layer.fade_s + place.outside_deg / EDGE_FADE_DEG + _TINY)
        if share != best_share:
            blend += share * value
            shares += share
        if share > best_share:
            best_share, best = share, record
        best_weight = max(best_weight, weight)
    return Interpolated(blend * (1 / shares) if shares > 0 else 0j, best_weight, best), place
