"""Which fields a sea keeps as cycles come in, so that its memory is bounded.

Nothing goes because of its age, since each ship lives on its own time. A step goes when a newer
cycle covers it, which leaves the first hours of each old cycle as a history. When that outgrows
the limits, the first to go are fields whose waters have a newer source.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from twin.sea.field import SAME_DEG, Cycle, Field
from twin.sea.variables import MISSING, VARIABLES, Codes
from twin.units import DAY_S, Floats

MAX_LAYERS = 64  # of each variable: 16 days of six-hourly cycles
MAX_BYTES = 1_500_000_000  # a global 0.25-degree cycle of 16 days takes 0.92 GB
MAX_HISTORY_BYTES = 200_000_000  # of that. It is a day and a half of such cycles' first hours
HISTORY_SPAN_S = DAY_S
MASK_SAMPLES = 48  # along each axis, when two land masks are compared
MASK_AGREEMENT = 0.9  # coasts differ between grids, so some sea nodes always fall on land


class Plane:
    """The codes `[lat, lon]` of one variable, member and time, and the cycle that they came in.

    Successive seas share their planes. The codes never change, but may move to other memory.
    """

    __slots__ = ("__weakref__", "codes", "cycle_id", "places", "shares")

    def __init__(self, codes: Codes, cycle_id: str) -> None:
        self.codes, self.cycle_id = codes, cycle_id
        self.places: dict[object, int] = {}  # in each `PlaneStore` that has it
        self.shares: dict[str, float] = {}  # the last result of `_share_covered`


@dataclass(frozen=True, eq=False)
class Layer:
    """What a sea holds of one variable on one grid, from one source and issue time.

    Successive seas share the layers that have not changed, and so what is derived from them.
    """

    issued_s: float
    source: str
    header: Field  # with no steps: it gives the variable and the grid
    steps: dict[float, dict[int, Plane]]  # by time, in order, and then by member
    superseded: bool = False  # only its first hours are left, as history

    @classmethod
    def of(cls, cycle: Cycle, field: Field) -> "Layer":
        """The layer that holds `field`, which is one of `cycle`'s."""
        steps = {
            time_s: {m: Plane(field.codes[i, step], cycle.id) for i, m in enumerate(field.members)}
            for step, time_s in enumerate(field.times_s.tolist())
        }
        header = field.replace(times_s=np.empty(0), codes=field.codes[:, :0].copy())
        return cls(cycle.issued_s, cycle.source, header, steps)

    @property
    def issue(self) -> tuple[float, str]:
        """The issue time and the source, which the pieces of one cycle share."""
        return self.issued_s, self.source

    @cached_property
    def times_s(self) -> Floats:
        """The steps' times in Unix seconds, rising."""
        return np.fromiter(self.steps, float)

    @cached_property
    def span_s(self) -> tuple[float, float]:
        """The times of the first step and of the last."""
        return next(iter(self.steps)), next(reversed(self.steps))

    @cached_property
    def members(self) -> list[int]:
        """The numbers of the ensemble members that any step has, in order."""
        return sorted(set().union(*self.steps.values()))

    @cached_property
    def planes(self) -> list[Plane]:
        """Each member's steps in turn. Another member stands in for a step that has not come."""
        steps = self.steps.values()
        return [step.get(member) or step[min(step)] for member in self.members for step in steps]

    @cached_property
    def cycle_ids(self) -> frozenset[str]:
        """The ids of the cycles that the planes came in."""
        return frozenset([plane.cycle_id for plane in self.planes])

    @cached_property
    def nbytes(self) -> int:
        """The memory that the layer's codes take."""
        return sum(map(len, self.steps.values())) * _first(self).codes.nbytes

    @property
    def field(self) -> Field:
        """A copy of the values, as one field."""
        members, codes = tuple(self.members), np.array([plane.codes for plane in self.planes])
        codes = codes.reshape(len(members), -1, *codes.shape[1:])
        return self.header.replace(times_s=self.times_s, members=members, codes=codes)


def _first(layer: Layer) -> Plane:
    step = next(iter(layer.steps.values()))
    return step[min(step)]


def with_cycle(layers: tuple[Layer, ...], cycle: Cycle) -> tuple[Layer, ...]:
    """The layers to keep once `cycle` has come, in order of arrival. No values are copied."""
    kept = list(layers)
    for field in cycle.fields:
        rivals = [layer for layer in kept if layer.header.variable == field.variable]
        kept = [layer for layer in kept if layer.header.variable != field.variable]
        kept += _admit(rivals, Layer.of(cycle, field))
    history = [layer for layer in kept if layer.superseded]
    while sum(layer.nbytes for layer in history) > MAX_HISTORY_BYTES:
        history.remove(oldest := min(history, key=lambda layer: layer.issued_s))
        kept.remove(oldest)
    excess = sum(layer.nbytes for layer in kept) - MAX_BYTES
    while excess > 0:
        earlier = [layer for layer in kept if layer.issue != (cycle.issued_s, cycle.source)]
        if not earlier:
            break
        kept.remove(dropped := _most_dispensable(earlier, kept))
        excess -= dropped.nbytes
    return tuple(kept)


