import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.sea_routes import SPHERE, ashore, random_points
from control.chart import raster
from control.chart.distance import DistanceIndex
from control.chart.land import on_land


def test_the_cached_runs_are_the_gshhg_mask():
    random, coast = np.random.default_rng(0), random_points(0, coastal=True)
    by_coast = np.repeat([next(coast) for _ in range(300)], 300, axis=0)
    by_coast += random.normal(0, 0.05, by_coast.shape)
    anywhere = random.uniform([-89, -180], [89, 180], (200_000, 2))
    lat, lon = np.vstack([by_coast, anywhere]).T
    lon = (lon + 180) % 360 - 180
    assert np.array_equal(on_land(lat, lon), ashore(lat, lon))


@given(
    st.floats(-78, 78), st.sampled_from([-180.0, 0.0, 179.9]), st.floats(0, 360), st.floats(1, 90)
)
def test_the_offing_is_never_overstated_and_is_close(lat, lon, bearing_deg, off_nm):
    pixel = raster.pixel_of([lat], [lon])
    islet_lat, islet_lon = raster.centre_of(pixel)
    ship_lon, ship_lat, _ = SPHERE.fwd(islet_lon[0], islet_lat[0], bearing_deg, off_nm)
    nearest_nm = DistanceIndex.of(np.append(pixel, pixel + 1)).nearest_nm(ship_lat, ship_lon)
    assert 0.8 * off_nm - 0.2 <= nearest_nm <= off_nm


def test_a_leg_of_3000_miles_does_not_step_over_one_pixel():
    pixel = raster.pixel_of([0.0], [20.0])
    islet = DistanceIndex.of(np.append(pixel, pixel + 1))
    assert not islet.clears((0.0, -10.0, 0.0, 40.0), 0.05)
    assert islet.clears((0.01, -10.0, 0.01, 40.0), 0.05)
