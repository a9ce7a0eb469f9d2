"""The ship's track: which of the reported positions she can really have been at.

A position that she could not have reached is an outlier. If more follow it, the track jumps there,
and is unconfirmed until it has lasted as long as the track before it. Whichever of the two proves
false is reported, so that the progress made on it can be undone.
"""

import math

from msgspec import Struct
from msgspec.structs import replace

from twin.signals.window import MAX_GAP_S, SensorSummary, Window
from twin.state import WINDOW_S
from twin.units import DAY_S, HOUR_S

GPS_SLACK_NM = 1.5  # some logs give positions in whole minutes
JUMP_FIXES, JUMP_AFTER_S = 3, 600.0  # outliers that agree, and for how long, before a jump
CONFIRMED_AFTER_S = 3 * HOUR_S  # at the latest, since the ship has no advice meanwhile
RETURN_WITHIN_S = 2 * DAY_S  # after which the track before a jump is forgotten
CONTINUOUS_S = 1200.0  # after a longer gap, a position rests on reach alone
# Two tracks that take turns so often, and for so long, come from two sources.
RIVAL_TURNS, RIVAL_FOR_S = 4, 1800.0
_RIVAL_SILENT_S, _RIVAL_SILENT_FIXES = 1.5 * HOUR_S, 3


class TrackSegment(Struct, gc=False):
    """An unbroken run of positions: its newest, and when it began."""

    time_s: float
    lat: float
    lon: float
    since_s: float  # when the run began
    n: int = 1
    continuous_since_s: float = -math.inf  # when the last gap in it ended

    @property
    def continuous_s(self) -> float:
        """The seconds since the run began, or since its last gap of over 20 minutes."""
        return self.time_s - max(self.since_s, self.continuous_since_s)

    def distance_nm(self, lat: float, lon: float) -> float:
        """The great-circle distance from the newest position to this one."""
        north, east = math.radians(lat - self.lat), math.radians(lon - self.lon)
        across = math.cos(math.radians(lat)) * math.cos(math.radians(self.lat))
        chord = math.sin(north / 2) ** 2 + across * math.sin(east / 2) ** 2
        return 120 * math.degrees(math.asin(math.sqrt(min(chord, 1.0))))

    def course_deg(self, lat: float, lon: float) -> float:
        """The approximate true course from the newest position to this nearby one."""
        east = ((lon - self.lon + 180) % 360 - 180) * math.cos(math.radians(lat))
        return math.degrees(math.atan2(east, lat - self.lat)) % 360

    def reaches(self, time_s: float, lat: float, lon: float, top_kn: float) -> bool:
        """Whether one ship could be here, and there at `time_s`."""
        reach_nm = GPS_SLACK_NM + top_kn * abs(time_s - self.time_s) / HOUR_S
        near = 60 * (abs(lat - self.lat) + abs(lon - self.lon)) <= reach_nm
        return near or self.distance_nm(lat, lon) <= reach_nm

    def move(self, time_s: float, lat: float, lon: float) -> None:
        """Makes this the run's newest position."""
        if time_s - self.time_s > CONTINUOUS_S:
            self.continuous_since_s = time_s
        self.time_s, self.lat, self.lon, self.n = time_s, lat, lon, self.n + 1


class Rival(Struct):
    """A second track that is reported beside the trusted one."""

    segment: TrackSegment
    trusted_fixes: int  # how many the trusted track had when this one last spoke
    turns: int = 1


