"""From slabs to cycles: date them, choose among them, pair the vectors, and decode."""

import math
import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from stream.inputs.forecasts.selection import CropArea, Selection
from stream.inputs.forecasts.slab import FileGrid, Slab
from twin.errors import InputError
from twin.sea.field import Cycle, Field, eastward
from twin.sea.variables import (
    MISSING,
    OCEAN_PERSISTENCE,
    VARIABLES,
    WEATHER_PERSISTENCE,
    Indices,
    encode_plane,
)
from twin.units import Floats

MAX_VALUES = 600_000_000  # 1.2 GB: all seven variables of a global 0.25-degree cycle of 81 steps
NO_VALUE = 1e30  # cfgrib marks a masked node with the largest float32
THREADED_NODES, MAX_THREADS = 100_000, 4  # the steps of a large grid are decoded side by side

Item = TypeVar("Item")


class ChosenSlab(NamedTuple):
    """One variable at one time: a slab, or a speed and the direction that it goes to."""

    variable: str
    slab: Slab
    direction: Slab | None = None


def _grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _dated(slabs: list[Slab]) -> list[Slab]:
    """Slabs of one quantity, source and grid, all with an issue time.

    A series with none, or with a new one for each step as in a reanalysis, counts as issued at its
    start. It runs on through files that follow one another.
    """
    leads_s = {None if s.issued_s is None else s.valid_s - s.issued_s for s in slabs}
    if len(leads_s) == 1 and None not in leads_s:
        dated, pieces = [], _grouped(slabs, lambda slab: slab.valid_s)
    else:
        dated = [slab for slab in slabs if slab.issued_s is not None]
        pieces = _grouped((s for s in slabs if s.issued_s is None), lambda slab: slab.path)
    slow = slabs[0].parameter.quantity.startswith(("current", "ice"))
    gap_s = (OCEAN_PERSISTENCE if slow else WEATHER_PERSISTENCE).gap_s
    issued_s, first_s, end_s = 0.0, math.nan, -math.inf
    for piece in sorted(pieces, key=lambda piece: min(slab.valid_s for slab in piece)):
        start_s = min(slab.valid_s for slab in piece)
        if start_s != first_s and not 0 < start_s - end_s <= gap_s:
            issued_s = start_s if piece[0].issued_s is None else piece[0].issued_s
        first_s, end_s = start_s, max(slab.valid_s for slab in piece)
        dated += [replace(slab, issued_s=issued_s) for slab in piece]
    return dated


def choose(slabs: list[Slab]) -> tuple[list[ChosenSlab], list[Slab]]:
    """Picks the best slab for each variable and time. Also returns unpaired halves of vectors."""
    series = _grouped(slabs, lambda s: (s.source, s.grid, s.parameter.quantity))
    dated = [slab for group in series for slab in _dated(group)]
    steps, halves = [], []
    for moment in _grouped(dated, lambda s: (s.source, s.issued_s, s.valid_s, s.member)):
        for group in _grouped(moment, lambda slab: slab.grid):
            best = {}
            for rivals in _grouped(group, lambda slab: slab.parameter.quantity):
                rank = min(slab.parameter.rank for slab in rivals)
                best[rivals[0].parameter.quantity] = [s for s in rivals if s.parameter.rank == rank]
            wanted = [quantity for quantity in best if quantity.startswith(("wave", "ice"))]
            for flow in ("wind", "current"):
                u, v, speed, to = (
                    f"{flow}_{end}" for end in ("u_ms", "v_ms", "speed_ms", "to_deg")
                )
                # A staggered grid has its two components on different nodes.
                if {u, v} <= {slab.parameter.quantity for slab in moment} and {u, v} & set(best):
                    wanted += [part for part in (u, v) if part in best]
                elif speed in best and to in best:
                    steps += [ChosenSlab(part, best[speed][-1], best[to][-1]) for part in (u, v)]
                else:
                    halves += [best[part][0] for part in (u, v, speed, to) if part in best]
            steps += [ChosenSlab(quantity, slab) for quantity in wanted for slab in best[quantity]]
    return steps, halves


