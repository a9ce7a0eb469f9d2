import bz2
import gzip
import random
import resource
from contextlib import suppress

import netCDF4
import numpy as np
import pytest

from stream.inputs.forecasts import read_forecasts
from tests.forecasts import dataset, grib, wind_grib
from twin.errors import InputError

WINDS = np.random.default_rng(0).uniform(1, 9, (5, 6))


def whole(form, folder):
    if form.startswith("NETCDF"):
        dataset(swh=(WINDS, {"units": "m"})).to_netcdf(folder / "whole", format=form)
        return (folder / "whole").read_bytes()
    content = wind_grib(WINDS, WINDS, edition=1 if form == "GRIB1" else 2)
    return {"gzip": gzip.compress, "bzip2": bz2.compress}.get(form, bytes)(content)


FORMS = ["GRIB1", "GRIB2", "gzip", "bzip2", "NETCDF3_CLASSIC", "NETCDF4"]


@pytest.mark.parametrize("form", FORMS)
def test_a_download_cut_anywhere_is_refused(tmp_path, form):
    content = whole(form, tmp_path)
    for length in [*range(10, len(content), len(content) // 23), len(content) - 1]:
        (tmp_path / "cut").write_bytes(content[:length])
        with pytest.raises(InputError, match=r"cut: it (is truncated|lacks)"):
            read_forecasts([tmp_path / "cut"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"<!DOCTYPE html><h1>404: no such GRIB file</h1>", "HTML"),
        (gzip.compress(b"<html>Over rate limit</html>"), "HTML"),
        (gzip.compress(b"PK\x03\x04" + wind_grib()), "unpack it"),
        (b"time,wind\n", "neither GRIB nor NetCDF"),
    ],
)
def test_what_is_no_forecast_is_named(tmp_path, content, cause):
    (tmp_path / "gfs.grb2").write_bytes(content)
    with pytest.raises(InputError, match=rf"gfs.grb2: it .*{cause}"):
        read_forecasts([tmp_path / "gfs.grb2"])


@pytest.mark.parametrize("form", ["GRIB1", "GRIB2"])
def test_a_download_into_a_file_of_zeros_is_refused_until_it_is_filled(tmp_path, form):
    content = whole(form, tmp_path)
    for start in range(8, len(content) // 2, 5):
        (tmp_path / "holed").write_bytes(content[:start].ljust(len(content), b"\0"))
        with pytest.raises(InputError, match="truncated or damaged"):
            read_forecasts([tmp_path / "holed"])


@pytest.mark.parametrize("form", ["GRIB1", "GRIB2", "NETCDF3_CLASSIC"])
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, form):
    content, chance = whole(form, tmp_path), random.Random(form)
    for _ in range(150):
        damaged = bytearray(content)
        damaged[chance.randrange(len(content))] = chance.choice([0, 255, chance.randrange(256)])
        (tmp_path / "damaged").write_bytes(damaged)
        with suppress(InputError):
            assert read_forecasts([tmp_path / "damaged"])


def swelling_bzip2(path):
    path.write_bytes(bz2.compress(wind_grib()) + bz2.compress(bytes(10**7)) * 1000)


def vast_grib(path):
    content = bytearray(grib(2, shortName="swh"))
    grid = content.index((30).to_bytes(4)) - 6  # section 3, found by its number of points
    content[grid + 6 : grid + 10] = (40_000**2).to_bytes(4)
    content[grid + 30 : grid + 38] = (40_000).to_bytes(4) * 2
    path.write_bytes(content)


def hollow_netcdf(path):
    with netCDF4.Dataset(path, "w") as file:
        for name, size, last in (("time", 2000, 2000), ("lat", 2000, 80), ("lon", 4000, 359)):
            file.createDimension(name, size)
            file.createVariable(name, "f8", (name,))[:] = np.linspace(0, last, size)
        file["time"].units = "hours since 2023-03-12"
        file.createVariable("swh", "f4", ("time", "lat", "lon"), zlib=True).units = "m"


@pytest.mark.parametrize("write", [swelling_bzip2, vast_grib, hollow_netcdf])
def test_a_file_that_would_swell_is_refused_under_a_cap_on_memory_and_time(
    shiptwin, tmp_path, write
):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (800 << 20, 800 << 20))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    write(tmp_path / "bomb")
    done = shiptwin("weather", "bomb", preexec_fn=cap)
    assert done.returncode == 2 and "past the limit of" in done.stderr, done.stderr
