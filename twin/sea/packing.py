"""A sea as a few flat arrays, which compiled code can read and processes can share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.sea.layers import Layer
from twin.sea.variables import PEAK_RATIO, VARIABLES, Codes
from twin.units import Floats

# A point among land cells takes the nearest sea values within this reach.
COAST_REACH_DEG = 0.5
COAST_REACH_CELLS = (2, 12)

_INTEGERS = (
    "axes",  # where its times, then latitudes, then longitudes start in `PackedSea.axes`
    "codes",  # where its values start in `PackedSea.codes`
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
    records: NDArray[Any]  # a RECORD for each layer: by variable, then the newest first
    starts: NDArray[np.int64]  # variable i has records[starts[i]:starts[i + 1]]
    axes: Floats
    codes: Codes
    bias: Floats


def pack(layers: Sequence[Layer], bias: Floats) -> tuple[PackedSea, tuple[Layer, ...]]:
    """Also gives the layers back as views of the packed values, so that one copy is kept."""
    names = list(VARIABLES)
    kinds = [names.index(layer.field.variable) for layer in layers]
    cells_deg = [_cell_deg(layer) for layer in layers]
    order = sorted(
        range(len(layers)),
        key=lambda i: (kinds[i], -layers[i].issued_s, cells_deg[i], layers[i].source),
    )
    records = np.zeros(len(layers), RECORD)
    codes = np.empty(sum(layer.field.codes.size for layer in layers), np.int16)
    views = list(layers)
    axes: dict[bytes, int] = {}  # fields with the same axes share them, and so share a search
    axes_end = codes_end = 0
    for slot, i in enumerate(order):
        field, kind = layers[i].field, VARIABLES[layers[i].field.variable]
        key = np.concatenate([field.times_s, field.lat, field.lon]).tobytes()
        if key not in axes:
            axes[key], axes_end = axes_end, axes_end + len(key) // 8
        spacing_s = np.diff(field.times_s).min() if field.times_s.size > 1 else 0.0
        records[slot] = (
            axes[key],
            codes_end,
            *field.codes.shape,
            field.wraps,
            min(max(COAST_REACH_DEG / cells_deg[i], COAST_REACH_CELLS[0]), COAST_REACH_CELLS[1]),
            layers[i].issued_s,
            field.times_s[0],
            field.times_s[-1],
            max(
                kind.persistence.hold_s,
                spacing_s / 2 if spacing_s <= kind.persistence.gap_s else 0.0,
            ),
            kind.persistence.fade_s,
            kind.persistence.gap_s,
            cells_deg[i],
            kind.codes_per_unit,
            PEAK_RATIO[field.period],
        )
        view = codes[codes_end : codes_end + field.codes.size].reshape(field.codes.shape)
        view[...] = field.codes
        views[i] = layers[i]._replace(field=field.replace(codes=view))
        codes_end += view.size
    starts = np.searchsorted(sorted(kinds), np.arange(len(names) + 1)).astype(np.int64)
    packed = PackedSea(records, starts, np.frombuffer(b"".join(axes)), codes, np.array(bias))
    for array in packed:  # as a memory map is, so that one compilation serves both
        array.flags.writeable = False
    return packed, tuple(views)


def _cell_deg(layer: Layer) -> float:
    axes = [axis for axis in (layer.field.lat, layer.field.lon) if axis.size > 1]
    return float(max(((axis[-1] - axis[0]) / (axis.size - 1) for axis in axes), default=0.25))