def assemble(steps: list[ChosenSlab], selection: Selection) -> list[Cycle]:
    """Decodes the selected part of the steps into cycles, oldest first."""
    steps = [
        step for step in steps if selection.keeps(step.slab.valid_s - (step.slab.issued_s or 0))
    ]
    order = list(VARIABLES)
    steps = sorted(steps, key=lambda s: (s.slab.issued_s, s.slab.source, order.index(s.variable)))
    plan = [
        _grouped(cycle, lambda s: (s.variable, s.slab.grid, s.slab.parameter.period))
        for cycle in _grouped(steps, lambda s: (s.slab.issued_s, s.slab.source))
    ]
    count = sum(_size(field, selection.area) for cycle in plan for field in cycle)
    if count > MAX_VALUES:
        raise InputError(
            f"the forecast would unpack to {count:,} values, past the limit of {MAX_VALUES:,}: "
            "crop it with --area, or thin it with --step-hours"
        )
    cycles = []
    for cycle in plan:
        first = cycle[0][0].slab
        if fields := [field for field in (_field(own, selection.area) for own in cycle) if field]:
            cycles.append(Cycle(first.issued_s or 0.0, fields, first.source))
    return cycles


def _nodes(grid: FileGrid, area: CropArea | None) -> tuple[Floats, Indices, Floats, Indices]:
    """The latitudes to keep and their rows in the file, then the longitudes and their columns."""
    lat, rows = np.unique(grid.lat, return_index=True)
    lon, columns = eastward(grid.lon)
    if area is None:
        return lat, rows, lon, columns
    up, across = area.rows(lat), area.columns(lon)
    return lat[up], rows[up], lon[across], columns[across]


def _size(steps: list[ChosenSlab], area: CropArea | None) -> int:
    lat, _, lon, _ = _nodes(steps[0].slab.grid, area)
    members, times_s = {s.slab.member for s in steps}, {s.slab.valid_s for s in steps}
    return len(members) * len(times_s) * lat.size * lon.size


def _field(steps: list[ChosenSlab], area: CropArea | None) -> Field | None:
    """The steps as one field, or None if they hold no value. An empty step is left out."""
    variable, first = steps[0].variable, steps[0].slab
    members = sorted({step.slab.member for step in steps})
    times_s = np.unique([step.slab.valid_s for step in steps])
    # Each step is put in order as it is decoded, so that the whole field is never copied.
    lat, rows, lon, columns = _nodes(first.grid, area)
    if not (rows.size and columns.size):
        return None
    codes = np.empty((len(members), times_s.size, rows.size, columns.size), np.int16)
    present = np.zeros(codes.shape[:2], dtype=bool)

    def fill(rivals: list[ChosenSlab]) -> None:
        """Where several give one step, the later wins, and the earlier fills its gaps."""
        slab = rivals[0].slab
        slot = members.index(slab.member), int(times_s.searchsorted(slab.valid_s))
        plane = codes[slot]
        for step in rivals:
            earlier = None if step is rivals[0] else plane.copy()
            encode_plane(variable, _values(step), rows, columns, plane)
            if earlier is not None:
                np.copyto(plane, earlier, where=plane == MISSING)
        present[slot] = plane.max() > MISSING

    large = first.grid.lat.size * first.grid.lon.size >= THREADED_NODES
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS) if large else 1) as pool:
        list(pool.map(fill, _grouped(steps, lambda s: (s.slab.member, s.slab.valid_s))))
    held = present.any(axis=0)
    if not held.any():
        return None
    for member, time in np.argwhere(~present & held):
        codes[member, time] = codes[present[:, time].argmax(), time]
    codes = codes if held.all() else codes[:, held]
    period = first.parameter.period
    return Field(variable, times_s[held], lat, lon, codes, members, period, coded=True)


def _values(step: ChosenSlab) -> NDArray[Any]:
    values = step.slab.load()
    if step.direction:
        to_deg = step.direction.load()
        to_rad = np.radians(to_deg + step.direction.parameter.turn_deg)
        share = np.sin(to_rad) if step.variable.endswith("u_ms") else np.cos(to_rad)
        # A calm may have no direction.
        share = np.where(np.abs(to_deg) <= 720, share, np.where(values == 0, 0, np.nan))
        return np.where(values < NO_VALUE, values, np.nan) * share
    if step.variable == "wave_height_m" and 0 < values.max() < NO_VALUE and values.min() == 0:
        # With no mask at all, a file can only mark land as a flat sea.
        from control.chart.land import on_land

        rows, columns = np.nonzero(values == 0)
        ashore = on_land(step.slab.grid.lat[rows], (step.slab.grid.lon[columns] + 180) % 360 - 180)
        values[rows[ashore], columns[ashore]] = np.nan
    turn_deg = step.slab.parameter.turn_deg
    return values + turn_deg if turn_deg else values
