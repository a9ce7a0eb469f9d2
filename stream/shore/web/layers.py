"""What the map is drawn from: land from the mask, waves from the forecast, tracks and plans."""

import io
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from PIL import Image

from control.advice import Advice
from control.chart.geodesy import between, wrap_deg
from control.chart.land import on_land
from twin.sea.sea import Sea
from twin.units import Floats

MAX_ZOOM = 11
TILE_PIXELS = 512  # shown at half that, which smooths the coast
WAVE_PIXELS = 320
MERCATOR_LIMIT_DEG = 85.05

MIN_COVER = 0.45  # of a forecast at a point. Waves that are estimated from its wind have just more
NO_FORECAST = {"day": "5c6c7850", "night": "7f808040"}
_HATCH_PIXELS = 6

# Land and coast.
LAND = {"day": ("e8e1cd", "a0977e"), "night": ("1c1d1a", "4a483c")}
# Wave height in metres, and RGBA. A slight sea is clear, so that only weather draws the eye.
WAVE_SCALE_M = (0, 1.5, 3, 4.5, 6, 8, 11)
WAVES = {
    "day": ("9fcbe400", "9fcbe440", "63aed2b0", "efdc84d8", "f0a04be0", "d1495be0", "7a2a6be0"),
    "night": ("10304600", "10304650", "14486090", "5d5a28a0", "7a4a1cb0", "7d2630c0", "54204ed0"),
}


class MapBounds(NamedTuple):
    """The edges of a map in degrees. `east` may exceed 180."""

    west: float
    south: float
    east: float
    north: float

    def holds(self, lat: float, lon: float) -> bool:
        """Whether the point lies within the edges, also across the date line."""
        return self.south <= lat <= self.north and (lon - self.west) % 360 <= self.east - self.west


def _lat_of(mercator: Floats) -> Floats:
    return np.degrees(np.arctan(np.sinh(mercator)))


def _png(image: Image.Image, **options: object) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "png", compress_level=3, **options)
    return buffer.getvalue()


@lru_cache(maxsize=2048)
def land_tile(theme: str, zoom: int, x: int, y: int) -> bytes:
    """A Web Mercator tile, clear over the sea."""
    across = (np.arange(-1, TILE_PIXELS + 1) + 0.5) / TILE_PIXELS  # a pixel over, for the coast
    lon = wrap_deg((x + across) / 2**zoom * 360 - 180)
    lat = _lat_of(np.pi * (1 - 2 * (y + across) / 2**zoom))
    land = on_land(lat[:, None], np.asarray(lon)[None, :])
    inland = land[:-2, 1:-1] & land[2:, 1:-1] & land[1:-1, :-2] & land[1:-1, 2:]
    image = Image.fromarray((land[1:-1, 1:-1] * (2 - inland)).astype(np.uint8))
    image.putpalette(bytes.fromhex("000000" + "".join(LAND[theme])))
    return _png(image, transparency=0)


def wave_image(sea: Sea, theme: str, box: MapBounds, time_s: float) -> bytes:
    """Significant wave height over `box` on a Mercator chart, hatched where nothing is forecast."""
    share = (np.arange(WAVE_PIXELS) + 0.5) / WAVE_PIXELS
    edges = np.clip([box.north, box.south], -MERCATOR_LIMIT_DEG, MERCATOR_LIMIT_DEG)
    top, bottom = np.arcsinh(np.tan(np.radians(edges)))
    lat = _lat_of(top + share * (bottom - top))
    lon = np.asarray(wrap_deg(box.west + share * (box.east - box.west)))
    conditions = sea.at(lat[:, None], lon[None, :], time_s)
    colours = np.array([list(bytes.fromhex(colour)) for colour in WAVES[theme]])
    rgba = np.dstack([np.interp(conditions.wave_height_m, WAVE_SCALE_M, c) for c in colours.T])
    unknown = conditions.cover < MIN_COVER
    stripes = np.add.outer(*[np.arange(WAVE_PIXELS)] * 2) % _HATCH_PIXELS == 0
    rgba[unknown] = 0
    rgba[unknown & stripes] = list(bytes.fromhex(NO_FORECAST[theme]))
    return _png(Image.fromarray(rgba.astype(np.uint8)))


def planned_at(advice: Advice, time_s: float) -> tuple[float, float] | None:
    """The latitude and longitude on the plan's great circles at a time. It ends at the arrival."""
    route = advice.route
    if len(route) < 2:
        return None
    place = np.interp(time_s, [point.time.timestamp() for point in route], range(len(route)))
    leg = min(int(place), len(route) - 2)
    start, end = route[leg : leg + 2]
    lat, lon = between(start.lat, start.lon, end.lat, end.lon, place - leg)
    return round(float(lat), 4), round(float(lon), 4)
