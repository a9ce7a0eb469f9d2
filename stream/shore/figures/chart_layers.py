"""Shallows, traffic lanes and areas, drawn on a report's map or on a tile of the fleet page."""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw

from control.chart.areas import areas
from control.chart.geodesy import densify_line
from control.chart.land import on_land
from control.chart.relief import DANGER, relief
from control.chart.schemes import lanes, scheme_water
from twin.units import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from control.chart.waters import Waters

PAGE_DEPTH_M = 20  # the fleet page is for all ships, so it shades one depth
COLOURS = {
    "shallow": "#1f8a8059",
    "reef": "#5c7a1e80",
    "scheme": "#b0308f1c",
    "ice": "#8f9bb050",
    "lane": "#b0308f",
    "eca": "#2b8a3e",
    "risk": "#d9730d",
    "closed": "#c1121f",
    "land": "#e9e2d0",
}
LABELS = {
    "lane": "Traffic lane",
    "eca": "Emission control area",
    "risk": "War or piracy risk",
    "closed": "Keep out",
}
NIGHT_OPACITY = 0.45
TILE_PIXELS, MAP_PIXELS = 512, 900
ARROWS_FROM_ZOOM, ARROWS_WITHIN_DEG = 6, 25.0
OUTLINE_STEP_DEG = 0.1


class ChartLine(NamedTuple):
    """A traffic lane or the outline of an area, as points to draw."""

    kind: str  # a key of `LABELS`
    lat: Floats
    lon: Floats


def draw_chart(axes: Axes, waters: Waters, land: bool = False) -> None:
    """Draws the chart for these waters within the axes' limits, with a label for each layer seen.

    x is the longitude, and may exceed 180. The land is drawn too if `land`.
    """
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    steps = (np.arange(MAP_PIXELS) + 0.5) / MAP_PIXELS
    lat, lon = (
        (north - steps * (north - south)).clip(-90, 90)[:, None],
        west + steps * (east - west),
    )
    layers = _shaded(lat, lon, waters.needed_depth_m) | {"ice": waters.ice.holds(lat, lon)}
    image = _painted(layers | {"land": on_land(lat, lon)} if land else layers)
    frame = (west, east, south, north)
    axes.imshow(image, extent=frame, aspect=axes.get_aspect(), zorder=1.1, interpolation="nearest")
    titles = {"shallow": f"Under {waters.needed_depth_m:g} m", "reef": "Reefs", "ice": "Ice"}
    for kind, title in titles.items():
        if (layers[kind] & ~on_land(lat, lon)).any():
            axes.fill([], [], color=COLOURS[kind], label=title)

    unlabelled = dict(LABELS)
    for kind, lats, lons in _lines(waters):
        for turns in (-360, 0, 360):
            x = lons + turns
            if not ((x > west) & (x < east) & (lats > south) & (lats < north)).any():
                continue
            style = "-" if kind in ("lane", "closed") else "--"
            label = unlabelled.pop(kind, None)
            axes.plot(x, lats, style, color=COLOURS[kind], lw=0.8, zorder=1.15, label=label)
            if kind == "lane" and east - west < ARROWS_WITHIN_DEG:
                arrow = {"arrowstyle": "->", "color": COLOURS[kind], "shrinkA": 0, "shrinkB": 0}
                axes.annotate("", (x[-1], lats[-1]), (x[-2], lats[-2]), arrowprops=arrow)
    axes.set(xlim=(west, east), ylim=(south, north))


def chart_tile(theme: str, zoom: int, x: int, y: int) -> bytes:
    """A Web Mercator tile of shallows, lanes and areas as PNG, to lie under the land."""
    span = TILE_PIXELS * 2**zoom
    steps = np.arange(TILE_PIXELS) + 0.5
    lat = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * (y * TILE_PIXELS + steps) / span))))
    lon = (x * TILE_PIXELS + steps) / span * 360 - 180
    image = Image.fromarray(_painted(_shaded(lat[:, None], lon, PAGE_DEPTH_M)))
    pen = ImageDraw.Draw(image)
    for kind, lats, lons in _lines():
        down = (1 - np.arcsinh(np.tan(np.radians(lats.clip(-86, 86)))) / np.pi) / 2
        for turns in (-360, 0, 360):
            at = ((lons + turns + 180) / 360 + 1j * down) * span - complex(x, y) * TILE_PIXELS
            if min(at.real.max(), at.imag.max()) < -20 or max(at.real.min(), at.imag.min()) > 540:
                continue
            if kind == "lane" and zoom >= ARROWS_FROM_ZOOM:
                back = 14 * np.exp(1j * (np.angle(at[-2] - at[-1]) + np.array([0.4, -0.4])))
                at = np.append(at, at[-1] + np.array([back[0], 0, back[1]]))
            pen.line(np.column_stack([at.real, at.imag]).ravel().tolist(), COLOURS[kind] + "b0", 2)
    if theme == "night":
        image.putalpha(image.getchannel("A").point(lambda alpha: int(alpha * NIGHT_OPACITY)))
    file = io.BytesIO()
    image.save(file, "png", compress_level=3)
    return file.getvalue()


def _shaded(lat: Floats, lon: Floats, depth_m: float) -> dict[str, NDArray[np.bool_]]:
    found_m = relief(None).at(lat, lon)
    return {
        "scheme": scheme_water().holds(lat, lon),
        "shallow": found_m < depth_m,
        "reef": found_m == DANGER,
    }


def _painted(layers: dict[str, NDArray[np.bool_]]) -> NDArray[np.uint8]:
    image = np.zeros((*layers["reef"].shape, 4), np.uint8)
    for kind, inside in layers.items():
        image[inside] = ImageColor.getcolor(COLOURS[kind], "RGBA")
    return image


def _lines(waters: Waters | None = None) -> Iterator[ChartLine]:
    for lane in lanes():
        yield ChartLine("lane", *densify_line(lane.track, 10.0))
    named = waters.areas if waters else areas().values()
    outlines = [(area.kind, polygon) for area in named for polygon in area.polygons]
    if waters:
        outlines += [("closed", polygon) for polygon in waters.closed_areas]
    for kind, polygon in outlines:
        for ring in polygon:  # its sides are straight in latitude and longitude
            lon, lat = np.transpose(ring)
            along = np.append(0, np.cumsum(np.hypot(np.diff(lat), np.diff(lon))))
            at = np.union1d(along, np.arange(0, along[-1], max(OUTLINE_STEP_DEG, along[-1] / 2000)))
            yield ChartLine(kind, np.interp(at, along, lat), np.interp(at, along, lon))
