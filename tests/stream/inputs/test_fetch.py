"""`fetch`, against mirrors of the tests' own on loopback."""

import os
import random
import subprocess
import threading
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import eccodes
import numpy as np
import pytest
from pytest import approx

from stream.core.weather import WeatherDesk
from stream.inputs.fetch import client
from stream.inputs.fetch.archive import CycleArchive
from stream.inputs.fetch.client import DownloadFailed
from stream.inputs.fetch.fetcher import Fetcher
from stream.inputs.fetch.providers import ECMWF, GFS
from tests.mirror import LAT, LON, Mirror, field
from tests.services import Service, on
from tests.workers import SHIPTWIN, read, until
from twin.cache import cache_folder

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
SIX_HOURS = timedelta(hours=6)


@pytest.fixture
def mirror():
    with Mirror() as server:
        yield server


@pytest.fixture
def clock(monkeypatch):
    """The client's clock, on which a sleep takes no real time."""
    fake = SimpleNamespace(now_s=1000.0, monotonic=lambda: fake.now_s)
    fake.sleep = lambda seconds: setattr(fake, "now_s", fake.now_s + seconds)
    monkeypatch.setattr(client, "time", fake)
    return fake


def fetcher(folder, *mirrors, provider=GFS, hours=6):
    provider = provider.configured([each.url for each in mirrors], None)
    return Fetcher(provider, CycleArchive(folder, provider.name), hours)


def gfs_step(cycle, step_h):
    names = ["10u", "10v", *["ci"] * (step_h % 24 == 0), "swh", "perpw", "dirpw"]
    return b"".join(field(name, cycle, step_h) for name in names)


def test_real_indexes_give_the_ranges_of_the_wanted_fields(data):
    folder = data / "weather/indexes"
    noaa = GFS.read_index((folder / "gfs.t00z.pgrb2.0p25.f007.idx").read_text())
    assert [noaa[name] for name in GFS.products["atmosphere"].fields_at(0)] == [
        (422898981, 423882841),
        (423882841, 424844938),
        (530275520, noaa["ICEC:surface"].end),
    ]
    assert 530275520 < noaa["ICEC:surface"].end < 530931512
    ecmwf = ECMWF.read_index((folder / "aifs_single_20250301_00z_6h.index").read_text())
    assert ecmwf["mcc"] == (712117, 712117 + 1334709) and {"10u", "10v"} <= ecmwf.keys()


@pytest.mark.parametrize("seed", range(4))
def test_whatever_the_mirrors_do_the_files_hold_just_the_wanted_fields(
    mirror, clock, tmp_path, seed
):
    chance = random.Random(seed)
    with Mirror() as second:
        for each in (mirror, second):
            each.add_gfs(NOON, range(0, 25, 3))
            each.fault = lambda _: chance.choice([500, 429, "page", "cut", "whole", *[None] * 15])
        assert fetcher(tmp_path, mirror, second, hours=24).newest(NOON + SIX_HOURS) == [NOON]
    files = sorted((tmp_path / "gfs-2026030112").iterdir())
    assert [file.read_bytes() for file in files] == [gfs_step(NOON, h) for h in range(0, 25, 3)]


def test_a_cycle_with_a_late_step_waits_and_is_then_resumed(mirror, clock, tmp_path):
    earlier = NOON - SIX_HOURS
    mirror.add_gfs(earlier, (0, 3, 6))
    mirror.add_gfs(NOON, (0, 6))
    fetching = fetcher(tmp_path, mirror)
    assert fetching.newest(NOON) == [earlier]
    assert [path.name for path in tmp_path.glob("gfs*")] == ["gfs-2026030106"]
    mirror.add_gfs(NOON, (3,))
    mirror.requests.clear()
    assert fetching.newest(NOON) == [NOON]
    assert not [path for path in mirror.requests if "f000" in path]

    (tmp_path / "gfs-notes").mkdir()
    fetching.archive.prune(keep=1, spare=[])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gfs-2026030112", "gfs-notes"]


def test_an_error_page_in_place_of_a_404_does_not_hide_the_cycle_before(mirror, clock, tmp_path):
    mirror.add_gfs(NOON, (0, 3, 6))
    mirror.fault = lambda path: None if path in mirror.files else "page"
    assert fetcher(tmp_path, mirror).newest(NOON + SIX_HOURS) == [NOON]


def test_a_file_of_another_cycle_under_this_name_is_refused(mirror, clock, tmp_path):
    mirror.add_gfs(NOON - timedelta(days=1), (0, 3, 6))
    mirror.files = {path.replace("0228", "0301"): body for path, body in mirror.files.items()}
    with pytest.raises(DownloadFailed, match="the time that its index and name say"):
        fetcher(tmp_path, mirror).download(NOON)


def test_the_rate_limit_and_retry_after_are_kept(mirror, clock, tmp_path):
    mirror.add_gfs(NOON, range(0, 121, 3))
    times_s = []
    mirror.fault = lambda _: times_s.append(clock.now_s) or (429 if len(times_s) == 5 else None)
    fetcher(tmp_path, mirror, hours=120).download(NOON)
    assert times_s[5] - times_s[4] >= 77
    assert len(times_s) > 150 and (np.subtract(times_s[120:], times_s[:-120]) >= 60).all()


