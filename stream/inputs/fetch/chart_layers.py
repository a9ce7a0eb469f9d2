"""Finer layers for the chart: downloading them, checking them, and putting them to use."""

import hashlib
import io
import json
import math
import os
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
from filelock import FileLock

from control.chart import layers
from control.chart.relief import DEEP, depth_codes
from stream.inputs.fetch.resume import download
from stream.inputs.forecasts.netcdf import FAULTS, open_netcdf
from twin.errors import InputError

BAND_ROWS = 300  # of the relief, read at a time
# (lat, lon, least and greatest height in metres): an ocean, a shelf and a plateau, in three
# quarters of the globe. A grid that is upside down, turned or in other units fails one of them.
SOUNDINGS = ((30.0, -60.0, -7000, -4000), (-10.0, 137.0, -150, -10), (33.0, 88.0, 4000, 6500))
_LANES_QUERY = '[out:json][timeout:300];way["seamark:type"="separation_lane"];out tags geom;'

Line = list[tuple[float, float]]  # (lat, lon)


class Source(NamedTuple):
    """Where a finer layer comes from, and how its file becomes the chart's."""

    credit: str
    base_url: str
    path: str
    suffix: str  # of the converted file
    convert: Callable[[Path], bytes]


def install(layer: str, base_url: str | None = None, file: Path | None = None) -> None:
    """Makes the chart use a finer layer, from a file or else downloaded from `base_url`.

    Raises `InputError` if it can't be had or fails its checks. The chart is then as it was.
    """
    source, folder = SOURCES[layer], layers.downloads_folder()
    folder.mkdir(parents=True, exist_ok=True)
    url = f"{(base_url or source.base_url).rstrip('/')}/{source.path}"
    with FileLock(folder / "index.lock"):
        raw = file or download(url, folder)
        try:
            content = source.convert(raw)
        except (InputError, *FAULTS, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"{file or url} can't be used as the {layer}: {error}") from None
        finally:
            if not file:
                raw.unlink()
        name = f"{layer}-{hashlib.sha256(content).hexdigest()[:12]}{source.suffix}"
        _write(folder / name, content)
        place = f"the file {file.name}" if file else url.split("?")[0]
        origin = f"{place}, taken as {source.credit}"
        today = f"{datetime.now(UTC):%Y-%m-%d}"
        _record(layer, {"file": name, "source": origin, "date": today})


def remove(layer: str) -> None:
    """Stops using a downloaded layer, so that the chart goes back to the built-in one."""
    if layer in layers.downloads():
        with FileLock(layers.downloads_folder() / "index.lock"):
            _record(layer, None)


def _record(layer: str, entry: dict[str, str] | None) -> None:
    """The files of earlier entries stay, as a running worker may yet read them."""
    layers.downloads.cache_clear()
    listed = {name: each for name, each in (layers.downloads() | {layer: entry}).items() if each}
    _write(layers.downloads_folder() / "index.json", json.dumps(listed, indent=1).encode())
    layers.downloads.cache_clear()


def _write(path: Path, content: bytes) -> None:
    draft = path.with_suffix(".draft")
    with draft.open("wb") as file:
        file.write(content)
        os.fsync(file.fileno())
    draft.replace(path)


def _relief(path: Path) -> bytes:
    """A global grid of heights, as the chart's codes."""
    with open_netcdf(path) as dataset:
        name = next((name for name in ("z", "elevation") if name in dataset), None)
        if name is None or set(dataset[name].dims) != {"lat", "lon"}:
            raise InputError("it has no grid `z` or `elevation` on the axes `lat` and `lon`")
        height = dataset[name].transpose("lat", "lon")
        lat, lon = height.lat.to_numpy().astype(float), height.lon.to_numpy().astype(float)
        per_deg = round(len(lon) / 360)
        whole = per_deg and min(np.ptp(lat) - 180, np.ptp(lon) - 360) > -1.5 / per_deg
        if not whole or not 10 <= per_deg <= 60 or abs(len(lat) - 180 * per_deg) > 1:
            raise InputError(
                "it must cover the globe at 1 to 6 arc-minutes. For one area, use --bathymetry"
            )
        # A cell that lies between the chart's rows or columns counts for each that it reaches.
        rows, columns = (
            [
                rounded(place + nudge).astype(int)
                for rounded, nudge in ((np.floor, 0.1), (np.ceil, -0.1))
            ]
            for place in ((lat + 90) * per_deg, (lon + 180) * per_deg)
        )
        grid = np.full((180 * per_deg + 1, 360 * per_deg), DEEP, np.uint8)
        for first in range(0, len(lat), BAND_ROWS):
            band = slice(first, first + BAND_ROWS)
            height_m = height[band].to_numpy()
            if not np.isfinite(height_m).all():
                raise InputError(f"it has gaps near latitude {lat[first]:.0f}")
            codes = depth_codes(-height_m)
            for row in rows:
                for column in columns:
                    cells = np.ix_(row[band], column % grid.shape[1])
                    grid[cells] = np.minimum(grid[cells], codes)
        for at_lat, at_lon, least_m, most_m in SOUNDINGS:
            cell = np.abs(lat - at_lat).argmin(), np.abs((lon - at_lon + 180) % 360 - 180).argmin()
            if not least_m <= (found_m := float(height[cell])) <= most_m:
                raise InputError(
                    f"its height at {at_lat:g}, {at_lon:g} is {found_m:.0f}, where the Earth's is "
                    f"{least_m} to {most_m} m"
                )
    file = io.BytesIO()
    np.savez_compressed(file, depth_m=grid)
    return file.getvalue()


