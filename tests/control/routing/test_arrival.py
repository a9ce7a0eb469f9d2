"""A voyage is over when it has been sailed, and not merely when the ship is at its end."""

import msgspec
import numpy as np
import pytest

from control.advise import advise
from control.order import Position, Waypoint
from control.plan import Plan
from tests.control.seas import NOW_S, START, ask, later, weather
from twin.sample import Fix

CALM = weather()
OUT_AND_BACK = ((26.0, -40.0),)
TRIANGLE = ((26.0, -40.0), (25.5, -39.5))


def round_trip(ship, points, fixed):
    if fixed:
        terms = {"route": tuple(Waypoint(*point) for point in (START, *points, START))}
    else:
        terms = {"via": tuple(Position(*point) for point in points)}
    return ask(ship, CALM, hours=12, end=START, **terms)


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("points", [OUT_AND_BACK, TRIANGLE])
def test_a_round_trip_is_sailed_before_it_is_arrived(bulker, points, fixed):
    request, hours, here, plan, northmost = round_trip(bulker, points, fixed), 0.0, START, None, 0
    while hours < 16:
        advice, plan = advise(later(request, plan, hours, *here))
        if advice.status == "arrived":
            break
        hours += 0.1 if hours < 0.3 else 0.5
        times_s = [point.time.timestamp() for point in advice.route]
        columns = np.transpose([(point.lat, point.lon) for point in advice.route])
        here = [np.interp(NOW_S + 3600 * hours, times_s, column) for column in columns]
        northmost = max(northmost, here[0])
    assert advice.status == "arrived"
    assert 11.5 < hours < 12.6
    assert northmost > 25.9


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("heading_deg", [0.0, 180.0])
def test_a_ship_that_never_left_has_the_whole_round_trip_to_go(bulker, fixed, heading_deg):
    request = round_trip(bulker, OUT_AND_BACK, fixed)
    fix = Fix(time_s=NOW_S, lat=START[0] + 0.005, lon=START[1], heading_deg=heading_deg)
    first, plan = advise(type(request)(**vars(request) | {"fix": fix}))
    overdue, _ = advise(later(request, plan, 14, *START))
    assert [first.distance_to_go_nm, overdue.distance_to_go_nm] == pytest.approx([120] * 2, abs=1)


def test_a_plan_of_the_last_release_still_says_which_points_were_passed(bulker):
    request = round_trip(bulker, TRIANGLE, fixed=False)

    def status(passed):
        stored = msgspec.msgpack.encode({"voyage_id": "V1", "via_passed": passed, "surplus": 0.0})
        return advise(later(request, msgspec.msgpack.decode(stored, type=Plan), 13, *START))[
            0
        ].status

    assert status(TRIANGLE) == "arrived"
    assert status(TRIANGLE[:1]) != "arrived"
