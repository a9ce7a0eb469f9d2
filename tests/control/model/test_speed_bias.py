import math

import numpy as np
import pytest

from control.advise import advise
from tests.control.seas import START, ask, later, weather
from twin.units import KNOT_MS


def test_an_unknown_current_is_felt_and_not_counted_twice_once_it_is_forecast(bulker):
    request = ask(bulker, weather(), hours=50)  # 12 knots
    (advice, plan), lat = advise(request), START[0]
    for hours in range(1, 13):
        lat += (advice.speed_kn - 0.6) / 60
        advice, plan = advise(later(request, plan, hours, lat, START[1]))
    assert plan.surplus == pytest.approx(math.log(1 - 0.6 / advice.speed_kn), abs=0.005)

    foul = weather(current_u_ms=0, current_v_ms=-0.6 * KNOT_MS)
    _, plan = advise(later(request, plan, 12, lat, START[1], sea=foul))
    assert np.abs(plan.surplus) < 0.005
