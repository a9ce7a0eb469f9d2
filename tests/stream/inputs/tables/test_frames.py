"""A DataFrame gives the samples of the file that it was read from."""

import pandas as pd
import pytest

from stream.inputs.log import read_frame, read_log
from tests.logs import MAPS
from twin.errors import InputError


@pytest.mark.parametrize("options", [{}, {"parse_dates": ["time"]}, {"index_col": "time"}])
def test_a_frame_with_telemetry_names_needs_no_map(data, options):
    path = data / "telemetry/container_fleet/S1.csv"
    assert list(read_frame(pd.read_csv(path, **options), "s")) == list(read_log(path, "s"))


def test_a_frame_takes_the_files_map(data):
    path, log_map = data / "telemetry/bulker_noon_reports.csv", MAPS / "capesize.toml"
    assert list(read_frame(pd.read_csv(path), "s", log_map)) == list(read_log(path, "s", log_map))


def test_an_index_of_local_times_is_the_time_and_a_float_has_no_thousands_mark():
    index = pd.date_range("2024-03-01 12:00", periods=2, freq="h", tz="Europe/Oslo")
    frame = pd.DataFrame({"fuel_kg_h": [1.234, None], "sog_kn": [pd.NA, 12]}, index)
    first, second = read_frame(frame, "s")
    assert (first.time.hour, first.fuel_kg_h, first.sog_kn) == (11, 1.234, None)
    assert (second.fuel_kg_h, second.sog_kn) == (None, 12)


@pytest.mark.parametrize("frame", [pd.DataFrame(), pd.DataFrame({"sog_kn": [1]})])
def test_a_frame_with_no_time_is_refused(frame):
    with pytest.raises(InputError, match="the DataFrame: no one column is known as the time"):
        list(read_frame(frame, "s"))
