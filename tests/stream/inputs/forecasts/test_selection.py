import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stream.inputs.forecasts import read_forecasts
from stream.inputs.forecasts.selection import CropArea, Selection
from tests.forecasts import START_S, grib, wind_grib
from twin.errors import InputError
from twin.sea.sea import Sea


@pytest.fixture(scope="module", params=[np.arange(0.0, 360, 5), np.arange(100.0, 300, 5)])
def globe(request, tmp_path_factory):
    lat, lon = np.arange(90.0, -91, -5), request.param
    heights = np.random.default_rng(0).uniform(1, 9, (lat.size, lon.size))
    path = tmp_path_factory.mktemp("globe") / "waves.grib2"
    path.write_bytes(
        b"".join(grib(heights, 2, lat, lon, shortName="swh", step=h) for h in range(7))
    )
    return path


@given(st.floats(-90, 60), st.floats(-180, 180), st.floats(1, 30), st.floats(1, 359))
def test_a_crop_changes_no_value_inside_its_area(globe, south, west, height, width):
    area = CropArea(south, west, south + height, (west + width + 180) % 360 - 180)
    points = np.linspace(south, south + height, 9)[:, None], np.linspace(west, west + width, 90)
    whole = Sea(read_forecasts([globe])).stated(*points, START_S)["wave_height_m"]
    known = np.isfinite(whole)
    if known.any():
        cycles = read_forecasts([globe], Selection(area, step_h=3))
        assert Sea(cycles).stated(*points, START_S)["wave_height_m"][known] == approx(whole[known])
        (field,) = cycles[0].fields
        assert field.lat.size <= height / 5 + 3 and field.times_s.size == 3
        assert field.lon.size <= max(width / 5 + 4, 40 * (width > 150))


@pytest.mark.parametrize("text", ["1,2,3", "60,0,30,10", "a,b,c,d", "0,0,10,0", "0,nan,10,5"])
def test_a_bad_area_is_refused(text):
    with pytest.raises(InputError, match="S,W,N,E"):
        CropArea.parse(text)


def test_send_crops_and_says_so_when_nothing_is_left(shiptwin, globe):
    run = shiptwin("send", globe, "--print", "--area", "10,170,20,-170")
    assert 0 < len(run.stdout) < len(shiptwin("send", globe, "--print").stdout) / 4
    globe.with_name("small").write_bytes(wind_grib())
    run = shiptwin("send", globe.with_name("small"), "--print", "--area", "10,170,20,-170")
    assert run.returncode == 2 and "in the chosen area" in run.stderr


def test_two_models_of_one_centre_stay_apart_and_the_choice_is_explained(shiptwin, tmp_path):
    paths = [tmp_path / "ifs", tmp_path / "aifs"]
    for path, u, process in zip(paths, (3, 9), (158, 5), strict=True):
        path.write_bytes(wind_grib(u, generatingProcessIdentifier=process))
    for order in (paths, paths[::-1]):
        sea = Sea(cycle for path in order for cycle in read_forecasts([path]))
        assert [each.source for each in sea.layers_at("wind_u_ms", 42, -27, START_S)] == [
            "ecmf",
            "ecmf aifs",
        ]
        assert sea.at(42, -27, START_S).wind_u_ms == approx(3)
    assert "is used before ecmf aifs" in shiptwin("weather", *paths, "--at", "42,-27").stdout


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("table253_wind.grb", {"wind_u_ms": 3, "wind_v_ms": 4}),
        ("wind_levels.nc", {"wind_u_ms": 3, "wind_v_ms": 4}),
        ("plain_uv_currents.nc", {"current_u_ms": -0.259, "current_v_ms": 0.2}),
    ],
)
def test_the_layouts_of_knmi_thredds_and_oscar_are_read(data, name, expected):
    (cycle,) = read_forecasts([data.parent / "cases/inputs" / name])
    stated = Sea([cycle]).stated(45, -15, cycle.fields[0].times_s[0])
    assert {variable: stated[variable] for variable in expected} == approx(expected, abs=0.001)


def test_a_zip_of_forecasts_is_sent_as_if_unpacked(data, shiptwin, tmp_path):
    path = data.parent / "cases/inputs/cds_download.zip"
    with zipfile.ZipFile(path) as archive:
        archive.extractall(tmp_path)
    unpacked = shiptwin("send", *tmp_path.glob("*.nc"), "--print").stdout
    assert unpacked and shiptwin("send", path, "--print").stdout == unpacked
