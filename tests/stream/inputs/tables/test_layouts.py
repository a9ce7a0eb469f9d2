"""Tables as fleets keep them: values in several cells, several header rows, a row a reading."""

import bz2
import gzip
import io
import lzma
import zipfile

import openpyxl
import pytest
import zstandard
from pytest import approx

from stream.inputs.mapping.log_map import LogMap
from stream.inputs.messages import InputFiles
from tests.logs import CASES, read, read_drafted, read_text
from twin.errors import InputError

NOON = "2024-03-13 12:00"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("deg_min_columns.csv", {"lat": [-12.75, -17.1666667], "lon": [-30.5, -32.6666667]}),
        (
            "two_header_rows.xlsx",
            {"fuel_kg_h": [758.33333] * 3, "aux_fuel_kg_h": [87.5] * 3, "draught_m": [8] * 3},
        ),
        (
            "three_header_rows.xlsx",
            {
                "lat": [-12.75, -16.75, -20.75],
                "lon": [-30.5, -32.5, -34.5],
                "fuel_kg_h": [758.33333] * 3,
                "shaft_power_kw": [3900] * 3,
                "sog_kn": [12.1] * 3,
            },
        ),
        ("zone_column.csv", {"time": ["2024-03-12T22:30:00Z", "2024-03-14T09:00:00Z"]}),
        ("starts_at_midnight.csv", {"time": [f"2024-03-04T00:00:{s}0Z" for s in "012"]}),
        ("dotnet_ticks.csv", {"time": [f"2010-02-16T10:50:{s}.922539Z" for s in (11, 12)]}),
        ("ais_cog_360.csv", {"cog_deg": [200, None]}),
        ("two_fuel_columns.csv", {"fuel_kg_h": [740, 745], "boiler_fuel_kg_h": [9, 9]}),
        (
            "offset_then_utc.csv",
            {"time": ["2025-05-10T16:31:32.290866Z", "2025-05-10T16:32:32.085882Z"]},
        ),
        ("one_row_a_reading.csv", {"sog_kn": [12.1, 12.2], "shaft_power_kw": [520, 525]}),
        ("fuel_flag.csv", {"fuel_kg_h": [758.33333, 775], "stw_kn": [12.1, 12]}),
        ("ais.csv.zst", {"cog_deg": [150.5, None], "draught_m": [9.6, 9.6]}),
    ],
)
def test_a_drafted_map_gives_the_right_values(tmp_path, name, expected):
    log = read_drafted(tmp_path, CASES / name)
    for field, values in expected.items():
        assert log.column(field) == approx(values)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Lat Deg,Lat Min,N/S,Lon Deg,Lon Min,E/W", "12,45,S,30,30,W"),
        ("N/S,Lat Deg,Lat Min,E/W,Long Deg,Long Min", "S,12,45.0,W,030,30"),
        ("Latitude,Min,Sec,Hem,Longitude,Min,Sec,Hem", "12,44,60,South,30,30,0,West"),
        ("Latitude,,,Longitude,,", "12,45,S,30,30,W"),
        ("Lat,Lon,N/S,E/W", "12.75,30.5,s,w"),
        ("Lat °,Lat ',Lon °,Lon '", "-12,45,-30,30"),
        ("LatDeg,LonDeg,LatMin,LonMin,LatNS,LonEW", "12,30,45,30,S,W"),
        ("Lat,Lon,Wind dir", "-12.75,-30.5,E"),
    ],
)
def test_a_position_may_be_spread_over_cells_in_any_order(tmp_path, header, row):
    text = f"time,{header},sog_kn\n{NOON},{row},12"
    for log in (read_text(tmp_path, text), read_drafted(tmp_path, text)):
        assert (log[0]["lat"], log[0]["lon"]) == (-12.75, -30.5)


def test_a_map_that_names_only_the_degrees_still_gets_the_hemisphere(tmp_path):
    (tmp_path / "map").write_text('columns.lat = "Lat Deg"')
    assert read(CASES / "deg_min_columns.csv", tmp_path / "map")[0]["lat"] == -12.75


@pytest.mark.parametrize("cells", ["12,45,", ",45,S", "12,,S", "12,75,S"])
def test_a_position_that_lacks_a_part_is_left_out(tmp_path, cells):
    text = f"time,Lat Deg,Lat Min,N/S,sog_kn\n2024-03-12,11,30,S,1\n2024-03-13,{cells},1"
    log = read_text(tmp_path, text)
    assert log.column("lat") == [-11.5, None] and "unreadable" in log.report


