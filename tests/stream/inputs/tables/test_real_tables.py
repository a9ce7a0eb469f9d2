"""Each real log against pandas' reading of the same file."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from stream.inputs.draft import draft_map
from tests.logs import MAPS, read
from twin.errors import InputError

KNOT_MS = 1852 / 3600


def both(data, name, map_name):
    path = data / "telemetry" / name
    ours = pd.DataFrame(read(path, MAPS / f"{map_name}.toml"))
    ours["time"] = pd.to_datetime(ours.time).dt.tz_localize(None)
    return ours, pd.read_excel(path) if name.endswith("xlsx") else pd.read_csv(path)


def same(ours, theirs):
    np.testing.assert_allclose(ours, pd.to_numeric(theirs, errors="coerce"), atol=1e-6)


def test_pacific_keeps_every_row_and_value(data):
    ours, theirs = both(data, "pacific_1min.csv", "pacific")
    assert (ours.time == pd.to_datetime(theirs.time)).all()
    same(ours.fuel_kg_h, theirs.me_fuel_kg_h)
    for field in ("aux_fuel_kg_h", "shaft_rpm", "shaft_power_kw", "stw_kn", "sog_kn"):
        same(ours[field], theirs[field])


def test_text_in_a_workbooks_number_cells_costs_only_those_cells(data):
    ours, theirs = both(data, "pacific_raw_export.xlsx", "pacific_raw_export")
    theirs = theirs.sort_values("datetime", kind="stable", ignore_index=True)
    assert (ours.time == theirs.datetime).all()
    same(ours.fuel_kg_h, theirs["Consump1 Rate (kg/h)"])
    same(ours.shaft_power_kw, theirs["Power1 (kW)"])


def test_yu_ming_joins_date_and_time_and_sails_at_a_ships_speed(data):
    ours, theirs = both(data, "yuming_10s.csv", "yuming")
    assert (ours.time == pd.to_datetime(theirs.PCDate + " " + theirs.PCTime)).all()
    same(ours.fuel_kg_h, theirs.MEActFOCons + theirs.MEActMGOCons)
    assert (ours.lat[0], ours.lon[0]) == approx((28 + 40 / 60, 123 + 25 / 60))
    assert ours.lat.diff().abs().max() * 60 < 2  # read as decimals, it would jump 24 nm


def test_minutes_written_as_decimals_are_refused_without_a_unit(data, tmp_path):
    (tmp_path / "map").write_text('time.column = ["PCDate", "PCTime"]')
    with pytest.raises(InputError, match="degrees and minutes"):
        read(data / "telemetry/yuming_10s.csv", tmp_path / "map")


def test_the_lpg_carriers_units_are_converted(data):
    ours, theirs = both(data, "lpg_carrier_hourly.csv", "lpg_carrier")
    same(ours.fuel_kg_h, theirs.fuelConsumption * 1000 / 24)
    same(ours.wind_speed_ms, theirs.TWS * KNOT_MS)
    same(ours.rudder_deg, (theirs.rudderAngle + 180) % 360 - 180)


def test_noon_reports_keep_their_fuel_and_each_gets_its_own_time(data):
    ours, theirs = both(data, "bulker_noon_reports.csv", "capesize")
    assert ours.time.is_monotonic_increasing and ours.dropna(subset="period_h").time.is_unique
    main = theirs.filter(like="M/E").sum(axis=1)
    burned_t = ours.fuel_kg_h * ours.period_h / 1000
    steaming = theirs[theirs.STEAM > 0][::-1]
    same(burned_t[ours.sog_kn > 0].dropna(), main[steaming.index].replace(0, np.nan).dropna())
    assert burned_t.sum() == approx(main.sum(), rel=1e-3)
    last = ours.iloc[-1]
    assert (str(last.time), last.draught_m) == ("2018-12-31 12:00:00", 16.18)
    assert 8.0 <= last.wind_speed_ms <= 10.7  # force 5 in the WMO's table


def test_the_ais_table_gives_wind_from_its_components(data):
    ours, theirs = both(data, "hammershus_ais.csv", "hammershus")
    assert (ours.time == pd.to_datetime(theirs.Time, format="%d/%m/%y %H:%M")).all()
    same(ours.sog_kn, theirs.SOG)
    same(ours.lat, theirs.LAT)
    same(-ours.wind_speed_ms * np.sin(np.radians(ours.wind_from_deg)), theirs["Eastward wind"])


def test_the_ferrys_two_ends_add_up_to_its_own_total(data):
    ours, theirs = both(data, "double_ended_ferry_1s.csv", "ferry")
    total = theirs["Effekt EM Thruster Total (kW)"]
    np.testing.assert_allclose(ours.bow_power_kw + ours.stern_power_kw, total, atol=1)


@pytest.mark.parametrize(
    ("name", "map_name", "fields"),
    [
        ("lpg_carrier_hourly.csv", "lpg_carrier", "fuel_kg_h shaft_rpm stw_kn wind_speed_ms"),
        ("yuming_10s.csv", "yuming", "lat lon sog_kn stw_kn shaft_power_kw shaft_rpm"),
        ("double_ended_ferry_1s.csv", "ferry", "lat sog_kn cog_deg heading_deg wind_from_deg"),
        ("bulker_noon_reports.csv", "capesize", "period_h sog_kn fuel_kg_h draught_m"),
    ],
)
def test_a_draft_picks_the_columns_of_the_checked_map(data, name, map_name, fields):
    def columns(source):
        return (
            source
            if isinstance(source, str)
            else next(filter(None, map(source.get, ("column", "sum", "mean"))))
        )

    draft = tomllib.loads(draft_map([data / "telemetry" / name]))
    checked = tomllib.loads((MAPS / f"{map_name}.toml").read_text("utf-8"))
    assert draft["time"]["column"] == checked.get("time", {"column": "Time"})["column"]
    for field in fields.split():
        assert columns(draft["columns"][field]) == columns(checked["columns"][field])


def test_a_draft_never_guesses_a_fuels_unit(data, tmp_path):
    log = data / "telemetry/lpg_carrier_hourly.csv"
    (tmp_path / "map").write_text(draft_map([log]))
    with pytest.raises(InputError, match="fuel_kg_h is still to be filled in"):
        read(log, tmp_path / "map")
