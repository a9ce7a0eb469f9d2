"""Linear interpolation in a table, without the quarter second that SciPy takes to import."""

import math
from collections.abc import Sequence

import numpy as np

from twin.compiled import compiled, inlined
from twin.units import Floats


def trilinear(table: Floats, indices: Sequence[Floats]) -> Floats:
    """The table's values at fractional `indices`, which are three arrays of one shape.

    The table has two nodes or more on each axis, and is level beyond its edges. NaN gives NaN.
    """
    places = np.array(indices, float)
    values = np.empty(places.shape[1:])
    _trilinear(table, places.reshape(3, -1), values.reshape(-1))
    return values


@inlined
def _node(index: float, size: int) -> tuple[int, float]:
    index = min(max(index, 0.0), size - 1.0)
    node = min(int(index), size - 2)
    return node, index - node


@compiled
def _trilinear(table: Floats, places: Floats, values: Floats) -> None:
    for n in range(len(values)):
        if math.isnan(places[0, n]) or math.isnan(places[1, n]) or math.isnan(places[2, n]):
            values[n] = math.nan
            continue
        i, x = _node(places[0, n], table.shape[0])
        j, y = _node(places[1, n], table.shape[1])
        k, z = _node(places[2, n], table.shape[2])
        total = 0.0
        for corner in range(8):
            a, b, c = corner & 1, corner >> 1 & 1, corner >> 2
            share = (x if a else 1 - x) * (y if b else 1 - y) * (z if c else 1 - z)
            total += share * table[i + a, j + b, k + c]
        values[n] = total
