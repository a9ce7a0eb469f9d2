"""Averages readings over fixed intervals. A field is reported only in one where it was read."""

from collections import defaultdict
from datetime import UTC, datetime
from math import floor
from typing import Any

import numpy as np

from stream.inputs.instruments.selection import Reading
from stream.inputs.mapping.units import DIRECTIONS
from twin.sample import Sample

# Finer than any ship's sensor, and every further digit would be paid for by the satellite.
_DECIMALS = {"lat": 5, "lon": 5, "deg": 1, "kw": 1, "ms": 1}  # by a name's last word; else 2
_MAX_READINGS = 100_000  # of one field; only a feed whose clock has stopped comes near


def _mean(field: str, values: list[float]) -> float:
    decimals = _DECIMALS.get(field.rpartition("_")[2], 2)
    if field != "lon" and field not in DIRECTIONS:
        return round(float(np.mean(values)), decimals)
    angle = round(float(np.angle(np.exp(1j * np.radians(values)).sum(), deg=True)), decimals)
    return angle if field == "lon" else round(angle % 360, decimals)


class Averages:
    """Averages instrument readings into one sample for each fixed interval.

    A sample bears the mean time of its readings, which is when the ship was at its position.
    """

    def __init__(self, ship_id: str, interval_s: float) -> None:
        self._ship_id = ship_id
        self._interval_s = interval_s
        self._number = 0
        self._values: defaultdict[str, list[float]] = defaultdict(list)
        self._times: list[float] = []
        self._previous_s = 0.0
        self.closed_to_s = 0.0  # the newest reading that is in a sample

    def __bool__(self) -> bool:
        return bool(self._times)

    def add(self, reading: Reading) -> list[Sample]:
        """Adds a reading. If it starts a new interval, returns the sample of the one before."""
        number = floor(reading.time_s / self._interval_s)
        # A reading that is a little late joins the open interval. A clock set back starts anew.
        late = number < self._number and self._times and self._times[-1] - reading.time_s < 60
        ended = (number != self._number and not late) or len(self._times) > _MAX_READINGS
        closed = self.close() if ended else []
        if not self._times:
            self._number = number
        self._times.append(max(reading.time_s, self._number * self._interval_s))
        for field, value in reading.values.items():
            self._values[field].append(value)
        return closed

    def close(self) -> list[Sample]:
        """Ends the open interval, and returns its sample if it had any readings."""
        if not self._times:
            return []
        mean_s = float(np.mean(self._times))
        time_s = floor(mean_s) if self._interval_s >= 1 else round(mean_s, 3)
        if time_s == self._previous_s:  # it would count as a repeat
            time_s += 0.001
        fields: dict[str, Any] = {f: _mean(f, values) for f, values in self._values.items()}
        self._previous_s, self.closed_to_s = time_s, max(self._times)
        self._times, self._values = [], defaultdict(list)
        return [Sample(ship_id=self._ship_id, time=datetime.fromtimestamp(time_s, UTC), **fields)]
