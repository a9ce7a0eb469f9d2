"""The public Python names: the manual's examples, and what release 0.1 offered."""

import doctest
import importlib
import inspect
import json
import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr

import control
import stream
import twin
from tests.needs import ROOT
from tests.twin.examples import cruise

RELEASED = json.loads((ROOT / "tests/released_names.json").read_text())


def test_the_manual_runs_as_written(monkeypatch):
    monkeypatch.chdir(ROOT)
    results = doctest.testfile(str(ROOT / "docs/python.md"), module_relative=False)
    assert results.failed == 0 < results.attempted


@pytest.mark.parametrize("package", [twin, control, stream])
def test_each_exported_name_exists_and_is_described(package):
    for name in package.__all__:
        assert inspect.getdoc(getattr(package, name))
        assert f"`{name}`" in (ROOT / "docs/python.md").read_text()


def test_importing_the_packages_loads_no_heavy_library():
    code = "import sys, twin, control, stream; print({'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("module", RELEASED)
def test_what_release_0_1_offered_still_takes_the_same_arguments(module):
    """The file lists each public name of these modules, with a callable's parameters."""
    for path, parameters in RELEASED[module].items():
        value = importlib.import_module(module)
        for name in path.split("."):
            value = getattr(value, name)
        if parameters is None:
            continue
        now = inspect.signature(value).parameters
        positional = [name for name in parameters if not name.startswith("*")]
        assert list(now)[: len(positional)] == positional, path
        assert {name.lstrip("*") for name in parameters} <= now.keys(), path
        added = [
            p for name, p in now.items() if name not in parameters and f"*{name}" not in parameters
        ]
        assert all(p.default is not p.empty for p in added), path


def test_speed_and_power_predict_each_other_and_bands_narrow_with_data(bulker):
    model, weather = twin.Twin(bulker), {"wave_height_m": [0, 2, 4], "wind_speed_ms": [0, 9, 15]}
    new = model.predict(pd.DataFrame({"speed_kn": 10, **weather}))
    back = model.predict(pd.DataFrame({"power_kw": new.power_kw, **weather}))
    assert back.speed_kn.tolist() == pytest.approx([10] * 3, abs=0.02)
    model.learn(cruise(100, wind_speed_ms=0, wave_height_m=0))
    taught = model.predict(pd.DataFrame({"speed_kn": [12]})).iloc[0]
    assert taught.power_low_kw < 2790 < taught.power_high_kw
    assert taught.power_high_kw / taught.power_kw < (new.power_high_kw / new.power_kw)[0]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"speed_kn": [10], "power_kw": [3000]}, "either"),
        ({"speed_kn": [10], "wave_height": [2]}, "unknown column 'wave_height'"),
        ({"speed_kn": [10, None]}, "row 1"),
    ],
)
def test_a_table_that_cannot_be_predicted_says_why(bulker, columns, cause):
    with pytest.raises(twin.InputError, match=cause):
        twin.Twin(bulker).predict(pd.DataFrame(columns))


def test_a_repeated_row_teaches_once(bulker):
    rows = list(cruise(3))
    assert twin.Twin(bulker).learn(row for row in rows for _ in range(2)).samples == len(rows)


@pytest.mark.parametrize(
    ("damage", "cause"), [(slice(1, None), "not a saved"), (slice(-9), "damaged")]
)
def test_a_file_that_is_no_whole_twin_is_refused(bulker, tmp_path, damage, cause):
    path = tmp_path / "a.twin"
    twin.Twin(bulker).save(path)
    path.write_bytes(path.read_bytes()[damage])
    with pytest.raises(twin.InputError, match=cause):
        twin.Twin.load(path)


def test_a_dataset_gives_the_same_sea_as_its_file(data):
    path = data / "weather/cmems_med_waves_gloria_2020-01/Waves_MEDSEA_20200120.nc"
    where = 40.0, 2.0, pd.Timestamp("2020-01-20T12:00Z").timestamp()
    with xr.open_dataset(path) as dataset:
        from_file, from_dataset = (stream.read_sea(each).at(*where) for each in (path, dataset))
    assert from_dataset.wave_height_m == from_file.wave_height_m > 4
