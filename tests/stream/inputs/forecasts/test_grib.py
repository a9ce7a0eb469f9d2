import bz2
import gzip

import eccodes
import numpy as np
import pytest
import zstandard
from pytest import approx

from stream.inputs.forecasts import read_forecasts
from tests.forecasts import HOUR_S, LAT, LON, START_S, grib, wind_grib
from twin.errors import InputError
from twin.sea.sea import Sea


@pytest.fixture
def read(tmp_path):
    def read_contents(*contents):
        paths = [tmp_path / f"{number}.dat" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        cycles = read_forecasts(paths)
        assert sorted(tmp_path.iterdir()) == paths  # and no index beside them
        return cycles

    return read_contents


def stated(cycles, lat=42, lon=-27, hours=0):
    values = Sea(cycles).stated(lat, lon, START_S + hours * HOUR_S)
    return {name: float(value) for name, value in values.items() if np.isfinite(value)}


@pytest.mark.parametrize("edition", [1, 2])
def test_ecmwfs_parameters_are_found_as_eccodes_codes_them(read, edition):
    ids = {165: 3, 166: -4, 140229: 2.5, 140230: 310, 140231: 9, 140232: 7, 228246: 30, 49: 40}
    content = b"".join(grib(value, edition, paramId=number) for number, value in ids.items())
    assert stated(read(content)) == approx(
        {
            "wind_u_ms": 3,
            "wind_v_ms": -4,
            "wave_height_m": 2.5,
            "wave_from_deg": 310,
            "wave_period_s": 9,
        }
    )


def wmo(edition, code, value, kind=1, level=0):
    """A message from NCEP, by the numbers of the WMO's tables."""
    if edition == 1:
        keys = {"table2Version": 2, "indicatorOfParameter": code, "indicatorOfTypeOfLevel": kind}
    else:
        keys = dict(zip(("discipline", "parameterCategory", "parameterNumber"), code, strict=True))
        keys["typeOfFirstFixedSurface"] = kind
    return grib(value, edition, centre=7, **keys, level=level)


@pytest.mark.parametrize(
    ("edition", "speed", "direction", "above_ground"),
    [(1, 32, 31, 105), (2, (0, 2, 1), (0, 2, 0), 103)],
)
def test_wind_may_come_as_a_speed_and_where_it_blows_from(
    read, edition, speed, direction, above_ground
):
    content = b"".join(
        wmo(edition, code, value, above_ground, level)
        for level, values in ((10, (10, 300)), (80, (25, 10)))
        for code, value in zip((speed, direction), values, strict=True)
    )
    assert stated(read(content)) == approx({"wind_u_ms": 8.66, "wind_v_ms": -5}, abs=0.003)


@pytest.mark.parametrize(("edition", "u", "v"), [(1, 49, 50), (2, (10, 1, 2), (10, 1, 3))])
def test_the_shallowest_current_is_taken(read, edition, u, v):
    depths = {15: 0.3, 1: 0.5, 200: 0.1}
    content = b"".join(
        wmo(edition, code, value, 160, depth) for depth, value in depths.items() for code in (u, v)
    )
    assert stated(read(content)) == {"current_u_ms": 0.5, "current_v_ms": 0.5}


def test_a_currents_direction_is_where_it_flows_to(read):
    found = stated(read(wmo(1, 47, 90) + wmo(1, 48, 1.5)))
    assert found == {"current_u_ms": 1.5, "current_v_ms": 0}


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("by_columns", [0, 1])
@pytest.mark.parametrize("west", [-3, 177, 200, -100])
@pytest.mark.parametrize(("north", "east"), [(1, 1), (-1, 1), (1, -1)])
def test_every_scan_puts_each_value_on_its_node(read, edition, by_columns, west, north, east):
    lat, lon = LAT[::north], (west + np.arange(7.0))[::east]
    heights = 1 + (lat[:, None] - 40) + (lon - west) / 10
    coded = lon % 360 if edition == 2 else (lon + 180) % 360 - 180
    keys = {"shortName": "swh", "jPointsAreConsecutive": by_columns}
    sea = Sea(read(grib(heights, edition, lat, coded, **keys)))
    assert sea.stated(lat[:, None], lon, START_S)["wave_height_m"] == approx(heights, abs=1e-3)


@pytest.mark.parametrize("lon", [np.arange(0, 360, 30.0), np.arange(-180, 181, 30.0)])
def test_a_global_grid_closes_round_the_earth(read, lon):
    sea = Sea(read(grib(2 + np.cos(np.radians(lon)), 1, lon=lon, shortName="swh")))
    found = sea.stated(42, [-15, 345, 15, 165, -165], START_S)["wave_height_m"]
    mean = (1 + np.cos(np.radians(30))) / 2
    assert found == approx(2 + mean * np.array([1, 1, 1, -1, -1]), abs=1e-3)


def test_a_reduced_gaussian_grid_gives_the_values_at_its_own_nodes(read):
    handle = eccodes.codes_grib_new_from_samples("reduced_gg_pl_32_grib2")
    for key, value in {"shortName": "swh", "dataDate": 20230312, "dataTime": 0}.items():
        eccodes.codes_set(handle, key, value)
    lat, lon = (eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes"))
    heights = np.random.default_rng(0).uniform(1, 9, lat.size)
    eccodes.codes_set(handle, "bitsPerValue", 16)
    eccodes.codes_set_values(handle, heights)
    sea = Sea(read(eccodes.codes_get_message(handle)))
    assert sea.stated(lat, lon, START_S)["wave_height_m"] == approx(heights, abs=1e-3)


def test_one_cycle_may_be_spread_over_files_by_step_and_by_component(read):
    files = [
        grib(value + step, shortName=name, step=step)
        for step in (6, 0, 3)
        for name, value in (("10u", 1), ("10v", 2))
    ]
    (cycle,) = read(*files)
    assert stated([cycle], hours=4.5) == {"wind_u_ms": 5.5, "wind_v_ms": 6.5}


def test_grids_and_steps_may_differ_within_a_file(read):
    waves = (grib(1 + s / 12, lon=LON[::2], shortName="swh", step=s) for s in (0, 12))
    content = b"".join([*waves, *(wind_grib(u=step, step=step) for step in (0, 3, 6))])
    assert stated(read(content), hours=3) == {"wind_u_ms": 3, "wind_v_ms": 4, "wave_height_m": 1.25}


def test_members_are_kept_apart(read):
    keys = {"productDefinitionTemplateNumber": 1}
    (cycle,) = read(b"".join(wind_grib(u=n, **keys, number=n) for n in (2, 0, 1)))
    assert cycle.fields[0].members == (0, 1, 2)
    assert stated([cycle])["wind_u_ms"] == 0


def test_an_ensembles_spread_is_never_taken_for_its_mean(read):
    keys = {"shortName": "swh", "productDefinitionTemplateNumber": 2}
    content = grib(6, **keys, derivedForecast=0) + grib(0.4, **keys, derivedForecast=2)
    assert stated(read(content)) == {"wave_height_m": 6}


def test_a_reanalysis_is_one_series_though_each_step_is_its_own_issue(read):
    (cycle,) = read(b"".join(wind_grib(u=hour, dataTime=100 * hour) for hour in (0, 6, 12)))
    assert stated([cycle], hours=9)["wind_u_ms"] == 9


def test_two_fields_in_one_message_are_both_read(read, tmp_path):
    u, v = grib(3, shortName="10u"), grib(4, shortName="10v")
    start = 16
    while v[start + 4] != 4:  # sections 4 to 7 may repeat
        start += int.from_bytes(v[start : start + 4])
    body = u[16:-4] + v[start:]
    content = u[:8] + (16 + len(body)).to_bytes(8) + body
    assert stated(read(content)) == {"wind_u_ms": 3, "wind_v_ms": 4}


@pytest.mark.parametrize(
    "wrap",
    [
        gzip.compress,
        bz2.compress,
        zstandard.compress,
        lambda raw: b"HTSA98 KWBC 120000\r\r\n" + raw + bytes(80),
    ],
)
def test_packing_and_a_bulletins_header_change_nothing(read, wrap):
    assert read(wrap(wind_grib()))[0].id == read(wind_grib())[0].id


def test_half_a_wind_is_refused_by_name(read):
    with pytest.raises(InputError, match=r"10u \(lacks the wind's northward component"):
        read(grib(3, shortName="10u"))


def test_a_rotated_grid_is_refused_and_not_misplaced(read):
    with pytest.raises(InputError, match="rotated_ll grid"):
        read(wind_grib(gridType="rotated_ll"))
