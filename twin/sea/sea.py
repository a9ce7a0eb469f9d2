"""The weather as the service knows it: every cycle in force, behind one lookup."""

import copy
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twin.sea import layers
from twin.sea.climatology import climatology
from twin.sea.conditions import Conditions
from twin.sea.error_model import ErrorModel
from twin.sea.field import Cycle
from twin.sea.lookup import conditions_at, look_up, look_up_variable
from twin.sea.packing import PackedSea, pack, priority, read_only
from twin.sea.store import PlaneStore, map_codes
from twin.sea.variables import CONDITION_VARIABLES, ICE, VARIABLES, WEATHER_VARIABLES
from twin.units import Floats

__all__ = ["Sea", "SharedSea", "conditions_at", "points_of"]


class Sea:
    """Wind, waves, current and ice at any place and time. It is immutable.

    For each variable the newest cycle that covers a point wins. Where none does, the month's and
    the region's usual weather stands in, so `Sea()` is the climatology.

    Args:
        cycles: The forecasts, in any order.
        errors: Their bias and spread. By default, published figures.

    Attributes:
        version: A digest that changes whenever a lookup's result may.
        ice_version: The same, for `ice_cover` alone.
        issued_s: The issue time of the newest cycle, in Unix seconds. None with no forecast.
        end_s: The last step of wind or waves.
        notes: Sentences on what the forecasts lack.
    """

    def __init__(self, cycles: Iterable[Cycle] = (), errors: ErrorModel | None = None) -> None:
        self.errors = errors or ErrorModel.published()
        self.layers: tuple[layers.Layer, ...] = ()
        self.issued_s: float | None = None
        self.end_s: float | None = None
        self.notes: tuple[str, ...] = ()
        self._cycles: dict[tuple[float, str], frozenset[str]] = {}  # ids, by issue time and source
        self._packed: PackedSea | None = None
        for cycle in cycles:
            self._take(cycle)
        self._describe()

    def with_cycle(self, cycle: Cycle, errors: ErrorModel | None = None) -> "Sea":
        """This sea with one more cycle, less what that supersedes. A repeat changes nothing."""
        if self.holds(cycle.id):
            return self
        sea = copy.copy(self)
        sea.errors, sea._packed = errors or self.errors, None
        sea._take(cycle)
        sea._describe()
        return self if sea._cycles == self._cycles else sea

    def holds(self, cycle_id: str) -> bool:
        """Whether this cycle has been taken in, so that it need not be read again."""
        return any(cycle_id in ids for ids in self._cycles.values())

    @property
    def packed(self) -> PackedSea:
        """The sea as flat arrays: the first argument of `conditions_at`."""
        if self._packed is None:
            self._packed = pack(self.layers, self.errors.bias)
        return self._packed

    def at(self, lat: ArrayLike, lon: ArrayLike, time_s: ArrayLike) -> Conditions:
        """The best estimate of the conditions at degrees and Unix seconds, which broadcast."""
        points, shape = points_of(lat, lon, time_s)
        return Conditions(*look_up(self.packed, 0, points)[:8].reshape(8, *shape))

    def stated(self, lat: ArrayLike, lon: ArrayLike, time_s: ArrayLike) -> dict[str, Floats]:
        """What the files say, with no estimate, default or correction: NaN where they hold none."""
        points, shape = points_of(lat, lon, time_s)
        stated = {}
        for number, name in enumerate(CONDITION_VARIABLES):
            value, weight, _ = look_up_variable(self.packed, number, points)
            stated[name] = np.where(weight == 1, value, np.nan).reshape(shape)[()]
        return stated

    def ice_cover(self, lat: ArrayLike, lon: ArrayLike, time_s: ArrayLike) -> Floats:
        """The forecast share of the surface that is ice, from 0 to 1. NaN where none is forecast.

        An ice field stands for about four days beyond its steps.
        """
        points, shape = points_of(lat, lon, time_s)
        value, weight, _ = look_up_variable(self.packed, int(ICE), points)
        return np.where(weight >= 0.5, np.minimum(value, 1), np.nan).reshape(shape)

    @property
    def has_ice(self) -> bool:
        """Whether any cycle has a field of ice cover."""
        return bool(self.packed.starts[ICE + 1] > self.packed.starts[ICE])

    def layers_at(self, variable: str, lat: float, lon: float, time_s: float) -> list[layers.Layer]:
        """The layers that state `variable` at a point, with the one that lookups use first."""
        points, number = points_of(lat, lon, time_s)[0], list(VARIABLES).index(variable)
        own = [layer for layer in self.layers if layer.header.variable == variable]
        packed, covering = self.packed, []
        for slot, layer in enumerate(sorted(own, key=priority), start=int(packed.starts[number])):
            starts = packed.starts.copy()
            starts[number : number + 2] = slot, slot + 1
            if look_up_variable(read_only(packed._replace(starts=starts)), number, points)[1] == 1:
                covering.append(layer)
        return covering

    def share(self, folder: Path | str | None) -> "SharedSea":
        """Returns a handle from which another process can open this sea.

        Planes that earlier seas have not yet written go to a file in `folder`, which every process
        maps. That raises `OSError` on a full disk. With no folder, the handle holds the values.
        """
        summary = copy.copy(self)
        summary.layers, summary._cycles, summary._packed = (), {}, None
        if folder is None or not self.layers:
            return SharedSea(None, summary, self.packed[:-1], self.layers)
        store = PlaneStore.in_folder(Path(folder))
        self._packed = pack(self.layers, self.errors.bias, store.place)
        index = self._packed._replace(codes=np.empty(0, np.int16))
        return SharedSea(store.path, summary, index[:-1], self.layers)

    def _take(self, cycle: Cycle) -> None:
        self.layers = layers.with_cycle(self.layers, cycle)
        left = {layer.issue for layer in self.layers}
        self._cycles = {issue: ids for issue, ids in self._cycles.items() if issue in left}
        if (issue := (cycle.issued_s, cycle.source)) in left:
            self._cycles[issue] = self._cycles.get(issue, frozenset()) | {cycle.id}

    def _describe(self) -> None:
        ice = [layer for layer in self.layers if layer.header.variable == "ice_fraction"]
        self.ice_version = _digest(ice).hexdigest()[:16]
        digest = _digest(self.layers)
        digest.update(self.errors.bias.tobytes() + self.errors.spread.tobytes())
        self.version = digest.hexdigest()[:16]
        if self.layers:
            weather = [layer for layer in self.layers if layer.header.variable in WEATHER_VARIABLES]
            self.issued_s = max(layer.issued_s for layer in self.layers)
            self.end_s = max(layer.span_s[1] for layer in weather or self.layers)
            self.notes = _notes({layer.header.variable for layer in weather})