def _reefs(path: Path) -> bytes:
    lines = [line for _, line in _geojson_lines(_json(path))]
    # Longitudes run on past the date line, so that no side goes the long way round.
    return _dumped(
        [
            [*zip(lat, np.unwrap(lon, period=360), strict=True)]
            for lat, lon in map(np.transpose, lines)
        ],
        "reef lines",
    )


def _lanes(path: Path) -> bytes:
    """Ways as Overpass gives them, or as GeoJSON. A lane runs the way that it is drawn."""
    match document := _json(path):
        case {"remark": remark}:  # Overpass reports a timeout beside the part that it had found
            raise InputError(f"the answer is incomplete: {str(remark)[:200]}")
        case {"elements": [*ways]}:
            found = [
                (way.get("tags", {}), _line([(at["lon"], at["lat"]) for at in way["geometry"]]))
                for way in ways
                if way.get("type") == "way"
            ]
        case _:
            found = list(_geojson_lines(document))

    def is_lane(tags: dict[str, Any]) -> bool:
        tagged = '"seamark:type"=>"separation_lane"' in str(tags.get("other_tags"))  # by GDAL
        stray = "waterway" in tags or "building" in tags
        return (tagged or tags.get("seamark:type") == "separation_lane") and not stray

    # A lane that is drawn as a closed area has no direction.
    lanes = [line for tags, line in found if is_lane(tags) and line[:1] != line[-1:]]
    return _dumped(lanes, "traffic lanes")


def _json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"it is not whole JSON ({error})") from None


def _geojson_lines(document: Any) -> Iterator[tuple[dict[str, Any], Line]]:
    if not isinstance(document, dict) or not isinstance(document.get("features"), list):
        raise InputError("it is not a GeoJSON FeatureCollection")
    for feature in document["features"]:
        match feature:
            case {"geometry": {"type": "LineString", "coordinates": line}}:
                lines = [line]
            case {"geometry": {"type": "MultiLineString", "coordinates": [*lines]}}:
                pass
            case _:
                continue
        tags = feature.get("properties")
        yield from ((tags if isinstance(tags, dict) else {}, _line(line)) for line in lines if line)


def _line(positions: Any) -> Line:
    line: Line = []
    for lon, lat, *_ in positions:
        if not (abs(lat) <= 90 and math.isfinite(lon) and abs(lon) <= 360):
            raise InputError("a point is off the globe: GeoJSON has [lon, lat], in degrees")
        if (point := (round(lat, 5), round(lon, 5))) not in line[-1:]:
            line.append(point)
    return line


def _dumped(lines: list[Line], what: str) -> bytes:
    if not (lines := [line for line in lines if len(line) > 1]):
        raise InputError(f"it holds no {what}")
    return json.dumps(lines).encode()


SOURCES = {
    "relief": Source(
        "NOAA ETOPO 2022",
        "https://www.ngdc.noaa.gov/thredds/fileServer/global/ETOPO2022/60s/60s_surface_elev_netcdf",
        "ETOPO_2022_v1_60s_N90W180_surface.nc",
        ".npz",
        _relief,
    ),
    "reefs": Source(
        "Natural Earth",
        "https://raw.githubusercontent.com/nvkelso/natural-earth-vector/master/geojson",
        "ne_10m_reefs.geojson",
        ".json",
        _reefs,
    ),
    "lanes": Source(
        "© OpenStreetMap contributors (ODbL)",
        "https://overpass-api.de/api",
        f"interpreter?data={quote(_LANES_QUERY)}",
        ".json",
        _lanes,
    ),
}