def covered_steps(variable: str, times_s: Floats, newer_s: Floats) -> NDArray[np.bool_]:
    """Which steps of a field are of no more use, where a newer one has steps at `newer_s`."""
    if (newer_s[1:] - newer_s[:-1] > VARIABLES[variable].persistence.gap_s).any():
        return np.zeros(times_s.size, bool)
    # A step is still needed while the span to either of its neighbours is not covered.
    around_s = np.concatenate([times_s[:1], times_s, times_s[-1:]])
    return (around_s[:-2] >= newer_s[0]) & (around_s[2:] <= newer_s[-1])


def _admit(rivals: list[Layer], new: Layer) -> list[Layer]:
    """The layers of one variable, with `new` added and what it supersedes removed."""
    for part in rivals:
        alike = (part.header.grid, part.header.period) == (new.header.grid, new.header.period)
        if alike and part.issue == new.issue:  # one cycle, spread over many files
            rivals.remove(part)
            steps = part.steps | {t: part.steps.get(t, {}) | step for t, step in new.steps.items()}
            if new.span_s[0] < part.span_s[1]:
                steps = dict(sorted(steps.items()))
            new = replace(new, steps=steps)
            break
    kept = [left for old in rivals if (left := _uncovered(old, new))]
    newcomer: Layer | None = new
    for old in kept:
        newcomer = newcomer and _uncovered(newcomer, old)
    kept += [newcomer] if newcomer else []
    if len(kept) > MAX_LAYERS:
        kept.remove(_most_dispensable(kept[:-1], kept))
    return kept


def _uncovered(old: Layer, new: Layer) -> Layer | None:
    """What is left of `old` once the steps that `new` makes useless are gone."""
    (first_s, last_s), (new_first_s, new_last_s) = old.span_s, new.span_s
    if new.issued_s <= old.issued_s or new_first_s > last_s or new_last_s < first_s:
        return old
    covered = covered_steps(new.header.variable, old.times_s, new.times_s)
    steps = dict(itertools.compress(old.steps.items(), (~covered).tolist()))
    # A worker that starts is sent only the first hours of old cycles, so none need be cut off.
    superseded = old.superseded or (
        last_s <= new_last_s and max(steps, default=first_s) - first_s <= HISTORY_SPAN_S
    )
    if (len(steps), superseded) == (len(old.steps), old.superseded) or _share_covered(old, new) < 1:
        return old
    return replace(old, steps=steps, superseded=superseded) if steps else None


def _share_covered(older: Layer, newer: Layer) -> float:
    """The share of `older`'s sea on which `newer` has values. It is 1 if only coasts differ."""
    # The first planes stay the same while a cycle's other steps come in.
    known, key = _first(older).shares, _first(newer).cycle_id + newer.header.grid.hex()
    if key not in known:
        known.clear()
        known[key] = _sampled_share(older, newer)
    return known[key]


def _sampled_share(older: Layer, newer: Layer) -> float:
    old, new = older.header, newer.header
    rows, columns = (
        np.linspace(0, axis.size - 1, min(axis.size, MASK_SAMPLES)).astype(int)
        for axis in (old.lat, old.lon)
    )
    sea = _first(older).codes[np.ix_(rows, columns)] != MISSING
    lat = old.lat[rows]
    lon = new.lon[0] + (old.lon[columns] - new.lon[0] + SAME_DEG) % 360 - SAME_DEG
    inside = np.outer(
        (lat >= new.lat[0] - SAME_DEG) & (lat <= new.lat[-1] + SAME_DEG),
        (lon <= new.lon[-1] + SAME_DEG) | new.wraps,
    )
    nearest = (
        np.rint(np.interp(points, axis, np.arange(axis.size))).astype(int)
        for points, axis in ((lat, new.lat), (lon, new.lon))
    )
    covered = inside & (_first(newer).codes[np.ix_(*nearest)] != MISSING)
    share = float(covered[sea].mean()) if sea.any() else 1.0
    return 1.0 if share >= MASK_AGREEMENT and inside[sea].all() else share


def _most_dispensable(candidates: list[Layer], layers: list[Layer]) -> Layer:
    """The first to arrive of those whose waters are best covered by a newer layer."""
    best, best_share = candidates[0], 0.0
    for old in candidates:
        for new in layers:
            if new.header.variable == old.header.variable and new.issued_s > old.issued_s:
                share = _share_covered(old, new)
                if share > 0.5:
                    return old
                if share > best_share:
                    best, best_share = old, share
    return best
