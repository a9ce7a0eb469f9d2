"""`shiptwin report`, on what `replay` made of a voyage whose figures are known."""

import csv
import html
from datetime import timedelta

import pytest

from stream.core.lines import to_line
from stream.core.loop import Loop
from stream.shore.voyage.record import VoyageCollector
from tests.stream.shore.messages import AWKWARD, advice
from tests.traffic import START, message, order, sample, ship_file, stamp
from twin.errors import InputError


def arrived(hours, **changes):
    at = START + timedelta(hours=hours)
    return advice(at=at, status="arrived", power_kw=None, heading_deg=None, **changes)


@pytest.fixture(scope="module")
def voyage_file(tmp_path_factory):
    """Four hours at 600 kg/h. The ship arrives after three, half an hour before it is due."""
    directory = [
        message(ship_file(name=AWKWARD)),
        message(order(arrive_by="2023-03-12T15:00:00+05:30")),
    ]
    log = [sample(minute, fuel_kg_h=600 + (-1) ** minute) for minute in range(241)]
    loop = Loop()
    outputs = [out for each in (*directory, *(message(s) for s in log)) for out in loop.send(each)]
    told = [
        advice(at=START + timedelta(hours=h), power_kw=kw)
        for h, kw in enumerate((2700, 2700, 4000))
    ]
    messages = [*directory, *(m for m in outputs if m.topic == "ship.twin"), *told, arrived(3)]
    path = tmp_path_factory.mktemp("voyage") / "voyage.jsonl"
    path.write_bytes(b"".join(map(to_line, 2 * messages)))  # as after a crash
    return path


def test_the_report_gives_arrival_fuel_and_carbon_and_the_name_stays_text(
    shiptwin, voyage_file, tmp_path
):
    assert shiptwin("report", voyage_file, "--ship", "A").returncode == 0
    page = (tmp_path / "shiptwin-voyage.html").read_text()
    assert "30 min before the deadline" in page and "2023\xa009:30" in page
    assert "within 5% of the advice for 67% of the time" in page
    fuel_t, co2_t = (float(page.split(f"{n}</td><td>")[1].split()[0]) for n in ("Fuel", "CO₂"))
    assert fuel_t == pytest.approx(1.8, abs=0.02)
    assert co2_t == pytest.approx(3.114 * fuel_t, abs=0.02)  # MEPC.364(79), for HFO
    assert page.count("data:image/png") == 3 and "http" not in page.split("<img")[0]
    assert "<script" not in page and AWKWARD in html.unescape(page)


def test_the_table_has_a_row_for_each_window_and_no_formula(shiptwin, voyage_file, tmp_path):
    shiptwin("report", voyage_file, "--ship", "A", "--output", "v.csv")
    with (tmp_path / "v.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["time"] for row in rows] == [stamp(minute) for minute in range(10, 181, 10)]
    assert [float(row["advised_power_kw"]) for row in rows] == 12 * [2700] + 6 * [4000]
    assert {row["name"] for row in rows} == {f"'{AWKWARD}"}


def test_a_voyage_under_way_with_no_order_and_no_twin_still_gets_a_report(shiptwin, tmp_path):
    (tmp_path / "in.jsonl").write_text(to_line(advice()).decode(), encoding="utf-16")
    assert shiptwin("report", "in.jsonl", "--ship", "A").returncode == 0
    page = (tmp_path / "shiptwin-voyage.html").read_text()
    assert "Not arrived" in page and "deadline is not known" in page and "No fuel" in page


def test_the_last_voyage_is_the_default_and_an_unknown_one_lists_those_there_are():
    gathering = VoyageCollector("A")
    later = advice(at=START + timedelta(days=9), voyage_id="V2")
    gathering.take([later, advice(), arrived(3)])
    assert gathering.voyage().voyage_id == "V2"
    assert gathering.voyage("V1").arrival == START + timedelta(hours=3)
    with pytest.raises(InputError, match="there is for 'V1', 'V2'"):
        gathering.voyage("V9")


@pytest.mark.parametrize(
    ("line", "arguments", "cause"),
    [
        (to_line(advice()), ("--ship", "B"), "no advice for ship 'B': there is for 'A'"),
        (to_line(advice()), ("--ship", "A", "--output", "v.pdf"), ".html or .csv"),
        (b"time,lat\n", ("--ship", "A"), "in.jsonl, line 1"),
        (b'{"key": "\xe9"}\n', ("--ship", "A"), "not UTF-8"),
    ],
    ids=["ship", "suffix", "file", "encoding"],
)
def test_a_mistake_gets_a_short_message(shiptwin, tmp_path, line, arguments, cause):
    (tmp_path / "in.jsonl").write_bytes(line)
    done = shiptwin("report", "in.jsonl", *arguments)
    assert done.returncode == 2 and cause in done.stderr and "Traceback" not in done.stderr
