"""The risk of the limits, against sampling the errors that it is an expectation over."""

import numpy as np
import pytest

from control.model.risk import ForecastError, exceedance, risk
from control.model.seakeeping import SECTOR_ENDS_DEG

LIMITS_M = np.array([9, 8, 6.5, 6.5, 8.5])
SCALE, VEER_DEG = 0.04, 5.0


def by_sector(height_m, off_bow_deg, binding):
    error = ForecastError(SCALE, VEER_DEG, binding)
    return risk(height_m, LIMITS_M, error, SECTOR_ENDS_DEG, off_bow_deg)


@pytest.mark.parametrize(
    ("height_m", "off_bow_deg"), [(6.2, 90), (6.5, 90), (7.4, 52), (7.4, 60), (8, 158), (9.5, 10)]
)
def test_it_is_the_mean_excess_over_seas_drawn_from_the_forecasts_error(height_m, off_bow_deg):
    errors = np.random.default_rng(0).logistic(size=(2, 400_000))
    limit_m = LIMITS_M[np.searchsorted(SECTOR_ENDS_DEG, off_bow_deg + VEER_DEG * errors[0])]
    drawn = np.maximum(height_m / limit_m - 1 + SCALE * errors[1], 0).mean() / SCALE
    assert by_sector(height_m, off_bow_deg, binding=0) == pytest.approx(drawn, rel=0.02)


def test_the_steep_term_counts_only_where_the_forecast_itself_is_at_a_limit():
    def steep(height_m, off_bow_deg):
        return by_sector(height_m, off_bow_deg, 1) - by_sector(height_m, off_bow_deg, 0)

    assert steep(6.2, 90) < 0.01 and steep(7, 45) < 0.01
    assert steep(6.5, 90) > 2 and steep(7, 62) > 10


def test_it_never_falls_as_the_sea_rises():
    risks = by_sector(np.linspace(0, 14, 1500), np.arange(0, 181, 5)[:, None], 0.4)
    assert risks.min() > 0
    assert np.diff(risks).min() >= 0


def test_the_softplus_of_the_exceedance_is_the_risk():
    risks = np.geomspace(1e-6, 300, 50)
    assert np.logaddexp(0, exceedance(risks)) == pytest.approx(risks)
