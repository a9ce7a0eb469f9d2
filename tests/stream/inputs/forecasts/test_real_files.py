import csv
from datetime import datetime
from itertools import groupby

import pytest
from pytest import approx

from stream.inputs.forecasts import read_forecasts
from stream.inputs.forecasts.survey import survey
from tests.forecasts import desk_with
from twin.errors import InputError
from twin.sea.sea import Sea

# Each probe's variable, and the precision that the docs state for it.
PROBED = {
    "u10": ("wind_u_ms", 0.0025),
    "v10": ("wind_v_ms", 0.0025),
    "hs": ("wave_height_m", 0.0005),
    "wave_dir": ("wave_from_deg", 0.01),
    "wave_period": ("wave_period_s", 0.001),
    "current_u": ("current_u_ms", 0.00025),
    "current_v": ("current_v_ms", 0.00025),
}
ROUNDING = 1e-4  # of the probes' values and positions


def test_every_probe_matches_directly_and_through_tiles(data):
    probes = list(csv.DictReader((data / "weather/probes.csv").read_text().splitlines()))
    for name, rows in groupby(probes, lambda row: row["file"]):
        cycles = read_forecasts([data / "weather" / name])
        seas = Sea(cycles), desk_with(*cycles).sea
        for row in rows:
            variable, precision = PROBED[row["variable"]]
            time_s = datetime.fromisoformat(row["valid_time"]).timestamp()
            for sea in seas:
                value = sea.stated(float(row["lat"]), float(row["lon"]), time_s)[variable]
                assert value == approx(float(row["value"]), abs=precision + ROUNDING), row
    held = {f"{path.parent.name}/{path.name}" for path in data.glob("weather/*/*")}
    held = {name for name in held if not name.startswith("indexes/")}
    unprobed = held - {row["file"] for row in probes}
    assert unprobed == {"ecmwf_ens_stjude_gust_2013-10/ens_storm.grib"}


def test_a_file_of_gusts_is_refused_with_what_it_lacks_and_holds(data):
    with pytest.raises(InputError, match=r"lacks 10 m wind, waves and surface current.*10fg3"):
        read_forecasts(data.glob("weather/ecmwf_ens_stjude*/*"))


def test_daily_files_of_one_series_join_without_a_seam(data):
    (cycle,) = read_forecasts(data.glob("weather/cmems_med_waves*/*"))
    assert [field.times_s.size for field in cycle.fields] == [48, 48, 48]


def test_upper_winds_and_wave_partitions_are_listed_as_ignored(data):
    ignored = survey(data.glob("weather/gefs_one*/*")).ignored
    assert ignored["u"] == "wind that is not at 10 m"
    assert {"shww", "swdir"} <= survey(data.glob("weather/gfswave*/*")).ignored.keys()
