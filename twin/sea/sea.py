"""The weather as the service knows it: every cycle in force, behind one lookup."""

import copy
import hashlib
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from twin.sea import layers
from twin.sea.conditions import Conditions
from twin.sea.error_model import ErrorModel
from twin.sea.field import Cycle
from twin.sea.lookup import conditions_at, look_up, look_up_stated
from twin.sea.packing import PackedSea, pack
from twin.sea.variables import VARIABLES
from twin.units import Floats

__all__ = ["Sea", "SharedSea", "conditions_at", "points_of"]


class Sea:
    """Immutable. For each variable the newest cycle that covers a point wins. `Sea()` has none."""

    def __init__(self, cycles: Iterable[Cycle] = (), errors: ErrorModel | None = None) -> None:
        self.errors = errors or ErrorModel.published()
        self.layers: tuple[layers.Layer, ...] = ()
        self.issued_s: float | None = None  # of the newest cycle
        self.end_s: float | None = None  # the last step of wind or waves
        self.notes: tuple[str, ...] = ()
        self._cycles: dict[str, tuple[float, str]] = {}  # by id: the issue time and the source
        self._packed: PackedSea | None = None
        for cycle in cycles:
            self._take(cycle)
        self._describe()

    def with_cycle(self, cycle: Cycle, errors: ErrorModel | None = None) -> "Sea":
        """This sea with one more cycle, less what that makes useless. A repeat changes nothing."""
        if self.holds(cycle.id):
            return self
        sea = copy.copy(self)
        sea.errors, sea._packed = errors or self.errors, None
        sea._take(cycle)
        sea._describe()
        return self if sea._cycles == self._cycles else sea

    def holds(self, cycle_id: str) -> bool:
        return cycle_id in self._cycles

    @property
    def packed(self) -> PackedSea:
        """The first argument of `conditions_at`."""
        if self._packed is None:
            self._packed, self.layers = pack(self.layers, self.errors.bias)
        return self._packed

    def at(self, lat: ArrayLike, lon: ArrayLike, time_s: ArrayLike) -> Conditions:
        """The best estimate. The arguments broadcast."""
        points, shape = points_of(lat, lon, time_s)
        return Conditions(*look_up(self.packed, 0, points)[:8].reshape(8, *shape))

    def stated(self, lat: ArrayLike, lon: ArrayLike, time_s: ArrayLike) -> dict[str, Floats]:
        """What the files say, with no estimate, default or correction: NaN where they hold none."""
        points, shape = points_of(lat, lon, time_s)
        rows = look_up_stated(self.packed, points).reshape(len(VARIABLES), *shape)
        return dict(zip(VARIABLES, rows, strict=True))

    def share(self, folder: Path | str) -> "SharedSea":
        """Writes the fields under `folder`, once for each version, for other processes to map."""
        home = Path(folder) / f"sea-{self.version}"
        if not home.is_dir():
            home.parent.mkdir(parents=True, exist_ok=True)
            draft = Path(tempfile.mkdtemp(prefix="draft-", dir=home.parent))
            try:
                for name, array in self.packed._asdict().items():
                    np.save(draft / f"{name}.npy", array)
                draft.rename(home)
            except OSError:
                shutil.rmtree(draft)
                if not home.is_dir():  # else another process was first
                    raise
        outline = copy.copy(self)
        outline.layers, outline._cycles, outline._packed = (), {}, None
        return SharedSea(home, outline)

    def _take(self, cycle: Cycle) -> None:
        self.layers = layers.with_cycle(self.layers, cycle)
        left = {layer[:2] for layer in self.layers}
        cycles = self._cycles | {cycle.id: (cycle.issued_s, cycle.source)}
        self._cycles = {name: issue for name, issue in cycles.items() if issue in left}

    def _describe(self) -> None:
        digest = hashlib.sha256("".join(sorted(self._cycles)).encode())
        digest.update(self.errors.bias.tobytes() + self.errors.spread.tobytes())
        self.version = digest.hexdigest()[:16]
        if self.layers:
            fields = [layer.field for layer in self.layers]
            weather = [field for field in fields if not field.variable.startswith("current")]
            self.issued_s = max(layer.issued_s for layer in self.layers)
            self.end_s = max(float(field.times_s[-1]) for field in weather or fields)
            self.notes = _notes({field.variable for field in fields})


@dataclass(frozen=True)
class SharedSea:
    """A small handle to a sea on disk. What it opens serves lookups, and takes no more cycles."""

    folder: Path
    outline: Sea

    def open(self) -> Sea:
        sea = copy.copy(self.outline)
        maps = (np.load(self.folder / f"{name}.npy", mmap_mode="r") for name in PackedSea._fields)
        sea._packed = PackedSea(*(array.view(np.ndarray) for array in maps))
        return sea

    def discard(self) -> None:
        """Frees the disk. Processes that have it open keep their view."""
        shutil.rmtree(self.folder, ignore_errors=True)


def points_of(lat: ArrayLike, lon: ArrayLike, time_s: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
    """The arguments as three flat rows, and the shape that they broadcast to."""
    shape = np.broadcast(lat, lon, time_s).shape
    points = np.empty((3, *shape))
    points[0], points[1], points[2] = lat, lon, time_s
    return points.reshape(3, -1), shape


def _notes(held: set[str]) -> tuple[str, ...]:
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
