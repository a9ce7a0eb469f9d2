"""A sea as a few flat arrays, which compiled code can read and processes can share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from twin.sea.climatology import climatology
from twin.sea.layers import Layer, Plane
from twin.sea.variables import PEAK_RATIO, VARIABLES, Codes
from twin.units import Floats

# A point among land cells takes the nearest sea values within this reach.
COAST_REACH_DEG = 0.5
COAST_REACH_CELLS = (2, 12)

_INTEGERS = (
    "axes",  # where its times, then latitudes, then longitudes start in `PackedSea.axes`
    "planes",  # where its members' steps start in `PackedSea.planes`
    "members",
    "steps",
    "rows",
    "columns",
    "wraps",
    "reach",
)
_REALS = (
    "issued_s",
    "first_s",
    "last_s",
    "hold_s",
    "fade_s",
    "gap_s",
    "cell_deg",
    "codes_per_unit",
    "to_peak",
)
RECORD = np.dtype([(name, "i8") for name in _INTEGERS] + [(name, "f8") for name in _REALS])


class PackedSea(NamedTuple):
    """Everything that a lookup reads, as read-only arrays."""

    records: NDArray[Any]  # a RECORD for each layer, by variable and then in order of `priority`
    starts: NDArray[np.int64]  # variable i has records[starts[i]:starts[i + 1]]
    axes: Floats
    planes: NDArray[np.int64]  # where each plane starts in `codes`
    codes: Codes
    bias: Floats
    climate: Floats


def priority(layer: Layer) -> tuple[int, float, float, str]:
    """The sort key that puts layers in lookup order: variable, newest, finest, name."""
    variable = list(VARIABLES).index(layer.header.variable)
    return variable, -layer.issued_s, cell_deg(layer), layer.source


def in_memory(planes: Sequence[Plane]) -> tuple[Codes, list[int]]:
    """Copies the planes into one new array. Returns it, and each plane's start in it."""
    places = np.cumsum([0, *(plane.codes.size for plane in planes)]).tolist()
    codes = np.empty(places.pop(), np.int16)
    for plane, start in zip(planes, places, strict=True):
        codes[start : start + plane.codes.size] = plane.codes.ravel()
    return codes, places


def pack(
    layers: Sequence[Layer],
    bias: Floats,
    place: Callable[[Sequence[Plane]], tuple[Codes, list[int]]] = in_memory,
) -> PackedSea:
    """Indexes the layers, whose planes `place` puts in one array.

    Each plane then becomes a view of that array, so that only one copy is kept.
    """
    layers = sorted(layers, key=lambda layer: _entry(layer).priority)
    entries = [_entry(layer) for layer in layers]
    planes: list[Plane] = []
    axes: dict[bytes, int] = {}  # fields with the same axes share them, and so share a search
    rows, axes_end = [], 0
    for layer, entry in zip(layers, entries, strict=True):
        if entry.axes not in axes:
            axes[entry.axes], axes_end = axes_end, axes_end + len(entry.axes) // 8
        rows.append((axes[entry.axes], len(planes), *entry.record))
        planes += layer.planes
    codes, places = place(planes)
    for plane, start in zip(planes, places, strict=True):
        if plane.codes.base is not codes:
            plane.codes = codes[start : start + plane.codes.size].reshape(plane.codes.shape)
    records, kinds = np.array(rows, RECORD), [entry.priority[0] for entry in entries]
    starts = np.searchsorted(kinds, np.arange(len(VARIABLES) + 1)).astype(np.int64)
    index = records, starts, np.frombuffer(b"".join(axes)), np.array(places, np.int64)
    return read_only(PackedSea(*index, codes, np.array(bias), climatology()))


def read_only(packed: PackedSea) -> PackedSea:
    """Marks the arrays read-only, as a mapped file is, so that one compilation serves both."""
    for array in packed:
        array.flags.writeable = False
    return packed


class _Entry(NamedTuple):
    """What a `PackedSea` holds of a layer, whichever others are beside it."""

    priority: tuple[int, float, float, str]
    axes: bytes
    record: tuple[float, ...]  # without the starts of its axes and planes


_entries: WeakKeyDictionary[Layer, _Entry] = WeakKeyDictionary()


def _entry(layer: Layer) -> _Entry:
    if (entry := _entries.get(layer)) is None:
        axes = np.concatenate([layer.times_s, layer.header.lat, layer.header.lon]).tobytes()
        entry = _entries[layer] = _Entry(priority(layer), axes, _record(layer))
    return entry


def _record(layer: Layer) -> tuple[float, ...]:
    header, times_s, spacing_deg = layer.header, layer.times_s, cell_deg(layer)
    variable = VARIABLES[header.variable]
    hold_s, fade_s, gap_s = variable.persistence
    spacing_s = (times_s[1:] - times_s[:-1]).min() if times_s.size > 1 else 0.0
    return (
        len(layer.members),
        times_s.size,
        header.lat.size,
        header.lon.size,
        header.wraps,
        min(max(COAST_REACH_DEG / spacing_deg, COAST_REACH_CELLS[0]), COAST_REACH_CELLS[1]),
        layer.issued_s,
        times_s[0],
        times_s[-1],
        max(hold_s, spacing_s / 2 if spacing_s <= gap_s else 0.0),
        fade_s,
        gap_s,
        spacing_deg,
        variable.codes_per_unit,
        PEAK_RATIO[header.period],
    )


def cell_deg(layer: Layer) -> float:
    """The wider of the grid's two mean spacings."""
    axes = [axis for axis in (layer.header.lat, layer.header.lon) if axis.size > 1]
    return float(max(((axis[-1] - axis[0]) / (axis.size - 1) for axis in axes), default=0.25))
