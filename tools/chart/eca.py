"""`python -m tools.chart.eca` derives the North American emission control area from the coastline.

The area is the sea within 200 nm of the United States and Canada that is no nearer to another
country, between the limits that MARPOL Annex VI sets in Alaska and off Labrador.
"""

import json

import numpy as np
from contourpy import contour_generator
from matplotlib.path import Path as Outline
from scipy.spatial import KDTree

from control.chart import land, raster
from control.chart.geodesy import EARTH_RADIUS_NM, unit_vectors
from control.chart.layers import DATA, points

REACH_NM, STEP_DEG, TOLERANCE_DEG = 200.0, 0.05, 0.06
# Model-written outlines of the shores that count, and of where the area may lie.
MAINLAND = """32.53 -117.12, 32.5 -117.5, 32 -121, 45 -128, 57 -140, 59 -150, 61.5 -152, 62 -135,
49 -95, 55 -70, 60.4 -64.5, 60.4 -60, 47 -50, 42 -60, 30 -79.8, 25 -80, 24.3 -81, 24.3 -83.3,
25.96 -97, 25.96 -97.6"""
MAINLAND_LIMIT = """20 -130, 50 -142, 55.5 -142, 58.85 -153.25, 61.8 -152, 62 -135, 49 -95,
55 -70, 60 -64.16, 60 -40, 20 -40, 20 -97, 26 -98, 32.5 -116.5"""
HAWAII = "18.5 -160.3, 22.5 -160.3, 22.5 -154.5, 18.5 -154.5"
HAWAII_LIMIT = "10 -170, 30 -170, 30 -145, 10 -145"
NORTH_OF_BAHAMAS = "28.25 -80, 28.25 -76, 31 -76, 31 -80"  # here the median line is not kept to
NEIGHBOURS = (
    "32.5 -117, 32.4 -117.5, 28 -119.5, 18 -110, 18 -70, 27.5 -76, 27.5 -79.4, 24 -79.9, 23.9 -81,"
    "23.5 -86, 25.9 -97, 25.9 -98",  # Mexico, Cuba and the Bahamas
    "59 -52, 66 -56, 66 -40, 59 -40",  # Greenland
)


def main() -> None:
    shore = np.column_stack(raster.centre_of(land.land()))
    shore = shore[(shore[:, 0] > 15) & (shore[:, 0] < 67) & (shore[:, 1] < -39)]
    foreign = np.vstack([_within(outline, shore) for outline in NEIGHBOURS])
    rings = [
        _zone(MAINLAND, shore, foreign, MAINLAND_LIMIT),
        _zone(HAWAII, shore, foreign, HAWAII_LIMIT),
    ]
    feature = {
        "type": "Feature",
        "properties": {
            "name": "north_american_eca",
            "title": "the North American emission control area",
            "kind": "eca",
        },
        "geometry": {"type": "MultiPolygon", "coordinates": [[ring] for ring in rings]},
    }
    (DATA / "north_american_eca.geojson").write_text(json.dumps(feature) + "\n")


def _within(outline: str, places: np.ndarray) -> np.ndarray:
    return places[Outline(points(outline)).contains_points(places)]


def _zone(own: str, shore: np.ndarray, foreign: np.ndarray, limit: str) -> list[list[float]]:
    corners = np.array(points(limit))
    lat, lon = (np.arange(axis.min() - 1, axis.max() + 1, STEP_DEG) for axis in corners.T)
    grid = np.stack(np.meshgrid(lat, lon, indexing="ij"), axis=-1).reshape(-1, 2)

    def away_nm(coast: np.ndarray) -> np.ndarray:
        tree = KDTree(unit_vectors(*np.unique(coast.round(2), axis=0).T))
        reach = 1.1 * REACH_NM / EARTH_RADIUS_NM
        return EARTH_RADIUS_NM * tree.query(unit_vectors(*grid.T), distance_upper_bound=reach)[0]

    def holds(outline: str) -> np.ndarray:
        return Outline(points(outline)).contains_points(grid)

    own_nm = away_nm(_within(own, shore))
    inside = (own_nm <= REACH_NM) & ((own_nm <= away_nm(foreign)) | holds(NORTH_OF_BAHAMAS))
    inside = (inside | (holds(own) & land.on_land(*grid.T))) & holds(limit)
    lines = contour_generator(lon, lat, inside.reshape(len(lat), -1) * 1.0).lines(0.5)
    return _simplified(max(lines, key=len)).round(2).tolist()


def _simplified(line: np.ndarray) -> np.ndarray:
    """The line with fewer points (Douglas-Peucker)."""
    chord, offsets = line[-1] - line[0], line - line[0]
    aside = np.hypot(*offsets.T)
    if chord.any():
        aside = np.abs(offsets @ [chord[1], -chord[0]]) / np.hypot(*chord)
    worst = int(aside.argmax())
    if aside[worst] <= TOLERANCE_DEG:
        return line[[0, -1]]
    return np.vstack([_simplified(line[: worst + 1])[:-1], _simplified(line[worst:])])


if __name__ == "__main__":
    main()