@pytest.mark.parametrize(
    ("name", "zone"),
    [
        *(("Time zone", z) for z in ("+5.5", "5:30", "UTC+05:30", "+0530", "5.30", "Asia/Kolkata")),
        ("UTC offset (h)", "5.5"),
        ("ZD", "-5.5"),
    ],
)
def test_each_row_may_have_its_own_zone(tmp_path, name, zone):
    text = f"Date,Time,{name},sog_kn\n2024-03-13,12:00,{zone},1\n2024-03-14,12:00,0,1"
    times = ["2024-03-13T06:30:00Z", "2024-03-14T12:00:00Z"]
    assert read_text(tmp_path, text).column("time") == times


def test_zones_with_the_sign_against_the_longitude_stop_until_the_map_settles_it(tmp_path):
    text = "Date,Time,Zone,lon\n2024-03-13,12:00,-8,118"
    with pytest.raises(InputError, match="positive in the west"):
        read_text(tmp_path, text)
    log = read_text(tmp_path, text, 'time.zone_sign = "west_positive"')
    assert log[0]["time"] == "2024-03-13T04:00:00Z"


def test_a_row_of_groups_hides_neither_the_zone_nor_the_ships(tmp_path):
    rows = "".join(f"2024-03-13,12:00,+8,{name},12\n" for name in "AB")
    log = read_drafted(tmp_path, f"Report,,,Data,\nDate,Local time,Zone,Vessel,Speed\n{rows}", None)
    assert (log.column("ship_id"), log[0]["time"]) == (["A", "B"], "2024-03-13T04:00:00Z")


def test_a_time_in_utc_is_not_moved_by_the_ships_zone(tmp_path):
    text = "Date,Time UTC,Zone,sog_kn\n2024-03-13,12:00,+8,1"
    assert read_text(tmp_path, text)[0]["time"] == "2024-03-13T12:00:00Z"


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-13 13:00:00 +0100 CET",
        "2024-03-13T13:00:00+01:00[Europe/Oslo]",
        "2024-03-13 20:00:00.0 +0800 +08",
        "133548048000000000",
        "638459280000000000",
    ],
)
def test_times_as_programming_languages_print_them(tmp_path, cell):
    assert read_text(tmp_path, f"time,sog_kn\n{cell},1")[0]["time"] == "2024-03-13T12:00:00Z"


def test_the_maps_time_of_day_is_not_added_to_a_real_midnight(tmp_path):
    text = "time,sog_kn\n2024-03-13 00:00,1\n2024-03-13 00:10,1"
    assert read_text(tmp_path, text, 'time.at = "12:00"')[0]["time"] == "2024-03-13T00:00:00Z"


@pytest.mark.parametrize(
    "header",
    [
        "Date,Draught,,Speed (kn),Fuel (t/day),\n,Fore,Aft,,Aux,Main engine",
        "Noon log\n,Draught,,,Fuel (t/day),\nDate,Fore,Aft,Speed (kn),Aux,Main engine",
        "Date,Draught,Draught,Speed,Fuel,Fuel\n,Fore,Aft,,A/E,M/E\n,m,m,kn,t/day,t/day",
        "Date, Draught, , Speed, Fuel (t/day), \n,,,-,,\n, Fore, Aft, , Aux, Main engine",
        "Ship:,Aurora\nDate,Draught fore,Draught aft,Speed,Aux fuel,ME fuel",
    ],
)
def test_header_rows_in_text_are_joined_too(tmp_path, header):
    (sample,) = read_drafted(tmp_path, f"{header}\n{NOON},7,9,12.1,2.4,18")
    fields = "draught_m", "sog_kn", "aux_fuel_kg_h", "fuel_kg_h"
    assert [sample[field] for field in fields] == [8, 12.1, 100, 750]


def test_a_workbooks_group_ends_where_its_merged_cell_does(tmp_path):
    book = openpyxl.Workbook()
    for row in ([None, "Wind"], ["Date", "Dir", "Force (bft)", "Speed"], [NOON, 90, 4, 12.1]):
        book.active.append(row)
    book.active.merge_cells("B1:C1")
    book.save(tmp_path / "log.xlsx")
    (sample,) = read_drafted(tmp_path, tmp_path / "log.xlsx")
    assert (sample["sog_kn"], sample["wind_from_deg"]) == (12.1, 90)


