"""A bounded table of what a ship has shown, and the model that was last fitted to it.

scikit-learn fits off the hot path. A model comes back as plain arrays, so a twin needs no
scikit-learn to use it or to store it. Nothing that the twin learns online depends on one.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field

from twin.units import DAY_S

_EPOCH_DAYS = 19_723  # from 1970 to 2024
Model = dict[str, np.ndarray]  # empty if the data supports none


class Fitted(NamedTuple):
    """The result of a `FitJob`."""

    name: str
    edition: int
    model: Model


class FitJob(NamedTuple):
    """A batch fit that can run in any thread or process."""

    name: str
    edition: int
    fit: Callable[[], Model]

    def run(self) -> Fitted:
        """Fits the model."""
        return Fitted(self.name, self.edition, self.fit())


class DatasetPolicy(NamedTuple):
    """How large a dataset may grow, and how often its model is refitted."""

    name: str
    capacity: int
    first_rows: int
    new_rows: int  # between two fits, at least
    growth: float  # and as a share of all the rows
    row_every_s: float = 0.0


class Dataset(Struct):
    """Training rows and the model last fitted to them. When full, its older half is thinned."""

    rows: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    row_s: float = -math.inf
    new_rows: int = 0
    edition: int = 0  # of the newest fit asked for
    adopted: int = 0
    model: Model = {}

    def wants(self, policy: DatasetPolicy, time_s: float) -> bool:
        """Whether `time_s` is at least `policy.row_every_s` before or after the last row."""
        return abs(time_s - self.row_s) >= policy.row_every_s

    def add(self, policy: DatasetPolicy, row: tuple[float, ...], time_s: float) -> None:
        """Appends a row."""
        rows, half = self.rows.reshape(-1, len(row)), policy.capacity // 2
        if len(rows) >= policy.capacity:
            # Not every other row, since a ferry's alternate in direction.
            kept = np.random.default_rng(0).permutation(half)[: half // 2]
            rows = np.concatenate([rows[np.sort(kept)], rows[half:]])
        self.rows = np.concatenate([rows, [row]], dtype=np.float32)
        self.row_s, self.new_rows = time_s, self.new_rows + 1

    def due(self, policy: DatasetPolicy) -> bool:
        """Whether enough rows are new for a refit."""
        enough = max(policy.new_rows, policy.growth * len(self.rows))
        return self.new_rows >= enough and len(self.rows) >= policy.first_rows

    def job(self, policy: DatasetPolicy, fit: Callable[[], Model]) -> FitJob:
        """Numbers a refit, and counts the rows as no longer new."""
        self.new_rows, self.edition = 0, self.edition + 1
        return FitJob(policy.name, self.edition, fit)

    def adopt(self, policy: DatasetPolicy, fitted: Fitted) -> None:
        """Takes a fit's model, if it is this dataset's and newer than the one in use."""
        if fitted.name == policy.name and self.adopted < fitted.edition <= self.edition:
            self.model, self.adopted = fitted.model, fitted.edition

    def emptied(self) -> "Dataset":
        """A dataset with no rows or model, which ignores any fit that is still running."""
        return Dataset(edition=self.edition, adopted=self.edition)


def day_of(time_s: float) -> float:
    """A POSIX time as days since 2024, which single precision holds to the minute."""
    return time_s / DAY_S - _EPOCH_DAYS


def time_of(day: float) -> float:
    """The POSIX time of a `day_of`."""
    return (day + _EPOCH_DAYS) * DAY_S
