import re

import pytest
from pyais import encode_dict
from pytest import approx

from stream.inputs.decoding.diagnostics import Diagnostics
from stream.inputs.instruments.nmea import NmeaParser
from stream.inputs.mapping.log_map import LogMap
from tests.logs import read, read_text, sentence
from twin.errors import InputError

FIX = "GPRMC,060000,A,4830.000,N,00715.000,W,12.1,255.0,120323,3.0,W,A"
KNOT_MS = 1852 / 3600


def log_of(tmp_path, *bodies, log_map=None):
    return read_text(tmp_path, "".join(map(sentence, bodies)), log_map)


def dated(data, tmp_path, name, log_map=""):
    (tmp_path / "map").write_text(log_map)
    return read(data / "gateway/nmea" / name, tmp_path / "map")


@pytest.mark.parametrize(
    ("name", "log_map", "kind", "first_time"),
    [
        ("NBP1406_gp02-2014-08-01", "", "GLL", "2014-08-01T00:00:00.316"),
        ("NBP1406_s330-2014-08-01", "", "GGA", "2014-08-01T00:00:00.285"),
        ("gofree-merrimac.nmea", "", "GGA", "2014-04-16T19:57:19"),
        ("plaka.nmea", "time.date = 2015-08-20", "GLL", "2015-08-20T09:55:59"),
        ("rise_bridge_vbw_hdt.nmea", "", "GGA", "2021-02-03T12:21:44.75"),
        ("rise_yd_gateway_engine.nmea", "time.date = 2021-02-03", "GGA", "2021-02-03T11:07:59.39"),
    ],
)
def test_a_real_log_gives_only_positions_that_it_holds(
    data, tmp_path, name, log_map, kind, first_time
):
    text = (data / "gateway/nmea" / name).read_text("latin-1")
    pattern = r",(\d\d)([\d.]+),([NS]),(\d{3})([\d.]+),([EW])"
    held = {
        (
            round((int(a) + float(b) / 60) * (-1) ** (ns == "S"), 6),
            round((int(c) + float(d) / 60) * (-1) ** (ew == "W"), 6),
        )
        for line in text.splitlines()
        if re.search("GGA|GLL|RMC", line)
        for a, b, ns, c, d, ew in re.findall(pattern, line)
    }
    log = dated(data, tmp_path, name, log_map)
    ours = [(s["lat"], s["lon"]) for s in log if "lat" in s]
    assert log[0]["time"].startswith(first_time)
    assert len(ours) > text.count(kind) / 3
    assert all(any(abs(lat - a) + abs(lon - b) < 2e-6 for a, b in held) for lat, lon in ours[::7])


def test_the_real_yachts_wind_and_heading_are_its_own_instruments(data, tmp_path):
    last = dated(data, tmp_path, "gofree-merrimac.nmea")[-2]  # the log ends in mid-second
    assert last["heading_deg"] == approx(181.9 + 0.6)
    assert (last["wind_from_deg"], last["wind_speed_ms"]) == approx((128, 4.6 * KNOT_MS))


def test_a_valid_status_with_empty_fields_gives_no_speed(data, tmp_path):
    log = dated(data, tmp_path, "rise_bridge_vbw_hdt.nmea")
    assert set(log.column("stw_kn")) == {None}
    assert log[-1]["heading_deg"] == approx(176.4, abs=2)  # the gyro, and not the compass at 155


@pytest.mark.parametrize("name", ["plaka.nmea", "rise_yd_gateway_engine.nmea"])
def test_a_log_with_no_date_or_one_of_1970_asks_for_it(data, tmp_path, name):
    with pytest.raises(InputError, match="--date"):
        dated(data, tmp_path, name)


def test_tag_blocks_give_the_time_of_ais_and_only_a_named_ship_is_read(data, tmp_path):
    with pytest.raises(InputError, match="other ships"):
        dated(data, tmp_path, "orbcomm_tagblock_ais.nmea")
    bits = "".join(
        f"{(ord(c) - 48) - 8 * (ord(c) > 87):06b}" for c in "13F?Vv700<DJuLEtvep`iToV0<00"
    )
    log = dated(data, tmp_path, "orbcomm_tagblock_ais.nmea", f"mmsi = {int(bits[8:38], 2)}")
    assert log.column("time") == [f"2014-12-10T00:{t}Z" for t in ("32:41", "35:22", "41:53")]
    assert log[-1]["lat"] == approx((int(bits[89:116], 2) - (1 << 27)) / 600_000, abs=1e-6)


def test_our_own_ais_gives_position_and_draught(tmp_path):
    def ais(kind, **report):
        return "".join(f"{line}\n" for line in encode_dict(report, "AI", kind))

    text = (
        sentence("GPZDA,060000,12,03,2023,,")
        + ais("VDM", type=1, mmsi=219000002, lat=10, lon=10, speed=3)
        + ais(
            "VDO", type=1, mmsi=219000001, lat=55.5, lon=14.25, speed=17.5, course=360, heading=511
        )
        + ais("VDO", type=5, mmsi=219000001, draught=5.2)
    )
    own = {"lat": 55.5, "lon": 14.25, "sog_kn": 17.5, "draught_m": 5.2}
    assert read_text(tmp_path, text) == [{"ship_id": "s", "time": "2023-03-12T06:00:00Z", **own}]


