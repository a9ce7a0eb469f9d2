"""Sea routes against the GSHHG mask itself, and against published distances.

    python -m benchmarks.sea_routes [--pairs 300] [--seed 1] [--against CHECKOUT]

The check shares no code with the search: pyproj walks the great circles, and roaring-landmask
says what is land. It exits with 1 if a route touches land outside a canal or pilotage water.
`--against` times the same pairs here, at three draughts, and in another checkout with a `.venv`.
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyproj import Geod
from roaring_landmask import LandmaskProvider, RoaringMask
from scipy.spatial import KDTree

from control.chart.passages import tracks
from control.chart.sea_route import SeaRoute, sea_route
from control.order import Order, Position
from twin.errors import InputError
from twin.units import Floats, utc

STEP_NM = 0.2
SPHERE = Geod(a=10800 / np.pi, f=0)  # distances in nautical miles
# Land under a route is pilotage water only this near to an end of it (a long fjord), or to a canal.
PORT_NM, CANAL_NM = 130.0, 2.0

PORTS = {
    "Anchorage": (61.24, -149.89),
    "Boston": (42.36, -71.04),
    "Colombo": (6.95, 79.85),
    "Constanta": (44.16, 28.66),
    "Hong Kong": (22.29, 114.17),
    "Honolulu": (21.31, -157.87),
    "Jeddah": (21.47, 39.16),
    "New York": (40.70, -74.02),
    "San Francisco": (37.81, -122.41),
    "Yokohama": (35.45, 139.66),
}


class Known(NamedTuple):
    start: str
    end: str
    length_nm: float
    canals: tuple[str, ...] = ("suez", "panama", "kiel")


KNOWN = (
    # US Hydrographic Office, as quoted in Merry's "San Francisco and the Nicaragua Canal".
    Known("San Francisco", "Yokohama", 4536),
    Known("San Francisco", "Hong Kong", 6060),
    Known("Honolulu", "Yokohama", 3400),
    Known("Honolulu", "Hong Kong", 4917),
    # Quoted from NOAA's "Distances between United States Ports", and from NGA Pub. 151.
    Known("Boston", "Anchorage", 7312),
    Known("New York", "Colombo", 8604),
    # A shipping agent's table of what the Suez Canal saves (seapace.com).
    Known("Jeddah", "Constanta", 1698),
    Known("Jeddah", "Constanta", 11771, canals=()),
)

Point = tuple[float, float]


@cache
def _mask() -> RoaringMask:
    return RoaringMask.new(LandmaskProvider.Gshhg)


def ashore(lat: Floats, lon: Floats) -> np.ndarray:
    return _mask().contains_many(np.ascontiguousarray(lon), np.ascontiguousarray(lat))


def route_between(start: Point, end: Point, **terms: Any) -> SeaRoute:
    """`terms` are those of an order."""
    order = Order(ship_id="S", voyage_id="V", destination=Position(*end), arrive_by=utc(0), **terms)
    return sea_route((Position(*start), *order.via, order.destination), order.waters())


def walked(lat: Floats, lon: Floats) -> tuple[Floats, Floats, np.ndarray]:
    """Points every `STEP_NM` at most along a track's great circles, and the leg that each is on."""
    course_deg, _, length_nm = SPHERE.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])
    runs_nm = [np.linspace(0, each, int(each / STEP_NM) + 2) for each in length_nm]
    leg = np.repeat(np.arange(len(runs_nm)), [len(run) for run in runs_nm])
    lons, lats, _ = SPHERE.fwd(lon[leg], lat[leg], course_deg[leg], np.concatenate(runs_nm))
    return lats, lons, leg


def away_nm(lat: Floats, lon: Floats, point: Point) -> Floats:
    return SPHERE.inv(lon, lat, np.full_like(lon, point[1]), np.full_like(lat, point[0]))[2]


@cache
def _canal_lines() -> KDTree:
    lines = [walked(*np.transpose(track))[:2] for track in tracks().values()]
    return KDTree(np.concatenate(lines, axis=1).T)


