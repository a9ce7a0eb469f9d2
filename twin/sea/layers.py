"""Which fields a sea keeps as cycles come in, so that its memory is bounded.

Nothing goes because of its age, since each ship lives on its own time. A step goes when a newer
cycle covers it, which leaves the first hours of each old cycle as a history. When that outgrows
the limits, the first to go are fields whose waters have a newer source.
"""

from typing import NamedTuple

import numpy as np

from twin.sea.field import SAME_DEG, Cycle, Field
from twin.sea.variables import MISSING, VARIABLES

MAX_LAYERS = 64  # of each variable: 16 days of six-hourly cycles
MAX_BYTES = 1_500_000_000  # a global 0.25-degree cycle of 57 steps, and a week of history
MASK_SAMPLES = 48  # along each axis, when two land masks are compared
MASK_AGREEMENT = 0.9  # coasts differ between grids, so some sea nodes always fall on land


class Layer(NamedTuple):
    issued_s: float
    source: str
    field: Field


def with_cycle(layers: tuple[Layer, ...], cycle: Cycle) -> tuple[Layer, ...]:
    """The layers to keep, in order of arrival."""
    kept = list(layers)
    for field in cycle.fields:
        rivals = [layer for layer in kept if layer.field.variable == field.variable]
        kept = [layer for layer in kept if layer.field.variable != field.variable]
        kept += _admit(rivals, Layer(cycle.issued_s, cycle.source, field))
    while sum(layer.field.codes.nbytes for layer in kept) > MAX_BYTES:
        earlier = [layer for layer in kept if layer[:2] != (cycle.issued_s, cycle.source)]
        if not earlier:
            break
        kept.remove(_most_dispensable(earlier, kept))
    return tuple(kept)


def _admit(rivals: list[Layer], new: Layer) -> list[Layer]:
    for part in rivals:
        alike = (part.field.grid, part.field.period) == (new.field.grid, new.field.period)
        if alike and part[:2] == new[:2]:  # one cycle, spread over many files
            rivals.remove(part)
            new = new._replace(field=part.field.joined(new.field))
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
    times_s, newer_s = old.field.times_s, new.field.times_s
    if new.issued_s <= old.issued_s or newer_s[0] > times_s[-1] or newer_s[-1] < times_s[0]:
        return old
    if (np.diff(newer_s) > VARIABLES[new.field.variable].persistence.gap_s).any():
        return old
    # A step is still needed while the span to either of its neighbours is not covered.
    before_s, after_s = np.r_[times_s[0], times_s[:-1]], np.r_[times_s[1:], times_s[-1]]
    needed = (before_s < newer_s[0]) | (after_s > newer_s[-1])
    if needed.all() or _share_covered(old.field, new.field) < 1:
        return old
    return old._replace(field=old.field.steps(needed)) if needed.any() else None


def _share_covered(old: Field, new: Field) -> float:
    """The share of `old`'s sea on which `new` has values. It is 1 if only coasts differ."""
    rows, columns = (
        np.linspace(0, axis.size - 1, min(axis.size, MASK_SAMPLES)).astype(int)
        for axis in (old.lat, old.lon)
    )
    sea = old.codes[0, 0][np.ix_(rows, columns)] != MISSING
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
    covered = inside & (new.codes[0, 0][np.ix_(*nearest)] != MISSING)
    share = float(covered[sea].mean()) if sea.any() else 1.0
    return 1.0 if share >= MASK_AGREEMENT and inside[sea].all() else share


def _most_dispensable(candidates: list[Layer], layers: list[Layer]) -> Layer:
    """The first to arrive of those whose waters are best covered by a newer layer."""
    best, best_share = candidates[0], 0.0
    for old in candidates:
        for new in layers:
            if new.field.variable == old.field.variable and new.issued_s > old.issued_s:
                share = _share_covered(old.field, new.field)
                if share > 0.5:
                    return old
                if share > best_share:
                    best, best_share = old, share
    return best