@pytest.mark.parametrize(
    ("bodies", "expected"),
    [
        (["HCHDG,100.0,1.0,E,,"], {"heading_deg": 98}),
        (["HCHDM,100.0,M", "HEHDT,95.0,T"], {"heading_deg": 95}),
        (["WIMWV,350,R,36,K,A"], {"apparent_wind_speed_ms": 10, "apparent_wind_angle_deg": 350}),
        (
            ["HEHDT,300,T", "WIMWV,90,T,10,M,A"],
            {"heading_deg": 300, "wind_speed_ms": 10, "wind_from_deg": 30},
        ),
        (
            ["IIVWR,30,L,10,N,,,,"],
            {"apparent_wind_angle_deg": 330, "apparent_wind_speed_ms": 10 * KNOT_MS},
        ),
        (["WIMWD,,T,270,M,,N,8,M"], {"wind_from_deg": 267, "wind_speed_ms": 8}),
        (["VWVHW,,T,,M,,N,18.52,K"], {"stw_kn": 10}),
        (["VDVBW,12.3,0.1,A,,,V"], {"stw_kn": 12.3}),
        (["SDDPT,40.0,9.5"], {"water_depth_m": 49.5}),
        (["AGRSA,-8,A,-6,A"], {"rudder_deg": -7}),
        (["ERRPM,E,1,500,,A", "ERRPM,S,1,110,,A", "ERRPM,S,2,114,,A"], {"shaft_rpm": 112}),
        (["ERRPM,S,1,110,,A", "ERRPM,S,2,-114,,A"], {"shaft_rpm": 112}),  # counter-rotating
        (["ERRPM,S,1,-50,,A", "ERRPM,S,2,-54,,A"], {"shaft_rpm": -52}),  # astern
        (["YDXDR,R,0.05,l,Fuel#0,R,0.05,l,Fuel#1"], {"fuel_kg_h": 360 * 0.86}),
        (
            ["WIMWV,350,R,36,K,V", "VDVBW,12,0,V,,,V", "AGRSA,5,V,,V", "HETHS,10,V", "HEHDT,400,T"],
            {},
        ),
    ],
)
def test_sentences_give_true_values_in_our_units(tmp_path, bodies, expected):
    (sample,) = log_of(tmp_path, FIX, *bodies)
    fix = {"lat": 48.5, "lon": -7.25, "sog_kn": 12.1, "cog_deg": 255}
    assert sample == approx({"ship_id": "s", "time": "2023-03-12T06:00:00Z"} | fix | expected)


def test_a_void_or_simulated_fix_and_a_wrong_checksum_give_nothing(tmp_path):
    later = FIX.replace("060000", "060001")
    text = sentence(FIX) + sentence(later.replace(",A,", ",V,")) + sentence(later[:-1] + "S")
    text += sentence("GPGGA,060002,1000.0,N,01000.0,E,0,,,,,,,,") + sentence(later).replace(
        "48", "49"
    )
    log = read_text(tmp_path, text)
    assert len(log) == 1 and "1 lines with a wrong checksum" in log.report


def test_the_date_carries_over_midnight_in_both_directions(tmp_path):
    def fix(clock):
        return f"GPGGA,{clock},4830.0,N,00715.0,W,1,,,,,,,,"

    after = log_of(tmp_path, "GPZDA,235958,31,12,2023,,", fix("235959"), fix("000001"))
    before = log_of(tmp_path, fix("235959"), fix("000001"), "GPZDA,000002,01,01,2024,,")
    assert after.column("time") == ["2023-12-31T23:59:59Z", "2024-01-01T00:00:01Z"]
    assert before == after


def test_a_logger_on_local_time_is_set_right_by_the_satellites(tmp_path):
    text = f"2023-03-12 08:00:00 {sentence(FIX)}2023-03-12 08:00:05 $HEHDT,10,T"
    assert read_text(tmp_path, text).column("time") == [
        "2023-03-12T06:00:00Z",
        "2023-03-12T06:00:05Z",
    ]


def test_a_live_feed_goes_on_by_the_computers_clock_when_the_satellites_stop():
    nmea = NmeaParser(LogMap(), Diagnostics())
    (fix,) = nmea.feed(sentence(FIX), now_s=1000)
    (heading,) = nmea.feed("$HEHDT,10,T", now_s=1300)
    assert heading.time_s - fix.time_s == 300


def test_a_live_feed_with_no_time_at_all_takes_the_computers():
    nmea = NmeaParser(LogMap(), Diagnostics())
    readings = [r for n in range(20) for r in nmea.feed("$HEHDT,10,T", now_s=1.7e9 + n)]
    assert (len(readings), readings[-1].time_s) == (20, 1.7e9 + 19)


def test_a_sentence_of_any_kind_that_is_cut_short_costs_only_itself(tmp_path):
    kinds = [*NmeaParser(LogMap(), Diagnostics())._readers, "VDM", "VDO"]
    cut = [f"II{kind}" + "," * count for kind in kinds for count in range(1, 21)]
    assert log_of(tmp_path, *cut, FIX, *cut) == log_of(tmp_path, FIX)
