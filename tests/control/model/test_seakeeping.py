import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from control.model.risk import ForecastError
from control.model.seakeeping import Seakeeping
from tests.control.seas import with_limits
from twin.sea.conditions import Conditions
from twin.ship import Limits


def sea(height_m, from_deg=0.0, period_s=11.0, cover=1.0):
    return Conditions(*np.array([0, 0, height_m, from_deg, period_s, 0, 0, cover])[:, None])


def utilisation(ship, conditions, heading_deg=0.0, speed_kn=12.0):
    limits = Seakeeping.of(ship, ship.design_draught_m)
    return limits.utilisation(conditions, np.array([heading_deg]), np.array([speed_kn]))[0]


@pytest.mark.parametrize(
    ("off_bow_deg", "limit_m"),
    [(0, 9), (29, 9), (31, 8), (59, 8), (61, 6.5), (121, 6.5), (149, 6.5), (151, 8.5), (180, 8.5)],
)
@pytest.mark.parametrize("side", [1, -1])
def test_each_sector_has_the_limit_of_the_ship_file(bulker, off_bow_deg, limit_m, side):
    conditions = sea(limit_m, (350 + side * off_bow_deg) % 360)
    assert utilisation(bulker, conditions, heading_deg=350) == pytest.approx(1)


def risk(ship, conditions):
    limits = Seakeeping.of(ship, ship.design_draught_m)
    return limits.risk(conditions, np.zeros(1), np.array([12.0]), ForecastError(0.04, 4.0))[0]


@given(st.floats(0, 360), st.floats(4, 10))
def test_the_planned_risk_is_never_laxer_than_the_sectors(bulker, from_deg, height_m):
    conditions = sea(height_m, from_deg)
    assert risk(bulker, conditions) >= (utilisation(bulker, conditions) - 1) / 0.04


def test_a_lower_limit_next_door_counts_less_the_further_off_it_is(bulker):
    # 7 m is over the beam's limit, which begins at 60°, and inside the bow's 8 m.
    edge, near, far = (risk(bulker, sea(7, from_deg)) for from_deg in (59.9999, 50, 31))
    assert edge > (7 / 6.5 - 1) / 0.04
    assert edge > near > far
    assert far < np.logaddexp(0, (7 / 8 - 1) / 0.04)


def test_only_the_listed_criteria_bind(bulker):
    assert Seakeeping.of(bulker, 9.8).enforced == ("wave_height",)
    both = Seakeeping.of(with_limits(bulker, enforce=("slamming",)), 9.8)
    assert both.enforced == ("wave_height", "slamming")
    assert "green_water" in both.watched


def test_a_file_with_no_limits_gets_every_criterion_that_its_particulars_allow(bulker):
    bare = msgspec.structs.replace(bulker, limits=Limits())
    assert set(Seakeeping.of(bare, 9.8).enforced) == {
        "wave_height",
        "slamming",
        "surf_riding",
        "high_waves",
    }
    assert utilisation(bare, sea(6.5, 90)) > 1 > utilisation(bare, sea(3, 90))
    assert "roll" in Seakeeping.of(msgspec.structs.replace(bare, roll_period_s=14.0), 9.8).enforced


def test_a_light_ship_slams_sooner_and_a_deep_one_ships_more_water(bulker):
    def at(draught_m, name):
        return Seakeeping.of(bulker, draught_m).utilisation_of(
            name, sea(5), np.zeros(1), np.full(1, 12)
        )

    assert at(5, "slamming") > at(9.8, "slamming")
    assert at(5, "propeller_emergence") > at(9.8, "propeller_emergence")
    assert at(5, "green_water") < at(9.8, "green_water")


def test_the_sea_assumed_where_there_is_no_forecast_is_no_danger(bulker):
    assert utilisation(with_limits(bulker, max_wave_height_m=1.0), sea(2, cover=0)) == 0
