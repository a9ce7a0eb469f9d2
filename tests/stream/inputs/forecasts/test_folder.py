import os
import time
from functools import partial

import pytest
from pytest import approx

from stream.bus.connection import Unreachable
from stream.core.weather import WeatherDesk
from stream.inputs.forecasts import assembly
from stream.inputs.forecasts.folder import FolderWatcher, deliver_files, deliver_in_subprocess
from stream.inputs.forecasts.selection import EVERYTHING
from tests.forecasts import START_S, desk_with, grib, wind_grib
from tests.workers import read, until


@pytest.fixture
def cycles():
    return []


@pytest.fixture
def folder(tmp_path, cycles):
    return FolderWatcher(tmp_path, 10, partial(deliver_files, cycles.append, EVERYTHING))


def look(folder, *times_s):
    for time_s in times_s:
        folder.poll(time_s)


def test_a_file_is_published_once_and_only_when_it_has_stopped_growing(tmp_path, folder, cycles):
    (tmp_path / "a").write_bytes(wind_grib())
    (tmp_path / "b.part").write_bytes(wind_grib(dataTime=600))
    look(folder, 0, 9)
    (tmp_path / "a").write_bytes(wind_grib() + wind_grib(step=6))
    look(folder, 10, 19)
    assert not cycles
    look(folder, 20, 30, 100)
    assert [cycle.fields[0].times_s.size for cycle in cycles] == [2]


def test_bad_downloads_are_reported_once_and_leave_the_last_cycle_in_force(
    tmp_path, folder, cycles, caplog
):
    newer = wind_grib(u=9, dataTime=600)
    contents = {"good": wind_grib(u=3), "cut": newer[:-20], "page": b"<html>", "nothing": b""}
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    look(folder, 0, 10, 20)
    assert desk_with(*cycles).sea.at(42, -27, START_S + 3600).wind_u_ms == approx(3)
    assert [caplog.text.count(cause) for cause in ("truncated", "HTML", "is empty")] == [1, 1, 1]
    (tmp_path / "cut").write_bytes(newer)  # the download is resumed
    look(folder, 30, 40)
    assert [cycle.issued_s - START_S for cycle in cycles] == [0, 6 * 3600]


def test_a_component_waits_for_the_file_with_the_other(tmp_path, folder, cycles):
    (tmp_path / "u").write_bytes(grib(3, shortName="10u"))
    look(folder, 0, 10)
    (tmp_path / "00").mkdir()
    (tmp_path / "00/v").write_bytes(grib(4, shortName="10v"))
    look(folder, 20, 30, 40)
    assert [len(cycle.fields) for cycle in cycles] == [2]


def test_more_than_may_be_read_at_once_goes_in_parts(tmp_path, folder, cycles, monkeypatch):
    monkeypatch.setattr(assembly, "MAX_VALUES", 130)  # two steps of 60 values
    for step in range(5):
        (tmp_path / f"f{step}").write_bytes(wind_grib(step=step))
    look(folder, 0, 10)
    assert [layer.field.times_s.size for layer in desk_with(*cycles).sea.layers] == [5, 5]


def test_what_the_broker_did_not_take_is_tried_again(tmp_path):
    attempts = []

    def deliver(cycle):
        attempts.append(cycle.id)
        if len(attempts) == 1:
            raise Unreachable("down")

    folder = FolderWatcher(tmp_path, 0, partial(deliver_files, deliver, EVERYTHING))
    (tmp_path / "a").write_bytes(wind_grib())
    with pytest.raises(Unreachable):
        folder.poll(0)
    look(folder, 1, 2)
    assert attempts == [attempts[0]] * 2


class Crash:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_reader_that_dies_costs_only_its_file(tmp_path):
    folder = FolderWatcher(tmp_path, 0, partial(deliver_in_subprocess, Crash(), EVERYTHING))
    (tmp_path / "a").write_bytes(wind_grib())
    look(folder, 0, 1)
    assert folder.refused == {tmp_path / "a"}


@pytest.mark.kafka
def test_feed_publishes_a_folder_and_a_later_worker_catches_up(
    shiptwin, tmp_path, bus, start_worker
):
    (tmp_path / "good").write_bytes(wind_grib(u=7))
    (tmp_path / "page").write_text("<html>")
    where = ["--broker", bus.broker, "--topic-prefix", bus.prefix]
    done = shiptwin("feed", ".", "--once", "--settle-s", 0, *where)
    assert done.returncode == 2 and "refused page" in done.stderr
    desk = WeatherDesk()
    for message in read(bus, "weather.forecasts"):
        desk.receive(message)
    assert desk.sea.at(42, -27, START_S).wind_u_ms == approx(7)
    worker = start_worker(bus).ready()
    until(lambda: worker.metric("shiptwin_forecast_age_seconds") > 0, "the worker's forecast")
    assert time.time() - worker.metric("shiptwin_forecast_age_seconds") == approx(START_S, abs=120)
