"""`shiptwin twin`, on a made-up ship whose fuel follows a known law."""

import csv
import json
import random
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from stream.bus.publish import publish
from stream.inputs.log import read_log
from stream.inputs.messages import file_messages
from tests.services import on
from tests.workers import until
from twin.twin import Twin


def true_t_day(speed_kn, draught_m):
    """The Admiralty formula, with the displacement in proportion to the draught."""
    return 20 * (speed_kn / 12) ** 3 * (draught_m / 9.5) ** (2 / 3)


@pytest.fixture(scope="module")
def noon_log(tmp_path_factory):
    """Half a year at 10 to 12 knots in light winds, laden and in ballast by turns."""
    rng, start, lines = random.Random(1), datetime(2024, 1, 1, 12, tzinfo=UTC), []
    for day in range(180):
        speed_kn, draught_m = rng.uniform(10, 12), (9.5, 6.0)[day // 15 % 2]
        fuel_kg_h = true_t_day(speed_kn, draught_m) * 1000 / 24 * rng.gauss(1, 0.03)
        time = (start + timedelta(day)).isoformat()
        lines.append(
            f"{time},24,{speed_kn:.2f},{draught_m},{rng.uniform(0, 4):.1f},{fuel_kg_h:.1f}"
        )
    path = tmp_path_factory.mktemp("noon") / "noon.csv"
    path.write_text("\n".join(["time,period_h,stw_kn,draught_m,wind_speed_ms,fuel_kg_h", *lines]))
    return path


def test_the_tables_bands_hold_the_law_and_it_marks_what_is_outside_the_data(
    shiptwin, bulker_file, noon_log, tmp_path
):
    outputs = "--save", "s.twin", "--csv", "table.csv"
    done = shiptwin("twin", "--ship", bulker_file, "--log", noon_log, "--json", *outputs)
    table = json.loads(done.stdout)["speed_table"]
    rows = {(row["draught_m"], row["speed_kn"], row["beaufort"]): row for row in table}
    assert {row["draught_m"]: row["loading"] for row in table} == {9.5: "laden", 6.0: "ballast"}
    for draught_m in (9.5, 6.0):
        for speed_kn in (10, 11, 12):
            row, true = rows[draught_m, speed_kn, 2], true_t_day(speed_kn, draught_m)
            assert row["in_data"]
            assert row["fuel_low_t_day"] < true < row["fuel_high_t_day"]
    assert [rows[key]["outside"] for key in ((9.5, 8, 0), (9.5, 11, 6))] == ["speed", "weather"]
    assert not rows[9.5, 16, 7]["attainable"]
    for (draught_m, speed_kn, force), row in rows.items():
        for harder in ((draught_m, speed_kn + 1, force), (draught_m, speed_kn, force + 1)):
            assert rows.get(harder, row)["fuel_t_day"] >= row["fuel_t_day"]

    with (tmp_path / "table.csv").open(encoding="utf-8-sig") as file:
        written = [float(row["fuel_t_day"]) for row in csv.DictReader(file)]
    assert written == [row["fuel_t_day"] for row in table]
    (other,) = {row.outside for row in Twin.load(tmp_path / "s.twin").speed_table([7.7])} - {
        "speed"
    }
    assert other == "draught"
    assert "In ballast, at 6 m" in shiptwin("twin", "--twin", "s.twin").stdout

    voyage = "--from", "45,-20", "--to", "45,-22", "--depart", "2024-07-01T00:00Z"
    planned = shiptwin(
        "plan", "--twin", "s.twin", *voyage, "--arrive-by", "2024-07-01T08:00Z", "--json"
    )
    advice = json.loads(planned.stdout)
    hours = advice["distance_to_go_nm"] / advice["speed_kn"]
    calm_t = true_t_day(advice["speed_kn"], 6.0) * hours / 24  # she was last in ballast
    assert calm_t < advice["fuel_to_go_t"]["p50"] < 1.5 * calm_t  # with the month's usual weather


def test_the_table_is_within_4_percent_of_the_law(bulker, noon_log):
    twin = Twin(bulker)
    twin.learn(read_log(noon_log, bulker.id))
    for row in twin.speed_table():
        if row.beaufort == 2 and 10 <= row.speed_kn <= 12:
            assert row.fuel_t_day == approx(true_t_day(row.speed_kn, row.draught_m), rel=0.04)


def test_a_real_ships_cleanings_are_listed_with_their_effects(shiptwin, data, tmp_path):
    ship, log = data / "ships/container_ship.toml", data / "telemetry/container_fleet/S1.csv"
    prices = "--fuel-per-t", 600, "--cleaning-cost", 40_000
    done = shiptwin("twin", "--ship", ship, "--log", log, "--json", "--carbon", "c.csv", *prices)
    report = json.loads(done.stdout)
    with log.open() as file:
        events = [(row["time"], row["event"]) for row in csv.DictReader(file) if row["event"]]
    assert [(each["time"], each["event"]) for each in report["maintenance"]] == events
    assert any(each["power_change_pct"] for each in report["maintenance"])
    assert report["hull"]["cost_per_day"] and "main_hfo_t" in (tmp_path / "c.csv").read_text()


def test_a_logs_voyages_and_their_eu_ets_shares_follow_from_its_stops(
    shiptwin, bulker_file, tmp_path
):
    rotterdam, hamburg, felixstowe, at_sea = (51.95, 4.1), (53.54, 9.95), (51.95, 1.32), (53.5, 4.5)
    days = [rotterdam, at_sea, hamburg, at_sea, felixstowe]
    rows = (
        f"2025-03-0{n}T12:00Z,24,{lat},{lon},{12 * (n % 2 == 0)},{1000 * (n % 2 == 0)},125"
        for n, (lat, lon) in enumerate(days, 1)
    )
    header = "time,period_h,lat,lon,sog_kn,fuel_kg_h,aux_fuel_kg_h"
    (tmp_path / "log.csv").write_text("\n".join([header, *rows]))
    shiptwin("twin", "--ship", bulker_file, "--log", "log.csv", "--carbon", "c.csv")
    with (tmp_path / "c.csv").open(encoding="utf-8-sig") as file:
        year, _, inside, outward = csv.DictReader(file)
    ends = [(v["origin"][:2], v["destination"][:2], v["eu_ets_share"]) for v in (inside, outward)]
    assert ends == [("NL", "DE", "1.0"), ("DE", "GB", "0.5")]
    covered_t = 3 + 27 + 3 + 27 / 2  # two stays in the EEA, a day within it, and half of one out
    co2_t_per_t = float(year["co2_t"]) / float(year["fuel_t"])
    assert float(year["eu_ets_t"]) == approx(0.7 * co2_t_per_t * covered_t, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--ship", "9000001"), "--broker"),
        (("--ship", "ship.toml", "--save", "ship.toml"), "already an input"),
        (("--ship", "ship.toml", "--draught", "32"), "--draught must be"),
        (("--twin", "ship.toml"), "twin"),
    ],
)
def test_a_mistake_is_named(shiptwin, bulker_file, tmp_path, arguments, cause):
    (tmp_path / "ship.toml").write_bytes(bulker_file.read_bytes())
    done = shiptwin("twin", *arguments)
    assert done.returncode == 2 and cause in done.stderr and not done.stdout


@pytest.mark.kafka
def test_the_live_twin_gives_the_logs_table(
    shiptwin, bus, start_worker, bulker, bulker_file, noon_log
):
    assert "no worker has a twin" in shiptwin("twin", "--ship", bulker.id, *on(bus)).stderr
    start_worker(bus, "--checkpoint-interval-s", 1)
    publish(bus, [*file_messages(bulker_file), *file_messages(noon_log, bulker.id)])

    def live():
        done = shiptwin("twin", "--ship", bulker.id, "--json", *on(bus))
        return done.stdout and (report := json.loads(done.stdout))["samples"] == 180 and report

    taught = json.loads(shiptwin("twin", "--ship", bulker_file, "--log", noon_log, "--json").stdout)
    tables = until(live, "the checkpoint")["speed_table"], taught["speed_table"]
    ours, theirs = ([row["fuel_t_day"] for row in table] for table in tables)
    assert ours == approx(theirs, rel=0.01)
