"""How NumPy's arrays and numbers are stored in MessagePack."""

from typing import Any

import numpy as np


def to_plain(value: np.ndarray | np.generic) -> object:
    """A number as Python's own, and an array as its type, shape and bytes."""
    if isinstance(value, np.generic):
        return value.item()
    return value.dtype.str, value.shape, value.tobytes()


def array_from(stored: Any) -> np.ndarray:
    """The array that `to_plain` stored."""
    kind, shape, data = stored
    return np.frombuffer(data, kind).reshape(shape).copy()
