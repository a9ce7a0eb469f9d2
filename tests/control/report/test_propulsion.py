import numpy as np
import pytest

from control.report.propulsion import mode_for, within_ends
from twin.performance import Modes

POWER_KW = np.linspace(0, 800, 9)
# The two burn the same at 400 kW.
MODES = Modes(POWER_KW, 20 + 0.2 * POWER_KW, 0.25 * POWER_KW)
CHEAP_MOTORS = Modes(POWER_KW, 0.3 * POWER_KW, 0.2 * POWER_KW)


@pytest.mark.parametrize(
    ("modes", "power_kw", "held", "mode"),
    [
        (MODES, 390, None, "electric"),
        (MODES, 410, None, "mechanical"),
        (MODES, 380, "mechanical", "mechanical"),  # a trifle
        (MODES, 420, "electric", "electric"),
        (MODES, 300, "mechanical", "electric"),
        (MODES, 550, "electric", "mechanical"),
        (CHEAP_MOTORS, 801, "electric", "mechanical"),
        (CHEAP_MOTORS, 795, "electric", "electric"),
        (CHEAP_MOTORS, 795, "mechanical", "mechanical"),  # it would have to be undone at once
    ],
)
def test_the_mode_burns_least_within_the_motors_limit_and_does_not_fidget(
    modes, power_kw, held, mode
):
    assert mode_for(modes, power_kw, held) == mode


@pytest.mark.parametrize(
    ("share", "power_kw", "allowed"),
    [(0.9, 700, 0.9), (0.9, 1000, 0.7), (0.1, 1000, 0.3), (0.9, 1500, 0.5), (0.9, None, 0.9)],
)
def test_neither_end_is_asked_for_more_than_it_has(share, power_kw, allowed):
    assert within_ends(share, power_kw, 700) == allowed
