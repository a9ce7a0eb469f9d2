import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

from twin.design.particulars import Particulars
from twin.prior import Prior, prior_performance
from twin.sea import wind_sea
from twin.sea.conditions import Conditions

CALM = Conditions(*[0.0] * len(Conditions._fields))
TRIAL_KW = {12.0: 2790, 13.5: 4384, 14.5: 5747}


def test_the_file_s_curves_override_the_estimates(bulker):
    given = prior_performance(bulker)
    assert given.speed_kn(list(TRIAL_KW.values()), CALM, 0) == pytest.approx([*TRIAL_KW], abs=0.03)
    assert given.fuel_kg_h(0.75 * 5850) == pytest.approx(0.170 * 0.75 * 5850, rel=0.005)


def test_the_first_block_alone_comes_near_the_trials(bulker):
    rough = prior_performance(replace(bulker, speed_power=(), sfoc=()))
    assert rough.speed_kn(list(TRIAL_KW.values()), CALM, 0) == pytest.approx([*TRIAL_KW], rel=0.06)


def test_the_file_overrides_each_estimated_particular(bulker):
    estimates = Particulars.of(bulker)._asdict()
    del estimates["wind_coefficients"]
    for name, estimate in estimates.items():
        assert (
            getattr(Particulars.of(replace(bulker, **{name: estimate / 2})), name) == estimate / 2
        )


def test_a_ship_outside_the_formulas_ranges_is_told_so(bulker):
    launch = replace(bulker, length_m=20, beam_m=6, design_draught_m=1, service_speed_kn=25)
    assert Prior(bulker).notes == ()
    assert all(cause in " ".join(Prior(launch).notes) for cause in ("Froude", "wave formula"))


def test_speed_in_a_seaway_is_near_that_of_marjanovic_s_simulator(data, bulker):
    """The prior's easing in high seas was shaped on this table, so this is no independent check."""
    table = pd.read_csv(data / "reference/bulk_carrier_attainable_speed.csv").dropna()
    wind_ms, angle = np.sqrt(table.hs_m / 0.0246), np.radians(table.encounter_deg)
    periods_s = list(map(wind_sea.peak_period_s, table.hs_m.astype(float), wind_ms))
    wind = -wind_ms * np.sin(angle), -wind_ms * np.cos(angle)
    seas = Conditions(*wind, table.hs_m, table.encounter_deg, periods_s, 0, 0, 1)
    found_kn = prior_performance(bulker).speed_kn(table.calm_speed_kn.map(TRIAL_KW), seas, 0)
    errors_kn = (found_kn - table.attained_speed_kn).abs()
    assert errors_kn[table.hs_m <= 7].mean() < 0.7
    assert errors_kn[(table.hs_m <= 8) & (table.encounter_deg <= 45)].mean() < 0.5