@pytest.mark.parametrize("column", ["IMO", "IMO No.", "Vessel name", "Ship", "ID", "Name"])
def test_ships_are_sent_as_several_or_one_is_picked(tmp_path, column):
    text = (CASES / "two_ships.csv").read_text().replace("IMO", column)
    assert read_drafted(tmp_path, text, None).column("ship_id") == ["9000001", "9000002"] * 2
    assert read_text(tmp_path, text, ship_id="9000002").column("sog_kn") == [18, 18.1]
    assert read_text(tmp_path, text, "pick = 9000001").column("ship_id") == ["s", "s"]
    for reader in (read_text, read_drafted):
        with pytest.raises(InputError, match="'9000001', '9000002': pick one"):
            reader(tmp_path, text)


def test_a_ship_is_picked_by_her_name_or_her_number(tmp_path):
    text = "time,IMO,Vessel,sog_kn\n2024-03-13,IMO9000001,Aurora,1\n2024-03-13,IMO9000002,Borea,2"
    for ship_id in ("9000002", "BOREA"):
        assert read_text(tmp_path, text, ship_id=ship_id).column("sog_kn") == [2]


def test_an_unfilled_imo_column_does_not_merge_the_named_ships(tmp_path):
    text = "time,IMO,Vessel,sog_kn\n2024-03-13,0,Aurora,1\n2024-03-13,0,Borea,2"
    assert read_text(tmp_path, text, ship_id=None).column("ship_id") == ["Aurora", "Borea"]


def test_an_id_that_numbers_the_rows_is_no_ship(tmp_path):
    text = "id,time,sog_kn\n" + "".join(f"{n},2024-03-1{n},{n}\n" for n in (1, 2, 3))
    assert read_text(tmp_path, text).column("sog_kn") == [1, 2, 3]


def test_logs_of_two_ships_are_not_sent_under_one_id(tmp_path):
    for name in ("Aurora", "Borea"):
        (tmp_path / name).write_text(f"time,Vessel,sog_kn\n2024-03-13,{name},12")
    with pytest.raises(InputError, match="send them apart"):
        InputFiles([tmp_path / "Aurora", tmp_path / "Borea"], "s", LogMap())


READINGS = [
    ("12:00", "A", "sog_kn", "12", "kn"),
    ("12:00", "A", "shaft_power_kw", "3900", "kW"),
    ("12:00", "B", "sog_kn", "18", "kn"),
    ("12:10", "A", "sog_kn", "13", "kn"),
    ("12:10", "A", "shaft_power_kw", "4.1", "MW"),
]


@pytest.mark.parametrize("order", [list, reversed, lambda rows: sorted(rows, key=lambda r: r[2])])
def test_readings_in_any_order_join_by_time_and_ship(tmp_path, order):
    rows = [f"2024-03-13 {','.join(row)}" for row in order(READINGS)]
    log = read_text(tmp_path, "\n".join(["Time,Vessel,Tag,Value,Unit", *rows]), ship_id="A")
    assert (log.column("sog_kn"), log.column("shaft_power_kw")) == ([12, 13], [3900, 4100])


def test_a_mapped_tag_with_no_reading_is_named(tmp_path):
    text, log_map = f"time,tag,value\n{NOON},gps.sog,12", '[columns]\nstw_kn = "gps.sgo"\n'
    with pytest.raises(InputError, match=r"did you mean 'gps\.sog'"):
        read_text(tmp_path, text, log_map)
    assert "no reading" in read_text(tmp_path, text, log_map + 'sog_kn = "gps.sog"').report