def groundings(route: SeaRoute) -> list[Point]:
    """Where the route is on land, but for pilotage near an end or on a listed passage."""
    lat, lon, leg = walked(route.lat, route.lon)
    dry = ashore(lat, lon)
    lat, lon, excused = lat[dry], lon[dry], np.zeros(dry.sum(), bool)
    for end in (0, -1):
        excused |= away_nm(lat, lon, (route.lat[end], route.lon[end])) < PORT_NM
    excused |= _canal_lines().query(np.column_stack([lat, lon]))[0] < CANAL_NM / 60
    wrong = ~(excused & route.pilotage[leg[dry]])
    return list(zip(lat[wrong].round(3).tolist(), lon[wrong].round(3).tolist(), strict=True))


def random_points(seed: int, coastal: bool) -> Iterator[Point]:
    """At sea from 70°S to 80°N, evenly by area. Coastal points have land within 3 nm."""
    random = np.random.default_rng(seed)
    while True:
        lat = np.degrees(np.arcsin(random.uniform(*np.sin(np.radians([-70, 80])), 2000)))
        lon = random.uniform(-180, 180, len(lat))
        wanted = ~ashore(lat, lon)
        if coastal:
            off = SPHERE.fwd(lon, lat, random.uniform(0, 360, len(lat)), np.full(len(lat), 3.0))
            wanted &= ashore(off[1], off[0])
        yield from zip(lat[wanted].tolist(), lon[wanted].tolist(), strict=True)


def _check_random(pairs: int, seed: int, coastal: bool) -> int:
    points, seconds = random_points(seed, coastal), []
    touching = refused = sailed_nm = 0
    for _ in range(pairs):
        ends, began = (next(points), next(points)), time.process_time()
        try:
            route = route_between(*ends)
        except InputError as error:
            refused += 1
            print(f"  refused: {error}", file=sys.stderr)
            continue
        seconds.append(time.process_time() - began)
        sailed_nm += round(route.length_nm)
        if aground := groundings(route):
            touching += 1
            print(f"  {ends} touches land at {aground[:3]}", file=sys.stderr)
    print(
        f"{pairs} pairs {'by the coast' if coastal else 'anywhere at sea'}: {touching} touch land "
        f"in {sailed_nm:,} nm, {refused} refused. CPU: median {np.median(seconds):.2f} s, "
        f"slowest {max(seconds):.2f} s"
    )
    return touching


# Run in either checkout. A draught of 0 is left out, as the last release's orders have none.
_TIMING = """
import sys, time, numpy
from benchmarks.sea_routes import random_points, route_between
pairs, coastal, draught_m = map(int, sys.argv[1:])
points, seconds = random_points(1, coastal), []
terms = {"draught_m": draught_m} if draught_m else {}
for _ in range(pairs):
    ends, began = (next(points), next(points)), time.process_time()
    try:
        route_between(*ends, **terms)
    except ValueError:
        continue
    seconds.append(time.process_time() - began)
print(numpy.median(seconds))
"""


def _compare_times(other: Path, pairs: int) -> None:
    def median_s(python: str | Path, folder: Path, coastal: int, draught_m: int) -> float:
        command = [python, "-c", _TIMING, *map(str, (pairs, coastal, draught_m))]
        return float(subprocess.check_output(command, cwd=folder))

    for coastal, kind in enumerate(("anywhere at sea", "by the coast")):
        before_s = median_s(other / ".venv/bin/python", other, coastal, 0)
        for draught_m in (6, 14, 21):
            ratio = median_s(sys.executable, Path.cwd(), coastal, draught_m) / before_s
            print(f"{kind}, {draught_m} m: {ratio:.2f} times the other's {before_s:.3f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=300, help="of each kind")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    options = parser.parse_args()
    if options.against:
        return _compare_times(options.against.resolve(), options.pairs)
    print("| Passage | Published, nm | Found, nm | Difference |\n|---|---|---|---|")
    for start, end, known_nm, canals in KNOWN:
        found_nm = route_between(PORTS[start], PORTS[end], canals=canals).length_nm
        name = f"{start} to {end}{'' if canals else ', canals barred'}"
        print(f"| {name} | {known_nm:,} | {found_nm:,.0f} | {found_nm / known_nm - 1:+.1%} |")
    touching = sum(_check_random(options.pairs, options.seed, kind) for kind in (False, True))
    sys.exit(touching > 0)


if __name__ == "__main__":
    main()
