import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import RegularGridInterpolator

from tests.forecasts import HOUR_S, LAT, LON, START_S, cycle
from twin.sea import layers
from twin.sea.error_model import ErrorModel
from twin.sea.sea import Sea, conditions_at

WIND = {"wind_u_ms": 10, "wind_v_ms": 0}


def test_lookups_equal_scipys_interpolation_on_uneven_axes():
    random = np.random.default_rng(0)
    hours, lat, lon = (np.cumsum(random.uniform(0.5, 3, size)) for size in (6, 7, 8))
    values = random.uniform(1, 9, (6, 7, 8))
    sea = Sea([cycle(0, hours, lat, lon + 170, wave_height_m=values)])
    points = np.array([random.uniform(axis[0], axis[-1], 500) for axis in (hours, lat, lon)])
    found = sea.at(points[1], (points[2] + 350) % 360 - 180, START_S + points[0] * HOUR_S)
    expected = RegularGridInterpolator((hours, lat, lon), values)(points.T)
    assert found.wave_height_m == approx(expected, abs=6e-4)


def test_directions_interpolate_through_north():
    sea = Sea([cycle(wave_from_deg=np.where(LON < -27, 350, 20))])
    assert sea.at(42, -27.5, START_S).wave_from_deg == approx(5)


def test_near_a_coast_the_nearest_sea_stands_in_for_land():
    sea = Sea([cycle(wave_height_m=[7, 6, 5, np.nan, np.nan, np.nan])])
    assert sea.at(42, [-27.9, -27.1, -26.5], START_S).wave_height_m == approx(5)


def test_far_inland_the_files_state_nothing_and_a_plan_gets_no_calm():
    lon = np.arange(-30.0, -10)
    sea = Sea([cycle(lon=lon, wave_height_m=np.where(lon < -28, 5, np.nan))])
    assert np.isnan(sea.stated(42, -15, START_S)["wave_height_m"])
    assert sea.at(42, -15, START_S) == Sea().at(42, -15, START_S)


@pytest.mark.parametrize(
    ("lon", "hours"), [(np.linspace(-25, -20, 200), 0), (-27, np.linspace(12, 48, 200))]
)
def test_past_the_edge_or_the_end_the_forecast_fades_to_the_default(lon, hours):
    found = Sea([cycle(wave_height_m=8, **WIND)]).at(42, lon, START_S + hours * HOUR_S)
    usual = Sea().at(42, lon, START_S + hours * HOUR_S)
    for row, first in ((0, 10), (2, 8)):
        assert found[row][[0, -1]] == approx([first, usual[row][-1]])
        assert np.abs(np.diff(found[row])).max() < 0.2
    assert found.cover[[0, -1]] == approx([1, 0])


def test_a_position_that_is_no_number_gets_the_default():
    found = Sea([cycle(**WIND)]).at([np.nan, 42, 1e9], [-27, np.inf, -27], START_S)
    assert np.isfinite(found).all() and not found.cover.any()


def test_missing_waves_are_estimated_from_the_wind_and_said_to_be():
    sea = Sea([cycle(**WIND)])
    found = sea.at(42, -27, START_S)
    assert 2 <= found.wave_height_m <= 3  # the WMO's probable height at force 5 to 6
    assert found.wave_from_deg == approx(270)
    assert sea.notes == ("Wave height, direction and period are estimated from the wind.",)


@pytest.mark.parametrize("order", [1, -1])
def test_the_newest_cycle_wins_and_older_ones_fill_in(order):
    old = cycle(0, range(0, 49, 6), lon=np.arange(-40.0, -20), wave_height_m=3, **WIND)
    sea = Sea([old, cycle(6, wave_height_m=5)][::order])
    found = sea.at(42, [-27, -38, -27, -27], START_S + np.array([12, 12, 0, 40]) * HOUR_S)
    assert found.wave_height_m == approx([5, 3, 3, 3])
    assert found.wind_u_ms == approx(10)


def test_memory_stops_growing_as_cycles_come_in():
    sea, sizes = Sea(), []
    for number in range(2 * layers.MAX_LAYERS):
        sea = sea.with_cycle(cycle(6 * number, range(0, 241, 6), wave_height_m=3))
        sizes.append(sea.packed.codes.size)
    steps = 41 + 2 * (layers.MAX_LAYERS - 1)  # the newest whole, and a history
    assert max(sizes) == sizes[-1] == steps * LAT.size * LON.size