class Track(Struct, rename={"outlier": "doubted"}):
    """The trusted position, and the evidence against it."""

    trusted: TrackSegment | None = None
    outlier: TrackSegment | None = None
    fault: str | None = None
    mark: TrackSegment | None = None  # where the ship was when the last window closed
    former: TrackSegment | None = None  # where the track ended before it jumped
    confirmed: bool = True
    false_since_s: float | None = None  # the positions from then until the jump were false
    rival: Rival | None = None

    @property
    def rival_nm(self) -> float | None:
        """How far off a second track is, if one has been reported in turn with this one."""
        rival, here = self.rival, self.trusted
        if rival is None or here is None or rival.turns < RIVAL_TURNS:
            return None
        lasting = rival.segment.time_s - rival.segment.since_s >= RIVAL_FOR_S
        return here.distance_nm(rival.segment.lat, rival.segment.lon) if lasting else None

    def read(self, time_s: float, lat: float, lon: float, top_kn: float) -> None:
        """Takes a reported position. `top_kn` is a speed that the ship can't exceed."""
        # Receivers with no fix report 0, 0.
        if not (-90 <= lat <= 90 and -180 <= lon <= 360) or lat == lon == 0:
            self.fault = f"read {lat:g}, {lon:g}"
            return
        fix = time_s, lat, lon - 360 * (lon > 180)
        trusted, outlier = self.trusted, self.outlier
        if trusted is None:
            self.trusted = TrackSegment(*fix, time_s)
            return
        late = time_s <= max(trusted.time_s, outlier.time_s if outlier else -math.inf)
        if not trusted.reaches(*fix, top_kn):
            self._note_rival(trusted, fix, top_kn)
            if not late:
                self._note_outlier(trusted, fix, top_kn)
        elif not late:
            trusted.move(*fix)
            self.outlier = None
            if self.former or self.rival:
                self._review(trusted, top_kn)

    def _note_outlier(
        self, trusted: TrackSegment, fix: tuple[float, float, float], top_kn: float
    ) -> None:
        outlier, former = self.outlier, self.former
        if outlier and outlier.reaches(*fix, top_kn):
            outlier.move(*fix)
        else:
            outlier = self.outlier = TrackSegment(*fix, fix[0])
        self.fault = f"jumped {trusted.distance_nm(*fix[1:]):.0f} nm"
        lasting = outlier.n >= JUMP_FIXES and fix[0] - outlier.since_s >= JUMP_AFTER_S
        if not lasting and outlier.n <= trusted.n:
            return
        self.trusted, self.outlier = outlier, None
        if self.rival:
            self.rival.segment, self.rival.trusted_fixes = replace(trusted), outlier.n
        if former and former.reaches(*fix, top_kn):
            self._report_false(trusted.since_s)
            outlier.since_s, outlier.n = former.since_s, former.n + outlier.n
            self.former, self.confirmed = None, True
        else:
            self.former, self.confirmed = trusted if self.confirmed else former, False
            self._review(outlier, top_kn)

    def _review(self, trusted: TrackSegment, top_kn: float) -> None:
        """Confirms a jump that has lasted, and forgets the tracks that have not come back."""
        former, rival = self.former, self.rival
        if former and not self.confirmed:
            lasted_s = trusted.time_s - trusted.since_s
            if lasted_s > former.continuous_s:
                self._report_false(former.time_s - former.continuous_s)
            self.confirmed = lasted_s > min(former.continuous_s, CONFIRMED_AFTER_S)
            self.confirmed |= former.reaches(trusted.time_s, trusted.lat, trusted.lon, top_kn)
        if former and trusted.time_s - trusted.since_s > RETURN_WITHIN_S:
            self.former = None
        if (
            rival
            and trusted.time_s - rival.segment.time_s > _RIVAL_SILENT_S
            and trusted.n - rival.trusted_fixes >= _RIVAL_SILENT_FIXES
        ):
            self.rival = None

    def _report_false(self, since_s: float) -> None:
        earlier_s = math.inf if self.false_since_s is None else self.false_since_s
        self.false_since_s = min(earlier_s, since_s)

    def _note_rival(
        self, trusted: TrackSegment, fix: tuple[float, float, float], top_kn: float
    ) -> None:
        rival = self.rival
        if rival is None or not rival.segment.reaches(*fix, top_kn):
            self.rival = Rival(TrackSegment(*fix, fix[0]), trusted.n)
        elif fix[0] > rival.segment.time_s:
            rival.segment.move(*fix)
            rival.turns += trusted.n != rival.trusted_fixes
            rival.trusted_fixes = trusted.n

    def describe(self, window: Window) -> set[str]:
        """Adds any fault to the window, and the speed and course of a ship that reports none.

        Returns the name of the position's sensor, if it gave a good reading.
        """
        if not self.confirmed:
            self.fault = self.fault or "jumped further than the ship can sail"
        if self.fault:
            window.faults["position"], self.fault = self.fault, None
        mark, here = self.mark, self.trusted
        if here is None or (mark and here.time_s == mark.time_s):
            return set()
        self.mark = replace(here)
        run_s = here.time_s - mark.time_s if mark and mark.since_s == here.since_s else 0.0
        if mark and WINDOW_S / 2 <= run_s <= MAX_GAP_S and window.period is None:
            run_nm = mark.distance_nm(here.lat, here.lon)
            if window.speed_kn is None:
                speed_kn = window.means["sog_kn"] = run_nm * HOUR_S / run_s
                window.readings["sog_kn"] = SensorSummary(speed_kn, 0.0, *window.span, 1)
            if run_nm > GPS_SLACK_NM / 5:
                window.means.setdefault("cog_deg", mark.course_deg(here.lat, here.lon))
        return {"position"}

    def retract(self, start_s: float, end_s: float) -> None:
        """Forgets the whole track, if its newest position is dated in the span."""
        if self.trusted and start_s <= self.trusted.time_s < end_s:
            self.trusted = self.outlier = self.mark = self.former = self.rival = None
            self.confirmed = True

    def rewind(self, time_s: float) -> None:
        """Dates the position just before `time_s`, and lets the next one overrule it."""
        self.outlier = self.mark = self.former = self.rival = None
        self.confirmed = True
        if (here := self.trusted) and here.time_s >= time_s:
            self.trusted = TrackSegment(time_s - 1e-3, here.lat, here.lon, time_s - 1e-3, n=0)
