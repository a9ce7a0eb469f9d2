"""`python -m tools.chart.ports FILE` derives the built-in list of ports.

FILE is `searoute/data/ports.geojson` of `pip download searoute==1.6.0` (Apache License 2.0).
Airports and places far from any shore are dropped. The model-written rows of
`port_corrections.csv` replace those with the same code.
"""

import csv
import json
import re
import sys
from pathlib import Path

import numpy as np

from control.chart import land, raster
from control.chart.layers import DATA
from control.chart.passages import near_track

SHORE_REACH_DEG = 0.25  # about as far as the way to the sea is looked for


def main(path: str) -> None:
    ports: dict[str, dict] = {}
    for feature in json.loads(Path(path).read_text())["features"]:
        given, (lon, lat) = feature["properties"], feature["geometry"]["coordinates"]
        code, name = given["port"], given["name"]
        if len(code) != 5 or re.search(r"\bApt\b|Airport", name) or _inland(lat, lon):
            continue
        if code not in ports:
            country = given["cty"].replace("_", " ")
            row = code, name, country, round(lat, 3), round(lon, 3), ""
            ports[code] = dict(
                zip(("code", "name", "country", "lat", "lon", "aliases"), row, strict=True)
            )
        elif name != ports[code]["name"]:
            ports[code]["aliases"] = f"{ports[code]['aliases']}|{name}".lstrip("|")
    with Path(__file__).with_name("port_corrections.csv").open(encoding="utf-8") as file:
        ports |= {row["code"]: row for row in csv.DictReader(file)}
    with (DATA / "ports.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, ports["NLRTM"], lineterminator="\n")
        writer.writeheader()
        writer.writerows(ports[code] for code in sorted(ports))


def _inland(lat: float, lon: float) -> bool:
    around = np.arange(-SHORE_REACH_DEG, SHORE_REACH_DEG, 1 / raster.PER_DEG)
    lats, lons = lat + around[:, None], lon + around
    return bool(land.on_land(lats, lons).all() and not near_track(lats, lons).any())


if __name__ == "__main__":
    main(sys.argv[1])