def test_the_history_of_superseded_cycles_has_a_limit_of_its_own(monkeypatch):
    plane_bytes = 2 * LAT.size * LON.size
    monkeypatch.setattr(layers, "MAX_HISTORY_BYTES", 7 * plane_bytes)
    cycles = [cycle(6 * n, range(0, 241, 6), wave_height_m=1 + n) for n in range(8)]
    for sea in Sea(cycles), Sea(step for each in cycles for step in each.by_step()):
        assert sea.packed.codes.nbytes == (41 + 3 * 2) * plane_bytes
        assert sea.at(42, -27, START_S + 24 * HOUR_S).wave_height_m == approx(5)


def test_the_version_of_the_ice_changes_with_the_ice_alone():
    sea = Sea([cycle(ice_fraction=0.2)])
    assert sea.with_cycle(cycle(6, wave_height_m=3)).ice_version == sea.ice_version
    assert sea.with_cycle(cycle(6, ice_fraction=0.3)).ice_version != sea.ice_version


def test_a_busy_region_does_not_push_out_another_regions_only_forecast():
    sea = Sea([cycle(0, range(0, 241, 6), lon=LON + 100, wave_height_m=7)])
    for number in range(2 * layers.MAX_LAYERS):
        sea = sea.with_cycle(cycle(number, wave_height_m=3))
    assert sea.at(42, 73, START_S + 200 * HOUR_S).wave_height_m == approx(7)


def test_a_known_bias_is_taken_off_what_a_plan_uses():
    published = ErrorModel.published()
    sea = Sea([cycle(wave_height_m=5, **WIND)], ErrorModel(published.bias + 0.5, published.spread))
    found = sea.at(42, -27, START_S)
    assert (found.wind_u_ms, found.wave_height_m) == approx((9.5, 4.5))
    assert sea.stated(42, -27, START_S)["wave_height_m"] == approx(5)


def test_other_processes_map_one_copy_of_the_fields(tmp_path):
    heights = np.random.default_rng(0).uniform(1, 9, (3, 200, 200))
    sea = Sea([cycle(lat=np.linspace(40, 44, 200), lon=np.arange(200.0), wave_height_m=heights)])
    handle = pickle.dumps(sea.share(tmp_path))
    opened = pickle.loads(handle).open()
    assert len(handle) < sea.packed.codes.nbytes / 20
    assert isinstance(opened.packed.codes.base, np.memmap)
    assert conditions_at(opened.packed, 42.0, 7.0, START_S) == sea.at(42, 7, START_S)


def test_each_plane_is_written_once_and_its_place_is_reused_only_when_nobody_holds_it(tmp_path):
    def piece(issued_h, step):
        return cycle(issued_h, [3 * step], wave_height_m=1 + issued_h / 60 + step / 100)

    plane_bytes, sea, sizes = 2 * LAT.size * LON.size, Sea(), []
    for issued_h in range(0, 60, 6):
        for step in range(40):
            sea = sea.with_cycle(piece(issued_h, step))
            handle = sea.share(tmp_path)
        sizes.append(handle.path.stat().st_size // plane_bytes)
        if issued_h == 0:
            first = handle
    # The first cycle, which `first` holds; the newest; and three steps of each one between.
    assert sizes[0] == 40 and sizes[-1] <= 40 + 40 + 3 * 8 + 2
    steps = np.arange(40)
    for held, issued_h in ((first, 0), (handle, 54)):
        opened = pickle.loads(pickle.dumps(held)).open()
        found = opened.at(42, -27, START_S + (issued_h + 3 * steps) * HOUR_S)
        assert found.wave_height_m == approx(1 + issued_h / 60 + steps / 100)


def test_a_cycle_a_step_at_a_time_equals_the_cycle_whole():
    heights = np.random.default_rng(1).uniform(1, 9, (2, 9, LAT.size, LON.size))
    cycles = [cycle(6 * n, range(0, 25, 3), wave_height_m=heights[n], **WIND) for n in (0, 1)]
    times_s = START_S + np.linspace(-30, 70, 300) * HOUR_S
    in_steps = Sea(step for each in cycles for step in each.by_step())
    assert np.array_equal(in_steps.at(42.3, -27.6, times_s), Sea(cycles).at(42.3, -27.6, times_s))


def test_waves_missing_under_ice_are_a_calm_and_not_an_estimate():
    lon = np.arange(-30.0, -10)
    ice = np.where(lon < -25, 0, 0.95)
    sea = Sea([cycle(lon=lon, wave_height_m=np.where(ice, np.nan, 5), ice_fraction=ice, **WIND)])
    assert sea.at(42, [-28, -15], START_S).wave_height_m == approx([5, 0])
    assert sea.ice_cover(42, [-28, -15, 40], START_S) == approx([0, 0.95, np.nan], nan_ok=True)
    assert sea.has_ice and not Sea([cycle(**WIND)]).has_ice
