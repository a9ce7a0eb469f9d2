"""A chart of the waves, the wind and the land, and tracks to draw on it."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from control.chart.land import on_land
from twin.sea.sea import Sea
from twin.units import KNOT_MS, Floats, utc

WIDTH_IN = 9.0
LAND, COAST, NO_FORECAST, INK = "#e9e2d0", "#8d8672", "#e4e7ea", "#27323c"
WAVES = LinearSegmentedColormap.from_list(
    "waves", ["#f2f8fb", "#bfe0ee", "#7fbfd8", "#f3e08a", "#f0a04b", "#d1495b", "#7a2a6b"]
)
MIN_MARGIN_DEG = 1.5
MIN_SCALE_TOP_M = 6.0  # of the colour scale, so that a slight sea never looks like a storm
_LAND_PIXELS, _SEA_PIXELS, _ARROWS = 900, 220, 22  # across


def sea_map(sea: Sea, time_s: float, lats: ArrayLike, lons: ArrayLike) -> tuple[Figure, Axes]:
    """A map of the weather at `time_s` around these points. Past the date line, x exceeds 180."""
    west, east, south, north = _frame(np.ravel(lats), np.ravel(lons))
    stretch = 1 / np.cos(np.radians(np.clip((south + north) / 2, -70, 70)))
    height = (north - south) * stretch / (east - west)
    figure = Figure(figsize=(WIDTH_IN, 0.84 * WIDTH_IN * height + 0.7), layout="compressed")
    axes = figure.add_subplot(facecolor=NO_FORECAST)

    def mesh(across: int) -> tuple[Floats, Floats]:
        x, y = ((np.arange(n) + 0.5) / n for n in (across, max(int(across * height), 2)))
        lon, lat = np.meshgrid(west + x * (east - west), south + y * (north - south))
        return lat, lon

    frame: dict[str, Any] = {"extent": (west, east, south, north), "origin": "lower"}
    lat, lon = mesh(_SEA_PIXELS)
    conditions = sea.at(lat, lon, time_s)
    stated = sea.stated(lat, lon, time_s)
    forecast = np.isfinite(stated["wave_height_m"])
    waves_m, label = np.where(forecast, conditions.wave_height_m, np.nan), "Wave height (m)"
    if not forecast.any():
        waves_m = np.where(np.isfinite(stated["wind_u_ms"]), conditions.wave_height_m, np.nan)
        label = "Wave height, estimated from the wind (m)"
    shades, top = waves_m, max(np.ceil(np.nanmax(waves_m, initial=0)), MIN_SCALE_TOP_M)
    currents_only = np.isnan(waves_m).all() and np.isfinite(stated["current_u_ms"]).any()
    if currents_only:
        shades = np.hypot(stated["current_u_ms"], stated["current_v_ms"]) / KNOT_MS
        label, top = "Current (kn)", max(np.ceil(np.nanmax(shades)), 1)
    image = axes.imshow(shades, cmap=WAVES, vmin=0, vmax=top, interpolation="bilinear", **frame)
    if np.isfinite(shades).any():
        figure.colorbar(image, label=label, pad=0.015, aspect=28).outline.set_visible(False)

    lat, lon = mesh(_LAND_PIXELS)
    land = on_land(lat, (lon + 180) % 360 - 180)
    if land.any():
        axes.contourf(lon, lat, land, levels=[0.5, 1.5], colors=[LAND], zorder=1.2)
        axes.contour(lon, lat, land, levels=[0.5], colors=COAST, linewidths=0.4, zorder=1.3)

    lat, lon = mesh(_ARROWS)
    stated = sea.stated(lat, lon, time_s)
    u, v = stated["wind_u_ms"] / KNOT_MS, stated["wind_v_ms"] / KNOT_MS
    shown = np.isfinite(u + v) & ~on_land(lat, (lon + 180) % 360 - 180)
    if shown.any():
        axes.barbs(
            *(array[shown] for array in (lon, lat, u, v)),
            flip_barb=lat[shown] < 0,
            length=4.8,
            linewidth=0.5,
            color=INK,
            alpha=0.65,
            zorder=1.5,
        )
        axes.set_title("Wind barbs in knots", loc="right", fontsize=8, color=INK)

    axes.set(xlim=(west, east), ylim=(south, north), aspect=stretch)
    axes.set_title(f"{utc(time_s):%d %b %Y, %H:%M} UTC", loc="left", fontsize=10)
    for axis, letters in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 3, 5, 6, 10]))
        axis.set_major_formatter(partial(_label, letters))
    axes.tick_params(labelsize=8, color=COAST)
    axes.grid(color=INK, alpha=0.12, linewidth=0.5)
    axes.spines[:].set_color(COAST)
    return figure, axes


def draw_track(axes: Axes, lats: ArrayLike, lons: ArrayLike, **style: Any) -> Line2D:
    """Draws on a `sea_map`, in one piece across the date line. `style` is for `Axes.plot`."""
    x = np.unwrap(np.ravel(lons).astype(float), period=360)
    if x.size:
        x += 360 * np.round((np.mean(axes.get_xlim()) - (x.min() + x.max()) / 2) / 360)
    return axes.plot(x, np.ravel(lats), scalex=False, scaley=False, **{"zorder": 3, **style})[0]


def _frame(lats: Floats, lons: Floats) -> tuple[float, float, float, float]:
    """The west, east, south and north edges of a map that holds the points and fits a page."""
    circle = np.sort(lons % 360)
    gaps = np.diff(circle, prepend=circle[-1] - 360)
    wide, tall = 360 - gaps.max(), np.ptp(lats)
    middle_lon = (circle[gaps.argmax()] + wide / 2 + 180) % 360 - 180 if wide < 340 else 0.0
    middle_lat = (lats.min() + lats.max()) / 2
    squeeze = np.cos(np.radians(np.clip(middle_lat, -70, 70)))
    margin = max(0.08 * max(wide * squeeze, tall), MIN_MARGIN_DEG)
    wide, tall = wide + 2 * margin / squeeze, tall + 2 * margin
    wide, tall = min(max(wide, 1.15 * tall / squeeze), 360), max(tall, 0.5 * wide * squeeze)
    south, north = max(middle_lat - tall / 2, -90), min(middle_lat + tall / 2, 90)
    return middle_lon - wide / 2, middle_lon + wide / 2, south, north


def _label(letters: str, degrees: float, _: int) -> str:
    degrees = round((degrees + 180) % 360 - 180, 6)
    return f"{abs(degrees):g}°{letters[int(degrees < 0)] if degrees % 180 else ''}"
