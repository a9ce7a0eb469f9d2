import numpy as np
import pytest
from msgspec.structs import replace
from sklearn.ensemble import RandomForestRegressor

from benchmarks.kinds_ais import errors_pct, random_splits_pct, reports, rows_of
from benchmarks.kinds_teaching import START_S, teach
from twin.plants import speed_forest
from twin.plants.unmetered import SPEEDS
from twin.sample import Sample
from twin.twin import Twin
from twin.units import HOUR_S, utc


def ais(count, every_s=HOUR_S, start_s=START_S, **values):
    for i in range(count):
        time = utc(start_s + i * every_s)
        yield Sample(ship_id="A", time=time, **{"sog_kn": 12.0, "cog_deg": 90.0} | values)


def shuttle(count):
    """Thirteen knots out, and ten back."""
    random = np.random.default_rng(0)
    for i, report in enumerate(ais(count)):
        knots, course_deg = (13, 90) if i % 7 < 4 else (10, 270)
        course_deg += random.normal(0, 5)
        yield replace(report, sog_kn=knots * random.normal(1, 0.01), cog_deg=course_deg)


def test_the_forest_is_as_good_as_the_paper_s_on_its_data(data):
    rows = rows_of(reports(data))
    assert len(rows) == 3828
    assert random_splits_pct(rows)[0] <= 4.3
    forest_pct, mean_pct = errors_pct(*np.split(rows, [len(rows) * 3 // 4]))
    assert forest_pct < mean_pct / 3


def test_the_stored_forest_predicts_as_scikit_learn_s_does():
    random = np.random.default_rng(0)
    x = random.normal(size=(300, 4)).round(1).astype(np.float32)
    knots = (12 + x[:, 0] * x[:, 1] + random.normal(0, 0.1, 300)).astype(np.float32)
    model, y = speed_forest.fit(np.c_[x, knots]), np.log(knots.astype(float))
    sizes = {"max_leaf_nodes": speed_forest.LEAVES, "max_features": 0.6, "random_state": 0}
    theirs = RandomForestRegressor(speed_forest.TREES, **sizes).fit(x, y - np.median(y))
    ours = [speed_forest.predict_one(model, tuple(row))[0] for row in x]
    assert ours == pytest.approx(np.exp(theirs.predict(x) + np.median(y)), rel=1e-5)


def test_power_and_fuel_follow_from_the_file_s_curves_with_wide_bands(bulker):
    last = teach(Twin(bulker), ais(11))[-1].estimates
    assert last.power_kw.estimate == pytest.approx(2790, rel=0.01)
    assert last.fuel_kg_h.estimate == pytest.approx(2790 * 0.168, rel=0.02)
    assert last.fuel_kg_h.low < 0.75 * 469 and last.fuel_kg_h.high > 1.3 * 469
    auxiliaries_kg_h = 0.215 * 0.05 * 5850
    assert last.fuel_used_t.estimate == pytest.approx(9 * (469 + auxiliaries_kg_h) / 1000, rel=0.02)
    assert last.co2_t.estimate == pytest.approx(3.114 * last.fuel_used_t.estimate, rel=0.001)


def test_a_head_sea_costs_and_a_berth_or_a_gap_does_not(bulker):
    def last(*samples):
        return teach(Twin(bulker), samples)[-1].estimates

    assert last(*ais(2, wave_height_m=3, wave_from_deg=90)).power_kw.estimate > 1.2 * 2790
    assert last(*ais(2, sog_kn=0.1)).fuel_kg_h.high == 0
    assert last(*ais(5, every_s=6 * HOUR_S)).fuel_used_t.high == 0


def test_estimates_teach_nothing_and_reach_no_account(bulker):
    twin, fresh = Twin(bulker), Twin(bulker).performance()
    states = teach(twin, shuttle(150))
    assert states[-1].estimates.speed_error_pct < 1.5
    for state in states[-20:]:
        assert state.estimates.expected_sog_kn.estimate == pytest.approx(state.window.sog_kn, 0.04)
    last, after = states[-1], twin.performance()
    assert (last.fuel_used_t, last.coverage, last.year.co2_t) == (0, 0, 0)
    assert (last.hull, last.engine, last.year.cii, last.window.fuel_kg_h) == (None,) * 4
    assert after.estimated and not fresh.estimated
    assert (after.packed == fresh.packed).all() and (after.covariance == fresh.covariance).all()


def test_estimates_end_when_a_meter_reports(bulker):
    twin = Twin(bulker)
    assert teach(twin, ais(3))[-1].estimates
    metered = teach(twin, ais(3, start_s=START_S + 3 * HOUR_S, fuel_kg_h=480))
    assert metered[-1].estimates is None and not twin.performance().estimated


def test_a_twin_with_a_full_forest_is_stored_in_under_500_kb(bulker):
    twin, random = Twin(bulker), np.random.default_rng(0)
    weathered = (
        replace(each, wind_speed_ms=random.uniform(0, 20), wind_from_deg=random.uniform(0, 360))
        for each in shuttle(SPEEDS.capacity + 1)
    )
    teach(twin, weathered, refits=False)
    twin.adopt(twin.refit_due().run())
    assert 300_000 < len(twin.snapshot()) < 500_000
