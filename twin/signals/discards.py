"""Remembers which readings were dropped on the ship file's word, in case the file was wrong."""

import math

import numpy as np
from msgspec import Struct

from twin.signals.gauges import FIELDS
from twin.signals.window import Window


class Discards(Struct):
    """When each field's readings were dropped as implausible, and the one nearest zero.

    The reading is NaN where it was in range, and was dropped for disagreeing with other sensors.
    """

    by_field: dict[str, tuple[float, float, float]] = {}

    def add(self, window: Window) -> None:
        """Notes the readings that were dropped from a window."""
        start_s, end_s = (window.span[1],) * 2 if window.period else window.span
        for name, value in window.discarded.items():
            first_s, last_s, least = self.by_field.get(name, (start_s, end_s, value))
            least = math.nan if math.isnan(value) else min(least, value, key=abs)
            self.by_field[name] = min(first_s, start_s), max(last_s, end_s), least

    def admitted_by(self, before: np.ndarray, after: np.ndarray) -> tuple[float, float] | None:
        """Forgets the dropped readings that new limits may admit, and returns their span."""
        spans = []
        for name, (first_s, last_s, value) in list(self.by_field.items()):
            old, new = before[FIELDS.index(name)], after[FIELDS.index(name)]
            if new != old and not (value < new["low"] or value > new["high"]):
                spans.append((first_s, last_s))
                del self.by_field[name]
        return (min(s for s, _ in spans), max(e for _, e in spans)) if spans else None
