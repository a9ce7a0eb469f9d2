"""The ship's trusted position. One that jumps is doubted until others bear it out."""

import math

from msgspec import Struct
from msgspec.structs import replace

from twin.signals.window import SensorSummary, Window
from twin.state import WINDOW_S
from twin.units import HOUR_S

GPS_SLACK_NM = 1.5  # some logs give positions in whole minutes
LONGEST_RUN_S = 1.5 * HOUR_S  # that is taken to have been sailed straight
WITNESSES = 3
WITNESS_FOR_S = 600.0


class Position(Struct, gc=False):
    time_s: float
    lat: float
    lon: float
    since_s: float  # when the unbroken run of positions that ends here began
    n: int = 1

    def distance_nm(self, lat: float, lon: float) -> float:
        north, east = math.radians(lat - self.lat), math.radians(lon - self.lon)
        across = math.cos(math.radians(lat)) * math.cos(math.radians(self.lat))
        chord = math.sin(north / 2) ** 2 + across * math.sin(east / 2) ** 2
        return 120 * math.degrees(math.asin(math.sqrt(min(chord, 1.0))))

    def course_deg(self, lat: float, lon: float) -> float:
        east = ((lon - self.lon + 180) % 360 - 180) * math.cos(math.radians(lat))
        return math.degrees(math.atan2(east, lat - self.lat)) % 360

    def follow(self, time_s: float, lat: float, lon: float, top_kn: float) -> bool:
        """Moves on to the new position, if a ship could have."""
        reach_nm = GPS_SLACK_NM + top_kn * (time_s - self.time_s) / HOUR_S
        near = 60 * (abs(lat - self.lat) + abs(lon - self.lon)) <= reach_nm
        if not near and self.distance_nm(lat, lon) > reach_nm:
            return False
        self.time_s, self.lat, self.lon, self.n = time_s, lat, lon, self.n + 1
        return True


class Track(Struct):
    trusted: Position | None = None
    doubted: Position | None = None
    fault: str | None = None
    mark: Position | None = None  # where the ship was when the last window closed

    def read(self, time_s: float, lat: float, lon: float, top_kn: float) -> None:
        # Receivers with no fix report 0, 0.
        if not (-90 <= lat <= 90 and -180 <= lon <= 360) or lat == lon == 0:
            self.fault = f"read {lat:g}, {lon:g}"
            return
        if lon > 180:
            lon -= 360
        trusted, doubted = self.trusted, self.doubted
        if trusted is None:
            self.trusted = Position(time_s, lat, lon, time_s)
        elif time_s <= max(trusted.time_s, doubted.time_s if doubted else -math.inf):
            pass  # a late position never moves the ship backwards
        elif trusted.follow(time_s, lat, lon, top_kn):
            self.doubted = None
        else:
            if doubted is None or not doubted.follow(time_s, lat, lon, top_kn):
                doubted = self.doubted = Position(time_s, lat, lon, time_s)
            self.fault = f"jumped {trusted.distance_nm(lat, lon):.0f} nm"
            lasting = doubted.n >= WITNESSES and time_s - doubted.since_s >= WITNESS_FOR_S
            if lasting or doubted.n > trusted.n:
                self.trusted, self.doubted = doubted, None

    def describe(self, window: Window) -> set[str]:
        """Adds any fault to the window, and the speed and course of a ship that reports none.

        Returns the name of the position's sensor, if it gave a good reading.
        """
        if self.fault:
            window.faults["position"], self.fault = self.fault, None
        mark, here = self.mark, self.trusted
        if here is None or (mark and here.time_s == mark.time_s):
            return set()
        self.mark = replace(here)
        run_s = here.time_s - mark.time_s if mark and mark.since_s == here.since_s else 0.0
        if mark and WINDOW_S / 2 <= run_s <= LONGEST_RUN_S and window.period is None:
            run_nm = mark.distance_nm(here.lat, here.lon)
            if window.speed_kn is None:
                speed_kn = window.means["sog_kn"] = run_nm * HOUR_S / run_s
                window.readings["sog_kn"] = SensorSummary(speed_kn, 0.0, *window.span, 1)
            if run_nm > GPS_SLACK_NM / 5:
                window.means.setdefault("cog_deg", mark.course_deg(here.lat, here.lon))
        return {"position"}

    def rewind(self, time_s: float) -> None:
        self.doubted = self.mark = None
        if self.trusted is not None and self.trusted.time_s >= time_s:
            self.trusted.time_s, self.trusted.n = time_s - 1e-3, 0