def test_a_short_cycle_of_ecmwf_comes_with_the_last_long_one(mirror, clock, tmp_path):
    mirror.add_ecmwf(NOON, range(0, 97, 3))
    mirror.add_ecmwf(NOON + SIX_HOURS, range(0, 91, 3))
    found = fetcher(tmp_path, mirror, provider=ECMWF, hours=95).newest(NOON + 2 * SIX_HOURS)
    assert found == [NOON, NOON + SIX_HOURS]


def decoded(message):
    handle = eccodes.codes_new_from_message(message)
    values = eccodes.codes_get_values(handle).reshape(LAT.size, LON.size)
    eccodes.codes_release(handle)
    return values


@pytest.mark.kafka
def test_through_a_kill_and_faults_each_cycle_reaches_the_bus_once_and_whole(mirror, bus, tmp_path):
    now = datetime.now(UTC)
    new = now.replace(hour=now.hour // 6 * 6, minute=0, second=0, microsecond=0) - SIX_HOURS
    old, steps_h = new - 4 * SIX_HOURS, range(0, 13, 3)
    mirror.add_gfs(old, steps_h)
    flags = ["fetch", "--source", "gfs", "--base-url", mirror.url, "--hours", 12, *on(bus)]
    flags += ["--to", tmp_path / "files", "--area", "20,-60,60,20", "--every-s", 1]

    midway, killed = threading.Event(), threading.Event()
    mirror.fault = lambda path: "f006" in path and (midway.set() or killed.wait(60)) and "cut"
    with subprocess.Popen([SHIPTWIN, *map(str, flags)]) as first:
        midway.wait(120)
        first.kill()
        killed.set()
    assert midway.is_set() and read(bus, "weather.forecasts") == []

    faults = [503, "page"]
    mirror.fault = lambda path: faults.pop() if "f009" in path and faults else None
    with Service(tmp_path, *flags) as service:
        until(lambda: "hours old" in service.get("/readyz")[1], "word of the stale forecast")
        mirror.add_gfs(new, (0, 6, 9, 12))
        until(lambda: any(f"{new:%d/%H}" in p and "f003" in p for p in mirror.requests), "a try")
        mirror.add_gfs(new, (3,))
        service.ready()
        assert service.stop() == 0
    sent_share = mirror.sent_bytes / sum(map(len, mirror.files.values()))
    subprocess.run([SHIPTWIN, *map(str, flags), "--once"], check=True)

    messages, desk = read(bus, "weather.forecasts"), WeatherDesk()
    assert len({message.value for message in messages}) == len(messages)
    for message in messages:
        desk.receive(message)
    inside = np.ix_((LAT >= 20) & (LAT <= 60), (LON >= 300) | (LON <= 20))
    lat, lon = (grid[inside] for grid in np.meshgrid(LAT, LON, indexing="ij"))
    variables = {"10u": "wind_u_ms", "10v": "wind_v_ms", "swh": "wave_height_m"}
    variables |= {"perpw": "wave_period_s", "dirpw": "wave_from_deg"}
    for cycle in (old, new):
        for step_h in steps_h:
            stated = desk.sea.stated(lat, lon, cycle.timestamp() + 3600 * step_h)
            for name, variable in variables.items():
                truth = decoded(field(name, cycle, step_h))[inside]
                assert stated[variable] == approx(truth, abs=0.0101)
    ice = decoded(field("ci", new, 0))[inside]
    assert desk.sea.ice_cover(lat, lon, new.timestamp()) == approx(ice, abs=0.001)
    assert np.isnan(desk.sea.stated(-30, 100, new.timestamp())["wave_height_m"])
    assert sent_share < 1 / 3


def test_to_a_folder_it_needs_no_broker_and_gives_the_credit(mirror, shiptwin, tmp_path):
    mirror.add_ecmwf(NOON, (0, 3))
    flags = ("--source", "ecmwf", "--base-url", mirror.url, "--hours", 3, "--to", "files")
    run = shiptwin("fetch", *flags, "--cycle", "2026-03-01T12:00Z")
    assert run.stdout == "files/ecmwf-2026030112\n" and "CC BY 4.0" in run.stderr
    missing = shiptwin("fetch", *flags, "--cycle", "2026-03-01T00:00Z")
    assert missing.returncode == 2 and "is not published" in missing.stderr


def test_plan_fetches_the_days_and_waters_of_its_passage(mirror, shiptwin, bulker_file, tmp_path):
    cache = tmp_path / "cache"  # of its own, but with the chart that other tests have derived
    cache.mkdir()
    for path in cache_folder().glob("*"):
        if path.name != "passages":
            (cache / path.name).symlink_to(path)
    mirror.add_gfs(NOON, range(0, 61, 3))
    voyage = ["--ship", bulker_file, "--from", "45,-20", "--to", "45,-24", "--json"]
    voyage += ["--depart", "2026-03-01T14:00Z", "--arrive-by", "2026-03-02T08:00Z"]
    flags = ("--fetch", "gfs", "--base-url", mirror.url)
    run = shiptwin("plan", *voyage, *flags, env=os.environ | {"SHIPTWIN_CACHE": str(cache)})
    assert "NOAA" in run.stderr and not [path for path in mirror.requests if "f045" in path]
    files = [f"--forecast={path}" for path in cache.glob("passages/gfs-*/*.grib2")]
    assert len(files) == 15 and run.stdout == shiptwin("plan", *voyage, *files).stdout