@dataclass
class SharedSea:
    """A handle to a sea, to pickle for another process. Keep it for as long as that one reads."""

    path: Path | None  # of the planes, unless `arrays` holds them
    summary: Sea  # the sea's attributes, without its values
    arrays: tuple[Any, ...]  # those of a `PackedSea`, but for the climatology
    _layers: tuple[layers.Layer, ...]  # keeps the planes' places in the file from being reused

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return SharedSea, (self.path, self.summary, self.arrays, ())

    def open(self) -> Sea:
        """A sea that serves lookups, and takes no more cycles."""
        sea, packed = copy.copy(self.summary), PackedSea._make((*self.arrays, climatology()))
        sea._packed = read_only(
            packed._replace(codes=map_codes(self.path)) if self.path else packed
        )
        return sea

    def discard(self) -> None:
        """Gives up this handle's hold on the file, as deleting the handle does."""
        self._layers = ()


def points_of(lat: ArrayLike, lon: ArrayLike, time_s: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
    """The arguments as three flat rows, and the shape that they broadcast to."""
    shape = np.broadcast(lat, lon, time_s).shape
    points = np.empty((3, *shape))
    points[0], points[1], points[2] = lat, lon, time_s
    return points.reshape(3, -1), shape


def _digest(held: Iterable[layers.Layer]) -> "hashlib._Hash":
    """A digest of the ids of the cycles that these layers have planes of."""
    ids = frozenset[str]().union(*(layer.cycle_ids for layer in held))
    return hashlib.sha256("".join(sorted(ids)).encode())


def _notes(held: set[str]) -> tuple[str, ...]:
    if not held:
        return ("The forecast has no wind or waves, so the month's usual ones are counted.",)
    waves = {"wave_height_m": "height", "wave_from_deg": "direction", "wave_period_s": "period"}
    lacking = [word for variable, word in waves.items() if variable not in held]
    listed = " and ".join(filter(None, [", ".join(lacking[:-1]), *lacking[-1:]]))
    verb = "are" if len(lacking) > 1 else "is"
    if {"wind_u_ms", "wind_v_ms"} <= held:
        return (f"Wave {listed} {verb} estimated from the wind.",) if lacking else ()
    notes = ["The forecast has no wind, so none is counted."]
    if lacking:
        notes.append(f"Wave {listed} {verb} not forecast either, and assumed.")
    return tuple(notes)
