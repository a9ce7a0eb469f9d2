"""Checks of an advice, shared by the controller's tests."""

import msgspec
import numpy as np

from control.advice import Advice
from control.chart.geodesy import densify, distance_nm
from tests.control.seas import (
    powers,
    track,
)


def assert_usable(advice, request):
    ship, goal = request.ship, request.order.destination
    # NaN would be written as null, which the type refuses.
    assert msgspec.json.decode(msgspec.json.encode(advice), type=Advice) == advice
    assert ship.min_power_kw <= powers(advice).min() <= powers(advice).max() <= ship.max_power_kw
    assert advice.power_kw == advice.route[0].power_kw
    assert 0 <= advice.heading_deg < 360
    assert advice.as_of <= advice.eta.p05 <= advice.eta.p50 <= advice.eta.p95
    assert 0 < advice.fuel_to_go_t.p05 <= advice.fuel_to_go_t.p50 <= advice.fuel_to_go_t.p95
    lat, lon = track(advice)
    assert distance_nm(lat[0], lon[0], request.fix.lat, request.fix.lon) < 0.01
    assert distance_nm(lat[-1], lon[-1], goal.lat, goal.lon) < 0.01
    times = [point.time for point in advice.route]
    assert times == sorted(times)
    assert advice.reasons


def highest_sea_m(advice, sea):
    """Along the published route and timetable, every mile."""
    lat, lon = track(advice)
    along_nm = np.append(0, np.cumsum(distance_nm(lat[:-1], lon[:-1], lat[1:], lon[1:])))
    lat, lon = densify(lat, lon, 1.0)
    run_nm = np.append(0, np.cumsum(distance_nm(lat[:-1], lon[:-1], lat[1:], lon[1:])))
    times_s = np.interp(run_nm, along_nm, [point.time.timestamp() for point in advice.route])
    return sea.at(lat, lon, times_s).wave_height_m.max()