def zipped(*members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(members):
            archive.writestr(f"export/{number}.csv", content)
        archive.writestr("__MACOSX/._0.csv", "")
    return saved.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("name", ["zone_column.csv", "two_header_rows.xlsx"])
def test_a_packed_table_reads_as_the_plain_one(tmp_path, pack, name):
    (tmp_path / "packed").write_bytes(pack((CASES / name).read_bytes()))
    assert read_drafted(tmp_path, tmp_path / "packed") == read_drafted(tmp_path, CASES / name)


@pytest.mark.parametrize("pack", PACKERS)
def test_a_packed_table_that_is_cut_short_is_refused(tmp_path, pack):
    rows = "".join(f"{1710000000 + n},{n % 97}\n" for n in range(30_000))
    with pytest.raises(InputError, match="damaged"):
        read_text(tmp_path, pack(f"time,sog_kn\n{rows}".encode())[:-40])


def test_zstandard_frames_in_a_row_are_one_file(tmp_path):
    frames = map(zstandard.compress, (b"time,sog_kn\n2024-03-13,1\n", b"2024-03-14,2\n"))
    assert read_text(tmp_path, b"".join(frames)).column("sog_kn") == [1, 2]


def test_an_archive_of_several_logs_names_them(tmp_path):
    with pytest.raises(InputError, match=r"'export/0\.csv', 'export/1\.csv'.*unpack it"):
        read_text(tmp_path, zipped("a", "b"))


OVD = """\
IMO;Date_UTC;Time_UTC;Event;Time_Since_Previous_Report;Distance;Latitude_North_South;\
Latitude_Degree;Latitude_Minutes;Longitude_East_West;Longitude_Degree;Longitude_Minutes;\
Draft_Actual_Fore;Draft_Actual_Aft;Wind_Force_Kn;Wind_Force_Bft;Sea_state_Force_Douglas;ME_1_Work;\
ME_Consumption_HFO;ME_Consumption_MGO;ME_1_Consumption;ME_Cylinder_Oil_Consumption;\
AE_Consumption_MGO;Boiler_Consumption_HFO;HFO_ROB;Cleaning_Event
9000001;2024-03-13;12:00;Noon;24;300;S;12;45;W;30;30;9;10;;4;5;96000;17;1;18;90;1.8;0.6;500;
9000001;2024-03-13;18:00;Arrival;6;60;S;13;30;W;30;30;9;10;;;;;;3;3;20;0.6;;500;Hull cleaning
"""


def test_an_ovd_log_abstract_needs_no_map(tmp_path):
    log = read_text(tmp_path, OVD, ship_id=None)
    assert log[0] == {
        "ship_id": "9000001",
        "time": "2024-03-13T12:00:00Z",
        "period_h": 24,
        "lat": -12.75,
        "lon": -30.5,
        "sog_kn": 12.5,
        "shaft_power_kw": 4000,
        "fuel_kg_h": 750,
        "aux_fuel_kg_h": 75,
        "boiler_fuel_kg_h": 25,
        "fuel_grades": {
            "main": approx({"HFO": 17000 / 24, "MGO": 1000 / 24}),
            "aux": {"MGO": 75},
            "boiler": {"HFO": 25},
        },
        "draught_m": 9.5,
        "wind_speed_ms": approx(6.7, abs=0.1),
        "wave_height_m": 3.25,
    }
    assert [log[1].get(f) for f in ("fuel_kg_h", "event", "shaft_power_kw")] == [
        500,
        "hull_cleaned",
        None,
    ]
    assert "skipped" not in log.report and "taken as UTC" not in log.report
    assert read_drafted(tmp_path, OVD, None) == log


def test_ovd_directions_are_off_the_bow_and_need_a_heading_or_a_course(tmp_path):
    text = (
        "IMO;Date_UTC;Time_UTC;Time_Since_Previous_Report;True_Heading;Course;Wind_Force_Bft;"
        "Wind_Dir_Degree;Sea_state_Force_Douglas;Sea_state_Dir_Degree;Swell_Dir_Degree\n"
        "9000001;2024-03-13;12:00;24;300;310;4;90;3;0;10\n"
        "9000001;2024-03-14;12:00;24;;310;4;90;3;180;10\n"
        "9000001;2024-03-15;12:00;24;;;4;90;3;180;10\n"
    )
    log = read_text(tmp_path, text, ship_id=None)
    assert [each.get("wind_from_deg") for each in log] == [30, 40, None]
    assert [each.get("wave_from_deg") for each in log] == [300, 130, None]
    assert "wind_from_deg with no heading" in log.report
    assert read_drafted(tmp_path, text, None) == log


def test_a_draft_marks_unused_fuel_and_zeros_that_stand_for_missing(tmp_path):
    rows = "".join(f"2024-03-1{n},12,{11 * (n < 3)},18,2,1\n" for n in range(8))
    log = read_drafted(tmp_path, f"Date,SOG,STW,ME fuel,AE fuel,Generator fuel\n{rows}")
    assert log.column("stw_kn") == [11] * 3 + [None] * 5
    assert "its 5 zeros look like missing" in log.draft
    assert '"Generator fuel", which also looks like aux_fuel_kg_h. CHECK' in log.draft


def test_a_draft_keeps_the_zeros_of_a_ship_in_port(tmp_path):
    rows = "".join(f"2024-03-1{n},{12 * (n < 4)},{11 * (n < 4)},{18 * (n < 4)}\n" for n in range(8))
    assert read_drafted(tmp_path, f"Date,SOG,STW,ME fuel\n{rows}")[-1]["fuel_kg_h"] == 0


def test_counter_rotating_shafts_do_not_cancel(tmp_path):
    text = f"time,Port shaft rpm,Stbd shaft rpm\n{NOON},110,-114"
    assert read_drafted(tmp_path, text).column("shaft_rpm") == [112]
