"""For a ship that reports seldom: where she is by now, and what she is to do until she reports."""

from collections.abc import Sequence
from itertools import pairwise

from control.advice import Advice, RoutePoint, ScheduleStep
from control.chart.geodesy import bearing_deg, destination, distance_nm
from twin.sample import Fix

# Smaller changes are left out of a schedule.
LEAST_POWER_CHANGE, LEAST_TURN_DEG = 0.02, 3.0


def reckon(route: Sequence[RoutePoint], time_s: float) -> Fix | None:
    """The dead-reckoned fix on a timed route at a POSIX time. None outside its times."""
    for start, end in pairwise(route):
        start_s, end_s = start.time.timestamp(), end.time.timestamp()
        if start_s <= time_s < end_s:
            leg = start.lat, start.lon, end.lat, end.lon
            run_nm = distance_nm(*leg) * (time_s - start_s) / (end_s - start_s)
            lat, lon = map(float, destination(start.lat, start.lon, bearing_deg(*leg), run_nm))
            heading_deg = float(bearing_deg(lat, lon, end.lat, end.lon))
            return Fix(
                time_s=time_s, lat=lat, lon=lon, heading_deg=heading_deg, power_kw=start.power_kw
            )
    return None


def schedule(advice: Advice) -> tuple[ScheduleStep, ...]:
    """The advice's own power and heading, and each change of them while it is valid."""
    if advice.power_kw is None or advice.heading_deg is None:
        return ()
    steps = [ScheduleStep(advice.as_of, advice.power_kw, advice.heading_deg)]
    for start, end in pairwise(advice.route[1:]):
        if start.time >= advice.valid_until:
            break
        course_deg = round(float(bearing_deg(start.lat, start.lon, end.lat, end.lon)), 1) % 360
        last = steps[-1]
        turn_deg = abs((course_deg - last.heading_deg + 180) % 360 - 180)
        power_change = abs(start.power_kw - last.power_kw) > LEAST_POWER_CHANGE * last.power_kw
        if power_change or turn_deg > LEAST_TURN_DEG:
            power_kw = start.power_kw if power_change else last.power_kw
            steps.append(ScheduleStep(start.time, power_kw, course_deg))
    return tuple(steps)
