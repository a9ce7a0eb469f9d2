import json
import os

import msgspec
import pytest

from control.advice import Advice
from control.chart.geodesy import densify, distance_nm
from control.chart.land import on_land
from stream.cli import main
from stream.inputs.forecasts import read_forecasts
from tests.control.seas import track
from twin.sea.sea import Sea

DEPART = "2023-03-12T06:00:00Z"
OPEN_SEA = ("--from", "25,-40", "--to", "30,-40")


@pytest.fixture
def plan(bulker_file, monkeypatch, capsys):
    """Runs the command in this process, and gives its exit code, output and errors."""

    def run(*options, ship=bulker_file):
        times = ("--depart", DEPART, "--arrive-by", "2023-03-13T14:00:00Z")
        arguments = ("shiptwin", "plan", "--ship", ship, *times, *options)
        monkeypatch.setattr("sys.argv", list(map(str, arguments)))
        with pytest.raises(SystemExit) as ending:
            main.main()
        return ending.value.code, *capsys.readouterr()

    return run


def test_the_example_ship_gets_a_sound_plan_through_the_real_storm(
    shiptwin, bulker_file, storm_grib
):
    done = shiptwin(
        *("plan", "--ship", bulker_file, "--from", "48,-7", "--to", "43,-22", "--json"),
        *("--depart", DEPART, "--arrive-by", "2023-03-16T00:00:00Z", "--forecast", storm_grib),
    )
    assert done.returncode == 0, done.stderr
    advice = msgspec.json.decode(done.stdout, type=Advice)
    lat, lon = track(advice)
    assert advice.status == "ok"
    assert advice.eta.p95.isoformat() <= "2023-03-16T00:00:00+00:00"
    assert 1 <= advice.distance_to_go_nm / distance_nm(48, -7, 43, -22) < 1.2
    assert not on_land(*densify(lat, lon, 0.2)).any()
    # Between the least and the greatest power for 90 hours, at about 170 g/kWh.
    assert 23 < advice.fuel_to_go_t.p50 < 86

    sea = Sea(read_forecasts([storm_grib])).at(lat, lon, [p.time.timestamp() for p in advice.route])
    assert 5 < sea.wave_height_m.max() < 9


def test_the_text_has_the_bands_and_legs_that_add_up(plan):
    code, text, _ = plan(*OPEN_SEA, "--via", "27,-39.5")
    assert code == 0
    assert text.count("90% band") == 2
    legs = [line.split() for line in text.splitlines() if "no forecast" in line and "°" in line]
    length_nm = distance_nm(25, -40, 27, -39.5) + distance_nm(27, -39.5, 30, -40)
    assert sum(float(leg[6]) for leg in legs) == pytest.approx(length_nm, abs=0.3)


def test_the_report_draws_the_route_and_keeps_the_ships_name_as_text(
    plan, bulker_file, storm_grib, tmp_path
):
    ship, page = tmp_path / "ship.toml", tmp_path / "plan.html"
    ship.write_text(bulker_file.read_text().replace("Example Bulker", "<script>"))
    code, _, _ = plan(*OPEN_SEA, "--forecast", storm_grib, "--report", page, ship=ship)
    assert code == 0
    html = page.read_text()
    assert html.count("data:image/png") == 2
    assert "Shortest route, steady power" in html
    assert "&lt;script&gt;" in html
    assert "<script>" not in html


def test_a_keep_out_file_bends_the_route(plan, tmp_path):
    ring = [[-40.5, 27], [-39.8, 27], [-39.8, 28], [-40.5, 28], [-40.5, 27]]
    area = tmp_path / "area.geojson"
    area.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    _, text, _ = plan(*OPEN_SEA, "--keep-out", area, "--json")
    assert -39.8 < max(point["lon"] for point in json.loads(text)["route"]) < -39.7


def test_a_route_file_gives_the_ends_and_the_track(plan, tmp_path):
    points = "".join(
        f'<rtept lat="{lat}" lon="{lon}"/>' for lat, lon in ((25, -40), (27, -39), (29, -40))
    )
    route = tmp_path / "route.gpx"
    route.write_text(f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><rte>{points}</rte></gpx>')
    _, text, _ = plan("--route", route, "--json")
    length_nm = distance_nm(25, -40, 27, -39) + distance_nm(27, -39, 29, -40)
    assert json.loads(text)["distance_to_go_nm"] == pytest.approx(length_nm, abs=0.2)


def test_ports_a_draught_and_a_passage_to_avoid_are_taken(plan):
    def advice(*options):
        code, out, err = plan("--from", "Kiel", "--to", "NLRTM", "--json", *options)
        assert code == 0, err
        return json.loads(out)

    light = advice("--draught", 7)
    assert light["passages"] == ["kiel"] and light["unchecked"]
    assert light["eca_nm"] == pytest.approx(light["distance_to_go_nm"], rel=0.01)
    assert advice("--draught", 7, "--avoid", "kiel")["passages"] == ["great_belt"]
    assert "Kiel Canal takes a draught" in " ".join(advice("--draught", 10)["reasons"])


def test_a_price_on_time_speeds_the_ship_up(plan):
    _, text, _ = plan(*OPEN_SEA, "--time-per-h", "9000", "--json")
    assert json.loads(text)["power_kw"] == 5600


def test_other_ways_are_set_beside_the_order(plan):
    ways = ("--compare", "speed-kn=12", "--compare", "arrive-by=2023-03-13T18:00Z")
    code, text, errors = plan(*OPEN_SEA, *ways, "--json")
    assert code == 0, errors
    ordered, faster, later = (way["advice"]["fuel_to_go_t"]["p50"] for way in json.loads(text))
    assert later <= ordered < faster


def test_a_ship_at_her_destination_has_arrived(plan, tmp_path):
    code, text, _ = plan("--from", "25,-40", "--to", "25,-40", "--report", tmp_path / "map.png")
    assert code == 0
    assert "arrived" in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--to", "30,-40"), "give --from"),
        (("--from", "95,-40", "--to", "30,-40"), "off the globe"),
        ((*OPEN_SEA, "--depart", "Tuesday"), "not a time"),
        ((*OPEN_SEA, "--fuel-per-t", "-1"), "fuel_per_t"),
        ((*OPEN_SEA, "--clearance-nm", "nan"), "clearance_nm"),
        ((*OPEN_SEA, "--on-time-probability", "95"), "on_time_probability"),
        ((*OPEN_SEA, "--arrive-after", "2024-01-01T00:00Z"), "later than arrive_by"),
        ((*OPEN_SEA, "--bar-canal", "corinth"), "no canal 'corinth'"),
        ((*OPEN_SEA, "--forecast", "missing.grb"), "missing.grb"),
        ((*OPEN_SEA, "--report", "plan.docx"), ".html"),
        ((*OPEN_SEA, "--compare", "faster"), "OPTION=VALUE"),
        ((*OPEN_SEA, "--compare", "speed-kn=fast"), "speed_kn"),
    ],
)
def test_a_mistake_gets_a_short_message(plan, options, words):
    code, text, errors = plan(*options)
    assert (code, text) == (2, "")
    assert words in errors


def test_a_second_plan_loads_neither_the_compiler_nor_scipys_libraries(shiptwin, bulker_file):
    voyage = "--from 44.2,-7.5 --to 41,-10 --depart 2026-03-01T00:00Z --speed-kn 12"
    for _ in range(2):
        done = shiptwin(
            *("plan", "--ship", bulker_file, *voyage.split()),
            env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
        )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "control.advise" in imported
    assert not imported & {"numba.np.arraymath", "scipy._lib._array_api", "pandas", "twin.twin"}
