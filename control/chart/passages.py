"""Canals and straits, with their limits, and the fairways that lead to ports."""

from dataclasses import dataclass
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from control.chart import layers, raster
from control.chart.cache import cached
from control.chart.geodesy import densify_line, legs_nm, unit_vectors
from control.chart.layers import Points
from control.chart.raster import Region
from twin.units import Floats

CANALS = ("suez", "panama", "kiel")
TRACK_REACH_NM = 2.0  # a written track may be this far from the real channel
# To weigh a passage's delay against the miles of a way round. A merchant ship's usual speed.
TYPICAL_SPEED_KN = 14.0


class ShipSize(NamedTuple):
    """A ship's dimensions, draught, ice class and top speed. The default fits every passage."""

    length_m: float = 0.0
    beam_m: float = 0.0
    draught_m: float = 0.0
    ice_class: str | None = None
    top_speed_kn: float = inf


@dataclass(frozen=True)
class Passage:
    """A canal or a strait, with its size limits, speed limit and waiting time.

    `data/passages.toml` explains the fields.
    """

    name: str
    title: str
    gate: Points
    track: Points = ()
    zone: Points = ()
    source: str = ""
    max_length_m: float = inf
    max_beam_m: float = inf
    max_draught_m: float = inf
    draught_by_beam: Points = ()
    draught_by_length: Points = ()
    speed_kn: float = inf
    slow_from_draught_m: float = 0.0
    wait_h: float = 0.0
    wait_sigma_h: float = 0.0

    def misfit(self, ship: ShipSize) -> str:
        """Text that says which size limit of the passage the ship exceeds, or "" if she fits."""
        draught_m = self.max_draught_m
        for curve, size_m in (
            (self.draught_by_beam, ship.beam_m),
            (self.draught_by_length, ship.length_m),
        ):
            if curve:
                sizes_m, draughts_m = np.transpose(curve)
                draught_m = min(draught_m, float(np.interp(size_m, sizes_m, draughts_m)))
        hers = " at her size" if draught_m < self.max_draught_m else ""
        for what, size_m, limit_m, proviso in (
            ("length", ship.length_m, self.max_length_m, ""),
            ("beam", ship.beam_m, self.max_beam_m, ""),
            ("draught", ship.draught_m, draught_m, hers),
        ):
            if size_m > limit_m:
                return (
                    f"{self.title} takes a {what} of {round(limit_m, 2):g} m{proviso}, "
                    f"and hers is {round(size_m, 2):g} m"
                )
        return ""

    @property
    def delay_nm(self) -> float:
        """The time lost to waiting and slow speed in the passage, as miles at 14 kn."""
        length_nm = legs_nm(*np.transpose(self.track)).sum() if self.track else 0.0
        slowed_nm = length_nm * max(TYPICAL_SPEED_KN / self.speed_kn - 1, 0)
        return self.wait_h * TYPICAL_SPEED_KN + slowed_nm


@cache
def passages() -> dict[str, Passage]:
    """The listed canals and straits, by name."""
    found = {}
    for name, entry in layers.table("passages")["passage"].items():
        lines = {
            key: layers.points(entry[key]) for key in ("gate", "track", "zone") if key in entry
        }
        found[name] = Passage(name, **entry | lines)
    return found


@cache
def tracks() -> dict[str, Points]:
    """The centre lines of canals, straits and port fairways, by name. They override the mask."""
    fairways = layers.table("passages")["fairway"]
    through = {name: passage.track for name, passage in passages().items() if passage.track}
    return through | {name: layers.points(text) for name, text in fairways.items()}


def near_track(lat: ArrayLike, lon: ArrayLike) -> NDArray[np.bool_]:
    """Whether each point is in a canal, a strait or a fairway that has a track."""
    return raster.holds(_track_corridors(), raster.pixel_of(lat, lon))


@cache
def _track_corridors() -> Region:
    def derive() -> tuple[Region]:
        return (raster.union(raster.corridor(each, TRACK_REACH_NM) for each in tracks().values()),)

    return cached(f"tracks-{layers.edition()}", 1, derive)[0]


def speed_zone(name: str) -> Region:
    """The region of pixels in which the named passage's speed limit applies."""
    return _speed_zones()[name]


@cache
def _speed_zones() -> dict[str, Region]:
    def zone(passage: Passage) -> Region:
        if passage.zone:
            return raster.filled([[point[::-1] for point in (*passage.zone, passage.zone[0])]])
        return raster.corridor(passage.track, TRACK_REACH_NM)

    slow = {name: passage for name, passage in passages().items() if passage.speed_kn < inf}
    zones = cached(f"zones-{layers.edition()}", len(slow), lambda: tuple(map(zone, slow.values())))
    return dict(zip(slow, zones, strict=True))


def gate_region(name: str) -> Region:
    """The pixels of the line across the named passage, which block it when it is shut."""
    lat, lon = densify_line(passages()[name].gate, 5.0)
    return raster.grown(raster.traced(lat[:-1], lon[:-1], lat[1:], lon[1:]))


def gates_crossed(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    """Where each leg crosses the line across each passage: [leg, passage], 0 to 1, or NaN."""
    owner, normal, middle, reach = _gates()
    start, end = unit_vectors(lat1, lon1), unit_vectors(lat2, lon2)
    before, after = start @ normal.T, end @ normal.T
    leg, side = np.nonzero((before > 0) != (after > 0))
    share = before[leg, side] / (before[leg, side] - after[leg, side])
    point = start[leg] + share[:, None] * (end[leg] - start[leg])
    hit = (point * middle[side]).sum(axis=1) >= reach[side] * np.linalg.norm(point, axis=1)
    shares = np.full((len(start), len(passages())), np.nan)
    shares[leg[hit], owner[side[hit]]] = share[hit]
    return shares


@cache
def _gates() -> tuple[NDArray, ...]:
    """For each side of a gate: its passage, pole, middle, and the cosine of half its length."""
    gates = [unit_vectors(*np.transpose(passage.gate)) for passage in passages().values()]
    owner = np.repeat(np.arange(len(gates)), [len(gate) - 1 for gate in gates])
    start, end = np.vstack([gate[:-1] for gate in gates]), np.vstack([gate[1:] for gate in gates])
    middle = (start + end) / np.linalg.norm(start + end, axis=1, keepdims=True)
    return owner, np.cross(start, end), middle, (middle * start).sum(axis=1)
